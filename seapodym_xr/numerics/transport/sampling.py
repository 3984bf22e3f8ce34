"""Weighted sums of a field over sets of cells, such as the squares of catch records, and their adjoint."""

from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import fill, load, store
from seapodym_xr.numerics.runtime.vector_math import LANES


def sample(tape: Tape, weights: Any, field: Value, cohorts: int) -> Value:
    """A sparse CSR (row, cell) matrix times a (block, cell, lane) field, as (row, cohort)."""
    blocks = len(field.data)
    rows = weights.shape[0]
    sums = np.empty((rows, blocks * LANES))
    _gather(weights.indptr, weights.indices, weights.data, field.data, sums)

    def transpose(seed: Array, adjoint: Adjoint) -> None:
        padded = np.zeros((rows, blocks * LANES))
        padded[:, :cohorts] = seed
        _scatter(weights.indptr, weights.indices, weights.data, padded, adjoint.array)

    return tape.linear(sums[:, :cohorts], field, transpose)


@kernel
def _gather(starts: Array, cells: Array, weights: Array, field: Array, sums: Array) -> None:
    """Overwrite ``sums``, (row, padded cohort). The first three arguments are the parts of the CSR matrix."""
    for block in range(len(field)):
        for row in range(len(sums)):
            total = fill(0.0)
            for k in range(starts[row], starts[row + 1]):
                total = total + weights[k] * load(field[block], cells[k])
            store(sums[row], block, total)


@kernel
def _scatter(starts: Array, cells: Array, weights: Array, seed: Array, adjoint: Array) -> None:
    """The transpose of `_gather`. It adds to ``adjoint``, which is (block, cell, lane)."""
    for block in range(len(adjoint)):
        for row in range(len(seed)):
            for k in range(starts[row], starts[row + 1]):
                store(adjoint[block], cells[k], load(adjoint[block], cells[k]) + weights[k] * load(seed[row], block))
