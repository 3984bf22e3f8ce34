"""Laws of the cost: what each observation adds to the negative log-likelihood (SEAPODYM 4.1)."""

import numpy as np

from seapodym_xr.formulations.seapodym4.setup import Likelihood
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.observations import likelihoods


def catch_misfit(
    observed: Quantity,
    predicted: Quantity,
    likelihood: Likelihood,
    catch_dispersion: Quantity,
    zero_catch_probability: Quantity,
    merged_records: Quantity,
) -> Quantity:
    """The term of one catch, by the fishery's likelihood. Several leave out very small catches or predictions."""
    match likelihood:
        case Likelihood.CONCENTRATED:
            return (observed - predicted) ** 2 / 18
        case Likelihood.LOG_NORMAL:
            distance = np.log1p(observed) - np.log1p(predicted)
            return distance**2 / (2 * catch_dispersion**2) + merged_records * np.log(catch_dispersion)
        case Likelihood.POISSON:
            return where((predicted > 0) & (observed > 1), likelihoods.poisson(2 * observed, 2 * predicted), 0)
        case Likelihood.NEGATIVE_BINOMIAL:
            return where(predicted > 0, likelihoods.negative_binomial(observed, predicted, catch_dispersion), 0)
        case Likelihood.ZERO_INFLATED:
            term = likelihoods.zero_inflated(observed, predicted, catch_dispersion, zero_catch_probability)
            return where(predicted > 0, term, 0)
        case Likelihood.TRUNCATED_POISSON:
            return where((predicted > 1) & (observed > 1), likelihoods.truncated_poisson(observed, predicted), 0)


def length_misfit(
    observed: Quantity,
    predicted_count: Quantity,
    predicted_total: Quantity,
    sample_size: Quantity,
    filled_cohorts: Quantity,
    is_compared: Quantity,
) -> Quantity:
    """One cohort's term in one sample: ln(2 pi v)/2 + (o - p)^2/(2 t^2 v), where p is not 0.

    o and p are proportions, v = o (1 - o) + 1/I, I counts the filled cohorts and t = 3/(sample size). The sample
    also adds I ln(350 t), here shared among those cohorts.
    """
    spread, variance = 3 / sample_size, observed * (1 - observed) + 1 / filled_cohorts
    distance = observed - predicted_count / predicted_total
    term = np.log(2 * np.pi * variance) / 2 + distance**2 / (2 * spread**2 * variance)
    total = where(is_compared & (predicted_count != 0), term, 0) + (observed > 0) * np.log(350 * spread)
    return where(predicted_total > 0, total, 0)


def stock_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """The squared difference of mean biomass, in thousand tonnes."""
    return (predicted - observed) ** 2


def habitat_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """The squared difference of one cell's habitat index."""
    return (observed - predicted) ** 2


LAWS = catch_misfit, length_misfit, stock_misfit, habitat_misfit
