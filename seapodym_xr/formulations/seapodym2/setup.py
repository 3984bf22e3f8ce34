"""Everything that defines a ``seapodym2`` run, apart from its ocean, parameter values and laws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.constants import REFERENCE_AREA
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.observations.scenarios import Scenario
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.time import Timeline

Likelihood = Literal[
    "concentrated", "normal", "log_normal", "poisson", "truncated_poisson", "negative_binomial", "zero_inflated"
]
OwnLikelihood = Likelihood | Literal["log_catch"]  # as APECOSM-E has it: of ln(catch), without zeros
Starvation = Literal["none", "penalty", "symmetric"]


class Stage(IntEnum):
    larva = 0
    juvenile = 1
    young = 2
    adult = 3


@dataclass(frozen=True, eq=False)
class Species:
    """Cohorts from youngest to oldest. The last is a plus group."""

    name: str
    stage: NDArray[np.int64]
    width: Array  # months
    length: Array  # cm
    weight: Array  # kg
    autonomous_age: float = 0.0  # months
    seasonal_migration: bool = True
    vertical_movement: bool = True
    cannibalism: bool = True
    interpolated_tolerance: bool = False
    diffusion_at_top_speed: bool = True
    starvation: Starvation = "none"

    @property
    def age(self) -> Array:
        """Months, at the middle of each cohort."""
        return np.cumsum(self.width) - self.width / 2


@dataclass(frozen=True)
class Fishery:
    name: str
    species: str
    selectivity: Shape
    likelihood: OwnLikelihood
    compares_cpue: bool = False
    in_tonnes: bool = True  # otherwise in numbers of fish
    in_cost: bool = True
    length_weight: float = 1.0
    gear: str = ""  # fisheries of one gear may share parameters


@dataclass(frozen=True, eq=False)
class Setup:
    """``catch`` has the columns fishery, year, month, lat, lon, resolution, width, effort and catch."""

    species: tuple[Species, ...]
    fisheries: tuple[Fishery, ...] = ()
    catch: pd.DataFrame | None = None
    lengths: tuple[LengthSamples, ...] = ()
    dropped: tuple[Dropped, ...] = ()  # while the files were read
    formulation: str = "seapodym2"
    scenario: Scenario | None = None  # already applied to the catch table, but for its closed areas
    skipped_steps: int = 0
    reference_area: float = REFERENCE_AREA  # km2
    reference_year: float = 2000.0  # when catchability is q
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # name: (mean, standard deviation)

    def parameter_name(self, name: str, species: Species) -> str:
        return f"{name}/{species.name}" if len(self.species) > 1 else name

    def cohorts_of(self, name: str) -> NDArray[np.bool_]:
        return np.concatenate([np.full(len(species.stage), species.name == name) for species in self.species])

    def by_cohort(self, attribute: str) -> Array:
        """An attribute of the species, along the cohorts of all of them."""
        return np.concatenate([np.broadcast_to(getattr(one, attribute), one.stage.shape) for one in self.species])


class Domain(NamedTuple):
    """Where and when a run takes place."""

    grid: Grid
    topography: Array  # (lat, lon)
    wrap: bool
    layers: int
    forage: tuple[ForageGroup, ...]
    timeline: Timeline
    rounds: int
