"""The stand-in for an array that a law receives while it is traced.

It answers to the same arithmetic, NumPy functions, ``sum(dim)`` and ``isel(dim=i)`` as a DataArray, so one function
serves both. Short axes (layer, forage group, fishery) are unrolled; cells and cohorts stay implicit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from seapodym_xr.errors import LawError
from seapodym_xr.numerics.compiler.expression import POINTWISE, Node, Varies, constant, leaf, make_node, operation
from seapodym_xr.numerics.runtime.operators import Operator

_ADVICE = "Use NumPy's functions (np.exp, not math.exp), and np.where(condition, a, b) in place of if, min and max."
_ROUNDER = 1.5 * 2**52  # adding it leaves no fraction


def _is_whole(number: Node) -> Node:
    return operation("equal", (number + _ROUNDER) - _ROUNDER, number)


def _power(base: Node, exponent: Node) -> Node:
    """base ** exponent, as in NumPy. Kernels take the logarithm of the base, so its sign is dealt with here."""
    if exponent.op == "constant" and (exponent.detail % 1 or abs(exponent.detail) <= 8):
        return operation("power", base, exponent)
    is_negative = operation("less", base, 0)
    is_even = _is_whole(exponent * 0.5)
    sign = operation("where", is_even, 1, operation("where", _is_whole(exponent), -1, math.nan))
    size = operation("power", operation("where", is_negative, -base, base), exponent)
    return size * operation("where", is_negative, sign, 1)


# NumPy functions that are written in terms of the primitive operations.
_FUNCTIONS: dict[str, Callable[..., Node]] = {name: partial(operation, name) for name in POINTWISE} | {
    "power": _power,
    "positive": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "fabs": lambda a: operation("absolute", a),
    "cbrt": lambda a: _FUNCTIONS["sign"](a) * operation("power", operation("absolute", a), 1 / 3),
    "log10": lambda a: operation("log", a) / math.log(10),
    "log2": lambda a: operation("log", a) / math.log(2),
    "tanh": lambda a: 2 * operation("expit", 2 * a) - 1,
    "sinh": lambda a: (operation("expm1", a) - operation("expm1", -a)) / 2,
    "cosh": lambda a: (operation("exp", a) + operation("exp", -a)) / 2,
    "hypot": lambda a, b: operation("sqrt", a * a + b * b),
    "radians": lambda a: a * (math.pi / 180),
    "deg2rad": lambda a: a * (math.pi / 180),
    "sign": lambda a: operation("less", 0, a) - operation("less", a, 0),
    "clip": lambda a, low, high: operation("minimum", operation("maximum", a, low), high),
    "greater": lambda a, b: operation("less", b, a),
    "greater_equal": lambda a, b: operation("less_equal", b, a),
    "not_equal": lambda a, b: 1 - operation("equal", a, b),
    "bitwise_and": lambda a, b: a * b,
    "bitwise_or": lambda a, b: operation("maximum", a, b),
    "invert": lambda a: 1 - a,
}

# 1 in the lanes that hold a cohort and 0 in the padding.
REAL_COHORT = leaf(("real cohort", ()), Varies.COHORT)


class Symbolic(NDArrayOperatorsMixin):
    """Expression nodes, one for each index of the short axes ``dims``."""

    def __init__(self, nodes: Any, dims: Sequence[str] = ()) -> None:
        self.nodes = np.asarray(nodes, dtype=object)
        self.dims = tuple(dims)

    @classmethod
    def input(cls, name: str, varies: Varies, **sizes: int) -> Symbolic:
        """Run-time values. Each element's key is (name, index along the short axes)."""
        nodes = np.empty(tuple(sizes.values()), dtype=object)
        for index in np.ndindex(nodes.shape):
            nodes[index] = leaf((name, index), varies)
        return cls(nodes, tuple(sizes))

    @classmethod
    def fixed(cls, values: Any, *dims: str) -> Symbolic:
        """Numbers that are compiled in, so that zeros and ones cost nothing."""
        return cls(np.frompyfunc(constant, 1, 1)(np.asarray(values, dtype=float)), dims)

    @classmethod
    def of(cls, value: Any) -> Symbolic:
        """A traced value as it is, or a plain number as a constant."""
        if isinstance(value, Symbolic):
            return value
        if np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf":
            return cls.fixed(value)
        raise LawError(f"A law works with its arguments and plain numbers, not with a {type(value).__name__}.")

    @classmethod
    def stack(cls, parts: Sequence[Any], dim: str) -> Symbolic:
        """Join single values along a new short axis."""
        return cls([cls.of(part).node for part in parts], (dim,))

    @property
    def node(self) -> Node:
        """The one node of a value that has no short axes."""
        if self.dims:
            raise LawError(f"One value is needed here, but this has one per {self.dims[0]}. Use .sum or .isel.")
        found: Node = self.nodes.item()
        return found

    def _axis(self, dim: str) -> tuple[int, tuple[str, ...]]:
        """The position of a short axis, and the names of the others."""
        if dim not in self.dims:
            raise LawError(f"This quantity has no axis {dim!r}. Its short axes are: {', '.join(self.dims) or 'none'}.")
        return self.dims.index(dim), tuple(other for other in self.dims if other != dim)

    def sum(self, dim: str) -> Symbolic:
        """The sum along a short axis, or over the cohorts if ``dim`` is "cohort"."""
        if dim == "cohort":
            return _map(_cohort_sum, self)
        axis, rest = self._axis(dim)
        start = Symbolic.fixed(np.zeros(np.delete(self.nodes.shape, axis).astype(int)), *rest)
        return sum((self.isel(**{dim: i}) for i in range(self.nodes.shape[axis])), start)

    def isel(self, **indices: int) -> Symbolic:
        """Pick one index along each of the named short axes."""
        picked = self
        for dim, index in indices.items():
            axis, rest = picked._axis(dim)
            picked = Symbolic(np.take(picked.nodes, index, axis), rest)
        return picked

    # Nodes never change, so x += y rebinds x.
    __iadd__ = NDArrayOperatorsMixin.__add__
    __isub__ = NDArrayOperatorsMixin.__sub__
    __imul__ = NDArrayOperatorsMixin.__mul__
    __itruediv__ = NDArrayOperatorsMixin.__truediv__
    __iand__ = NDArrayOperatorsMixin.__and__
    __ior__ = NDArrayOperatorsMixin.__or__
    __ipow__ = NDArrayOperatorsMixin.__pow__

    def __array_ufunc__(self, function: Any, method: str, *args: Any, **options: Any) -> Symbolic:
        if "out" in options:
            raise LawError(f"{function.__name__} cannot write into `out` in a law. Assign its result to a name.")
        if method != "__call__" or options or function.__name__ not in _FUNCTIONS:
            known = ", ".join(sorted(_FUNCTIONS))
            raise LawError(f"{function.__name__} cannot be used like this in a law. These can: {known}.")
        return _map(_FUNCTIONS[function.__name__], *args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Symbolic:
        if function is np.clip and len(args) == 3:
            value, low, high = args
            args = (value, -math.inf if low is None else low, math.inf if high is None else high)
        return self.__array_ufunc__(function, "__call__", *args, **options)

    def __bool__(self) -> NoReturn:
        raise LawError(f"A law cannot branch on a value that is only known during the run. {_ADVICE}")

    def __float__(self) -> NoReturn:
        raise LawError(f"A law's arguments are not plain numbers. {_ADVICE}")


def _map(function: Callable[..., Node], *operands: Any) -> Symbolic:
    """Apply a function of nodes element by element, broadcasting by the names of the axes."""
    args = [Symbolic.of(operand) for operand in operands]
    dims = list(dict.fromkeys(dim for arg in args for dim in arg.dims))
    aligned = []
    for arg in args:
        missing = [dim for dim in dims if dim not in arg.dims]
        padded = arg.nodes.reshape(arg.nodes.shape + (1,) * len(missing))
        padded_dims = [*arg.dims, *missing]
        aligned.append(padded.transpose([padded_dims.index(dim) for dim in dims]))
    with np.errstate(all="ignore"):
        return Symbolic(np.frompyfunc(function, len(args), 1)(*aligned), dims)


def _cohort_sum(node: Node) -> Node:
    """The sum of a field over the cohorts, leaving out the spare lanes."""
    if node.is_constant(0):
        return node
    if node.varies != Varies.FIELD:
        raise LawError('.sum("cohort") needs a quantity that varies by both cell and cohort.')
    return make_node("cohort_sum", (operation("where", REAL_COHORT, node, 0),), None, Varies.CELL)


def call(operator: Operator, *args: Any) -> list[Symbolic]:
    """The results of a non-pointwise operator, which takes and gives one value per cell and cohort."""
    node = make_node("call", tuple(Symbolic.of(arg).node for arg in args), operator, Varies.FIELD)
    return [Symbolic(make_node("result", (node,), i, Varies.FIELD)) for i in range(operator.result_count)]
