"""Move tracers with the rates that move the fish.

Tracers are (row, cell), and each row goes with one cohort. Rows that have the same rates share one factorisation, and
four such sets of rows are solved at once, whichever cohorts they belong to.
"""

from bisect import insort
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.operators import Arrays
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport import shared_rounds as kernels
from seapodym_xr.numerics.transport.adi import BATCH
from seapodym_xr.numerics.transport.operator import MOST_DOUBLINGS, Transport

Indices = NDArray[np.int64]

MOST_NEGATIVE = 1e-4  # the share of a guarded row that may be negative
_PACK_COST = 0.7  # of picking and factorising its rates, in solves
_LOSS = 4  # its place among the rates


class _Pack(NamedTuple):
    """Four sets of rows."""

    cohorts: Indices  # (lane,)
    scales: Array  # (field, lane): what each field of rates is multiplied by
    rows: Indices  # (solve, lane), with -1 for none


class Moves:
    """What a step does to each row: which cohort it goes with, for what share of the step, and at what loss.

    ``loss_factors`` has one item for each field of loss rates that `move` is given: a number, or one for each row.
    """

    def __init__(self, cohorts: Any, durations: Any = 1.0, loss_factors: Sequence[Any] = ()) -> None:
        keys = np.column_stack(np.broadcast_arrays(np.asarray(cohorts, float), durations, *loss_factors))
        self.count = len(keys)
        self.still = np.flatnonzero(keys[:, 1] == 0)
        moving = np.flatnonzero(keys[:, 1] != 0)
        kinds, kind_of, sizes = np.unique(keys[moving], axis=0, return_inverse=True, return_counts=True)
        members = np.split(moving[np.argsort(kind_of.ravel(), kind="stable")], np.cumsum(sizes)[:-1])
        self.packs = []
        for chosen, rows in _packed(members if len(kinds) else []):
            lanes = kinds[chosen]
            scales = np.vstack([np.ones((_LOSS, LANES)), lanes[:, 2:].T]) * lanes[:, 1]
            self.packs.append(_Pack(lanes[:, 0].astype(np.int64), np.ascontiguousarray(scales), rows))


def _packed(members: list[Indices]) -> Iterator[tuple[list[int], Indices]]:
    """For each pack, the set that each lane takes, and its (solve, lane) rows.

    The largest sets go together, so that few lanes are idle. A set is split between lanes if that saves solves.
    """
    waiting = sorted(enumerate(members), key=lambda item: -len(item[1]))
    while waiting:
        sizes = [len(rows) for _, rows in waiting[:LANES]]
        height = max(range(sizes[0], 0, -1), key=lambda height: _rows_held(sizes, height) / (height + _PACK_COST))
        packed = np.full((height, LANES), -1)
        chosen = [waiting[0][0]] * LANES
        for lane in range(LANES):
            if waiting:
                chosen[lane], rows = waiting.pop(0)
                packed[: len(rows), lane] = rows[:height]
                if len(rows) > height:
                    insort(waiting, (chosen[lane], rows[height:]), key=lambda item: -len(item[1]))
        yield chosen, packed


def _rows_held(sizes: list[int], height: int) -> int:
    """By a pack of so many solves."""
    pieces = [min(size - lane * height, height) for size in sizes for lane in range(LANES) if size > lane * height]
    return sum(sorted(pieces)[-LANES:])


def _as_blocks(field: Array) -> Array:
    """A (cell,) array is one block of one lane, which serves every cohort."""
    return field if field.ndim == 3 else field.reshape(1, -1, 1)


def rows_of(tape: Tape, field: Value, cohorts: Indices) -> Value:
    """A field at these cohorts, which may repeat, as (row, cell)."""
    block, lane = np.divmod(cohorts * (field.data.ndim == 3), LANES)

    def transpose(seed: Array, adjoint: Adjoint) -> None:
        for row, term in enumerate(seed):
            _as_blocks(adjoint.array)[block[row], :, lane[row]] += term

    return tape.linear(_as_blocks(field.data)[block, :, lane], field, transpose)


def field_of(tape: Tape, rows: Value, cohorts: Indices, blocks: int) -> Value:
    """A field that has these rows at these different cohorts, and is 0 at the others."""
    block, lane = np.divmod(cohorts, LANES)
    field = aligned_empty(blocks, rows.data.shape[1], LANES)
    field[...] = 0
    field[block, :, lane] = rows.data
    return tape.linear(field, rows, lambda seed, adjoint: adjoint.add(seed[block, :, lane]))


