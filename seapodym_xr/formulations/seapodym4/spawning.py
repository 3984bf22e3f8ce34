"""Laws of the habitats of larvae and juveniles (SEAPODYM 4.1; after Senina et al. 2008). Indices run from 0 to 1."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, gaussian
from seapodym_xr.time import DAYS_PER_MONTH


def larval_food_index(
    primary_production: Quantity, carbon_to_wet_weight: Quantity, energy_transfer: Quantity, prey_saturation: Quantity
) -> Quantity:
    """p^2/(alpha + p^2), where p = PP dt cpp E is the prey made in a step, in g/m2."""
    prey = primary_production * (DAYS_PER_MONTH * carbon_to_wet_weight * energy_transfer)
    return prey**2 / (prey_saturation + prey**2)


def larval_predators(forage: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """P, in g/m2: surface forage during daylight, and during two hours of twilight."""
    return 1e-9 + (forage * (by_day * daylight + by_night / 12).isel(layer=0)).sum("forage")


def larval_predator_index(
    larval_predators: Quantity, predator_log_mean: Quantity, predator_log_width: Quantity
) -> Quantity:
    """exp(mu - beta^2/2 - (ln P - mu)^2/(2 beta^2))/P: a log-normal curve that peaks at 1."""
    log_predators = np.log(larval_predators)
    spread = (log_predators - predator_log_mean) ** 2 / (2 * predator_log_width**2)
    return np.exp(predator_log_mean - predator_log_width**2 / 2 - spread - log_predators)


def larval_conditions(larval_food_index: Quantity, larval_predator_index: Quantity, oxygen: Quantity) -> Quantity:
    """All of the spawning habitat but temperature: food, predators and 1/(1 + 0.01^(O_1 - 0.1)), with O in mL/L."""
    return larval_food_index * larval_predator_index / (1 + 0.01 ** (oxygen.isel(layer=1) - 0.1))


def spawning_habitat(
    surface_temperature: Quantity,
    larval_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    larval_conditions: Quantity,
) -> Quantity:
    """Hs = G(SST; TL, sL) times the other larval conditions."""
    return gaussian(surface_temperature, larval_optimal_temperature, larval_temperature_tolerance) * larval_conditions


def cannibals(time_in_layer: Quantity, start_density: Quantity, is_cannibal: Quantity) -> Quantity:
    """X, per km2: adults in the top layer, leaving out the youngest adult cohort."""
    return (time_in_layer.isel(layer=0) * start_density * is_cannibal).sum("cohort")


def cannibalism_index(cannibals: Quantity, cannibalism_saturation: Quantity) -> Quantity:
    """1 - X/(h + X)."""
    return 1 - cannibals / (cannibalism_saturation + cannibals)


def juvenile_habitat(
    temperature: Quantity,
    juvenile_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    primary_production: Quantity,
    cannibalism_index: Quantity,
) -> Quantity:
    """Hj = G(T_0; TL, sL + 1) PP^2/(100 + PP^2), times the cannibalism index. PP is in mmol C/m2/day."""
    food = (primary_production + 1e-10) ** 2
    thermal = gaussian(temperature.isel(layer=0), juvenile_optimal_temperature, larval_temperature_tolerance + 1)
    return thermal * food / (100 + food) * cannibalism_index


LAWS = (
    larval_food_index,
    larval_predators,
    larval_predator_index,
    larval_conditions,
    spawning_habitat,
    cannibals,
    cannibalism_index,
    juvenile_habitat,
)
