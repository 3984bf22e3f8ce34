"""Laws of fishing and of the cost, for seapodym2, apecosm and users' own formulations.

Catch is in each fishery's units: tonnes or fish.
"""

import numpy as np

from seapodym_xr.formulations.corners import INDEX_WIDTH, rounded_ramp
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.observations import likelihoods
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.fisheries.scatter import LENGTH_VARIANCE
from seapodym_xr.observations.selectivity import catch_per_fish, selectivity


def vulnerability(selectivity: Quantity, is_target: Quantity) -> Quantity:
    """How exposed each cohort is to a fishery's gear, from 0 to 1.

    S is `selectivity` for the young and adults of the fishery's species (`is_target`), and 0 for other cohorts.
    Source: Senina et al. (2008), equations A.16 and A.17.
    """
    return selectivity * is_target


def swept_area(
    catchability: Quantity,
    catchability_trend: Quantity,
    elapsed_months: Quantity,
    reference_area: Quantity,
    rounded_corners: Quantity = False,
) -> Quantity:
    """The area that one unit of effort clears of fully vulnerable fish, in km2.

    a = max(q (1 + dq t), 0) A, where q is `catchability` per unit of effort, dq is `catchability_trend` per month and t
    is `elapsed_months`. A is `reference_area` in km2, for which q is defined, so catch does not depend on the grid.
    With `rounded_corners`, the maximum is rounded where 1 + dq t is within 0.01 of 0.
    Source: reconstructed from the SEAPODYM 2.0 manual, section 1.6, with the trend of SEAPODYM 4.1.
    """
    factor = 1 + catchability_trend * elapsed_months
    rounded = catchability * rounded_ramp(factor, INDEX_WIDTH)
    return where(rounded_corners, rounded, np.maximum(catchability * factor, 0)) * reference_area


def fishing_mortality(
    vulnerability: Quantity, swept_area: Quantity, gridded_effort: Quantity, cell_area: Quantity, step_months: Quantity
) -> Quantity:
    """Mortality from fishing, per month.

    F = sum over fisheries of S a E/(A dt), where S is `vulnerability`, a is `swept_area` in km2 per unit of effort, E
    is `gridded_effort`, the effort in the cell and step, A is `cell_area` in km2 and dt is `step_months`.
    Source: SEAPODYM 2.0 manual, equation 1.24, with catchability corrected to the area of the cell.
    """
    return (vulnerability * (swept_area * gridded_effort / (cell_area * step_months))).sum("fishery")


def predicted_catch(
    vulnerability: Quantity,
    catch_per_fish: Quantity,
    mean_density: Quantity,
    swept_area: Quantity,
    gridded_effort: Quantity,
) -> Quantity:
    """Each fishery's catch in a cell and step, in tonnes or fish.

    C = a E (sum over cohorts of S W N), where a is `swept_area` in km2 per unit of effort, E is `gridded_effort`, S is
    `vulnerability`, W is `catch_per_fish` and N is `mean_density` per km2.
    Source: Senina et al. (2008), section 4.2, with N taken as the mean during the step.
    """
    return swept_area * gridded_effort * (mean_density * (vulnerability * catch_per_fish)).sum("cohort")


def catch_at_age(vulnerability: Quantity, swept_area: Quantity, exposed_fish: Quantity) -> Quantity:
    """The number of fish of each cohort that one record's effort catches.

    C = S a X, where S is `vulnerability` and a is `swept_area` in km2 per unit of effort. X is `exposed_fish`: effort
    times fish per km2, summed over the record's cells.
    Source: Senina et al. (2008), section 4.2.
    """
    return vulnerability * swept_area * exposed_fish


