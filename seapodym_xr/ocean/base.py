"""What a run needs from its forcing, wherever that is kept."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.ocean.packed import PackedForcing, Series
from seapodym_xr.time import Timeline

# The variables whose meaning is known, each with its axis besides time, lat and lon.
AXES = {
    "temperature": "layer",
    "eastward_current": "layer",
    "northward_current": "layer",
    "oxygen": "layer",
    "primary_production": None,
    "forage_biomass": "forage",
    "zooplankton": "layer",
    "sst": None,
    "euphotic_depth": None,
}
PHYSICS = "temperature", "eastward_current", "northward_current", "oxygen"
SEAPODYM_FORCING = *PHYSICS, "primary_production", "forage_biomass"
APECOSM_FORCING = *PHYSICS, "zooplankton"
SURFACE_FORCING = "sst", "euphotic_depth"


class Domain(NamedTuple):
    """Where and when a run takes place. ``variables`` gives the further axis, if any, of each field of the ocean."""

    grid: Grid
    topography: NDArray[np.float64]  # (lat, lon)
    wrap: bool
    layers: int
    forage: tuple[ForageGroup, ...]
    timeline: Timeline
    variables: Mapping[str, str | None]


class Ocean(ABC):
    """Fields on a regular grid, in equal steps. Opening one reads none of them."""

    source: str  # its name in messages
    blank_grid: Grid  # with sea everywhere
    timeline: Timeline
    wrap: bool  # whether its eastern and western edges are joined
    layers: int
    forage: tuple[ForageGroup, ...]
    variables: Mapping[str, str | None]
    bytes_per_value: int

    @abstractmethod
    def __getitem__(self, steps: range) -> Self:
        """Some of its steps."""

    @abstractmethod
    def select(self, names: Iterable[str]) -> Self:
        """With only these variables. One that cannot be used is an error."""

    @abstractmethod
    def domain(self) -> Domain:
        """This reads the mask."""

    @abstractmethod
    def dataset(self) -> xr.Dataset:
        """In the standard form, as lazily as its source allows."""

    @abstractmethod
    def mask(self) -> xr.Variable:
        """Each cell's number of layers, in the order of the grid, as lazily as its source allows."""

    @abstractmethod
    def series(self, name: str) -> list[Series]:
        """One for each layer or forage group of a variable, or else just one."""

    def for_task(self) -> Any:
        """Itself as the argument of a Dask task."""
        return self

    def blank_domain(self) -> Domain:
        """The same axes with sea everywhere, which needs no data."""
        topography = np.ones(self.blank_grid.shape)
        return Domain(self.blank_grid, topography, self.wrap, self.layers, self.forage, self.timeline, self.variables)

    def packed(self, grid: Grid, cells: NDArray[np.int64], budget: int, least: float | None = None) -> PackedForcing:
        """All its variables on some cells. ``least``, if given, is the lowest value allowed in any known variable."""
        every: dict[str, Series | list[Series]] = {}
        for name, axis in self.variables.items():
            members = self.series(name)
            if least is not None and name in AXES:
                members = [one._replace(limits=(least, *one.limits[1:])) for one in members]
            every[name] = members if axis else members[0]
        return PackedForcing(every, grid, self.timeline, cells, budget, self.bytes_per_value)

    def validate(self) -> None:
        """Read all its variables, and check them."""
        grid = self.domain().grid
        self.packed(grid, np.flatnonzero(grid.sea), budget=0).validate()

    def needed_layers(self, axis: str | None) -> list[int]:
        """For each member along an axis, the deepest layer that a cell must have for it to need a value there."""
        if axis == "forage":
            return [max(group.day_layer, group.night_layer) for group in self.forage]
        return list(range(self.layers)) if axis else [0]
