"""Solve with 2n + A along the lines of an axis, given its factors.

A *half round* solves (2n + A) u = state, or its transpose, then sets state = gain u - carry state. With gain 4n and
carry 1 the new state is (2n - A) u, so the explicit half of the round needs no stencil.

The sweeps have no time to spare for choices, so callers give ``transposed`` and ``keep`` as constants, and the compiler
drops the other branches. Unsigned indices spare numba's check for negative ones.
"""

from enum import Enum
from typing import Any

from numba import intp, uintp

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import load, prefetch, store, store_past_cache
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.traversal import Visit, walk

Update = tuple[Array, float, float, Array]  # state, gain, carry, and where solutions are kept


class Keep(Enum):
    """What becomes of a solution."""

    DISCARD, STORE, ADD, ARCHIVE = range(4)  # the last stores it past the cache


@helper
def _finish(update: Update, keep: Keep, cell: int, position: int, u: Any) -> None:
    state, gain, carry, solution = update
    store(state, cell, gain * u - carry * load(state, cell))
    if keep == Keep.ARCHIVE:
        store_past_cache(solution, position, u)
    elif keep != Keep.DISCARD:
        store(solution, position, u if keep == Keep.STORE else load(solution, position) + u)


@helper
def _fetch_for_way_out(up: Array, solution: Array, keep: Keep, visit: Visit) -> None:
    if visit.inwards > 0:  # two turns share a cache line
        prefetch(up, visit.turn)
        if keep != Keep.DISCARD and keep != Keep.ARCHIVE:
            prefetch(solution, visit.turn)


@helper
def _fetch_next_line(array: Array, visit: Visit) -> None:
    """The processor does not foresee it, as the way out reads backwards."""
    if visit.inwards > 0:
        prefetch(array, 2 * visit.last - visit.turn)


@helper
def _in_along_x(given: Any, visit: Visit, carried: Any) -> Any:
    """It carries the swept right-hand side, and its multiplier."""
    down, inverse, up, work, update, keep = given
    _fetch_for_way_out(up, update[3], keep, visit)
    swept = load(update[0], visit.position) + carried[1] * carried[0]
    store(work, visit.turn - visit.first, swept * load(inverse, visit.turn))
    return swept, load(down, visit.turn)


@helper
def _meet_along_x(given: Any, visit: Visit, low: Any, high: Any) -> Any:
    _, inverse, _, _, update, keep = given
    u = (load(update[0], visit.position) + low[1] * low[0] + high[1] * high[0]) * load(inverse, visit.turn)
    _finish(update, keep, visit.position, visit.position, u)
    return (u, u), (u, u)


@helper
def _out_along_x(given: Any, visit: Visit, carried: Any) -> Any:
    down, inverse, up, work, update, keep = given
    _fetch_next_line(down, visit)
    _fetch_next_line(inverse, visit)
    _fetch_next_line(update[0], visit)
    u = load(work, visit.turn - visit.first) + load(up, visit.turn) * carried[0]
    _finish(update, keep, visit.position, visit.position, u)
    return u, u


_along_x = walk(_in_along_x, _meet_along_x, _out_along_x)


@helper
def sweep_x(lines: Lines, factors: Array, transposed: bool, work: Array, update: Update, keep: Keep) -> None:
    """Along x, positions are cells."""
    down, up = factors[2 if transposed else 0], factors[0 if transposed else 2]
    _along_x(lines.starts, (down, factors[1], up, work, update, keep))


@helper
def _pass_on(own: Any, share: Any, carried: Any, transposed: bool) -> tuple[Any, Any]:
    """What a cell holds, and what stays there. ``carried`` is what the last cell held, and that cell's share."""
    if transposed:
        held = (own - own * share) + share * carried[0]
        return held, held
    held = own + carried[1] * carried[0]
    return held, held - held * share


@helper
def _in_along_y(given: Any, visit: Visit, carried: Any) -> Any:
    cells, down, up, transposed, work, update, keep = given
    share = load(down, visit.turn)
    held, stays = _pass_on(load(update[0], intp(cells[uintp(visit.position)])), share, carried, transposed)
    _fetch_for_way_out(up, update[3], keep, visit)
    store(work, visit.turn - visit.first, stays)
    return held, share


@helper
def _meet_along_y(given: Any, visit: Visit, low: Any, high: Any) -> Any:
    cells, down, up, transposed, _, update, keep = given
    cell = intp(cells[uintp(visit.position)])
    own = load(update[0], cell)
    to_low, to_high = load(up if transposed else down, visit.turn), load(down if transposed else up, visit.turn)
    if transposed:
        u = held = (own - own * (to_low + to_high)) + to_low * low[0] + to_high * high[0]
    else:
        held = own + low[1] * low[0] + high[1] * high[0]
        u = held - held * (to_low + to_high)
    _finish(update, keep, cell, visit.position, u)
    return (held, to_low), (held, to_high)


@helper
def _out_along_y(given: Any, visit: Visit, carried: Any) -> Any:
    cells, down, up, transposed, work, update, keep = given
    share = load(up, visit.turn)
    _fetch_next_line(down, visit)
    held, u = _pass_on(load(work, visit.turn - visit.first), share, carried, transposed)
    _finish(update, keep, intp(cells[uintp(visit.position)]), visit.position, u)
    return held, share


_along_y = walk(_in_along_y, _meet_along_y, _out_along_y)


@helper
def sweep_y(lines: Lines, shares: Array, transposed: bool, work: Array, update: Update, keep: Keep) -> None:
    """Here u stands for 2n times the solution, so the usual gain is 2."""
    down, up = shares[1 if transposed else 0], shares[0 if transposed else 1]
    _along_y(lines.starts, (lines.cells, down, up, transposed, work, update, keep))
