"""Laws of the cost: what each observation adds to the negative log-likelihood (SEAPODYM 4.1)."""

import numpy as np

from seapodym_xr.formulations.seapodym4.scatter import WEIBULL_SHAPE, Likelihood
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.observations import likelihoods


def catch_misfit(
    observed: Quantity,
    predicted: Quantity,
    likelihood: Likelihood,
    catch_dispersion: Quantity,
    zero_catch_probability: Quantity,
    merged_records: Quantity,
    catch_scale: Quantity = 1,
    empty_cells: Quantity = None,
) -> Quantity:
    """What one catch adds to the negative log-likelihood.

    With o for `observed` and p for `predicted`, in tonnes or fish, and b for `catch_dispersion`, the fishery's
    `likelihood` chooses the term. It is 0 where the condition given does not hold. Both o and p are first multiplied
    by `catch_scale`, which is 1 unless CPUE is compared.

    - Concentrated: (o - p)^2/18.
    - Log-normal: (ln(1 + o) - ln(1 + p))^2/(2 b^2) + n ln b, where n is `merged_records`, the records summed into o.
    - Poisson: that of a count 2 o with mean 2 p, where p > 0 and o > 1.
    - Negative binomial: with mean p and variance p (1 + 1/b), where p > 0.
    - Zero-inflated: the same, with extra zeros at `zero_catch_probability`, where p > 0.
    - Truncated Poisson: with rate p and no zeros, where p > 1 and o > 1.
    - Squared prediction: p^2, which serves only to measure sensitivity.
    - Exponential: ln 2 + |o - p|/2. If `empty_cells` is given, that counts only where p <= o, and ln 2 is added for
      each of these cells, which are this record's share of those that have none.
    - Weibull: with shape 1.05 and scale p, where o > 0 and p > 0.
    - Concentrated by step: (o - p)^2, whose sum over a step goes to the law step_misfit.

    Source: SEAPODYM 4.1.
    """
    observed = observed * catch_scale
    predicted = predicted * catch_scale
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
        case Likelihood.SQUARED_PREDICTION:
            return predicted**2
        case Likelihood.EXPONENTIAL:
            term = np.log(2) + abs(observed - predicted) / 2
            return term if empty_cells is None else where(predicted <= observed, term, 0) + empty_cells * np.log(2)
        case Likelihood.WEIBULL:
            log_ratio = WEIBULL_SHAPE * (np.log(observed) - np.log(predicted))
            term = np.log(observed / WEIBULL_SHAPE) - log_ratio + np.exp(log_ratio)
            return where((observed > 0) & (predicted > 0), term, 0)
        case Likelihood.CONCENTRATED_BY_STEP:
            return (observed - predicted) ** 2


def step_misfit(squared_error: Quantity, record_count: Quantity) -> Quantity:
    """What one step's catches add to the negative log-likelihood, if each step has a variance of its own.

    (n/2) ln S, where n is `record_count` and S is `squared_error`, summed over those records. It is 0 if S is.
    Source: SEAPODYM 4.1.
    """
    return where(squared_error > 0, record_count / 2 * np.log(squared_error), 0)


def density_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """What one block of cells adds to the cost when the biomass is fitted to a map.

    (`observed` - `predicted`)^2 where there are fish. Both are in t/km2, summed over the block's cells.
    Source: SEAPODYM 4.1.
    """
    return where(predicted > 0, (observed - predicted) ** 2, 0)


def length_misfit(
    observed: Quantity,
    predicted_count: Quantity,
    predicted_total: Quantity,
    sample_size: Quantity,
    filled_cohorts: Quantity,
    is_compared: Quantity,
) -> Quantity:
    """What one cohort of one length sample adds to the negative log-likelihood.

    ln(2 pi v)/2 + (o - p)^2/(2 t^2 v), for the cohorts that `is_compared` marks and whose p is not 0. o is the
    `observed` proportion and p = `predicted_count`/`predicted_total`. v = o (1 - o) + 1/I, where I is `filled_cohorts`,
    the number with o > 0, and t = 3/`sample_size`, which is in fish. Each filled cohort also adds ln(350 t). A sample
    with no predicted catch adds nothing.
    Source: SEAPODYM 4.1.
    """
    spread = 3 / sample_size
    variance = observed * (1 - observed) + 1 / filled_cohorts
    distance = observed - predicted_count / predicted_total
    term = np.log(2 * np.pi * variance) / 2 + distance**2 / (2 * spread**2 * variance)
    sample_term = (observed > 0) * np.log(350 * spread)
    total = where(is_compared & (predicted_count != 0), term, 0) + sample_term
    return where(predicted_total > 0, total, 0)


LAWS = (
    catch_misfit,
    step_misfit,
    density_misfit,
    length_misfit,
)
