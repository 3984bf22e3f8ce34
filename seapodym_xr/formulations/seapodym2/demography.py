"""Laws of death and birth in SEAPODYM 2.0.

Ages are in months of 30 days, rates are per month, and densities are in fish per km2. `is_swimmer` marks the young and
adult fish: those past the juvenile stage.
"""

import numpy as np
from scipy.special import expit

from seapodym_xr.formulations.seapodym2.habitats import TINY
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.time import DAYS_PER_MONTH


def mean_mortality(
    age: Quantity,
    predation_mortality: Quantity,
    predation_decline: Quantity,
    senescence_mortality: Quantity,
    senescence_slope: Quantity,
    senescence_age: Quantity,
) -> Quantity:
    """Natural mortality per month in average conditions: predation on the young, and senescence in the old.

    m = mp exp(-bp a) + ms/(1 + exp(bs (a - A))), where a is `age` and A is `senescence_age`, in months. mp is
    `predation_mortality`, bp is `predation_decline`, ms is `senescence_mortality` and bs is `senescence_slope`, which
    is negative, all per month.
    Source: SEAPODYM 2.0 manual, equations 1.18 to 1.20.
    """
    predation = predation_mortality * np.exp(-predation_decline * age)
    senescence = senescence_mortality * expit(-senescence_slope * (age - senescence_age))
    return predation + senescence


def forage_demand(
    start_density: Quantity,
    search_time: Quantity,
    weight: Quantity,
    daily_ration: Quantity,
    other_predators: Quantity,
    is_swimmer: Quantity,
) -> Quantity:
    """What all predators need from each forage group, in g/m2 a month.

    psi times the sum of 30 r w N theta/1000 over the young and adults (`is_swimmer`) of all species, where r is
    `daily_ration` per day, w is `weight` in kg, N is `start_density` per km2 and theta is `search_time`. psi is
    `other_predators`, which scales the demand up for predators that are not modelled.
    Source: reconstructed from Senina et al. (2008), section A.1.5, which gives the demand of one cohort.
    """
    ration = other_predators * daily_ration * DAYS_PER_MONTH * weight / 1000 * is_swimmer
    return (start_density * ration * search_time).sum("cohort")


def food_deficit(
    accessible_forage: Quantity,
    forage_demand: Quantity,
    forage_accessibility: Quantity,
    food_deficit_sharpness: Quantity,
) -> Quantity:
    """How short of food a cohort is, from 0 (plenty) to 1 (starving).

    d = 1/(1 + (available/required)^nu), where nu is `food_deficit_sharpness` and available is `accessible_forage` in
    g/m2. required is a month's `forage_demand` in g/m2, summed over groups with `forage_accessibility` as weights.
    Source: Senina et al. (2008), equation A.8, with the weighting by accessibility reconstructed.
    """
    available = accessible_forage + TINY**2
    required = (forage_accessibility * forage_demand).sum("forage") + TINY**2
    return expit(food_deficit_sharpness * np.log(required / available))


def starvation_factor(
    food_deficit: Quantity, mortality_range: Quantity, starvation_penalty: Quantity, starvation_symmetric: Quantity
) -> Quantity:
    """The factor by which hunger multiplies the mortality of young and adult fish.

    With d for `food_deficit`, it is 1 + exp(2 d - 1) if `starvation_penalty` is on, or d + eps if
    `starvation_symmetric` is on, where eps is `mortality_range`. With neither it is 1.
    Source: SEAPODYM 2.0 manual, equation 1.28 for the penalty, and equation 1.21 with I = 1 - d for the other.
    """
    symmetric = where(starvation_symmetric, food_deficit + mortality_range, 1)
    return where(starvation_penalty, 1 + np.exp(2 * food_deficit - 1), symmetric)


def natural_mortality(
    mean_mortality: Quantity,
    spawning_habitat: Quantity,
    juvenile_habitat: Quantity,
    starvation_factor: Quantity,
    mortality_range: Quantity,
    is_larva: Quantity,
    is_swimmer: Quantity,
) -> Quantity:
    """Natural mortality per month: raised by poor habitat early in life, and by hunger later.

    M = m (1 - I + eps), where m is `mean_mortality` per month and eps is `mortality_range`. I is `spawning_habitat` for
    larvae (`is_larva`) and `juvenile_habitat` for juveniles. For young and adult fish (`is_swimmer`), M is m times
    `starvation_factor`.
    Source: SEAPODYM 2.0 manual, equations 1.26 to 1.28.
    """
    habitat = where(is_larva, spawning_habitat, juvenile_habitat)
    habitat_factor = 1 - habitat + mortality_range
    return mean_mortality * where(is_swimmer, starvation_factor, habitat_factor)


def births(
    spawners: Quantity,
    spawning_habitat: Quantity,
    recruitment_rate: Quantity,
    recruitment_scale: Quantity,
    recruitment_saturation: Quantity,
    step_months: Quantity,
) -> Quantity:
    """Larvae per km2 born in one step: more in good spawning habitat, and levelling off as spawners crowd.

    R dt N/(1 + b N) Hs (Beverton-Holt), where N is `spawners` per km2, b is `recruitment_saturation` in km2, Hs is
    `spawning_habitat` and dt is `step_months`. R is `recruitment_rate` times `recruitment_scale`, in larvae per spawner
    and month.
    Source: SEAPODYM 2.0 manual, equation 1.5.
    """
    rate = recruitment_scale * recruitment_rate * step_months
    return rate * spawners / (1 + recruitment_saturation * spawners) * spawning_habitat


def spin_up_births(
    spawning_thermal_index: Quantity, recruitment_rate: Quantity, recruitment_scale: Quantity, step_months: Quantity
) -> Quantity:
    """Larvae per km2 born in one step of the spin-up. They need only the right temperature, and no spawners.

    R dt Phi, where R is `recruitment_rate` per month times `recruitment_scale`, dt is `step_months` and Phi is
    `spawning_thermal_index`.
    Source: Senina et al. (2008), section 3.
    """
    return recruitment_scale * recruitment_rate * step_months * spawning_thermal_index


LAWS = (
    mean_mortality,
    forage_demand,
    food_deficit,
    starvation_factor,
    natural_mortality,
    births,
    spin_up_births,
)
