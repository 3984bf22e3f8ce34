"""Sums by life stage as means over a step, in place of those at its low point after deaths and before growth."""

from collections.abc import Mapping

from seapodym_xr.formulations.common import population
from seapodym_xr.formulations.common.population import BySpecies
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law


def spawners(mean_density: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """Mature fish per km2, as a mean over the step.

    The sum of `mean_density` over the cohorts whose `is_adult` is 1, by species (`by_species`).
    Source: SEAPODYM 2.0 manual, equation 1.5, with the step's mean chosen here.
    """
    return population.spawners(mean_density, is_adult, by_species)


def larvae(mean_density: Quantity, is_larva: Quantity, by_species: BySpecies) -> Quantity:
    """Larvae per km2, as a mean over the step.

    The sum of `mean_density` over the cohorts whose `is_larva` is 1, by species (`by_species`).
    Source: a sum for output.
    """
    return population.larvae(mean_density, is_larva, by_species)


def juveniles(mean_density: Quantity, is_larva: Quantity, is_swimmer: Quantity, by_species: BySpecies) -> Quantity:
    """Juveniles per km2, as a mean over the step.

    The sum of `mean_density` over the cohorts whose `is_larva` and `is_swimmer` are 0, by species (`by_species`).
    Source: a sum for output.
    """
    return population.juveniles(mean_density, is_larva, is_swimmer, by_species)


def recruits(mean_density: Quantity, is_recruit: Quantity, by_species: BySpecies) -> Quantity:
    """The fish that are just old enough to be caught, per km2, as a mean over the step.

    The sum of `mean_density` over the cohorts whose `is_recruit` is 1, by species (`by_species`).
    Source: a sum for output.
    """
    return population.recruits(mean_density, is_recruit, by_species)


def young_biomass(
    mean_density: Quantity, weight: Quantity, is_swimmer: Quantity, is_adult: Quantity, by_species: BySpecies
) -> Quantity:
    """Biomass of immature fish past the juvenile stage, in tonnes per km2, as a mean over the step.

    The sum of `mean_density` times `weight` in kg, over 1000, where `is_swimmer` is 1 and `is_adult` is 0, by species
    (`by_species`).
    Source: a sum for output.
    """
    return population.young_biomass(mean_density, weight, is_swimmer, is_adult, by_species)


def adult_biomass(mean_density: Quantity, weight: Quantity, is_adult: Quantity, by_species: BySpecies) -> Quantity:
    """Biomass of mature fish, in tonnes per km2, as a mean over the step.

    The sum of `mean_density` times `weight` in kg, over 1000, where `is_adult` is 1, by species (`by_species`).
    Source: a sum for output.
    """
    return population.adult_biomass(mean_density, weight, is_adult, by_species)


def mean_sums(laws: Mapping[str, Law]) -> dict[str, Law]:
    """Replacements for those of a formulation's sums that are the common ones."""
    means: list[Law] = [spawners, larvae, juveniles, recruits, young_biomass, adult_biomass]
    return {law.__name__: law for law in means if laws.get(law.__name__) is getattr(population, law.__name__)}
