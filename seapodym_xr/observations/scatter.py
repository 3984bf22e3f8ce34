"""How catches and length samples scatter about their predictions, under a formulation's likelihoods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.noise import draw_catch, draw_counts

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
