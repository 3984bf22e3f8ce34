"""Solve with 2n + A along the lines of an axis, by Thomas's algorithm. Rings are cut open."""

from typing import Any

from numba import intp, uintp

from seapodym_xr.numerics.adi import face_rates
from seapodym_xr.numerics.cache import helper
from seapodym_xr.numerics.lanes import fill, load, prefetch, store, store_past_cache
from seapodym_xr.numerics.mesh import Lines
from seapodym_xr.numerics.tape import Array

DISCARD, STORE, ADD, ARCHIVE = range(4)  # what becomes of a solution. The last stores it past the cache


@helper
def eliminate(lines: Lines, diffusion: Array, velocity: Array, p: int, diagonal: Any, factors: Array) -> Any:
    """Row p of 2n + A = (1 - lower) pivot (1 - upper), as ``factors``: lower, 1/pivot and upper.

    ``diagonal`` is 2n, any loss, and what this returned for the row before.
    """
    ahead, back = face_rates(lines, diffusion, velocity, p) if lines.after[p] > p else (fill(0.0), fill(0.0))
    reciprocal = 1.0 / (diagonal + ahead)
    store(factors[0], p, ahead * reciprocal)
    store(factors[1], p, reciprocal)
    store(factors[2], p, back * reciprocal)
    return back - (ahead * back) * reciprocal


def _half_round(along_x: bool, keep: int) -> Any:
    """Each kind is compiled on its own, since the sweeps have no time to spare for choices."""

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
        """Solve (2n + A) u = state, or its transpose, then set state = gain u - carry state.

        With gain 4n and carry 1 the new state is (2n - A) u, so the explicit half of the round needs no stencil.
        Along x, positions are cells. The unsigned index spares numba's check for a negative one.
        """
        cells, starts = lines.cells, lines.starts
        down, inverse, up = factors[2 if transposed else 0], factors[1], factors[0 if transposed else 2]
        for line in range(len(starts) - 1):
            first, stop = starts[line], starts[line + 1]
            swept = multiplier = fill(0.0)
            for p in range(first, stop):
                swept = load(state, p if along_x else intp(cells[uintp(p)])) + multiplier * swept
                multiplier = load(down, p)
                prefetch(up, p)
                store(work, p - first, swept * load(inverse, p))
            u = fill(0.0)
            for p in range(stop - 1, first - 1, -1):
                u = load(work, p - first) + load(up, p) * u
                ahead = 2 * stop - 1 - p  # the processor does not foresee the next line, as this sweep runs backwards
                prefetch(down, ahead)
                prefetch(inverse, ahead)
                if along_x:
                    prefetch(state, ahead)
                cell = p if along_x else intp(cells[uintp(p)])
                store(state, cell, gain * u - carry * load(state, cell))
                if keep == ARCHIVE:
                    store_past_cache(solution, p, u)
                elif keep != DISCARD:
                    prefetch(solution, ahead)
                    store(solution, p, u if keep == STORE else load(solution, p) + u)

    half_round.__qualname__ = f"half_round_{'x' if along_x else 'y'}{keep}"
    return helper(half_round)


sweep_x, sweep_x_storing, sweep_x_adding, sweep_x_archiving = (_half_round(True, keep) for keep in range(4))
sweep_y, sweep_y_storing, sweep_y_archiving = (_half_round(False, keep) for keep in (DISCARD, STORE, ARCHIVE))
