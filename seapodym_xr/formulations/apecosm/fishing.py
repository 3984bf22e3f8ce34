"""Laws of fishing, transport and the cost in APECOSM-E.

Unlike its biology, fishing and the cost follow published equations: those of Dueri, Faugeras and Maury (2012), part 2,
Ecological Modelling 245, 55-64.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.formulations.common.population import transported
from seapodym_xr.numerics.compiler.functions import Quantity, mean_survival
from seapodym_xr.observations.comparison import LEAST_PREDICTION


def selectivity(length: Quantity, selectivity_length: Quantity, length_steepness: Quantity) -> Quantity:
    """The share of the fish of each length that a gear can catch, from 0 to 1.

    Sl = 1/(1 + exp(-kl (l - ls))), where l is `length` and ls is `selectivity_length`, both in cm, and kl is
    `length_steepness` in 1/cm.
    Source: Dueri et al. (2012, part 2), equation 3.
    """
    return expit(length_steepness * (length - selectivity_length))


def availability(
    depth_share: Quantity, depth: Quantity, selectivity_depth: Quantity, depth_steepness: Quantity
) -> Quantity:
    """The share of the fish that are shallow enough for a gear to reach, from 0 to 1.

    Sz = sum over layers of psi/(1 + exp(kz (z - zs))), where psi is `depth_share`, z is the layer's `depth` and zs is
    `selectivity_depth`, both in m, and kz is `depth_steepness` in 1/m.
    Source: Dueri et al. (2012, part 2), equation 3, as a mean over depth.
    """
    return (depth_share * expit(depth_steepness * (selectivity_depth - depth))).sum("layer")


def removal_weight(vulnerability: Quantity, availability: Quantity) -> Quantity:
    """How exposed each size class is to a fishery without effort, from 0 to 1.

    `vulnerability`, by length, times `availability`, by depth.
    Source: the selectivity of Dueri et al. (2012), equation 3. That paper removes no given catch.
    """
    return vulnerability * availability


def swept_area(
    catchability: Quantity, efficiency_growth: Quantity, elapsed_months: Quantity, reference_area: Quantity
) -> Quantity:
    """The area that one unit of effort clears of fully vulnerable fish, in km2. It grows as technology improves.

    a = q A exp(ak t/12), where q is `catchability` per unit of effort, A is the `reference_area` in km2 for which q is
    defined, ak is `efficiency_growth` per year and t is `elapsed_months`.
    Source: Dueri et al. (2012, part 2), equation 3, with the reference area added.
    """
    return catchability * reference_area * np.exp(efficiency_growth * elapsed_months / 12)


def fishing_mortality(
    vulnerability: Quantity,
    availability: Quantity,
    swept_area: Quantity,
    gridded_effort: Quantity,
    cell_area: Quantity,
    step_months: Quantity,
) -> Quantity:
    """Mortality from fishing, per month.

    F = sum over fleets of Sl Sz a E/(A dt), where Sl is `vulnerability`, Sz is `availability`, a is `swept_area` in km2
    per unit of effort, E is `gridded_effort`, A is `cell_area` in km2 and dt is `step_months`.
    Source: Dueri et al. (2012, part 2), equation 3.
    """
    return (vulnerability * (availability * swept_area * gridded_effort / (cell_area * step_months))).sum("fishery")


def fished_density(start_density: Quantity, fishing_mortality: Quantity, step_months: Quantity) -> Quantity:
    """Fish per km2 as a mean over the step, while fishing thins them out.

    N (1 - exp(-F dt))/(F dt), where N is `start_density` per km2, F is `fishing_mortality` per month and dt is
    `step_months`.
    Source: derived from the fishing term of Dueri et al. (2012, part 2), equation 1.
    """
    return start_density * mean_survival(fishing_mortality * step_months)


def mean_density(fished_density: Quantity, availability: Quantity) -> Quantity:
    """The fish per km2 within reach of each fleet's gear, as a mean over the step.

    `fished_density`, per km2, times the fleet's `availability`.
    Source: derived from Dueri et al. (2012, part 2), equations 2 and 3.
    """
    return fished_density * availability


def fishing_deaths(fished_density: Quantity, fishing_mortality: Quantity, step_months: Quantity) -> Quantity:
    """The fish per km2 that are caught in one step.

    The sum over size classes of F N dt, where F is `fishing_mortality` per month, N is `fished_density` per km2 and dt
    is `step_months`.
    Source: Dueri et al. (2012, part 2), equation 2, in numbers of fish.
    """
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
    """Fish per km2 after the step's fishing and movement, and before growth and natural deaths.

    Fishing leaves N = N0 exp(-F dt), where N0 is `start_density`, F is `fishing_mortality` per month and dt is
    `step_months`. Then `transport` solves dN/dt = div(d grad N - v N) for the step, on cells of `cell_area` km2, where
    d is `diffusivity` in m2/s and v is (`velocity_x`, `velocity_y`) in m/s.
    Source: Dueri et al. (2012, part 2), equation 1, with its terms taken in turn.
    """
    escaped = start_density * np.exp(-fishing_mortality * step_months)
    return transported(transport, escaped, diffusivity, velocity_x, velocity_y, 0, cell_area, step_months)[0]


def catch_misfit(observed: Quantity, predicted: Quantity, catch_dispersion: Quantity) -> Quantity:
    """What one record's catch adds to the negative log-likelihood, with log-normal errors.

    (ln p - ln o)^2/(2 sC^2), where p is the `predicted` catch and o the `observed`, in tonnes or fish, and sC is
    `catch_dispersion`. Both catches gain 1e-9, so that a zero has a finite cost.
    Source: Dueri et al. (2012, part 2), equation 5.
    """
    log_ratio = np.log((predicted + LEAST_PREDICTION) / (observed + LEAST_PREDICTION))
    return log_ratio**2 / (2 * catch_dispersion**2)


LAWS = (
    selectivity,
    availability,
    removal_weight,
    swept_area,
    fishing_mortality,
    fished_density,
    mean_density,
    fishing_deaths,
    density,
    catch_misfit,
)
