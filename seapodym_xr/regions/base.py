"""What every kind of region can do."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.regions.rectangles import Array, Rectangles, height

SLIVER = 1e-12  # degrees: a strip this thin comes from rounding


class Cells(NamedTuple):
    """The centres of a map's rows and columns, in any order, and the size of its cells, in degrees."""

    lat: Array
    lon: Array
    dy: float
    dx: float


class Region(ABC):
    """A part of the globe. Make one with `as_region`."""

    @abstractmethod
    def plain(self) -> Any:
        """Lists, mappings and numbers that suit JSON and TOML, and that `as_region` takes back without loss."""

    @abstractmethod
    def __str__(self) -> str:
        """A short description, which is the same in every process."""

    @abstractmethod
    def areas_in(self, rectangles: Rectangles, on_sphere: bool) -> Array:
        """The region's area within each rectangle."""

    def shares(
        self, west: ArrayLike, east: ArrayLike, south: ArrayLike, north: ArrayLike, *, on_sphere: bool = True
    ) -> Array:
        """The share of each rectangle's area that lies in the region: exactly 0 outside, and exactly 1 inside.

        The sides are 1-D arrays in degrees, in any convention of longitude, with west below east. Areas are on the
        sphere, where a rectangle ends at the pole, or else in plain square degrees.
        """
        sides = np.column_stack(np.broadcast_arrays(west, east, south, north)).astype(float)
        if not len(sides):
            return np.zeros(0)
        if on_sphere:
            sides[:, 2:] = sides[:, 2:].clip(-90, 90)
        proper = np.isfinite(sides).all(axis=1) & (sides[:, 0] < sides[:, 1]) & (sides[:, 2] < sides[:, 3])
        if not proper.all():
            raise InputError(
                f"The rectangle {tuple(sides[proper.argmin()].tolist())} has no area. "
                "Give (west, east, south, north) in degrees, with west below east and south below north."
            )

        distinct, position = np.unique(sides, axis=0, return_inverse=True)
        rectangles = Rectangles(*np.ascontiguousarray(distinct.T))
        widths = rectangles.east - rectangles.west
        heights = height(rectangles.south, rectangles.north, on_sphere)
        shares = self.areas_in(rectangles, on_sphere) / (widths * heights)
        rounding = np.minimum(SLIVER / widths + SLIVER / heights, 1e-6)
        shares[shares < rounding] = 0
        shares[shares > 1 - rounding] = 1
        return shares[position.ravel()]

    def cell_shares(self, grid: Grid, name: str) -> Array:
        """The share of each (lat, lon) cell, land or sea, that lies in the region. It must cover some sea."""
        shares = self.on_cells(Cells(grid.lat, grid.lon, grid.dy, grid.dx), name)
        require_overlap(self, name, shares, grid.sea)
        return shares

    def on_cells(self, cells: Cells, name: str) -> Array:
        """The share of each (lat, lon) cell that lies in the region, which may be none."""
        lon, lat = (axis.ravel() for axis in np.meshgrid(cells.lon, cells.lat))
        shares = self.shares(lon - cells.dx / 2, lon + cells.dx / 2, lat - cells.dy / 2, lat + cells.dy / 2)
        return shares.reshape(len(cells.lat), len(cells.lon))


def require_overlap(region: Region, name: str, shares: Array, sea: NDArray[np.bool_] | None) -> None:
    """Refuse a region that has no share of any cell or, where the sea is known, of any sea cell."""
    advice = "Check its coordinates, or leave it out. A box is (west, east, south, north) in degrees."
    if not shares.any():
        raise InputError(f"Region {name}, {region}, lies outside the grid. {advice}")
    if sea is not None and not shares[sea].any():
        raise InputError(f"Region {name}, {region}, covers only land, and no sea cell of the grid. {advice}")
