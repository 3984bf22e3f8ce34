"""From a version 4 parfile to the contents of a recipe."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from seapodym_xr.config.parfile import areas, field_fits, options, settings, tags
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles, missing_inputs
from seapodym_xr.config.parfile.parameters import read_parameters
from seapodym_xr.config.recipe.ocean_files import files_table
from seapodym_xr.config.recipe.parameters import entry_of
from seapodym_xr.errors import InputError, UnsupportedError
from seapodym_xr.formulations.seapodym4.parameters import PER_FISHERY
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.io.layout import section
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.time import DAYS_PER_MONTH


def refuse(parfile: Parfile, unsupported: list[str], missing: list[str]) -> None:
    if unsupported:
        lines = [
            f"{parfile.path} cannot be run.",
            *section("Unsupported options:", unsupported),
            *missing_inputs(missing),
        ]
        raise UnsupportedError("\n".join(lines))


def run_files(parfile: Parfile, habitat_only: bool) -> RunFiles:
    if not habitat_only and tags.has_only_tags(parfile):
        return RunFiles(parfile, False, None)
    count = parfile.integer("nb_fishery@value", 0, default=0)
    is_whole_run = not habitat_only and not parfile.density_fit
    fished = is_whole_run and bool(parfile.numbers(f"mask_fishery_sp/{parfile.species}", count).any())
    return RunFiles(
        parfile,
        fished,
        None if habitat_only else "start",
        with_zones=is_whole_run and areas.count_zones(parfile) > 0,
        with_protected_areas=fished and areas.has_protected_areas(parfile),
        fitted_maps=field_fits.input_names(parfile, habitat_only),
    )


def _species_table(species: Species) -> dict[str, Any]:
    table = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in asdict(species).items()}
    *steps, oldest = table.pop("cohort_steps")
    width = oldest * table.pop("step_days")
    if max(steps) > 1:
        table["cohort_steps"] = [int(count) for count in steps]
    return table | {"plus_group_width": f"{width:.15g} day"}


def _fishery_table(fishery: Fishery, entries: dict[str, Any]) -> dict[str, Any]:
    return {
        "selectivity": fishery.selectivity.name.lower(),
        "likelihood": fishery.likelihood,
        "in_tonnes": fishery.in_tonnes,
        "has_effort": fishery.has_effort,
        "in_cost": fishery.in_cost,
        "effort_factor": fishery.effort_factor,
        **({"compare": "cpue"} if fishery.compares_cpue else {}),
        **({"is_survey": True} if fishery.is_survey else {}),
        "parameters": {key: entries[f"{key}/{fishery.name}"] for key in PER_FISHERY},
    }


def _add_dates(parfile: Parfile, species: Species, habitat_only: bool, tables: dict[str, Any]) -> None:
    """What other steps and wider cohorts need."""
    run = tables["run"]
    if species.step_days != DAYS_PER_MONTH:
        tables["forcing"]["step"] = f"{species.step_days} day"
    if "first_recruitment_date" in parfile.tags and not habitat_only:
        run["first_recruitment"] = _date_text(parfile, "first_recruitment_date")
    if "step" in tables["forcing"] or "first_recruitment" in run or "cohort_steps" in tables["species"]:
        run["origin"] = _date_text(parfile, "save_first_date")


def _date_text(parfile: Parfile, tag: str) -> str:
    return "{:04d}-{:02d}-{:02d}".format(*settings.read_date(parfile, tag))


def _add_areas(parfile: Parfile, files: RunFiles, tables: dict[str, Any]) -> list[str]:
    """Zones, rectangles, protected areas and masked catch. Returns a sentence about any that are left out."""
    fishing = tables["fishing"]
    if "zones" in files.paths:
        tables["zones"] = {"mask": files.paths["zones"][0], "ids": areas.read_zone_ids(parfile)}
    if "protected" in files.paths:
        active = list(tables["fisheries"])
        fishing["protected"] = areas.read_protected_areas(parfile, files.paths["protected"][0], active)
    if fishing["catch"] and not fishing["lengths"] and parfile.switch("use_mask_catch@value"):
        fishing["mask_catch"] = True
    try:
        tables["areas"] = {str(key): sides for key, sides in areas.read_rectangles(parfile)}
    except InputError as error:  # only sums by region need them, and those raise it again
        return [f"The <area> tags, which have a fault: {error}"]
    return []


def _tags_in_use(tables: dict[str, Any]) -> list[str]:
    """Of those that are idle unless their option is on."""
    acts = {
        "EEZ str_file_maskEEZ": "zones" in tables,
        "mpa_simulation": "protected" in tables["fishing"],
        "use_mask_catch": "mask_catch" in tables["fishing"],
        "first_recruitment_date": "first_recruitment" in tables["run"],
        "thermal_func": tables["species"]["thermal_function"] != "gaussian",
        "forage_ration residual_competition": tables["species"]["food_requirement"],
        "habitat_run_ages": "age1" in tables.get("fields", {}),
    }
    return [tag for tags, is_on in acts.items() if is_on for tag in tags.split()]


def _left_out_of_fit(parfile: Parfile, tables: dict[str, Any]) -> list[str]:
    if parfile.density_fit:
        unused = ["Any fisheries, stock estimate and zones, since a fit of the density is never fished."]
        return (
            [*unused, "The tagging data, which a fit of the density does not use."]
            if tags.has_tags(parfile)
            else unused
        )
    if "age1" in tables.get("fields", {}) and parfile.integer("nb_step_to_skip@value", 0, default=0):
        return ["<nb_step_to_skip>, since a fit of the feeding habitat counts every step."]
    return []


def read_recipe(
    parfile: Parfile, habitat_only: bool | None, quirks: Any = None
) -> tuple[dict[str, Any], RunFiles, list[str]]:
    """The recipe's tables, the files, and sentences about tags that change nothing."""
    if parfile.density_fit and habitat_only:
        raise InputError(f"{parfile.path}: a fit of the density needs fish. Ask for it or for the habitat, not both.")
    if habitat_only is None:  # without a start state, the habitat is all that can be run
        habitat_only = "habitat_run" in parfile.tags and "strdir_init" not in parfile.tags and not parfile.density_fit
    unsupported = options.unsupported(parfile, habitat_only)
    try:
        files = run_files(parfile, habitat_only)
    except InputError:
        refuse(parfile, unsupported, [])  # an unsupported kind of run explains the tags that it lacks
        raise
    refuse(parfile, unsupported, files.missing)
    forage = settings.read_forage(parfile)
    only_tags = not habitat_only and tags.has_only_tags(parfile)
    species = settings.read_species(parfile, habitat_only)
    fisheries = () if habitat_only or only_tags or parfile.density_fit else settings.read_fisheries(parfile)
    regrids = quirks.get("zones_regrid_records", True) if isinstance(quirks, Mapping) else True
    if ("zones" in files.paths and regrids) or "protected" in files.paths:  # the C++ program then forgets the surveys
        fisheries = tuple(replace(fishery, is_survey=False) for fishery in fisheries)
    parameters = read_parameters(parfile, species, forage, fisheries)
    entries = {name: entry_of(parameter) for name, parameter in parameters.items()}
    ocean = files.ocean()
    passes_last_date = quirks.get("run_past_last_date", True) if isinstance(quirks, Mapping) else True
    first, last = settings.read_period(parfile, passes_last_date)
    run = {
        "first": first,
        "last": last,
        **({"day": settings.read_day(parfile)} if species.step_days == DAYS_PER_MONTH else {}),
        "rounds": parfile.integer("iterationNumber@value", 1, 10_000),
        "skipped_steps": parfile.integer("nb_step_to_skip@value", 0, default=0),
    }
    fishing: dict[str, Any] = {"catch": files.paths.get("catch", []), "lengths": files.paths.get("lengths", [])}
    if not habitat_only and not only_tags:
        run["start"] = files.paths["start"][0]
        fishing["stock"] = None if parfile.density_fit else settings.read_stock(parfile)
    if fisheries:
        fishing["comparison_resolution"] = parfile.number("degrade_fishery_reso_deg@value", default=0)
        fishing["merge_records"] = settings.merges_records(parfile)
    for warning in options.unknown_tags(parfile):
        parfile.warn(warning)
    tables: dict[str, Any] = {
        "format": 1,
        "formulation": "seapodym4",
        "forcing": {"files": files_table(ocean)},
        "run": run,
        "species": _species_table(species),
        "parameters": {name: entry for name, entry in entries.items() if "/" not in name},
        "forage_preference": {group.name: entries[f"forage_preference/{group.name}"] for group in forage},
        "fishing": fishing,
        "fisheries": {fishery.name: _fishery_table(fishery, entries) for fishery in fisheries},
        "quirks": {name: True for name in asdict(Quirks()) if name != "sharp_corners"},  # run.corners says that
    }
    if not habitat_only and not parfile.density_fit and tags.has_tags(parfile):
        tables["tags"] = tags.read_table(parfile, files.paths.get("tags"), is_version5=False)
    if 360 - ocean.extent.dx * ocean.extent.shape[1] < ocean.extent.dx / 2:
        tables["forcing"]["wrap"] = True
    _add_dates(parfile, species, habitat_only, tables)
    if "maps" in files.paths:
        field_fits.add_fitted_maps(parfile, habitat_only, files.paths["maps"], tables)
    unused = _add_areas(parfile, files, tables) + _left_out_of_fit(parfile, tables)
    return tables, files, options.idle_tags(parfile, habitat_only, _tags_in_use(tables)) + unused
