"""Solve with 2n + A along the lines of an axis, by Thomas's algorithm. Rings are cut open.

The sweeps go as fast as their factors can be read. Along y nothing is lost, so each column of 2n + A sums to 2n, and
two factors do for three: on the way out each cell passes a share of what it holds to the next, and on the way home a
share to the one before. What stays is 2n u.

A *half round* solves (2n + A) u = state, or its transpose, then sets state = gain u - carry state. With gain 4n and
carry 1 the new state is (2n - A) u, so the explicit half of the round needs no stencil. Each kind is compiled on its
own, since the sweeps have no time to spare for choices. Unsigned indices spare numba's check for negative ones.
"""

from typing import Any

from numba import intp, uintp

from seapodym_xr.numerics.adi import face_rates
from seapodym_xr.numerics.cache import helper
from seapodym_xr.numerics.lanes import fill, load, prefetch, store, store_past_cache
from seapodym_xr.numerics.mesh import Lines
from seapodym_xr.numerics.tape import Array

DISCARD, STORE, ADD, ARCHIVE = range(4)  # what becomes of a solution. The last stores it past the cache


@helper
def eliminate_x(lines: Lines, diffusion: Array, velocity: Array, p: int, diagonal: Any, factors: Array) -> Any:
    """Row p of 2n + A = (1 - lower) pivot (1 - upper), as ``factors``: lower, 1/pivot and upper.

    ``diagonal`` is 2n, the loss, and what this returned for the row before.
    """
    ahead, back = face_rates(lines, diffusion, velocity, p) if lines.after[p] > p else (fill(0.0), fill(0.0))
    reciprocal = 1.0 / (diagonal + ahead)
    store(factors[0], p, ahead * reciprocal)
    store(factors[1], p, reciprocal)
    store(factors[2], p, back * reciprocal)
    return back - (ahead * back) * reciprocal


@helper
def eliminate_y(rounds: int, ahead: Any, back: Any, p: int, behind: Any, shares: Array) -> Any:
    """The shares that position p passes on and passes back. ``behind`` is what this returned for the one before."""
    staying, pivot = 2.0 * rounds + behind, (2.0 * rounds + ahead) + behind
    reciprocal = 1.0 / (staying * pivot)
    store(shares[0], p, ahead * staying * reciprocal)
    store(shares[1], p, behind * pivot * reciprocal)
    return back * staying * staying * reciprocal


def _keeper(keep: int) -> Any:
    def keep_solution(solution: Array, p: int, ahead: int, u: Any) -> None:
        if keep == ARCHIVE:
            store_past_cache(solution, p, u)
        elif keep != DISCARD:
            prefetch(solution, ahead)
            store(solution, p, u if keep == STORE else load(solution, p) + u)

    keep_solution.__qualname__ = f"keep_solution_{keep}"
    return helper(keep_solution)


def _along_x(keep: int) -> Any:
    keep_solution = _keeper(keep)

    def half_round(
        lines: Lines,
        factors: Array,
        transposed: bool,
        state: Array,
        gain: float,
        carry: float,
        work: Array,
        solution: Array,
    ) -> None:
        """Along x, positions are cells."""
        down, inverse, up = factors[2 if transposed else 0], factors[1], factors[0 if transposed else 2]
        for line in range(len(lines.starts) - 1):
            first, stop = lines.starts[line], lines.starts[line + 1]
            swept = multiplier = fill(0.0)
            for p in range(first, stop):
                swept = load(state, p) + multiplier * swept
                multiplier = load(down, p)
                prefetch(up, p)
                store(work, p - first, swept * load(inverse, p))
            u = fill(0.0)
            for p in range(stop - 1, first - 1, -1):
                u = load(work, p - first) + load(up, p) * u
                ahead = 2 * stop - 1 - p  # the processor does not foresee the next line, as this sweep runs backwards
                prefetch(down, ahead)
                prefetch(inverse, ahead)
                prefetch(state, ahead)
                store(state, p, gain * u - carry * load(state, p))
                keep_solution(solution, p, ahead, u)

    half_round.__qualname__ = f"half_round_x{keep}"
    return helper(half_round)


def _along_y(keep: int, transposed: bool) -> Any:
    keep_solution = _keeper(keep)

    def half_round(
        lines: Lines, shares: Array, state: Array, gain: float, carry: float, work: Array, solution: Array
    ) -> None:
        """Here u stands for 2n times the solution, so the usual gain is 2."""
        cells, down, up = lines.cells, shares[1 if transposed else 0], shares[0 if transposed else 1]
        for line in range(len(lines.starts) - 1):
            first, stop = lines.starts[line], lines.starts[line + 1]
            held = share = fill(0.0)
            for p in range(first, stop):
                own, last_share, share = load(state, intp(cells[uintp(p)])), share, load(down, p)
                held = (own - own * share) + share * held if transposed else own + last_share * held
                prefetch(up, p)
                store(work, p - first, held if transposed else held - held * share)
            held = share = fill(0.0)
            for p in range(stop - 1, first - 1, -1):
                own, last_share, share = load(work, p - first), share, load(up, p)
                held = (own - own * share) + share * held if transposed else own + last_share * held
                u = held if transposed else held - held * share
                ahead, cell = 2 * stop - 1 - p, intp(cells[uintp(p)])
                prefetch(down, ahead)
                store(state, cell, gain * u - carry * load(state, cell))
                keep_solution(solution, p, ahead, u)

    half_round.__qualname__ = f"half_round_y{keep}{transposed:d}"
    return helper(half_round)


sweep_x, sweep_x_storing, sweep_x_adding, sweep_x_archiving = map(_along_x, range(4))
sweep_y, sweep_y_storing, sweep_y_archiving = (_along_y(keep, False) for keep in (DISCARD, STORE, ARCHIVE))
transposed_y_storing, transposed_y_archiving = (_along_y(keep, True) for keep in (STORE, ARCHIVE))
