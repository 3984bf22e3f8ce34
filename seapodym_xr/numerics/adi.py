"""The pieces of a Peaceman-Rachford step along one axis, each with its adjoint.

A is the tridiagonal loss operator of the axis and n the number of rounds. Across the face after position p, density
moves ahead at the rate k + max(U_p, 0)/h and back at k + max(-U_p+1, 0)/h, where k = (D_p + D_p+1)/(2 h^2).
Fields are indexed by cell. Factors, solutions and the adjoints of rates are indexed by position along the lines.
"""

from typing import Any

from numba import uintp

from seapodym_xr.numerics.cache import helper
from seapodym_xr.numerics.lanes import fill, if_positive, load, store
from seapodym_xr.numerics.mesh import Lines
from seapodym_xr.numerics.tape import Array


@helper
def add_to(array: Array, row: int, term: Any) -> None:
    store(array, row, load(array, row) + term)


@helper
def _face_rates(diffusion: Array, velocity: Array, here: int, there: int, per_length: float) -> tuple[Any, Any]:
    mixing = (load(diffusion, here) + load(diffusion, there)) * (0.5 * per_length * per_length)
    ahead = mixing + max(load(velocity, here) * per_length, 0.0)
    back = mixing + max(load(velocity, there) * -per_length, 0.0)
    return ahead, back


@helper
def factorise(
    lines: Lines, diffusion: Array, velocity: Array, loss: Array, loss_share: float, rounds: int, factors: Array
) -> None:
    """2n + A = (1 - lower) pivot (1 - upper). ``factors`` gets lower, 1/pivot and upper, all of them positive."""
    cells, starts, spacing = lines
    lower, inverse, upper = factors[0], factors[1], factors[2]
    zero = fill(0.0)
    for line in range(len(starts) - 1):
        last = starts[line + 1] - 1
        inherited = zero
        for p in range(starts[line], last + 1):
            ahead, back = (
                _face_rates(diffusion, velocity, cells[p], cells[p + 1], 1 / spacing) if p < last else (zero, zero)
            )
            own = 2.0 * rounds + ahead + load(loss, cells[p]) * loss_share if loss_share else 2.0 * rounds + ahead
            reciprocal = 1.0 / (own + inherited)
            store(lower, p, ahead * reciprocal)
            store(inverse, p, reciprocal)
            store(upper, p, back * reciprocal)
            inherited = back - (ahead * back) * reciprocal


@helper
def half_round(
    lines: Lines,
    factors: Array,
    transposed: bool,
    state: Array,
    gain: float,
    carry: float,
    work: Array,
    solution: Array,
    keep: bool,
) -> None:
    """Solve (2n + A) u = state, or its transpose, then set state = gain u - carry state.

    With gain 4n and carry 1 the new state is (2n - A) u, so the explicit half of the round needs no stencil.
    """
    cells, starts, _ = lines
    down, inverse, up = factors[2 if transposed else 0], factors[1], factors[0 if transposed else 2]
    for line in range(len(starts) - 1):
        first, stop = starts[line], starts[line + 1]
        swept = multiplier = fill(0.0)
        for p in range(first, stop):
            swept = load(state, cells[uintp(p)]) + multiplier * swept
            multiplier = load(down, p)
            store(work, p - first, swept * load(inverse, p))
        u = fill(0.0)
        for p in range(stop - 1, first - 1, -1):
            u = load(work, p - first) + load(up, p) * u
            cell = cells[uintp(p)]  # unsigned, to spare numba's check for a negative index
            store(state, cell, gain * u - carry * load(state, cell))
            if keep:
                store(solution, p, u)


@helper
def explicit_half(lines: Lines, diffusion: Array, velocity: Array, rounds: int, density: Array, state: Array) -> None:
    """state = (2n - A) density, for an axis with no loss."""
    cells, starts, spacing = lines
    for line in range(len(starts) - 1):
        last = starts[line + 1] - 1
        inflow = fill(0.0)
        for p in range(starts[line], last):
            here, there = cells[p], cells[p + 1]
            ahead, back = _face_rates(diffusion, velocity, here, there, 1 / spacing)
            outflow = ahead * load(density, here) - back * load(density, there)
            store(state, here, 2.0 * rounds * load(density, here) + inflow - outflow)
            inflow = outflow
        store(state, cells[last], 2.0 * rounds * load(density, cells[last]) + inflow)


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
    cells, starts, spacing = lines
    ahead_bar, back_bar = rates_bar[0], rates_bar[1]
    for line in range(len(starts) - 1):
        last = starts[line + 1] - 1
        behind = fill(0.0)
        for p in range(starts[line], last):
            here, there = cells[p], cells[p + 1]
            ahead, back = _face_rates(diffusion, velocity, here, there, 1 / spacing)
            rise = load(seed, there) - load(seed, here)
            add_to(density_bar, here, 2.0 * rounds * load(seed, here) + ahead * rise - behind)
            add_to(ahead_bar, p, rise * load(density, here))
            store(back_bar, p, load(back_bar, p) - rise * load(density, there))
            behind = back * rise
        add_to(density_bar, cells[last], 2.0 * rounds * load(seed, cells[last]) - behind)


@helper
def solves_adjoint(solutions: Array, transposed_solutions: Array, weight: float, rates_bar: Array) -> None:
    """Add what some solves contribute to the adjoints of the rates (ahead, back, loss).

    A solve with solution u and transposed solution w changes the cost by -w' dA u. Entries at closed faces mean
    nothing, and are never read.
    """
    count, size = solutions.shape[:2]
    ahead_bar, back_bar, loss_bar = rates_bar[0], rates_bar[1], rates_bar[2]
    for p in range(size):
        following = min(p + 1, size - 1)
        ahead = back = loss = fill(0.0)
        for k in range(count):
            u, w = load(solutions[k], p), load(transposed_solutions[k], p)
            rise = load(transposed_solutions[k], following) - w
            ahead = ahead + rise * u
            back = back + rise * load(solutions[k], following)
            loss = loss + w * u
        add_to(ahead_bar, p, ahead * weight)
        add_to(back_bar, p, back * -weight)
        add_to(loss_bar, p, loss * -weight)


@helper
def face_rates_adjoint(
    lines: Lines, velocity: Array, rates_bar: Array, diffusion_bar: Array, velocity_bar: Array
) -> None:
    cells, starts, spacing = lines
    per_length = 1 / spacing
    ahead_bar, back_bar = rates_bar[0], rates_bar[1]
    for line in range(len(starts) - 1):
        last = starts[line + 1] - 1
        zero = behind = behind_back = fill(0.0)
        for p in range(starts[line], last + 1):
            ahead, back = (load(ahead_bar, p), load(back_bar, p)) if p < last else (zero, zero)
            add_to(diffusion_bar, cells[p], (ahead + back + behind) * (0.5 * per_length * per_length))
            # At rest the upwind rate has a corner; take the mean of its two slopes.
            speed = load(velocity, cells[p])
            slope = ahead - behind_back + if_positive(speed, ahead + behind_back)
            add_to(velocity_bar, cells[p], (slope - if_positive(0.0 - speed, ahead + behind_back)) * (0.5 * per_length))
            behind, behind_back = ahead + back, back
