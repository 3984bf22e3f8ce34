"""A whole Peaceman-Rachford step, and its adjoint. Each of the n rounds is

    (2n + Ax) u = (2n - Ay) N;    u -= removal(u, wanted)/n;    (2n + Ay) N' = (2n - Ax) u

The loss rate is part of Ax. The removal is a law, compiled in, that acts in the few cells where something is wanted.
The mean of u over the rounds is the amount that the loss rate acts on.
"""

from typing import Any, NamedTuple

from numba import intp

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import clear, load, store
from seapodym_xr.numerics.transport.adi import (
    BATCH,
    add_to,
    explicit_half_adjoint,
    face_rates_adjoint,
    leaving_rates,
    solves_adjoint,
)
from seapodym_xr.numerics.transport.factors import factorise_x, factorise_y
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.rings import close_rings, prepare_rings
from seapodym_xr.numerics.transport.sweeps import Keep, sweep_x, sweep_y

_CACHED_BYTES = 4 << 20  # more solutions than this would only push the factors out of the cache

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


class Results(NamedTuple):
    """The outputs of a step, or their adjoints. Those that are not asked for have no rows."""

    density: Array
    removed: Array
    mean: Array


class Work(NamedTuple):
    """What a step leaves behind for its adjoint."""

    factors: Array  # (5, turn, lane): three along x, and two along y
    solutions: Array  # (axis, round, position, lane), times 2n along y; one round only if they are not remembered
    line: Array  # (position, lane)
    response: Array  # (position, lane), for rings
    takers: Any  # the cells where something is wanted
    column: Array  # (3, taker, lane): their columns of 2n - Ax


@helper
def _find_takers(x: Lines, fields: Fields, rounds: int, work: Work) -> int:
    count = 0
    for cell in range(len(fields.wanted)):
        largest = 0.0
        for lane in range(fields.wanted.shape[1]):
            largest += abs(fields.wanted[cell, lane])
        if largest != 0:
            ahead, back = leaving_rates(x, fields.diffusion_x, fields.velocity_x, cell)
            store(work.column[0], count, back)
            store(work.column[1], count, 2.0 * rounds - load(fields.loss, cell) - back - ahead)
            store(work.column[2], count, ahead)
            work.takers[count] = cell
            count += 1
    return count


@helper
def _neighbours(x: Lines, cell: int) -> tuple[int, int, int]:
    return intp(x.before[cell]), intp(cell), intp(x.after[cell])


def step(x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, results: Results) -> None:
    """Overwrite the results."""
    state, gain = results.density, 4.0 * rounds
    factors, shares = work.factors[:3], work.factors[3:]
    factorise_y(y.starts, (y, rounds, fields.diffusion_y, fields.velocity_y, fields.density, state, shares))
    factorise_x(x.starts, (x, rounds, fields.diffusion_x, fields.velocity_x, fields.loss, factors))
    prepare_rings(x, fields.diffusion_x, fields.velocity_x, factors, False, work.line, work.response)
    takers = _find_takers(x, fields, rounds, work)
    clear(results.removed)
    clear(results.mean)
    remember = work.solutions.shape[1] == rounds
    keep = remember or takers > 0 or len(x.rings) > 0
    archive = remember and work.solutions.nbytes > _CACHED_BYTES
    for k in range(rounds):
        along_x, along_y = work.solutions[0, k * remember], work.solutions[1, k * remember]
        solve = x, factors, False, work.line, (state, gain, 1.0, along_x if keep else results.mean)
        if archive and len(x.rings) + len(results.mean) == 0:
            sweep_x(*solve, Keep.ARCHIVE)
        elif keep:
            sweep_x(*solve, Keep.STORE)
        elif len(results.mean):
            sweep_x(*solve, Keep.ADD)
        else:
            sweep_x(*solve, Keep.DISCARD)
        close_rings(x, fields.diffusion_x, fields.velocity_x, False, work.response, state, gain, along_x)
        for cell in range(len(results.mean) * keep):
            add_to(results.mean, cell, load(along_x, cell))
        for i in range(takers):
            cell = work.takers[i]
            take = removal((load(along_x, cell), load(fields.wanted, cell)))[0] * (1 / rounds)
            add_to(results.removed, cell, take)
            for side, other in enumerate(_neighbours(x, cell)):
                store(state, other, load(state, other) - load(work.column[side], i) * take)
        scale, carry = (0.5 / rounds, 0.0) if k == rounds - 1 else (2.0, 1.0)
        solve_y = y, shares, False, work.line, (state, scale, carry, along_y)
        if archive:
            sweep_y(*solve_y, Keep.ARCHIVE)
        elif remember:
            sweep_y(*solve_y, Keep.STORE)
        else:
            sweep_y(*solve_y, Keep.DISCARD)
    for cell in range(len(results.mean)):
        store(results.mean, cell, load(results.mean, cell) * (1 / rounds))


