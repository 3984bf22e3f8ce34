"""Laws that take the place of the usual ones when a species' options ask for it (SEAPODYM 4.1)."""

import numpy as np
from scipy.special import expit

from seapodym_xr.formulations.seapodym4.laws import demography
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law, by_name


def logistic_thermal_index(
    temperature: Quantity,
    optimal_temperature: Quantity,
    spawning_optimal_temperature: Quantity,
    cold_limit_softening: Quantity,
    warm_limit_softening: Quantity,
    thermal_narrowing: Quantity,
) -> Quantity:
    """How well each layer's temperature suits a cohort, from 0 to about 1: a plateau between a cold and a warm limit.

    (g(Tx)/g(T))^(1 + d3 d), with g(T) = (1 + exp(c1 (T - Topt))) (1 + exp(c2 (T0 - T))). T is `temperature`, Topt is
    `optimal_temperature` and T0 is `spawning_optimal_temperature`, in degrees C, and d = T0 - Topt. The slopes are
    c1 = ln(0.05 + d1 d) and c2 = ln(0.05 + d2 d), and Tx = (ln(c2/c1) + c1 Topt + c2 T0)/(c1 + c2). d1 is
    `cold_limit_softening`, d2 is `warm_limit_softening` and d3 is `thermal_narrowing`.
    Source: SEAPODYM 4.1.
    """
    span = spawning_optimal_temperature - optimal_temperature
    cold_slope = np.log(0.05 + cold_limit_softening * span)
    warm_slope = np.log(0.05 + warm_limit_softening * span)
    weighted_limits = cold_slope * optimal_temperature + warm_slope * spawning_optimal_temperature
    peak = (np.log(warm_slope / cold_slope) + weighted_limits) / (cold_slope + warm_slope)

    def hindrance(at: Quantity) -> Quantity:
        cold = 1 + np.exp(cold_slope * (at - optimal_temperature))
        warm = 1 + np.exp(warm_slope * (spawning_optimal_temperature - at))
        return cold * warm

    return np.exp((1 + thermal_narrowing * span) * np.log(hindrance(peak) / hindrance(temperature)))


def food_need(
    start_density: Quantity, weight: Quantity, is_adult: Quantity, daily_ration: Quantity, step_days: float
) -> Quantity:
    """The food that each cohort needs in a step, in g/m2.

    N (w/1000) r dt for fish past the juvenile stage (`is_adult`), where N is `start_density` per km2, w is `weight` in
    kg, r is `daily_ration` and dt is `step_days`.
    Source: SEAPODYM 4.1.
    """
    return start_density * (weight / 1000 * is_adult * daily_ration * step_days)


def total_food_need(food_need: Quantity) -> Quantity:
    """The food that all the cohorts need in a step, in g/m2.

    The sum of `food_need`.
    Source: SEAPODYM 4.1.
    """
    return food_need.sum("cohort")


def food_supply(forage: Quantity, total_food_need: Quantity, residual_competition: Quantity) -> Quantity:
    """How many times over the forage could feed the population. It levels off at 5.

    (10/pi) atan((pi/10) rho F/need), where F is `forage` summed over the groups and need is `total_food_need`, both in
    g/m2, and rho is `residual_competition`.
    Source: SEAPODYM 4.1.
    """
    available = (np.pi / 10) * residual_competition * forage.sum("forage")
    return 5 - (10 / np.pi) * np.arctan(total_food_need / available)  # this form also holds where there are no fish


def accessible_food(
    accessibility: Quantity,
    forage: Quantity,
    by_day: Quantity,
    by_night: Quantity,
    daylight: Quantity,
    layer_exists: Quantity,
) -> Quantity:
    """The mean biomass of the forage groups, weighted by a cohort's access to each, in g/m2.

    sum(e F)/sum(e), where F is `forage` and e = Ad L + An (1 - L). L is `daylight`, and Ad and An are the
    `accessibility` of the group's layers `by_day` and `by_night`. e is 0 unless the day `layer_exists`.
    Source: SEAPODYM 4.1.
    """
    presence = (by_day * daylight + by_night * (1 - daylight)) * (by_day * layer_exists).sum("layer")
    food = (accessibility * (presence * forage).sum("forage")).sum("layer")
    return food / ((accessibility * presence.sum("forage")).sum("layer") + 1e-100)


def food_index(food_supply: Quantity, accessible_food: Quantity, food_need: Quantity) -> Quantity:
    """How well a cohort is fed, from 0 to 1. It is a half where food just meets need.

    1/(1 + 0.01^(s F/(need + 1e-4) - 1)), where s is `food_supply`, F is `accessible_food` and need is `food_need`.
    Source: SEAPODYM 4.1.
    """
    return expit(np.log(100) * (food_supply * accessible_food / (food_need + 1e-4) - 1))


def stage_habitat_by_food(
    spawning_habitat: Quantity, juvenile_habitat: Quantity, food_index: Quantity, is_larva: Quantity, is_adult: Quantity
) -> Quantity:
    """The index that sets each cohort's mortality, from 0 to 1, when that of adults depends on their food.

    I is `spawning_habitat` for larvae (`is_larva`), `food_index` for fish past the juvenile stage (`is_adult`), and
    `juvenile_habitat` for those in between.
    Source: SEAPODYM 4.1.
    """
    return demography.stage_habitat(spawning_habitat, juvenile_habitat, food_index, is_larva, is_adult)


LOGISTIC_THERMAL: dict[str, Law] = {"thermal_index": logistic_thermal_index}
FOOD_REQUIREMENT: dict[str, Law] = by_name(food_need, total_food_need, food_supply, accessible_food, food_index) | {
    "stage_habitat": stage_habitat_by_food
}
