"""Give each stored node a slot in a table, and compile a schedule's loops, forwards and in reverse."""

from collections.abc import Callable, Collection
from enum import IntEnum
from typing import NamedTuple

from seapodym_xr.numerics.compiler.derivative import pull_back
from seapodym_xr.numerics.compiler.expression import Node, Varies, ancestors, dependents, leaf, make_node
from seapodym_xr.numerics.compiler.fusion import Place, Store, fuse
from seapodym_xr.numerics.compiler.schedule import Loop, Phase, schedule

Kernel = Callable[..., None] | None  # None for a loop with no work in it


class Table(IntEnum):
    """The arguments of every fused kernel."""

    LANES = 0  # (slot, lane): what is computed once a run
    CELLS = 1  # (slot, cell)
    FIELDS = 2  # (slot, cell, lane)
    PARTIAL = 3  # (slot, cell): one block's share of sums, or of the adjoints of cell values
    LANES_BAR = 4  # the adjoints of LANES
    CELLS_BAR = 5  # of CELLS
    FIELDS_BAR = 6  # of FIELDS


def results_of(call: Node) -> list[Node]:
    """A node for each result of an operator's call, whether or not a law uses it."""
    return [make_node("result", (call,), i, Varies.FIELD) for i in range(call.detail.result_count)]


def _numbered(nodes: Collection[Node]) -> dict[Node, int]:
    """A slot for each different node, in order."""
    return {node: i for i, node in enumerate(dict.fromkeys(nodes))}


class Stages:
    """The compiled form of a step. Kernels are keyed by their content, and compiled when they first run.

    ``lane_slot``, ``cell_slot`` and ``field_slot`` give each stored node's slot in its table. For each phase,
    ``cell_kernels`` has one kernel, and ``block_kernels`` one for each item of its block work, or None for a call.
    """

    def __init__(self, outputs: list[Node]) -> None:
        self.order = ancestors(outputs)
        per_run, self.phases = schedule(outputs)
        inputs = [node for node in self.order if node.op == "input"]
        self.cell_inputs = [node for node in inputs if node.varies == Varies.CELL]
        self.field_inputs = [node for node in inputs if node.varies == Varies.FIELD]

        cells = list(self.cell_inputs)
        fields = list(self.field_inputs)
        for phase in self.phases:
            cells += [*phase.cell_loop.outputs, *phase.sums]
            for work in phase.block_work:
                if isinstance(work, Loop):
                    fields += [node for node in work.outputs if node not in phase.sums]
                else:
                    fields += results_of(work)
        self.lane_slot = _numbered(per_run)
        self.cell_slot = _numbered(cells)
        self.field_slot = _numbered(fields)

        self.cell_kernels = [self._forward(phase.cell_loop, None) for phase in self.phases]
        self.block_kernels = [
            [self._forward(work, phase) if isinstance(work, Loop) else None for work in phase.block_work]
            for phase in self.phases
        ]

    def source(self, node: Node, phase: Phase | None) -> Place:
        """Where a loop reads a node. In a loop over cells alone (no phase), the lanes are neighbouring cells."""
        if node.varies == Varies.FIELD:
            return Place(Table.FIELDS, self.field_slot[node], "field")
        if node.varies == Varies.CELL:
            return Place(Table.CELLS, self.cell_slot[node], "row" if phase else "field")
        return Place(Table.LANES, self.lane_slot[node], "lane")

    def _forward(self, loop: Loop, phase: Phase | None) -> Kernel:
        """The kernel of a loop: over one block in a phase, or else over cells alone."""
        stores = []
        for node in loop.outputs:
            if phase is None:
                stores.append(Store(node, self.source(node, None)))
            elif node in phase.sums:
                stores.append(Store(node.args[0], Place(Table.PARTIAL, phase.sums.index(node), "row")))
            else:
                stores.append(Store(node, Place(Table.FIELDS, self.field_slot[node], "field")))
        if not stores:
            return None
        loads = {node: self.source(node, phase) for node in loop.inputs}
        return fuse(loads, stores, together=2 if phase else 1)


class ReverseCall(NamedTuple):
    """The reverse of an operator's call."""

    call: Node
    unused: list[Node]  # the results whose adjoints are zero
    adding: list[bool]  # for each argument, whether its adjoint already holds a term


