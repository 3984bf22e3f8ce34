"""The rounds of `rounds` for many right-hand sides, after one factorisation, and their adjoint.

Amounts are (row, cell). ``rows`` is (solve, lane), and says which row each lane of each solve takes, or -1 for none.
``rates`` is (5, cell, lane): Dx, Dy, Ux, Uy and the loss. Each lane has rates of its own, which all its rows share.
"""

from typing import Any, NamedTuple

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper, kernel
from seapodym_xr.numerics.runtime.lanes import clear, fill, load, store, transpose
from seapodym_xr.numerics.runtime.machine import FLUSH_TO_ZERO, flush_subnormals
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.adi import (
    BATCH,
    explicit_half_adjoint,
    face_rates,
    face_rates_adjoint,
    solves_adjoint,
)
from seapodym_xr.numerics.transport.factors import factorise_x, factorise_y
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.rings import close_rings, prepare_rings
from seapodym_xr.numerics.transport.sweeps import Keep, sweep_x, sweep_y


class Shared(NamedTuple):
    """Work arrays. Each ends in (cell, lane)."""

    factors: Array  # (5, ...): three along x, and two along y
    flows: Array  # (2, ...): the rates ahead and back across each face along y
    responses: Array  # (2, ...): of rings, plain and transposed
    line: Array
    start: Array
    state: Array


@helper
def _row_part(amounts: Array, row: int, group: int) -> Any:
    return load(amounts[row], group) if row >= 0 else fill(0.0)


