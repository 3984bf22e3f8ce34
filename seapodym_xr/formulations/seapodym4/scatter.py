"""The likelihoods of SEAPODYM 4.1, and how data scatter under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations import residuals
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.fisheries.scatter import Scatter, filled_cohorts
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.observations.residuals import Residuals


class Likelihood(IntEnum):
    """Numbered as in a parfile's ``likelihood_types``."""

    CONCENTRATED = 1
    LOG_NORMAL = 2
    POISSON = 3
    NEGATIVE_BINOMIAL = 4
    ZERO_INFLATED = 5
    TRUNCATED_POISSON = 6
    SQUARED_PREDICTION = 7
    EXPONENTIAL = 8
    WEIBULL = 9
    CONCENTRATED_BY_STEP = 10
    NONE = 11  # and every higher number


WEIBULL_SHAPE = 1.05


def _drawn(rng: np.random.Generator, records: Records, scale: Array, mean: Array, shape: Sequence[float]) -> Array:
    """In the units in which they are compared: catches times ``scale``."""
    match records.fishery.likelihood:
        case "concentrated":
            return rng.normal(mean, 3)
        case "poisson":
            return rng.poisson(2 * mean) / 2
        case "exponential":
            return rng.laplace(mean, 2)
        case "weibull":
            return mean * rng.weibull(WEIBULL_SHAPE, len(mean))
        case "concentrated_by_step":  # each step's variance is that of the real data
            errors = records.table["catch"].to_numpy(float)[records.reported] * scale - mean
            step = np.unique(records.step[records.reported], return_inverse=True)[1]
            return rng.normal(mean, np.sqrt(np.bincount(step, errors**2) / np.bincount(step))[step])
        case "squared_prediction" | "none":  # they look at no catch
            return mean
    return draw_catch(rng, records.fishery.likelihood, mean, *shape)


def _residuals(likelihood: str, mean: Array, shape: Sequence[float]) -> Residuals | None:
    """In the same units. None leaves them to be found by rank."""
    if likelihood == "concentrated":
        return residuals.of_normal(mean, 3)
    if likelihood == "poisson":
        return residuals.in_units(residuals.of_catches(likelihood, 2 * mean), 0.5)
    is_usual = likelihood in ("log_normal", "negative_binomial", "zero_inflated", "truncated_poisson")
    return residuals.of_catches(likelihood, mean, *shape) if is_usual else None


@dataclass(frozen=True)
class Version4Scatter(Scatter):
    def is_least_at_truth(self, fishery: Fishery) -> bool:
        return fishery.likelihood in ("concentrated", "log_normal", "poisson", "weibull")

    def catches(self, rng: np.random.Generator, records: Records, predicted: Array, shape: Sequence[float]) -> Array:
        scale = records.cost_inputs.get("catch_scale", np.ones(len(predicted)))
        drawn = _drawn(rng, records, scale, np.maximum(predicted, 0) * scale, shape)
        return drawn / np.where(scale > 0, scale, 1)

    def lengths(self, rng: np.random.Generator, fishery: Fishery, samples: Compositions, predicted: Array) -> Array:
        deviation = _length_deviation(samples, predicted)
        return rng.normal(predicted, deviation).clip(0, 1)  # the variance is defined for proportions only

    def catch_residuals(self, records: Records, predicted: Array, shape: Sequence[float]) -> Residuals | None:
        scale = records.cost_inputs.get("catch_scale", np.ones(len(predicted)))
        found = _residuals(records.fishery.likelihood, np.maximum(predicted * scale, LEAST_PREDICTION), shape)
        return found and residuals.in_units(found, 1 / np.where(scale > 0, scale, 1))

    def length_residuals(self, fishery: Fishery, samples: Compositions, predicted: Array) -> Residuals | None:
        return residuals.of_clipped_normal(predicted, _length_deviation(samples, predicted))


def _length_deviation(samples: Compositions, predicted: Array) -> Array:
    variance = predicted * (1 - predicted) + 1 / filled_cohorts(predicted)
    return 3 / samples.size * np.sqrt(variance) * (predicted > 0)
