"""The laws of habitat, movement, death, birth and fishing that SEAPODYM 5 changes. Rates are per step."""

import numpy as np

from seapodym_xr.formulations.seapodym4.laws import demography, feeding, fishing, movement, spawning
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.time import DAYS_PER_MONTH


def larval_food_index(
    primary_production: Quantity,
    carbon_to_wet_weight: Quantity,
    energy_transfer: Quantity,
    prey_saturation: Quantity,
    step_days: float = DAYS_PER_MONTH,
) -> Quantity:
    """How well larvae can feed. It is 1 where a step makes 1 g/m2 of prey.

    (1 + alpha) p^2/(alpha + p^2), where alpha is `prey_saturation`. The prey p is that of version 4.1, from
    `primary_production`, `carbon_to_wet_weight`, `energy_transfer` and `step_days`.
    Source: SEAPODYM 5.
    """
    index = spawning.larval_food_index(
        primary_production, carbon_to_wet_weight, energy_transfer, prey_saturation, step_days
    )
    return (1 + prey_saturation) * index


def time_in_layer(
    accessibility: Quantity, forage_by_layer: Quantity, forage_preference: Quantity, layers_by_preference: bool
) -> Quantity:
    """The share of its time that a cohort spends in each layer. Fish go where they can reach the most food.

    z = A F/(sum over layers of A F), where A is `accessibility` and F is `forage_by_layer` in g/m2, summed over the
    forage groups. With `layers_by_preference`, each group is first multiplied by its `forage_preference`.
    Source: SEAPODYM 5.
    """
    forage = forage_by_layer * forage_preference if layers_by_preference else forage_by_layer
    return feeding.time_in_layer(accessibility, forage)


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
    """The random movement of adults, in nmi2 per step. Small fish roam more than in version 4.1.

    That version's law, with its `diffusion_scale`, `diffusion_habitat_effect`, `adult_habitat`, `spawning_switch`,
    `current_speed`, `vertical_movement` and `step_days`, for a body of length lK r^0.6. r is `relative_length`, and lK,
    the length of the oldest fish, is `habitat_length`/r in cm.
    Source: SEAPODYM 5.
    """
    return movement.diffusivity(
        diffusion_scale=diffusion_scale,
        diffusion_habitat_effect=diffusion_habitat_effect,
        habitat_length=habitat_length / relative_length * relative_length**0.6,
        relative_length=relative_length,
        adult_habitat=adult_habitat,
        spawning_switch=spawning_switch,
        current_speed=current_speed,
        vertical_movement=vertical_movement,
        step_days=step_days,
    )


def natural_mortality(
    mean_mortality: Quantity,
    stage_habitat: Quantity,
    range_age: Quantity,
    youngest_age: Quantity,
    is_youngest: Quantity,
    mortality_range: Quantity,
    larval_mortality_range: Quantity,
    young_mortality_range: Quantity,
    range_age_exponent: Quantity,
    neutral_habitat: Quantity,
) -> Quantity:
    """Natural mortality per step: higher in poor habitat, most of all for young fish.

    M = m (1 + Rm (1 + A0^e)/(1 + A^e) + eps)^(1 - I/I0), where m is `mean_mortality` per step, Rm is
    `young_mortality_range`, e is `range_age_exponent`, I is `stage_habitat` and I0 is `neutral_habitat`. A is
    `range_age` and A0 is `youngest_age`, in steps. eps is `larval_mortality_range` for the cohort that `is_youngest`
    marks, and `mortality_range` for the others.
    Source: SEAPODYM 5.
    """
    by_age = young_mortality_range * (1 + youngest_age**range_age_exponent) / (1 + range_age**range_age_exponent)
    by_stage = where(is_youngest, larval_mortality_range, mortality_range)
    return mean_mortality * (1 + by_age + by_stage) ** (1 - stage_habitat / neutral_habitat)


def birth_habitat(spawning_habitat: Quantity, births_follow_habitat: bool) -> Quantity:
    """The factor by which habitat scales births.

    It is `spawning_habitat` if `births_follow_habitat`, and otherwise 1.
    Source: SEAPODYM 5.
    """
    return spawning_habitat if births_follow_habitat else 1


def newborn(
    spawners: Quantity, birth_habitat: Quantity, recruitment_rate: Quantity, recruitment_saturation: Quantity
) -> Quantity:
    """Larvae per km2 born in one step, levelling off as spawners crowd.

    Version 4.1's law of `spawners`, `recruitment_rate` and `recruitment_saturation`, with `birth_habitat` in place of
    the spawning habitat.
    Source: SEAPODYM 5.
    """
    return demography.newborn(spawners, birth_habitat, recruitment_rate, recruitment_saturation)


def spin_up_births(
    spawners: Quantity, birth_habitat: Quantity, recruitment_rate: Quantity, recruitment_saturation: Quantity
) -> Quantity:
    """Larvae per km2 in one step of a spin-up, which begins with an empty ocean.

    The law `newborn`, with its `birth_habitat`, `recruitment_rate` and `recruitment_saturation`, as if there were one
    more fish per km2 than the `spawners`.
    Source: a device of this package. SEAPODYM 5 has no spin-up.
    """
    return demography.spin_up_births(spawners, birth_habitat, recruitment_rate, recruitment_saturation)


def current_catchability(
    catchability: Quantity, catchability_slope: Quantity, elapsed_steps: Quantity, rounded_corners: Quantity = False
) -> Quantity:
    """The mortality that one unit of effort in a cell causes at this step. It changes steadily with time.

    q(t) = max(q + dq t, 0), where q is `catchability` per unit of effort, dq is `catchability_slope` per unit of
    effort and step, and t is `elapsed_steps`. With `rounded_corners`, the maximum is rounded as in version 4.1.
    Source: SEAPODYM 5.
    """
    sharp = np.maximum(catchability + catchability_slope * elapsed_steps, 0)
    rounded = fishing.current_catchability(catchability, catchability_slope / catchability, elapsed_steps, True)
    return where(rounded_corners * (catchability > 0), rounded, sharp)


LAWS = (
    larval_food_index,
    time_in_layer,
    diffusivity,
    natural_mortality,
    birth_habitat,
    newborn,
    spin_up_births,
    current_catchability,
)
