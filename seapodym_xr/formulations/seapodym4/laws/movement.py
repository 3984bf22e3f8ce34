"""Laws of movement in SEAPODYM 4.1, which descends from Senina et al. (2008).

Distances are in nautical miles (nmi) and times in steps. Transport is solved on a plane, on which every cell
is as wide as at the equator. So `current_x`, `velocity_x` and `diffusion_x` hold a factor 1/cos(latitude), and are not
true eastward rates.

"Adult" and `is_adult` mean past the juvenile stage (swimming and fished), not mature.
"""

from collections.abc import Callable

import numpy as np

from seapodym_xr.formulations.corners import INDEX_WIDTH, SPEED_WIDTH, rounded_hypot, rounded_ramp
from seapodym_xr.formulations.seapodym4.laws.ocean import nmi_per_step
from seapodym_xr.numerics.compiler.functions import Quantity, cap, where
from seapodym_xr.time import DAYS_PER_MONTH


def felt_current_x(current_x: Quantity, time_in_layer: Quantity, vertical_movement: bool) -> Quantity:
    """The eastward current that adults feel, in nmi per step on the plane, so with a factor 1/cos(latitude).

    With `vertical_movement`, u = sum over layers of z U, where z is `time_in_layer` and U is `current_x`. Without it, u
    is the top layer's U.
    Source: SEAPODYM 4.1.
    """
    if vertical_movement:
        return (current_x * time_in_layer).sum("layer")
    return current_x.isel(layer=0)


def felt_current_y(current_y: Quantity, time_in_layer: Quantity, vertical_movement: bool) -> Quantity:
    """The northward current that adults feel, in nmi per step.

    With `vertical_movement`, v = sum over layers of z V, where z is `time_in_layer` and V is `current_y`. Without it, v
    is the top layer's V.
    Source: SEAPODYM 4.1.
    """
    return felt_current_x(current_y, time_in_layer, vertical_movement)


def current_speed(
    felt_current_x: Quantity,
    felt_current_y: Quantity,
    step_days: float = DAYS_PER_MONTH,
    rounded_corners: Quantity = False,
) -> Quantity:
    """The speed of the current that adults feel, in nmi per step on the plane.

    C = sqrt(u^2 + v^2), where u is `felt_current_x`, with its factor 1/cos(latitude), and v is `felt_current_y`.
    With `rounded_corners`, the tip of that cone is rounded below 1 mm/s, kept up for `step_days`.
    Source: SEAPODYM 4.1.
    """
    rounded = rounded_hypot(felt_current_x, felt_current_y, SPEED_WIDTH * nmi_per_step(step_days))
    return where(rounded_corners, rounded, np.hypot(felt_current_x, felt_current_y))


def habitat_step(
    adult_habitat: Quantity, face_gradient: Callable[[Quantity], Quantity], layer_exists: Quantity
) -> tuple[Quantity, Quantity]:
    """How much the habitat index improves across one cell, eastwards and northwards.

    (gx, gy) is `face_gradient` of `adult_habitat`: its mean difference across the cell's open faces. Both are 0 in
    shallow water, where `layer_exists` says that there is no third layer.
    Source: SEAPODYM 4.1.
    """
    eastwards, northwards = face_gradient(adult_habitat)
    is_deep = layer_exists.isel(layer=2)
    return eastwards * is_deep, northwards * is_deep


def diffusivity(
    diffusion_scale: Quantity,
    diffusion_habitat_effect: Quantity,
    habitat_length: Quantity,
    relative_length: Quantity,
    adult_habitat: Quantity,
    spawning_switch: Quantity,
    current_speed: Quantity,
    vertical_movement: bool,
    step_days: float = DAYS_PER_MONTH,
) -> Quantity:
    """The random movement of adults, in nmi2 per step. Large fish roam more, and good habitat holds them.

    D = sigma (s^2 t/4) (1 - c H^3) (1 - 0.1 sw), where sigma is `diffusion_scale`, t is one day, c is
    `diffusion_habitat_effect`, H is `adult_habitat` and sw is `spawning_switch`. The speed s is 1.25 - 0.25 r body
    lengths per second, where r is `relative_length` and the body is `habitat_length` cm long. With `vertical_movement`,
    D is also multiplied by 500/(500 + C), where C is `current_speed` in nmi per 30 days. A step lasts `step_days`.
    Source: SEAPODYM 4.1.
    """
    speed = (1.25 - 0.25 * relative_length) * habitat_length / 100 * nmi_per_step(step_days)
    largest = diffusion_scale * speed**2 / (4 * step_days)
    halving_speed = 500 * step_days / DAYS_PER_MONTH
    damping = halving_speed / (halving_speed + current_speed) if vertical_movement else 1
    habitat_factor = 1 - diffusion_habitat_effect * adult_habitat**3
    season_factor = 1 - 0.1 * spawning_switch
    return largest * habitat_factor * season_factor * damping


def diffusion_x(
    diffusivity: Quantity,
    habitat_step: Quantity,
    passive_diffusivity: Quantity,
    is_adult: Quantity,
    secant: Quantity,
    step_days: float = DAYS_PER_MONTH,
    rounded_corners: Quantity = False,
) -> Quantity:
    """East-west diffusivity, in nmi2 per step on the plane, so with a factor 1/cos(latitude).

    Past the juvenile stage (`is_adult`), Dx = D (1 - 0.99 |gx|)/cos(latitude), where D is `diffusivity` and gx is the
    eastward `habitat_step`. For larvae and juveniles, Dx = dt D0/cos(latitude), where D0 is `passive_diffusivity` in
    nmi2 per day and dt is `step_days`. `secant` is 1/cos(latitude). With `rounded_corners`, |gx| is rounded within
    0.01 of 0.
    Source: SEAPODYM 4.1.
    """
    return _diffusion(diffusivity, habitat_step[0], passive_diffusivity * step_days, is_adult, rounded_corners) * secant


