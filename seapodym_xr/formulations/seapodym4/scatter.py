"""The likelihoods of SEAPODYM 4.1, and how data scatter under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations import residuals
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.observations.residuals import Residuals
from seapodym_xr.observations.scatter import Scatter, filled_cohorts


class Likelihood(IntEnum):
    """Numbered as in a parfile's ``likelihood_types``."""

    CONCENTRATED = 1
    LOG_NORMAL = 2
    POISSON = 3
    NEGATIVE_BINOMIAL = 4
    ZERO_INFLATED = 5
    TRUNCATED_POISSON = 6


@dataclass(frozen=True)
class Version4Scatter(Scatter):
    def is_least_at_truth(self, fishery: Fishery) -> bool:
        return fishery.likelihood in ("concentrated", "log_normal", "poisson")

    def catches(self, rng: np.random.Generator, records: Records, predicted: Array, shape: Sequence[float]) -> Array:
        mean = np.maximum(predicted, 0)
        likelihood = records.fishery.likelihood
        if likelihood == "concentrated":
            return rng.normal(mean, 3)
        if likelihood == "poisson":
            return rng.poisson(2 * mean) / 2
        return draw_catch(rng, likelihood, mean, *shape)

    def lengths(self, rng: np.random.Generator, fishery: Fishery, samples: Compositions, predicted: Array) -> Array:
        deviation = _length_deviation(samples, predicted)
        return rng.normal(predicted, deviation).clip(0, 1)  # the variance is defined for proportions only

    def catch_residuals(self, records: Records, predicted: Array, shape: Sequence[float]) -> Residuals | None:
        mean = np.maximum(predicted, LEAST_PREDICTION)
        likelihood = records.fishery.likelihood
        if likelihood == "concentrated":
            return residuals.of_normal(mean, 3)
        if likelihood == "poisson":
            return residuals.in_units(residuals.of_catches(likelihood, 2 * mean), 0.5)
        is_usual = likelihood in ("log_normal", "negative_binomial", "zero_inflated", "truncated_poisson")
        return residuals.of_catches(likelihood, mean, *shape) if is_usual else None

    def length_residuals(self, fishery: Fishery, samples: Compositions, predicted: Array) -> Residuals | None:
        return residuals.of_clipped_normal(predicted, _length_deviation(samples, predicted))


def _length_deviation(samples: Compositions, predicted: Array) -> Array:
    variance = predicted * (1 - predicted) + 1 / filled_cohorts(predicted)
    return 3 / samples.size * np.sqrt(variance) * (predicted > 0)
