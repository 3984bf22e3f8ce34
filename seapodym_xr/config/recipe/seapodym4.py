"""Recipes of the formulation ``seapodym4``, which hold what a version 4 parfile does."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic

from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.config.recipe.document import FORMAT_VERSION, File, Month, Name, Positive, Table, measured
from seapodym_xr.config.recipe.ocean_files import Files, absent, files_table
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader, entry_of
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import parameters as declared
from seapodym_xr.formulations.seapodym4 import setup
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.time import DAYS_PER_MONTH, Months, month_number

_LISTS = "length", "weight", "maturity", "habitat_cohort"


class Forcing(Table):
    files: Files


class Run(Table):
    first: Month
    last: Month
    day: Annotated[int, pydantic.Field(ge=1, le=30)] = 15
    rounds: Annotated[int, pydantic.Field(ge=1, le=10_000)]
    skipped_steps: pydantic.NonNegativeInt = 0
    start: File | None = None
    observed_habitat: File | None = None

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.last < self.first or (self.start is None) == (self.observed_habitat is None):
            raise ValueError("last must not be before first, and there must be either start or observed_habitat.")
        return self


class Species(Table):
    name: Name
    length: list[Positive]
    weight: list[Positive]
    maturity: list[Annotated[float, pydantic.Field(ge=0, le=1)]]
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
        if (
            not self.first_juvenile < self.first_adult < count - 1
            or max(self.first_mature, *self.habitat_cohort) >= count
        ):
            raise ValueError(f"the stages must be in order, and cohorts are numbered from 0 to {count - 1}.")
        return self


class Stock(Table):
    biomass: float
    west: float
    east: float
    south: float
    north: float


class Fishing(Table):
    catch: list[File] = []  # noqa: RUF012
    lengths: list[File] = []  # noqa: RUF012
    comparison_resolution: float = 0
    merge_records: bool = False
    stock: Stock | None = None


class Fishery(Table):
    selectivity: Literal["saturating", "sigmoid", "dome"]
    likelihood: Literal[
        "concentrated", "log_normal", "poisson", "negative_binomial", "zero_inflated", "truncated_poisson"
    ]
    in_tonnes: bool = True
    has_effort: bool = True
    in_cost: bool = True
    effort_factor: Positive = 1
    parameters: dict[str, Entry]


class Recipe(Table):
    format: int
    formulation: Literal["seapodym4"]
    title: str = ""
    forcing: Forcing
    run: Run
    species: Species
    parameters: dict[str, Entry]
    forage_preference: dict[str, Entry]
    fishing: Fishing = Fishing()
    fisheries: dict[Name, Fishery] = {}  # noqa: RUF012
    quirks: dict[str, bool] = {}  # noqa: RUF012


def _parameters(recipe: Recipe, path: Path) -> ParameterSet:
    reader, groups = ParameterReader(path), list(recipe.forcing.files.forage)
    reader.read("parameters", recipe.parameters, declared.SPECIES | declared.OCEAN)
    if set(recipe.forage_preference) != set(groups):
        raise InputError(f"{path}: forage_preference must have exactly the groups {', '.join(groups)}.")
    for group in groups:
        entry = {"forage_preference": recipe.forage_preference[group]}
        reader.read(f"forage_preference.{group}", entry, declared.PER_FORAGE_GROUP, group)
    for name, fishery in recipe.fisheries.items():
        reader.read(f"fisheries.{name}.parameters", fishery.parameters, declared.PER_FISHERY, name)
    if reader.priors:
        raise InputError(f"{path}: seapodym4 has no priors. Remove those of {', '.join(reader.priors)}.")
    return ParameterSet(reader.parameters)


def read_plan(recipe: Recipe, path: Path) -> Plan4:
    run, fishing, ocean, species = recipe.run, recipe.fishing, recipe.forcing.files.ocean(), recipe.species.model_dump()
    if recipe.fisheries and not fishing.catch:
        raise InputError(f"{path}: there are fisheries, but fishing.catch names no file. Add one.")
    steps = np.append(np.ones(len(species["length"]) - 1), species.pop("plus_group_width") / DAYS_PER_MONTH)
    fisheries = tuple(
        setup.Fishery(
            name,
            Shape[f.selectivity.upper()],
            setup.Likelihood[f.likelihood.upper()],
            f.in_tonnes,
            f.has_effort,
            f.in_cost,
            f.effort_factor,
        )
        for name, f in recipe.fisheries.items()
    )
    stock = setup.StockEstimate(**fishing.stock.model_dump()) if fishing.stock else None
    first = month_number(run.first)
    species |= {name: np.array(species[name]) for name in _LISTS}
    return Plan4(
        path=path,
        parameters=_parameters(recipe, path),
        ocean=ocean,
        months=Months(first // 12, first % 12 + 1, month_number(run.last) - first + 1, run.day),
        rounds=run.rounds,
        skipped_steps=run.skipped_steps,
        species=setup.Species(cohort_steps=steps, **species),
        fishing=setup.Fishing(fisheries, None, (), fishing.comparison_resolution, fishing.merge_records, stock),
        start=run.start,
        habitat=run.observed_habitat,
        catch=fishing.catch,
        lengths=fishing.lengths,
        quirks=Quirks.choose(recipe.quirks),
        missing=absent(ocean, [run.start, run.observed_habitat], fishing.catch, fishing.lengths),
    )


def tables_of(plan: Plan4) -> dict[str, Any]:
    """The recipe that gives this plan."""
    species, months, fishing = asdict(plan.species), plan.months, plan.fishing
    width = float(species.pop("cohort_steps")[-1] * DAYS_PER_MONTH)
    entries = {name: entry_of(parameter) for name, parameter in plan.parameters.items()}
    dates = {"first": months.label(0).zfill(7), "last": months.label(months.count - 1).zfill(7), "day": months.day}
    return {
        "format": FORMAT_VERSION,
        "formulation": "seapodym4",
        "forcing": {"files": files_table(plan.ocean)},
        "run": dates
        | {
            "rounds": plan.rounds,
            "skipped_steps": plan.skipped_steps,
            "start": plan.start,
            "observed_habitat": plan.habitat,
        },
        "species": species
        | {name: species[name].tolist() for name in _LISTS}
        | {"plus_group_width": f"{width:.15g} day"},
        "parameters": {name: entry for name, entry in entries.items() if "/" not in name},
        "forage_preference": {group.name: entries[f"forage_preference/{group.name}"] for group in plan.ocean.forage},
        "fishing": {
            "catch": plan.catch,
            "lengths": plan.lengths,
            "comparison_resolution": fishing.comparison_resolution,
            "merge_records": fishing.merge_records,
            "stock": fishing.stock and asdict(fishing.stock),
        },
        "fisheries": {
            fishery.name: {key: value for key, value in asdict(fishery).items() if key != "name"}
            | {"selectivity": fishery.selectivity.name.lower(), "likelihood": fishery.likelihood.name.lower()}
            | {"parameters": {key: entries[f"{key}/{fishery.name}"] for key in declared.PER_FISHERY}}
            for fishery in fishing.fisheries
        },
        "quirks": asdict(plan.quirks),
    }
