"""Small functions for use in laws. Each works on numbers, arrays, lazy DataArrays and traced values."""

from typing import Any, TypeAlias

import numpy as np

Quantity: TypeAlias = Any


class _Where:
    """np.where, dispatched like a ufunc so that labelled arrays broadcast by name and stay lazy."""

    __name__ = "where"
    signature = None
    nin = 3
    nout = 1

    def __call__(self, condition: Quantity, if_true: Quantity, if_false: Quantity) -> Quantity:
        for arg in (condition, if_true, if_false):
            if hasattr(arg, "dims"):
                return arg.__array_ufunc__(self, "__call__", condition, if_true, if_false)
        return np.where(condition, if_true, if_false)


where = _Where()


def gaussian(x: Quantity, centre: Quantity, width: Quantity) -> Quantity:
    """exp(-(x - centre)^2 / (2 width^2)), which peaks at 1."""
    return np.exp((x - centre) ** 2 * (-0.5 / width**2))


def cap(x: Quantity) -> Quantity:
    """A smooth min(x, 1): the hyperbola through the origin whose asymptotes have slopes 1 and 0."""
    z = x - 0.99898517677212
    return 1 + (z - np.sqrt(z**2 + 0.004059292911256322)) / 2


def mean_survival(deaths: Quantity) -> Quantity:
    """(1 - exp(-x))/x: the mean share alive during a time in which mortality adds up to x."""
    return where(deaths < 1e-3, survival_series(deaths), (1 - np.exp(-deaths)) / deaths)


def survival_series(deaths: Quantity) -> Quantity:
    """(1 - exp(-x))/x, to 1e-14 for x below 1e-3."""
    return 1 - deaths * (1 / 2 - deaths * (1 / 6 - deaths * (1 / 24)))
