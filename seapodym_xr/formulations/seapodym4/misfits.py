"""Laws of the cost: what each observation adds to the negative log-likelihood (SEAPODYM 4.1)."""

import numpy as np

from seapodym_xr.formulations.seapodym4.scatter import Likelihood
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
    """What one catch adds to the negative log-likelihood.

    With o for `observed` and p for `predicted`, in tonnes or fish, and b for `catch_dispersion`, the fishery's
    `likelihood` chooses the term. It is 0 where the condition given does not hold.

    - Concentrated: (o - p)^2/18.
    - Log-normal: (ln(1 + o) - ln(1 + p))^2/(2 b^2) + n ln b, where n is `merged_records`, the records summed into o.
    - Poisson: that of a count 2 o with mean 2 p, where p > 0 and o > 1.
    - Negative binomial: with mean p and variance p (1 + 1/b), where p > 0.
    - Zero-inflated: the same, with extra zeros at `zero_catch_probability`, where p > 0.
    - Truncated Poisson: with rate p and no zeros, where p > 1 and o > 1.

    Source: SEAPODYM 4.1.
    """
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
    length_misfit,
)
