"""From a version 2.0 parfile to the contents of a recipe (user manual 2.0, appendix A.2)."""

import math
from typing import Any

from seapodym_xr.config.parfile.areas import count_zones, read_zone_ids
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles, builds_forage
from seapodym_xr.config.parfile.settings import read_forage
from seapodym_xr.config.parfile.version4 import refuse
from seapodym_xr.config.recipe.ocean_files import files_table
from seapodym_xr.formulations.seapodym2.parameters import OCEAN, SPECIES
from seapodym_xr.grid import USUAL_FORAGE
from seapodym_xr.observations.fishery import Likelihood
from seapodym_xr.time import month_label

_LIKELIHOODS: dict[float, Likelihood] = {
    1: "concentrated",
    2: "log_normal",
    3: "poisson",
    4: "negative_binomial",
    5: "zero_inflated",
    6: "truncated_poisson",
}
_SHAPES = {1: "saturating", 2: "sigmoid", 3: "dome"}
_IDLE = """
    iterationNumber Food_for_age likelihood_type total_likelihood tstep_forage b_F_habitat strfile_pp_clm strfile_u_clm
    strfile_v_clm strfile_t_clm strfile_oxy_clm strdir_output nb_region nb_region_sp_B area_sp_B use_mask_catch
"""
_FORAGE_TAGS = "Tr_max", "Tr_exp", "inv_lambda_max", "inv_lambda_curv", "source_frg", "max_NPP"


def _species_names(parfile: Parfile) -> list[str]:
    return parfile.names("sp_name", parfile.integer("nb_species@value", 1, default=1))


def _entry(parfile: Parfile, place: str, limits: str, allowed: bool = True) -> Any:
    """A number, or a table with bounds if the element at ``limits`` gives them."""
    entry = {"value": parfile.number(place)}
    entry |= {key: parfile.number(f"{limits}@{key}") for key in ("min", "max") if parfile.find(f"{limits}@{key}")}
    if len(entry) == 1:
        return entry["value"]
    return entry | {"free": True} if allowed and parfile.switch(f"{limits}@use") else entry


def _as_slope(entry: Any) -> Any:
    """A positive a_oxy_habitat is exp(gamma)."""
    if not isinstance(entry, dict):
        return math.log(entry) if entry > 0 else entry
    if entry["value"] <= 0:
        return entry
    return {key: value if key == "free" else math.log(max(value, 1e-300)) for key, value in entry.items()}


def _species(parfile: Parfile, name: str) -> dict[str, Any]:
    drifting, swimming = (parfile.integer(f"sp_nb_age_class_{stage}@{name}", 2) for stage in ("jv", "ad"))
    young = parfile.integer(f"age_mature@{name}", 0, swimming - 1)
    jv, yn, ad = (f"{parfile.number(f'sp_unit_age_class_{stage}@{name}'):g} day" for stage in ("jv", "yn", "ad"))
    stages = {
        "larvae": (1, jv),
        "juveniles": (drifting - 1, jv),
        "young": (young, yn),
        "adults": (swimming - young, ad),
    }
    parameters = {
        key: _entry(parfile, f"{declared.tag}@{name}", f"{declared.tag}/variable")
        for key, declared in SPECIES.items()
        if declared.tag and (declared.default is None or parfile.optional(f"{declared.tag}@{name}"))
    }
    if "oxygen_slope" in parameters:
        parameters["oxygen_slope"] = _as_slope(parameters["oxygen_slope"])
    parameters["thermal_inertia"] = float(parfile.switch(f"thermal_inertia@{name}", default=True))
    parameters["migration_food_saturation"] = parfile.number(f"alpha_spawning@{name}")
    return {
        "cohorts": {stage: {"count": count, "width": width} for stage, (count, width) in stages.items()},
        **{
            size: [
                *parfile.numbers(f"juv_{size}/{name}", drifting).tolist(),
                *parfile.numbers(f"{size}/{name}", swimming).tolist(),
            ]
            for size in ("length", "weight")
        },
        "recruit_cohort": drifting + parfile.integer(f"age_recruit@{name}", 0, swimming - 1, default=0),
        "seasonal_migration": parfile.switch(f"season_peak@{name}"),
        "vertical_movement": parfile.switch(f"vertical_movement@{name}"),
        "starvation": "penalty" if parfile.switch(f"penalty_mortality@{name}") else "none",
        "diffusion_speed": "body_length",
        "parameters": parameters,
    }


