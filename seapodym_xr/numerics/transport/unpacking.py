"""Write packed results into maps, with NaN on land, as calls that a helper thread can make."""

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper, kernel
from seapodym_xr.numerics.runtime.call_tables import Call, Moving
from seapodym_xr.numerics.runtime.lanes import fill, load, store, transpose
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.mesh import Mesh


def unpacking(mesh: Mesh, source: int, target: int, first_map: int, cohorts: int | None) -> list[Call]:
    """From a moving (block, cell, lane) array, or a (cell,) one, into moving maps, starting at the one given."""
    number = mesh.number.ravel()

    def call(kernel: object, first: int, lanes: int, count: int) -> Call:
        packed = Moving(source, first * mesh.size, (mesh.size, lanes))
        return Call(kernel, (packed, number, Moving(target, (first_map + first) * len(number), (count, len(number)))))

    if cohorts is None:
        return [call(_unpack_one, 0, 1, 1)]
    return [call(_unpack_block, first, LANES, min(LANES, cohorts - first)) for first in range(0, cohorts, LANES)]


@helper
def _one_by_one(packed: Array, number: NDArray[np.int64], maps: Array, first: int) -> None:
    for lane in range(len(maps)):
        for place in range(uintp(first), uintp(len(number))):
            maps[lane, place] = packed[uintp(number[place]), lane] if number[place] >= 0 else np.nan


@kernel
def _unpack_one(packed: Array, number: NDArray[np.int64], maps: Array) -> None:
    _one_by_one(packed, number, maps, 0)


@helper
def _lanes(block: Array, cell: int) -> object:
    return load(block, cell) if cell >= 0 else fill(np.nan)


@kernel
def _unpack_block(block: Array, number: NDArray[np.int64], maps: Array) -> None:
    """Four places of four maps at a time."""
    groups = len(number) // LANES
    for group in range(groups):
        n = number[group * LANES :]
        places = _lanes(block, n[0]), _lanes(block, n[1]), _lanes(block, n[2]), _lanes(block, n[3])
        for lane, values in enumerate(transpose(places)):
            if lane < len(maps):
                store(maps[lane], group, values)
    _one_by_one(block, number, maps, groups * LANES)
