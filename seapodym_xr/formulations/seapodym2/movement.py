"""Laws of movement. Velocities are in m/s, eastwards and northwards, and diffusivities in m2/s."""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, where

NMI2_PER_DAY = 1852**2 / SECONDS_PER_DAY  # in m2/s


def time_in_layer(accessibility: Quantity, is_surface: Quantity, follows_layers: Quantity) -> Quantity:
    """The weight of each layer's current: its share of the accessibility, or all on the top layer (M2 1.1)."""
    return where(follows_layers, accessibility * (1 / accessibility.sum("layer")), is_surface)


def body_speed(length: Quantity, relative_length: Quantity, speed_decline: Quantity) -> Quantity:
    """(1 - eta l/l_K) body lengths per second (M2 1.5)."""
    return (1 - speed_decline * relative_length) * length / 100


def top_speed(body_speed: Quantity, sustainable_speed: Quantity) -> Quantity:
    """V_max = Vm (1 - eta l/l_K) body lengths per second (M2 1.5)."""
    return sustainable_speed * body_speed


def habitat_step(
    movement_habitat: Quantity, face_gradient: Callable[[Quantity], Quantity]
) -> tuple[Quantity, Quantity]:
    """The change of the habitat index across one cell, eastwards and northwards."""
    eastwards, northwards = face_gradient(movement_habitat)
    return eastwards, northwards


def habitat_slope(habitat_step: Quantity) -> Quantity:
    """The size of that change."""
    return np.hypot(*habitat_step)


def taxis(top_speed: Quantity, habitat_slope: Quantity, is_autonomous: Quantity) -> Quantity:
    """chi (M2 1.15): a habitat step of 1 gives the top speed, and no step gives more."""
    return top_speed * is_autonomous / np.maximum(habitat_slope, 1)


def velocity_x(
    eastward_current: Quantity, time_in_layer: Quantity, taxis: Quantity, habitat_step: Quantity
) -> Quantity:
    """The current that the fish feel, plus swimming up the gradient (M2 1.1, 1.15)."""
    return (eastward_current * time_in_layer).sum("layer") + taxis * habitat_step[0]


def velocity_y(
    northward_current: Quantity, time_in_layer: Quantity, taxis: Quantity, habitat_step: Quantity
) -> Quantity:
    """The same, northwards."""
    return (northward_current * time_in_layer).sum("layer") + taxis * habitat_step[1]


def largest_diffusivity(
    top_speed: Quantity, body_speed: Quantity, diffusion_scale: Quantity, diffusion_at_top_speed: Quantity
) -> Quantity:
    """D_max = sigma V^2 t/4 (M2 1.5), with t one day. V is the top speed, or else the body speed."""
    return diffusion_scale * where(diffusion_at_top_speed, top_speed, body_speed) ** 2 * (SECONDS_PER_DAY / 4)


def diffusivity(
    largest_diffusivity: Quantity,
    movement_habitat: Quantity,
    habitat_slope: Quantity,
    diffusion_saturation: Quantity,
    diffusion_gradient_effect: Quantity,
    passive_diffusivity: Quantity,
    is_autonomous: Quantity,
) -> Quantity:
    """D_max (1 - I/(c + I)) (1 - rho min(slope, 1)) for fish that swim (M2 1.16), and D0 for those that drift."""
    restless = diffusion_saturation / (diffusion_saturation + 1e-12 + movement_habitat)
    undirected = 1 - diffusion_gradient_effect * np.minimum(habitat_slope, 1)
    return where(is_autonomous, largest_diffusivity * restless * undirected, passive_diffusivity * NMI2_PER_DAY)


LAWS = (
    time_in_layer,
    body_speed,
    top_speed,
    habitat_step,
    habitat_slope,
    taxis,
    velocity_x,
    velocity_y,
    largest_diffusivity,
    diffusivity,
)
