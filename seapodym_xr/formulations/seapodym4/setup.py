"""Everything that defines a ``seapodym4`` run, apart from its parameters, forcing and laws."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.time import Months

LAYERS = 3


@dataclass(frozen=True, eq=False)
class Species:
    """Cohorts from youngest to oldest: larvae, juveniles, then adults. The last is a plus group."""

    name: str
    length: Array  # cm
    weight: Array  # kg
    cohort_steps: Array
    maturity: Array
    habitat_cohort: NDArray[np.int64]  # the cohort whose habitat and movement each one shares
    first_juvenile: int
    first_adult: int
    first_mature: int
    recruit_cohort: int
    seasonal_migration: bool
    vertical_movement: bool
    separate_larval_temperature: bool
    cannibalism: bool

    @property
    def cohorts(self) -> int:
        return len(self.length)


class Likelihood(IntEnum):
    """Numbered as in a parfile's ``likelihood_types``."""

    CONCENTRATED = 1
    LOG_NORMAL = 2
    POISSON = 3
    NEGATIVE_BINOMIAL = 4
    ZERO_INFLATED = 5
    TRUNCATED_POISSON = 6


@dataclass(frozen=True)
class Fishery:
    name: str
    selectivity: Shape
    likelihood: Likelihood
    in_tonnes: bool  # otherwise in numbers of fish
    has_effort: bool  # otherwise its catch is removed from the stock
    in_cost: bool
    effort_factor: float


@dataclass(frozen=True)
class StockEstimate:
    """An outside estimate of mean biomass, in thousand tonnes, within a box."""

    biomass: float
    west: float
    east: float
    south: float
    north: float


@dataclass(frozen=True, eq=False)
class Fishing:
    """The fisheries that take this species, and the data that the cost compares it with."""

    fisheries: tuple[Fishery, ...] = ()
    catch: pd.DataFrame | None = None
    lengths: tuple[LengthSamples, ...] = ()
    comparison_resolution: float = 0.0  # degrees; finer records are compared on squares of this side
    merge_records: bool = False
    stock: StockEstimate | None = None


@dataclass(frozen=True, eq=False)
class Setup:
    grid: Grid
    topography: Array  # (lat, lon)
    months: Months
    rounds: int
    skipped_steps: int
    species: Species
    forage: tuple[ForageGroup, ...]
    has_sst: bool
    has_euphotic_depth: bool
    fishing: Fishing = field(default_factory=Fishing)
    quirks: Quirks = field(default_factory=Quirks)
