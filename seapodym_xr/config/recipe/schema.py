"""The tables of a ``seapodym2`` recipe."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field

from seapodym_xr.config.recipe.built_in import BuiltIn
from seapodym_xr.config.recipe.document import File, Month, Name, Positive, Table, measured
from seapodym_xr.config.recipe.ocean_files import Files
from seapodym_xr.config.recipe.parameters import Amount, Entry
from seapodym_xr.constants import REFERENCE_AREA
from seapodym_xr.formulations.seapodym2.setup import Likelihood, Starvation

Box = Annotated[list[float], Field(min_length=4, max_length=4)]  # west, east, south, north


class Forcing(Table):
    """``source`` or ``files`` takes the place of the built-in ocean."""

    source: str | None = None
    files: Files | None = None
    built_in: BuiltIn | None = None
    step: Annotated[Positive, measured("day")] | None = None
    steps_per_chunk: pydantic.PositiveInt | None = None
    wrap: bool | None = None

    @pydantic.model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.source and self.files) or not (self.source or self.files or self.built_in):
            raise ValueError("give one of source, files and built_in.")
        return self


class Run(Table):
    first: Month | None = None
    last: Month | None = None
    skipped_steps: pydantic.NonNegativeInt = 0
    start: File | None = None
    rounds: Annotated[int, Field(ge=1, le=10_000)] | None = None
    outputs: list[str] | None = None


class Stage(Table):
    count: Annotated[int, Field(ge=0, le=2000)]
    width: Annotated[Positive, measured("month")]


class Cohorts(Table):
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
    cohorts: Cohorts
    growth: Growth | None = None
    length: list[Annotated[Positive, measured("cm")]] | None = None
    weight: list[Annotated[Positive, measured("kg")]] | None = None
    autonomous_age: Annotated[float, measured("month")] = 0
    seasonal_migration: bool = True
    vertical_movement: bool = True
    cannibalism: bool = True
    thermal_width: Literal["inertia", "interpolated"] = "inertia"
    diffusion_speed: Literal["top_speed", "body_length"] = "top_speed"
    starvation: Starvation = "none"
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
        return self


class Fishing(Table):
    catch: list[File] = Field(default_factory=list)
    lengths: list[File] = Field(default_factory=list)
    version: Literal[2, 4] = 4
    reference_area: Annotated[Positive, measured("km^2")] = REFERENCE_AREA
    reference_year: float = 2000


class Grounds(Table):
    effort: Positive
    lon: float
    lat: float
    lon_spread: Positive
    lat_spread: Positive
    el_nino_shift: float = 0
    summer_shift: float = 0


class Download(Table):
    """A file, and arguments for its reader. Only records whose centres lie in the box are taken."""

    file: File
    species: str | pydantic.PositiveInt | None = None
    set_type: str | list[str] | None = None
    flag: str | list[str] | None = None
    gear: str | list[str] | None = None
    fishery: str | list[str] | None = None
    resolution: Positive | None = None
    member: str | None = None
    box: Box | None = None


class CatchDownload(Download):
    effort_units: str | None = None
    version: Literal[2, 4] | None = None
    coarsen_to: Positive | None = None


class LengthDownload(Download):
    bin_width: Positive | None = None


class Fleet(Table):
    """What the fisheries of every formulation have."""

    code: str | None = None
    catch_column: pydantic.PositiveInt = 1
    catch_units: Literal["t", "fish"] = "t"
    in_cost: bool = True
    length_weight: Annotated[float, Field(ge=0)] = 1
    catch: CatchDownload | None = None
    lengths: LengthDownload | None = None
    synthetic: Grounds | None = None
    parameters: dict[str, Entry]


class Fishery(Fleet):
    species: str | None = None
    selectivity: Literal["saturating", "sigmoid", "dome"]
    likelihood: Likelihood = "poisson"
    compare: Literal["catch", "cpue"] = "catch"


class Common(Table):
    format: int
    title: str = ""
    use_estimates: str | None = None
    forcing: Forcing
    run: Run = Run()
    fishing: Fishing = Fishing()
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)
    estimates: dict[str, dict[str, Amount]] = Field(default_factory=dict)


class Recipe(Common):
    formulation: Literal["seapodym2", "seapodym4", "apecosm"] = "seapodym2"
    ocean: dict[str, Entry] = Field(default_factory=dict)
    species: Annotated[dict[Name, Species], Field(min_length=1)]
    fisheries: Mapping[Name, Fishery] = Field(default_factory=dict)
