"""Copy, add up and clear the contiguous tables that a step works in."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import clear, load, store
from seapodym_xr.numerics.runtime.vector_math import LANES


@kernel
def copy_field(source: Array, target: Array) -> None:
    """Overwrite one (cell, lane) array with another."""
    for cell in range(len(source)):
        store(target, cell, load(source, cell))


@kernel
def add_field(source: Array, target: Array) -> None:
    """Add one (cell, lane) array to another."""
    for cell in range(len(source)):
        store(target, cell, load(target, cell) + load(source, cell))


@kernel
def clear_table(table: Array) -> None:
    clear(table)


@kernel
def _sum_into(shares: Array, totals: Array) -> None:
    for row in range(totals.size // LANES):
        total = load(shares[0], row)
        for block in range(1, len(shares)):
            total = total + load(shares[block], row)
        store(totals, row, total)


def sum_over_blocks(shares: Array) -> Array:
    """Sum (block, slot, cell) over the blocks: in order, and in one pass, where NumPy would make one for each."""
    totals = np.empty(shares.shape[1:])
    _sum_into(shares, totals)
    return totals
