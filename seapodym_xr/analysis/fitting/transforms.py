"""The variables in which a search moves. Each class maps them to the parameters' values."""

import numpy as np

from seapodym_xr.analysis.fitting.search import Vector

OFFSET = 0.03  # of the range, added before a logarithm so that a bound of 0 can be reached


class Logarithm:
    """Logarithms of the parameters that are bounded and cannot be negative, and the others as they are.

    Catch is a product of catchability and stock, so the cost has curved valleys, which this makes nearly straight.
    """

    def __init__(self, values: Vector, lower: Vector, upper: Vector) -> None:
        self._values = values
        self._lower = lower
        self._upper = upper
        width = upper - lower
        self._is_log = (lower >= 0) & np.isfinite(upper)
        self._unit = np.where(self._is_log, values + OFFSET * width, 1)
        self._width = np.where(np.isfinite(width), width, np.where(values == 0, 1, abs(values)))
        self.start = self._inverse(values)
        self.bounds = (self._inverse(lower), self._inverse(upper))

    def _inverse(self, values: Vector) -> Vector:
        return np.where(self._is_log, np.log1p(np.where(self._is_log, values - self._values, 0) / self._unit), values)

    def __call__(self, x: Vector) -> Vector:
        values = np.where(self._is_log, self._values + self._unit * np.expm1(x * self._is_log), x)
        values = np.clip(values, self._lower, self._upper)
        return np.where(x <= self.bounds[0], self._lower, np.where(x >= self.bounds[1], self._upper, values))

    def slope(self, x: Vector) -> Vector:
        return self._unit * np.exp(x * self._is_log)

    def size(self, x: Vector) -> Vector:
        """The change of x that counts as a relative change of 1."""
        return np.clip(abs(self(x)), 1e-3 * self._width, self._width) / self.slope(x)


class Sine:
    """value = min + (max - min) (1 + sin(pi x/2))/2, so that x needs no bounds (Senina et al. 2008, section 4.3)."""

    def __init__(self, values: Vector, lower: Vector, upper: Vector) -> None:
        self._lower = lower
        self._upper = upper
        height = np.clip(2 * (values - lower) / (upper - lower) - 1, -0.999, 0.999)  # on a bound it would have no slope
        self.start = 4 + 2 / np.pi * np.arcsin(height)  # one period along, since a search takes |x| as its range
        self.bounds = np.full(len(values), -np.inf), np.full(len(values), np.inf)

    def __call__(self, x: Vector) -> Vector:
        values = self._lower + (self._upper - self._lower) * (1 + np.sin(np.pi * x / 2)) / 2
        return np.clip(values, self._lower, self._upper)

    def slope(self, x: Vector) -> Vector:
        return (self._upper - self._lower) * np.pi / 4 * np.cos(np.pi * x / 2)

    def size(self, x: Vector) -> Vector:
        return np.ones_like(x)
