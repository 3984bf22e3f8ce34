"""Laws of movement (SEAPODYM 4.1; after Senina et al. 2008). Distances are in nautical miles and times in steps."""

from collections.abc import Callable

import numpy as np

from seapodym_xr.formulations.seapodym4.ocean import NMI_PER_STEP
from seapodym_xr.numerics.compiler.functions import Quantity, cap, where
from seapodym_xr.time import DAYS_PER_MONTH


def felt_current_x(current_x: Quantity, time_in_layer: Quantity, vertical_movement: bool) -> Quantity:
    """u: the mean current over the layers that adults use, or that of the top layer."""
    return (current_x * time_in_layer).sum("layer") if vertical_movement else current_x.isel(layer=0)


def felt_current_y(current_y: Quantity, time_in_layer: Quantity, vertical_movement: bool) -> Quantity:
    """v, as u."""
    return felt_current_x(current_y, time_in_layer, vertical_movement)


def current_speed(felt_current_x: Quantity, felt_current_y: Quantity) -> Quantity:
    """C = sqrt(u^2 + v^2)."""
    return np.hypot(felt_current_x, felt_current_y)


def habitat_step(
    adult_habitat: Quantity, face_gradient: Callable[[Quantity], Quantity], layer_exists: Quantity
) -> tuple[Quantity, Quantity]:
    """(gx dx, gy dy): the change of H over one cell, eastwards and northwards. It is 0 in shallow water."""
    eastwards, northwards = face_gradient(adult_habitat)
    return eastwards * layer_exists.isel(layer=2), northwards * layer_exists.isel(layer=2)


def diffusivity(
    diffusion_scale: Quantity,
    diffusion_habitat_effect: Quantity,
    habitat_length: Quantity,
    relative_length: Quantity,
    adult_habitat: Quantity,
    spawning_switch: Quantity,
    current_speed: Quantity,
    vertical_movement: bool,
) -> Quantity:
    """D = sigma s^2/(4 dt) (1 - c H^3) (1 - 0.1 sw), with s = 1.25 - 0.25 l/l_K body lengths per second.

    With vertical movement, currents damp it by 1 - C/(500 + C).
    """
    speed = (1.25 - 0.25 * relative_length) * habitat_length / 100 * NMI_PER_STEP
    largest = diffusion_scale * speed**2 / (4 * DAYS_PER_MONTH)
    damping = 500 / (500 + current_speed) if vertical_movement else 1
    return largest * (1 - diffusion_habitat_effect * adult_habitat**3) * (1 - 0.1 * spawning_switch) * damping


def diffusion_x(
    diffusivity: Quantity, habitat_step: Quantity, passive_diffusivity: Quantity, is_adult: Quantity, secant: Quantity
) -> Quantity:
    """Dx = D (1 - 0.99 |gx| dx)/cos(latitude) for adults, and D0 dt/cos(latitude) for the young."""
    return _diffusion(diffusivity, habitat_step[0], passive_diffusivity, is_adult) * secant


def diffusion_y(
    diffusivity: Quantity, habitat_step: Quantity, passive_diffusivity: Quantity, is_adult: Quantity
) -> Quantity:
    """Dy = D (1 - 0.99 |gy| dy) for adults, and D0 dt for the young."""
    return _diffusion(diffusivity, habitat_step[1], passive_diffusivity, is_adult)


def _diffusion(diffusivity: Quantity, step: Quantity, passive: Quantity, is_adult: Quantity) -> Quantity:
    return where(is_adult, diffusivity * (1 - 0.99 * abs(step)), passive * DAYS_PER_MONTH)


def swimming_speed(sustainable_speed: Quantity, habitat_length: Quantity, speed_size_exponent: Quantity) -> Quantity:
    """chi = V (l/1 m)^A, in nmi per step."""
    return sustainable_speed * (habitat_length / 100) ** speed_size_exponent * NMI_PER_STEP


def drift(current_resistance: Quantity, current_speed: Quantity, relative_length: Quantity) -> Quantity:
    """The share of the current that carries an adult: 1 - rmax (l/l_K)/(1 + 0.015 C/dt)."""
    return 1 - current_resistance * relative_length / (1 + current_speed * (0.015 / DAYS_PER_MONTH))


def taxis(swimming_speed: Quantity, habitat_step: Quantity, speed_limit: Quantity) -> tuple[Quantity, Quantity]:
    """chi times the habitat step, held smoothly below W, one cell per round: sign(x) W cap(|x|/W)."""

    def limited(step: Quantity) -> Quantity:
        share = swimming_speed / speed_limit * step
        sign = where(share >= 0, 1, -1)  # np.sign would lose the slope at 0
        return sign * speed_limit * cap(sign * share)

    return limited(habitat_step[0]), limited(habitat_step[1])


def velocity_x(
    drift: Quantity,
    felt_current_x: Quantity,
    taxis: Quantity,
    current_x: Quantity,
    is_adult: Quantity,
    secant: Quantity,
) -> Quantity:
    """Ux = drift u + taxis/cos(latitude) for adults. The young go with the top layer."""
    return where(is_adult, drift * felt_current_x + taxis[0] * secant, current_x.isel(layer=0))


def velocity_y(
    drift: Quantity, felt_current_y: Quantity, taxis: Quantity, current_y: Quantity, is_adult: Quantity
) -> Quantity:
    """Uy = drift v + taxis for adults. The young go with the top layer."""
    return where(is_adult, drift * felt_current_y + taxis[1], current_y.isel(layer=0))


LAWS = (
    felt_current_x,
    felt_current_y,
    current_speed,
    habitat_step,
    diffusivity,
    diffusion_x,
    diffusion_y,
    swimming_speed,
    drift,
    taxis,
    velocity_x,
    velocity_y,
)
