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

# An input that is 0 in every cell. Adding it makes a value vary by cell.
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
    """A time step, given as the traced quantities that it must produce, for so many cells and cohorts."""

    def __init__(self, outputs: Mapping[str, Symbolic], cells: int, cohorts: int) -> None:
        self.cells = cells
        self.cohorts = cohorts
        self.blocks = block_count(cohorts)
        self.outputs = {name: _spread(quantity) for name, quantity in outputs.items()}
        self.stages = Stages([node for nodes in self.outputs.values() for node in nodes])
        self.per_run = Formula(list(self.stages.lane_slot) or [constant(0)])
        self._reverse: dict[frozenset[Node], ReverseStages] = {}
        self.active = cache(partial(dependents, self.stages.order))  # inputs -> the nodes that depend on them

    def varies_by_cohort(self, name: str) -> bool:
        return any(node.varies == Varies.FIELD for node in self.outputs[name])

    def reverse_stages(self, wanted: frozenset[Node]) -> ReverseStages:
        """The reverse of the step with respect to these inputs, made once for each set of them."""
        if wanted not in self._reverse:
            self._reverse[wanted] = ReverseStages(self.stages, wanted)
        return self._reverse[wanted]

    def working_bytes(self, threads: int, reverse: bool) -> int:
        """The memory that a step works in, apart from the states that the tape keeps."""
        stages = self.stages
        copies = 2 if reverse else 1  # values, and their adjoints
        operators = [node.detail for node in stages.order if node.op == "call"]
        per_thread = copies * len(stages.field_slot) + sum(op.scratch_fields(reverse) for op in operators)
        output_fields = sum(len(phase.fields) for phase in stages.phases)
        whole_fields = 2 * copies * (len(stages.field_inputs) + output_fields)
        field_doubles = LANES * (threads * per_thread + whole_fields * self.blocks)
        shares = self.blocks / 2 if reverse else 0
        cell_doubles = len(stages.cell_slot) * (1 + copies + shares)
        return int(8 * self.cells * (field_doubles + cell_doubles))

    def stored_bytes(self) -> int:
        """What the tape keeps of each step."""
        sums = sum(len(phase.sums) for phase in self.stages.phases)
        return 8 * self.cells * (LANES * self.blocks * len(self.stages.field_inputs) + sums)

    def start(self, tape: Tape, values: Mapping[str, Value], team: Team, cell_inputs: CellInputs, steps: int) -> "Run":
        """Fix the inputs that hold for a whole run: numbers, and arrays with one value per cohort."""
        width = self.blocks * LANES
        padded = {REAL_COHORT.detail[0]: Value(np.arange(width) < self.cohorts)}
        for name, value in values.items():
            if value.data.ndim:
                padded[name] = Value(np.pad(value.data, (0, width - self.cohorts), "edge"))
            else:
                padded[name] = value
        free = frozenset(node for node in self.per_run.inputs if tape.tracks(padded[node.detail[0]]))
        lanes = self.per_run(tape, padded, (width,))
        return Run(self, lanes, free, team, cell_inputs, steps)