def _fishery(parfile: Parfile, code: str, species: str, likelihood: float) -> dict[str, Any]:
    if likelihood not in _LIKELIHOODS:
        parfile.fail(f"likelihood_types/{species}", f"type {likelihood:g} is unsupported. Choose from 1 to 6.")
    q = f"q_sp_fishery/{code}"
    s = f"s_sp_fishery/{code}"
    kind = _LIKELIHOODS[likelihood]
    shape = _SHAPES[parfile.integer(f"{s}/function_type@value", 1, 3)]
    free_q, free_s, free_shape = (
        parfile.switch(f"{tag}/variables@use") for tag in ("q_sp_fishery", "s_sp_fishery", "likelihood_parameters")
    )
    parameters = {
        "catchability": _entry(parfile, f"{q}@{species}", f"{q}/variable", free_q),
        "catchability_trend": parfile.number(f"{q}/variable@dyn", default=0) * 30 / parfile.number("deltaT@value"),
        "selectivity_shape": _entry(parfile, f"{s}@{species}", f"{s}/variable", free_s),
    }
    if shape != "saturating":
        threshold = parfile.number(f"{s}/length_threshold@{species}")
        free = free_s and parfile.switch(f"{s}/length_threshold@use")
        longest = max(parfile.numbers(f"length/{species}", parfile.integer(f"sp_nb_age_class_ad@{species}", 2))) + 10
        parameters["selectivity_length"] = (
            {"value": threshold, "min": 0, "max": float(longest), "free": True} if free else threshold
        )
    if shape == "dome":
        parameters["selectivity_asymptote"] = _entry(
            parfile, f"{s}/right_asymptote@{species}", f"{s}/right_asymptote", free_s
        )
    needs = {"catch_dispersion": ("likelihood_parameters", 30)} if likelihood in (2, 4, 5) else {}
    needs |= {"zero_catch_probability": ("prob_zero", 1)} if likelihood == 5 else {}
    for key, (tag, most) in needs.items():
        parameters[key] = {
            "value": parfile.number(f"{tag}/{code}@{species}"),
            "min": 0,
            "max": most,
            "free": free_shape,
        }
    return {"species": species, "code": code, "selectivity": shape, "likelihood": kind, "parameters": parameters}


def _fisheries(parfile: Parfile, names: list[str]) -> dict[str, Any]:
    count = parfile.integer("nb_fishery@value", 0, default=0)
    found = {}
    in_tonnes = parfile.numbers("fishery_catch_units", count, default=1)
    for column, species in enumerate(names, 1):
        used, counted = (
            parfile.numbers(f"mask_fishery_{tag}/{species}", count, default)
            for tag, default in (("sp", None), ("likelihood", 1))
        )
        weight = parfile.number(f"frq_likelihood_weight@{species}", default=1) * parfile.switch(
            f"frq_likelihood@{species}"
        )
        for i, code in enumerate(parfile.names("list_fishery_name", count)):
            if used[i]:
                likelihood = parfile.numbers(f"likelihood_types/{species}", count)[i]
                found[code if len(names) == 1 else f"{code}_{species}"] = _fishery(
                    parfile, code, species, likelihood
                ) | {
                    "catch_column": column,
                    "catch_units": "t" if in_tonnes[i] else "fish",
                    "compare": "catch" if parfile.switch("data_type@value", default=True) else "cpue",
                    "in_cost": bool(counted[i]),
                    "length_weight": weight,
                }
    return found


