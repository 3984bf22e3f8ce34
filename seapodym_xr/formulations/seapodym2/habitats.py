"""Laws of habitat and diet in SEAPODYM 2.0.

`relative_length` and `relative_weight` are a cohort's length and weight as shares of the oldest cohort's.
"""

import numpy as np
from scipy.special import expit

from seapodym_xr.numerics.compiler.functions import Quantity, cap, gaussian, where
from seapodym_xr.time import DAYS_PER_MONTH

TINY = 1e-12  # keeps ratios finite where both of their terms vanish


def spawning_thermal_index(
    temperature: Quantity, spawning_optimal_temperature: Quantity, spawning_temperature_tolerance: Quantity
) -> Quantity:
    """How well the top layer's temperature suits larvae and juveniles, from 0 to 1.

    Phi = exp(-(T - T0)^2/(2 s0^2)), where T is the top layer's `temperature`, T0 is `spawning_optimal_temperature` and
    s0 is `spawning_temperature_tolerance`, all in degrees C.
    Source: SEAPODYM 2.0 manual, equation 1.11.
    """
    return gaussian(temperature.isel(layer=0), spawning_optimal_temperature, spawning_temperature_tolerance)


def larval_food(primary_production: Quantity, carbon_to_wet_weight: Quantity, energy_transfer: Quantity) -> Quantity:
    """The plankton made for larvae to eat in a month, in g/m2.

    30 E cpp PP, where PP is `primary_production` in mmol C/m2/day, cpp is `carbon_to_wet_weight` in g/mmol and E is
    `energy_transfer`. It is a month's production whatever the length of the step.
    Source: Senina et al. (2008), section A.1.1.
    """
    return primary_production * (energy_transfer * carbon_to_wet_weight * DAYS_PER_MONTH)


