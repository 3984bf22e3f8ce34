"""A species as a version 4 parfile describes it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.cohorts import Cohorts, Stage
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.time import DAYS_PER_MONTH


@dataclass(frozen=True, eq=False)
class Species:
    """Cohorts from youngest to oldest: larvae, juveniles, then those that are fished. The last is a plus group."""

    name: str
    length: Array  # cm
    weight: Array  # kg
    cohort_steps: Array
    maturity: Array
    habitat_cohort: NDArray[np.int64]  # the cohort whose habitat and movement each one shares
    first_juvenile: int
    first_adult: int  # the first that is fished, mature or not
    first_mature: int
    recruit_cohort: int
    seasonal_migration: bool
    vertical_movement: bool
    separate_larval_temperature: bool
    cannibalism: bool
    step_days: int = DAYS_PER_MONTH
    thermal_function: str = "gaussian"  # or "logistic"
    food_requirement: bool = False

    @property
    def cohorts(self) -> Cohorts:
        """Fish count as adults from a maturity of a half."""
        number = np.arange(len(self.length))
        stage = np.select(
            [number < self.first_juvenile, number < self.first_adult, self.maturity < 0.5],
            [Stage.larva, Stage.juvenile, Stage.young],
            Stage.adult,
        )
        months = self.cohort_steps * (self.step_days / DAYS_PER_MONTH)
        cohorts = Cohorts.of_species(self.name, stage, months, self.length, self.weight)
        return replace(cohorts, maturity=self.maturity, is_recruit=abs(number - self.recruit_cohort) <= 1)
