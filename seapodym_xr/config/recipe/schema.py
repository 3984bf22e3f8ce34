"""The tables that the recipes of every formulation have."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pydantic
import xarray as xr
from pydantic import Field

from seapodym_xr.config.recipe.built_in import BuiltIn
from seapodym_xr.config.recipe.document import File, MapFile, Moment, Name, Positive, Table, TableFile, measured
from seapodym_xr.config.recipe.larvae import Larvae
from seapodym_xr.config.recipe.ocean_files import Files
from seapodym_xr.config.recipe.parameters import Amount, Entry
from seapodym_xr.constants import REFERENCE_AREA
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.forage.parameters import forage_values
from seapodym_xr.observations.fishery import Likelihood
from seapodym_xr.time import Clock

Box = Annotated[list[float], Field(min_length=4, max_length=4)]  # west, east, south, north
Rounds = Annotated[int, Field(ge=1, le=10_000)]


class SimulatedForage(Table):
    """The arguments of the accessor's `with_forage`."""

    preset: str = "micronekton"
    overrides: dict[str, Amount] = Field(default_factory=dict)
    transform_temperature: bool = True
    spin_up_years: Annotated[int, Field(ge=0, le=1000)] = 10

    @pydantic.model_validator(mode="after")
    def _valid_values(self) -> Self:
        if self.preset == "zooplankton":
            raise ValueError("the preset zooplankton gives carbon, and not the forage of fish. Choose another.")
        try:
            forage_values(self.preset, self.overrides)
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


class Forecast(Table):
    """Years of the forcing's monthly means, after one of its months."""

    years: Annotated[int, Field(ge=1, le=500)]
    after: Moment
    reference: Annotated[list[Moment], Field(min_length=2, max_length=2)] | None = None


class Zones(Table):
    """A table of whole numbers that is laid out like a mask, and each zone's number in it."""

    mask: File
    ids: Annotated[dict[str, int], Field(min_length=1)]

    @pydantic.model_validator(mode="after")
    def _names_suit_files(self) -> Self:
        for name in self.ids:
            if not re.fullmatch(r"[\w .,&'()+-]{1,100}", name):
                raise ValueError(f"{name!r} cannot be part of a file's name. Use letters, digits and spaces.")
        if len({name.lower() for name in self.ids}) < len(self.ids):
            raise ValueError("two names differ only in case, so their files could be the same. Change one.")
        return self


class Forcing(Table):
    """``source`` or ``files`` takes the place of the built-in ocean."""

    source: Any = None
    files: Files | None = None
    built_in: BuiltIn | None = None
    step: Annotated[Positive, measured("day")] | None = None
    steps_per_chunk: pydantic.PositiveInt | None = None
    wrap: bool | None = None
    ignore: list[Literal["sst", "euphotic_depth"]] = Field(default_factory=list)
    forage: SimulatedForage | None = None
    forecast: Forecast | None = None

    @pydantic.model_validator(mode="after")
    def _one_source(self) -> Self:
        if not isinstance(self.source, str | xr.Dataset | None):
            raise ValueError(f"source is a {type(self.source).__name__}. Give a name or, from Python, a Dataset.")
        has_source = isinstance(self.source, xr.Dataset) or bool(self.source)
        if (has_source and self.files) or not (has_source or self.files or self.built_in):
            raise ValueError("give one of source, files and built_in.")
        return self


class Run(Table):
    first: Moment | None = None
    last: Moment | None = None
    skipped_steps: pydantic.NonNegativeInt = 0
    start: MapFile | None = None
    observed_habitat: MapFile | None = None
    rounds: Rounds | None = None
    outputs: list[str] | None = None
    spin_up: Literal["equilibrium", "papers"] = "papers"
    start_follows: bool = False
    history: bool | Moment = False
    start_scale: Entry | None = None
    biomass: Literal["mean", "end"] = "end"
    corners: Literal["rounded", "sharp"] = "sharp"
    spin_up_values: dict[str, Amount] = Field(default_factory=dict)

    @pydantic.model_validator(mode="after")
    def _fish_or_habitat(self) -> Self:
        if self.start is not None and self.observed_habitat is not None:
            raise ValueError("a run of the habitat alone has no fish. Give either start or observed_habitat.")
        return self

    @property
    def has_fish(self) -> bool:
        return self.observed_habitat is None

    @property
    def dym_day(self) -> int | None:
        """If the levels of DYM files are taken as whole months, the day on which they are dated."""
        return None


class Stock(Table):
    """Mean biomass in thousand tonnes, in a box or in any other region."""

    biomass: float
    west: float | None = None
    east: float | None = None
    south: float | None = None
    north: float | None = None
    region: Any = None
    species: str | None = None

    @pydantic.model_validator(mode="after")
    def _one_area(self) -> Self:
        sides = [side is not None for side in (self.west, self.east, self.south, self.north)]
        if any(sides) if self.region is not None else not all(sides):
            raise ValueError("give either west, east, south and north, or a region.")
        return self


