"""Solve with 2n + A along the lines of an axis, given its factors.

A *half round* solves (2n + A) u = state, or its transpose, then sets state = gain u - carry state. With gain 4n and
carry 1 the new state is (2n - A) u, so the explicit half of the round needs no stencil.

``inward`` and ``outward`` are the factors of the two passes, as (turn, lane). ``work`` holds one line between them.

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
from seapodym_xr.numerics.transport.traversal import Visit, traversal

Update = tuple[Array, float, float, Array]  # state, gain, carry, and where solutions are kept


class Keep(Enum):
    """What becomes of a solution."""

    DISCARD = 0
    STORE = 1
    ADD = 2  # to what is there
    ARCHIVE = 3  # store it past the cache


@helper
def _finish(update: Update, keep: Keep, cell: int, position: int, u: Any) -> None:
    """Given the solution u in a cell, update the state there, and keep u if asked to."""
    state, gain, carry, solution = update
    store(state, cell, gain * u - carry * load(state, cell))
    if keep == Keep.ARCHIVE:
        store_past_cache(solution, position, u)
    elif keep != Keep.DISCARD:
        store(solution, position, u if keep == Keep.STORE else load(solution, position) + u)


@helper
def _fetch_for_way_out(outward: Array, solution: Array, keep: Keep, visit: Visit) -> None:
    """On the way in, ask for what the way out will need."""
    if visit.inwards > 0:  # two turns share a cache line
        prefetch(outward, visit.turn)
        if keep != Keep.DISCARD and keep != Keep.ARCHIVE:
            prefetch(solution, visit.turn)


@helper
def _fetch_next_line(array: Array, visit: Visit) -> None:
    """On the way out, ask for the next line. The processor does not foresee it, as the way out reads backwards."""
    if visit.inwards > 0:
        prefetch(array, 2 * visit.last - visit.turn)


@helper
def _in_along_x(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Forward elimination. It carries the swept right-hand side, and its multiplier."""
    inward, inverse, outward, work, update, keep = arguments
    state, _, _, solution = update
    previous, multiplier = carried
    _fetch_for_way_out(outward, solution, keep, visit)
    swept = load(state, visit.position) + multiplier * previous
    store(work, visit.turn - visit.first, swept * load(inverse, visit.turn))
    return swept, load(inward, visit.turn)


@helper
def _meet_along_x(arguments: Any, visit: Visit, low: Any, high: Any) -> Any:
    """Solve for the middle cell, from which both ends go out."""
    _, inverse, _, _, update, keep = arguments
    state = update[0]
    swept_low, multiplier_low = low
    swept_high, multiplier_high = high
    swept = load(state, visit.position) + multiplier_low * swept_low + multiplier_high * swept_high
    u = swept * load(inverse, visit.turn)
    _finish(update, keep, visit.position, visit.position, u)
    return (u, u), (u, u)


@helper
def _out_along_x(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Back substitution. It carries the solution."""
    inward, inverse, outward, work, update, keep = arguments
    state = update[0]
    _fetch_next_line(inward, visit)
    _fetch_next_line(inverse, visit)
    _fetch_next_line(state, visit)
    u = load(work, visit.turn - visit.first) + load(outward, visit.turn) * carried[0]
    _finish(update, keep, visit.position, visit.position, u)
    return u, u


_along_x = traversal(_in_along_x, _meet_along_x, _out_along_x)


@helper
def sweep_x(lines: Lines, factors: Array, transposed: bool, work: Array, update: Update, keep: Keep) -> None:
    """A half round along x, where positions are cells. ``factors`` is (3, turn, lane)."""
    inward = factors[2 if transposed else 0]
    outward = factors[0 if transposed else 2]
    _along_x(lines.starts, (inward, factors[1], outward, work, update, keep))


@helper
def _pass_on(amount: Any, share: Any, carried: Any, transposed: bool) -> tuple[Any, Any]:
    """What a cell holds, and what stays there. ``carried`` is what the last cell held, and that cell's share."""
    last_held, last_share = carried
    if transposed:
        held = (amount - amount * share) + share * last_held
        return held, held
    held = amount + last_share * last_held
    return held, held - held * share


@helper
def _in_along_y(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Pass a share of what the cell holds towards the middle, and note what stays."""
    cells, inward, outward, transposed, work, update, keep = arguments
    state, _, _, solution = update
    share = load(inward, visit.turn)
    amount = load(state, intp(cells[uintp(visit.position)]))
    held, stays = _pass_on(amount, share, carried, transposed)
    _fetch_for_way_out(outward, solution, keep, visit)
    store(work, visit.turn - visit.first, stays)
    return held, share


@helper
def _meet_along_y(arguments: Any, visit: Visit, low: Any, high: Any) -> Any:
    """The middle cell receives from both sides, and passes a share back to each."""
    cells, inward, outward, transposed, _, update, keep = arguments
    state = update[0]
    held_low, share_low = low
    held_high, share_high = high
    cell = intp(cells[uintp(visit.position)])
    amount = load(state, cell)
    to_low = load(outward if transposed else inward, visit.turn)
    to_high = load(inward if transposed else outward, visit.turn)
    if transposed:
        held = (amount - amount * (to_low + to_high)) + to_low * held_low + to_high * held_high
        u = held
    else:
        held = amount + share_low * held_low + share_high * held_high
        u = held - held * (to_low + to_high)
    _finish(update, keep, cell, visit.position, u)
    return (held, to_low), (held, to_high)


@helper
def _out_along_y(arguments: Any, visit: Visit, carried: Any) -> Any:
    """Pass a share of what the cell holds towards the end. What stays is u."""
    cells, inward, outward, transposed, work, update, keep = arguments
    share = load(outward, visit.turn)
    _fetch_next_line(inward, visit)
    held, u = _pass_on(load(work, visit.turn - visit.first), share, carried, transposed)
    _finish(update, keep, intp(cells[uintp(visit.position)]), visit.position, u)
    return held, share


_along_y = traversal(_in_along_y, _meet_along_y, _out_along_y)


@helper
def sweep_y(lines: Lines, shares: Array, transposed: bool, work: Array, update: Update, keep: Keep) -> None:
    """A half round along y. ``shares`` is (2, turn, lane).

    Here u stands for 2n times the solution, so the usual gain is 2.
    """
    inward = shares[1 if transposed else 0]
    outward = shares[0 if transposed else 1]
    _along_y(lines.starts, (lines.cells, inward, outward, transposed, work, update, keep))
