"""How intervals and squares of data lie over the model's cells and cohorts."""

from typing import Any

import numpy as np
from scipy import sparse

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.tape import Array


def interval_overlap(low: Array, high: Array, edges: Array) -> Array:
    """(interval, bin): the length that each interval shares with each bin."""
    return np.clip(np.minimum(high[:, None], edges[1:]) - np.maximum(low[:, None], edges[:-1]), 0, None)


def over_sea(grid: Grid, by_row: Array, by_column: Array) -> Any:
    """The sparse (item, sea cell) matrix of products of (item, row) and (item, column) weights."""
    rows, columns = np.nonzero(grid.sea)
    return sparse.csr_array(by_row)[:, rows].multiply(sparse.csr_array(by_column)[:, columns]).tocsr()


def square_overlap(grid: Grid, lon: Array, lat: Array, side: Array) -> Any:
    """Sparse (square, sea cell): the area that they share, in square degrees. Positions are the squares' centres."""
    (lon, lat, side), repeats = np.unique([lon, lat, side], axis=1, return_inverse=True)
    by_row = interval_overlap(lat - side / 2, lat + side / 2, grid.south + grid.dy * np.arange(grid.shape[0] + 1))
    by_column = interval_overlap(lon - side / 2, lon + side / 2, grid.west + grid.dx * np.arange(grid.shape[1] + 1))
    slivers = 1e-9  # rounding where a square's edge is a cell's edge
    return over_sea(grid, by_row * (by_row > slivers), by_column * (by_column > slivers))[repeats.ravel()]
