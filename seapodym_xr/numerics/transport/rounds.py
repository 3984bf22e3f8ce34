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
    removal_cells: Any  # the cells where something is wanted
    column: Array  # (3, removal cell, lane): their columns of 2n - Ax


@helper
def _find_removal_cells(x: Lines, fields: Fields, rounds: int, work: Work) -> int:
    """Fill in the work's ``removal_cells`` and ``column``, and return how many such cells there are."""
    count = 0
    for cell in range(len(fields.wanted)):
        total_wanted = 0.0
        for lane in range(fields.wanted.shape[1]):
            total_wanted += abs(fields.wanted[cell, lane])
        if total_wanted != 0:
            ahead, back = leaving_rates(x, fields.diffusion_x, fields.velocity_x, cell)
            store(work.column[0], count, back)
            store(work.column[1], count, 2.0 * rounds - load(fields.loss, cell) - back - ahead)
            store(work.column[2], count, ahead)
            work.removal_cells[count] = cell
            count += 1
    return count


@helper
def _neighbours(x: Lines, cell: int) -> tuple[int, int, int]:
    """The cells in which a column of 2n - Ax has its three entries."""
    return intp(x.before[cell]), intp(cell), intp(x.after[cell])


def step(x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, results: Results) -> None:
    """Take one block through a step, and overwrite the results. Fields and results are (cell, lane).

    The sweeps are called once for each kind of ``Keep``, because they must get it as a constant.
    """
    state = results.density
    gain = 4.0 * rounds
    factors = work.factors[:3]
    shares = work.factors[3:]
    factorise_y(y.starts, (y, rounds, fields.diffusion_y, fields.velocity_y, fields.density, state, shares))
    factorise_x(x.starts, (x, rounds, fields.diffusion_x, fields.velocity_x, fields.loss, factors))
    prepare_rings(x, fields.diffusion_x, fields.velocity_x, factors, False, work.line, work.response)
    removal_count = _find_removal_cells(x, fields, rounds, work)
    clear(results.removed)
    clear(results.mean)
    remember = work.solutions.shape[1] == rounds
    keep_x = remember or removal_count > 0 or len(x.rings) > 0  # whether anything reads the solutions along x
    archive = remember and work.solutions.nbytes > _CACHED_BYTES

    for k in range(rounds):
        slot = k * remember  # if they are not remembered, every round's solutions go in slot 0
        along_x = work.solutions[0, slot]
        along_y = work.solutions[1, slot]

        # The half round along x.
        solve_x = (x, factors, False, work.line, (state, gain, 1.0, along_x if keep_x else results.mean))
        if archive and len(x.rings) + len(results.mean) == 0:
            sweep_x(*solve_x, Keep.ARCHIVE)
        elif keep_x:
            sweep_x(*solve_x, Keep.STORE)
        elif len(results.mean):
            sweep_x(*solve_x, Keep.ADD)
        else:
            sweep_x(*solve_x, Keep.DISCARD)
        close_rings(x, fields.diffusion_x, fields.velocity_x, False, work.response, state, gain, along_x)
        for cell in range(len(results.mean) * keep_x):  # none if the sweep has added to the mean itself
            add_to(results.mean, cell, load(along_x, cell))

        # The removal. The state is already (2n - Ax) u, so it loses (2n - Ax) times what is taken.
        for i in range(removal_count):
            cell = work.removal_cells[i]
            taken = removal((load(along_x, cell), load(fields.wanted, cell)))[0] * (1 / rounds)
            add_to(results.removed, cell, taken)
            for side, other in enumerate(_neighbours(x, cell)):
                store(state, other, load(state, other) - load(work.column[side], i) * taken)

        # The half round along y. The last one leaves the solution itself in the state.
        gain_y, carry = (0.5 / rounds, 0.0) if k == rounds - 1 else (2.0, 1.0)
        solve_y = (y, shares, False, work.line, (state, gain_y, carry, along_y))
        if archive:
            sweep_y(*solve_y, Keep.ARCHIVE)
        elif remember:
            sweep_y(*solve_y, Keep.STORE)
        else:
            sweep_y(*solve_y, Keep.DISCARD)

    for cell in range(len(results.mean)):
        store(results.mean, cell, load(results.mean, cell) * (1 / rounds))


@helper
def _add_direct_terms(state: Array, mean_seed: Array, weight: float, removal_cells: Any, removal_terms: Array) -> None:
    """Add the terms of u's adjoint that come from the mean and from the removal."""
    for cell in range(len(mean_seed)):
        add_to(state, cell, load(mean_seed, cell) * weight)
    for i in range(len(removal_cells)):
        add_to(state, removal_cells[i], load(removal_terms, i))


