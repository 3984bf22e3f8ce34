"""The tables in which a team runs a compiled step, and the calls that take each block of cohorts through them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Node
from seapodym_xr.numerics.compiler.stages import Kernel, ReverseCall, ReverseStages, Stages, results_of
from seapodym_xr.numerics.runtime.call_tables import Call, CallTables, Moving
from seapodym_xr.numerics.runtime.copying import add_field, clear_table, copy_field, sum_over_blocks
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.runtime.vector_math import LANES

_UNUSED = np.zeros((1, LANES))  # in place of a table that a kernel does not touch
Meanwhile = Callable[[], object] | None  # what the calling thread does before it joins the others


class CellTable:
    """The values of one step that do not vary by cohort, as (slot, cell). ``label`` says which step."""

    def __init__(self, stages: Stages, cells: int) -> None:
        self.values = aligned_empty(len(stages.cell_slot), cells)
        self.label: object = None
        self._loaded: dict[str, Any] = {}
        self._slots: dict[str, list[tuple[int, Any]]] = {}  # for each input, its elements' slots and indices
        for slot, node in enumerate(stages.cell_inputs):
            name, index = node.detail
            self._slots.setdefault(name, []).append((slot, index))

    def load(self, inputs: Mapping[str, Any]) -> None:
        """Copy in a step's inputs. One that is the very object that was loaded last is taken to be unchanged."""
        for name, slots in self._slots.items():
            values = inputs[name]
            if values is self._loaded.get(name):
                continue
            self._loaded[name] = values
            for slot, index in slots:
                self.values[slot] = values[index] if index else values


