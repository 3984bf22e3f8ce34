"""Laws of fishing (SEAPODYM 4.1; after Senina et al. 2008). Catch is in each fishery's units: tonnes or fish."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, cap, where
from seapodym_xr.observations.selectivity import catch_per_fish, selectivity

KM2_PER_SQUARE_DEGREE = 12347.65


def vulnerability(selectivity: Quantity, is_adult: Quantity) -> Quantity:
    """S: selectivity, and 0 for larvae and juveniles."""
    return selectivity * is_adult


def current_catchability(catchability: Quantity, catchability_trend: Quantity, elapsed_steps: Quantity) -> Quantity:
    """q(t) = max(q (1 + dq t), 0)."""
    return np.maximum(catchability * (1 + catchability_trend * elapsed_steps), 0)


def fishing_mortality(
    vulnerability: Quantity, current_catchability: Quantity, gridded_effort: Quantity, secant: Quantity
) -> Quantity:
    """F = sum over fisheries of S q E/cos(latitude), per step."""
    return (vulnerability * (current_catchability * gridded_effort * secant)).sum("fishery")


def catch_at_age(
    vulnerability: Quantity, current_catchability: Quantity, effort_per_cell: Quantity, exposed_fish: Quantity
) -> Quantity:
    """A record's catch in numbers: cap(E S q) times the fish in its square at the start of the step."""
    return cap(effort_per_cell * current_catchability * vulnerability) * exposed_fish


def wanted_catch(
    gridded_catch: Quantity,
    vulnerability: Quantity,
    start_density: Quantity,
    catch_per_fish: Quantity,
    cell_area: Quantity,
) -> Quantity:
    """Fish per km2 that the fisheries without effort ask for: sum of C S N/(sum over cohorts of S N)/(W area)."""
    available = (vulnerability * start_density).sum("cohort")
    demand = where(available != 0, gridded_catch / cell_area / available, 0)
    return (demand * (vulnerability / catch_per_fish)).sum("fishery") * start_density


def removal(density: Quantity, wanted: Quantity) -> Quantity:
    """What is taken of what is wanted, per km2 and step: N cap(wanted/N), so never more than there is."""
    return where(wanted > 0, density * cap(wanted / (density + 1e-14)), 0)


def removed_catch(
    transported: Quantity, gridded_catch: Quantity, catch_per_fish: Quantity, cell_area: Quantity
) -> Quantity:
    """The catch removed from a cell, shared among the fisheries without effort as their observed catches are."""
    total = gridded_catch.sum("fishery")
    return where(total > 0, gridded_catch / total, 0) * cell_area * (transported[1] * catch_per_fish).sum("cohort")


LAWS = (
    selectivity,
    vulnerability,
    catch_per_fish,
    current_catchability,
    fishing_mortality,
    catch_at_age,
    wanted_catch,
    removed_catch,
)
