"""Laws of a larval survey: what it can see, and what each observation adds to the cost."""

from typing import Literal, get_args

import numpy as np
from scipy.special import expit

from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.observations import likelihoods

Likelihood = Literal["normal", "poisson", "truncated_poisson", "zero_inflated", "zero_inflated_poisson"]
LIKELIHOODS: tuple[Likelihood, ...] = get_args(Likelihood)  # in the order of a parfile's larvae_likelihood_type
NORMAL_WEIGHT = 1000  # of a density other than 0, in SEAPODYM 5
UNKNOWN_DEPTH = 1000  # m


def larval_availability(
    larval_depth_slope: Quantity, larval_depth_midpoint: Quantity, cell_area: Quantity, euphotic_depth: Quantity = None
) -> Quantity:
    """The share of the larvae that a net near the surface can reach, from 0 to 1.

    1/(1 + exp(k (Z - Z0)/1000)), where k is `larval_depth_slope` per km and Z0 is `larval_depth_midpoint` in m. Z is
    `euphotic_depth` in m, or 1000 if the forcing has none. `cell_area` only makes that constant a map.
    Source: SEAPODYM 5.
    """
    depth = UNKNOWN_DEPTH if euphotic_depth is None else euphotic_depth
    return expit(larval_depth_slope * (larval_depth_midpoint - depth) / 1000) * (cell_area > 0)


def larval_misfit(
    observed: Quantity,
    predicted: Quantity,
    larval_likelihood: Likelihood,
    larval_deviation: Quantity,
    larval_dispersion: Quantity,
    larval_zero_probability: Quantity,
    improper_larval_terms: bool,
) -> Quantity:
    """What an observed amount of larvae other than 0 adds to the negative log-likelihood.

    With o for `observed`, p for `predicted`, s for `larval_deviation`, b for `larval_dispersion` and z for
    `larval_zero_probability`, `larval_likelihood` chooses the term.

    - Normal: (o - p)^2/(2 s^2) + ln s, or with `improper_larval_terms` 1000 (o - p)^2/(2 s^2).
    - Poisson: that of a count o with mean p.
    - Truncated Poisson: that of a count o + 1 with rate p + 1, which is never 0.
    - Zero-inflated: the negative binomial's with mean p/(1 - z) and shape b, less ln(1 - z).
    - Zero-inflated Poisson: the Poisson's, less ln(1 - z).

    Source: SEAPODYM 5.
    """
    present = 1 - larval_zero_probability
    match larval_likelihood:
        case "normal" if improper_larval_terms:
            return NORMAL_WEIGHT * (observed - predicted) ** 2 / (2 * larval_deviation**2)
        case "normal":
            return likelihoods.normal(observed, predicted, larval_deviation)
        case "poisson":
            return likelihoods.poisson(observed, predicted)
        case "truncated_poisson":
            return likelihoods.truncated_poisson(observed + 1, predicted + 1)
        case "zero_inflated":
            return likelihoods.negative_binomial(observed, predicted / present, larval_dispersion) - np.log(present)
        case "zero_inflated_poisson":
            return likelihoods.poisson(observed, predicted) - np.log(present)


def larval_zero_misfit(
    predicted: Quantity,
    larval_likelihood: Likelihood,
    larval_deviation: Quantity,
    larval_dispersion: Quantity,
    larval_zero_probability: Quantity,
    lowest_count: float,
    improper_larval_terms: bool,
) -> Quantity:
    """What a sample without larvae adds to the negative log-likelihood, before its weight.

    With p for `predicted`, s for `larval_deviation`, b for `larval_dispersion` and z for `larval_zero_probability`,
    `larval_likelihood` chooses the term. With `improper_larval_terms`, it is the one in brackets.

    - Normal: p^2/(2 s^2) + ln s (without ln s).
    - Poisson: p (the normal's, with ln(2 pi)/2).
    - Truncated Poisson: that of a count of 1 with rate p + 1 (a count of `lowest_count`).
    - Zero-inflated: -ln(z + (1 - z) (b/(1 + b))^(b p/(1 - z))).
    - Zero-inflated Poisson: -ln(z + (1 - z) exp(-p)).

    Source: SEAPODYM 5.
    """
    match larval_likelihood:
        case "normal" if improper_larval_terms:
            return predicted**2 / (2 * larval_deviation**2)
        case "normal":
            return likelihoods.normal(0, predicted, larval_deviation)
        case "poisson" if improper_larval_terms:
            return likelihoods.normal(0, predicted, larval_deviation) + np.log(2 * np.pi) / 2
        case "poisson":
            return predicted
        case "truncated_poisson":
            return likelihoods.truncated_poisson(lowest_count if improper_larval_terms else 1, predicted + 1)
        case "zero_inflated":
            return likelihoods.zero_inflated(0 * predicted, predicted, larval_dispersion, larval_zero_probability)
        case "zero_inflated_poisson":
            chance = larval_zero_probability + (1 - larval_zero_probability) * np.exp(-predicted)
            return where(chance > 1e-300, -np.log(chance), predicted)


def larval_distance_misfit(
    predicted: Quantity, class_lower: Quantity, class_upper: Quantity, larval_deviation: Quantity
) -> Quantity:
    """What an observed class adds to the cost under the normal likelihood.

    d^2/(2 s^2), where s is `larval_deviation`, and d is the distance from `predicted` to the span from `class_lower`
    to `class_upper`.
    Source: SEAPODYM 5.
    """
    distance = np.maximum(class_lower - predicted, 0) + np.maximum(predicted - class_upper, 0)
    return distance**2 / (2 * larval_deviation**2)


MISFITS = by_name(larval_misfit, larval_zero_misfit, larval_distance_misfit)
DEPTH_LAWS = by_name(larval_availability)