@helper
def _add_direct_terms(state: Array, mean_seed: Array, weight: float, takers: Any, extra: Array) -> None:
    for cell in range(len(mean_seed)):
        add_to(state, cell, load(mean_seed, cell) * weight)
    for i in range(len(takers)):
        add_to(state, takers[i], load(extra, i))


def step_adjoint(
    x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, seeds: Results, bars: Fields, spare: Array
) -> None:
    """Overwrite ``bars``, given the adjoints of the results.

    The transposed rounds obey the same recurrence as the forward ones. ``spare`` is (axis, 3 + held, cell, lane), where
    ``held`` transposed solutions wait to be summed.
    """
    state, extra = spare[0, 0], spare[1, 0]
    rates_x, rates_y = spare[0, 1:3], spare[1, 1:3]
    gain, size, factors, shares = 4.0 * rounds, len(state), work.factors[:3], work.factors[3:]
    takers = work.takers[: _find_takers(x, fields, rounds, work)]
    prepare_rings(x, fields.diffusion_x, fields.velocity_x, factors, True, work.line, work.response)
    held, weight_y = spare.shape[1] - 3, gain / (2 * rounds) ** 2
    archive = held > BATCH
    clear(rates_x)
    clear(rates_y)
    clear(bars.loss)
    clear(bars.wanted)
    for cell in range(size):
        store(state, cell, load(seeds.density, cell) * (1 / gain))
    for k in range(rounds - 1, -1, -1):
        slot, carry = 3 + k % held, 0.0 if k == rounds - 1 else 1.0
        if archive:
            sweep_y(y, shares, True, work.line, (state, 2.0, carry, spare[1, slot]), Keep.ARCHIVE)
        else:
            sweep_y(y, shares, True, work.line, (state, 2.0, carry, spare[1, slot]), Keep.STORE)
        for i, cell in enumerate(takers):
            seed = load(seeds.removed, cell)
            for side, other in enumerate(_neighbours(x, cell)):
                seed = seed - load(work.column[side], i) * load(state, other)
            u, wanted = load(work.solutions[0, k], cell), load(fields.wanted, cell)
            u_bar, wanted_bar = removal_adjoint((u, wanted, seed * (1 / rounds)))
            store(extra, i, u_bar * (1 / gain))
            add_to(bars.wanted, cell, wanted_bar)
            take, here = removal((u, wanted))[0] * (1 / rounds), load(state, cell)
            add_to(rates_x[0], cell, (here - load(state, x.after[cell])) * take)
            add_to(rates_x[1], x.before[cell], (here - load(state, x.before[cell])) * take)
            add_to(bars.loss, cell, here * take)
        # What u feeds directly belongs in the solve only, so it is added again to cancel what the recurrence subtracts.
        _add_direct_terms(state, seeds.mean, 1 / (rounds * gain), takers, extra)
        if archive and len(x.rings) == 0:
            sweep_x(x, factors, True, work.line, (state, gain, 1.0, spare[0, slot]), Keep.ARCHIVE)
        else:
            sweep_x(x, factors, True, work.line, (state, gain, 1.0, spare[0, slot]), Keep.STORE)
        close_rings(x, fields.diffusion_x, fields.velocity_x, True, work.response, state, gain, spare[0, slot])
        _add_direct_terms(state, seeds.mean, 1 / (rounds * gain), takers, extra)
        if k % held == 0:  # along y, both kinds of solution are times 2n
            solves_adjoint(x, work.solutions[0][k : k + held], spare[0, 3:], gain, rates_x, bars.loss)
            solves_adjoint(y, work.solutions[1][k : k + held], spare[1, 3:], weight_y, rates_y, bars.loss[:0])
    explicit_half_adjoint(
        y, fields.diffusion_y, fields.velocity_y, rounds, fields.density, state, bars.density, rates_y
    )
    face_rates_adjoint(x, fields.velocity_x, rates_x, bars.diffusion_x, bars.velocity_x)
    face_rates_adjoint(y, fields.velocity_y, rates_y, bars.diffusion_y, bars.velocity_y)
