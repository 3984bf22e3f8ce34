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
    cell_loop: Loop
    block_work: list[Loop | Node]  # a node here is the call of an operator
    sums: list[Node]
    fields: list[Node]  # the step's outputs that this phase gives


def _loop(outputs: Iterable[Node], stored: Container[Node]) -> Loop:
    outputs = list(dict.fromkeys(outputs))
    roots = [node.args[0] if node.op == "cohort_sum" and node not in stored else node for node in outputs]
    return Loop([node for node in ancestors(roots, stored) if node in stored], outputs)


def _count_barriers(order: list[Node], barrier: str) -> dict[Node, int]:
    count: dict[Node, int] = {}
    for node in order:
        count[node] = max((count.get(arg, 0) for arg in node.args), default=0) + (node.op == barrier)
    return count


def _block_work(targets: list[Node], sums: list[Node], outer: set[Node]) -> list[Loop | Node]:
    """The loops and calls that give the target fields and the sums, from values that are stored per cell or lane."""
    order = ancestors([*targets, *(node.args[0] for node in sums)], outer)
    inner = [node for node in order if node not in outer and node.op not in ("constant", "input")]
    level = _count_barriers(inner, "call")
    level |= {node: level.get(node.args[0], 0) for node in sums}
    keep = set(targets)
    for node in inner:
        keep.update(arg for arg in node.args if node.op == "call" or level.get(arg, level[node]) < level[node])
    stored = outer | {node for node in order if node.op == "input"}
    work: list[Loop | Node] = []
    for now in range(max(level.values(), default=0) + 1):
        calls = [node for node in inner if node.op == "call" and level[node] == now]
        stored |= {node for node in inner if node.op == "result" and level[node] == now}
        # An operator reads whole fields, so an argument that is not one is spread out here.
        due = [
            node
            for node in order
            if node in keep and level.get(node, 0) == now and (node.varies != Varies.FIELD or node not in stored)
        ]
        loop = _loop([*due, *(node for node in sums if level[node] == now)], stored)
        work += [*calls, loop] if loop.outputs else calls
        stored |= {node for node in due if node.varies == Varies.FIELD}
    return work


def schedule(outputs: list[Node]) -> tuple[list[Node], list[Phase]]:
    """The nodes to compute once a run, and the phases of a step. Outputs vary by cell, or by cell and cohort."""
    order = ancestors(outputs)
    phase = _count_barriers(order, "cohort_sum")
    uses = [(arg, node) for node in order for arg in node.args if arg.op != "constant"]
    per_run = list(dict.fromkeys(arg for arg, node in uses if node.varies & Varies.CELL > arg.varies & Varies.CELL))
    shared = {arg for arg, node in uses if node.varies == Varies.FIELD or phase[arg] < phase[node]} | set(outputs)
    per_cell = [node for node in order if node.varies == Varies.CELL]
    stored = {*per_run, *(node for node in per_cell if node.op == "input")}
    phases = []
    for now in range(max(phase.values()) + 1):
        cell_loop = _loop((n for n in per_cell if n in shared and phase[n] == now and n not in stored), stored)
        stored |= set(cell_loop.outputs)
        sums = [node for node in per_cell if node.op == "cohort_sum" and phase[node] == now + 1]
        fields = [node for node in dict.fromkeys(outputs) if node.varies == Varies.FIELD and phase[node] == now]
        phases.append(Phase(cell_loop, _block_work(fields, sums, stored), sums, fields))
        stored |= set(sums)
    return per_run, phases