def catch_misfit(
    observed: Quantity,
    predicted: Quantity,
    effort: Quantity,
    likelihood: str,
    compares_cpue: bool,
    catch_dispersion: Quantity,
    zero_catch_probability: Quantity,
) -> Quantity:
    """What one record's catch adds to the negative log-likelihood.

    o is the `observed` catch and p the `predicted`, in tonnes or fish, each over `effort` if the fishery
    `compares_cpue`. With b for `catch_dispersion`, the fishery's `likelihood` chooses the term:

    - "concentrated": (o - p)^2, whose sum over the records goes to the law concentrated_misfit.
    - "normal": o is normal about p, with standard deviation b.
    - "log_normal": ln(1 + o) is normal about ln(1 + p), with standard deviation b.
    - "poisson" and "truncated_poisson": o is Poisson with rate p, with or without zeros. Records with o under 1
      are left out of the truncated form.
    - "negative_binomial": o has mean p and variance p (1 + 1/b).
    - "zero_inflated": the same, with extra zeros at `zero_catch_probability`.

    Source: Senina et al. (2008), equations 8 and 9, for "poisson" and "zero_inflated". The rest are standard forms.
    """
    divisor = effort if compares_cpue else 1
    observed = observed / divisor
    predicted = predicted / divisor + LEAST_PREDICTION
    match likelihood:
        case "concentrated":
            return (observed - predicted) ** 2
        case "normal":
            return likelihoods.normal(observed, predicted, catch_dispersion)
        case "log_normal":
            return likelihoods.normal(np.log1p(observed), np.log1p(predicted), catch_dispersion)
        case "poisson":
            return likelihoods.poisson(observed, predicted)
        case "truncated_poisson":
            return likelihoods.truncated_poisson(observed, predicted)
        case "negative_binomial":
            return likelihoods.negative_binomial(observed, predicted, catch_dispersion)
        case "zero_inflated":
            return likelihoods.zero_inflated(observed, predicted, catch_dispersion, zero_catch_probability)


def concentrated_misfit(squared_error: Quantity, record_count: Quantity) -> Quantity:
    """What all of a fishery's catches add to the negative log-likelihood, if their variance is not known.

    (n/2) ln(S/n), where n is `record_count` and S is `squared_error`, summed over those records.
    Source: the normal likelihood at the variance that fits best, S/n, without its constants.
    """
    return record_count / 2 * np.log(squared_error / record_count + 1e-12)


def length_misfit(
    observed: Quantity,
    predicted_count: Quantity,
    predicted_total: Quantity,
    length_weight: float,
    length_likelihood: str = "normal",
    sample_size: Quantity = None,
    even_share: Quantity = None,
    length_concentration: Quantity = None,
    length_deviation: Quantity = None,
) -> Quantity:
    """What one cohort of one length sample adds to the negative log-likelihood.

    o is the cohort's `observed` share of the sample, and p = `predicted_count`/`predicted_total`, both in fish.
    `even_share` is 1/K for each of the K cohorts that can be caught, and 0 for others. The term is `length_weight`
    times that of the fishery's `length_likelihood`:

    - "dirichlet_multinomial": the n fish of the sample (`sample_size`) are multinomial, with shares that are Dirichlet
      with parameters t n p, where t is `length_concentration`. They count as (1 + t n)/(1 + t) independent fish. A
      millionth of p is spread evenly, so that a fish where the model has none has a finite cost.
    - "normal": (p - o)^2/(2 s^2) + ln s for the cohorts that can be caught, where s is `length_deviation`. A fishery
      without that parameter has (p - o)^2/(2 v), with the variance v = 1.5. p is 0 if no catch is predicted.

    Source: Thorson et al. (2017), the linear form; and Senina et al. (2008), equation 10. The weight is added.
    """
    if length_likelihood == "dirichlet_multinomial":
        expected = likelihoods.expected_share(predicted_count, predicted_total, even_share)
        return length_weight * likelihoods.dirichlet_multinomial(observed, expected, sample_size, length_concentration)
    share = where(predicted_total > 0, predicted_count / predicted_total, 0)
    if length_deviation is None:
        return length_weight * (share - observed) ** 2 / (2 * LENGTH_VARIANCE)
    return length_weight * where(even_share > 0, likelihoods.normal(observed, share, length_deviation), 0)


LAWS = (
    selectivity,
    vulnerability,
    catch_per_fish,
    swept_area,
    fishing_mortality,
    predicted_catch,
    catch_at_age,
    catch_misfit,
    concentrated_misfit,
    length_misfit,
)
