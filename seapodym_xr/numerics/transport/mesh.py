"""The sea cells of a grid, packed into one list, and the lines along which transport sweeps them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.vector_math import CACHE_LINE

EARTH_RADIUS = 6371.0  # km


class Lines(NamedTuple):
    """Runs of neighbouring sea cells along one axis. Line i is positions ``starts[i]`` to ``starts[i + 1] - 1``."""

    cells: NDArray[np.uint32]  # the cell at each position
    starts: NDArray[np.int64]
    after: NDArray[np.uint32]  # the position across the next face, or its own if that face is closed
    before: NDArray[np.uint32]
    faces: Array  # (position, 3), for the next face: length/area of this cell, length/area of the next, 1/distance
    rings: NDArray[np.int64]  # the lines that go right round, so that their last cell is next to their first


def _sweep(sea: NDArray[np.bool_], wrap: bool) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """Along the last axis: flat indices in order, where lines start, and which of them are rings."""
    rows, columns = sea.shape
    offset = np.argmin(sea, axis=1) if wrap else np.zeros(rows, int)  # start on land, so no line is cut at the seam
    index = columns * np.arange(rows)[:, None] + (np.arange(columns) + offset[:, None]) % columns
    wet = sea.ravel()[index]
    first = wet & ~np.pad(wet, ((0, 0), (1, 0)))[:, :-1]
    return index[wet], np.flatnonzero(first[wet]), np.logical_and(wrap, np.all(sea, axis=1))[np.nonzero(first)[0]]


def _lines(cells: Any, starts: Any, is_ring: Any, length: Array, distance: Array, area: Array) -> Lines:
    """``length``, ``distance`` and ``area`` are by cell. Cells that are not listed become lines of their own."""
    spare = np.arange(len(cells), len(area))
    cells, starts, rings = np.append(cells, spare), np.append(starts, [*spare, len(area)]), np.flatnonzero(is_ring)
    position, first, last = np.arange(len(area)), starts[:-1], starts[1:] - 1
    after, before = position + 1, position - 1
    after[last], before[first] = last, first
    after[last[rings]], before[first[rings]] = first[rings], last[rings]
    opening = length[cells] * (after != position)
    faces = np.stack([opening / area[cells], opening / area[cells[after]], 1 / distance[cells]], axis=1)
    return Lines(cells.astype(np.uint32), starts, after.astype(np.uint32), before.astype(np.uint32), faces, rings)


def band_area(latitude: Array, dx: float, dy: float) -> Array:
    """The area in km2 of cells of dx by dy degrees, centred on these latitudes."""
    return 2 * EARTH_RADIUS**2 * np.radians(dx) * np.cos(np.radians(latitude)) * np.sin(np.radians(dy / 2))


class Mesh:
    """Sea cells, in the order of the sweeps along x. Faces to land and to the edge of the grid are closed.

    Cells are dx by dy on a plane or, given the latitude of each row, dx by dy degrees on the sphere, with lengths
    in km. The list is padded with isolated copies of its last cell, to an odd number of cache lines: whole so that
    laws can run eight cells at a time, and odd so that arrays do not share cache sets.
    """

    def __init__(
        self, sea: NDArray[np.bool_], dx: float, dy: float, latitude: Array | None = None, wrap: bool = False
    ) -> None:
        self.shape = sea.shape
        self.count = int(sea.sum())
        self.size = (-(-self.count // CACHE_LINE) | 1) * CACHE_LINE
        order, starts, is_ring = _sweep(sea, wrap)
        self.flat_index = np.pad(order, (0, self.size - self.count), mode="edge")
        self.number = np.full(sea.shape, -1, dtype=np.int64)
        self.number.flat[order] = np.arange(self.count)
        sizes: tuple[Any, ...] = dx, dx, dy, dx * dy
        if latitude is not None:
            across, up = EARTH_RADIUS * np.radians([dx, dy])
            middle, top = np.cos(np.radians([latitude, latitude + dy / 2]))[:, :, None]
            sizes = across * middle, across * top, up, band_area(latitude, dx, dy)[:, None]
        width, top_width, height, self.area = (self.pack(np.asarray(size, float)) for size in sizes)
        self.x = _lines(np.arange(self.count), starts, is_ring, height, width, self.area)
        order, starts, is_ring = _sweep(sea.T, wrap=False)
        self.y = _lines(self.number.T.ravel()[order], starts, is_ring, top_width, height, self.area)

    def pack(self, maps: Any) -> Any:
        """(..., row, column) to (..., cell)."""
        maps = np.broadcast_to(maps, np.broadcast_shapes(np.shape(maps), self.shape))
        return maps.reshape(*maps.shape[:-2], -1).take(self.flat_index, axis=-1)

    def unpack(self, packed: Array) -> Array:
        """(..., cell) to (..., row, column), with NaN on land."""
        return np.where(self.number >= 0, packed.take(self.number, axis=-1), np.nan)
