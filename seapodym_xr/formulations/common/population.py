"""Laws of transport and ageing, and sums by life stage, for seapodym2, apecosm and users' own formulations.

Rates are per month of 30 days, and densities are in fish per km2. `is_swimmer` marks the fish past the juvenile stage,
and `is_adult` those of them that are mature.
"""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, survival_series, where
from seapodym_xr.time import DAYS_PER_MONTH

BySpecies = Callable[[Quantity], Quantity]  # sums over the cohorts of each species


def total_mortality(natural_mortality: Quantity, fishing_mortality: Quantity) -> Quantity:
    """Mortality from all causes, per month.

    Z = M + F, where M is `natural_mortality` and F is `fishing_mortality`, both per month.
    Source: SEAPODYM 2.0 manual, section 1.6.
    """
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
    """Fish move and die for one step. Gives the density after it and the mean density during it, both per km2.

    `transport` solves dN/dt = div(D grad N - U N) - Z N for `step_months`, from N = `start_density`. D is `diffusivity`
    in m2/s, U is (`velocity_x`, `velocity_y`) in m/s and Z is `total_mortality` per month. It moves numbers of fish, N
    times `cell_area` in km2, so that movement loses none.
    Source: SEAPODYM 2.0 manual, equation 1.1.
    """
    seconds = step_months * DAYS_PER_MONTH * SECONDS_PER_DAY
    diffusion = diffusivity * (seconds / 1e6)  # km2 per step
    eastward = velocity_x * (seconds / 1e3)  # km per step
    northward = velocity_y * (seconds / 1e3)
    mortality = total_mortality * step_months
    fish, mean_fish = transport(start_density * cell_area, diffusion, diffusion, eastward, northward, mortality)
    return fish * (1 / cell_area), mean_fish * (1 / cell_area)


def density(transported: Quantity) -> Quantity:
    """Fish per km2 after the step's movement and deaths, and before ageing.

    N is the first result of `transported`.
    Source: SEAPODYM 2.0 manual, equation 1.1.
    """
    return transported[0]


def mean_density(transported: Quantity) -> Quantity:
    """Fish per km2 as a mean over the step, which is what deaths and catch are taken from.

    It is the second result of `transported`.
    Source: derived from the SEAPODYM 2.0 manual, equation 1.1.
    """
    return transported[1]


def ageing_share(total_mortality: Quantity, cohort_width: Quantity, step_months: Quantity) -> Quantity:
    """The share of a cohort that is old enough to move up in this step. The more that die, the fewer are that old.

    p = exp(-n z)/(sum of exp(-i z) for i = 1 to n), where z = Z dt and n = w/dt. Z is `total_mortality` per month, w is
    `cohort_width` in months and dt is `step_months`. A cohort that is one step wide moves up whole.
    Source: SEAPODYM 2.0 manual, equation 1.4.
    """
    steps = cohort_width / step_months
    deaths = total_mortality * step_months
    step_survival = np.exp(-deaths)
    survival_to_last_step = np.exp((1 - steps) * deaths)
    # The sum is geometric. Its closed form is 0/0 without deaths, so a series takes over when there are few.
    few_deaths = abs(steps * deaths) < 1e-3
    step_loss = where(few_deaths, survival_series(deaths), 1 - step_survival)
    cohort_loss = where(few_deaths, steps * survival_series(steps * deaths), 1 - step_survival * survival_to_last_step)
    return where(steps > 1, survival_to_last_step * step_loss / cohort_loss, 1)


def graduates(density: Quantity, ageing_share: Quantity) -> Quantity:
    """The fish per km2 that move up to the next cohort in this step. Those of a plus group stay in it.

    p N, where p is `ageing_share` and N is `density` per km2.
    Source: SEAPODYM 2.0 manual, equation 1.3.
    """
    return density * ageing_share


