"""Recipes of the formulation ``apecosm``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.built_in import TwentyLayers
from seapodym_xr.config.recipe.document import Name, Positive, Table, measured
from seapodym_xr.config.recipe.fisheries import fishery_of, unused_parameters
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.apecosm.formulation import Apecosm
from seapodym_xr.formulations.apecosm.options import OPTIONS
from seapodym_xr.formulations.apecosm.parameters import ADDED_PER_FLEET, PER_FLEET, PER_GEAR
from seapodym_xr.formulations.apecosm.sizes import size_classes
from seapodym_xr.io.units import in_units
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.scatter import LENGTH_VARIANCE
from seapodym_xr.observations.selectivity import Shape


class Forcing(schema.Forcing):
    built_in: TwentyLayers | None = None


class Sizes(Table):
    classes: Annotated[int, Field(ge=8, le=144)] = 40
    longest: Annotated[float, measured("cm"), Field(ge=30, le=400)] = 100


class Fleet(schema.Fleet):
    gear: str
    length_deviation: Positive = 0.05
    length_period: Literal["quarter", "month"] = "quarter"


class Recipe(schema.Common):
    formulation: Literal["apecosm"]
    forcing: Forcing
    fishing: schema.Fishing = schema.Fishing()
    species: Name = "skipjack"
    prior_spread: Positive | None = None
    starvation: bool = False
    oxygen_by_temperature: bool = False
    depth_by_size: bool = False
    sizes: Sizes = Sizes()
    parameters: dict[str, Entry] = Field(default_factory=dict)
    gears: dict[Name, dict[str, Entry]] = Field(default_factory=dict)
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)


def _fishery(name: str, table: Fleet, recipe: Recipe, reader: ParameterReader, path: Path) -> Fishery:
    if table.gear not in recipe.gears:
        raise InputError(
            f"{path}: fisheries.{name}.gear is {table.gear!r}. Add the table [gears.{table.gear}], or correct it."
        )
    place = "fisheries", name, "parameters"
    reader.read(place, table.parameters, PER_FLEET | ADDED_PER_FLEET, name, unused_parameters(table))
    if reader.parameters[f"catch_dispersion/{name}"].free:
        raise InputError(f"{path}: fisheries.{name}: catch_dispersion is a weight in this cost, so it cannot be free.")
    return fishery_of(
        name,
        table,
        species=recipe.species,
        selectivity=Shape.SIGMOID,
        likelihood="log_catch",
        length_weight=table.length_weight * LENGTH_VARIANCE / table.length_deviation**2,
        gear=table.gear,
    )


def _read_biology(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[str, ...]:
    """Read the table ``parameters``, and give the options that are on."""
    options = tuple(name for name in OPTIONS if getattr(recipe, name))
    declared = dict(Apecosm.parameters)
    for name, option in OPTIONS.items():
        given = [key for key in option.parameters if key in recipe.parameters]
        if name in options:
            declared |= option.parameters
        elif given:
            raise InputError(
                f"{path}: parameters.{given[0]} belongs to the option {name}, which is off. "
                f"Write {name} = true at the top of the recipe, or remove the parameter."
            )
    reader.read(("parameters",), recipe.parameters, declared)
    return options


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Apecosm, list[Fishery]]:
    options = _read_biology(recipe, reader, path)
    for name, entries in recipe.gears.items():
        reader.read(("gears", name), entries, PER_GEAR, name)
    fisheries = [_fishery(name, table, recipe, reader, path) for name, table in recipe.fisheries.items()]
    for name, parameter in reader.parameters.items():
        if parameter.free and parameter.value and recipe.prior_spread:
            reader.priors.setdefault(name, (parameter.value, recipe.prior_spread * abs(parameter.value)))
    mature = reader.parameters["mature_length"].value
    mature = in_units(recipe.run.spin_up_values.get("mature_length", mature), "cm")
    cohorts, edges = size_classes(recipe.species, recipe.sizes.classes, recipe.sizes.longest, mature)
    return Apecosm(cohorts, edges, options), fisheries
