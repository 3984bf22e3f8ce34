"""Recipes of the formulation ``apecosm``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from seapodym_xr.config.plan2 import Plan2
from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.built_in import IndianOcean
from seapodym_xr.config.recipe.document import Name, Positive, Table, measured
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.config.recipe.seapodym2 import plan_of
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.apecosm import parameters as declared
from seapodym_xr.formulations.apecosm.setup import size_classes
from seapodym_xr.formulations.common.fishing import LENGTH_VARIANCE
from seapodym_xr.formulations.seapodym2.setup import Fishery, Setup
from seapodym_xr.observations.selectivity import Shape


class Forcing(schema.Forcing):
    files: None = None
    built_in: IndianOcean | None = None


class Sizes(Table):
    classes: Annotated[int, Field(ge=8, le=144)] = 40
    longest: Annotated[float, measured("cm"), Field(ge=30, le=400)] = 100


class Fleet(schema.Fleet):
    gear: str
    length_deviation: Positive = 0.05


class Recipe(schema.Common):
    formulation: Literal["apecosm"]
    forcing: Forcing
    species: Name = "skipjack"
    prior_spread: Positive | None = None
    sizes: Sizes = Sizes()
    parameters: dict[str, Entry] = Field(default_factory=dict)
    gears: dict[Name, dict[str, Entry]] = Field(default_factory=dict)
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)


def read_plan(recipe: Recipe, path: Path) -> Plan2:
    reader, fisheries = ParameterReader(path), []
    reader.read("parameters", recipe.parameters, declared.ENERGETIC | declared.ECOLOGICAL | declared.ADDED)
    for name, entries in recipe.gears.items():
        reader.read(f"gears.{name}", entries, declared.PER_GEAR, name)
    for name, table in recipe.fisheries.items():
        if table.gear not in recipe.gears:
            raise InputError(
                f"{path}: fisheries.{name}.gear is {table.gear!r}. Add the table [gears.{table.gear}], or correct it."
            )
        reader.read(
            f"fisheries.{name}.parameters", table.parameters, declared.PER_FLEET | declared.ADDED_PER_FLEET, name
        )
        if reader.parameters[f"catch_dispersion/{name}"].free:
            raise InputError(
                f"{path}: fisheries.{name}: catch_dispersion is a weight in this cost, so it cannot be free."
            )
        weight = table.length_weight * LENGTH_VARIANCE / table.length_deviation**2
        fisheries.append(
            Fishery(
                name,
                recipe.species,
                Shape.SIGMOID,
                "log_catch",
                False,
                table.catch_units == "t",
                table.in_cost,
                weight,
                table.gear,
            )
        )
    for name, own in reader.parameters.items():
        if own.free and own.value and recipe.prior_spread:
            reader.priors.setdefault(name, (own.value, recipe.prior_spread * abs(own.value)))
    species = size_classes(
        recipe.species, recipe.sizes.classes, recipe.sizes.longest, reader.parameters["mature_length"].value
    )
    return plan_of(recipe, path, reader, Setup((species,), tuple(fisheries), formulation="apecosm"))
