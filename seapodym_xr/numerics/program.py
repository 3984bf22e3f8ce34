"""Run a compiled time step as one operation on the tape.

The tape keeps only the step's inputs and its sums over cohorts. In reverse, each block is computed again and
reversed at once, while it is in cache. Blocks' shares are added in a fixed order, so threads change no result.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from seapodym_xr.numerics.expression import Node, Varies, constant, dependents, leaf, make_node
from seapodym_xr.numerics.formula import Formula
from seapodym_xr.numerics.lanes import aligned_empty, block_count
from seapodym_xr.numerics.operators import Scratch
from seapodym_xr.numerics.stages import ReverseStages, Stages, results_of
from seapodym_xr.numerics.symbolic import REAL_COHORT, Symbolic
from seapodym_xr.numerics.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.threads import Team
from seapodym_xr.numerics.vector_math import LANES

_ZERO = leaf(("zero", ()), Varies.CELL)
_UNUSED = np.zeros((1, LANES))

# For a step, each input that varies by cell: an array with the cell last, or one number for all cells.
CellInputs = Callable[[], Mapping[str, Any]]


def _spread(quantity: Symbolic) -> list[Node]:
    """The elements of an output, made to vary by cell, and by cohort if any of them does."""
    nodes = list(quantity.nodes.flat)
    varies = Varies.FIELD if any(node.varies & Varies.COHORT for node in nodes) else Varies.CELL
    zero = _ZERO if varies == Varies.CELL else make_node("multiply", (_ZERO, REAL_COHORT), None, varies)
    return [node if node.varies == varies else make_node("add", (node, zero), None, varies) for node in nodes]


class Program:
    """A time step, given as the traced quantities that it must produce."""

    def __init__(self, outputs: Mapping[str, Symbolic], cells: int, cohorts: int) -> None:
        self.cells, self.cohorts, self.blocks = cells, cohorts, block_count(cohorts)
        self.outputs = {name: _spread(quantity) for name, quantity in outputs.items()}
        self.stages = Stages([node for nodes in self.outputs.values() for node in nodes])
        self.per_run = Formula(list(self.stages.lane_slot) or [constant(0)])
        self._reverse: dict[frozenset[Node], ReverseStages] = {}

    def varies_by_cohort(self, name: str) -> bool:
        return any(node.varies == Varies.FIELD for node in self.outputs[name])

    def reverse_stages(self, wanted: frozenset[Node]) -> ReverseStages:
        if wanted not in self._reverse:
            self._reverse[wanted] = ReverseStages(self.stages, wanted)
        return self._reverse[wanted]

    def working_bytes(self, threads: int, reverse: bool) -> int:
        """The memory that a step works in, apart from the states that the tape keeps."""
        copies = 2 if reverse else 1
        operators = [node.detail for node in self.stages.order if node.op == "call"]
        per_thread = copies * len(self.stages.field_slot) + sum(op.scratch_fields(reverse) for op in operators)
        whole = 2 * copies * (len(self.stages.field_inputs) + sum(len(phase.fields) for phase in self.stages.phases))
        cell_tables = len(self.stages.cell_slot) * (copies + self.blocks * reverse / 2)
        return int(8 * self.cells * (LANES * (threads * per_thread + whole * self.blocks) + cell_tables))

    def stored_bytes(self) -> int:
        """What the tape keeps of each step."""
        sums = sum(len(phase.sums) for phase in self.stages.phases)
        return 8 * self.cells * (LANES * self.blocks * len(self.stages.field_inputs) + sums)

    def start(self, tape: Tape, values: Mapping[str, Value], team: Team) -> "Run":
        """Fix the inputs that hold for a whole run: numbers, and arrays with one value per cohort."""
        width = self.blocks * LANES
        padded = {REAL_COHORT.detail[0]: Value(np.arange(width) < self.cohorts)}
        for name, value in values.items():
            padded[name] = Value(np.pad(value.data, (0, width - self.cohorts), "edge")) if value.data.ndim else value
        free = [node for node in self.per_run.inputs if tape.tracks(padded[node.detail[0]])]
        return Run(self, self.per_run(tape, padded, (width,)), frozenset(free), team)


class Run:
    """A program with its parameters fixed. Calling it takes one step."""

    def __init__(self, program: Program, lanes: Value, free: frozenset[Node], team: Team) -> None:
        self._program, self._stages, self._team = program, program.stages, team
        self._lanes = np.ascontiguousarray(lanes.data.reshape(-1, program.blocks, LANES).transpose(1, 0, 2))
        self._lanes_bar = lanes.adjoint
        self._wanted = free | frozenset(self._stages.field_inputs)
        self._active = dependents(self._stages.order, self._wanted)
        self._cells = team.scratches[0].get((program, "cells"), len(self._stages.cell_slot), program.cells)

    def __call__(self, tape: Tape, cell_inputs: CellInputs, fields: Mapping[str, Value]) -> dict[str, list[Value]]:
        """Each output's elements: (cell,) arrays, or (block, cell, lane) if they vary by cohort."""
        program, stages = self._program, self._stages
        given = {node: fields[node.detail[0]] for node in stages.field_inputs}
        data: dict[Node, Array] = {}
        sums = []
        self._load(cell_inputs)
        for index, phase in enumerate(stages.phases):
            self._cell_loop(stages.cell_kernels[index])
            data |= {node: aligned_empty(program.blocks, program.cells, LANES) for node in phase.fields}
            shares = self._team.scratches[0].get((program, index), program.blocks, len(phase.sums), program.cells)
            if phase.block_work or phase.fields:
                self._team.share(partial(self._block_forward, index, given, data, shares), program.blocks)
            sums.append(shares.sum(axis=0))
            self._cells[[stages.cell_slot[node] for node in phase.sums]] = sums[-1]
        tracked = tape.recording and (self._lanes_bar is not None or tape.tracks(*given.values()))
        results = {
            node: Value(data[node] if node in data else self._cells[stages.cell_slot[node]].copy(), tracked)
            for nodes in program.outputs.values()
            for node in nodes
        }
        if tracked:
            seeds = {node: value.adjoint for node, value in results.items() if value.adjoint and node in self._active}
            tape.record(partial(self._reverse, cell_inputs, given, sums, seeds))
        return {name: [results[node] for node in nodes] for name, nodes in program.outputs.items()}

    def _load(self, cell_inputs: CellInputs) -> None:
        inputs = {**cell_inputs(), _ZERO.detail[0]: 0.0}
        for slot, node in enumerate(self._stages.cell_inputs):
            name, index = node.detail
            self._cells[slot] = inputs[name][index] if index else inputs[name]

    def _cell_loop(self, kernel: Any, lanes_bar: Array = _UNUSED, cells_bar: Array = _UNUSED) -> None:
        kernel(
            self._program.cells // LANES, self._lanes[0], self._cells, _UNUSED, _UNUSED, lanes_bar, cells_bar, _UNUSED
        )

    def _fields(self, scratch: Scratch, name: str) -> Array:
        return scratch.get((self._program, name), len(self._stages.field_slot), self._program.cells, LANES)

    def _compute_block(
        self, index: int, given: Mapping[Node, Value], share: Array, block: int, scratch: Scratch, remember: bool
    ) -> Array:
        stages, slot = self._stages, self._stages.field_slot
        fields = self._fields(scratch, "fields")
        for node, value in given.items():
            fields[slot[node]] = value.data[block]
        tables = self._lanes[block], self._cells, fields.reshape(len(fields), -1), share, _UNUSED, _UNUSED, _UNUSED
        work = list(zip(stages.phases[index].block_work, stages.block_kernels[index], strict=True))
        if remember and work and not isinstance(work[-1][0], Node):
            work.pop()  # nothing reads what the last loop writes
        for item, kernel in work:
            if isinstance(item, Node):
                inputs, results = ([fields[slot[node]] for node in nodes] for nodes in (item.args, results_of(item)))
                item.detail.forward(inputs, results, scratch, remember)
            else:
                kernel(self._program.cells, *tables)
        return fields

    def _block_forward(
        self,
        index: int,
        given: Mapping[Node, Value],
        data: dict[Node, Array],
        shares: Array,
        block: int,
        scratch: Scratch,
    ) -> None:
        fields = self._compute_block(index, given, shares[block], block, scratch, remember=False)
        for node in self._stages.phases[index].fields:
            data[node][block] = fields[self._stages.field_slot[node]]

    def _reverse(
        self, cell_inputs: CellInputs, given: Mapping[Node, Value], sums: list[Array], seeds: Mapping[Node, Adjoint]
    ) -> None:
        program, stages, scratch = self._program, self._stages, self._team.scratches[0]
        reverse = program.reverse_stages(self._wanted)
        self._load(cell_inputs)
        for phase, kernel, totals in zip(stages.phases, stages.cell_kernels, sums, strict=True):
            self._cell_loop(kernel)
            self._cells[[stages.cell_slot[node] for node in phase.sums]] = totals
        lanes_bar, cells_bar = np.zeros_like(self._lanes), np.zeros((len(reverse.cell_slot), program.cells))
        field_seeds = {node: seed.array for node, seed in seeds.items() if node.varies == Varies.FIELD}
        for node in seeds.keys() - field_seeds.keys():
            cells_bar[reverse.cell_slot[node]] = seeds[node].array
        adjoints = {node: value.adjoint.array for node, value in given.items() if value.adjoint is not None}
        for index, phase in reversed(list(enumerate(stages.phases))):
            shared = reverse.shared[index]
            shares = scratch.get((reverse, index), program.blocks, len(shared), program.cells)
            if phase.block_work or phase.fields:
                bars = field_seeds, adjoints, shares, lanes_bar, cells_bar
                self._team.share(partial(self._block_reverse, reverse, index, given, *bars), program.blocks)
                cells_bar[[reverse.cell_slot[node] for node in shared]] += shares.sum(axis=0)
            self._cell_loop(reverse.cell_kernels[index], lanes_bar[0], cells_bar)
        if self._lanes_bar is not None:
            self._lanes_bar.add(lanes_bar.transpose(1, 0, 2).reshape(self._lanes_bar.shape))

    def _block_reverse(
        self,
        reverse: ReverseStages,
        index: int,
        given: Mapping[Node, Value],
        seeds: Mapping[Node, Array],
        adjoints: Mapping[Node, Array],
        shares: Array,
        lanes_bar: Array,
        cells_bar: Array,
        block: int,
        scratch: Scratch,
    ) -> None:
        phase, slot, cells = self._stages.phases[index], self._stages.field_slot, self._program.cells
        unwanted_sums = scratch.get((self._program, "sums", index), len(phase.sums), cells)
        fields = self._compute_block(index, given, unwanted_sums, block, scratch, remember=True)
        bars = self._fields(scratch, "adjoints")
        bars.fill(0)
        shares[block].fill(0)
        for node in phase.fields:
            if node in seeds:
                bars[slot[node]] = seeds[node][block]
        flat, flat_bars = fields.reshape(len(fields), -1), bars.reshape(len(bars), -1)
        tables = self._lanes[block], self._cells, flat, shares[block], lanes_bar[block], cells_bar, flat_bars
        for item, kernel in reversed(list(zip(phase.block_work, reverse.block_kernels[index], strict=True))):
            if not isinstance(item, Node):
                kernel(cells, *tables)
            elif item in reverse.active:
                inputs, input_bars = ([table[slot[node]] for node in item.args] for table in (fields, bars))
                item.detail.reverse(inputs, [bars[slot[node]] for node in results_of(item)], input_bars, scratch)
        for node, adjoint in adjoints.items():
            adjoint[block] += bars[slot[node]]
