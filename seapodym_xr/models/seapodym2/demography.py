"""Laws of death, transport, ageing and birth. Ages are in months, rates per month, and densities in fish per km2."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.grid import DAYS_PER_MONTH
from seapodym_xr.models.seapodym2.habitats import TINY
from seapodym_xr.numerics.functions import Quantity, survival_series, where

BySpecies = Callable[[Quantity], Quantity]  # sums over the cohorts of each species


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


def total_mortality(natural_mortality: Quantity, fishing_mortality: Quantity) -> Quantity:
    """Z = M + F."""
    return natural_mortality + fishing_mortality


def transported(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    diffusivity: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    total_mortality: Quantity,
    cell_area: Quantity,
    step_months: Quantity,
) -> tuple[Quantity, Quantity]:
    """One step of dN/dt = div(D grad N - U N) - Z N (M2 1.1): the density after it, and the mean during it."""
    seconds = step_months * DAYS_PER_MONTH * SECONDS_PER_DAY
    spread, east, north = diffusivity * (seconds / 1e6), velocity_x * (seconds / 1e3), velocity_y * (seconds / 1e3)
    fish, mean = transport(start_density * cell_area, spread, spread, east, north, total_mortality * step_months)
    return fish * (1 / cell_area), mean * (1 / cell_area)


def density(transported: Quantity) -> Quantity:
    """N after transport and mortality, and before ageing."""
    return transported[0]


def mean_density(transported: Quantity) -> Quantity:
    """The mean of N during the step, which is what mortality acts on."""
    return transported[1]


def ageing_share(total_mortality: Quantity, cohort_width: Quantity, step_months: Quantity) -> Quantity:
    """p = exp(-n Z)/(sum of exp(-i Z) for i = 1 to n), with Z per step and n steps to a cohort (M2 1.4)."""
    steps, deaths = cohort_width / step_months, total_mortality * step_months
    one, others, small = np.exp(-deaths), np.exp((1 - steps) * deaths), abs(steps * deaths) < 1e-3
    oldest = where(small, survival_series(deaths), 1 - one)
    whole = where(small, steps * survival_series(steps * deaths), 1 - one * others)
    return where(steps > 1, others * oldest / whole, 1)


def graduates(density: Quantity, ageing_share: Quantity) -> Quantity:
    """p N: the fish that move up to the next cohort (M2 1.3). Those of a plus group stay."""
    return density * ageing_share


def spawners(density: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """The density of adults."""
    return by_species(density * is_adult)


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


def natural_deaths(
    mean_density: Quantity, natural_mortality: Quantity, step_months: Quantity, by_species: BySpecies
) -> Quantity:
    """Fish per km2 in one step."""
    return by_species(mean_density * natural_mortality * step_months)


def fishing_deaths(
    mean_density: Quantity, fishing_mortality: Quantity, step_months: Quantity, by_species: BySpecies
) -> Quantity:
    """Fish per km2 in one step."""
    return natural_deaths(mean_density, fishing_mortality, step_months, by_species)


def larvae(density: Quantity, is_larva: Quantity, by_species: BySpecies) -> Quantity:
    """Per km2."""
    return by_species(density * is_larva)


def juveniles(density: Quantity, is_larva: Quantity, is_swimmer: Quantity, by_species: BySpecies) -> Quantity:
    """Per km2."""
    return by_species(density * (1 - is_larva - is_swimmer))


def young_biomass(
    density: Quantity, weight: Quantity, is_swimmer: Quantity, is_adult: Quantity, by_species: BySpecies
) -> Quantity:
    """Tonnes per km2."""
    return by_species(density * (weight / 1000 * (is_swimmer - is_adult)))


def adult_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """Tonnes per km2."""
    return by_species(density * (weight / 1000 * is_adult))


def total_biomass(young_biomass: Quantity, adult_biomass: Quantity) -> Quantity:
    """Tonnes per km2."""
    return young_biomass + adult_biomass


LAWS = (
    mean_mortality,
    forage_demand,
    food_deficit,
    starvation_factor,
    natural_mortality,
    total_mortality,
    transported,
    density,
    mean_density,
    ageing_share,
    graduates,
    spawners,
    births,
    spin_up_births,
    natural_deaths,
    fishing_deaths,
    larvae,
    juveniles,
    young_biomass,
    adult_biomass,
    total_biomass,
)
