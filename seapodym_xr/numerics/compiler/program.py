"""Run a compiled time step as one operation on the tape.

The tape keeps only the step's inputs and its sums over cohorts. In reverse, each block is computed again and
reversed at once, while it is in cache. Blocks' shares are added in a fixed order, so threads change no result.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Node, Varies, constant, dependents, leaf, make_node
from seapodym_xr.numerics.compiler.formula import Formula
from seapodym_xr.numerics.compiler.stages import ReverseStages, Stages
from seapodym_xr.numerics.compiler.symbolic import REAL_COHORT, Symbolic
from seapodym_xr.numerics.compiler.workspace import Workspace
from seapodym_xr.numerics.runtime.lanes import aligned_empty, block_count
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.runtime.vector_math import LANES

_ZERO = leaf(("zero", ()), Varies.CELL)

# For a step, each input that varies by cell: an array with the cell last, or one number for all cells.
CellInputs = Callable[[int], Mapping[str, Any]]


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
        self.active = cache(partial(dependents, self.stages.order))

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
        cell_tables = len(self.stages.cell_slot) * (1 + copies + self.blocks * reverse / 2)
        return int(8 * self.cells * (LANES * (threads * per_thread + whole * self.blocks) + cell_tables))

    def stored_bytes(self) -> int:
        """What the tape keeps of each step."""
        sums = sum(len(phase.sums) for phase in self.stages.phases)
        return 8 * self.cells * (LANES * self.blocks * len(self.stages.field_inputs) + sums)

    def start(self, tape: Tape, values: Mapping[str, Value], team: Team, cell_inputs: CellInputs, steps: int) -> "Run":
        """Fix the inputs that hold for a whole run: numbers, and arrays with one value per cohort."""
        width = self.blocks * LANES
        padded = {REAL_COHORT.detail[0]: Value(np.arange(width) < self.cohorts)}
        for name, value in values.items():
            padded[name] = Value(np.pad(value.data, (0, width - self.cohorts), "edge")) if value.data.ndim else value
        free = [node for node in self.per_run.inputs if tape.tracks(padded[node.detail[0]])]
        return Run(self, self.per_run(tape, padded, (width,)), frozenset(free), team, cell_inputs, steps)


class Run:
    """A program with its parameters and inputs fixed. Calling it takes one step."""

    def __init__(
        self, program: Program, lanes: Value, free: frozenset[Node], team: Team, cell_inputs: CellInputs, steps: int
    ) -> None:
        self._program, self._stages, self._team = program, program.stages, team
        self._cell_inputs, self._steps, self._name = cell_inputs, range(steps), object()
        self._lanes = lanes.data.reshape(-1, program.blocks, LANES).transpose(1, 0, 2)
        self._lanes_bar = lanes.adjoint
        self._wanted = free | frozenset(self._stages.field_inputs)
        self._active = program.active(self._wanted)
        if program not in team.workspaces:
            team.workspaces[program] = Workspace(self._stages, program.cells, program.blocks, team)
        self._space: Workspace = team.workspaces[program]

    def __call__(self, tape: Tape, step: int, fields: Mapping[str, Value]) -> dict[str, list[Value]]:
        """Each output's elements: (cell,) arrays, or (block, cell, lane) if they vary by cohort."""
        program, stages, space = self._program, self._stages, self._space
        given = [fields[node.detail[0]] for node in stages.field_inputs]
        data: dict[Node, Array] = {}
        sums, cells = {}, self._begin(step)
        for index, phase in enumerate(stages.phases):
            if index:
                space.cell_loop(stages.cell_kernels[index], cells)
            if phase.block_work or phase.fields:
                own = {node: aligned_empty(program.blocks, program.cells, LANES) for node in phase.fields}
                moving = [cells, *(value.data for value in given), *own.values()]
                sums[index] = space.forward(self._team, index, moving, partial(self._prepare, step + 1))
                cells[[stages.cell_slot[node] for node in phase.sums]] = sums[index]
                data |= own

        tracked = tape.recording and (self._lanes_bar is not None or tape.tracks(*given))
        results = {
            node: Value(data[node] if node in data else cells[stages.cell_slot[node]].copy(), tracked)
            for nodes in program.outputs.values()
            for node in nodes
        }
        if tracked:
            seeds = {node: value.adjoint for node, value in results.items() if value.adjoint and node in self._active}
            tape.record(partial(self._reverse, step, given, sums, seeds))
        return {name: [results[node] for node in nodes] for name, nodes in program.outputs.items()}

    def _begin(self, step: int) -> Array:
        self._space.lanes[...] = self._lanes
        self._prepare(step)
        return self._space.tables[step % 2].values

    def _prepare(self, step: int) -> None:
        """Work out what needs no fish. That can be done while other threads are still on a neighbouring step."""
        if step in self._steps and (table := self._space.tables[step % 2]).label != (self._name, step):
            table.label = None
            table.load({**self._cell_inputs(step), _ZERO.detail[0]: 0.0})
            self._space.cell_loop(self._stages.cell_kernels[0], table.values)
            table.label = self._name, step

    def _reverse(self, step: int, given: list[Value], sums: Mapping[int, Array], seeds: Mapping[Node, Adjoint]) -> None:
        stages, space, reverse = self._stages, self._space, self._program.reverse_stages(self._wanted)
        cells = self._begin(step)
        for index, phase in enumerate(stages.phases):
            if index:
                space.cell_loop(stages.cell_kernels[index], cells)
            if phase.sums:
                cells[[stages.cell_slot[node] for node in phase.sums]] = sums[index]

        cells_bar = space.cells_bar(reverse)
        cells_bar[...] = space.lanes_bar[...] = 0
        for node, seed in seeds.items():
            if node.varies != Varies.FIELD:
                cells_bar[reverse.cell_slot[node]] = seed.array
        inputs, adjoints = (
            [value.data for value in given],
            [value.adjoint.array if value.adjoint else None for value in given],
        )
        for index, phase in reversed(list(enumerate(stages.phases))):
            if index in sums:
                moving = [
                    cells,
                    *inputs,
                    *(seeds[node].array if node in seeds else None for node in phase.fields),
                    *adjoints,
                ]
                terms = space.reverse(self._team, reverse, index, moving, partial(self._prepare, step - 1))
                for node, term in zip(reverse.shared[index], terms, strict=True):
                    cells_bar[reverse.cell_slot[node]] += term
            space.cell_loop(reverse.cell_kernels[index], cells, cells_bar)
        if self._lanes_bar is not None:
            self._lanes_bar.add(space.lanes_bar.transpose(1, 0, 2).reshape(self._lanes_bar.shape))