class Workspace:
    """The work arrays and call tables of one program, for one team.

    Some arrays are other ones in each step. They are passed as ``moving``, in this order:

    1. the cell table, (slot, cell);
    2. the step's input fields, each (block, cell, lane) like those below;
    3. the phase's output fields or, in reverse, their seeds;
    4. in reverse, the adjoints of the input fields.

    A seed or an adjoint is None if there is none. ``index`` is always the number of a phase.
    """

    def __init__(self, stages: Stages, cells: int, blocks: int, team: Team) -> None:
        self._stages = stages
        self._cells = cells
        self._blocks = blocks
        self._scratches = team.allocate_scratches(blocks)
        self.lanes = self._shared_table("lanes", blocks, max(len(stages.lane_slot), 1), LANES)
        self.lanes_bar = self._shared_table("lanes_bar", *self.lanes.shape)
        self.cell_tables = [CellTable(stages, cells) for _ in range(2)]  # one is filled while the other is in use
        self._moving_cells = Moving(0, 0, self.cell_tables[0].values.shape)
        self._call_tables: dict[object, CallTables] = {}

    def cells_bar(self, reverse: ReverseStages) -> Array:
        """The adjoints of the active cell values, as (slot, cell)."""
        return self._shared_table((reverse, "cells_bar"), len(reverse.cell_slot), self._cells)

    def cell_loop(self, kernel: Kernel, cells: Array, cells_bar: Array = _UNUSED) -> None:
        """Run a loop over cells alone, or its reverse, in the calling thread."""
        if kernel:
            tables = (self.lanes[0], cells, _UNUSED, _UNUSED, self.lanes_bar[0], cells_bar, _UNUSED)
            kernel(self._cells // LANES, tables)

    def forward(self, team: Team, index: int, moving: Sequence[Array], meanwhile: Meanwhile) -> Array:
        """Run one phase's blocks. It fills the phase's fields, and returns its sums over cohorts, as (sum, cell)."""
        self._run(team, index, partial(self._forward_calls, index), moving, meanwhile)
        return sum_over_blocks(self._shares(index))

    def reverse(
        self, team: Team, reverse: ReverseStages, index: int, moving: Sequence[Array | None], meanwhile: Meanwhile
    ) -> Array:
        """Reverse one phase's blocks, adding to the adjoints of the input fields.

        It returns what the phase adds to the adjoints of cell values, as (slot, cell).
        """
        present = tuple(array is not None for array in moving)
        calls = partial(self._reverse_calls, reverse, index, present)
        self._run(team, (reverse, index, present), calls, moving, meanwhile)
        return sum_over_blocks(self._shares(index, reverse))

    def _run(
        self,
        team: Team,
        key: object,
        calls: Callable[[int, Scratch, int], list[Call]],
        moving: Sequence[Array | None],
        meanwhile: Meanwhile,
    ) -> None:
        """Make ``calls(block, scratch, retry)`` for every block, and again for those that stop before their end.

        The calls are written down once, and kept under ``key``.
        """
        pending = np.ones(self._blocks, np.int64)
        retry = 0
        while pending.any():
            if (key, retry) not in self._call_tables:
                tasks = [[calls(block, scratch, retry) for block in range(self._blocks)] for scratch in self._scratches]
                self._call_tables[key, retry] = CallTables(tasks)
            call_tables = self._call_tables[key, retry]
            call_tables.point_at(moving)
            team.share(call_tables, pending, meanwhile)
            retry += 1

    def _shared_table(self, name: object, *shape: int) -> Array:
        """A work array that all the threads use."""
        return self._scratches[0].get((self._stages, name), *shape)

    def _shares(self, index: int, reverse: ReverseStages | None = None) -> Array:
        """(block, slot, cell): each block's share of a phase's sums or, in reverse, of the adjoints of cell values."""
        slots = reverse.partial_slots[index] if reverse else self._stages.phases[index].sums
        return self._shared_table((reverse, index), self._blocks, len(slots), self._cells)

    def _fields(self, name: str, scratch: Scratch) -> tuple[Array, dict[Node, Array]]:
        """A thread's fields for one block: as a kernel's table, and as a (cell, lane) view for each node."""
        slots = self._stages.field_slot
        table = scratch.get((self._stages, name), len(slots), self._cells, LANES)
        return table.reshape(len(slots), self._cells * LANES), dict(zip(slots, table, strict=True))

    def _moving_block(self, which: int, block: int) -> Moving:
        """One block of a moving field."""
        return Moving(which, block * self._cells * LANES, (self._cells, LANES))

    def _compute_calls(self, index: int, block: int, scratch: Scratch, retry: int, remember: bool) -> list[Call]:
        """Copy a block's inputs into the thread's fields, and do the phase's work there.

        With ``remember`` the work is done for the reverse pass, and operators keep what their adjoints need.
        """
        stages = self._stages
        table, fields = self._fields("fields", scratch)
        calls = []
        for which, node in enumerate(stages.field_inputs, start=1):
            calls.append(Call(copy_field, (self._moving_block(which, block), fields[node])))

        shares = self._shares(index)[block]
        tables = (self.lanes[block], self._moving_cells, table, shares, _UNUSED, _UNUSED, _UNUSED)
        work = stages.phases[index].block_work
        if remember and work and not isinstance(work[-1], Node):
            work = work[:-1]  # nothing reads what the last loop writes
        for item, kernel in zip(work, stages.block_kernels[index], strict=False):
            if isinstance(item, Node):
                inputs = [fields[node] for node in item.args]
                results = [fields[node] for node in results_of(item)]
                calls += item.detail.forward(inputs, results, scratch.of(item), remember, retry)
            elif kernel:
                calls.append(Call(kernel, (self._cells, tables)))
        return calls

    def _forward_calls(self, index: int, block: int, scratch: Scratch, retry: int) -> list[Call]:
        """Compute a block, and copy out the phase's fields."""
        _, fields = self._fields("fields", scratch)
        calls = self._compute_calls(index, block, scratch, retry, remember=False)
        first_output = 1 + len(self._stages.field_inputs)
        for which, node in enumerate(self._stages.phases[index].fields, start=first_output):
            calls.append(Call(copy_field, (fields[node], self._moving_block(which, block))))
        return calls

    def _reverse_calls(
        self, reverse: ReverseStages, index: int, present: Sequence[bool], block: int, scratch: Scratch, retry: int
    ) -> list[Call]:
        """Compute a block again, copy in its seeds, reverse it, and add to the adjoints of its inputs.

        ``present`` says which of the moving arrays are not None.
        """
        inputs = self._stages.field_inputs
        outputs = self._stages.phases[index].fields
        first_seed = 1 + len(inputs)
        first_adjoint = first_seed + len(outputs)
        shares = self._shares(index, reverse)[block]
        table, fields = self._fields("fields", scratch)
        table_bar, adjoints = self._fields("adjoints", scratch)

        calls = self._compute_calls(index, block, scratch, retry, remember=True)
        calls.append(Call(clear_table, (shares,)))
        for which, node in enumerate(outputs, start=first_seed):
            if present[which]:
                calls.append(Call(copy_field, (self._moving_block(which, block), adjoints[node])))
            else:
                calls.append(Call(clear_table, (adjoints[node],)))

        cells_bar = self.cells_bar(reverse)
        tables = (self.lanes[block], self._moving_cells, table, shares, self.lanes_bar[block], cells_bar, table_bar)
        work, reached = reverse.blocks[index]
        for item in work:
            if isinstance(item, ReverseCall):
                calls += _reverse_operator(item, fields, adjoints, scratch, retry)
            else:
                calls.append(Call(item, (self._cells, tables)))

        for which, node in enumerate(inputs, start=first_adjoint):
            if present[which] and node in reached:
                calls.append(Call(add_field, (adjoints[node], self._moving_block(which, block))))
        return calls


def _reverse_operator(
    item: ReverseCall, fields: Mapping[Node, Array], adjoints: Mapping[Node, Array], scratch: Scratch, retry: int
) -> list[Call]:
    """The calls that reverse an operator.

    It overwrites the adjoints that it is given. So where one already holds a term, it gets a work array instead,
    which is added afterwards.
    """
    call = item.call
    inputs = [fields[node] for node in call.args]
    seeds = [adjoints[node] for node in results_of(call)]
    targets = []
    additions = []
    for i, node in enumerate(call.args):
        adjoint = adjoints[node]
        if item.adding[i]:
            term = scratch.get(("term", i, adjoint.shape), *adjoint.shape)
            targets.append(term)
            additions.append(Call(add_field, (term, adjoint)))
        else:
            targets.append(adjoint)
    calls = [Call(clear_table, (adjoints[node],)) for node in item.unused]
    calls += call.detail.reverse(inputs, seeds, targets, scratch.of(call), retry)
    return calls + additions
