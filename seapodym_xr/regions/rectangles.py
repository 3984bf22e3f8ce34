"""Rectangles of longitude and latitude, and their areas. On the sphere, the unit is a square degree at the equator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

PIECES_AT_ONCE = 500_000


def height(south: Any, north: Any, on_sphere: bool) -> Any:
    """The area between two latitudes, for each degree of longitude."""
    if not on_sphere:
        return north - south
    # sin(north) - sin(south), in a form that keeps its digits when the two are close.
    return np.degrees(2 * np.cos(np.radians(north + south) / 2) * np.sin(np.radians(north - south) / 2))


class Rectangles(NamedTuple):
    """Sides in degrees, as 1-D arrays, with west below east and south below north."""

    west: Array
    east: Array
    south: Array
    north: Array

    def areas(self, on_sphere: bool) -> Array:
        return (self.east - self.west) * height(self.south, self.north, on_sphere)

    def take(self, which: Any) -> "Rectangles":
        return Rectangles(*(side[which] for side in self))

    def turns(self, origin: float) -> Iterator["Rectangles"]:
        """Copies, moved by whole turns, that between them bring every part within 360 degrees east of `origin`."""
        shift = 360 * np.floor((self.west - origin) / 360)
        while (self.east - shift > origin).any():
            yield self._replace(west=self.west - shift, east=self.east - shift)
            shift = shift + 360


class Pieces(NamedTuple):
    """Parts of rectangles. Each lies in one cell of a lattice."""

    rectangles: Rectangles
    parent: Indices  # the rectangle that each was cut from
    row: Indices
    column: Indices


def cut(rectangles: Rectangles, lon_edges: Array, lat_edges: Array) -> Iterator[Pieces]:
    """Cut rectangles along a lattice that spans the globe, in batches of bounded size."""
    for turned in rectangles.turns(lon_edges[0]):
        first_column, columns = _cells_spanned(turned.west, turned.east, lon_edges)
        first_row, rows = _cells_spanned(turned.south, turned.north, lat_edges)
        counts = rows * columns
        ends = np.cumsum(counts)
        for start in range(0, ends[-1], PIECES_AT_ONCE):
            number = np.arange(start, min(start + PIECES_AT_ONCE, ends[-1]))
            parent = np.searchsorted(ends, number, side="right")
            row, column = np.divmod(number - (ends - counts)[parent], columns[parent])
            row += first_row[parent]
            column += first_column[parent]
            parts = Rectangles(
                np.maximum(turned.west[parent], lon_edges[column]),
                np.minimum(turned.east[parent], lon_edges[column + 1]),
                np.maximum(turned.south[parent], lat_edges[row]),
                np.minimum(turned.north[parent], lat_edges[row + 1]),
            )
            yield Pieces(parts, parent, row, column)


def _cells_spanned(low: Array, high: Array, edges: Array) -> tuple[Indices, Indices]:
    """The first cell that each interval overlaps, and how many it overlaps."""
    first = np.maximum(np.searchsorted(edges, low, side="right") - 1, 0)
    stop = np.minimum(np.searchsorted(edges, high, side="left"), len(edges) - 1)
    return first, np.maximum(stop - first, 0)
