"""Laws of transport and ageing, and sums by stage. Rates are per month, and densities in fish per km2."""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, survival_series, where
from seapodym_xr.time import DAYS_PER_MONTH

BySpecies = Callable[[Quantity], Quantity]  # sums over the cohorts of each species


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
    total_mortality,
    transported,
    density,
    mean_density,
    ageing_share,
    graduates,
    spawners,
    natural_deaths,
    fishing_deaths,
    larvae,
    juveniles,
    young_biomass,
    adult_biomass,
    total_biomass,
)