class Mover:
    """Moves rows as a `Transport` moves cohorts, in the calling thread."""

    def __init__(self, transport: Transport, scratch: Arrays) -> None:
        self._transport = transport
        self._scratch = scratch
        self._size = size = transport.mesh.size
        self._rates = scratch("rates", 5, size, LANES)
        self._work = kernels.Shared(
            factors=scratch("shared factors", 5, size, LANES),
            flows=scratch("flows", 2, size, LANES),
            responses=scratch("responses", 2, size, LANES),
            line=scratch("shared line", size, LANES),
            start=scratch("start", size, LANES),
            state=scratch("state", size, LANES),
        )

    def _pick_rates(self, fields: Sequence[Array], pack: _Pack) -> None:
        if len(fields) == _LOSS:
            self._rates[_LOSS] = 0
        for index, field in enumerate(fields):
            target = self._rates[min(index, _LOSS)]
            kernels.pick_lanes(_as_blocks(field), pack.cohorts, pack.scales[index], index > _LOSS, target)

    def _factorised(self, rounds: int) -> tuple[Any, ...]:
        """The arguments that every solve begins with."""
        arguments = (*self._transport.axes, rounds, self._rates, self._work)
        kernels.factorise(*arguments)
        return arguments

    def move(self, tape: Tape, amounts: Value, moves: Moves, rates: Sequence[Value], guarded: bool = False) -> Value:
        """The rows after the step. ``rates`` are Dx, Dy, Ux, Uy and then any losses, each by cell or a whole field.

        If this call or the transport is ``guarded``, rows that go negative are done again with twice the rounds.
        """
        fields = [rate.data for rate in rates]
        before = np.ascontiguousarray(amounts.data)
        after = np.empty_like(before)
        after[moves.still] = before[moves.still]
        doublings = MOST_DOUBLINGS if guarded or self._transport.guarded else 0
        rounds_taken = []
        for pack in moves.packs:
            self._pick_rates(fields, pack)
            for retry in range(doublings + 1):
                rounds = self._transport.rounds * 2**retry
                kernels.solve(*self._factorised(rounds), pack.rows, before, after)
                if retry == doublings or not _went_negative(before, after, pack.rows):
                    break
            rounds_taken.append(rounds)

        moved = Value(after, tape.tracks(amounts, *rates))
        seed = moved.adjoint
        amounts_bar = amounts.adjoint
        fields_bar = [rate.adjoint for rate in rates]

        def reverse() -> None:
            assert seed is not None
            for pack, rounds in zip(moves.packs, rounds_taken, strict=True):
                self._reverse(pack, rounds, fields, before, seed.array, fields_bar)
            if amounts_bar is not None:
                amounts_bar.adopt(seed.array)

        if seed is not None:
            tape.record(reverse)
        return moved

    def _reverse(
        self,
        pack: _Pack,
        rounds: int,
        fields: Sequence[Array],
        before: Array,
        seeds: Array,
        fields_bar: Sequence[Adjoint | None],
    ) -> None:
        solutions = self._scratch(("shared solutions", rounds), 2, rounds, self._size, LANES)
        spare = self._scratch("shared spare", 2, 2 + BATCH, self._size, LANES)
        rates_bar = self._scratch("rates_bar", *self._rates.shape)
        has_loss = len(fields) > _LOSS
        self._pick_rates(fields, pack)
        kernels.solve_adjoint(
            *self._factorised(rounds), pack.rows, before, seeds, solutions, spare, rates_bar, has_loss
        )
        for index, adjoint in enumerate(fields_bar):
            if adjoint is not None:
                kernels.return_lanes(
                    rates_bar[min(index, _LOSS)], pack.cohorts, pack.scales[index], _as_blocks(adjoint.array)
                )

    def move_and_remove(self, amounts: Array, moves: Moves, rates: Sequence[Value], wanted: Value) -> Array:
        """As `move`, with no adjoint. Each row also loses all that the transport's removal wants of its cohort."""
        after = amounts.copy()
        block = self._work.start
        demand = self._scratch("wanted", self._size, LANES)
        for pack in moves.packs:
            self._pick_rates([rate.data for rate in rates], pack)
            kernels.pick_lanes(_as_blocks(wanted.data), pack.cohorts, pack.scales[0], False, demand)
            for rows in pack.rows:
                block[...] = amounts[rows].T
                results = [self._work.state, *self._work.responses][: self._transport.result_count]
                call = self._transport.forward([block, *self._rates, demand], results, self._scratch, False, 0)[0]
                call.kernel(*call.arguments)
                after[rows[rows >= 0]] = self._work.state.T[rows >= 0]
        return after


def _went_negative(before: Array, after: Array, rows: Indices) -> bool:
    """Whether the step added much to the negative part of any of these rows."""
    for row in rows[rows >= 0]:
        if after[row].min() < 0:
            growth = np.minimum(before[row], 0).sum() - np.minimum(after[row], 0).sum()
            if growth > MOST_NEGATIVE * abs(after[row]).sum():
                return True
    return False