class Run:
    """A program with its parameters and inputs fixed. Calling it takes one step.

    ``lanes`` is what is computed once a run, as (slot, padded cohort), and ``free`` the parameters that need adjoints.
    """

    def __init__(
        self, program: Program, lanes: Value, free: frozenset[Node], team: Team, cell_inputs: CellInputs, steps: int
    ) -> None:
        self._program = program
        self._stages = program.stages
        self._team = team
        self._cell_inputs = cell_inputs
        self._steps = range(steps)
        self._identity = object()  # tells this run's cell tables from those of others in the same workspace
        self._lanes = lanes.data.reshape(-1, program.blocks, LANES).transpose(1, 0, 2)  # (block, slot, lane)
        self._lanes_bar = lanes.adjoint
        self._wanted = free | frozenset(self._stages.field_inputs)
        self._active = program.active(self._wanted)
        if program not in team.workspaces:
            team.workspaces[program] = Workspace(self._stages, program.cells, program.blocks, team)
        self._workspace: Workspace = team.workspaces[program]

    def __call__(self, tape: Tape, step: int, fields: Mapping[str, Value]) -> dict[str, list[Value]]:
        """Take a step from the given (block, cell, lane) fields.

        It returns each output's elements: (cell,) arrays, or (block, cell, lane) if they vary by cohort.
        """
        program = self._program
        stages = self._stages
        inputs = [fields[node.detail[0]] for node in stages.field_inputs]
        cells = self._begin(step)
        output_fields: dict[Node, Array] = {}
        sums = {}  # for each phase that runs its blocks
        for index, phase in enumerate(stages.phases):
            if index > 0:
                self._workspace.cell_loop(stages.cell_kernels[index], cells)
            if phase.block_work or phase.fields:
                new_fields = {node: aligned_empty(program.blocks, program.cells, LANES) for node in phase.fields}
                moving = [cells, *(value.data for value in inputs), *new_fields.values()]
                sums[index] = self._workspace.forward(self._team, index, moving, partial(self._prepare, step + 1))
                cells[[stages.cell_slot[node] for node in phase.sums]] = sums[index]
                output_fields |= new_fields

        tracked = tape.recording and (self._lanes_bar is not None or tape.tracks(*inputs))
        results = {}
        for nodes in program.outputs.values():
            for node in nodes:
                data = output_fields[node] if node in output_fields else cells[stages.cell_slot[node]].copy()
                results[node] = Value(data, tracked)
        if tracked:
            seeds = {node: value.adjoint for node, value in results.items() if value.adjoint and node in self._active}
            tape.record(partial(self._reverse, step, inputs, sums, seeds))
        return {name: [results[node] for node in nodes] for name, nodes in program.outputs.items()}

    def _begin(self, step: int) -> Array:
        """Make the workspace ready for a step's first phase, and return the step's (slot, cell) table."""
        self._workspace.lanes[...] = self._lanes
        self._prepare(step)
        return self._workspace.cell_tables[step % 2].values

    def _prepare(self, step: int) -> None:
        """Load a step's cell inputs and run its first loop over cells, unless that has been done.

        This needs no fields, so it can be done while other threads are still on a neighbouring step.
        """
        table = self._workspace.cell_tables[step % 2]
        label = (self._identity, step)
        if step not in self._steps or table.label == label:
            return
        table.label = None  # in case this is interrupted
        table.load({**self._cell_inputs(step), _ZERO.detail[0]: 0.0})
        self._workspace.cell_loop(self._stages.cell_kernels[0], table.values)
        table.label = label

    def _restore_cells(self, step: int, sums: Mapping[int, Array]) -> Array:
        """A step's whole (slot, cell) table, computed again from its stored sums over cohorts."""
        stages = self._stages
        cells = self._begin(step)
        for index, phase in enumerate(stages.phases):
            if index > 0:
                self._workspace.cell_loop(stages.cell_kernels[index], cells)
            if phase.sums:
                cells[[stages.cell_slot[node] for node in phase.sums]] = sums[index]
        return cells

    def _reverse(
        self, step: int, inputs: list[Value], sums: Mapping[int, Array], seeds: Mapping[Node, Adjoint]
    ) -> None:
        """Add to the adjoints of a step's input fields and of the run's lanes, given those of its outputs."""
        workspace = self._workspace
        reverse = self._program.reverse_stages(self._wanted)
        cells = self._restore_cells(step, sums)

        cells_bar = workspace.cells_bar(reverse)
        cells_bar[...] = 0
        workspace.lanes_bar[...] = 0
        for node, seed in seeds.items():
            if node.varies != Varies.FIELD:
                cells_bar[reverse.cell_slot[node]] = seed.array

        input_data = [value.data for value in inputs]
        input_adjoints = [value.adjoint.array if value.adjoint else None for value in inputs]
        for index, phase in reversed(list(enumerate(self._stages.phases))):
            if index in sums:
                field_seeds = [seeds[node].array if node in seeds else None for node in phase.fields]
                moving = [cells, *input_data, *field_seeds, *input_adjoints]
                terms = workspace.reverse(self._team, reverse, index, moving, partial(self._prepare, step - 1))
                for node, term in zip(reverse.partial_slots[index], terms, strict=True):
                    cells_bar[reverse.cell_slot[node]] += term
            workspace.cell_loop(reverse.cell_kernels[index], cells, cells_bar)
        if self._lanes_bar is not None:
            self._lanes_bar.add(workspace.lanes_bar.transpose(1, 0, 2).reshape(self._lanes_bar.shape))