@helper
def _to_lanes(amounts: Array, rows: Any, scale: float, block: Array) -> None:
    """Overwrite a (cell, lane) block with four rows, four cells at a time."""
    for group in range(len(block) // LANES):
        parts = (
            _row_part(amounts, rows[0], group),
            _row_part(amounts, rows[1], group),
            _row_part(amounts, rows[2], group),
            _row_part(amounts, rows[3], group),
        )
        for offset, values in enumerate(transpose(parts)):
            store(block, group * LANES + offset, values * scale)


@helper
def _from_lanes(block: Array, rows: Any, amounts: Array) -> None:
    """Overwrite four rows with a (cell, lane) block."""
    for group in range(len(block) // LANES):
        first = group * LANES
        cells = (load(block, first), load(block, first + 1), load(block, first + 2), load(block, first + 3))
        for lane, values in enumerate(transpose(cells)):
            if rows[lane] >= 0:
                store(amounts[rows[lane]], group, values)


@kernel
def factorise(x: Lines, y: Lines, rounds: int, rates: Array, work: Shared) -> None:
    """Fill in what every solve with these rates shares."""
    clear(work.start)
    factorise_y(y.starts, (y, rounds, rates[1], rates[3], work.start, work.state, work.factors[3:]))
    factorise_x(x.starts, (x, rounds, rates[0], rates[2], rates[4], work.factors[:3]))
    for p in range(len(y.cells)):
        ahead, back = face_rates(y, rates[1], rates[3], p)
        store(work.flows[0], p, ahead)
        store(work.flows[1], p, back)
    for side in range(2):
        prepare_rings(x, rates[0], rates[2], work.factors[:3], side == 1, work.line, work.responses[side])


@helper
def _begin(y: Lines, rounds: int, amounts: Array, rows: Any, work: Shared) -> None:
    """Put some rows in ``start``, and (2n - Ay) times them in ``state``."""
    _to_lanes(amounts, rows, 1.0, work.start)
    inflow = fill(0.0)
    for p in range(len(y.cells)):
        here = load(work.start, y.cells[p])
        outflow = load(work.flows[0], p) * here - load(work.flows[1], p) * load(work.start, y.cells[y.after[p]])
        store(work.state, y.cells[p], 2.0 * rounds * here + inflow - outflow)
        inflow = outflow


@kernel
def solve(x: Lines, y: Lines, rounds: int, rates: Array, work: Shared, rows: Any, amounts: Array, moved: Array) -> None:
    """Take the rows through the step, and overwrite the same rows of ``moved``."""
    mode = flush_subnormals(FLUSH_TO_ZERO)
    gain = 4.0 * rounds
    along_x = (work.state, gain, 1.0, work.start)
    for lanes in rows:
        _begin(y, rounds, amounts, lanes, work)
        for k in range(rounds):
            if len(x.rings):
                sweep_x(x, work.factors[:3], False, work.line, along_x, Keep.STORE)
                close_rings(x, rates[0], rates[2], False, work.responses[0], work.state, gain, work.start)
            else:
                sweep_x(x, work.factors[:3], False, work.line, along_x, Keep.DISCARD)
            gain_y, carry = (0.5 / rounds, 0.0) if k == rounds - 1 else (2.0, 1.0)
            sweep_y(y, work.factors[3:], False, work.line, (work.state, gain_y, carry, work.start), Keep.DISCARD)
        _from_lanes(work.state, lanes, moved)
    flush_subnormals(mode)


@kernel
def solve_adjoint(
    x: Lines,
    y: Lines,
    rounds: int,
    rates: Array,
    work: Shared,
    rows: Any,
    amounts: Array,
    seeds: Array,
    solutions: Array,
    spare: Array,
    rates_bar: Array,
    has_loss: bool,
) -> None:
    """Overwrite ``rates_bar``, and replace these rows of ``seeds`` with the adjoints of the amounts.

    ``solutions`` is (axis, round, cell, lane). ``spare`` is (axis, 2 + BATCH, cell, lane): the adjoints of the two
    rates across faces, and transposed solutions that wait to be summed.
    """
    mode = flush_subnormals(FLUSH_TO_ZERO)
    gain = 4.0 * rounds
    state = work.state
    factors = work.factors[:3]
    shares = work.factors[3:]
    faces_x_bar = spare[0, :2]
    faces_y_bar = spare[1, :2]
    loss_bar = rates_bar[4][: len(state) * has_loss]
    clear(faces_x_bar)
    clear(faces_y_bar)
    clear(loss_bar)
    for lanes in rows:
        _begin(y, rounds, amounts, lanes, work)
        for k in range(rounds):
            sweep_x(x, factors, False, work.line, (state, gain, 1.0, solutions[0, k]), Keep.STORE)
            close_rings(x, rates[0], rates[2], False, work.responses[0], state, gain, solutions[0, k])
            sweep_y(y, shares, False, work.line, (state, 2.0, 1.0, solutions[1, k]), Keep.STORE)

        _to_lanes(seeds, lanes, 1 / gain, state)
        for k in range(rounds - 1, -1, -1):
            slot = 2 + k % BATCH
            carry = 0.0 if k == rounds - 1 else 1.0
            sweep_y(y, shares, True, work.line, (state, 2.0, carry, spare[1, slot]), Keep.STORE)
            sweep_x(x, factors, True, work.line, (state, gain, 1.0, spare[0, slot]), Keep.STORE)
            close_rings(x, rates[0], rates[2], True, work.responses[1], state, gain, spare[0, slot])
            if k % BATCH == 0:
                solves_adjoint(x, solutions[0][k : k + BATCH], spare[0, 2:], gain, faces_x_bar, loss_bar)
                solves_adjoint(y, solutions[1][k : k + BATCH], spare[1, 2:], 1 / rounds, faces_y_bar, loss_bar[:0])
        explicit_half_adjoint(y, rates[1], rates[3], rounds, work.start, state, work.line, faces_y_bar)
        _from_lanes(work.line, lanes, seeds)
    face_rates_adjoint(x, rates[2], faces_x_bar, rates_bar[0], rates_bar[2])
    face_rates_adjoint(y, rates[3], faces_y_bar, rates_bar[1], rates_bar[3])
    flush_subnormals(mode)


@helper
def _place(field: Array, cohort: int) -> tuple[int, int]:
    """A cohort's block and lane. A field with one lane serves every cohort."""
    return (cohort // LANES, cohort % LANES) if field.shape[2] == LANES else (0, 0)


@kernel
def pick_lanes(field: Array, cohorts: Any, scales: Array, add: bool, block: Array) -> None:
    """Fill or add to a (cell, lane) block. Each lane is a multiple of one cohort of the field."""
    if not add:
        clear(block)
    for lane in range(LANES):
        its_block, its_lane = _place(field, cohorts[lane])
        source = field[its_block, :, its_lane]
        scale = scales[lane]
        for cell in range(len(block)):
            block[cell, lane] += source[cell] * scale


@kernel
def return_lanes(block: Array, cohorts: Any, scales: Array, field: Array) -> None:
    """The transpose of `pick_lanes`. It adds to the field."""
    for lane in range(LANES):
        its_block, its_lane = _place(field, cohorts[lane])
        target = field[its_block, :, its_lane]
        scale = scales[lane]
        for cell in range(len(block)):
            target[cell] += block[cell, lane] * scale
