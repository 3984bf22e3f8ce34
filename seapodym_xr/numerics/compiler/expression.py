"""The expression graph that laws are traced into.

Equal expressions are one object, so common subexpressions are shared as they are built. Each node knows what it
varies over, which is how work is hoisted out of the loop over cells and cohorts. Truth values are 1.0 and 0.0.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Container, Hashable, Iterable
from enum import IntFlag
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import special


class Varies(IntFlag):
    """What a quantity varies over. Whatever changes from step to step counts as varying by cell."""

    NEVER = 0
    COHORT = 1
    CELL = 2
    FIELD = 3


# The pointwise operations, and what they mean in NumPy.
POINTWISE: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "negative": np.negative,
    "power": np.power,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log1p": np.log1p,
    "expm1": np.expm1,
    "absolute": np.absolute,
    "maximum": np.maximum,
    "minimum": np.minimum,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "arcsin": np.arcsin,
    "arccos": np.arccos,
    "arctan": np.arctan,
    "expit": special.expit,
    "erf": special.erf,
    "gammaln": special.gammaln,
    "less": lambda a, b: np.less(a, b) * 1.0,
    "less_equal": lambda a, b: np.less_equal(a, b) * 1.0,
    "equal": lambda a, b: np.equal(a, b) * 1.0,
    "where": np.where,
}
COMPARISONS = frozenset({"less", "less_equal", "equal"})


class Node:
    """One operation on earlier nodes.

    Besides the pointwise operations there are ``constant`` and ``input`` (``detail`` is the value or the key),
    ``cohort_sum``, ``call`` (``detail`` is a non-pointwise operator) and ``result`` (one output of a call).
    """

    __slots__ = ("__weakref__", "args", "detail", "op", "varies")
    op: str
    args: tuple[Node, ...]
    detail: Any
    varies: Varies

    def __add__(self, other: Node | float) -> Node:
        return operation("add", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return operation("subtract", self, other)

    def __rsub__(self, other: float) -> Node:
        return operation("subtract", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return operation("multiply", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return operation("divide", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return operation("divide", other, self)

    def __neg__(self) -> Node:
        return operation("negative", self)

    __radd__ = __add__
    __rmul__ = __mul__

    def is_constant(self, value: float) -> bool:
        return self.op == "constant" and self.detail == value


_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_lock = threading.Lock()


def make_node(op: str, args: tuple[Node, ...], detail: Hashable, varies: Varies) -> Node:
    """The one node with this content."""
    with _lock:
        key = (op, args, detail, varies)
        found = _nodes.get(key)
        if found is None:
            found = Node()
            found.op = op
            found.args = args
            found.detail = detail
            found.varies = varies
            _nodes[key] = found
        return found


def constant(value: float) -> Node:
    return make_node("constant", (), float(value) + 0.0, Varies.NEVER)  # adding 0 turns -0 into 0


def leaf(key: Hashable, varies: Varies) -> Node:
    """A value that is supplied at run time."""
    return make_node("input", (), key, varies)


def operation(op: str, *operands: Node | float) -> Node:
    """A pointwise operation, simplified where that saves work."""
    args = tuple(x if isinstance(x, Node) else constant(x) for x in operands)
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return constant(POINTWISE[op](*(arg.detail for arg in args)))
    varies = Varies.NEVER
    for arg in args:
        varies |= arg.varies
    return _simplified(op, args, varies) or make_node(op, args, None, varies)


def _simplified(op: str, args: tuple[Node, ...], varies: Varies) -> Node | None:
    """A cheaper expression for the operation, or None if there is none."""
    first = args[0]
    last = args[-1]
    match op:
        case "add" if first.is_constant(0):
            return last
        case "add" | "subtract" if last.is_constant(0):
            return first
        case "multiply" if first.is_constant(1) or last.is_constant(0):
            return last
        case "multiply" | "divide" if last.is_constant(1) or first.is_constant(0):
            return first
        case "divide" if last.varies != varies and not first.is_constant(1):
            return first * (1 / last)  # the slow division moves to an outer loop
        case "negative" if first.op == "negative":
            return first.args[0]
        case "where" if first.op == "constant":
            return args[1] if first.detail else last
        case "where" if args[1] is last:
            return last
        case "power" if last.op == "constant" and last.detail in range(-8, 9):
            return _integer_power(first, int(last.detail))
        case "power" if last.is_constant(0.5):
            return operation("sqrt", first)
        case "power" if first.varies != varies and varies & Varies.CELL:
            return operation("exp", last * operation("log", first))  # and so does the logarithm
    return None


def _integer_power(base: Node, exponent: int) -> Node:
    """By repeated squaring."""
    if exponent < 0:
        return 1 / _integer_power(base, -exponent)
    if exponent == 0:
        return constant(1)
    half = _integer_power(base, exponent // 2)
    return half * half * (base if exponent % 2 else 1)


def ancestors(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The roots and all that they depend on, arguments first, looking no further back than the known nodes."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if node not in known:
                stack.extend((arg, False) for arg in reversed(node.args))
    return order


def _differentiable_args(node: Node) -> tuple[Node, ...]:
    """No derivative passes through a comparison, or through the condition of ``where``."""
    if node.op in COMPARISONS:
        return ()
    if node.op == "where":
        return node.args[1:]
    return node.args


def dependents(order: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """The sources, and the nodes of ``order`` that have a derivative with respect to them."""
    found = set(sources)
    for node in order:
        if any(arg in found for arg in _differentiable_args(node)):
            found.add(node)
    return found
