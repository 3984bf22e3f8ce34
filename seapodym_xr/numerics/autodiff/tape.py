"""The record of a run that the reverse pass plays backwards, and the plain linear operations on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Adjoint:
    """The derivative of the cost with respect to one value. It takes no memory until something is added."""

    __slots__ = ("_array", "shape")

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._array: Array | None = None

    @property
    def array(self) -> Array:
        if self._array is None:
            self._array = np.zeros(self.shape)
        return self._array

    def adopt(self, term: Array) -> None:
        """Add a term of the full shape that nothing else will use. If it is the first, it is not copied."""
        if self._array is None:
            self._array = np.ascontiguousarray(term)
        else:
            self._array += term

    def add(self, term: Any) -> None:
        """Add a term, summing it over the axes along which the value was broadcast."""
        term = np.asarray(term)
        extra_axes = term.ndim - len(self.shape)
        if extra_axes > 0:
            term = term.sum(tuple(range(extra_axes)))
        broadcast_axes = tuple(axis for axis in range(-term.ndim, 0) if self.shape[axis] == 1 and term.shape[axis] != 1)
        if broadcast_axes:
            term = term.sum(broadcast_axes, keepdims=True)
        self.array[...] += term


class Value:
    """An array in a run. It has an adjoint if it depends on a free parameter and the run is being recorded."""

    __slots__ = ("adjoint", "data")

    def __init__(self, data: Any, tracked: bool = False) -> None:
        self.data: Array = np.asarray(data, dtype=float)
        self.adjoint = Adjoint(self.data.shape) if tracked else None


class Tape:
    """Reverse steps in the order recorded. They hold adjoints, and only the data that they need."""

    def __init__(self, recording: bool) -> None:
        self.recording = recording
        self._steps: list[Callable[[], None]] = []

    def tracks(self, *values: Value) -> bool:
        """Whether something computed from these values needs an adjoint."""
        return self.recording and any(value.adjoint is not None for value in values)

    def record(self, step: Callable[[], None]) -> None:
        self._steps.append(step)

    def reverse(self) -> None:
        """Run the recorded steps from last to first, letting go of each one's data."""
        while self._steps:
            self._steps.pop()()

    def linear(self, data: Any, source: Value, transpose: Callable[[Array, Adjoint], None]) -> Value:
        """Wrap the result of a linear map. ``transpose(seed, adjoint)`` adds to the adjoint of its source."""
        result = Value(data, self.tracks(source))
        seed = result.adjoint
        adjoint = source.adjoint
        if seed is not None and adjoint is not None:
            self.record(lambda: transpose(seed.array, adjoint))
        return result

    def multiply(self, matrix: Any, value: Value) -> Value:
        """A fixed dense or sparse matrix times the value."""
        return self.linear(matrix @ value.data, value, lambda seed, adjoint: adjoint.add(matrix.T @ seed))

    def take(self, value: Value, index: Any) -> Value:
        """``value[index]``, for an index that picks no element twice."""

        def scatter(seed: Array, adjoint: Adjoint) -> None:
            adjoint.array[index] += seed

        return self.linear(value.data[index], value, scatter)

    def sum(self, value: Value, axis: int | None = None) -> Value:
        """The sum of everything, or the sum along one axis, which is kept with length 1."""
        total = value.data.sum(axis, keepdims=axis is not None)
        return self.linear(total, value, lambda seed, adjoint: adjoint.add(seed))

    def concatenate(self, parts: Sequence[Value]) -> Value:
        """Join along the first axis. A scalar counts as one element."""
        pieces = [np.atleast_1d(part.data) for part in parts]
        result = Value(np.concatenate(pieces) if pieces else np.zeros(0), self.tracks(*parts))
        ends = np.cumsum([len(piece) for piece in pieces])
        seed = result.adjoint
        adjoints = [part.adjoint for part in parts]

        def split() -> None:
            assert seed is not None
            for adjoint, piece in zip(adjoints, np.split(seed.array, ends[:-1]), strict=True):
                if adjoint is not None:
                    adjoint.add(piece)

        if seed is not None:
            self.record(split)
        return result
