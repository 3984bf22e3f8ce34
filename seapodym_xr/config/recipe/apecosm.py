"""Recipes of the formulation ``apecosm``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.built_in import TwentyLayers
from seapodym_xr.config.recipe.document import Name, Positive, Table, measured
from seapodym_xr.config.recipe.fisheries import fishery_of, length_parameter, unused_parameters
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.apecosm.formulation import Apecosm
from seapodym_xr.formulations.apecosm.options import OPTIONS
from seapodym_xr.formulations.apecosm.parameters import ADDED_PER_FLEET, PER_FLEET, PER_GEAR
from seapodym_xr.formulations.apecosm.sizes import size_classes
from seapodym_xr.formulations.common.parameters import PER_LENGTH_LIKELIHOOD
from seapodym_xr.io.units import in_units
from seapodym_xr.observations.fisheries.scatter import LENGTH_VARIANCE
from seapodym_xr.observations.fishery import Fishery, LengthLikelihood
from seapodym_xr.observations.selectivity import Shape


class Forcing(schema.Forcing):
    built_in: TwentyLayers | None = None


class Sizes(Table):
    classes: Annotated[int, Field(ge=8, le=144)] = 40
    longest: Annotated[float, measured("cm"), Field(ge=30, le=400)] = 100


class Fleet(schema.Fleet):
    gear: str
    length_likelihood: LengthLikelihood = "normal"
    length_deviation: Positive = 0.05  # fixed, in place of the parameter of that name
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


def _length_parameter(name: str, table: Fleet, recipe: Recipe, path: Path) -> str | None:
    """None if the fleet's key length_deviation fixes the variance."""
    parameter = length_parameter(name, table, table.length_likelihood, recipe.format, path)
    if "length_deviation" not in table.model_fields_set:
        return parameter
    if table.length_likelihood != "normal" or parameter in table.parameters:
        raise InputError(
            f"{path}: fisheries.{name}.length_deviation would go unused, since the parameter {parameter} sets the "
            "scatter of its lengths. Remove that key."
        )
    return None


def _fishery(name: str, table: Fleet, recipe: Recipe, reader: ParameterReader, path: Path) -> Fishery:
    if table.gear not in recipe.gears:
        raise InputError(
            f"{path}: fisheries.{name}.gear is {table.gear!r}. Add the table [gears.{table.gear}], or correct it."
        )
    place = "fisheries", name, "parameters"
    declared = PER_FLEET | ADDED_PER_FLEET
    of_lengths = _length_parameter(name, table, recipe, path)
    if of_lengths:
        declared[of_lengths] = PER_LENGTH_LIKELIHOOD[of_lengths]
        length_weight = table.length_weight
    else:
        length_weight = table.length_weight * LENGTH_VARIANCE / table.length_deviation**2
    reader.read(place, table.parameters, declared, name, unused_parameters(table))
    if reader.parameters[f"catch_dispersion/{name}"].free:
        raise InputError(f"{path}: fisheries.{name}: catch_dispersion is a weight in this cost, so it cannot be free.")
    return fishery_of(
        name,
        table,
        species=recipe.species,
        selectivity=Shape.SIGMOID,
        likelihood="log_catch",
        length_weight=length_weight,
        length_likelihood=table.length_likelihood,
        length_parameter=of_lengths,
        length_period=table.length_period,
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
