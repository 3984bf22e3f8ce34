"""Variables without bounds, in which chains move, for parameters with two bounds, one or none."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from seapodym_xr.analysis.datasets import Array


class Mapped(NamedTuple):
    values: Array
    slopes: Array  # of each value by its variable
    log_jacobian: float
    log_jacobian_gradient: Array


class Bounds:
    """x is the logit of a value's place between two bounds, the log of its distance from one, or else the value."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower = lower
        self.upper = upper
        self.has_both = np.isfinite(lower) & np.isfinite(upper)
        self._has_one = np.isfinite(lower) ^ np.isfinite(upper)
        self._width = (upper - lower)[self.has_both]
        self._bound = np.where(np.isfinite(lower), lower, upper)[self._has_one]
        self._inward = np.where(np.isfinite(lower), 1.0, -1.0)[self._has_one]

    def variables(self, values: Array) -> Array:
        """For values strictly within the bounds."""
        both = self.has_both
        x = values.copy()
        x[both] = np.log((values - self.lower)[both] / (self.upper - values)[both])
        x[self._has_one] = np.log(self._inward * (values[self._has_one] - self._bound))
        return x

    def mapped(self, x: Array) -> Mapped:
        values = x.copy()
        slopes = np.ones_like(x)
        gradient = np.zeros_like(x)

        logit = x[self.has_both]
        values[self.has_both] = self.lower[self.has_both] + self._width * expit(logit)
        slopes[self.has_both] = self._width * expit(logit) * expit(-logit)
        gradient[self.has_both] = expit(-logit) - expit(logit)
        log_jacobian = np.sum(np.log(self._width) + log_expit(logit) + log_expit(-logit))

        logarithm = x[self._has_one]
        offset = self._inward * np.exp(logarithm)
        values[self._has_one] = self._bound + offset
        slopes[self._has_one] = offset
        gradient[self._has_one] = 1
        log_jacobian += np.sum(logarithm)
        return Mapped(np.clip(values, self.lower, self.upper), slopes, float(log_jacobian), gradient)
