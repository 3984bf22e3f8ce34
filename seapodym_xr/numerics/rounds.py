"""A whole Peaceman-Rachford step, and its adjoint. Each of the n rounds is

    (2n + Ax) u = (2n - Ay) N;    u -= removal(u, wanted)/n;    (2n + Ay) N' = (2n - Ax) u

The loss rate is part of Ax. The removal is a law, compiled in, that acts in the few cells where something is wanted.
"""

from typing import Any, NamedTuple

from seapodym_xr.numerics.adi import (
    add_to,
    explicit_half,
    explicit_half_adjoint,
    face_rates_adjoint,
    factorise,
    half_round,
    solves_adjoint,
)
from seapodym_xr.numerics.cache import helper
from seapodym_xr.numerics.lanes import fill, load, store
from seapodym_xr.numerics.mesh import Lines
from seapodym_xr.numerics.tape import Array

# Transposed solves are summed this many rounds at a time: more saves passes over the sums, fewer saves cache.
BATCH = 5

# Replaced in each specialisation: (u, wanted) -> (removal,) and (u, wanted, seed) -> the two adjoints.
removal: Any = None
removal_adjoint: Any = None


class Fields(NamedTuple):
    """The inputs of a step, or their adjoints. ``wanted`` has no rows if nothing is ever removed."""

    density: Array
    diffusion_x: Array
    diffusion_y: Array
    velocity_x: Array
    velocity_y: Array
    loss: Array
    wanted: Array


class Work(NamedTuple):
    """What a step leaves behind for its adjoint."""

    factors: Array  # (axis, 3, position, lane)
    solutions: Array  # (axis, round, position, lane); one round only if they are not remembered
    line: Array  # (position, lane)
    takers: Any  # the cells where something is wanted
    column: Array  # (3, taker, lane): their columns of 2n - Ax


@helper
def _find_takers(fields: Fields, rounds: int, work: Work) -> int:
    count, size = 0, len(fields.wanted)
    lower, inverse, upper = work.factors[0, 0], work.factors[0, 1], work.factors[0, 2]
    for cell in range(size):
        largest = 0.0
        for lane in range(fields.wanted.shape[1]):
            largest += abs(fields.wanted[cell, lane])
        if largest != 0:
            before = (cell - 1) % size
            back, ahead = load(upper, before) / load(inverse, before), load(lower, cell) / load(inverse, cell)
            store(work.column[0], count, back)
            store(work.column[1], count, 2.0 * rounds - load(fields.loss, cell) - back - ahead)
            store(work.column[2], count, ahead)
            work.takers[count] = cell
            count += 1
    return count


@helper
def _fill(array: Array, value: float) -> None:
    for row in range(array.size // array.shape[-1]):
        store(array, row, fill(value))


def step(x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, state: Array, removed: Array) -> None:
    """Overwrite ``state`` with the new density, and ``removed`` with the sum of the removals."""
    factorise(x, fields.diffusion_x, fields.velocity_x, fields.loss, 1.0, rounds, work.factors[0])
    factorise(y, fields.diffusion_y, fields.velocity_y, fields.loss, 0.0, rounds, work.factors[1])
    explicit_half(y, fields.diffusion_y, fields.velocity_y, rounds, fields.density, state)
    takers, size = _find_takers(fields, rounds, work), len(state)
    _fill(removed, 0.0)
    remember = work.solutions.shape[1] == rounds
    for k in range(rounds):
        along_x, along_y = work.solutions[0, k * remember], work.solutions[1, k * remember]
        half_round(x, work.factors[0], False, state, 4.0 * rounds, 1.0, work.line, along_x, remember or takers > 0)
        for i in range(takers):
            cell = work.takers[i]
            take = removal((load(along_x, cell), load(fields.wanted, cell)))[0] * (1 / rounds)
            add_to(removed, cell, take)
            for side in range(3):
                other = (cell + side - 1) % size
                store(state, other, load(state, other) - load(work.column[side], i) * take)
        gain, carry = (1.0, 0.0) if k == rounds - 1 else (4.0 * rounds, 1.0)
        half_round(y, work.factors[1], False, state, gain, carry, work.line, along_y, remember)


def step_adjoint(
    x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, seeds: tuple[Array, Array], bars: Fields, spare: Array
) -> None:
    """Add to ``bars``, given the adjoints of the new density and of the removals.

    The transposed rounds obey the same recurrence as the forward ones. ``spare`` is (axis, BATCH + 4, cell, lane).
    """
    state, extra = spare[0, 0], spare[1, 0]
    rates_x, rates_y = spare[0, 1:4], spare[1, 1:4]
    gain, size = 4.0 * rounds, len(state)
    takers = _find_takers(fields, rounds, work)
    _fill(rates_x, 0.0)
    _fill(rates_y, 0.0)
    for cell in range(size):
        store(state, cell, load(seeds[0], cell) * (1 / gain))
    for k in range(rounds - 1, -1, -1):
        slot, carry = 4 + k % BATCH, 0.0 if k == rounds - 1 else 1.0
        half_round(y, work.factors[1], True, state, gain, carry, work.line, spare[1, slot], True)
        for i in range(takers):
            cell = work.takers[i]
            before, after = (cell - 1) % size, (cell + 1) % size
            seed = load(seeds[1], cell)
            for side in range(3):
                seed = seed - load(work.column[side], i) * load(state, (cell + side - 1) % size)
            u, wanted = load(work.solutions[0, k], cell), load(fields.wanted, cell)
            u_bar, wanted_bar = removal_adjoint((u, wanted, seed * (1 / rounds)))
            store(extra, i, u_bar * (1 / gain))
            add_to(bars.wanted, cell, wanted_bar)
            take, here = removal((u, wanted))[0] * (1 / rounds), load(state, cell)
            add_to(rates_x[0], cell, (here - load(state, after)) * take)
            add_to(rates_x[1], before, (here - load(state, before)) * take)
            add_to(rates_x[2], cell, here * take)
        # The extra term belongs in the solve only, so it is added again to cancel what the recurrence subtracts.
        for i in range(takers):
            add_to(state, work.takers[i], load(extra, i))
        half_round(x, work.factors[0], True, state, gain, 1.0, work.line, spare[0, slot], True)
        for i in range(takers):
            add_to(state, work.takers[i], load(extra, i))
        if k % BATCH == 0:
            count = min(BATCH, rounds - k)
            solves_adjoint(work.solutions[0, k : k + count], spare[0, 4 : 4 + count], gain, rates_x)
            solves_adjoint(work.solutions[1, k : k + count], spare[1, 4 : 4 + count], gain, rates_y)
    explicit_half_adjoint(
        y, fields.diffusion_y, fields.velocity_y, rounds, fields.density, state, bars.density, rates_y
    )
    face_rates_adjoint(x, fields.velocity_x, rates_x, bars.diffusion_x, bars.velocity_x)
    face_rates_adjoint(y, fields.velocity_y, rates_y, bars.diffusion_y, bars.velocity_y)
    for cell in range(size):
        add_to(bars.loss, cell, load(rates_x[2], cell))
