"""The laws of one forage group. Times are in days, and amounts in g/m2.

Its cohorts are classes of production that is not yet recruited, each one step wide, and last the biomass.
`class_number` counts them from 0, and `is_biomass` marks the last.

The model is that of Lehodey, Murtugudde and Senina (2010), Progress in Oceanography 84, 69-84. The equations are taken
from the code and manuals of SEAPODYM and SeapoPym, and have not been checked against that paper.
"""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, mean_survival, where
from seapodym_xr.numerics.compiler.laws import by_name


def felt_temperature(temperature: Quantity, daylight: Quantity, is_transformed: Quantity) -> Quantity:
    """The temperature that sets the group's pace of life, in degrees C, as a mean over day and night.

    T' = L Td + (1 - L) Tn, where L is `daylight`, the lit share of 24 hours. Td and Tn are the `temperature` of its
    layers by day and by night, each raised to 0 if below it and then, if `is_transformed`, replaced by T/(1 + T/273).
    Source: SeapoPym, and SEAPODYM 4.1 for the form without the transform.
    """
    warmth = np.maximum(temperature, 0)
    return _round_the_clock(where(is_transformed, warmth / (1 + warmth / 273), warmth), daylight)


def _round_the_clock(field: Quantity, daylight: Quantity) -> Quantity:
    """The mean over 24 hours of a field whose first layer is the group's by day, and whose second is by night."""
    return daylight * field.isel(layer=0) + (1 - daylight) * field.isel(layer=1)


def age_at_recruitment(
    felt_temperature: Quantity, recruitment_age: Quantity, recruitment_warming: Quantity
) -> Quantity:
    """The age at which production joins the forage biomass, in days. It comes sooner in warm water.

    tr = tr0 exp(-gr T'), where tr0 is `recruitment_age` in days, gr is `recruitment_warming` per degree and T' is
    `felt_temperature` in degrees C.
    Source: SeapoPym, after Lehodey, Murtugudde and Senina (2010).
    """
    return recruitment_age * np.exp(-recruitment_warming * felt_temperature)


def mortality(felt_temperature: Quantity, life_span: Quantity, mortality_warming: Quantity) -> Quantity:
    """The mortality of the forage biomass, per day. It is higher in warm water.

    lambda = exp(gm T')/tm0, where tm0 is `life_span` in days, gm is `mortality_warming` per degree and T' is
    `felt_temperature` in degrees C.
    Source: SeapoPym, after Lehodey, Murtugudde and Senina (2010).
    """
    return np.exp(mortality_warming * felt_temperature) / life_span


def source(
    primary_production: Quantity, energy_transfer: Quantity, share: Quantity, carbon_to_wet_weight: Quantity
) -> Quantity:
    """The new production that the group gets from phytoplankton, in g/m2 a day.

    S = cw E En PP, where PP is `primary_production` in mmol C/m2/day, cw is `carbon_to_wet_weight` in g/mmol, E is
    `energy_transfer` and En is the group's `share` of it.
    Source: SeapoPym, after Lehodey, Murtugudde and Senina (2010).
    """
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
    """Each class after drifting for one step, in g/m2.

    `transport` solves dN/dt = div(D grad N - U N) for `step_days`, from N = `start_density`, on cells of `cell_area`
    km2. D is `diffusivity` in m2/s. U is (`eastward_current`, `northward_current`) in m/s, averaged over the group's
    layers by day and by night, with `daylight` as the day's weight.
    Source: SeapoPym-JAX, after Lehodey, Murtugudde and Senina (2010).
    """
    seconds = step_days * SECONDS_PER_DAY
    eastward = _round_the_clock(eastward_current, daylight) * (seconds / 1e3)  # km per step
    northward = _round_the_clock(northward_current, daylight) * (seconds / 1e3)
    diffusion = diffusivity * (seconds / 1e6)  # km2 per step
    return transport(start_density * cell_area, diffusion, diffusion, eastward, northward, 0)[0] / cell_area


def production(
    drifted: Quantity, source: Quantity, class_number: Quantity, is_biomass: Quantity, step_days: Quantity
) -> Quantity:
    """The production in each class that is not yet recruited, in g/m2.

    P is `drifted`, and 0 for the biomass (`is_biomass`). The first class, whose `class_number` is 0, gains S dt, where
    S is `source` in g/m2 a day and dt is `step_days`.
    Source: SeapoPym, after Lehodey, Murtugudde and Senina (2010).
    """
    return drifted * (1 - is_biomass) + (class_number < 1) * source * step_days


def recruited_share(age_at_recruitment: Quantity, class_number: Quantity, step_days: Quantity) -> Quantity:
    """The share of a class that is old enough to be recruited by the end of the step, from 0 to 1.

    clip(k + 1 - tr/dt, 0, 1), where k is `class_number`, tr is `age_at_recruitment` in days and dt is `step_days`.
    Source: derived from SeapoPym, which recruits whole classes, by spreading ages evenly within a class.
    """
    return np.clip(class_number + 1 - age_at_recruitment / step_days, 0, 1)


def recruits(production: Quantity, recruited_share: Quantity, mortality: Quantity, step_days: Quantity) -> Quantity:
    """The production that joins the biomass during the step and lives to its end, in g/m2.

    (sum over classes of P r) (1 - exp(-lambda dt))/(lambda dt), where P is `production` in g/m2, r is
    `recruited_share`, lambda is `mortality` per day and dt is `step_days`.
    Source: derived from SeapoPym's biomass equation, solved exactly for steady recruitment during the step.
    """
    return (production * recruited_share).sum("cohort") * mean_survival(mortality * step_days)


def remaining(
    drifted: Quantity,
    production: Quantity,
    recruited_share: Quantity,
    mortality: Quantity,
    is_biomass: Quantity,
    step_days: Quantity,
) -> Quantity:
    """What is left in each class at the end of the step, before recruits are added, in g/m2.

    Production does not die, and keeps P (1 - r), where P is `production` and r is `recruited_share`. The biomass
    (`is_biomass`) keeps B exp(-lambda dt), where B is `drifted`, lambda is `mortality` per day and dt is `step_days`.
    Source: derived from SeapoPym's biomass equation, solved exactly over the step.
    """
    return where(is_biomass, drifted * np.exp(-mortality * step_days), production * (1 - recruited_share))


def steady_state(
    source: Quantity,
    mortality: Quantity,
    age_at_recruitment: Quantity,
    class_number: Quantity,
    is_biomass: Quantity,
    step_days: Quantity,
) -> Quantity:
    """What each class would hold in still and unchanging water, in g/m2.

    The biomass (`is_biomass`) is S/lambda, where S is `source` in g/m2 a day and lambda is `mortality` per day. A class
    of production holds S dt clip(tr/dt - k + 1, 0, 1), where k is `class_number`, tr is `age_at_recruitment` in days
    and dt is `step_days`. Class 0 is empty between steps.
    Source: derived from SeapoPym's equations, at equilibrium.
    """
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
