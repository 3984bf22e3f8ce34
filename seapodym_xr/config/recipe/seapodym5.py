"""Recipes of the formulation ``seapodym5``: those of ``seapodym4``, with a few more keys."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field

from seapodym_xr.config.recipe import seapodym4
from seapodym_xr.config.recipe.document import Name, Table, measured
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym5.formulation import Seapodym5
from seapodym_xr.formulations.seapodym5.inputs import slope_owners
from seapodym_xr.formulations.seapodym5.parameters import EARLY_LARVAE, MORTALITY, SLOPE
from seapodym_xr.formulations.seapodym5.quirks import Quirks
from seapodym_xr.observations.fishery import Fishery

_TREND = "catchability_trend"  # version 4.1's, whose place the slope takes


class Species(seapodym4.Species):
    layers_by_preference: bool = False
    births_follow_habitat: bool = True


class EarlyLarvae(Table):
    observed_age: Annotated[float, measured("day")]
    parameters: dict[str, Entry]


class Fleet(seapodym4.Fleet):
    listed_position: pydantic.NonNegativeInt | None = None


class Recipe(seapodym4.Recipe):
    formulation: Literal["seapodym5"]  # type: ignore[assignment]
    species: Species
    early_larvae: EarlyLarvae | None = None
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)


def _only(entries: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: entry for name, entry in entries.items() if name in names}


def _without(entries: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: entry for name, entry in entries.items() if name not in names}


def _as_version4(recipe: Recipe) -> Recipe:
    """Without what version 5 adds."""
    traits = _only(dict(recipe.species), seapodym4.Species.model_fields)
    fisheries = {
        name: fleet.model_copy(update={"parameters": _without(fleet.parameters, SLOPE)})
        for name, fleet in recipe.fisheries.items()
    }
    changes = {
        "species": seapodym4.Species.model_construct(recipe.species.model_fields_set, **traits),
        "parameters": _without(recipe.parameters, MORTALITY),
        "fisheries": fisheries,
        "quirks": {},
    }
    return recipe.model_copy(update=changes)


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Seapodym5, list[Fishery]]:
    earlier, fisheries = seapodym4.read(_as_version4(recipe), reader, path)
    reader.read(("parameters",), _only(recipe.parameters, MORTALITY), MORTALITY)
    if recipe.early_larvae:
        reader.read(("early_larvae", "parameters"), recipe.early_larvae.parameters, EARLY_LARVAE)
    for name, fleet in recipe.fisheries.items():
        if _TREND in fleet.parameters:
            raise InputError(
                f"{path}: fisheries.{name}.parameters: seapodym5 has no {_TREND}. Give catchability_slope, which is "
                "that times the catchability."
            )
        del reader.parameters[f"{_TREND}/{name}"], reader.places[f"{_TREND}/{name}"]
        reader.read(("fisheries", name, "parameters"), _only(fleet.parameters, SLOPE), SLOPE, name)
    positions = {name: fleet.listed_position for name, fleet in recipe.fisheries.items()}
    model = Seapodym5.extending(
        earlier,
        quirks=Quirks.choose(recipe.quirks),
        layers_by_preference=recipe.species.layers_by_preference,
        births_follow_habitat=recipe.species.births_follow_habitat,
        observed_age=recipe.early_larvae.observed_age if recipe.early_larvae else None,
        listed_positions={name: position for name, position in positions.items() if position is not None},
        has_survey=recipe.larvae is not None,
    )
    if model.quirks.slopes_by_listed_position:
        reader.warnings += _slope_warnings(model, fisheries, reader, path)
    return model, fisheries


def _slope_warnings(model: Seapodym5, fisheries: list[Fishery], reader: ParameterReader, path: Path) -> list[str]:
    owners = slope_owners([fishery.name for fishery in fisheries], model.listed_positions)
    found = []
    for name in [fishery.name for fishery in fisheries if fishery.has_effort and owners[fishery.name] != fishery.name]:
        owner = owners[name]
        slopes = [reader.parameters[f"catchability_slope/{one}"] for one in (name, owner) if one]
        taken = slopes[1].value if owner else 0
        if taken != slopes[0].value or any(slope.free for slope in slopes):
            whose = f"the catchability slope of {owner}" if owner else "no catchability slope"
            found.append(
                f"{path}: an earlier fishery is off, so as in the C++ program the mortality of {name} takes {whose}. "
                "To give it its own, turn off slopes_by_listed_position."
            )
    return found
