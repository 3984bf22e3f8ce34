"""Extra laws for the old output files: maps of single cohorts and of stages, so that no cohort axis is kept."""

from collections.abc import Mapping

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law, by_name


def summary_laws(ages: Array, cohorts: Mapping[str, range], is_version2: bool) -> dict[str, Law]:
    """``cohorts`` names those that are larvae, juveniles, recruits, the last immature and the oldest."""

    def over(group: str, field: Quantity, age: Quantity) -> Quantity:
        own = ages[cohorts[group]]
        return (field * ((age > own.min() - 1e-6) & (age < own.max() + 1e-6))).sum("cohort")

    def larval_biomass(density: Quantity, weight: Quantity, age: Quantity) -> Quantity:
        return over("larvae", density * (weight / 1000), age)

    def juvenile_biomass(density: Quantity, weight: Quantity, age: Quantity) -> Quantity:
        return over("juveniles", density * (weight / 1000), age)

    def recruit_biomass(density: Quantity, weight: Quantity, age: Quantity) -> Quantity:
        return over("recruits", density * (weight / 1000), age)

    def recruits(density: Quantity, age: Quantity) -> Quantity:
        return over("recruits", density, age)

    def immature_habitat(feeding_habitat: Quantity, age: Quantity) -> Quantity:
        return over("immature", feeding_habitat, age)

    def oldest_velocity_x(velocity_x: Quantity, age: Quantity) -> Quantity:
        return over("oldest", velocity_x, age)

    def oldest_velocity_y(velocity_y: Quantity, age: Quantity) -> Quantity:
        return over("oldest", velocity_y, age)

    def oldest_habitat(adult_habitat: Quantity, age: Quantity) -> Quantity:
        return over("oldest", adult_habitat, age)

    def oldest_speed(taxis: Quantity, age: Quantity) -> Quantity:
        return over("oldest", np.hypot(*taxis), age)

    def oldest_diffusion(diffusion_y: Quantity, age: Quantity) -> Quantity:
        return over("oldest", diffusion_y, age)

    def oldest_diffusivity(diffusivity: Quantity, age: Quantity) -> Quantity:
        return over("oldest", diffusivity, age)

    def fishing_effort(gridded_effort: Quantity) -> Quantity:
        return gridded_effort

    def production(primary_production: Quantity) -> Quantity:
        return primary_production

    def prey(forage_biomass: Quantity) -> Quantity:
        return forage_biomass if is_version2 else forage_biomass + 1e-6

    both = larval_biomass, juvenile_biomass, recruit_biomass, oldest_velocity_x, oldest_velocity_y, production, prey
    if is_version2:
        return by_name(*both, recruits, oldest_diffusivity, fishing_effort)
    return by_name(*both, immature_habitat, oldest_habitat, oldest_speed, oldest_diffusion)
