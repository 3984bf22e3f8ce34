"""Laws of the habitats of larvae and juveniles in SEAPODYM 4.1, which descends from Senina et al. (2008)."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, gaussian
from seapodym_xr.time import DAYS_PER_MONTH


def larval_food_index(
    primary_production: Quantity,
    carbon_to_wet_weight: Quantity,
    energy_transfer: Quantity,
    prey_saturation: Quantity,
    step_days: float = DAYS_PER_MONTH,
) -> Quantity:
    """How well larvae can feed, from 0 to 1.

    p^2/(alpha + p^2), where alpha is `prey_saturation` in g2/m4 and p = dt PP cpp E is the prey made in a step, in
    g/m2. PP is `primary_production` in mmol C/m2/day, cpp is `carbon_to_wet_weight` in g/mmol, E is
    `energy_transfer` and dt is `step_days`.
    Source: SEAPODYM 4.1.
    """
    prey = primary_production * (step_days * carbon_to_wet_weight * energy_transfer)
    return prey**2 / (prey_saturation + prey**2)


def larval_predators(forage: Quantity, by_day: Quantity, by_night: Quantity, daylight: Quantity) -> Quantity:
    """The forage that can prey on larvae, in g/m2: what is at the surface by day and in two hours of twilight.

    P = 1e-9 + sum over groups of F (d L + n/12), where F is `forage` in g/m2 and L is `daylight`, the lit share of 24
    hours. d is 1 for a group in the top layer `by_day`, and n is 1 for a group in it `by_night`.
    Source: SEAPODYM 4.1.
    """
    time_at_surface = (by_day * daylight + by_night / 12).isel(layer=0)
    return 1e-9 + (forage * time_at_surface).sum("forage")


def larval_predator_index(
    larval_predators: Quantity, predator_log_mean: Quantity, predator_log_width: Quantity
) -> Quantity:
    """How well the amount of surface forage suits spawning, from 0 to 1. Both too much and too little are bad.

    exp(mu - beta^2/2 - (ln P - mu)^2/(2 beta^2))/P, a log-normal curve with a peak of 1 at P = exp(mu - beta^2). P is
    `larval_predators` in g/m2, mu is `predator_log_mean` and beta is `predator_log_width`.
    Source: SEAPODYM 4.1.
    """
    log_predators = np.log(larval_predators)
    spread = (log_predators - predator_log_mean) ** 2 / (2 * predator_log_width**2)
    return np.exp(predator_log_mean - predator_log_width**2 / 2 - spread - log_predators)


def larval_conditions(larval_food_index: Quantity, larval_predator_index: Quantity, oxygen: Quantity) -> Quantity:
    """How well food, predators and oxygen together suit larvae, from 0 to 1.

    C = `larval_food_index` times `larval_predator_index`, over 1 + 0.01^(O - 0.1), where O is the `oxygen` of the
    second layer, in mL/L.
    Source: SEAPODYM 4.1.
    """
    return larval_food_index * larval_predator_index / (1 + 0.01 ** (oxygen.isel(layer=1) - 0.1))


def spawning_habitat(
    surface_temperature: Quantity,
    larval_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    larval_conditions: Quantity,
) -> Quantity:
    """How good a cell is for larvae, from 0 to 1. It scales births and sets the larvae's mortality.

    Hs = C exp(-(SST - TL)^2/(2 sL^2)), where C is `larval_conditions`. SST is `surface_temperature`, TL is
    `larval_optimal_temperature` and sL is `larval_temperature_tolerance`, all in degrees C.
    Source: SEAPODYM 4.1.
    """
    return gaussian(surface_temperature, larval_optimal_temperature, larval_temperature_tolerance) * larval_conditions


def cannibals(time_in_layer: Quantity, start_density: Quantity, is_cannibal: Quantity) -> Quantity:
    """The larger fish that juveniles meet in the top layer, per km2.

    X = sum of z N, where z is the top layer's `time_in_layer` and N is `start_density` per km2, over the cohorts that
    `is_cannibal` marks: all those past the juvenile stage but the youngest.
    Source: SEAPODYM 4.1.
    """
    return (time_in_layer.isel(layer=0) * start_density * is_cannibal).sum("cohort")


def cannibalism_index(cannibals: Quantity, cannibalism_saturation: Quantity) -> Quantity:
    """How safe juveniles are from their own species, from 0 to 1.

    1 - X/(h + X), where X is `cannibals` and h is `cannibalism_saturation`, both per km2.
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.3.
    """
    return 1 - cannibals / (cannibalism_saturation + cannibals)


def juvenile_habitat(
    temperature: Quantity,
    juvenile_optimal_temperature: Quantity,
    larval_temperature_tolerance: Quantity,
    primary_production: Quantity,
    cannibalism_index: Quantity,
) -> Quantity:
    """How good a cell is for juveniles, from 0 to 1: the right warmth, enough food and few cannibals.

    Hj = c exp(-(T - Tj)^2/(2 (sL + 1)^2)) PP^2/(100 + PP^2), where c is `cannibalism_index` and PP is
    `primary_production` in mmol C/m2/day. T is the top layer's `temperature`, Tj is `juvenile_optimal_temperature` and
    sL is `larval_temperature_tolerance`, all in degrees C.
    Source: SEAPODYM 4.1.
    """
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