class FishingFiles(Table):
    catch: list[File] = Field(default_factory=list)
    lengths: list[File] = Field(default_factory=list)
    version: Literal[2, 4] = 4
    reference_year: float | None = None  # by default, the start of the run
    stock: Stock | None = None

    @property
    def masks(self) -> list[Any]:
        """The files of any protected areas."""
        return []

    @property
    def catchability_area(self) -> float:
        return REFERENCE_AREA


class Fishing(FishingFiles):
    reference_area: Annotated[Positive, measured("km^2")] = REFERENCE_AREA
    reference_year: float = 2000

    @property
    def catchability_area(self) -> float:
        return self.reference_area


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

    file: TableFile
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
    has_effort: bool = True
    effort_factor: Positive = 1
    length_weight: Annotated[float, Field(ge=0)] = 1
    catch: CatchDownload | None = None
    lengths: LengthDownload | None = None
    synthetic: Grounds | None = None
    parameters: dict[str, Entry]


class Fishery(Fleet):
    """One that follows the common laws."""

    species: str | None = None
    selectivity: Literal["saturating", "sigmoid", "dome"]
    likelihood: Likelihood = "poisson"
    compare: Literal["catch", "cpue"] = "catch"
    length_likelihood: Literal["dirichlet_multinomial", "normal"] = "normal"
    length_period: Literal["quarter", "month"] = "quarter"


class ObservedField(Table):
    source: MapFile
    variable: str | None = None
    output: str | None = None
    sd: Positive
    cohort: pydantic.NonNegativeInt | None = None
    species: str | None = None


class Tags(Table):
    """Recaptured tags. The first likelihood and the two costs by boxes each have keys of their own."""

    files: Annotated[list[TableFile], Field(min_length=1)]
    species: str | None = None
    likelihood: Literal["recapture", "boxes", "weighted_boxes"] = "recapture"
    liberty: Annotated[list[Annotated[float, measured("day")]], Field(min_length=2, max_length=2)] | None = None
    without_stock: bool = False

    position_error: Annotated[float, Field(ge=0, le=1000), measured("km")] = 50
    resolution: Annotated[float, Field(gt=0, le=360)] | None = None
    time_precision: Annotated[float, Field(ge=0.5), measured("day")] = 5
    stray_share: Annotated[float, Field(ge=1e-12, lt=1)] = 0.01
    unseen_effort: Annotated[float, Field(ge=1e-12)] = 0.01
    dispersion: Annotated[float, Field(ge=1)] = 1
    mortality: bool = True

    box: Box | None = None
    box_size: Annotated[list[Positive], Field(min_length=2, max_length=2)] = [1, 1]  # noqa: RUF012
    kernel: bool = True

    @pydantic.field_validator("files", mode="before")
    @classmethod
    def _as_list(cls, files: Any) -> Any:
        return files if isinstance(files, list) else [files]

    @pydantic.model_validator(mode="after")
    def _keys_suit_likelihood(self) -> Self:
        of_boxes = {"box", "box_size", "kernel"}
        of_all = {"files", "species", "likelihood", "liberty", "without_stock"}
        given = self.model_fields_set - of_all
        if idle := sorted(given & of_boxes if self.likelihood == "recapture" else given - of_boxes):
            raise ValueError(f'the likelihood "{self.likelihood}" does not use {", ".join(idle)}. Change either.')
        if self.liberty and not 0 <= self.liberty[0] <= self.liberty[1]:
            raise ValueError("liberty is the least and the most days at liberty, from 0 up.")
        return self


class Scenario(Table):
    """The arguments of `Experiment.with_effort`."""

    effort: Literal["none", "average", "observed"]
    start: Moment | None = None
    reference: Annotated[list[Moment], Field(min_length=2, max_length=2)] | None = None
    scale: Any = 1
    closed: Any = None
    redistribute: bool = False


class Common(Table):
    format: int
    title: str = ""
    use_estimates: str | None = None
    forcing: Forcing
    run: Run = Run()
    fishing: FishingFiles = Fishing()
    fisheries: Mapping[Name, Fleet] = Field(default_factory=dict)
    fields: dict[Name, ObservedField] = Field(default_factory=dict)
    larvae: Larvae | None = None
    tags: Tags | None = None
    scenario: Scenario | None = None
    zones: Zones | None = None
    weights: dict[str, Positive] = Field(default_factory=dict)
    estimates: dict[str, dict[str, Amount]] = Field(default_factory=dict)

    @property
    def dym_clock(self) -> Clock | None:
        """If the levels of DYM files are taken one to a step, what dates those steps."""
        return None

    @pydantic.field_validator("tags", mode="before")
    @classmethod
    def _bare_tags(cls, tags: Any) -> Any:
        """A file or a DataFrame can stand for the table."""
        return tags if isinstance(tags, dict | Tags | None) else {"files": tags}