def step_adjoint(
    x: Lines, y: Lines, rounds: int, fields: Fields, work: Work, seeds: Results, adjoints: Fields, spare: Array
) -> None:
    """Overwrite the adjoints of one block's inputs, given those of its results and the work that `step` left.

    The transposed rounds obey the same recurrence as the forward ones. ``spare`` is (axis, 3 + batch, cell, lane). For
    each axis it has one work array, the adjoints of the two rates, and transposed solutions that wait to be summed.
    """
    state = spare[0, 0]
    removal_terms = spare[1, 0]
    rates_x_bar = spare[0, 1:3]
    rates_y_bar = spare[1, 1:3]
    gain = 4.0 * rounds
    size = len(state)
    factors = work.factors[:3]
    shares = work.factors[3:]
    removal_cells = work.removal_cells[: _find_removal_cells(x, fields, rounds, work)]
    prepare_rings(x, fields.diffusion_x, fields.velocity_x, factors, True, work.line, work.response)
    batch = spare.shape[1] - 3
    weight_y = gain / (2 * rounds) ** 2  # along y, both kinds of solution are times 2n
    archive = batch > BATCH
    clear(rates_x_bar)
    clear(rates_y_bar)
    clear(adjoints.loss)
    clear(adjoints.wanted)
    for cell in range(size):
        store(state, cell, load(seeds.density, cell) * (1 / gain))

    for k in range(rounds - 1, -1, -1):
        slot = 3 + k % batch

        # The half round along y.
        carry = 0.0 if k == rounds - 1 else 1.0
        if archive:
            sweep_y(y, shares, True, work.line, (state, 2.0, carry, spare[1, slot]), Keep.ARCHIVE)
        else:
            sweep_y(y, shares, True, work.line, (state, 2.0, carry, spare[1, slot]), Keep.STORE)

        # The removal.
        for i, cell in enumerate(removal_cells):
            seed = load(seeds.removed, cell)
            for side, other in enumerate(_neighbours(x, cell)):
                seed = seed - load(work.column[side], i) * load(state, other)
            u = load(work.solutions[0, k], cell)
            wanted = load(fields.wanted, cell)
            u_bar, wanted_bar = removal_adjoint((u, wanted, seed * (1 / rounds)))
            store(removal_terms, i, u_bar * (1 / gain))
            add_to(adjoints.wanted, cell, wanted_bar)
            taken = removal((u, wanted))[0] * (1 / rounds)
            here = load(state, cell)
            add_to(rates_x_bar[0], cell, (here - load(state, x.after[cell])) * taken)
            add_to(rates_x_bar[1], x.before[cell], (here - load(state, x.before[cell])) * taken)
            add_to(adjoints.loss, cell, here * taken)

        # The half round along x.
        # What u feeds directly belongs in the solve only, so it is added again to cancel what the recurrence subtracts.
        _add_direct_terms(state, seeds.mean, 1 / (rounds * gain), removal_cells, removal_terms)
        if archive and len(x.rings) == 0:
            sweep_x(x, factors, True, work.line, (state, gain, 1.0, spare[0, slot]), Keep.ARCHIVE)
        else:
            sweep_x(x, factors, True, work.line, (state, gain, 1.0, spare[0, slot]), Keep.STORE)
        close_rings(x, fields.diffusion_x, fields.velocity_x, True, work.response, state, gain, spare[0, slot])
        _add_direct_terms(state, seeds.mean, 1 / (rounds * gain), removal_cells, removal_terms)

        # A whole batch of solves is summed into the adjoints of the rates. Nothing is lost along y.
        if k % batch == 0:
            solves_adjoint(x, work.solutions[0][k : k + batch], spare[0, 3:], gain, rates_x_bar, adjoints.loss)
            solves_adjoint(y, work.solutions[1][k : k + batch], spare[1, 3:], weight_y, rates_y_bar, adjoints.loss[:0])

    explicit_half_adjoint(
        y, fields.diffusion_y, fields.velocity_y, rounds, fields.density, state, adjoints.density, rates_y_bar
    )
    face_rates_adjoint(x, fields.velocity_x, rates_x_bar, adjoints.diffusion_x, adjoints.velocity_x)
    face_rates_adjoint(y, fields.velocity_y, rates_y_bar, adjoints.diffusion_y, adjoints.velocity_y)
