"""Evaluate pointwise expressions and their derivatives with NumPy, for work too small to be worth compiling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.errors import LawError
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.derivative import pull_back
from seapodym_xr.numerics.compiler.expression import POINTWISE, Node, Varies, ancestors, leaf


class _Interpreter:
    """Evaluates a graph node by node, and frees each array after its last use."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        self.outputs = outputs
        self.order = ancestors(outputs)
        last_use = {arg: node for node in self.order for arg in node.args if arg not in outputs}
        self._freed_after = {node: {arg for arg in node.args if last_use.get(arg) is node} for node in self.order}

    def __call__(self, inputs: Mapping[Node, Any]) -> list[Any]:
        values = dict(inputs)
        with np.errstate(all="ignore"):  # branches that are not taken may overflow; callers check what comes out
            for node in self.order:
                if node.op == "constant":
                    values[node] = node.detail
                elif node.op != "input":
                    values[node] = POINTWISE[node.op](*(values[arg] for arg in node.args))
                    for arg in self._freed_after[node]:
                        del values[arg]
        return [values[node] for node in self.outputs]


class Formula:
    """Expressions as one operation on the tape. Inputs are found by name, and broadcast as in NumPy."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        self._forward = _Interpreter(outputs)
        if any(node.op in ("call", "cohort_sum") for node in self._forward.order):
            raise LawError("Laws of catch and likelihood cannot use transport, gradients or sums over cohorts.")
        self.inputs = [node for node in self._forward.order if node.op == "input"]
        self._seeds = [leaf(("seed", (i,)), Varies.FIELD) for i in range(len(outputs))]
        self._reverse: dict[tuple[Node, ...], tuple[list[Node], _Interpreter]] = {}

    def __call__(self, tape: Tape, values: Mapping[str, Value], shape: tuple[int, ...]) -> Value:
        """The outputs, each broadcast to ``shape``, stacked along a new first axis."""
        given = {node: values[node.detail[0]] for node in self.inputs}
        data = {node: value.data for node, value in given.items()}
        result = Value(np.empty((len(self._seeds), *shape)), tape.tracks(*given.values()))
        for i, output in enumerate(self._forward(data)):
            result.data[i] = output
        seed = result.adjoint
        adjoints = {node: value.adjoint for node, value in given.items() if value.adjoint is not None}

        def reverse() -> None:
            assert seed is not None
            reached, derivative = self._derivative(tuple(adjoints))
            terms = derivative(data | dict(zip(self._seeds, seed.array, strict=True)))
            for node, term in zip(reached, terms, strict=True):
                adjoints[node].add(term)

        if seed is not None:
            tape.record(reverse)
        return result

    def _derivative(self, wanted: tuple[Node, ...]) -> tuple[list[Node], _Interpreter]:
        """Those of the wanted inputs that the outputs depend on, and an interpreter of their adjoints."""
        if wanted not in self._reverse:
            terms = pull_back(zip(self._forward.outputs, self._seeds, strict=True), wanted)
            self._reverse[wanted] = list(terms), _Interpreter(list(terms.values()))
        return self._reverse[wanted]
