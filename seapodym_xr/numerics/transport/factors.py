"""Factorise 2n + A along the lines of an axis, from both ends to the middle. Rings are cut open.

The sweeps go as fast as their factors can be read. Along y nothing is lost, so each column of 2n + A sums to 2n, and
two factors do for three: on the way in each cell passes a share of what it holds to the next, and on the way out a
share to the one before. What stays is 2n u. The middle cell has two shares outwards, and none inwards.

Factors are indexed by turn (see `traversal`).
"""

from typing import Any

from numba import uintp

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import load, store
from seapodym_xr.numerics.transport.adi import face_rates, fetch_beside
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.traversal import Visit, traversal


@helper
def _rates(lines: Lines, diffusion: Array, velocity: Array, visit: Visit) -> tuple[Any, Any]:
    """The rates towards the middle and away from it, across the visited cell's inner face."""
    ahead, back = face_rates(lines, diffusion, velocity, uintp(visit.position + min(visit.inwards, 0)))
    return (ahead, back) if visit.inwards > 0 else (back, ahead)


@helper
def _eliminate_x(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Store a cell's three factors. It carries what the cells behind add to the diagonal."""
    lines, rounds, diffusion, velocity, loss, factors = arguments
    behind, unused = carried
    towards, away = _rates(lines, diffusion, velocity, visit)
    reciprocal = 1.0 / ((2.0 * rounds + load(loss, visit.position) + towards) + behind)
    store(factors[0], visit.turn, towards * reciprocal)
    store(factors[1], visit.turn, reciprocal)
    store(factors[2], visit.turn, away * reciprocal)
    return away - (towards * away) * reciprocal, unused


@helper
def _meet_x(arguments: Any, visit: Visit, low: Any, high: Any) -> Any:
    """Store the middle cell's 1/pivot, to which both ends add."""
    _, rounds, _, _, loss, factors = arguments
    store(factors[1], visit.turn, 1.0 / (2.0 * rounds + load(loss, visit.position) + low[0] + high[0]))
    return low, high


@helper
def _eliminate_y(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Store a cell's two shares and its explicit half round.

    It carries what the cells behind add to the diagonal, and the flow from them.
    """
    lines, rounds, diffusion, velocity, density, state, shares = arguments
    behind, inflow = carried
    towards, away = _rates(lines, diffusion, velocity, visit)
    staying = 2.0 * rounds + behind
    pivot = (2.0 * rounds + towards) + behind
    reciprocal = 1.0 / (staying * pivot)
    store(shares[0], visit.turn, towards * staying * reciprocal)
    store(shares[1], visit.turn, behind * pivot * reciprocal)
    cell = lines.cells[uintp(visit.position)]
    inner = lines.cells[uintp(visit.position + visit.inwards)]
    fetch_beside(cell, diffusion, velocity, density)
    outflow = towards * load(density, cell) - away * load(density, inner)
    store(state, cell, 2.0 * rounds * load(density, cell) + inflow - outflow)
    return away * staying * staying * reciprocal, outflow


@helper
def _meet_y(arguments: Any, visit: Visit, low: Any, high: Any) -> Any:
    """Store the middle cell's two shares outwards, and its explicit half round."""
    lines, rounds, _, _, density, state, shares = arguments
    behind_low, inflow_low = low
    behind_high, inflow_high = high
    reciprocal = 1.0 / (2.0 * rounds + behind_low + behind_high)
    cell = lines.cells[uintp(visit.position)]
    store(shares[0], visit.turn, behind_low * reciprocal)
    store(shares[1], visit.turn, behind_high * reciprocal)
    store(state, cell, 2.0 * rounds * load(density, cell) + inflow_low + inflow_high)
    return low, high


# (starts, (lines, rounds, diffusion, velocity, loss, factors)): the multipliers in and out, with 1/pivot between them.
factorise_x = traversal(_eliminate_x, _meet_x)
# (starts, (lines, rounds, diffusion, velocity, density, state, shares)). It also sets state = (2n - Ay) density.
factorise_y = traversal(_eliminate_y, _meet_y)
