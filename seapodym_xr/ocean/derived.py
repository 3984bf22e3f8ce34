"""What is shared by oceans that are worked out from another."""

import threading
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np
import xarray as xr

from seapodym_xr.ocean.base import Domain, Ocean

T = TypeVar("T")


def _same(value: T) -> T:
    return value


class Kept(Generic[T]):
    """A result that is worked out when it is first called for. If it ``travels``, a pickle holds it, not the work."""

    def __init__(self, work: Callable[[], T], travels: bool = True) -> None:
        self._work = work
        self._travels = travels
        self._lock = threading.Lock()
        self._results: list[T] = []

    def __call__(self) -> T:
        with self._lock:
            if not self._results:
                self._results.append(self._work())
            return self._results[0]

    def __reduce__(self) -> tuple[Any, ...]:
        if self._travels and self._results:
            return Kept, (partial(_same, self._results[0]),)
        return Kept, (self._work, self._travels)


class DerivedOcean(Ocean):
    """It has the cells of its ``inner`` ocean."""

    bytes_per_value = 8

    def __init__(self, inner: Ocean, source: str) -> None:
        self.inner = inner
        self.source = source
        self.blank_grid = inner.blank_grid
        self.timeline = inner.timeline
        self.wrap = inner.wrap
        self.layers = inner.layers
        self.forage = inner.forage
        self.variables = inner.variables

    def __copy__(self) -> Self:
        """What a copy reads does not stay with the original's inner ocean."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        if "inner" in vars(self):
            other.inner = copy(self.inner)
        return other

    def domain(self) -> Domain:
        inner = self.inner.domain()
        return self.blank_domain()._replace(grid=inner.grid, topography=inner.topography)

    def mask(self) -> xr.Variable:
        return self.inner.mask()

    def shell(self, *heavy: str) -> Self:
        """A copy without its inner ocean and these attributes, for a task that is given its own part of them."""
        other = copy(self)
        for name in ("inner", *heavy):
            delattr(other, name)
        return other

    def labelled(self, maps: Any, leading: tuple[str, ...], like: xr.Dataset) -> xr.Variable:
        """Maps in the grid's order, put in the order of a dataset's longitudes."""
        columns = np.argsort(np.argsort(self.blank_grid.unwrap(like["lon"].to_numpy())))
        if np.any(np.diff(columns) != 1):
            maps = maps[..., columns]
        return xr.Variable((*leading, "lat", "lon"), maps)