def diffusion_y(
    diffusivity: Quantity,
    habitat_step: Quantity,
    passive_diffusivity: Quantity,
    is_adult: Quantity,
    step_days: float = DAYS_PER_MONTH,
    rounded_corners: Quantity = False,
) -> Quantity:
    """North-south diffusivity, in nmi2 per step. Fish that follow a steep gradient wander less.

    Past the juvenile stage (`is_adult`), Dy = D (1 - 0.99 |gy|), where D is `diffusivity` and gy is the northward
    `habitat_step`. For larvae and juveniles, Dy = dt D0, where D0 is `passive_diffusivity` in nmi2 per day and dt is
    `step_days`. With `rounded_corners`, |gy| is rounded within 0.01 of 0.
    Source: SEAPODYM 4.1.
    """
    return _diffusion(diffusivity, habitat_step[1], passive_diffusivity * step_days, is_adult, rounded_corners)


def _rounded_size(x: Quantity) -> Quantity:
    """|x|, rounded near 0, so that it stays above 0."""
    return 2 * rounded_ramp(x, INDEX_WIDTH) - x


def _diffusion(
    diffusivity: Quantity, step: Quantity, passive: Quantity, is_adult: Quantity, rounded: Quantity
) -> Quantity:
    """Diffusivity along one axis, in nmi2 per step, given the habitat step along it."""
    steepness = where(rounded, _rounded_size(step), abs(step))
    return where(is_adult, diffusivity * (1 - 0.99 * steepness), passive)


def swimming_speed(
    sustainable_speed: Quantity,
    habitat_length: Quantity,
    speed_size_exponent: Quantity,
    step_days: float = DAYS_PER_MONTH,
) -> Quantity:
    """The speed that a cohort can keep up, in nmi per step.

    chi = V (l/100)^A m/s, where V is `sustainable_speed` in m/s, l is `habitat_length` in cm and A is
    `speed_size_exponent`. A step lasts `step_days`.
    Source: SEAPODYM 4.1.
    """
    return sustainable_speed * (habitat_length / 100) ** speed_size_exponent * nmi_per_step(step_days)


def drift(
    current_resistance: Quantity, current_speed: Quantity, relative_length: Quantity, step_days: float = DAYS_PER_MONTH
) -> Quantity:
    """The share of the current that carries an adult along. Large fish hold their place in a weak current.

    1 - rmax r/(1 + 0.015 C/dt), where rmax is `current_resistance`, r is `relative_length` and C is `current_speed` in
    nmi per step. dt is `step_days`.
    Source: SEAPODYM 4.1.
    """
    return 1 - current_resistance * relative_length / (1 + current_speed * (0.015 / step_days))


def taxis(
    swimming_speed: Quantity, habitat_step: Quantity, speed_limit: Quantity, rounded_corners: Quantity = False
) -> tuple[Quantity, Quantity]:
    """Swimming towards better habitat, eastwards and northwards, in nmi per step.

    Each is sign(g) W cap(chi |g|/W), where chi is `swimming_speed`, g is that direction's `habitat_step` and cap is a
    smooth min(x, 1). W is `speed_limit` in nmi per step: one cell's width in each round of transport. With
    `rounded_corners`, its two halves join smoothly where chi |g|/W is below 0.01.
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.9.
    """

    def limited(step: Quantity) -> Quantity:
        share = swimming_speed / speed_limit * step
        sign = where(share >= 0, 1, -1)  # np.sign would lose the slope at 0
        size = _rounded_size(share)
        return where(rounded_corners, share / size * speed_limit * cap(size), sign * speed_limit * cap(sign * share))

    return limited(habitat_step[0]), limited(habitat_step[1])


def velocity_x(
    drift: Quantity,
    felt_current_x: Quantity,
    taxis: Quantity,
    current_x: Quantity,
    is_adult: Quantity,
    secant: Quantity,
) -> Quantity:
    """The fish's eastward velocity, in nmi per step on the plane, so with a factor 1/cos(latitude).

    Past the juvenile stage (`is_adult`), Ux = d u + X/cos(latitude), where d is `drift`, u is `felt_current_x` and X is
    the eastward `taxis`. Larvae and juveniles go with the top layer of `current_x`. Both currents already hold the
    factor 1/cos(latitude), which is `secant`.
    Source: SEAPODYM 4.1.
    """
    return where(is_adult, drift * felt_current_x + taxis[0] * secant, current_x.isel(layer=0))


def velocity_y(
    drift: Quantity, felt_current_y: Quantity, taxis: Quantity, current_y: Quantity, is_adult: Quantity
) -> Quantity:
    """The fish's northward velocity, in nmi per step.

    Past the juvenile stage (`is_adult`), Uy = d v + Y, where d is `drift`, v is `felt_current_y` and Y is the northward
    `taxis`. Larvae and juveniles go with the top layer of `current_y`.
    Source: SEAPODYM 4.1.
    """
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
