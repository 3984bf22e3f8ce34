"""How catches and length samples scatter about their predictions, under a formulation's likelihoods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations import residuals
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.noise import draw_catch, draw_counts
from seapodym_xr.observations.residuals import Residuals

LENGTH_VARIANCE = 1.5


@dataclass(frozen=True)
class Scatter:
    """That of the usual laws `catch_misfit` and `length_misfit`."""

    def is_least_at_truth(self, fishery: Fishery) -> bool:
        """Whether catches that equal their predictions make the misfit smallest."""
        return fishery.likelihood in ("normal", "log_normal", "log_catch", "poisson")

    def catches(self, rng: np.random.Generator, records: Records, predicted: Array, shape: Sequence[float]) -> Array:
        """For the reported records. ``shape`` holds the likelihood's own parameters."""
        fishery = records.fishery
        table = records.table[records.reported]
        per = table["effort"].to_numpy(float) if fishery.compares_cpue else 1
        mean = predicted / per + LEAST_PREDICTION
        if fishery.likelihood == "concentrated":  # its variance is that of the real data
            errors = (table["catch"].to_numpy(float) / per - mean)[records.compared[records.reported]]
            return per * rng.normal(mean, np.sqrt(np.mean(errors**2)))
        return per * draw_catch(rng, fishery.likelihood, mean, *shape)

    def lengths(self, rng: np.random.Generator, fishery: Fishery, samples: Compositions, predicted: Array) -> Array:
        """For a fishery whose length likelihood has no parameter."""
        return rng.normal(predicted, np.sqrt(LENGTH_VARIANCE / fishery.length_weight))

    def catch_residuals(self, records: Records, predicted: Array, shape: Sequence[float]) -> Residuals | None:
        """From the distribution of `catches`. None if that is not known, so that ranks among draws are used."""
        fishery = records.fishery
        per = records.table["effort"].to_numpy(float)[records.reported] if fishery.compares_cpue else 1
        mean = np.maximum(predicted, 0) / per + LEAST_PREDICTION
        if fishery.likelihood != "concentrated":
            return residuals.in_units(residuals.of_catches(fishery.likelihood, mean, *shape), per)
        compared = records.compared[records.reported]

        def standardised(rng: np.random.Generator, observed: Array) -> Array:
            variance = np.sum((observed - mean)[compared] ** 2) / compared.sum()
            return residuals.of_normal(mean, np.sqrt(variance))(rng, observed)

        return residuals.in_units(standardised, per)

    def length_residuals(self, fishery: Fishery, samples: Compositions, predicted: Array) -> Residuals | None:
        """The same for `lengths`."""
        return residuals.of_normal(predicted, np.sqrt(LENGTH_VARIANCE / fishery.length_weight))

    def knows(self, draws: str, distribution: str) -> bool:
        """Whether one method still describes the draws of another: not if a subclass replaced the draws alone."""
        latest = next(vars(kind) for kind in type(self).__mro__ if {draws, distribution} & vars(kind).keys())
        return distribution in latest


def share_residuals(fishery: Fishery, samples: Compositions, predicted: Array, noise: float) -> Residuals | None:
    """From the distribution of `draw_shares`."""
    if fishery.length_likelihood == "normal":
        return residuals.of_normal(predicted, noise)
    if fishery.length_likelihood == "dirichlet_multinomial":
        return residuals.of_dirichlet_multinomial(predicted, samples.size, noise)
    return None


def draw_shares(
    rng: np.random.Generator, fishery: Fishery, samples: Compositions, predicted: Array, noise: float
) -> Array:
    """(sample, cohort), for a fishery whose length likelihood has a parameter. ``noise`` is its value."""
    if fishery.length_likelihood == "normal":
        return rng.normal(predicted, noise)
    counts = draw_counts(rng, predicted, samples.size[:, 0], noise)
    shares: Array = counts / counts.sum(axis=1, keepdims=True)
    return shares


def filled_cohorts(proportions: Array) -> Array:
    """(sample, 1): how many cohorts have fish, and at least 1."""
    return np.maximum((proportions > 0).sum(axis=1, keepdims=True), 1)
