"""The laws' results in the form that every formulation reports, and the maps of the C++ program's output files."""

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.common import outputs
from seapodym_xr.formulations.seapodym4.ocean import NMI_PER_STEP
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.numerics.compiler.laws import Law, by_name
from seapodym_xr.time import DAYS_PER_MONTH

NMI2_PER_STEP = 1852**2 / (DAYS_PER_MONTH * SECONDS_PER_DAY)  # in m2/s


def velocity_x(velocity_x: Quantity, secant: Quantity) -> Quantity:
    """In m/s. The law is in nautical miles of the equator a step, so it holds a 1/cos(latitude)."""
    return velocity_x / (secant * NMI_PER_STEP)


def velocity_y(velocity_y: Quantity) -> Quantity:
    """In m/s."""
    return velocity_y / NMI_PER_STEP


def diffusivity(diffusivity: Quantity, passive_diffusivity: Quantity, is_fished: Quantity) -> Quantity:
    """In m2/s, before the habitat's gradient lessens it along each axis."""
    return where(is_fished, diffusivity, passive_diffusivity * DAYS_PER_MONTH) * NMI2_PER_STEP


def movement_habitat(adult_habitat: Quantity) -> Quantity:
    return adult_habitat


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


REPORTED = by_name(velocity_x, velocity_y, diffusivity, movement_habitat, diet, births)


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
    "u_tot": lambda velocity_x, is_oldest, secant: _of(is_oldest, velocity_x) / (secant * NMI_PER_STEP),
    "v_tot": lambda velocity_y, is_oldest: _of(is_oldest, velocity_y) / NMI_PER_STEP,
}
