"""Decide where and when each node of a time step is computed.

- What depends on neither cell nor step is computed once a run.
- What does not depend on the cohort is computed once a step, eight cells at a time.
- The rest is computed block by block, in as few fused loops as the non-pointwise operators allow.

A sum over cohorts needs every block, so whatever uses it waits for the next *phase*. Nothing per cell and cohort is
carried from one phase to the next: it is cheaper to compute it again than to store it.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass

from seapodym_xr.numerics.compiler.expression import Node, Varies, ancestors


@dataclass(frozen=True)
class Loop:
    """Pointwise work: compute ``outputs`` from ``inputs``, which are already stored."""

    inputs: list[Node]
    outputs: list[Node]


@dataclass(frozen=True)
class Phase:
    """One pass over the blocks, and the loop over cells that comes before it."""

    cell_loop: Loop
    block_work: list[Loop | Node]  # a node here is the call of an operator
    sums: list[Node]  # the sums over cohorts that this phase gives
    fields: list[Node]  # the step's outputs that this phase gives


def _unique(nodes: Iterable[Node]) -> list[Node]:
    return list(dict.fromkeys(nodes))


def _loop(outputs: Iterable[Node], stored: Container[Node]) -> Loop:
    """The loop that computes the outputs from the nearest stored nodes. For a new sum, it computes the terms."""
    outputs = _unique(outputs)
    roots = [node.args[0] if node.op == "cohort_sum" and node not in stored else node for node in outputs]
    inputs = [node for node in ancestors(roots, stored) if node in stored]
    return Loop(inputs, outputs)


def _count_barriers(order: list[Node], barrier: str) -> dict[Node, int]:
    """For each node, the most operations of the kind ``barrier`` on any path to it, itself included."""
    count: dict[Node, int] = {}
    for node in order:
        count[node] = max((count.get(arg, 0) for arg in node.args), default=0)
        if node.op == barrier:
            count[node] += 1
    return count


def _block_work(targets: list[Node], sums: list[Node], outer: set[Node]) -> list[Loop | Node]:
    """The loops and calls that give the target fields and the sums, from ``outer`` values stored per cell or lane.

    A node's level is how many calls must come before it, one after another. Each level is its calls, then one loop.
    """
    order = ancestors([*targets, *(node.args[0] for node in sums)], outer)
    inner = [node for node in order if node not in outer and node.op not in ("constant", "input")]
    level = _count_barriers(inner, "call")
    level |= {node: level.get(node.args[0], 0) for node in sums}

    to_store = set(targets)
    for node in inner:
        for arg in node.args:
            is_from_earlier_loop = arg in level and level[arg] < level[node]
            if node.op == "call" or is_from_earlier_loop:
                to_store.add(arg)

    stored = outer | {node for node in order if node.op == "input"}
    work: list[Loop | Node] = []
    for current in range(max(level.values(), default=0) + 1):
        work += [node for node in inner if node.op == "call" and level[node] == current]
        stored |= {node for node in inner if node.op == "result" and level[node] == current}
        needed = [node for node in order if node in to_store and level.get(node, 0) == current]
        # An operator reads whole fields, so an argument that is not one is spread out here, even if it is stored.
        due = [node for node in needed if node.varies != Varies.FIELD or node not in stored]
        due_sums = [node for node in sums if level[node] == current]
        loop = _loop([*due, *due_sums], stored)
        if loop.outputs:
            work.append(loop)
        stored |= {node for node in due if node.varies == Varies.FIELD}
    return work


def schedule(outputs: list[Node]) -> tuple[list[Node], list[Phase]]:
    """The nodes to compute once a run, and the phases of a step. Outputs vary by cell, or by cell and cohort."""
    order = ancestors(outputs)
    phase_of = _count_barriers(order, "cohort_sum")
    uses = [(arg, node) for node in order for arg in node.args if arg.op != "constant"]
    per_run = _unique(arg for arg, node in uses if node.varies & Varies.CELL and not arg.varies & Varies.CELL)
    per_cell = [node for node in order if node.varies == Varies.CELL]

    # A loop over cells stores what is an output, or is read by the blocks or by a later phase.
    to_store = {arg for arg, node in uses if node.varies == Varies.FIELD or phase_of[arg] < phase_of[node]}
    to_store.update(outputs)

    stored = {*per_run, *(node for node in per_cell if node.op == "input")}
    phases = []
    for current in range(max(phase_of.values()) + 1):
        due = [node for node in per_cell if node in to_store and phase_of[node] == current and node not in stored]
        cell_loop = _loop(due, stored)
        stored.update(cell_loop.outputs)
        sums = [node for node in per_cell if node.op == "cohort_sum" and phase_of[node] == current + 1]
        fields = [node for node in _unique(outputs) if node.varies == Varies.FIELD and phase_of[node] == current]
        phases.append(Phase(cell_loop, _block_work(fields, sums, stored), sums, fields))
        stored.update(sums)
    return per_run, phases
