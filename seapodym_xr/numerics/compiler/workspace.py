"""The tables in which a team runs a compiled step, and the scripts that take each block of cohorts through them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Node
from seapodym_xr.numerics.compiler.stages import ReverseCall, ReverseStages, Stages, results_of
from seapodym_xr.numerics.runtime.call_tables import Call, Moving, Scripts
from seapodym_xr.numerics.runtime.copying import add_field, clear_table, copy_field, sum_over_blocks
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.runtime.vector_math import LANES

_UNUSED = np.zeros((1, LANES))
Meanwhile = Callable[[], object] | None


class CellTable:
    """The values of one step that do not vary by cohort, as (slot, cell). ``label`` says which step."""

    def __init__(self, stages: Stages, cells: int) -> None:
        self.values = aligned_empty(len(stages.cell_slot), cells)
        self.label: object = None
        self._loaded: dict[str, Any] = {}
        self._slots: dict[str, list[tuple[int, Any]]] = {}
        for slot, node in enumerate(stages.cell_inputs):
            self._slots.setdefault(node.detail[0], []).append((slot, node.detail[1]))

    def load(self, inputs: Mapping[str, Any]) -> None:
        """An input that is the very object that was loaded last is taken to be unchanged."""
        for name, slots in self._slots.items():
            if (values := inputs[name]) is not self._loaded.get(name):
                self._loaded[name] = values
                for slot, index in slots:
                    self.values[slot] = values[index] if index else values


class Workspace:
    """What moves from step to step is, in order: the cell table, the given fields, results or seeds, and adjoints."""

    def __init__(self, stages: Stages, cells: int, blocks: int, team: Team) -> None:
        self._stages, self._size, self._blocks = stages, cells, blocks
        self._scratches, self._shared = team.staff(blocks), team.scratches[0]
        self.lanes = self._table("lanes", blocks, max(len(stages.lane_slot), 1), LANES)
        self.lanes_bar = self._table("lanes_bar", *self.lanes.shape)
        self.tables = [CellTable(stages, cells) for _ in range(2)]  # one is filled while the other is in use
        self._cells = Moving(0, 0, self.tables[0].values.shape)
        self._scripts: dict[object, Scripts] = {}

    def _table(self, name: object, *shape: int, scratch: Scratch | None = None) -> Array:
        return (scratch or self._shared).get((self._stages, name), *shape)

    def cells_bar(self, reverse: ReverseStages) -> Array:
        return self._table((reverse, "cells_bar"), len(reverse.cell_slot), self._size)

    def _shares(self, index: int, reverse: ReverseStages | None = None) -> Array:
        count = len(reverse.shared[index] if reverse else self._stages.phases[index].sums)
        return self._table((reverse, index), self._blocks, count, self._size)

    def cell_loop(self, loop: Any, cells: Array, cells_bar: Array = _UNUSED) -> None:
        if loop:
            loop(self._size // LANES, (self.lanes[0], cells, _UNUSED, _UNUSED, self.lanes_bar[0], cells_bar, _UNUSED))

    def forward(self, team: Team, index: int, moving: Sequence[Array], meanwhile: Meanwhile) -> Array:
        """One phase's blocks. It fills the phase's fields, and returns its sums over cohorts."""
        self._run(team, index, partial(self._forward_calls, index), moving, meanwhile)
        return sum_over_blocks(self._shares(index))

    def reverse(
        self, team: Team, reverse: ReverseStages, index: int, moving: Sequence[Array | None], meanwhile: Meanwhile
    ) -> Array:
        """It adds to the adjoints of the given fields, and returns what the phase adds to those of cell values."""
        present = tuple(array is not None for array in moving)
        self._run(
            team, (reverse, index, present), partial(self._reverse_calls, reverse, index, present), moving, meanwhile
        )
        return sum_over_blocks(self._shares(index, reverse))

    def _run(
        self,
        team: Team,
        key: object,
        calls: Callable[[int, Scratch, int], list[Call]],
        moving: Sequence[Array | None],
        meanwhile: Meanwhile,
    ) -> None:
        pending, retry = np.ones(self._blocks, np.int64), 0
        while pending.any():
            if (key, retry) not in self._scripts:
                tasks = [[calls(block, scratch, retry) for block in range(self._blocks)] for scratch in self._scratches]
                self._scripts[key, retry] = Scripts(tasks)
            self._scripts[key, retry].point_at(moving)
            team.share(self._scripts[key, retry], pending, meanwhile)
            retry += 1

    def _fields(self, name: str, scratch: Scratch) -> tuple[Array, dict[Node, Array]]:
        """As a kernel's table, and by node."""
        slots = self._stages.field_slot
        table = self._table(name, len(slots), self._size, LANES, scratch=scratch)
        return table.reshape(len(slots), self._size * LANES), dict(zip(slots, table, strict=True))

    def _block(self, which: int, block: int) -> Moving:
        return Moving(which, block * self._size * LANES, (self._size, LANES))

    def _compute_calls(self, index: int, block: int, scratch: Scratch, retry: int, remember: bool) -> list[Call]:
        stages, (table, fields) = self._stages, self._fields("fields", scratch)
        calls = [
            Call(copy_field, (self._block(i, block), fields[node])) for i, node in enumerate(stages.field_inputs, 1)
        ]
        tables = self.lanes[block], self._cells, table, self._shares(index)[block], _UNUSED, _UNUSED, _UNUSED
        work = list(zip(stages.phases[index].block_work, stages.block_kernels[index], strict=True))
        if remember and work and not isinstance(work[-1][0], Node):
            work.pop()  # nothing reads what the last loop writes
        for item, loop in work:
            if isinstance(item, Node):
                inputs, results = ([fields[node] for node in nodes] for nodes in (item.args, results_of(item)))
                calls += item.detail.forward(inputs, results, scratch.of(item), remember, retry)
            elif loop:
                calls.append(Call(loop, (self._size, tables)))
        return calls

    def _forward_calls(self, index: int, block: int, scratch: Scratch, retry: int) -> list[Call]:
        fields = self._fields("fields", scratch)[1]
        results = enumerate(self._stages.phases[index].fields, 1 + len(self._stages.field_inputs))
        calls = self._compute_calls(index, block, scratch, retry, remember=False)
        return calls + [Call(copy_field, (fields[node], self._block(i, block))) for i, node in results]

    def _reverse_calls(
        self, reverse: ReverseStages, index: int, present: Sequence[bool], block: int, scratch: Scratch, retry: int
    ) -> list[Call]:
        phase, given, shares = (
            self._stages.phases[index],
            self._stages.field_inputs,
            self._shares(index, reverse)[block],
        )
        (table, fields), (table_bar, bars) = self._fields("fields", scratch), self._fields("adjoints", scratch)
        seeds, adjoints = enumerate(phase.fields, 1 + len(given)), enumerate(given, 1 + len(given) + len(phase.fields))
        calls = self._compute_calls(index, block, scratch, retry, remember=True)
        calls.append(Call(clear_table, (shares,)))
        for i, node in seeds:
            calls.append(
                Call(copy_field, (self._block(i, block), bars[node]))
                if present[i]
                else Call(clear_table, (bars[node],))
            )
        tables = (
            self.lanes[block],
            self._cells,
            table,
            shares,
            self.lanes_bar[block],
            self.cells_bar(reverse),
            table_bar,
        )
        work, reached = reverse.blocks[index]
        for item in work:
            if isinstance(item, ReverseCall):
                calls += _reverse_operator(item, fields, bars, scratch, retry)
            else:
                calls.append(Call(item, (self._size, tables)))
        wanted = [(i, node) for i, node in adjoints if present[i] and node in reached]
        return calls + [Call(add_field, (bars[node], self._block(i, block))) for i, node in wanted]


def _reverse_operator(
    item: ReverseCall, fields: Mapping[Node, Array], bars: Mapping[Node, Array], scratch: Scratch, retry: int
) -> list[Call]:
    call, unused, adding = item
    inputs, seeds = [fields[node] for node in call.args], [bars[node] for node in results_of(call)]
    adjoints, sums = [bars[node] for node in call.args], []
    for i in np.flatnonzero(adding):
        term = scratch.get(("term", i, adjoints[i].shape), *adjoints[i].shape)
        sums.append(Call(add_field, (term, adjoints[i])))
        adjoints[i] = term
    own = call.detail.reverse(inputs, seeds, adjoints, scratch.of(call), retry)
    return [*(Call(clear_table, (bars[node],)) for node in unused), *own, *sums]
