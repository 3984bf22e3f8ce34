"""Foresee and notice when transport goes negative."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import fill, lane_sum, load, store
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.adi import leaving_rates
from seapodym_xr.numerics.transport.mesh import Lines


@kernel
def largest_rates(x: Lines, y: Lines, diffusion: Array, east: Array, north: Array, loss: Array, rates: Array) -> None:
    """For each lane of the blocks, the largest rate out of a cell along either axis. Half as many rounds are safe.

    The fields are (block, cell, lane). It overwrites ``rates``, which is (block, lane).
    """
    for block in range(len(loss)):
        largest = fill(0.0)
        for p in range(len(x.cells)):
            ahead, back = leaving_rates(x, diffusion[block], east[block], p)
            up, down = leaving_rates(y, diffusion[block], north[block], p)
            largest = max(largest, max(ahead + back + load(loss[block], p), up + down))
        store(rates, block, largest)


def negative_share(blocks: Array, cells: int) -> Array:
    """For each lane, the part of the sum of |density| that is negative: 0 when healthy, NaN if not finite.

    ``blocks`` is (block, cell, lane), of which only the first ``cells`` cells count.
    """
    shares = np.empty(len(blocks) * LANES)
    _negative_shares(blocks, cells, shares)
    return shares


@kernel
def _negative_shares(blocks: Array, cells: int, shares: Array) -> None:
    for block in range(len(blocks)):
        negative_sum = positive_sum = fill(0.0)
        for cell in range(cells):
            density = load(blocks[block], cell)
            negative_sum = negative_sum + max(0.0 - density, 0.0)
            positive_sum = positive_sum + max(density, 0.0)
        total = negative_sum + positive_sum
        store(shares, block, negative_sum / (total + 1e-300) + 0.0 * total)  # infinity times 0 is NaN


@kernel
def went_negative(before: Array, after: Array, cells: int) -> int:
    """1 if a step made the negative part of any lane of a (cell, lane) block larger, and otherwise 0.

    A start state may be slightly negative already, and a sound step does not add to that.
    """
    old = new = fill(0.0)
    for cell in range(cells):
        old = old + max(0.0 - load(before, cell), 0.0)
        new = new + max(0.0 - load(after, cell), 0.0)
    return 1 if lane_sum(max(new - old * (1 + 1e-9), 0.0)) > 0 else 0