def larval_predators(forage_biomass: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """The forage that can prey on larvae, in g/m2: what is at the surface by day and in two hours of twilight.

    P = sum over groups of F (d L + 2 n/24), where F is `forage_biomass` in g/m2 and L is `daylight`, the lit share of
    24 hours. d is 1 for a group in the top layer `by_day`, and n is 1 for a group in it `by_night`.
    Source: SEAPODYM 2.0 manual, section 1.3.2.
    """
    time_at_surface = (by_day * daylight + by_night * (2 / 24)).isel(layer=0)
    return (forage_biomass * time_at_surface).sum("forage")


def spawning_habitat(
    spawning_thermal_index: Quantity,
    larval_food: Quantity,
    larval_predators: Quantity,
    larval_food_saturation: Quantity,
) -> Quantity:
    """How good a cell is for larvae, from 0 to 1: the right warmth, and much food for few predators.

    Hs = Phi L/(alpha + L), where Phi is `spawning_thermal_index`, alpha is `larval_food_saturation` and L is the ratio
    of `larval_food` to `larval_predators`, both in g/m2.
    Source: SEAPODYM 2.0 manual, equation 1.10.
    """
    food = larval_food + TINY
    return spawning_thermal_index * food / (food + larval_food_saturation * larval_predators)


def juvenile_predators(start_density: Quantity, is_swimmer: Quantity) -> Quantity:
    """The tuna that can eat juveniles, per km2.

    The sum of `start_density` over the young and adult fish (`is_swimmer`) of all species.
    Source: SEAPODYM 2.0 manual, equation 1.22.
    """
    return (start_density * is_swimmer).sum("cohort")


def juvenile_habitat(
    spawning_thermal_index: Quantity,
    juvenile_predators: Quantity,
    cannibalism_saturation: Quantity,
    cannibalism: Quantity,
) -> Quantity:
    """How good a cell is for juveniles, from 0 to 1: the right warmth, and few larger tuna.

    I = Phi (1 - N/(h + N)), where Phi is `spawning_thermal_index`, N is `juvenile_predators` and h is
    `cannibalism_saturation`, both per km2. With `cannibalism` off, I = Phi.
    Source: Senina et al. (2008), equation A.3.
    """
    eaten = juvenile_predators / (cannibalism_saturation + juvenile_predators + TINY)
    return spawning_thermal_index * (1 - where(cannibalism, eaten, 0))


def optimal_temperature(
    spawning_optimal_temperature: Quantity, adult_optimal_temperature: Quantity, relative_length: Quantity
) -> Quantity:
    """The temperature that a cohort prefers, in degrees C. It moves from the spawning value as the fish grow.

    Topt = T0 + (TK - T0) r, where T0 is `spawning_optimal_temperature` and TK is `adult_optimal_temperature`, in
    degrees C, and r is `relative_length`.
    Source: SEAPODYM 2.0 manual, equation 1.7.
    """
    return spawning_optimal_temperature + (adult_optimal_temperature - spawning_optimal_temperature) * relative_length


def temperature_tolerance(
    spawning_temperature_tolerance: Quantity,
    adult_temperature_tolerance: Quantity,
    thermal_inertia: Quantity,
    relative_weight: Quantity,
    interpolated_tolerance: Quantity,
) -> Quantity:
    """The width of a cohort's thermal range, in degrees C. Heavier fish change temperature more slowly.

    width = sT + delta r, or s0 + (sT - s0) r with `interpolated_tolerance`, where r is `relative_weight`. sT is
    `adult_temperature_tolerance`, s0 is `spawning_temperature_tolerance` and delta is `thermal_inertia`, all in degrees
    C.
    Source: SEAPODYM 2.0 manual, equation 1.9, or 1.8 if interpolated.
    """
    spread = adult_temperature_tolerance - spawning_temperature_tolerance
    interpolated = spawning_temperature_tolerance + spread * relative_weight
    with_inertia = adult_temperature_tolerance + thermal_inertia * relative_weight
    return where(interpolated_tolerance, interpolated, with_inertia)


def thermal_index(temperature: Quantity, optimal_temperature: Quantity, temperature_tolerance: Quantity) -> Quantity:
    """How well each layer's temperature suits a cohort, from 0 to 1.

    exp(-(T - Topt)^2/(2 s^2)), where T is `temperature`, Topt is `optimal_temperature` and s is
    `temperature_tolerance`, all in degrees C.
    Source: SEAPODYM 2.0 manual, equation 1.6.
    """
    return gaussian(temperature, optimal_temperature, temperature_tolerance)


def oxygen_index(oxygen: Quantity, oxygen_slope: Quantity, oxygen_threshold: Quantity) -> Quantity:
    """How well the fish can breathe in each layer, from 0 to 1.

    1/(1 + exp(gamma (O - Oc))), where O is `oxygen` and Oc is `oxygen_threshold`, both in mL/L, and gamma is
    `oxygen_slope` in L/mL, which is negative.
    Source: SEAPODYM 2.0 manual, section 1.3.3.
    """
    return expit(-oxygen_slope * (oxygen - oxygen_threshold))


def accessibility(
    thermal_index: Quantity, oxygen_index: Quantity, layer_exists: Quantity, is_surface: Quantity
) -> Quantity:
    """How freely a cohort can enter each layer, from 0 to 1.

    A = `thermal_index` times `oxygen_index`, and 0 below the sea floor, where `layer_exists` is 0. The top layer
    (`is_surface`) gains 1e-9, so that fish with no habitat stay there.
    Source: SEAPODYM 2.0 manual, equation 1.13.
    """
    return thermal_index * (oxygen_index * layer_exists) + 1e-9 * is_surface


def forage_accessibility(accessibility: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """How well a cohort can reach each forage group, from 0 to 1, as a mean over day and night.

    Theta = L Ad + (1 - L) An, where L is `daylight`, the lit share of 24 hours. Ad and An are the `accessibility` of
    the layers that the group is in `by_day` and `by_night`.
    Source: SEAPODYM 2.0 manual, equation 1.12.
    """
    day = (accessibility * by_day).sum("layer")
    night = (accessibility * by_night).sum("layer")
    return night + daylight * (day - night)


def search_time(forage_accessibility: Quantity) -> Quantity:
    """The share of its time that a cohort spends hunting each forage group.

    theta = Theta/(sum over groups of Theta), where Theta is `forage_accessibility`.
    Source: SEAPODYM 2.0 manual, equation 1.14.
    """
    return forage_accessibility * (1 / (forage_accessibility.sum("forage") + TINY**2))


def accessible_forage(forage_accessibility: Quantity, forage_biomass: Quantity) -> Quantity:
    """The forage that a cohort can reach, in g/m2.

    HF = sum over groups of Theta F, where Theta is `forage_accessibility` and F is `forage_biomass` in g/m2.
    Source: SEAPODYM 2.0 manual, equation 1.12.
    """
    return (forage_accessibility * forage_biomass).sum("forage")


def diet(forage_accessibility: Quantity, forage_biomass: Quantity, accessible_forage: Quantity) -> Quantity:
    """Each forage group's share of a cohort's food, from 0 to 1.

    Theta F/HF, where Theta is `forage_accessibility`, F is `forage_biomass` and HF is `accessible_forage`, both in
    g/m2.
    Source: SEAPODYM 2.0 manual, section 1.3.3, scaled here to sum to 1.
    """
    return forage_accessibility * forage_biomass / (accessible_forage + TINY**2)


def feeding_habitat(accessible_forage: Quantity, forage_saturation: Quantity, topography: Quantity) -> Quantity:
    """How good a cell is for feeding, from 0 to 1.

    H = topo cap(HF/scale), where HF is `accessible_forage` and scale is `forage_saturation`, both in g/m2, topo is
    `topography` and cap is a smooth min(x, 1).
    Source: reconstructed from SEAPODYM 4.1, as section 1.4 of the SEAPODYM 2.0 manual leaves its formula out.
    """
    return topography * np.maximum(cap(accessible_forage / forage_saturation), 0)


def spawning_switch(daylength_change: Quantity, daylength_threshold: Quantity, switch_sharpness: Quantity) -> Quantity:
    """Whether it is the season to migrate and spawn: 1 where the days lengthen fast, and 0 elsewhere.

    sw = 1/(1 + exp(kappa (G - g))), where g is `daylength_change` and G is `daylength_threshold`, both in hours per
    day, and kappa is `switch_sharpness` in days per hour.
    Source: SEAPODYM 2.0 manual, equation 1.17.
    """
    return expit(switch_sharpness * (daylength_change - daylength_threshold))


def sought_spawning_habitat(
    spawning_thermal_index: Quantity,
    larval_food: Quantity,
    larval_predators: Quantity,
    migration_food_saturation: Quantity,
) -> Quantity:
    """The spawning habitat as migrating adults see it, from 0 to 1. They weigh food and predators their own way.

    Hs = Phi L/(alpha' + L), where Phi is `spawning_thermal_index`, alpha' is `migration_food_saturation` and L is the
    ratio of `larval_food` to `larval_predators`, both in g/m2.
    Source: Senina et al. (2008), equation A.1 and the note to Table 2.
    """
    return spawning_habitat(spawning_thermal_index, larval_food, larval_predators, migration_food_saturation)


def movement_habitat(
    feeding_habitat: Quantity, sought_spawning_habitat: Quantity, spawning_switch: Quantity, migrates: Quantity
) -> Quantity:
    """The habitat index that steers the fish, from 0 to 1: food, or spawning grounds in their season.

    I = H + sw (Hs - H) for adults that move with the seasons (`migrates`), and H for all others, where H is
    `feeding_habitat`, Hs is `sought_spawning_habitat` and sw is `spawning_switch`.
    Source: SEAPODYM 2.0 manual, equation 1.17.
    """
    return feeding_habitat + migrates * spawning_switch * (sought_spawning_habitat - feeding_habitat)


LAWS = (
    spawning_thermal_index,
    larval_food,
    larval_predators,
    spawning_habitat,
    juvenile_predators,
    juvenile_habitat,
    optimal_temperature,
    temperature_tolerance,
    thermal_index,
    oxygen_index,
    accessibility,
    forage_accessibility,
    search_time,
    accessible_forage,
    diet,
    feeding_habitat,
    spawning_switch,
    sought_spawning_habitat,
    movement_habitat,
)
