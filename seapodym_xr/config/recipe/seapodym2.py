"""Recipes of the formulation ``seapodym2``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pydantic
from pydantic import Field

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.document import Name, Positive, Table, measured
from seapodym_xr.config.recipe.fisheries import common_fishery
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.formulations.seapodym2 import formulation
from seapodym_xr.formulations.seapodym2.formulation import Seapodym2, Starvation
from seapodym_xr.formulations.seapodym2.parameters import OCEAN, TRUE_GRADIENT
from seapodym_xr.observations.fishery import Fishery


class Stage(Table):
    count: Annotated[int, Field(ge=0, le=2000)]
    width: Annotated[Positive, measured("month")]


class Stages(Table):
    larvae: Stage
    juveniles: Stage
    young: Stage
    adults: Stage

    @pydantic.model_validator(mode="after")
    def _life_cycle(self) -> Self:
        if not (self.larvae.count and self.adults.count):
            raise ValueError("there must be at least one cohort of larvae and one of adults.")
        return self


class Growth(Table):
    """Von Bertalanffy's curve, and a power law for weight, through the size of the oldest cohort."""

    rate: Annotated[Positive, measured("1/month")]
    oldest_length: Annotated[Positive, measured("cm")]
    oldest_weight: Annotated[Positive, measured("kg")]
    weight_exponent: Positive = 3


class Species(Table):
    cohorts: Stages
    growth: Growth | None = None
    length: list[Annotated[Positive, measured("cm")]] | None = None
    weight: list[Annotated[Positive, measured("kg")]] | None = None
    autonomous_age: Annotated[float, measured("month")] = 0
    recruit_cohort: pydantic.NonNegativeInt | None = None
    seasonal_migration: bool = True
    vertical_movement: bool = True
    cannibalism: bool = True
    thermal_width: Literal["inertia", "interpolated"] = "inertia"
    diffusion_speed: Literal["top_speed", "body_length"] = "top_speed"
    starvation: Starvation = "none"
    gradient: Literal["true", "cell"] = "cell"
    parameters: dict[str, Entry]

    @pydantic.model_validator(mode="after")
    def _sizes(self) -> Self:
        count = sum(stage.count for _, stage in self.cohorts)
        if self.growth and (self.length or self.weight):
            raise ValueError("give either growth, or the lists length and weight.")
        if not self.growth and (len(self.length or ()), len(self.weight or ())) != (count, count):
            raise ValueError(f"give growth, or the lists length and weight with {count} values each: one per cohort.")
        if self.length and self.length != sorted(self.length):
            raise ValueError("lengths must grow from each cohort to the next.")
        if self.recruit_cohort is not None and self.recruit_cohort >= count:
            raise ValueError(f"recruit_cohort must be one of the cohorts, from 0 to {count - 1}.")
        return self

    @pydantic.model_validator(mode="after")
    def _gradient_parameters(self) -> Self:
        for name in TRUE_GRADIENT:
            if name in self.parameters and self.gradient != "true":
                raise ValueError(f'{name} has no effect with gradient = "cell". Remove it, or set gradient = "true".')
        return self


class Recipe(schema.Common):
    formulation: Literal["seapodym2", "seapodym4", "seapodym5", "apecosm"] = "seapodym2"  # so that a slip lists all
    fishing: schema.Fishing = schema.Fishing()
    ocean: dict[str, Entry] = Field(default_factory=dict)
    species: Annotated[dict[Name, Species], Field(min_length=1)]
    fisheries: Mapping[Name, schema.Fishery] = Field(default_factory=dict)


def _cohorts(name: str, table: Species) -> Cohorts:
    counts = [stage.count for _, stage in table.cohorts]
    width = np.repeat([stage.width for _, stage in table.cohorts], counts)
    length = np.array(table.length)
    weight = np.array(table.weight)
    if growth := table.growth:
        age = np.cumsum(width) - width / 2
        share = np.expm1(-growth.rate * age) / np.expm1(-growth.rate * age[-1])
        length = growth.oldest_length * share
        weight = growth.oldest_weight * share**growth.weight_exponent
    cohorts = Cohorts.of_species(name, np.repeat(np.arange(len(counts)), counts), width, length, weight)
    if table.recruit_cohort is None:
        return cohorts
    return replace(cohorts, is_recruit=np.arange(cohorts.count) == table.recruit_cohort)


def _species(name: str, table: Species) -> formulation.Species:
    return formulation.Species(
        name=name,
        cohorts=_cohorts(name, table),
        autonomous_age=table.autonomous_age,
        seasonal_migration=table.seasonal_migration,
        vertical_movement=table.vertical_movement,
        cannibalism=table.cannibalism,
        interpolated_tolerance=table.thermal_width == "interpolated",
        diffusion_at_top_speed=table.diffusion_speed == "top_speed",
        starvation=table.starvation,
        true_gradient=table.gradient == "true",
    )


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Seapodym2, list[Fishery]]:
    model = Seapodym2(tuple(_species(name, table) for name, table in recipe.species.items()))
    for species in model.species:
        entries = recipe.species[species.name].parameters
        member = species.name if len(model.species) > 1 else ""
        reader.read(("species", species.name, "parameters"), entries, species.parameters, member)
    reader.read(("ocean",), recipe.ocean, OCEAN)
    fisheries = recipe.fisheries.items()
    return model, [common_fishery(name, table, model, reader, path, recipe.format) for name, table in fisheries]
