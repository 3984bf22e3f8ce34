"""Laws of the early-larvae model of SEAPODYM 5, which splits the youngest cohort's step at the age of sampling."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.formulations.seapodym4.laws import demography
from seapodym_xr.numerics.compiler.functions import Quantity, gaussian, where


def egg_survival(
    surface_temperature: Quantity,
    egg_cold_response: Quantity,
    egg_cold_limit: Quantity,
    egg_heat_response: Quantity,
    egg_heat_limit: Quantity,
) -> Quantity:
    """How well eggs survive, from about 0 to 1. They die in water that is too cold or too warm.

    1/(1 + g1^(SST - T1)) + 1/(1 + g2^(T2 - SST)) - 1, where SST is `surface_temperature`, T1 is `egg_cold_limit` and T2
    is `egg_heat_limit`, in degrees C. g1 is `egg_cold_response` and g2 is `egg_heat_response`, between 0 and 1.
    Source: SEAPODYM 5.
    """
    warm_enough = expit((egg_cold_limit - surface_temperature) * np.log(egg_cold_response))
    cool_enough = expit((surface_temperature - egg_heat_limit) * np.log(egg_heat_response))
    return warm_enough + cool_enough - 1


def early_larval_mortality(
    egg_survival: Quantity, surface_temperature: Quantity, early_mortality: Quantity, early_mortality_increase: Quantity
) -> Quantity:
    """Mortality per step from the egg to the age of sampling. It is least in warm water that eggs can bear.

    Me = m0 + m1 (1 - S exp(-(SST - 35)^2/(2 6.35^2))), where m0 is `early_mortality` and m1 is
    `early_mortality_increase`, per step. S is `egg_survival` and SST is `surface_temperature` in degrees C.
    Source: SEAPODYM 5.
    """
    return early_mortality + early_mortality_increase * (1 - egg_survival * gaussian(surface_temperature, 35, 6.35))


def _scaled(share: Quantity, *rates: Quantity) -> tuple[Quantity, Quantity, Quantity, Quantity]:
    diffusion_x, diffusion_y, velocity_x, velocity_y = (rate * share for rate in rates)
    return diffusion_x, diffusion_y, velocity_x, velocity_y


def early_density(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    diffusion_x: Quantity,
    diffusion_y: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    early_larval_mortality: Quantity,
    transport_weight: Quantity,
    is_youngest: Quantity,
    early_share: Quantity,
    early_mortality_share: Quantity,
) -> Quantity:
    """Fish per km2 once the youngest cohort has drifted and died up to the age of sampling.

    The cohort that `is_youngest` marks goes through a whole step of `transport`, with its `transport_weight`, from
    `start_density`. `diffusion_x`, `diffusion_y`, `velocity_x` and `velocity_y` are multiplied by h, the `early_share`
    of a step. `early_larval_mortality` is multiplied by `early_mortality_share`, which is 1 or else h. Others stay.
    Source: SEAPODYM 5.
    """
    rates = _scaled(early_share * is_youngest, diffusion_x, diffusion_y, velocity_x, velocity_y)
    mortality = early_larval_mortality * early_mortality_share
    moved, _ = demography.transported(transport, start_density, *rates, mortality, 0, 0, transport_weight)
    return where(is_youngest, moved, start_density)


def early_larvae(early_density: Quantity, is_youngest: Quantity) -> Quantity:
    """Larvae per km2 at the age at which surveys catch them.

    The `early_density` of the cohort that `is_youngest` marks.
    Source: SEAPODYM 5.
    """
    return (early_density * is_youngest).sum("cohort")


def transported(
    transport: Callable[..., Quantity],
    early_density: Quantity,
    diffusion_x: Quantity,
    diffusion_y: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    natural_mortality: Quantity,
    fishing_mortality: Quantity,
    wanted_catch: Quantity,
    transport_weight: Quantity,
    late_share: Quantity,
    late_mortality_share: Quantity,
) -> tuple[Quantity, Quantity]:
    """Fish move and die for the rest of the step. Gives the density after it and the fish removed, both per km2.

    Version 4.1's law, with its `transport`, `fishing_mortality`, `wanted_catch` and `transport_weight`, from
    `early_density`. `diffusion_x`, `diffusion_y`, `velocity_x` and `velocity_y` are multiplied by `late_share`: 1 - h
    for larvae, and 1 for others. `natural_mortality` is multiplied by `late_mortality_share`, which is 1, or else
    1 - h for the youngest.
    Source: SEAPODYM 5.
    """
    rates = _scaled(late_share, diffusion_x, diffusion_y, velocity_x, velocity_y)
    mortality = natural_mortality * late_mortality_share
    return demography.transported(
        transport, early_density, *rates, mortality, fishing_mortality, wanted_catch, transport_weight
    )


LAWS = (
    egg_survival,
    early_larval_mortality,
    early_density,
    early_larvae,
    transported,
)
