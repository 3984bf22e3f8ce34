"""Laws of movement in SEAPODYM 2.0. Velocities are in m/s, eastwards and northwards, and diffusivities in m2/s."""

from collections.abc import Callable

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.corners import INDEX_WIDTH, rounded_hypot, rounded_ramp
from seapodym_xr.numerics.compiler.functions import Quantity, where

NAUTICAL_MILE = 1852  # m
NMI2_PER_DAY = NAUTICAL_MILE**2 / SECONDS_PER_DAY  # in m2/s


def time_in_layer(accessibility: Quantity, is_surface: Quantity, follows_layers: Quantity) -> Quantity:
    """The share of its time that a cohort spends in each layer, which is the weight of that layer's current.

    z = A/(sum over layers of A), where A is `accessibility`, for the cohorts that dive (`follows_layers`). The others
    stay in the top layer (`is_surface`).
    Source: SEAPODYM 2.0 manual, the text under equation 1.1.
    """
    return where(follows_layers, accessibility * (1 / accessibility.sum("layer")), is_surface)


def body_speed(length: Quantity, relative_length: Quantity, speed_decline: Quantity) -> Quantity:
    """About one body length per second, in m/s, and a little less for the longest fish.

    (1 - eta r) l/100, where l is `length` in cm, r is `relative_length` and eta is `speed_decline`.
    Source: SEAPODYM 2.0 manual, section 1.5.
    """
    return (1 - speed_decline * relative_length) * length / 100


def top_speed(body_speed: Quantity, sustainable_speed: Quantity) -> Quantity:
    """The speed that a cohort can keep up, in m/s.

    Vmax = Vm s, where Vm is `sustainable_speed` in body lengths per second and s is `body_speed`, the speed in m/s at
    which Vm is 1.
    Source: SEAPODYM 2.0 manual, section 1.5.
    """
    return sustainable_speed * body_speed


def habitat_step(
    movement_habitat: Quantity,
    face_gradient: Callable[[Quantity], Quantity],
    true_gradient: Quantity = False,
    gradient_length: Quantity = np.nan,
    cell_spacing_x: Quantity = np.nan,
    cell_spacing_y: Quantity = np.nan,
) -> tuple[Quantity, Quantity]:
    """How much the habitat index improves over a set distance, eastwards and northwards.

    (gx, gy) = L (dx I/hx, dy I/hy) with `true_gradient`, which is L times the gradient on the sphere. (dx I, dy I) is
    `face_gradient` of `movement_habitat`: its mean difference across the cell's open faces. L is `gradient_length`,
    given in nmi. hx and hy are `cell_spacing_x` and `cell_spacing_y`, the distances in m to the next cells' centres.
    Otherwise the distance is one cell, whatever its size and shape: (gx, gy) = (dx I, dy I).
    Source: reconstructed from the SEAPODYM 2.0 manual, equation 1.15, whose gradient has no stated unit of length.
    """
    eastwards, northwards = face_gradient(movement_habitat)
    metres = gradient_length * NAUTICAL_MILE
    cells_east = where(true_gradient, metres / cell_spacing_x, 1)
    cells_north = where(true_gradient, metres / cell_spacing_y, 1)
    return eastwards * cells_east, northwards * cells_north


def habitat_slope(habitat_step: Quantity, rounded_corners: Quantity = False) -> Quantity:
    """How much the habitat index changes over the distance of a habitat step, whatever the direction.

    g = sqrt(gx^2 + gy^2), where (gx, gy) is `habitat_step`. With `rounded_corners`, the tip of that cone is rounded
    where g is below 0.01.
    Source: reconstructed from the SEAPODYM 2.0 manual, equation 1.16, whose gradient has no stated unit of length.
    """
    eastwards, northwards = habitat_step
    rounded = rounded_hypot(eastwards, northwards, INDEX_WIDTH)
    return where(rounded_corners, rounded, np.hypot(eastwards, northwards))


