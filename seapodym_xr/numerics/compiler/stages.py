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
    LANES_BAR = 4
    CELLS_BAR = 5
    FIELDS_BAR = 6


def results_of(call: Node) -> list[Node]:
    return [make_node("result", (call,), i, Varies.FIELD) for i in range(call.detail.result_count)]


def _numbered(nodes: Collection[Node]) -> dict[Node, int]:
    return {node: i for i, node in enumerate(dict.fromkeys(nodes))}


class Stages:
    """The compiled form of a step. Kernels are keyed by their content, and compiled when they first run."""

    def __init__(self, outputs: list[Node]) -> None:
        self.order = ancestors(outputs)
        per_run, self.phases = schedule(outputs)
        inputs = [node for node in self.order if node.op == "input"]
        self.cell_inputs = [node for node in inputs if node.varies == Varies.CELL]
        self.field_inputs = [node for node in inputs if node.varies == Varies.FIELD]
        cells, fields = list(self.cell_inputs), list(self.field_inputs)
        for phase in self.phases:
            cells += [*phase.cell_loop.outputs, *phase.sums]
            for work in phase.block_work:
                fields += (
                    results_of(work) if isinstance(work, Node) else [n for n in work.outputs if n not in phase.sums]
                )
        self.lane_slot, self.cell_slot, self.field_slot = _numbered(per_run), _numbered(cells), _numbered(fields)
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
        stores = []
        for node in loop.outputs:
            if phase is None:
                stores.append(Store(node, self.source(node, None)))
            elif node in phase.sums:
                stores.append(Store(node.args[0], Place(Table.PARTIAL, phase.sums.index(node), "row")))
            else:
                stores.append(Store(node, Place(Table.FIELDS, self.field_slot[node], "field")))
        loads = {node: self.source(node, phase) for node in loop.inputs}
        return fuse(loads, stores, together=2 if phase else 1) if stores else None


class ReverseCall(NamedTuple):
    call: Node
    unused: list[Node]  # the results whose adjoints are zero
    adding: list[bool]  # for each argument, whether its adjoint already holds a term


class ReverseBlock(NamedTuple):
    work: list[Callable[..., None] | ReverseCall]
    reached: set[Node]  # the fields whose adjoints it writes


class ReverseStages:
    """The reverse of each loop, with respect to some inputs. Each recomputes what it needs of its forward loop.

    The first term of a field's adjoint overwrites it, so that it need not be cleared.
    """

    def __init__(self, stages: Stages, wanted: Collection[Node]) -> None:
        self._stages = stages
        self.active = dependents(stages.order, wanted)
        # For each phase, the cell values that its blocks read, and so contribute adjoints to.
        self.shared = [
            _numbered(
                [n for work in phase.block_work if isinstance(work, Loop) for n in self._active_cells(work.inputs)]
            )
            for phase in stages.phases
        ]
        self.cell_slot = _numbered(self._active_cells(stages.cell_slot))
        self.cell_kernels = [self._reverse(phase.cell_loop, None, {}, set()) for phase in stages.phases]
        self.blocks = [self._block(phase, shared) for phase, shared in zip(stages.phases, self.shared, strict=True)]

    def _block(self, phase: Phase, shared: dict[Node, int]) -> ReverseBlock:
        begun, work = set(phase.fields), list[Callable[..., None] | ReverseCall]()
        for item in reversed(phase.block_work):
            if isinstance(item, Loop):
                work += filter(None, [self._reverse(item, phase, shared, begun)])
            elif item in self.active:
                adding = [node in begun or node in item.args[:i] for i, node in enumerate(item.args)]
                work.append(ReverseCall(item, [node for node in results_of(item) if node not in begun], adding))
                begun.update(item.args)
        return ReverseBlock(work, begun)

    def _active_cells(self, nodes: Collection[Node]) -> list[Node]:
        return [node for node in nodes if node.varies == Varies.CELL and node in self.active]

    def _reverse(self, loop: Loop, phase: Phase | None, shared: dict[Node, int], begun: set[Node]) -> Kernel:
        """``begun`` is the fields whose adjoints hold a term. It gains those that this loop writes."""
        stages = self._stages
        loads = {node: stages.source(node, phase) for node in loop.inputs}
        seeds = []
        for i, node in enumerate(node for node in loop.outputs if node in self.active):
            seed = leaf(("seed", (i,)), Varies.FIELD)
            if phase is None:
                loads[seed] = Place(Table.CELLS_BAR, self.cell_slot[node], "field")
            elif node in phase.sums:
                loads[seed], node = Place(Table.CELLS_BAR, self.cell_slot[node], "row"), node.args[0]
            elif node in begun:
                loads[seed] = Place(Table.FIELDS_BAR, stages.field_slot[node], "field")
            else:
                continue
            seeds.append((node, seed))
        wanted = [node for node in loop.inputs if node in self.active]
        stores, terms = [], pull_back(seeds, wanted, loads, jointly=phase is not None)
        for node, term in terms.items():
            if node.varies == Varies.FIELD:
                place = Place(Table.FIELDS_BAR, stages.field_slot[node], "field")
            elif node.varies != Varies.CELL:
                place = Place(Table.LANES_BAR, stages.lane_slot[node], "lane")
            elif phase is None:
                place = Place(Table.CELLS_BAR, self.cell_slot[node], "field")
            else:
                place = Place(Table.PARTIAL, shared[node], "row")
            stores.append(Store(term, place, add=node.varies != Varies.FIELD or node in begun))
        begun.update(node for node in terms if node.varies == Varies.FIELD)
        return fuse(loads, stores) if stores else None
