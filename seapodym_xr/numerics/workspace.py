"""The tables in which a team runs a compiled step, and the scripts that take each block of cohorts through them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from seapodym_xr.numerics.cache import kernel
from seapodym_xr.numerics.expression import Node
from seapodym_xr.numerics.lanes import clear, load, store
from seapodym_xr.numerics.operators import Scratch
from seapodym_xr.numerics.scripts import Call, Moving, Scripts
from seapodym_xr.numerics.stages import ReverseStages, Stages, results_of
from seapodym_xr.numerics.tape import Array
from seapodym_xr.numerics.threads import Team
from seapodym_xr.numerics.vector_math import LANES

_UNUSED = np.zeros((1, LANES))


@kernel
def _copy(source: Array, target: Array) -> None:
    for cell in range(len(source)):
        store(target, cell, load(source, cell))


@kernel
def _add(source: Array, target: Array) -> None:
    for cell in range(len(source)):
        store(target, cell, load(target, cell) + load(source, cell))


@kernel
def _clear(table: Array) -> None:
    clear(table)


class Workspace:
    """Whole fields move from step to step. In order, they are those given, the results or seeds, and the adjoints."""

    def __init__(self, stages: Stages, cells: int, blocks: int, team: Team) -> None:
        self._stages, self._size, self._blocks = stages, cells, blocks
        self._scratches, self._shared = team.staff(blocks), team.scratches[0]
        self.lanes = self._table("lanes", blocks, max(len(stages.lane_slot), 1), LANES)
        self.lanes_bar = self._table("lanes_bar", *self.lanes.shape)
        self.cells = self._table("cells", len(stages.cell_slot), cells)
        self._loaded: dict[str, Any] = {}
        self._slots: dict[str, list[tuple[int, Any]]] = {}
        for slot, node in enumerate(stages.cell_inputs):
            self._slots.setdefault(node.detail[0], []).append((slot, node.detail[1]))
        self._scripts: dict[object, Scripts] = {}

    def _table(self, name: object, *shape: int, scratch: Scratch | None = None) -> Array:
        return (scratch or self._shared).get((self._stages, name), *shape)

    def cells_bar(self, reverse: ReverseStages) -> Array:
        return self._table((reverse, "cells_bar"), len(reverse.cell_slot), self._size)

    def _shares(self, index: int, reverse: ReverseStages | None = None) -> Array:
        count = len(reverse.shared[index] if reverse else self._stages.phases[index].sums)
        return self._table((reverse, index), self._blocks, count, self._size)

    def load(self, inputs: Mapping[str, Any]) -> None:
        """An input that is the very object that was loaded last is taken to be unchanged."""
        for name, slots in self._slots.items():
            if (values := inputs[name]) is not self._loaded.get(name):
                self._loaded[name] = values
                for slot, index in slots:
                    self.cells[slot] = values[index] if index else values

    def cell_loop(self, loop: Any, cells_bar: Array = _UNUSED) -> None:
        if loop:
            tables = self.lanes[0], self.cells, _UNUSED, _UNUSED, self.lanes_bar[0], cells_bar, _UNUSED
            loop(self._size // LANES, tables)

    def forward(self, team: Team, index: int, given: Sequence[Array], results: Sequence[Array]) -> Array:
        """One phase's blocks. It fills the phase's fields, and returns its sums over cohorts."""
        self._run(team, index, partial(self._forward_calls, index), [*given, *results])
        totals: Array = self._shares(index).sum(axis=0)
        return totals

    def reverse(
        self,
        team: Team,
        reverse: ReverseStages,
        index: int,
        given: Sequence[Array],
        seeds: Sequence[Array | None],
        adjoints: Sequence[Array | None],
    ) -> Array:
        """It adds to the adjoints of the given fields, and returns what the phase adds to those of cell values."""
        fields = [*given, *seeds, *adjoints]
        present = tuple(field is not None for field in fields)
        self._run(team, (reverse, index, present), partial(self._reverse_calls, reverse, index, present), fields)
        totals: Array = self._shares(index, reverse).sum(axis=0)
        return totals

    def _run(
        self, team: Team, key: object, calls: Callable[[int, Scratch, int], list[Call]], fields: Sequence[Array | None]
    ) -> None:
        pending, retry = np.ones(self._blocks, np.int64), 0
        while pending.any():
            if (key, retry) not in self._scripts:
                tasks = [[calls(block, scratch, retry) for block in range(self._blocks)] for scratch in self._scratches]
                self._scripts[key, retry] = Scripts(tasks)
            self._scripts[key, retry].point_at(fields)
            team.share(self._scripts[key, retry], pending)
            retry += 1

    def _fields(self, name: str, scratch: Scratch) -> tuple[Array, dict[Node, Array]]:
        """As a kernel's table, and by node."""
        slots = self._stages.field_slot
        table = self._table(name, len(slots), self._size, LANES, scratch=scratch)
        return table.reshape(len(slots), self._size * LANES), {node: table[slot] for node, slot in slots.items()}

    def _block(self, which: int, block: int) -> Moving:
        return Moving(which, block * self._size * LANES, (self._size, LANES))

    def _compute_calls(self, index: int, block: int, scratch: Scratch, retry: int, remember: bool) -> list[Call]:
        stages, (table, fields) = self._stages, self._fields("fields", scratch)
        calls = [Call(_copy, (self._block(i, block), fields[node])) for i, node in enumerate(stages.field_inputs)]
        tables = self.lanes[block], self.cells, table, self._shares(index)[block], _UNUSED, _UNUSED, _UNUSED
        work = list(zip(stages.phases[index].block_work, stages.block_kernels[index], strict=True))
        if remember and work and not isinstance(work[-1][0], Node):
            work.pop()  # nothing reads what the last loop writes
        for item, loop in work:
            if isinstance(item, Node):
                inputs, results = ([fields[node] for node in nodes] for nodes in (item.args, results_of(item)))
                calls += item.detail.forward(inputs, results, scratch, remember, retry)
            elif loop:
                calls.append(Call(loop, (self._size, tables)))
        return calls

    def _forward_calls(self, index: int, block: int, scratch: Scratch, retry: int) -> list[Call]:
        fields, results = (
            self._fields("fields", scratch)[1],
            enumerate(self._stages.phases[index].fields, len(self._stages.field_inputs)),
        )
        calls = self._compute_calls(index, block, scratch, retry, remember=False)
        return calls + [Call(_copy, (fields[node], self._block(i, block))) for i, node in results]

    def _reverse_calls(
        self, reverse: ReverseStages, index: int, present: Sequence[bool], block: int, scratch: Scratch, retry: int
    ) -> list[Call]:
        phase, given, shares = (
            self._stages.phases[index],
            self._stages.field_inputs,
            self._shares(index, reverse)[block],
        )
        (table, fields), (table_bar, bars) = self._fields("fields", scratch), self._fields("adjoints", scratch)
        calls = self._compute_calls(index, block, scratch, retry, remember=True)
        calls += [Call(_clear, (table_bar,)), Call(_clear, (shares,))]
        calls += [
            Call(_copy, (self._block(i, block), bars[node]))
            for i, node in enumerate(phase.fields, len(given))
            if present[i]
        ]
        tables = self.lanes[block], self.cells, table, shares, self.lanes_bar[block], self.cells_bar(reverse), table_bar
        for item, loop in reversed(list(zip(phase.block_work, reverse.block_kernels[index], strict=True))):
            if loop:
                calls.append(Call(loop, (self._size, tables)))
            elif isinstance(item, Node) and item in reverse.active:
                inputs, input_bars = ([own[node] for node in item.args] for own in (fields, bars))
                calls += item.detail.reverse(
                    inputs, [bars[node] for node in results_of(item)], input_bars, scratch, retry
                )
        adjoints = enumerate(given, len(given) + len(phase.fields))
        return calls + [Call(_add, (bars[node], self._block(i, block))) for i, node in adjoints if present[i]]
