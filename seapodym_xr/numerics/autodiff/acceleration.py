"""Anderson's acceleration of the iteration x = f(x), as Walker and Ni (2011) set it out."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array

MEMORY = 20


class Accelerator:
    """It mixes the last few values of f so that their residuals cancel. ``scale`` makes elements comparable.

    Its sums avoid BLAS, whose rounding depends on the number of threads.
    """

    def __init__(self, scale: Array, shape: tuple[int, ...]) -> None:
        self._scale = scale
        size = int(np.prod(shape))
        self._residual_changes = np.empty((MEMORY, size))  # each of length 1
        self._value_changes = np.empty((MEMORY, size))
        self._products = np.zeros((MEMORY, MEMORY))
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def next(self, x: Array, value: Array) -> Array:
        """A better x to try, given that f(x) is this value."""
        residual = ((value - x) / self._scale).ravel()
        if self._last is not None:
            self._remember(residual - self._last[0], value.ravel() - self._last[1])
        self._last = residual, value.ravel()
        known = min(self._count, MEMORY)
        if not known:
            return value
        overlaps = np.einsum("ij,j->i", self._residual_changes[:known], residual)
        weights = np.linalg.lstsq(self._products[:known, :known], overlaps, rcond=1e-13)[0]
        correction: Array = np.einsum("i,ij->j", weights, self._value_changes[:known])
        return value - correction.reshape(value.shape)

    def _remember(self, residual_change: Array, value_change: Array) -> None:
        length = np.sqrt(np.einsum("j,j->", residual_change, residual_change))
        if length == 0:
            return
        slot = self._count % MEMORY
        self._count += 1
        known = min(self._count, MEMORY)
        self._residual_changes[slot] = residual_change / length
        self._value_changes[slot] = value_change / length
        products = np.einsum("ij,j->i", self._residual_changes[:known], self._residual_changes[slot])
        self._products[slot, :known] = products
        self._products[:known, slot] = products
