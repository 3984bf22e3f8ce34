"""From the tags of a larval survey to a recipe's table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles
from seapodym_xr.config.parfile.tags import has_only_tags
from seapodym_xr.config.parfile.version5_parameters import entries_of
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.files.locations import expand_path
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import LIKELIHOODS
from seapodym_xr.observations.surveys.parameters import DEPTH_EFFECT, SURVEY

MOST_CLASSES = 4
_OF_SEASONS = ["larvae_input_aggregation_imonths"]
_OF_CLASSES = ["nb_larvae_cat", "larvae_density_bins", "larvae_density_last_bin_width"]
_OF_FISH = ["larvae_likelihood_years", "q_mld_larvae"]  # a habitat fit ignores them
_OTHERS = """
    strdir_larvae file_larvae_data larvae_likelihood_type larvae_input_categorical larvae_input_aggregated q_sp_larvae
    likelihood_larvae_sigma likelihood_larvae_beta likelihood_larvae_probzero fit_null_larvae weight_null_larvae
"""


def has_survey(parfile: Parfile, habitat_only: bool) -> bool:
    if not habitat_only:
        has_stock = not (parfile.density_fit or has_only_tags(parfile))
        return has_stock and parfile.switch(f"larvae_likelihood@{parfile.species}")
    is_spawning = parfile.number("habitat_run@type", 0) == 0
    return is_spawning and not parfile.switch("fit_spawning_habitat_raw@flag", default=True)


def locate(parfile: Parfile, files: RunFiles) -> None:
    name = parfile.text("file_larvae_data@value")
    if Path(expand_path(name)).is_absolute() and not parfile.find("strdir_larvae@value"):
        files.paths["larvae"] = [Path(expand_path(name))]
    else:
        files.locate("strdir_larvae", {"larvae": ("file_larvae_data", [name])})


def _seasons(parfile: Parfile) -> list[int]:
    (place,) = _OF_SEASONS
    months = parfile.numbers(place, len(parfile.text(place).split()))
    try:
        Design(likelihood="normal", seasons=months.tolist())
    except InputError as error:
        parfile.fail(place, str(error))
    return [int(month) for month in months]


def _classes(parfile: Parfile, likelihood: str) -> dict[str, Any]:
    species = parfile.species
    count = parfile.integer(f"nb_larvae_cat@{species}", MOST_CLASSES if likelihood == "normal" else 1, MOST_CLASSES)
    edges = parfile.numbers(f"larvae_density_bins/{species}", count)
    if edges[0] < 0 or np.any(np.diff(edges) <= 0):
        parfile.fail(f"larvae_density_bins/{species}", "the lower edges of the classes must rise, from 0 or more.")
    width = parfile.number(f"larvae_density_last_bin_width@{species}")
    if width <= 0:
        parfile.fail(f"larvae_density_last_bin_width@{species}", f"this is {width:g}. It must be above 0.")
    return {"classes": edges.tolist(), "last_class_width": width}


def _zero_weight(parfile: Parfile, has_classes: bool) -> float:
    """Without classes it acts only once a quirk is off, and is then 1 unless the parfile gives another."""
    if parfile.switch(f"fit_null_larvae@{parfile.species}"):
        return parfile.number(f"weight_null_larvae@{parfile.species}")
    return 0 if has_classes else 1


def _years(parfile: Parfile) -> list[int]:
    first = parfile.integer("larvae_likelihood_years@first_year", 0, 9999)
    return [first, parfile.integer("larvae_likelihood_years@last_year", first, 9999)]


def read_table(parfile: Parfile, files: RunFiles, run: Mapping[str, Any], habitat_only: bool) -> dict[str, Any]:
    species = parfile.species
    likelihood = LIKELIHOODS[parfile.integer(f"larvae_likelihood_type@{species}", 0, len(LIKELIHOODS) - 1)]
    has_classes = parfile.switch(f"larvae_input_categorical@{species}")
    is_inflated = likelihood.startswith("zero_inflated")
    zero_weight = 1 if is_inflated else _zero_weight(parfile, has_classes)
    is_needed = {
        "larval_catchability": True,
        "larval_deviation": likelihood == "normal" or (likelihood == "poisson" and has_classes and zero_weight > 0),
        "larval_dispersion": likelihood == "zero_inflated",
        "larval_zero_probability": is_inflated,
    }
    table: dict[str, Any] = {
        "source": files.paths["larvae"][0],
        "run_period": [run["first"], run["last"]],
        "likelihood": likelihood,
        "zero_weight": zero_weight,
        "parameters": entries_of(parfile, SURVEY, SURVEY, [name for name in SURVEY if is_needed[name]]),
    }
    if has_classes:
        table |= _classes(parfile, likelihood)
    if parfile.switch(f"larvae_input_aggregated@{species}"):
        table["seasons"] = _seasons(parfile)
    if habitat_only:
        return table | {"habitat_only": True}
    if parfile.switch("q_mld_larvae@flag"):
        table["parameters"] |= entries_of(parfile, DEPTH_EFFECT)
    return table | {"years": _years(parfile)}


def idle_tags(parfile: Parfile, habitat_only: bool) -> list[str]:
    idle = [*_OF_SEASONS, *_OF_CLASSES, *_OF_FISH, *_OTHERS.split()]
    if has_survey(parfile, habitat_only):
        idle = _OF_FISH.copy() if habitat_only else []
        if not parfile.switch(f"larvae_input_aggregated@{parfile.species}"):
            idle += _OF_SEASONS
        if not parfile.switch(f"larvae_input_categorical@{parfile.species}"):
            idle += _OF_CLASSES
    present = [tag for tag in parfile.tags if tag in idle]
    return [f"Tags of a larval survey that this run does not need: {', '.join(present)}."] if present else []


def without_survey(parfile: Parfile) -> dict[str, str]:
    """The change that turns off any survey, in a copy that is for another grid."""
    if not has_survey(parfile, habitat_only=False):
        return {}
    warn_of([f"The larval survey of {parfile.path} is on its own grid, so the exported run goes without it."])
    return {f"larvae_likelihood@{parfile.species}": "0"}