def taxis(
    top_speed: Quantity, habitat_slope: Quantity, is_autonomous: Quantity, rounded_corners: Quantity = False
) -> Quantity:
    """How fast fish swim towards better habitat, in m/s per unit of habitat step.

    chi = Vmax/max(g, 1), where Vmax is `top_speed` in m/s and g is `habitat_slope`. So a step of 1 gives the top speed,
    and none gives more. It is 0 for fish too young to steer, whose `is_autonomous` is 0. With `rounded_corners`, the
    maximum is rounded where g is within 0.01 of 1.
    Source: reconstructed from the SEAPODYM 2.0 manual, equation 1.15, which says only that chi is proportional to Vmax.
    """
    rounded = 1 + rounded_ramp(habitat_slope - 1, INDEX_WIDTH)
    at_least_one = where(rounded_corners, rounded, np.maximum(habitat_slope, 1))
    return top_speed * is_autonomous / at_least_one


def velocity_x(
    eastward_current: Quantity, time_in_layer: Quantity, taxis: Quantity, habitat_step: Quantity
) -> Quantity:
    """The fish's eastward velocity, in m/s: the current that they feel, plus swimming towards better habitat.

    (sum over layers of z u) + chi gx, where u is `eastward_current` and chi is `taxis`, both in m/s, z is
    `time_in_layer` and gx is the eastward `habitat_step`.
    Source: SEAPODYM 2.0 manual, equations 1.1 and 1.15.
    """
    return (eastward_current * time_in_layer).sum("layer") + taxis * habitat_step[0]


def velocity_y(
    northward_current: Quantity, time_in_layer: Quantity, taxis: Quantity, habitat_step: Quantity
) -> Quantity:
    """The fish's northward velocity, in m/s: the current that they feel, plus swimming towards better habitat.

    (sum over layers of z v) + chi gy, where v is `northward_current` and chi is `taxis`, both in m/s, z is
    `time_in_layer` and gy is the northward `habitat_step`.
    Source: SEAPODYM 2.0 manual, equations 1.1 and 1.15.
    """
    return (northward_current * time_in_layer).sum("layer") + taxis * habitat_step[1]


def largest_diffusivity(
    top_speed: Quantity, body_speed: Quantity, diffusion_scale: Quantity, diffusion_at_top_speed: Quantity
) -> Quantity:
    """The random movement of a cohort in the worst habitat, in m2/s.

    Dmax = sigma V^2 t/4, where sigma is `diffusion_scale` and t is one day. V, in m/s, is `top_speed` if
    `diffusion_at_top_speed` is on, and otherwise `body_speed`.
    Source: reconstructed from the SEAPODYM 2.0 manual, section 1.5, which has V^2 t/4 but no value for t.
    """
    speed = where(diffusion_at_top_speed, top_speed, body_speed)
    return diffusion_scale * speed**2 * (SECONDS_PER_DAY / 4)


def diffusivity(
    largest_diffusivity: Quantity,
    movement_habitat: Quantity,
    habitat_slope: Quantity,
    diffusion_saturation: Quantity,
    diffusion_gradient_effect: Quantity,
    passive_diffusivity: Quantity,
    is_autonomous: Quantity,
    rounded_corners: Quantity = False,
) -> Quantity:
    """The fish's random movement, in m2/s. They wander less in good habitat, and where a gradient guides them.

    D = Dmax (1 - I/(c + I)) (1 - rho min(g, 1)), where Dmax is `largest_diffusivity` in m2/s, I is `movement_habitat`,
    c is `diffusion_saturation`, rho is `diffusion_gradient_effect` and g is `habitat_slope`. Fish too young to steer,
    whose `is_autonomous` is 0, have `passive_diffusivity`, which is given in nmi2 per day. With `rounded_corners`, the
    minimum is rounded where g is within 0.01 of 1.
    Source: SEAPODYM 2.0 manual, equation 1.16, with the gradient's scale reconstructed.
    """
    habitat_factor = diffusion_saturation / (diffusion_saturation + 1e-12 + movement_habitat)
    rounded = 1 - rounded_ramp(1 - habitat_slope, INDEX_WIDTH)
    at_most_one = where(rounded_corners, rounded, np.minimum(habitat_slope, 1))
    gradient_factor = 1 - diffusion_gradient_effect * at_most_one
    swimming = largest_diffusivity * habitat_factor * gradient_factor
    return where(is_autonomous, swimming, passive_diffusivity * NMI2_PER_DAY)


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
