"""Laws of fishing and of the cost. Catch is in each fishery's units: tonnes or fish."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.observations import likelihoods
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.selectivity import catch_per_fish, selectivity

LENGTH_VARIANCE = 1.5


def vulnerability(selectivity: Quantity, is_target: Quantity) -> Quantity:
    """s: selectivity for the young and adults of the fishery's species, and 0 for other cohorts (S08 A.17)."""
    return selectivity * is_target


def swept_area(
    catchability: Quantity, catchability_trend: Quantity, elapsed_months: Quantity, reference_area: Quantity
) -> Quantity:
    """km2 per unit of effort: max(q (1 + dq t), 0) times the area for which q is defined."""
    return np.maximum(catchability * (1 + catchability_trend * elapsed_months), 0) * reference_area


def fishing_mortality(
    vulnerability: Quantity, swept_area: Quantity, gridded_effort: Quantity, cell_area: Quantity, step_months: Quantity
) -> Quantity:
    """F = sum of s q E, per month, with q corrected to the area of the cell (M2 1.24)."""
    return (vulnerability * (swept_area * gridded_effort / (cell_area * step_months))).sum("fishery")


def predicted_catch(
    vulnerability: Quantity,
    catch_per_fish: Quantity,
    mean_density: Quantity,
    swept_area: Quantity,
    gridded_effort: Quantity,
) -> Quantity:
    """The catch in a cell and step: q E times the sum of s w N (S08 4.2), with N the mean during the step."""
    return swept_area * gridded_effort * (mean_density * (vulnerability * catch_per_fish)).sum("cohort")


def catch_at_age(vulnerability: Quantity, swept_area: Quantity, exposed_fish: Quantity) -> Quantity:
    """A record's catch in numbers, from the sum of E N over its cells."""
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
    """The term of one record's catch, or of its catch per effort. If concentrated, it is the squared error."""
    per = effort if compares_cpue else 1
    observed, predicted = observed / per, predicted / per + LEAST_PREDICTION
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
    """(n/2) ln(S/n): the normal likelihood of n records with squared errors S, at its best variance."""
    return record_count / 2 * np.log(squared_error / record_count + 1e-12)


def length_misfit(
    observed: Quantity, predicted_count: Quantity, predicted_total: Quantity, length_weight: float
) -> Quantity:
    """weight (Q_pred - Q_obs)^2/(2 x 1.5), for one cohort's share of one sample (S08 10)."""
    share = where(predicted_total > 0, predicted_count / predicted_total, 0)
    return length_weight * (share - observed) ** 2 / (2 * LENGTH_VARIANCE)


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
