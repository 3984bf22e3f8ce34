"""Laws of habitat and diet. Indices run from 0 to 1."""

import numpy as np
from scipy.special import expit

from seapodym_xr.numerics.compiler.functions import Quantity, cap, gaussian, where
from seapodym_xr.time import DAYS_PER_MONTH

TINY = 1e-12  # keeps ratios finite where both of their terms vanish


def spawning_thermal_index(
    temperature: Quantity, spawning_optimal_temperature: Quantity, spawning_temperature_tolerance: Quantity
) -> Quantity:
    """Phi(T_0) = exp(-(T_0 - T0)^2/(2 s0^2)), in the top layer (M2 1.11)."""
    return gaussian(temperature.isel(layer=0), spawning_optimal_temperature, spawning_temperature_tolerance)


def larval_food(primary_production: Quantity, carbon_to_wet_weight: Quantity, energy_transfer: Quantity) -> Quantity:
    """E cpp PP over a month, in g/m2 (S08 A.1.1)."""
    return primary_production * (energy_transfer * carbon_to_wet_weight * DAYS_PER_MONTH)


def larval_predators(forage_biomass: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """F_0, in g/m2: surface forage during daylight, and during two hours of twilight (M2 1.3.2)."""
    return (forage_biomass * (by_day * daylight + by_night * (2 / 24)).isel(layer=0)).sum("forage")


def spawning_habitat(
    spawning_thermal_index: Quantity,
    larval_food: Quantity,
    larval_predators: Quantity,
    larval_food_saturation: Quantity,
) -> Quantity:
    """H_S = Phi(T_0) L/(alpha + L), where L is the ratio of food to predators (M2 1.10)."""
    return (
        spawning_thermal_index * (larval_food + TINY) / (larval_food + TINY + larval_food_saturation * larval_predators)
    )


def juvenile_predators(start_density: Quantity, is_swimmer: Quantity) -> Quantity:
    """<N>, per km2: the young and adult fish of all species (M2 1.22)."""
    return (start_density * is_swimmer).sum("cohort")


def juvenile_habitat(
    spawning_thermal_index: Quantity,
    juvenile_predators: Quantity,
    cannibalism_saturation: Quantity,
    cannibalism: Quantity,
) -> Quantity:
    """I_1 = Phi(T_0) (1 - <N>/(h + <N>)) (S08 A.3)."""
    eaten = juvenile_predators / (cannibalism_saturation + juvenile_predators + TINY)
    return spawning_thermal_index * (1 - where(cannibalism, eaten, 0))


def optimal_temperature(
    spawning_optimal_temperature: Quantity, adult_optimal_temperature: Quantity, relative_length: Quantity
) -> Quantity:
    """T* = T0 + (TK - T0) l/l_K, in degrees C (M2 1.7)."""
    return spawning_optimal_temperature + (adult_optimal_temperature - spawning_optimal_temperature) * relative_length


def temperature_tolerance(
    spawning_temperature_tolerance: Quantity,
    adult_temperature_tolerance: Quantity,
    thermal_inertia: Quantity,
    relative_weight: Quantity,
    interpolated_tolerance: Quantity,
) -> Quantity:
    """sT + delta w/w_K (M2 1.9) or, if interpolated, s0 + (sT - s0) w/w_K (M2 1.8), in degrees C."""
    spread = adult_temperature_tolerance - spawning_temperature_tolerance
    return where(
        interpolated_tolerance,
        spawning_temperature_tolerance + spread * relative_weight,
        adult_temperature_tolerance + thermal_inertia * relative_weight,
    )


def thermal_index(temperature: Quantity, optimal_temperature: Quantity, temperature_tolerance: Quantity) -> Quantity:
    """H_T = exp(-(T - T*)^2/(2 width^2)), by layer (M2 1.6)."""
    return gaussian(temperature, optimal_temperature, temperature_tolerance)


def oxygen_index(oxygen: Quantity, oxygen_slope: Quantity, oxygen_threshold: Quantity) -> Quantity:
    """Psi = 1/(1 + exp(gamma (O - Oc))) by layer, with gamma < 0 and O in mL/L (M2 1.3.3)."""
    return expit(-oxygen_slope * (oxygen - oxygen_threshold))


def accessibility(
    thermal_index: Quantity, oxygen_index: Quantity, layer_exists: Quantity, is_surface: Quantity
) -> Quantity:
    """Theta = Psi H_T by layer (M2 1.13). The top layer gains 1e-9, so that fish with no habitat stay there."""
    return thermal_index * (oxygen_index * layer_exists) + 1e-9 * is_surface


def forage_accessibility(accessibility: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """Theta_c by group: the mean over day and night of the accessibility of the layer that it is in (M2 1.12)."""
    day, night = (accessibility * by_day).sum("layer"), (accessibility * by_night).sum("layer")
    return night + daylight * (day - night)


def search_time(forage_accessibility: Quantity) -> Quantity:
    """theta_c by group: the accessibilities, scaled to sum to 1 (M2 1.14)."""
    return forage_accessibility * (1 / (forage_accessibility.sum("forage") + TINY**2))


def accessible_forage(forage_accessibility: Quantity, forage_biomass: Quantity) -> Quantity:
    """H_F = sum of Theta_c F_c, in g/m2 (M2 1.12)."""
    return (forage_accessibility * forage_biomass).sum("forage")


def diet(forage_accessibility: Quantity, forage_biomass: Quantity, accessible_forage: Quantity) -> Quantity:
    """Each group's share of the food: theta_c F_c, scaled to sum to 1 (M2 1.3.3)."""
    return forage_accessibility * forage_biomass / (accessible_forage + TINY**2)


def feeding_habitat(accessible_forage: Quantity, forage_saturation: Quantity, topography: Quantity) -> Quantity:
    """topo cap(H_F/scale). The papers leave this scaling out, so it is reconstructed."""
    return topography * np.maximum(cap(accessible_forage / forage_saturation), 0)


def spawning_switch(daylength_change: Quantity, daylength_threshold: Quantity, switch_sharpness: Quantity) -> Quantity:
    """1/(1 + exp(kappa (G - dd/dt))), with dd/dt in hours per day: 1 where days lengthen fast (M2 1.17)."""
    return expit(switch_sharpness * (daylength_change - daylength_threshold))


def sought_spawning_habitat(
    spawning_thermal_index: Quantity,
    larval_food: Quantity,
    larval_predators: Quantity,
    migration_food_saturation: Quantity,
) -> Quantity:
    """H_S as migrating adults see it, with alpha' for alpha (S08 Table 2)."""
    return spawning_habitat(spawning_thermal_index, larval_food, larval_predators, migration_food_saturation)


def movement_habitat(
    feeding_habitat: Quantity, sought_spawning_habitat: Quantity, spawning_switch: Quantity, migrates: Quantity
) -> Quantity:
    """I: the feeding index, giving way to the spawning index for adults in their season (M2 1.17)."""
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
