"""The loss operator of a Peaceman-Rachford step along one axis, and the adjoints of its rates.

A is the tridiagonal loss operator of the axis and n the number of rounds. It acts on the amount in each cell. Across
a face of length L between cells p and q, whose centres are h apart, the amount moves at these rates:

    from p to q:  L/area_p ((D_p + D_q)/(2 h) + max(U_p, 0))
    from q to p:  L/area_q ((D_p + D_q)/(2 h) + max(-U_q, 0))

`upwind` gives max(U, 0), and may round its corner.

Fields are indexed by cell. Solutions and the adjoints of rates are indexed by position along the lines.
"""

from typing import Any

from numba import intp, uintp

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import fill, if_positive, load, prefetch, store
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.upwind import times_steepness, upwind

# Transposed solves are summed this many rounds at a time: more saves passes over the sums, fewer saves cache.
BATCH = 5
_LOOK_AHEAD = 16  # positions
_LINES_AHEAD = 4
_STRETCH = 1024  # positions whose sums stay in the cache from one batch to the next


@helper
def add_to(array: Array, row: int, term: Any) -> None:
    store(array, row, load(array, row) + term)


@helper
def fetch_beside(cell: int, first: Array, second: Array, third: Array) -> None:
    """Going along y, ask for what a later line will need of three fields. The processor cannot foresee such jumps."""
    prefetch(first, cell + _LINES_AHEAD)
    prefetch(second, cell + _LINES_AHEAD)
    prefetch(third, cell + _LINES_AHEAD)


@helper
def face_rates(lines: Lines, diffusion: Array, velocity: Array, p: int) -> tuple[Any, Any]:
    """The rates ahead and back across the face after position p. Both are 0 if it is closed."""
    here = lines.cells[p]
    there = lines.cells[lines.after[p]]
    mixing = (load(diffusion, here) + load(diffusion, there)) * (0.5 * lines.faces[p, 2])
    ahead = (mixing + upwind(lines, load(velocity, here))) * lines.faces[p, 0]
    back = (mixing + upwind(lines, 0.0 - load(velocity, there))) * lines.faces[p, 1]
    return ahead, back


@helper
def leaving_rates(lines: Lines, diffusion: Array, velocity: Array, p: int) -> tuple[Any, Any]:
    """The rates out of position p, ahead and back."""
    back = face_rates(lines, diffusion, velocity, lines.before[p])[1]
    ahead = face_rates(lines, diffusion, velocity, p)[0]
    return ahead, back * (1.0 if lines.before[p] != p else 0.0)


@helper
def explicit_half_adjoint(
    lines: Lines,
    diffusion: Array,
    velocity: Array,
    rounds: int,
    density: Array,
    seed: Array,
    density_bar: Array,
    rates_bar: Array,
) -> None:
    """The adjoint of (2n - A) density, given the ``seed`` of that.

    It overwrites ``density_bar``, and adds to ``rates_bar``, which is (ahead or back, position, lane).
    """
    behind = fill(0.0)
    for p in range(len(lines.cells)):
        here = lines.cells[p]
        there = lines.cells[lines.after[p]]
        ahead, back = face_rates(lines, diffusion, velocity, p)
        fetch_beside(here, diffusion, velocity, density)
        rise = load(seed, there) - load(seed, here)
        store(density_bar, here, 2.0 * rounds * load(seed, here) + ahead * rise - behind)
        add_to(rates_bar[0], p, rise * load(density, here))
        add_to(rates_bar[1], p, 0.0 - rise * load(density, there))
        behind = back * rise


@helper
def solves_adjoint(
    lines: Lines, solutions: Array, transposed: Array, weight: float, rates_bar: Array, loss_bar: Array
) -> None:
    """Add what some solves contribute to the adjoints of the rates (ahead, back), and of any loss.

    A solve with solution u and transposed solution w changes the cost by -w' dA u. Both are given as
    (round, position, lane). ``loss_bar`` has no rows if nothing is lost along this axis.
    """
    ahead_bar = rates_bar[0]
    back_bar = rates_bar[1]
    size = len(lines.cells)
    for start in range(0, size, _STRETCH):
        for first in range(0, len(solutions), BATCH):
            for p in range(start, min(start + _STRETCH, size)):
                following = intp(lines.after[uintp(p)])
                ahead = back = loss = fill(0.0)
                for k in range(BATCH):  # a fixed count, so that it is unrolled
                    if first + k < len(solutions):
                        row = (first + k) * size
                        u = load(solutions, row + p)
                        w = load(transposed, row + p)
                        prefetch(solutions, row + p + _LOOK_AHEAD)
                        prefetch(transposed, row + p + _LOOK_AHEAD)
                        rise = load(transposed, row + following) - w
                        ahead = ahead + rise * u
                        back = back + rise * load(solutions, row + following)
                        loss = loss + w * u
                add_to(ahead_bar, p, ahead * weight)
                add_to(back_bar, p, back * -weight)
                if len(loss_bar):
                    add_to(loss_bar, p, loss * -weight)


@helper
def face_rates_adjoint(
    lines: Lines, velocity: Array, rates_bar: Array, diffusion_bar: Array, velocity_bar: Array
) -> None:
    """Overwrite the (cell, lane) adjoints of diffusion and velocity, given those of the rates across faces."""
    faces = lines.faces
    ahead_bar = rates_bar[0]
    back_bar = rates_bar[1]
    for p in range(len(lines.cells)):
        cell = lines.cells[p]
        q = lines.before[p]
        fetch_beside(cell, velocity, diffusion_bar, velocity_bar)
        is_open = 1.0 if q != p else 0.0
        # The cell has a part in four rates: two across its next face, and two across its previous one.
        ahead = load(ahead_bar, p) * faces[p, 0]
        back = load(back_bar, p) * faces[p, 1]
        arriving = load(ahead_bar, q) * (faces[q, 0] * is_open)
        leaving = load(back_bar, q) * (faces[q, 1] * is_open)
        store(diffusion_bar, cell, (ahead + back) * (0.5 * faces[p, 2]) + (arriving + leaving) * (0.5 * faces[q, 2]))
        # At rest, take the mean of the upwind rate's two slopes. That is the exact slope if its corner is rounded.
        speed = load(velocity, cell)
        both = times_steepness(lines, speed, ahead + leaving)
        store(velocity_bar, cell, (ahead - leaving + if_positive(speed, both) - if_positive(0.0 - speed, both)) * 0.5)
