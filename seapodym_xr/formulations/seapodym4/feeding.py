"""Laws of the habitat of adults (SEAPODYM 4.1; after Senina et al. 2008).

``relative_length`` and ``relative_weight`` are shares of the oldest cohort's, for the cohort whose habitat is shared.
"""

import numpy as np
from scipy.special import expit

from seapodym_xr.numerics.compiler.functions import Quantity, cap, gaussian, where


def optimal_temperature(
    spawning_optimal_temperature: Quantity,
    adult_optimal_temperature: Quantity,
    relative_length: Quantity,
    temperature_size_exponent: Quantity,
) -> Quantity:
    """Topt = T0 + (TK - T0) (l/l_K)^e, in degrees C."""
    growth = relative_length**temperature_size_exponent
    return spawning_optimal_temperature + (adult_optimal_temperature - spawning_optimal_temperature) * growth


def temperature_tolerance(
    spawning_temperature_tolerance: Quantity,
    adult_temperature_tolerance: Quantity,
    relative_weight: Quantity,
    has_sst: bool,
) -> Quantity:
    """s + (sK - s) w/w_K, in degrees C, where s is s0, plus 1 if spawning follows SST rather than the top layer."""
    youngest = spawning_temperature_tolerance + (1 if has_sst else 0)
    return youngest + (adult_temperature_tolerance - youngest) * relative_weight


def thermal_index(temperature: Quantity, optimal_temperature: Quantity, temperature_tolerance: Quantity) -> Quantity:
    """exp(-(T - Topt)^2/(2 width^2)), by layer."""
    return gaussian(temperature, optimal_temperature, temperature_tolerance)


def oxygen_index(oxygen: Quantity, oxygen_response: Quantity, oxygen_threshold: Quantity) -> Quantity:
    """1/(1 + gamma^(O - Oc)) by layer, with O in mL/L."""
    return expit((oxygen_threshold - oxygen) * np.log(oxygen_response))


def accessibility(thermal_index: Quantity, oxygen_index: Quantity) -> Quantity:
    """A by layer: the product of the two indices, plus 1e-4."""
    return thermal_index * oxygen_index + 1e-4


def time_in_layer(accessibility: Quantity, forage_by_layer: Quantity) -> Quantity:
    """z by layer: proportional to the accessible forage, and summing to 1."""
    reachable = accessibility * forage_by_layer.sum("forage")
    return reachable * (1 / reachable.sum("layer"))


def feeding_habitat(
    accessibility: Quantity,
    forage_by_layer: Quantity,
    forage_preference: Quantity,
    by_day: Quantity,
    layer_exists: Quantity,
    topography: Quantity,
) -> Quantity:
    """H = topo cap(sum of eF F (A_day L + A_night (1 - L))), over the groups whose day layer exists."""
    food = (forage_by_layer * (forage_preference * (by_day * layer_exists).sum("layer"))).sum("forage")
    return topography * cap((accessibility * food).sum("layer"))


def day_night_ratio(tan_latitude: Quantity, day: Quantity) -> Quantity:
    """r = f/(1 - f), where f is the share of the day with the sun up. It is large but finite under the midnight sun."""
    sin_declination = np.sin((day - 80) * (2 * np.pi / 365.25)) * np.sin(np.radians(23.5))
    tilt = sin_declination / np.sqrt(1 - sin_declination**2) * tan_latitude
    night = np.arccos(np.minimum(np.maximum(tilt, -1), 1 - 1e-12)) / np.pi
    return (1 - night) / night


def spawning_switch(
    tan_latitude: Quantity, day_of_year: Quantity, spawning_season_peak: Quantity, spawning_season_start: Quantity
) -> Quantity:
    """sw = 1/(1 + exp(-50 (r(lat, J + 170 - Jp) - rs))): 1 where the days are long enough to migrate."""
    return expit(50 * (day_night_ratio(tan_latitude, day_of_year + 170 - spawning_season_peak) - spawning_season_start))


def season_strength(day_of_year: Quantity) -> Quantity:
    """x = (R - 1.0525)/(3.6 - 1.0525), or 0 if less, where R is the larger of r(58.5 N or S, J + 53)."""
    ratio = day_night_ratio(np.tan(np.radians(58.5)), day_of_year + 53)
    return np.maximum(np.maximum(ratio, 1 / ratio) - 1.0525, 0) / (3.6 - 1.0525)


def sought_spawning_habitat(
    surface_temperature: Quantity,
    larval_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    larval_conditions: Quantity,
    relative_length: Quantity,
    season_strength: Quantity,
) -> Quantity:
    """Hs as migrating adults see it, with its thermal width multiplied by x + 9 (l/l_K) (1 - x)."""
    width = larval_temperature_tolerance * (season_strength + 9 * relative_length * (1 - season_strength))
    return gaussian(surface_temperature, larval_optimal_temperature, width) * larval_conditions


def adult_habitat(
    feeding_habitat: Quantity,
    sought_spawning_habitat: Quantity,
    spawning_switch: Quantity,
    migrates: Quantity,
    topography: Quantity,
) -> Quantity:
    """topo (Hs sw + H (1 - sw)) for mature fish that migrate with the seasons, and H for the others."""
    blend = topography * (sought_spawning_habitat * spawning_switch + feeding_habitat * (1 - spawning_switch))
    return where(migrates, blend, feeding_habitat)


LAWS = (
    optimal_temperature,
    temperature_tolerance,
    thermal_index,
    oxygen_index,
    accessibility,
    time_in_layer,
    feeding_habitat,
    spawning_switch,
    season_strength,
    sought_spawning_habitat,
    adult_habitat,
)
