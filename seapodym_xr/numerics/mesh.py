"""The sea cells of a grid, packed into one list, and the lines along which transport sweeps them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.cache import kernel
from seapodym_xr.numerics.tape import Array
from seapodym_xr.numerics.vector_math import LANES


class Lines(NamedTuple):
    """Runs of neighbouring sea cells along one axis. Line i is ``cells[starts[i]:starts[i + 1]]``."""

    cells: NDArray[np.uint32]
    starts: NDArray[np.int64]
    spacing: float


def _lines(number: NDArray[np.int64], size: int, spacing: float) -> Lines:
    """Lines along the last axis of an array that holds each cell's packed number, and -1 on land."""
    sea = number >= 0
    first = sea & ~np.pad(sea, ((0, 0), (1, 0)))[:, :-1]
    spare = np.arange(sea.sum(), size)
    starts = np.concatenate([np.flatnonzero(first[sea]), spare, [size]])
    return Lines(np.concatenate([number[sea], spare]).astype(np.uint32), starts.astype(np.int64), float(spacing))


class Mesh:
    """Sea cells, row by row. Faces to land and to the edge of the grid are closed.

    The list is padded with isolated copies of its last cell, to an odd number of whole vectors: whole so that laws can
    run eight cells at a time, and odd so that arrays do not share cache sets.
    """

    def __init__(self, sea: NDArray[np.bool_], dx: float, dy: float) -> None:
        self.shape = sea.shape
        self.count = int(sea.sum())
        self.size = (-(-self.count // LANES) | 1) * LANES
        self.flat_index = np.pad(np.flatnonzero(sea), (0, self.size - self.count), mode="edge")
        self.number = np.full(sea.shape, -1, dtype=np.int64)
        self.number[sea] = np.arange(self.count)
        self.x = _lines(self.number, self.size, dx)
        self.y = _lines(self.number.T, self.size, dy)

    def pack(self, maps: Any) -> Any:
        """(..., row, column) to (..., cell)."""
        maps = np.broadcast_to(maps, np.broadcast_shapes(np.shape(maps), self.shape))
        return maps.reshape(*maps.shape[:-2], -1).take(self.flat_index, axis=-1)

    def unpack(self, packed: Array) -> Array:
        """(..., cell) to (..., row, column), with NaN on land."""
        return np.where(self.number >= 0, packed.take(self.number, axis=-1), np.nan)

    def unpack_into(self, packed: Array, maps: Array) -> None:
        """Write (block, cell, lane) into contiguous (cohort, row, column), or (cell,) into (1, row, column)."""
        _unpack(packed if packed.ndim == 3 else packed.reshape(1, -1, 1), self.number, maps)


@kernel
def _unpack(blocks: Array, number: NDArray[np.int64], maps: Array) -> None:
    cohorts, rows, columns = maps.shape
    for block in range(len(blocks)):
        for row in range(rows):
            for lane in range(min(LANES, cohorts - block * LANES)):
                for column in range(columns):
                    cell = number[row, column]
                    maps[block * LANES + lane, row, column] = blocks[block, cell, lane] if cell >= 0 else np.nan
