"""Recipes of the formulation ``seapodym4``, which hold what a version 4 parfile does."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pydantic
from pydantic import Field

from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.document import Name, Positive, Table, measured
from seapodym_xr.config.recipe.fisheries import fishery_of, unused_parameters
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import species
from seapodym_xr.formulations.seapodym4.formulation import Seapodym4
from seapodym_xr.formulations.seapodym4.parameters import PER_FISHERY, PER_FORAGE_GROUP
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.grid import USUAL_FORAGE
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.time import DAYS_PER_MONTH

_LISTS = "length", "weight", "maturity", "habitat_cohort"


class Forcing(schema.Forcing):
    wrap: bool = False


class Run(schema.Run):
    spin_up: Literal["equilibrium", "papers"] = "equilibrium"
    start_follows: bool = True
    day: Annotated[int, Field(ge=1, le=30)] = 15
    rounds: schema.Rounds  # they limit the speed of the fish, so they are part of the model

    @pydantic.field_validator("corners")
    @classmethod
    def _sharp_corners(cls, corners: str) -> str:
        if corners != "sharp":
            raise ValueError('seapodym4 keeps the corners of the C++ program. Remove this key, or write "sharp".')
        return corners

    @property
    def dym_day(self) -> int:
        return self.day


class Species(Table):
    name: Name
    length: list[Positive]
    weight: list[Positive]
    maturity: list[Annotated[float, Field(ge=0, le=1)]]
    habitat_cohort: list[pydantic.NonNegativeInt]
    plus_group_width: Annotated[Positive, measured("day")]
    first_juvenile: pydantic.PositiveInt
    first_adult: pydantic.PositiveInt
    first_mature: pydantic.NonNegativeInt
    recruit_cohort: pydantic.NonNegativeInt
    seasonal_migration: bool
    vertical_movement: bool
    separate_larval_temperature: bool
    cannibalism: bool

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.length)
        if any(len(getattr(self, name)) != count for name in _LISTS) or np.any(np.diff(self.length) < 0):
            raise ValueError(f"{', '.join(_LISTS)} each need one value per cohort, and lengths must grow.")
        in_order = self.first_juvenile < self.first_adult < count - 1
        if not in_order or max(self.first_mature, *self.habitat_cohort) >= count:
            raise ValueError(f"the stages must be in order, and cohorts are numbered from 0 to {count - 1}.")
        return self


class Fishing(schema.FishingFiles):
    comparison_resolution: float = 0
    merge_records: bool = False


class Fleet(schema.Fleet):
    selectivity: Literal["saturating", "sigmoid", "dome"]
    likelihood: Literal[
        "concentrated", "log_normal", "poisson", "negative_binomial", "zero_inflated", "truncated_poisson"
    ] = "poisson"
    in_tonnes: bool | None = None  # the same as catch_units

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.length_weight not in (0, 1):
            raise ValueError("this length likelihood is weighted by the samples' sizes. Set length_weight to 0 or 1.")
        if self.in_tonnes is not None and "catch_units" in self.model_fields_set:
            raise ValueError("give either in_tonnes or catch_units.")
        return self


class Recipe(schema.Common):
    formulation: Literal["seapodym4"]
    forcing: Forcing
    run: Run
    species: Species
    parameters: dict[str, Entry]
    forage_preference: dict[Name, Entry]
    fishing: Fishing = Fishing()
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)
    quirks: dict[str, bool] = Field(default_factory=dict)


def _species(table: Species) -> species.Species:
    traits = table.model_dump()
    widths = np.append(np.ones(len(table.length) - 1), traits.pop("plus_group_width") / DAYS_PER_MONTH)
    for name in _LISTS:
        traits[name] = np.array(traits[name])
    return species.Species(cohort_steps=widths, **traits)


def _forage(recipe: Recipe, path: Path) -> dict[str, tuple[int, int] | None]:
    """The groups, with their layers by day and by night where those are known."""
    if recipe.forcing.files is None or not recipe.forcing.files.forage:
        return {name: USUAL_FORAGE.get(name) for name in recipe.forage_preference}
    groups = recipe.forcing.files.forage
    if set(recipe.forage_preference) != set(groups):
        raise InputError(f"{path}: forage_preference must have exactly the groups {', '.join(groups)}.")
    return {name: (group.day_layer, group.night_layer) for name, group in groups.items()}


def _fishery(name: str, table: Fleet, target: str, reader: ParameterReader) -> Fishery:
    unused = [*unused_parameters(table), "catchability_trend"]
    if table.selectivity == "saturating":
        unused.append("selectivity_length")
    if table.selectivity != "dome":
        unused.append("selectivity_asymptote")
    if table.likelihood != "zero_inflated":
        unused.append("zero_catch_probability")
    if table.likelihood in ("concentrated", "poisson", "truncated_poisson"):
        unused.append("catch_dispersion")
    reader.read(("fisheries", name, "parameters"), table.parameters, PER_FISHERY, name, unused)
    shape = Shape[table.selectivity.upper()]
    fishery = fishery_of(name, table, species=target, selectivity=shape, likelihood=table.likelihood)
    return fishery if table.in_tonnes is None else replace(fishery, in_tonnes=table.in_tonnes)


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Seapodym4, list[Fishery]]:
    if recipe.zones and recipe.fisheries:
        raise InputError(
            f"{path}: seapodym4 maps each record's catch in one cell, so its sums by zone would mislead. Remove "
            "[zones], or the fisheries."
        )
    reader.lenient = True  # it must hold whatever a parfile can
    reader.read(("parameters",), recipe.parameters, Seapodym4.parameters)
    forage = _forage(recipe, path)
    for group in forage:
        entry = recipe.forage_preference[group]
        declared = PER_FORAGE_GROUP["forage_preference"]
        reader.add(("forage_preference", group), f"forage_preference/{group}", entry, declared, group)
    model = Seapodym4(
        species=_species(recipe.species),
        forage=forage,
        quirks=Quirks.choose(recipe.quirks),
        day=recipe.run.day,
        comparison_resolution=recipe.fishing.comparison_resolution,
        merge_records=recipe.fishing.merge_records,
    )
    return model, [_fishery(name, table, recipe.species.name, reader) for name, table in recipe.fisheries.items()]
