"""What the C++ program's table of means by cohort holds. Nothing in a run depends on it."""

import numpy as np

from seapodym_xr.formulations.seapodym4.laws import demography, feeding
from seapodym_xr.formulations.seapodym4.laws.ocean import nmi_per_step
from seapodym_xr.numerics.compiler.functions import Quantity, where
from seapodym_xr.numerics.compiler.laws import Law, by_name


def mortality(natural_mortality: Quantity) -> Quantity:
    """Per step."""
    return natural_mortality


def speed(
    velocity_x: Quantity, velocity_y: Quantity, length: Quantity, is_adult: Quantity, step_days: float
) -> Quantity:
    """In body lengths per second."""
    return np.hypot(velocity_x, velocity_y) * (is_adult / (nmi_per_step(step_days) * length / 100))


def diffusion(diffusion_y: Quantity, is_adult: Quantity, step_days: float) -> Quantity:
    """In nmi2 per day."""
    return diffusion_y * (is_adult / step_days)


def temperature(
    own_accessibility: Quantity, temperature: Quantity, surface_temperature: Quantity, is_adult: Quantity
) -> Quantity:
    """That of the layers that a cohort can enter. It is NaN where it can hardly enter any."""
    access = own_accessibility.sum("layer")
    felt = where(access > 0.5, (own_accessibility * temperature).sum("layer") / access, np.nan)
    return where(is_adult, felt, surface_temperature)


def first_mortality(
    age: Quantity,
    predation_mortality: Quantity,
    predation_decline: Quantity,
    senescence_mortality: Quantity,
    senescence_exponent: Quantity,
) -> Quantity:
    at_birth = predation_mortality + senescence_mortality
    return demography.mean_mortality(age, at_birth, predation_decline, senescence_mortality, senescence_exponent)


def first_speed(sustainable_speed: Quantity, is_adult: Quantity) -> Quantity:
    return np.sqrt(2) * sustainable_speed * is_adult


def first_diffusion(
    diffusion_scale: Quantity, length: Quantity, oldest_length: Quantity, is_adult: Quantity, step_days: float
) -> Quantity:
    fastest = (1.9 - length / oldest_length) * length / 100 * nmi_per_step(step_days)
    return diffusion_scale * fastest**2 / (4 * step_days) * is_adult


def first_temperature(
    spawning_optimal_temperature: Quantity,
    adult_optimal_temperature: Quantity,
    temperature_size_exponent: Quantity,
    length: Quantity,
    oldest_length: Quantity,
    is_adult: Quantity,
) -> Quantity:
    best = feeding.optimal_temperature(
        spawning_optimal_temperature, adult_optimal_temperature, length / oldest_length, temperature_size_exponent
    )
    return where(is_adult, best, spawning_optimal_temperature)


# The fields that are averaged, and the formulas that stand for them in the first step.
OLD_MEANS: dict[str, Law] = by_name(
    mortality, speed, diffusion, temperature, first_mortality, first_speed, first_diffusion, first_temperature
)
