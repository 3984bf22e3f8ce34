"""The laws of one forage group. Times are in days, and amounts in g/m2.

Its cohorts are classes of production that is not yet recruited, each one step wide, and last the biomass.
"""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, mean_survival, where
from seapodym_xr.numerics.compiler.laws import by_name


def felt_temperature(temperature: Quantity, daylight: Quantity, is_transformed: Quantity) -> Quantity:
    """T' = T/(1 + T/273), or else T, floored at 0, and averaged over the layers of the day and the night."""
    warmth = np.maximum(temperature, 0)
    return _round_the_clock(where(is_transformed, warmth / (1 + warmth / 273), warmth), daylight)


def _round_the_clock(field: Quantity, daylight: Quantity) -> Quantity:
    return daylight * field.isel(layer=0) + (1 - daylight) * field.isel(layer=1)


def age_at_recruitment(
    felt_temperature: Quantity, recruitment_age: Quantity, recruitment_warming: Quantity
) -> Quantity:
    """tr = tr0 exp(-gr T')."""
    return recruitment_age * np.exp(-recruitment_warming * felt_temperature)


def mortality(felt_temperature: Quantity, life_span: Quantity, mortality_warming: Quantity) -> Quantity:
    """lambda = exp(gm T')/tm0, per day."""
    return np.exp(mortality_warming * felt_temperature) / life_span


def source(
    primary_production: Quantity, energy_transfer: Quantity, share: Quantity, carbon_to_wet_weight: Quantity
) -> Quantity:
    """cw E En PP, per day."""
    return carbon_to_wet_weight * energy_transfer * share * primary_production


def drifted(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    eastward_current: Quantity,
    northward_current: Quantity,
    daylight: Quantity,
    diffusivity: Quantity,
    cell_area: Quantity,
    step_days: Quantity,
) -> Quantity:
    """After one step of dN/dt = div(D grad N - U N), where U is the mean current of the day and the night."""
    seconds = step_days * SECONDS_PER_DAY
    east, north = (
        _round_the_clock(current, daylight) * (seconds / 1e3) for current in (eastward_current, northward_current)
    )
    spread = diffusivity * (seconds / 1e6)
    return transport(start_density * cell_area, spread, spread, east, north, 0)[0] / cell_area


def production(
    drifted: Quantity, source: Quantity, class_number: Quantity, is_biomass: Quantity, step_days: Quantity
) -> Quantity:
    """P by class, with this step's source in the first."""
    return drifted * (1 - is_biomass) + (class_number < 1) * source * step_days


def recruited_share(age_at_recruitment: Quantity, class_number: Quantity, step_days: Quantity) -> Quantity:
    """The part of a class that is older than tr at the end of the step."""
    return np.clip(class_number + 1 - age_at_recruitment / step_days, 0, 1)


def recruits(production: Quantity, recruited_share: Quantity, mortality: Quantity, step_days: Quantity) -> Quantity:
    """Rec (1 - exp(-lambda dt))/lambda: those that join the biomass during the step, and live to its end."""
    return (production * recruited_share).sum("cohort") * mean_survival(mortality * step_days)


def remaining(
    drifted: Quantity,
    production: Quantity,
    recruited_share: Quantity,
    mortality: Quantity,
    is_biomass: Quantity,
    step_days: Quantity,
) -> Quantity:
    """Production that is still too young, which does not die, and B exp(-lambda dt)."""
    return where(is_biomass, drifted * np.exp(-mortality * step_days), production * (1 - recruited_share))


def steady_state(
    source: Quantity,
    mortality: Quantity,
    age_at_recruitment: Quantity,
    class_number: Quantity,
    is_biomass: Quantity,
    step_days: Quantity,
) -> Quantity:
    """In still and unchanging water: B = source/lambda, and production of every age below tr."""
    waiting = np.clip(age_at_recruitment / step_days - class_number + 1, 0, 1) * (class_number >= 1)
    return source * where(is_biomass, 1 / mortality, waiting * step_days)


LAWS = by_name(
    felt_temperature,
    age_at_recruitment,
    mortality,
    source,
    drifted,
    production,
    recruited_share,
    recruits,
    remaining,
    steady_state,
)
