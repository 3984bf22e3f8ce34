"""Laws of death, transport, ageing and birth. Ages are in months, rates per month, and densities in fish per km2."""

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
    """m = mp exp(-bp age) + ms/(1 + exp(bs (age - A))) (M2 1.18 to 1.20)."""
    senescence = senescence_mortality * expit(-senescence_slope * (age - senescence_age))
    return predation_mortality * np.exp(-predation_decline * age) + senescence


def forage_demand(
    start_density: Quantity,
    search_time: Quantity,
    weight: Quantity,
    daily_ration: Quantity,
    other_predators: Quantity,
    is_swimmer: Quantity,
) -> Quantity:
    """psi times the sum of r w N theta_c over all young and adult fish: g/m2 a month, by group (S08 A.1.5)."""
    ration = other_predators * daily_ration * DAYS_PER_MONTH * weight / 1000 * is_swimmer
    return (start_density * ration * search_time).sum("cohort")


def food_deficit(
    accessible_forage: Quantity,
    forage_demand: Quantity,
    forage_accessibility: Quantity,
    food_deficit_sharpness: Quantity,
) -> Quantity:
    """d = 1/(1 + (available/required)^nu) (S08 A.8), with both weighted by the cohort's access to each group."""
    available, required = accessible_forage + TINY**2, (forage_accessibility * forage_demand).sum("forage") + TINY**2
    return expit(food_deficit_sharpness * np.log(required / available))


def starvation_factor(
    food_deficit: Quantity, mortality_range: Quantity, starvation_penalty: Quantity, starvation_symmetric: Quantity
) -> Quantity:
    """1, or the penalty 1 + exp(2d - 1) (M2 1.28), or the symmetric d + eps (M2 1.21)."""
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
    """m (1 - I + eps) for larvae and juveniles, each in its own habitat, and m times the starvation factor after."""
    exposure = 1 - where(is_larva, spawning_habitat, juvenile_habitat) + mortality_range
    return mean_mortality * where(is_swimmer, starvation_factor, exposure)


def births(
    spawners: Quantity,
    spawning_habitat: Quantity,
    recruitment_rate: Quantity,
    recruitment_scale: Quantity,
    recruitment_saturation: Quantity,
    step_months: Quantity,
) -> Quantity:
    """Larvae per km2 in one step: R N/(1 + b N) H_S (M2 1.5)."""
    rate = recruitment_scale * recruitment_rate * step_months
    return rate * spawners / (1 + recruitment_saturation * spawners) * spawning_habitat


def spin_up_births(
    spawning_thermal_index: Quantity, recruitment_rate: Quantity, recruitment_scale: Quantity, step_months: Quantity
) -> Quantity:
    """Larvae per km2 in one step of the spin-up: R Phi(T_0) (S08 section 3)."""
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