class ReverseBlock(NamedTuple):
    """The reverse of a phase's block work, in the order in which it runs."""

    work: list[Callable[..., None] | ReverseCall]
    reached: set[Node]  # the fields whose adjoints it writes


class ReverseStages:
    """The reverse of each loop, with respect to some inputs. Each recomputes what it needs of its forward loop.

    A node is *active* if it has a derivative with respect to those inputs. The first term of a field's adjoint
    overwrites it, so that it need not be cleared.
    """

    def __init__(self, stages: Stages, wanted: Collection[Node]) -> None:
        self._stages = stages
        self.active = dependents(stages.order, wanted)
        self.cell_slot = _numbered(self._active_cells(stages.cell_slot))
        self.partial_slots = [self._partial_slot(phase) for phase in stages.phases]
        self.cell_kernels = [self._reverse(phase.cell_loop, None, {}, set()) for phase in stages.phases]
        self.blocks = [
            self._block(phase, partial_slot)
            for phase, partial_slot in zip(stages.phases, self.partial_slots, strict=True)
        ]

    def _active_cells(self, nodes: Collection[Node]) -> list[Node]:
        return [node for node in nodes if node.varies == Varies.CELL and node in self.active]

    def _partial_slot(self, phase: Phase) -> dict[Node, int]:
        """A slot for each cell value that a phase's blocks read, and so contribute a share of its adjoint to."""
        read = []
        for work in phase.block_work:
            if isinstance(work, Loop):
                read += self._active_cells(work.inputs)
        return _numbered(read)

    def _block(self, phase: Phase, partial_slot: dict[Node, int]) -> ReverseBlock:
        """Go backwards through a phase's block work, noting which adjoints already hold a term."""
        written = set(phase.fields)
        work: list[Callable[..., None] | ReverseCall] = []
        for item in reversed(phase.block_work):
            if isinstance(item, Loop):
                kernel = self._reverse(item, phase, partial_slot, written)
                if kernel is not None:
                    work.append(kernel)
            elif item in self.active:
                unused = [node for node in results_of(item) if node not in written]
                adding = [node in written or node in item.args[:i] for i, node in enumerate(item.args)]
                work.append(ReverseCall(item, unused, adding))
                written.update(item.args)
        return ReverseBlock(work, written)

    def _reverse(self, loop: Loop, phase: Phase | None, partial_slot: dict[Node, int], written: set[Node]) -> Kernel:
        """The kernel that takes the adjoints of a loop's outputs to those of its inputs.

        ``written`` is the fields whose adjoints hold a term. It gains those that this loop writes.
        """
        loads = {node: self._stages.source(node, phase) for node in loop.inputs}
        seeds = []
        active_outputs = [node for node in loop.outputs if node in self.active]
        for i, node in enumerate(active_outputs):
            seed = leaf(("seed", (i,)), Varies.FIELD)
            if phase is None:
                loads[seed] = Place(Table.CELLS_BAR, self.cell_slot[node], "field")
                seeds.append((node, seed))
            elif node in phase.sums:
                loads[seed] = Place(Table.CELLS_BAR, self.cell_slot[node], "row")
                seeds.append((node.args[0], seed))
            elif node in written:
                loads[seed] = Place(Table.FIELDS_BAR, self._stages.field_slot[node], "field")
                seeds.append((node, seed))

        wanted = [node for node in loop.inputs if node in self.active]
        terms = pull_back(seeds, wanted, loads, jointly=phase is not None)
        stores = []
        for node, term in terms.items():
            place = self._adjoint_place(node, phase, partial_slot)
            stores.append(Store(term, place, add=node.varies != Varies.FIELD or node in written))
        written.update(node for node in terms if node.varies == Varies.FIELD)
        return fuse(loads, stores) if stores else None

    def _adjoint_place(self, node: Node, phase: Phase | None, partial_slot: dict[Node, int]) -> Place:
        """Where a loop writes its term of an input's adjoint."""
        if node.varies == Varies.FIELD:
            return Place(Table.FIELDS_BAR, self._stages.field_slot[node], "field")
        if node.varies != Varies.CELL:
            return Place(Table.LANES_BAR, self._stages.lane_slot[node], "lane")
        if phase is None:
            return Place(Table.CELLS_BAR, self.cell_slot[node], "field")
        return Place(Table.PARTIAL, partial_slot[node], "row")
