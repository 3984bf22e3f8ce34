"""Recipes of the formulation ``seapodym4``, which hold what a version 4 parfile does."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import Field

from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.document import File, Moment, Name, Positive, Table, measured
from seapodym_xr.config.recipe.fisheries import fishery_of, unused_parameters
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import species
from seapodym_xr.formulations.seapodym4.formulation import Seapodym4
from seapodym_xr.formulations.seapodym4.parameters import (
    FOOD_REQUIREMENT,
    LOGISTIC_THERMAL,
    PER_FISHERY,
    PER_FORAGE_GROUP,
)
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.grid import USUAL_FORAGE
from seapodym_xr.observations.fisheries.protected import Measure
from seapodym_xr.observations.fishery import Fishery, OldLikelihood
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.parameters import Declaration
from seapodym_xr.time import DAYS_PER_MONTH, Clock, days_of

_LISTS = "length", "weight", "maturity", "habitat_cohort"


class Forcing(schema.Forcing):
    wrap: bool = False

    @pydantic.field_validator("step")
    @classmethod
    def _whole_days(cls, step: float | None) -> float | None:
        if step is not None and abs(step - round(step)) > 1e-9:
            raise ValueError("seapodym4 takes steps of whole days.")
        return step

    @property
    def step_days(self) -> int:
        return round(self.step or DAYS_PER_MONTH)


class Run(schema.Run):
    spin_up: Literal["equilibrium", "papers"] = "equilibrium"
    start_follows: bool = True
    day: Annotated[int, Field(ge=1, le=30)] = 15
    rounds: schema.Rounds  # they limit the speed of the fish, so they are part of the model
    origin: Moment | None = None  # the date of step 0, from which other steps and the ageing are counted
    first_recruitment: Moment | None = None
    habitat_only: bool = False

    @pydantic.field_validator("origin", "first_recruitment")
    @classmethod
    def _is_a_day(cls, moment: str | None) -> str | None:
        if moment and len(set(days_of(moment))) > 1:
            raise ValueError(f'give a day, such as "{moment}-15".')
        return moment

    @pydantic.model_validator(mode="before")
    @classmethod
    def _outputs_of_habitats(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("habitat_only"):
            return {"outputs": ["spawning_habitat", "feeding_habitat", "adult_habitat"], **given}
        return given

    @property
    def has_fish(self) -> bool:
        return self.observed_habitat is None and not self.habitat_only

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
    cohort_steps: list[pydantic.PositiveInt] | None = None  # the widths of all but the plus group; by default, 1
    thermal_function: Literal["gaussian", "logistic"] = "gaussian"
    food_requirement: bool = False

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.length)
        if any(len(getattr(self, name)) != count for name in _LISTS) or np.any(np.diff(self.length) < 0):
            raise ValueError(f"{', '.join(_LISTS)} each need one value per cohort, and lengths must grow.")
        if self.cohort_steps is not None and len(self.cohort_steps) != count - 1:
            raise ValueError(f"cohort_steps needs {count - 1} values: one for each cohort but the plus group.")
        in_order = self.first_juvenile < self.first_adult < count - 1
        if not in_order or max(self.first_mature, *self.habitat_cohort) >= count:
            raise ValueError(f"the stages must be in order, and cohorts are numbered from 0 to {count - 1}.")
        return self


class ProtectedArea(Table):
    id: pydantic.NegativeInt
    measure: Measure
    percent: Annotated[float, Field(ge=-100)] | None = None

    @pydantic.model_validator(mode="after")
    def _percent_to_scale(self) -> Self:
        if (self.measure == "scale") != (self.percent is not None):
            raise ValueError('the measure "scale" needs a percent, and no other takes one.')
        return self


class Protected(Table):
    """``mask`` is a table of whole numbers: negative in the areas, and positive where effort can move to."""

    mask: File
    fisheries: list[Name]
    spread_effort: bool = False
    areas: Annotated[list[ProtectedArea], Field(min_length=1)]

    @pydantic.model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({area.id for area in self.areas}) < len(self.areas):
            raise ValueError("two areas have the same id. List each once.")
        return self


class ObservedField(schema.ObservedField):
    """With ``blocks``, a DYM file is fitted as the C++ programs for habitats and for density fit theirs."""

    sd: Positive | None = None  # type: ignore[assignment]
    blocks: bool = False
    by_date: bool = False  # whether each level serves the step of its own date
    first_level: Moment | None = None  # the step that its first level serves; by default, as in the forcing's files

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.blocks:
            if self.sd is None or self.first_level:
                raise ValueError("without blocks = true, it needs sd, and takes no first_level.")
            return self
        if self.sd or self.variable or not (isinstance(self.source, Path) and self.source.suffix.lower() == ".dym"):
            raise ValueError("with blocks = true, give a DYM file as the source, and no sd or variable.")
        if self.output not in ("total_biomass", "spawning_habitat", "adult_habitat"):
            raise ValueError("with blocks = true, the output is total_biomass, spawning_habitat or adult_habitat.")
        if (self.output == "adult_habitat") != (self.cohort is not None):
            raise ValueError("adult_habitat needs a cohort, and the other outputs take none.")
        return self


class Fishing(schema.FishingFiles):
    comparison_resolution: float = 0
    merge_records: bool = False
    mask_catch: bool = False
    protected: Protected | None = None

    @property
    def masks(self) -> list[Path]:
        return [self.protected.mask] if self.protected else []


class Fleet(schema.Fleet):
    selectivity: Literal["saturating", "sigmoid", "dome", "bimodal"]
    likelihood: (
        Literal["concentrated", "log_normal", "poisson", "negative_binomial", "zero_inflated", "truncated_poisson"]
        | OldLikelihood
    ) = "poisson"
    compare: Literal["catch", "cpue"] = "catch"
    is_survey: bool = False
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
    fields: dict[Name, ObservedField] = Field(default_factory=dict)  # type: ignore[assignment]
    areas: dict[str, schema.Box] = Field(default_factory=dict)
    quirks: dict[str, bool] = Field(default_factory=dict)

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        run = self.run
        is_dated = self.forcing.step_days != DAYS_PER_MONTH or run.first_recruitment or self.species.cohort_steps
        if is_dated and not run.origin:
            raise ValueError("other steps, cohort_steps and first_recruitment need run.origin, the first step's date.")
        if run.corners == "rounded" and self.quirks.get("sharp_corners"):
            raise ValueError('run.corners is "rounded", but quirks.sharp_corners is true. Remove either.')
        if run.habitat_only and (run.start is not None or not self.fields):
            raise ValueError("run.habitat_only needs fields to fit, and takes no run.start.")
        bound = self.fishing.protected.fisheries if self.fishing.protected and self.fisheries else []
        if unknown := [name for name in bound if name not in self.fisheries]:
            raise ValueError(f"fishing.protected.fisheries has {unknown[0]}, which is not one of the fisheries.")
        return self

    @property
    def dym_clock(self) -> Clock | None:
        step = self.forcing.step_days
        return None if step == DAYS_PER_MONTH else Clock(days_of(self.run.origin)[0], step)


def _species(table: Species, step_days: int) -> species.Species:
    traits = table.model_dump()
    younger = traits.pop("cohort_steps") or np.ones(len(table.length) - 1)
    widths = np.append(younger, traits.pop("plus_group_width") / step_days)
    for name in _LISTS:
        traits[name] = np.array(traits[name])
    return species.Species(cohort_steps=widths, step_days=step_days, **traits)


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
    if table.selectivity not in ("dome", "bimodal"):
        unused.append("selectivity_asymptote")
    if table.likelihood != "zero_inflated":
        unused.append("zero_catch_probability")
    if table.likelihood not in ("log_normal", "negative_binomial", "zero_inflated"):
        unused.append("catch_dispersion")
    reader.read(("fisheries", name, "parameters"), table.parameters, PER_FISHERY, name, unused)
    shape = Shape[table.selectivity.upper()]
    fishery = fishery_of(name, table, species=target, selectivity=shape, likelihood=table.likelihood)
    fishery = replace(fishery, compares_cpue=table.compare == "cpue", is_survey=table.is_survey)
    return fishery if table.in_tonnes is None else replace(fishery, in_tonnes=table.in_tonnes)


def _declared(table: Species) -> dict[str, Declaration]:
    """With the parameters of its options."""
    thermal = LOGISTIC_THERMAL if table.thermal_function == "logistic" else {}
    return {**Seapodym4.parameters, **thermal, **(FOOD_REQUIREMENT if table.food_requirement else {})}


def _habitat_entries(recipe: Recipe, path: Path) -> dict[str, int]:
    entries = {name: table.cohort for name, table in recipe.fields.items() if table.blocks and table.cohort is not None}
    adults = range(recipe.species.first_adult, len(recipe.species.length))
    for name, cohort in entries.items():
        if cohort not in adults:
            raise InputError(f"{path}: fields.{name}.cohort is {cohort}. Give an adult, {adults[0]} to {adults[-1]}.")
    return entries


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Seapodym4, list[Fishery]]:
    reader.lenient = True  # it must hold whatever a parfile can
    reader.read(("parameters",), recipe.parameters, _declared(recipe.species))
    forage = _forage(recipe, path)
    for group in forage:
        entry = recipe.forage_preference[group]
        declared = PER_FORAGE_GROUP["forage_preference"]
        reader.add(("forage_preference", group), f"forage_preference/{group}", entry, declared, group)
    model = Seapodym4(
        species=_species(recipe.species, recipe.forcing.step_days),
        forage=forage,
        quirks=Quirks.choose(recipe.quirks),
        day=recipe.run.day,
        comparison_resolution=recipe.fishing.comparison_resolution,
        merge_records=recipe.fishing.merge_records,
        origin=recipe.run.origin,
        first_recruitment=recipe.run.first_recruitment,
        has_zones=recipe.zones is not None,
        habitat_entries=_habitat_entries(recipe, path),
    )
    return model, [_fishery(name, table, recipe.species.name, reader) for name, table in recipe.fisheries.items()]
