"""How intervals and squares of data lie over the model's cells and cohorts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array


def interval_overlap(low: Array, high: Array, edges: Array) -> Array:
    """(interval, bin): the length that each interval shares with each bin."""
    return np.clip(np.minimum(high[:, None], edges[1:]) - np.maximum(low[:, None], edges[:-1]), 0, None)


def bin_shares(bin_edges: Array, edges: Array) -> Array:
    """(bin, class): the share of each bin in each class. A bin across an outer edge goes whole to the end class."""
    low = bin_edges[:-1]
    high = bin_edges[1:]
    shares = interval_overlap(low, high, edges) / (high - low)[:, None]
    shares[low < edges[0]] = np.eye(len(edges) - 1)[0]
    shares[high > edges[-1]] = np.eye(len(edges) - 1)[-1]
    return shares


def indicator(index: Any, size: int) -> Any:
    """Sparse (item, size), with a 1 at each item's index."""
    return sparse.csr_array((np.ones(len(index)), np.asarray(index), np.arange(len(index) + 1)), (len(index), size))


def by_step(step: Any, amount: Any, spread: Any, steps: int) -> Any:
    """Sparse (step, cell): the amounts of some rows, each spread over its cells."""
    return (indicator(step, steps).T @ sparse.diags_array(np.asarray(amount, dtype=float)) @ spread).tocsr()


def dense_rows(matrices: Sequence[Any], row: int, size: int) -> Array:
    """The same row of each sparse CSR matrix, stacked and padded to ``size``."""
    dense = np.zeros((len(matrices), size))
    for target, matrix in zip(dense, matrices, strict=True):
        entries = slice(*matrix.indptr[row : row + 2])
        target[matrix.indices[entries]] = matrix.data[entries]
    return dense


def over_sea(grid: Grid, by_row: Array, by_column: Array) -> Any:
    """The sparse (item, sea cell) matrix of products of (item, row) and (item, column) weights."""
    rows, columns = np.nonzero(grid.sea)
    return sparse.csr_array(by_row)[:, rows].multiply(sparse.csr_array(by_column)[:, columns]).tocsr()


def square_overlap(grid: Grid, lon: Array, lat: Array, side: Array, width: Array) -> Any:
    """Sparse (square, sea cell): the square degrees that they share. Positions are centres, sizes in degrees."""
    places = np.unique(lon + 1j * lat, return_inverse=True)[1]  # most squares recur, so each is worked out once
    sizes = np.unique(side + 1j * width, return_inverse=True)[1]
    _, first, repeats = np.unique(places * len(sizes) + sizes, return_index=True, return_inverse=True)
    lon, lat, side, width = (values[first] for values in (lon, lat, side, width))
    by_row = interval_overlap(lat - side / 2, lat + side / 2, grid.south + grid.dy * np.arange(grid.shape[0] + 1))
    edges = grid.west + grid.dx * np.arange(grid.shape[1] + 1)
    by_column = np.sum([interval_overlap(lon - width / 2, lon + width / 2, edges + turn) for turn in (-360, 0, 360)], 0)
    slivers = 1e-9  # rounding where a square's edge is a cell's edge
    return over_sea(grid, by_row * (by_row > slivers), by_column * (by_column > slivers))[repeats]
