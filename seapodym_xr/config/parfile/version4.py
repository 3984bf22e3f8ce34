"""From a version 4 parfile to the contents of a recipe."""

from dataclasses import asdict
from typing import Any

from seapodym_xr.config.parfile import options, settings, tags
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
from seapodym_xr.time import DAYS_PER_MONTH, month_label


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
    fished = not habitat_only and parfile.numbers(f"mask_fishery_sp/{parfile.species}", count).any()
    return RunFiles(parfile, bool(fished), "habitat" if habitat_only else "start")


def _species_table(species: Species) -> dict[str, Any]:
    table = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in asdict(species).items()}
    width = table.pop("cohort_steps")[-1] * DAYS_PER_MONTH
    return table | {"plus_group_width": f"{width:.15g} day"}


def _fishery_table(fishery: Fishery, entries: dict[str, Any]) -> dict[str, Any]:
    return {
        "selectivity": fishery.selectivity.name.lower(),
        "likelihood": fishery.likelihood,
        "in_tonnes": fishery.in_tonnes,
        "has_effort": fishery.has_effort,
        "in_cost": fishery.in_cost,
        "effort_factor": fishery.effort_factor,
        "parameters": {key: entries[f"{key}/{fishery.name}"] for key in PER_FISHERY},
    }


def read_recipe(parfile: Parfile, habitat_only: bool | None) -> tuple[dict[str, Any], RunFiles, list[str]]:
    """The recipe's tables, the files, and sentences about tags that change nothing."""
    if habitat_only is None:  # without a start state, the habitat is all that can be run
        habitat_only = "habitat_run" in parfile.tags and "strdir_init" not in parfile.tags
    unsupported = options.unsupported(parfile, habitat_only)
    try:
        files = run_files(parfile, habitat_only)
    except InputError:
        refuse(parfile, unsupported, [])  # an unsupported kind of run explains the tags that it lacks
        raise
    refuse(parfile, unsupported, files.missing)
    forage = settings.read_forage(parfile)
    species = settings.read_species(parfile)
    only_tags = not habitat_only and tags.has_only_tags(parfile)
    fisheries = () if habitat_only or only_tags else settings.read_fisheries(parfile)
    parameters = read_parameters(parfile, species, forage, fisheries)
    entries = {name: entry_of(parameter) for name, parameter in parameters.items()}
    ocean = files.ocean()
    months = settings.read_months(parfile)
    run = {
        "first": month_label(months[0]),
        "last": month_label(months[-1]),
        "day": settings.read_day(parfile),
        "rounds": parfile.integer("iterationNumber@value", 1, 10_000),
        "skipped_steps": parfile.integer("nb_step_to_skip@value", 0, default=0),
    }
    fishing: dict[str, Any] = {"catch": files.paths.get("catch", []), "lengths": files.paths.get("lengths", [])}
    if habitat_only:
        run["observed_habitat"] = files.paths["habitat"][0]
    elif not only_tags:
        run["start"] = files.paths["start"][0]
        fishing["stock"] = settings.read_stock(parfile)
    if fisheries:
        fishing["comparison_resolution"] = parfile.number("degrade_fishery_reso_deg@value", default=0)
        fishing["merge_records"] = settings.merges_records(parfile)
    for warning in options.unknown_tags(parfile):
        parfile.warn(warning)
    tables = {
        "format": 1,
        "formulation": "seapodym4",
        "forcing": {"files": files_table(ocean)},
        "run": run,
        "species": _species_table(species),
        "parameters": {name: entry for name, entry in entries.items() if "/" not in name},
        "forage_preference": {group.name: entries[f"forage_preference/{group.name}"] for group in forage},
        "fishing": fishing,
        "fisheries": {fishery.name: _fishery_table(fishery, entries) for fishery in fisheries},
        "quirks": asdict(Quirks()),
    }
    if not habitat_only and tags.has_tags(parfile):
        tables["tags"] = tags.read_table(parfile, files.paths.get("tags"), is_version5=False)
    return tables, files, options.idle_tags(parfile, habitat_only)
