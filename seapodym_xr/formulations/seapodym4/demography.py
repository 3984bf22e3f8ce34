"""Laws of death, transport and birth (SEAPODYM 4.1; after Senina et al. 2008). Ages and rates are in steps."""

from collections.abc import Callable

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where


def mean_mortality(
    age: Quantity,
    predation_mortality: Quantity,
    predation_decline: Quantity,
    senescence_mortality: Quantity,
    senescence_exponent: Quantity,
) -> Quantity:
    """mp exp(-bp age) + ms age^bs: natural mortality where the habitat index is 0.5."""
    return predation_mortality * np.exp(-predation_decline * age) + senescence_mortality * age**senescence_exponent


def stage_habitat(
    spawning_habitat: Quantity,
    juvenile_habitat: Quantity,
    adult_habitat: Quantity,
    is_larva: Quantity,
    is_adult: Quantity,
) -> Quantity:
    """I: the habitat index of each cohort's own life stage."""
    return where(is_adult, adult_habitat, where(is_larva, spawning_habitat, juvenile_habitat))


def natural_mortality(
    mean_mortality: Quantity, stage_habitat: Quantity, age: Quantity, mortality_range: Quantity
) -> Quantity:
    """M = mean (1 + 1/(age + 2.5) + eps)^(1 - 2 I)."""
    return mean_mortality * (1 + 1 / (age + 2.5) + mortality_range) ** (1 - 2 * stage_habitat)


def transported(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    diffusion_x: Quantity,
    diffusion_y: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    natural_mortality: Quantity,
    fishing_mortality: Quantity,
    wanted_catch: Quantity,
    transport_weight: Quantity,
) -> tuple[Quantity, Quantity]:
    """One step of dN/dt = div(D grad N - U N) - (M + F) N, less any catch removed: (N, fish removed), per km2.

    Transport conserves the sum over cells of N times ``transport_weight``.
    """
    rates = diffusion_x, diffusion_y, velocity_x, velocity_y, natural_mortality + fishing_mortality
    density, removed = transport(start_density * transport_weight, *rates, wanted_catch * transport_weight)
    return density / transport_weight, removed / transport_weight


def density(transported: Quantity) -> Quantity:
    """N, per km2, after transport and mortality and before ageing."""
    return transported[0]


def spawners(density: Quantity, fertility: Quantity) -> Quantity:
    """Nm, per km2: the mature share of the cohorts from the age of maturity."""
    return (density * fertility).sum("cohort")


def newborn(
    spawners: Quantity, spawning_habitat: Quantity, recruitment_rate: Quantity, recruitment_saturation: Quantity
) -> Quantity:
    """Beverton-Holt recruitment, in larvae per km2: 1000 R Nm/(1 + b Nm) Hs."""
    return 1000 * recruitment_rate * spawners / (1 + recruitment_saturation * spawners) * spawning_habitat


def larvae(density: Quantity, is_larva: Quantity) -> Quantity:
    """Per km2."""
    return (density * is_larva).sum("cohort")


def juveniles(density: Quantity, is_larva: Quantity, is_adult: Quantity) -> Quantity:
    """Per km2."""
    return (density * (1 - is_larva - is_adult)).sum("cohort")


def recruits(density: Quantity, is_recruit: Quantity) -> Quantity:
    """Per km2, in the cohort of recruitment and its two neighbours."""
    return (density * is_recruit).sum("cohort")


def young_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, maturity: Quantity) -> Quantity:
    """Tonnes per km2 of the adult stage's cohorts that are less than half mature."""
    return (density * (weight / 1000 * is_adult * (maturity < 0.5))).sum("cohort")


def adult_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, maturity: Quantity) -> Quantity:
    """Tonnes per km2 of the cohorts that are at least half mature."""
    return (density * (weight / 1000 * is_adult * (maturity >= 0.5))).sum("cohort")


def total_biomass(young_biomass: Quantity, adult_biomass: Quantity) -> Quantity:
    """Tonnes per km2."""
    return young_biomass + adult_biomass


LAWS = (
    mean_mortality,
    stage_habitat,
    natural_mortality,
    transported,
    density,
    spawners,
    newborn,
    larvae,
    juveniles,
    recruits,
    young_biomass,
    adult_biomass,
    total_biomass,
)
