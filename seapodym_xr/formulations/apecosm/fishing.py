"""Laws of fishing, transport and the cost. Those of fishing and the cost are D12's own."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.formulations.common.population import transported
from seapodym_xr.numerics.compiler.functions import Quantity, mean_survival
from seapodym_xr.observations.comparison import LEAST_PREDICTION


def selectivity(length: Quantity, selectivity_length: Quantity, length_steepness: Quantity) -> Quantity:
    """Sl = 1/(1 + exp(-kl (l - ls))) (D12 3)."""
    return expit(length_steepness * (length - selectivity_length))


def availability(
    depth_share: Quantity, depth: Quantity, selectivity_depth: Quantity, depth_steepness: Quantity
) -> Quantity:
    """The mean over the fish's depths of Sz = 1/(1 + exp(kz (z - zs))) (D12 3)."""
    return (depth_share * expit(depth_steepness * (selectivity_depth - depth))).sum("layer")


def swept_area(
    catchability: Quantity, efficiency_growth: Quantity, elapsed_months: Quantity, reference_area: Quantity
) -> Quantity:
    """km2 per unit of effort: q exp(ak t) (D12 3), times the area for which q is defined."""
    return catchability * reference_area * np.exp(efficiency_growth * elapsed_months / 12)


def fishing_mortality(
    vulnerability: Quantity,
    availability: Quantity,
    swept_area: Quantity,
    gridded_effort: Quantity,
    cell_area: Quantity,
    step_months: Quantity,
) -> Quantity:
    """F = the sum of e q exp(ak t) Sl Sz, per month (D12 3)."""
    return (vulnerability * (availability * swept_area * gridded_effort / (cell_area * step_months))).sum("fishery")


def fished_density(start_density: Quantity, fishing_mortality: Quantity, step_months: Quantity) -> Quantity:
    """The mean of N while it is fished: N (1 - exp(-F dt))/(F dt)."""
    return start_density * mean_survival(fishing_mortality * step_months)


def mean_density(fished_density: Quantity, availability: Quantity) -> Quantity:
    """By fishery: the part of that within the gear's reach."""
    return fished_density * availability


def fishing_deaths(fished_density: Quantity, fishing_mortality: Quantity, step_months: Quantity) -> Quantity:
    """Fish per km2 in one step."""
    return (fished_density * fishing_mortality * step_months).sum("cohort")


def density(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    fishing_mortality: Quantity,
    diffusivity: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    cell_area: Quantity,
    step_months: Quantity,
) -> Quantity:
    """N after fishing and a step of dN/dt = div(d grad N - v N) (D12 1), and before growth and natural deaths."""
    escaped = start_density * np.exp(-fishing_mortality * step_months)
    return transported(transport, escaped, diffusivity, velocity_x, velocity_y, 0, cell_area, step_months)[0]


def catch_misfit(observed: Quantity, predicted: Quantity, catch_dispersion: Quantity) -> Quantity:
    """(ln C - ln Cobs)^2/(2 sC^2) (D12 5)."""
    return np.log((predicted + LEAST_PREDICTION) / (observed + LEAST_PREDICTION)) ** 2 / (2 * catch_dispersion**2)


LAWS = (
    selectivity,
    availability,
    swept_area,
    fishing_mortality,
    fished_density,
    mean_density,
    fishing_deaths,
    density,
    catch_misfit,
)
