"""Laws that turn forcing into what the fish experience in SEAPODYM 4.1."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.time import DAYS_PER_MONTH


def nmi_per_step(step_days: float) -> float:
    """One metre per second, in nautical miles per step."""
    return 86400 * step_days / 1852


NMI_PER_STEP = nmi_per_step(DAYS_PER_MONTH)


def surface_temperature(forcing_sst: Quantity, sst_ceiling: Quantity) -> Quantity:
    """The sea surface temperature that larvae feel, in degrees C.

    SST = min(`forcing_sst`, `sst_ceiling`), or `forcing_sst` itself if the ceiling is None. Without an SST file,
    `forcing_sst` is the temperature of the top layer.
    Source: SEAPODYM 4.1.
    """
    if sst_ceiling is None:
        return forcing_sst
    return np.minimum(forcing_sst, sst_ceiling)


def temperature(
    forcing_temperature: Quantity,
    temperature_ceiling: Quantity,
    surface_temperature: Quantity,
    euphotic_depth: Quantity,
    is_surface: Quantity,
) -> Quantity:
    """The temperature that the fish feel in each layer, in degrees C.

    T = min(`forcing_temperature`, `temperature_ceiling`). The top layer (`is_surface`) is then warmed by 4 clip(2 (SST
    - T)/Z, 0, 0.2) (SST - T), where SST is `surface_temperature` and Z is `euphotic_depth` in m. The ceiling and the
    warming are quirks for skipjack, and each is left out if its input is None.
    Source: SEAPODYM 4.1.
    """
    capped = forcing_temperature
    if temperature_ceiling is not None:
        capped = np.minimum(forcing_temperature, temperature_ceiling)
    if euphotic_depth is None:
        return capped
    excess = surface_temperature - capped.isel(layer=0)
    bounded_gradient = np.minimum(np.maximum(2 * excess / euphotic_depth, 0), 0.2)
    gradient = where(euphotic_depth > 0, bounded_gradient, 0.2 * (excess > 0))
    return capped + is_surface * (4 * gradient * excess)


def forage(forage_biomass: Quantity) -> Quantity:
    """The biomass of each forage group, in g/m2, kept above zero.

    F = `forage_biomass` + 1e-6.
    Source: SEAPODYM 4.1.
    """
    return forage_biomass + 1e-6


def forage_by_layer(forage: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """The biomass of each forage group in each layer, in g/m2, as a mean over day and night.

    F (d L + n (1 - L)), where F is `forage` in g/m2 and L is `daylight`, the lit share of 24 hours. d is `by_day` and n
    is `by_night`: 1 for the layer that the group is in at that time, and 0 for the others.
    Source: SEAPODYM 4.1.
    """
    return forage * (by_day * daylight + by_night * (1 - daylight))


def current_x(
    eastward_current: Quantity, layer_exists: Quantity, secant: Quantity, step_days: float = DAYS_PER_MONTH
) -> Quantity:
    """Each layer's eastward current, in nmi per step on the plane, so with a factor 1/cos(latitude).

    U = k u/cos(latitude), where u is `eastward_current` in m/s, k turns m/s into nautical miles per step of
    `step_days` and `secant` is 1/cos(latitude). It is 0 below the sea floor, where `layer_exists` is 0.
    Source: SEAPODYM 4.1.
    """
    return eastward_current * layer_exists * (nmi_per_step(step_days) * secant)


def current_y(northward_current: Quantity, layer_exists: Quantity, step_days: float = DAYS_PER_MONTH) -> Quantity:
    """Each layer's northward current, in nmi per step.

    V = k v, where v is `northward_current` in m/s and k turns m/s into nautical miles per step of `step_days`. It is
    0 below the sea floor, where `layer_exists` is 0.
    Source: SEAPODYM 4.1.
    """
    return northward_current * layer_exists * nmi_per_step(step_days)


LAWS = (
    surface_temperature,
    temperature,
    forage,
    forage_by_layer,
    current_x,
    current_y,
)
