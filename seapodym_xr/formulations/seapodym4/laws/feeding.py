"""Laws of the habitat of adults in SEAPODYM 4.1, which descends from Senina et al. (2008).

"Adult" means past the juvenile stage, mature or not. Several cohorts can share the habitat of the youngest of them.
`relative_length` and `relative_weight` are that cohort's length and weight as shares of the oldest cohort's.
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
    """The temperature that a cohort prefers, in degrees C. It moves from the spawning value as the fish grow.

    Topt = T0 + (TK - T0) r^e, where T0 is `spawning_optimal_temperature` and TK is `adult_optimal_temperature`, in
    degrees C, r is `relative_length` and e is `temperature_size_exponent`.
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.5.
    """
    growth = relative_length**temperature_size_exponent
    return spawning_optimal_temperature + (adult_optimal_temperature - spawning_optimal_temperature) * growth


def temperature_tolerance(
    spawning_temperature_tolerance: Quantity,
    adult_temperature_tolerance: Quantity,
    relative_weight: Quantity,
    has_sst: bool,
) -> Quantity:
    """The width of a cohort's thermal range, in degrees C. It moves to the adult value as the fish gain weight.

    width = s + (sK - s) r, where sK is `adult_temperature_tolerance` and r is `relative_weight`. s is
    `spawning_temperature_tolerance`, plus 1 degree if spawning follows SST (`has_sst`) and not the top layer.
    Source: SEAPODYM 4.1, after the SEAPODYM 2.0 manual, equation 1.8.
    """
    youngest = spawning_temperature_tolerance + (1 if has_sst else 0)
    return youngest + (adult_temperature_tolerance - youngest) * relative_weight


def thermal_index(temperature: Quantity, optimal_temperature: Quantity, temperature_tolerance: Quantity) -> Quantity:
    """How well each layer's temperature suits a cohort, from 0 to 1.

    exp(-(T - Topt)^2/(2 s^2)), where T is `temperature`, Topt is `optimal_temperature` and s is
    `temperature_tolerance`, all in degrees C.
    Source: SEAPODYM 4.1, as in the SEAPODYM 2.0 manual, equation 1.6.
    """
    return gaussian(temperature, optimal_temperature, temperature_tolerance)


def oxygen_index(oxygen: Quantity, oxygen_response: Quantity, oxygen_threshold: Quantity) -> Quantity:
    """How well the fish can breathe in each layer, from 0 to 1.

    1/(1 + gamma^(O - Oc)), where O is `oxygen` and Oc is `oxygen_threshold`, both in mL/L. gamma is `oxygen_response`,
    between 0 and 1: the smaller it is, the sharper the limit.
    Source: SEAPODYM 4.1.
    """
    return expit((oxygen_threshold - oxygen) * np.log(oxygen_response))


def accessibility(thermal_index: Quantity, oxygen_index: Quantity) -> Quantity:
    """How freely a cohort can enter each layer, from about 0 to 1.

    A = `thermal_index` times `oxygen_index`, plus 1e-4 so that no layer is ever quite closed.
    Source: SEAPODYM 4.1, after the SEAPODYM 2.0 manual, equation 1.13.
    """
    return thermal_index * oxygen_index + 1e-4


def time_in_layer(accessibility: Quantity, forage_by_layer: Quantity) -> Quantity:
    """The share of its time that a cohort spends in each layer. Fish go where they can reach the most food.

    z = A F/(sum over layers of A F), where A is `accessibility` and F is `forage_by_layer` in g/m2, summed over the
    forage groups.
    Source: SEAPODYM 4.1.
    """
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
    """How good a cell is for feeding, from 0 to 1: the forage that a cohort can reach there.

    H = topo cap(sum over layers and groups of A eF F), where A is `accessibility`, F is `forage_by_layer` in g/m2, eF
    is `forage_preference` in m2/g, topo is `topography` and cap is a smooth min(x, 1). A group counts only where the
    water is deep enough (`layer_exists`) for the layer in which it spends the day (`by_day`).
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.4.
    """
    is_present = (by_day * layer_exists).sum("layer")
    food = (forage_by_layer * (forage_preference * is_present)).sum("forage")
    return topography * cap((accessibility * food).sum("layer"))


def day_night_ratio(tan_latitude: Quantity, day: Quantity) -> Quantity:
    """The length of the day over that of the night. It is large but finite under the midnight sun.

    r = (1 - n)/n, where n = arccos(tan(dec) `tan_latitude`)/pi is the night's share of 24 hours. The sun's declination
    has sin(dec) = sin(23.5 degrees) sin(2 pi (J - 80)/365.25), where J is `day` of the year.
    Source: SEAPODYM 4.1.
    """
    sin_declination = np.sin((day - 80) * (2 * np.pi / 365.25)) * np.sin(np.radians(23.5))
    tilt = sin_declination / np.sqrt(1 - sin_declination**2) * tan_latitude
    night = np.arccos(np.minimum(np.maximum(tilt, -1), 1 - 1e-12)) / np.pi
    return (1 - night) / night


def spawning_switch(
    tan_latitude: Quantity, day_of_year: Quantity, spawning_season_peak: Quantity, spawning_season_start: Quantity
) -> Quantity:
    """Whether it is the season to migrate and spawn: 1 where the days are long enough, and 0 elsewhere.

    sw = 1/(1 + exp(-50 (r - rs))), where rs is `spawning_season_start` and r is the ratio of day to night at
    `tan_latitude` on day J + 170 - Jp. J is `day_of_year` and Jp is `spawning_season_peak`, both in days.
    Source: SEAPODYM 4.1.
    """
    ratio = day_night_ratio(tan_latitude, day_of_year + 170 - spawning_season_peak)
    return expit(50 * (ratio - spawning_season_start))


def season_strength(day_of_year: Quantity) -> Quantity:
    """How near the season is to its peak, from 0 to about 1. It peaks twice a year, 53 days before each solstice.

    x = max(R - 1.0525, 0)/(3.6 - 1.0525), where R is the larger of the ratios of day to night at 58.5 N and at 58.5 S,
    53 days after `day_of_year`.
    Source: SEAPODYM 4.1.
    """
    northern_ratio = day_night_ratio(np.tan(np.radians(58.5)), day_of_year + 53)
    larger_ratio = np.maximum(northern_ratio, 1 / northern_ratio)
    return np.maximum(larger_ratio - 1.0525, 0) / (3.6 - 1.0525)


def sought_spawning_habitat(
    surface_temperature: Quantity,
    larval_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    larval_conditions: Quantity,
    relative_length: Quantity,
    season_strength: Quantity,
) -> Quantity:
    """The spawning habitat as migrating fish see it, from 0 to 1. Off the season's peak, it is wider for large fish.

    Hs = C exp(-(SST - TL)^2/(2 s^2)), with the width s = sL (x + 9 r (1 - x)). SST is `surface_temperature`, TL is
    `larval_optimal_temperature` and sL is `larval_temperature_tolerance`, in degrees C. C is `larval_conditions`, x is
    `season_strength` and r is `relative_length`.
    Source: SEAPODYM 4.1.
    """
    width = larval_temperature_tolerance * (season_strength + 9 * relative_length * (1 - season_strength))
    return gaussian(surface_temperature, larval_optimal_temperature, width) * larval_conditions


def adult_habitat(
    feeding_habitat: Quantity,
    sought_spawning_habitat: Quantity,
    spawning_switch: Quantity,
    migrates: Quantity,
    topography: Quantity,
) -> Quantity:
    """The habitat index of fish past the juvenile stage, from 0 to 1. It steers them and sets their mortality.

    It is H, the `feeding_habitat`, except for mature fish that move with the seasons (`migrates`). Theirs is topo (Hs
    sw + H (1 - sw)), where Hs is `sought_spawning_habitat`, sw is `spawning_switch` and topo is `topography`.
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.7.
    """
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