def spawners(density: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """Mature fish per km2.

    The sum `by_species` of `density` over the mature cohorts (`is_adult`).
    Source: SEAPODYM 2.0 manual, equation 1.5.
    """
    return by_species(density * is_adult)


def spin_up_births(births: Quantity, step_months: Quantity) -> Quantity:
    """Larvae per km2 in one step of a spin-up, which begins with an empty ocean.

    `births`, plus one larva per km2 and month over `step_months`, from nowhere.
    Source: a device of this package, for formulations that have no such law of their own.
    """
    return births + step_months


def natural_deaths(
    mean_density: Quantity, natural_mortality: Quantity, step_months: Quantity, by_species: BySpecies
) -> Quantity:
    """The fish per km2 that die of natural causes in one step.

    The sum `by_species` of M N dt, where M is `natural_mortality` per month, N is `mean_density` per km2 and dt is
    `step_months`.
    Source: derived from the SEAPODYM 2.0 manual, equation 1.1.
    """
    return by_species(mean_density * natural_mortality * step_months)


def fishing_deaths(
    mean_density: Quantity, fishing_mortality: Quantity, step_months: Quantity, by_species: BySpecies
) -> Quantity:
    """The fish per km2 that are caught in one step.

    The sum `by_species` of F N dt, where F is `fishing_mortality` per month, N is `mean_density` per km2 and dt is
    `step_months`.
    Source: derived from the SEAPODYM 2.0 manual, equation 1.1.
    """
    return natural_deaths(mean_density, fishing_mortality, step_months, by_species)


def larvae(density: Quantity, is_larva: Quantity, by_species: BySpecies) -> Quantity:
    """Larvae per km2.

    The sum `by_species` of `density` over the cohorts that `is_larva` marks.
    Source: the life stages of the SEAPODYM 2.0 manual, section 1.2.
    """
    return by_species(density * is_larva)


def juveniles(density: Quantity, is_larva: Quantity, is_swimmer: Quantity, by_species: BySpecies) -> Quantity:
    """Juveniles per km2.

    The sum `by_species` of `density` over the cohorts that are neither larvae (`is_larva`) nor past the juvenile stage
    (`is_swimmer`).
    Source: the life stages of the SEAPODYM 2.0 manual, section 1.2.
    """
    return by_species(density * (1 - is_larva - is_swimmer))


def recruits(density: Quantity, is_recruit: Quantity, by_species: BySpecies) -> Quantity:
    """The fish that are just old enough to be caught, per km2.

    The sum of `density` over the cohorts that `is_recruit` marks, `by_species`. By default that is the first young one.
    Source: a definition of this package, after SEAPODYM's output of the same name.
    """
    return by_species(density * is_recruit)


def young_biomass(
    density: Quantity, weight: Quantity, is_swimmer: Quantity, is_adult: Quantity, by_species: BySpecies
) -> Quantity:
    """Biomass of fish that are past the juvenile stage but immature, in tonnes per km2.

    The sum `by_species` of N w/1000, where N is `density` per km2 and w is `weight` in kg, over the cohorts that
    `is_swimmer` marks and `is_adult` does not.
    Source: the life stages of the SEAPODYM 2.0 manual, section 1.2.
    """
    return by_species(density * (weight / 1000 * (is_swimmer - is_adult)))


def adult_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """Biomass of mature fish, in tonnes per km2.

    The sum `by_species` of N w/1000, where N is `density` per km2 and w is `weight` in kg, over the cohorts that
    `is_adult` marks.
    Source: the life stages of the SEAPODYM 2.0 manual, section 1.2.
    """
    return by_species(density * (weight / 1000 * is_adult))


def total_biomass(young_biomass: Quantity, adult_biomass: Quantity) -> Quantity:
    """Biomass of all fish past the juvenile stage, in tonnes per km2.

    B = `young_biomass` + `adult_biomass`.
    Source: the life stages of the SEAPODYM 2.0 manual, section 1.2.
    """
    return young_biomass + adult_biomass


LAWS = (
    total_mortality,
    transported,
    density,
    mean_density,
    ageing_share,
    graduates,
    spawners,
    spin_up_births,
    natural_deaths,
    fishing_deaths,
    larvae,
    juveniles,
    recruits,
    young_biomass,
    adult_biomass,
    total_biomass,
)
