"""Negative log-likelihoods of one catch, in the fishery's own units, or of one class of a length sample."""

import numpy as np
from scipy.special import gammaln

from seapodym_xr.numerics.compiler.functions import Quantity, where

STRAY_SHARE = 1e-6  # of a length sample, which may be of any cohort that can be caught
LEAST_COUNT = 1e-9  # fish, added to the predicted catch behind a length sample


def normal(observed: Quantity, mean: Quantity, deviation: Quantity) -> Quantity:
    """The negative log-likelihood of a catch with normal errors, without its constant.

    (o - m)^2/(2 s^2) + ln s, where o is `observed`, m is `mean` and s is the standard `deviation`.
    Source: the normal density.
    """
    return (observed - mean) ** 2 / (2 * deviation**2) + np.log(deviation)


def poisson(observed: Quantity, mean: Quantity) -> Quantity:
    """The negative log-likelihood of a catch whose variance equals its mean.

    m - o ln m + lnGamma(o + 1), where o is `observed` and m is `mean`.
    Source: Senina et al. (2008), equation 8.
    """
    return mean - observed * np.log(mean) + gammaln(observed + 1)


def truncated_poisson(observed: Quantity, mean: Quantity) -> Quantity:
    """The negative log-likelihood of a Poisson catch, for data that never record a zero.

    m - o ln m + lnGamma(o + 1) + ln(1 - exp(-m)), where o is `observed` and m is the `mean` with zeros included.
    It holds for o of 1 or more. Below that it falls without bound as m goes to 0, so such records must be left out.
    Source: SEAPODYM 4.1.
    """
    return poisson(observed, mean) + np.log(-np.expm1(-mean))


def negative_binomial(observed: Quantity, mean: Quantity, dispersion: Quantity) -> Quantity:
    """The negative log-likelihood of a patchy catch, whose variance exceeds its mean.

    lnGamma(r) + lnGamma(o + 1) - lnGamma(r + o) - r ln b + (r + o) ln(1 + b), where o is `observed`, b is `dispersion`
    and r = b m, with m the `mean`. The variance is m (1 + 1/b).
    Source: SEAPODYM 4.1.
    """
    size = dispersion * mean
    counting = gammaln(size) + gammaln(observed + 1) - gammaln(size + observed)
    return counting - size * np.log(dispersion) + (size + observed) * np.log1p(dispersion)


def zero_inflated(observed: Quantity, mean: Quantity, dispersion: Quantity, zero_probability: Quantity) -> Quantity:
    """The negative log-likelihood of a patchy catch with extra zeros, as when a fleet seeks another species.

    The `observed` catch is 0 with probability z, the `zero_probability`. Otherwise it is negative binomial with
    `dispersion` b and mean m/(1 - z), where m is `mean`. So a zero has the probability z + (1 - z) (b/(1 + b))^(b m/(1
    - z)) in all.
    Source: Senina et al. (2008), equation 9, with its brackets as in SEAPODYM 4.1.
    """
    fished_share = 1 - zero_probability
    positive_term = negative_binomial(observed, mean / fished_share, dispersion) - np.log(fished_share)
    log_empty = -np.log1p(1 / dispersion) * dispersion * mean / fished_share
    all_zeros = zero_probability + fished_share * np.exp(log_empty)
    zero_term = -where(all_zeros > 0, np.log(all_zeros), log_empty)  # with z = 0 the probability can underflow
    return where(observed > 0, positive_term, zero_term)


def expected_share(count: Quantity, total: Quantity, even_share: Quantity) -> Quantity:
    """A cohort's expected share of a length sample: smooth, and above 0 even where the model has no fish.

    (1 - e) (c + d u)/(C + d) + e u, where c is the cohort's predicted `count` and C the `total`, in fish. u is
    `even_share`: 1/K for each of the K cohorts that can be caught, and 0 for others. e is 1e-6 and d is 1e-9 fish.
    The shares sum to 1.
    """
    share = (count + LEAST_COUNT * even_share) / (total + LEAST_COUNT)
    return (1 - STRAY_SHARE) * share + STRAY_SHARE * even_share


def dirichlet_multinomial(observed: Quantity, expected: Quantity, size: Quantity, concentration: Quantity) -> Quantity:
    """One class's part of the negative log-likelihood of a sample whose fish are not independent.

    lnGamma(x + 1) + lnGamma(b p) - lnGamma(x + b p) + o (lnGamma(n + b) - lnGamma(b) - lnGamma(n + 1)), where o is the
    `observed` share, p the `expected` share, n the sample's `size`, x = n o, and b = n times the `concentration`.
    The last part belongs to the whole sample, and is shared out by o. A class with no fish adds 0.
    Source: Thorson et al. (2017), Fisheries Research 192, 84-93, the linear form.
    """
    count = size * observed
    precision = size * concentration
    weight = where(observed > 0, precision * expected, 1)  # it cancels in an empty class, where p may be 0
    of_class = gammaln(count + 1) + gammaln(weight) - gammaln(count + weight)
    of_sample = gammaln(size + precision) - gammaln(precision) - gammaln(size + 1)
    return of_class + observed * of_sample


def effective_size(size: Quantity, concentration: Quantity) -> Quantity:
    """The number of independent fish whose shares would vary as much as those of a Dirichlet-multinomial sample.

    (1 + t n)/(1 + t), where n is the sample's `size` and t is the `concentration`.
    Source: Thorson et al. (2017), Fisheries Research 192, 84-93, the linear form.
    """
    return (1 + concentration * size) / (1 + concentration)
