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
    after: NDArray[np.uint32]  # the position across the next face, or the same one if that face is closed
    before: NDArray[np.uint32]  # likewise, across the previous face
    faces: Array  # (position, 3), for the next face: length/area of this cell, length/area of the next, 1/distance
    rings: NDArray[np.int64]  # the lines that go right round, so that their last cell is next to their first


def _find_lines(sea: NDArray[np.bool_], wrap: bool) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """The lines along the last axis of a mask: their cells' flat indices, where each starts, and which are rings."""
    rows, columns = sea.shape
    offset = np.argmin(sea, axis=1) if wrap else np.zeros(rows, int)  # start on land, so no line is cut at the seam
    index = columns * np.arange(rows)[:, None] + (np.arange(columns) + offset[:, None]) % columns
    is_sea = sea.ravel()[index]
    follows_sea = np.pad(is_sea, ((0, 0), (1, 0)))[:, :-1]
    is_first = is_sea & ~follows_sea
    row_is_ring = np.logical_and(wrap, np.all(sea, axis=1))
    row_of_line = np.nonzero(is_first)[0]
    return index[is_sea], np.flatnonzero(is_first[is_sea]), row_is_ring[row_of_line]


def _lines(cells: Any, starts: Any, is_ring: Any, length: Array, distance: Array, area: Array) -> Lines:
    """Join the cells of each line to their neighbours. Each cell that is not listed becomes a line by itself.

    For each cell, ``length`` is that of its next face, and ``distance`` is to the centre of the next cell.
    """
    size = len(area)
    padding = np.arange(len(cells), size)
    cells = np.append(cells, padding)
    starts = np.append(starts, [*padding, size])
    rings = np.flatnonzero(is_ring)
    first = starts[:-1]
    last = starts[1:] - 1
    position = np.arange(size)

    after = position + 1
    after[last] = last
    after[last[rings]] = first[rings]
    before = position - 1
    before[first] = first
    before[first[rings]] = last[rings]

    open_length = length[cells] * (after != position)
    faces = np.stack([open_length / area[cells], open_length / area[cells[after]], 1 / distance[cells]], axis=1)
    return Lines(cells.astype(np.uint32), starts, after.astype(np.uint32), before.astype(np.uint32), faces, rings)


def band_area(latitude: Array, dx: float, dy: float) -> Array:
    """The area in km2 of cells of dx by dy degrees, centred on these latitudes."""
    return 2 * EARTH_RADIUS**2 * np.radians(dx) * np.cos(np.radians(latitude)) * np.sin(np.radians(dy / 2))


def _cell_sizes(dx: float, dy: float, latitude: Array | None) -> tuple[Any, Any, Any, Any]:
    """The cells' width, width at the top, height and area. Each is a number, or (row, 1)."""
    if latitude is None:
        return dx, dx, dy, dx * dy
    equator_width, height = EARTH_RADIUS * np.radians([dx, dy])
    cos_middle, cos_top = np.cos(np.radians([latitude, latitude + dy / 2]))[:, :, None]
    return equator_width * cos_middle, equator_width * cos_top, height, band_area(latitude, dx, dy)[:, None]


class Mesh:
    """Sea cells, in the order of the sweeps along x. Faces to land and to the edge of the grid are closed.

    Cells are dx by dy on a plane or, given the latitude of each row, dx by dy degrees on the sphere, with lengths
    in km. The list is padded with isolated copies of its last cell, to an odd number of cache lines: whole so that
    laws can run eight cells at a time, and odd so that arrays do not share cache sets.

    ``count`` is how many sea cells there are, and ``size`` includes the padding. ``number`` is a map of each cell's
    place in the list, with -1 on land, and ``flat_index`` leads back from the list to a flattened map.
    """

    def __init__(
        self, sea: NDArray[np.bool_], dx: float, dy: float, latitude: Array | None = None, wrap: bool = False
    ) -> None:
        self.shape = sea.shape
        self.count = int(sea.sum())
        cache_lines = -(-self.count // CACHE_LINE)
        self.size = (cache_lines | 1) * CACHE_LINE

        order, starts, is_ring = _find_lines(sea, wrap)
        self.flat_index = np.pad(order, (0, self.size - self.count), mode="edge")
        self.number = np.full(sea.shape, -1, dtype=np.int64)
        self.number.flat[order] = np.arange(self.count)
        width, top_width, height, area = (self.pack(np.asarray(size, float)) for size in _cell_sizes(dx, dy, latitude))
        self.area = area
        self.x = _lines(np.arange(self.count), starts, is_ring, height, width, area)

        order, starts, is_ring = _find_lines(sea.T, wrap=False)
        self.y = _lines(self.number.T.ravel()[order], starts, is_ring, top_width, height, area)

    def pack(self, maps: Any) -> Any:
        """(..., row, column) to (..., cell)."""
        maps = np.broadcast_to(maps, np.broadcast_shapes(np.shape(maps), self.shape))
        return maps.reshape(*maps.shape[:-2], -1).take(self.flat_index, axis=-1)

    def unpack(self, packed: Array) -> Array:
        """(..., cell) to (..., row, column), with NaN on land."""
        return np.where(self.number >= 0, packed.take(self.number, axis=-1), np.nan)
