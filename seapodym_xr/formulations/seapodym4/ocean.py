"""Laws that turn forcing into what the fish experience."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.time import DAYS_PER_MONTH

# Metres per second to nautical miles per step.
NMI_PER_STEP = 86400 * DAYS_PER_MONTH / 1852


def surface_temperature(forcing_sst: Quantity, sst_ceiling: Quantity) -> Quantity:
    """SST in degrees C, below any ceiling. Without an SST file it is the temperature of the top layer."""
    return forcing_sst if sst_ceiling is None else np.minimum(forcing_sst, sst_ceiling)


def temperature(
    forcing_temperature: Quantity,
    temperature_ceiling: Quantity,
    surface_temperature: Quantity,
    euphotic_depth: Quantity,
    is_surface: Quantity,
) -> Quantity:
    """T by layer, in degrees C, below any ceiling.

    Given the euphotic depth Z (m), the top layer moves towards SST: T_0 += 4 clip(2 (SST - T_0)/Z, 0, 0.2) (SST - T_0).
    """
    capped = (
        forcing_temperature if temperature_ceiling is None else np.minimum(forcing_temperature, temperature_ceiling)
    )
    if euphotic_depth is None:
        return capped
    excess = surface_temperature - capped.isel(layer=0)
    gradient = where(
        euphotic_depth > 0, np.minimum(np.maximum(2 * excess / euphotic_depth, 0), 0.2), 0.2 * (excess > 0)
    )
    return capped + is_surface * (4 * gradient * excess)


def forage(forage_biomass: Quantity) -> Quantity:
    """F by group, in g/m2, kept above zero."""
    return forage_biomass + 1e-6


def forage_by_layer(forage: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """The 24-hour mean biomass of each group in each layer, in g/m2: F ([d = y] L + [m = y] (1 - L))."""
    return forage * (by_day * daylight + by_night * (1 - daylight))


def current_x(eastward_current: Quantity, layer_exists: Quantity, secant: Quantity) -> Quantity:
    """U = u k/cos(latitude) by layer, in nmi per step."""
    return eastward_current * layer_exists * (NMI_PER_STEP * secant)


def current_y(northward_current: Quantity, layer_exists: Quantity) -> Quantity:
    """V = v k by layer, in nmi per step, positive northwards."""
    return northward_current * layer_exists * NMI_PER_STEP


LAWS = surface_temperature, temperature, forage, forage_by_layer, current_x, current_y
