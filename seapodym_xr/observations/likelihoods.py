"""Negative log-likelihoods of one observed catch, given its prediction (Senina et al. 2008)."""

import numpy as np
from scipy.special import gammaln

from seapodym_xr.numerics.compiler.functions import Quantity, where


def normal(observed: Quantity, mean: Quantity, deviation: Quantity) -> Quantity:
    """(o - m)^2/(2 s^2) + ln s."""
    return (observed - mean) ** 2 / (2 * deviation**2) + np.log(deviation)


def poisson(observed: Quantity, mean: Quantity) -> Quantity:
    """m - o ln m + lnGamma(o + 1)."""
    return mean - observed * np.log(mean) + gammaln(observed + 1)


def truncated_poisson(observed: Quantity, mean: Quantity) -> Quantity:
    """The Poisson term for data that never record a zero: it gains ln(1 - exp(-m))."""
    return poisson(observed, mean) + np.log(-np.expm1(-mean))


def negative_binomial(observed: Quantity, mean: Quantity, dispersion: Quantity) -> Quantity:
    """With r = b m: lnGamma(r) + lnGamma(o + 1) - lnGamma(r + o) - r ln b + (r + o) ln(1 + b).

    The variance is m (1 + 1/b).
    """
    size = dispersion * mean
    counting = gammaln(size) + gammaln(observed + 1) - gammaln(size + observed)
    return counting - size * np.log(dispersion) + (size + observed) * np.log1p(dispersion)


def zero_inflated(observed: Quantity, mean: Quantity, dispersion: Quantity, zero_probability: Quantity) -> Quantity:
    """A catch that is zero with probability z, and otherwise negative binomial with mean m/(1 - z)."""
    fishing = 1 - zero_probability
    log_empty = -np.log1p(1 / dispersion) * dispersion * mean / fishing
    zero = zero_probability + fishing * np.exp(log_empty)
    return where(
        observed > 0,
        negative_binomial(observed, mean / fishing, dispersion) - np.log(fishing),
        -where(zero > 0, np.log(zero), log_empty),  # with z = 0 the probability can underflow
    )
