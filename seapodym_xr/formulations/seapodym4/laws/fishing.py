"""Laws of fishing in SEAPODYM 4.1, which descends from Senina et al. (2008).

Catch is in each fishery's units: tonnes or fish. A fishery with effort adds to mortality. For one without, the observed
catch is removed from the stock.
"""

import numpy as np

from seapodym_xr.formulations.corners import INDEX_WIDTH, rounded_ramp
from seapodym_xr.numerics.compiler.functions import Quantity, cap, where
from seapodym_xr.observations.selectivity import catch_per_fish, selectivity

KM2_PER_SQUARE_DEGREE = 12347.65


def vulnerability(selectivity: Quantity, is_adult: Quantity) -> Quantity:
    """How exposed each cohort is to a fishery's gear, from 0 to 1.

    S is `selectivity` for fish past the juvenile stage, mature or not (`is_adult`), and 0 for larvae and juveniles.
    Source: SEAPODYM 4.1.
    """
    return selectivity * is_adult


def current_catchability(
    catchability: Quantity, catchability_trend: Quantity, elapsed_steps: Quantity, rounded_corners: Quantity = False
) -> Quantity:
    """The mortality that one unit of effort in a cell causes at this step. It changes steadily with time.

    q(t) = max(q (1 + dq t), 0), where q is `catchability` per unit of effort, dq is `catchability_trend` per step and t
    is `elapsed_steps`. With `rounded_corners`, the maximum is rounded where 1 + dq t is within 0.01 of 0.
    Source: SEAPODYM 4.1.
    """
    factor = 1 + catchability_trend * elapsed_steps
    return where(
        rounded_corners, catchability * rounded_ramp(factor, INDEX_WIDTH), np.maximum(catchability * factor, 0)
    )


def fishing_mortality(
    vulnerability: Quantity, current_catchability: Quantity, gridded_effort: Quantity, secant: Quantity
) -> Quantity:
    """Mortality per step from the fisheries that have effort.

    F = sum over fisheries of S q E/cos(latitude), where S is `vulnerability`, q is `current_catchability` and E is
    `gridded_effort`, the effort in the cell and step. `secant` is 1/cos(latitude): smaller cells are fished harder.
    Source: SEAPODYM 4.1, after the SEAPODYM 2.0 manual, equation 1.24.
    """
    return (vulnerability * (current_catchability * gridded_effort * secant)).sum("fishery")


def catch_at_age(
    vulnerability: Quantity, current_catchability: Quantity, effort_per_cell: Quantity, exposed_fish: Quantity
) -> Quantity:
    """The number of fish of each cohort that one record's effort catches.

    C = cap(E q S) N, where E is `effort_per_cell`, q is `current_catchability` and S is `vulnerability`. N is
    `exposed_fish`, the number in the record's square at the start of the step. cap is a smooth min(x, 1).
    Source: SEAPODYM 4.1.
    """
    return cap(effort_per_cell * current_catchability * vulnerability) * exposed_fish


def wanted_catch(
    gridded_catch: Quantity,
    vulnerability: Quantity,
    start_density: Quantity,
    catch_per_fish: Quantity,
    cell_area: Quantity,
) -> Quantity:
    """The fish per km2 that must be removed from each cohort in a step to match the catch that has no effort.

    wanted = sum over fisheries of C/(W A) S N/(sum over cohorts of S N), where C is `gridded_catch`, W is
    `catch_per_fish`, A is `cell_area` in km2, S is `vulnerability` and N is `start_density` per km2.
    Source: SEAPODYM 4.1.
    """
    available = (vulnerability * start_density).sum("cohort")
    demand = where(available != 0, gridded_catch / cell_area / available, 0)
    return (demand * (vulnerability / catch_per_fish)).sum("fishery") * start_density


def removal(density: Quantity, wanted: Quantity) -> Quantity:
    """The fish per km2 that are taken in a step: those wanted, but never more than there are.

    taken = N cap(w/N), where N is `density` and w is `wanted`, both per km2, and cap is a smooth min(x, 1).
    Source: SEAPODYM 4.1.
    """
    return where(wanted > 0, density * cap(wanted / (density + 1e-14)), 0)


def removed_catch(
    transported: Quantity, gridded_catch: Quantity, catch_per_fish: Quantity, cell_area: Quantity
) -> Quantity:
    """The catch that each fishery without effort gets from a cell in a step, in tonnes or fish.

    catch = C/(sum over fisheries of C) A (sum over cohorts of W R), where C is the observed `gridded_catch`, A is
    `cell_area` in km2, W is `catch_per_fish` and R is the fish removed per km2, the second result of `transported`.
    Source: SEAPODYM 4.1.
    """
    total = gridded_catch.sum("fishery")
    share = where(total > 0, gridded_catch / total, 0)
    removed = transported[1]
    return share * cell_area * (removed * catch_per_fish).sum("cohort")


def removed_at_age(vulnerability: Quantity, exposed_fish: Quantity) -> Quantity:
    """The make-up by cohort of a catch without effort, in proportion.

    `vulnerability` times `exposed_fish`, which is the density at the start of the step times the catch of the cell.
    Source: SEAPODYM 4.1.
    """
    return vulnerability * exposed_fish


LAWS = (
    selectivity,
    vulnerability,
    catch_per_fish,
    current_catchability,
    fishing_mortality,
    catch_at_age,
    wanted_catch,
    removed_catch,
    removed_at_age,
)
