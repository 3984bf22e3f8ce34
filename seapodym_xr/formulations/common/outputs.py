"""Maps that results report, and that the old output files hold. Nothing in a run depends on them."""

from collections.abc import Callable

from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law, by_name


def predicted_catch(predicted_catch: Quantity, removed_catch: Quantity) -> Quantity:
    """Of fisheries with effort and without."""
    return predicted_catch + removed_catch


def fishing_deaths(
    fishing_deaths: Quantity, removed_fish: Quantity, by_species: Callable[[Quantity], Quantity]
) -> Quantity:
    """By fisheries with effort and without."""
    return fishing_deaths + by_species(removed_fish.sum("fishery"))


REPORTED = by_name(predicted_catch, fishing_deaths)


def larval_biomass(density: Quantity, weight: Quantity, is_larva: Quantity) -> Quantity:
    return (density * (weight / 1000) * is_larva).sum("cohort")


def juvenile_biomass(density: Quantity, weight: Quantity, is_larva: Quantity, is_fished: Quantity) -> Quantity:
    return (density * (weight / 1000) * (1 - is_larva - is_fished)).sum("cohort")


def recruit_biomass(density: Quantity, weight: Quantity, is_recruit: Quantity) -> Quantity:
    return (density * (weight / 1000) * is_recruit).sum("cohort")


def of_oldest(field: Quantity, cell_area: Quantity, is_oldest: Quantity) -> Quantity:
    """The map of the plus group. The cell's area makes a map even of a constant."""
    return (field * is_oldest * (cell_area > 0)).sum("cohort")


def oldest_eastward_velocity(velocity_x: Quantity, cell_area: Quantity, is_oldest: Quantity) -> Quantity:
    return of_oldest(velocity_x, cell_area, is_oldest)


def oldest_northward_velocity(velocity_y: Quantity, cell_area: Quantity, is_oldest: Quantity) -> Quantity:
    return of_oldest(velocity_y, cell_area, is_oldest)


def oldest_diffusivity(diffusivity: Quantity, cell_area: Quantity, is_oldest: Quantity) -> Quantity:
    return of_oldest(diffusivity, cell_area, is_oldest)


def production(primary_production: Quantity) -> Quantity:
    return primary_production


def prey(forage_biomass: Quantity) -> Quantity:
    return forage_biomass


OLD_TOTALS = by_name(larval_biomass, juvenile_biomass, recruit_biomass, production, prey)
OLD_MAPS: dict[str, Law] = {  # by the stem of the file, as in SEAPODYM 2.0
    "larve": larval_biomass,
    "juvnl": juvenile_biomass,
    "recru": recruit_biomass,
    "u_tot": oldest_eastward_velocity,
    "v_tot": oldest_northward_velocity,
    "diffusion": oldest_diffusivity,
}
