"""The laws' results in the form that every formulation reports, and the maps of the C++ program's output files."""

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.common import outputs
from seapodym_xr.formulations.seapodym4.laws import feeding
from seapodym_xr.formulations.seapodym4.laws.ocean import nmi_per_step
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.numerics.compiler.laws import Law, by_name
from seapodym_xr.time import DAYS_PER_MONTH


def velocity_x(velocity_x: Quantity, secant: Quantity, step_days: float) -> Quantity:
    """In m/s. The law is in nautical miles of the equator a step, so it holds a 1/cos(latitude)."""
    return velocity_x / (secant * nmi_per_step(step_days))


def velocity_y(velocity_y: Quantity, step_days: float) -> Quantity:
    """In m/s."""
    return velocity_y / nmi_per_step(step_days)


def diffusivity(
    diffusivity: Quantity, passive_diffusivity: Quantity, is_fished: Quantity, step_days: float
) -> Quantity:
    """In m2/s, before the habitat's gradient lessens it along each axis."""
    return where(is_fished, diffusivity, passive_diffusivity * step_days) * (1852**2 / (step_days * SECONDS_PER_DAY))


def movement_habitat(adult_habitat: Quantity) -> Quantity:
    return adult_habitat


def seasonal_habitat(
    feeding_habitat: Quantity, sought_spawning_habitat: Quantity, spawning_switch: Quantity, topography: Quantity
) -> Quantity:
    """The habitat that each cohort would follow if it were mature."""
    return feeding.adult_habitat(feeding_habitat, sought_spawning_habitat, spawning_switch, True, topography)


def diet(
    accessibility: Quantity,
    forage_by_layer: Quantity,
    forage_preference: Quantity,
    by_day: Quantity,
    layer_exists: Quantity,
) -> Quantity:
    """Each group's share of the sum that makes the feeding habitat."""
    preference = forage_preference * (by_day * layer_exists).sum("layer")
    food = (accessibility * forage_by_layer).sum("layer") * preference
    return food / (food.sum("forage") + 1e-300)


def births(newborn: Quantity) -> Quantity:
    return newborn


def _monthly(rate: Quantity, step_days: float) -> Quantity:
    return rate * (DAYS_PER_MONTH / step_days)


REPORTED = by_name(velocity_x, velocity_y, diffusivity, movement_habitat, seasonal_habitat, diet, births)
# These laws are per step, but results have them per 30 days.
PER_MONTH: dict[str, Law] = {
    "natural_mortality": lambda natural_mortality, step_days: _monthly(natural_mortality, step_days),
    "fishing_mortality": lambda fishing_mortality, step_days: _monthly(fishing_mortality, step_days),
    "diffusion_x": lambda diffusion_x, step_days: _monthly(diffusion_x, step_days),
    "diffusion_y": lambda diffusion_y, step_days: _monthly(diffusion_y, step_days),
    "current_x": lambda current_x, step_days: _monthly(current_x, step_days),
    "current_y": lambda current_y, step_days: _monthly(current_y, step_days),
}


def _of(cohort: Quantity, field: Quantity) -> Quantity:
    return (field * cohort).sum("cohort")


OLD_TOTALS: dict[str, Law] = {**outputs.OLD_TOTALS, "prey": lambda forage: forage}
OLD_MAPS: dict[str, Law] = {  # by the stem of the file
    "larve": lambda larvae: larvae,
    "juvnl": lambda juveniles: juveniles,
    "recru": lambda recruits: recruits,
    "Ha_first_maturity": lambda feeding_habitat, is_last_immature: _of(is_last_immature, feeding_habitat),
    "Ha_oldest": lambda adult_habitat, is_oldest: _of(is_oldest, adult_habitat),
    "Vtot_x": lambda velocity_x, is_oldest: _of(is_oldest, velocity_x),
    "Vtot_y": lambda velocity_y, is_oldest: -_of(is_oldest, velocity_y),  # southwards
    "speed": lambda taxis, is_oldest: _of(is_oldest, np.hypot(*taxis)),
    "diffusion": lambda diffusion_y, is_oldest: _of(is_oldest, diffusion_y),
    "u_tot": lambda velocity_x, is_oldest, secant, step_days: (
        _of(is_oldest, velocity_x) / (secant * nmi_per_step(step_days))
    ),
    "v_tot": lambda velocity_y, is_oldest, step_days: _of(is_oldest, velocity_y) / nmi_per_step(step_days),
}