def _forage(parfile: Parfile) -> dict[str, Any]:
    """The table ``forcing.forage``. Warm water shortens both times, whichever sign their exponents have."""
    values: dict[str, float | str] = {
        "recruitment_age": parfile.number("Tr_max@value"),
        "recruitment_warming": abs(parfile.number("Tr_exp@value")),
        "life_span": parfile.number("inv_lambda_max@value"),
        "mortality_warming": abs(parfile.number("inv_lambda_curv@value")),
        "energy_transfer": parfile.number("E@value"),
        "carbon_to_wet_weight": parfile.number("c_pp@value"),
        "diffusivity": f"{parfile.number('sigma_fcte@value')!r} {OCEAN['passive_diffusivity'].units}",
    }
    if "max_NPP" in parfile.tags:
        values["max_production"] = parfile.number("max_NPP@value")
        if parfile.number("max_NPP@value") <= 0:
            parfile.fail("max_NPP@value", "this would leave no production for the forage. Raise it, or remove the tag.")
    values |= {f"share/{name}": 0.0 for name in USUAL_FORAGE}
    for group in read_forage(parfile):
        if USUAL_FORAGE.get(group.name) != (group.day_layer, group.night_layer):
            usual = ", ".join(f"{name} {layers}" for name, layers in USUAL_FORAGE.items())
            parfile.fail(
                "frg_name",
                f"the forage model has no group {group.name} in the layers ({group.day_layer}, {group.night_layer}) "
                f"by day and night. Choose from {usual}, or turn off <build_forage>.",
            )
        values[f"share/{group.name}"] = parfile.number(f"source_frg@{group.name}")
    return {"transform_temperature": False, "overrides": values}


def _add_forecast(recipe: dict[str, Any], years: int, months: range) -> None:
    """The run goes on after these months, on their mean year and with average effort."""
    last = month_label(months.stop - 1)
    reference = [month_label(months.start), last]
    recipe["forcing"]["forecast"] = {"years": years, "after": last, "reference": reference}
    recipe["run"]["last"] = month_label(months.stop - 1 + 12 * years)
    if recipe["fisheries"]:
        recipe["scenario"] = {"effort": "average", "start": month_label(months.stop)}


def _idle_tags(parfile: Parfile, zones: int) -> list[str]:
    idle = _IDLE.split()
    idle += ["strdir_forage"] if builds_forage(parfile) else _FORAGE_TAGS
    if not zones:
        idle += ["EEZ", "str_file_maskEEZ"]
    return [tag for tag in parfile.tags if tag in idle]


def read_recipe(parfile: Parfile) -> tuple[dict[str, Any], RunFiles, list[str]]:
    """The recipe's tables, the files, and sentences about tags that change nothing."""
    names = _species_names(parfile)
    fisheries = _fisheries(parfile, names)
    restarts = not parfile.switch("tuna_spinup@value") and "strdir_init" in parfile.tags
    zones = count_zones(parfile)
    files = RunFiles(parfile, bool(fisheries), "start" if restarts else None, with_zones=zones > 0)
    unsupported = []
    if parfile.switch("Food_for_age/variable@use"):
        unsupported.append('<Food_for_age> is not in the published model. Set use="false".')
    if restarts and len(names) > 1:
        unsupported.append("<tuna_spinup> must be 1 for several species.")
    refuse(parfile, unsupported, files.missing)
    if not restarts and not parfile.switch("tuna_spinup@value"):
        parfile.warn("<tuna_spinup> is 0, but there is no <strdir_init>. The start state comes from a spin-up.")
    first, after = (math.floor(12 * parfile.number(f"save_{end}_yr@value") + 0.01) for end in ("first", "last"))
    run: dict[str, Any] = {
        "first": month_label(first),
        "last": month_label(after - 1),
        "skipped_steps": parfile.integer("nb_step_to_skip@value", 0, default=0),
    }
    if restarts:
        run["start"] = files.paths["start"][0]
    recipe: dict[str, Any] = {
        "format": 1,
        "formulation": "seapodym2",
        "forcing": {"files": files_table(files.ocean()), "step": parfile.number("deltaT@value")},
        "run": run,
        "ocean": {key: parfile.number(f"{item.tag}@value") for key, item in OCEAN.items() if item.tag in parfile.tags},
        "species": {name: _species(parfile, name) for name in names},
        "fishing": {
            "version": 2,
            "reference_year": first / 12,
            **{key: files.paths.get(key, []) for key in ("catch", "lengths")},
        },
        "fisheries": fisheries,
    }
    if builds_forage(parfile):
        recipe["forcing"]["forage"] = _forage(parfile)
    if years := parfile.integer("nb_yr_forecast@value", 0, 500, default=0):
        _add_forecast(recipe, years, range(first, after))
    if zones:
        recipe["zones"] = {"mask": files.paths["zones"][0], "ids": read_zone_ids(parfile)}
    idle = _idle_tags(parfile, zones)
    return recipe, files, [f"Tags that have no effect here: {', '.join(idle)}."] if idle else []
