"""Write packed results into maps, with NaN on land, as calls that a worker thread can make."""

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
    """The calls that unpack the moving array number ``source`` into the maps of number ``target``.

    The source is (block, cell, lane), or (cell,) if ``cohorts`` is None. The target is (map, row, column), and is
    filled from ``first_map`` on, with one map for each cohort.
    """
    number = mesh.number.ravel()

    def call(function: object, first_cohort: int, lanes: int, count: int) -> Call:
        packed = Moving(source, first_cohort * mesh.size, (mesh.size, lanes))
        maps = Moving(target, (first_map + first_cohort) * len(number), (count, len(number)))
        return Call(function, (packed, number, maps))

    if cohorts is None:
        return [call(_unpack_one, 0, 1, 1)]
    return [call(_unpack_block, first, LANES, min(LANES, cohorts - first)) for first in range(0, cohorts, LANES)]


@helper
def _one_by_one(packed: Array, number: NDArray[np.int64], maps: Array, first: int) -> None:
    """Fill flattened (lane, place) maps from the place ``first`` on. ``number`` is each place's cell, or -1."""
    for lane in range(len(maps)):
        for place in range(uintp(first), uintp(len(number))):
            maps[lane, place] = packed[uintp(number[place]), lane] if number[place] >= 0 else np.nan


@kernel
def _unpack_one(packed: Array, number: NDArray[np.int64], maps: Array) -> None:
    _one_by_one(packed, number, maps, 0)


@helper
def _load_or_nan(block: Array, cell: int) -> object:
    return load(block, cell) if cell >= 0 else fill(np.nan)


@kernel
def _unpack_block(block: Array, number: NDArray[np.int64], maps: Array) -> None:
    """Unpack a (cell, lane) block, four places of four maps at a time."""
    groups = len(number) // LANES
    for group in range(groups):
        cells = number[group * LANES :]
        places = (
            _load_or_nan(block, cells[0]),
            _load_or_nan(block, cells[1]),
            _load_or_nan(block, cells[2]),
            _load_or_nan(block, cells[3]),
        )
        for lane, values in enumerate(transpose(places)):
            if lane < len(maps):
                store(maps[lane], group, values)
    _one_by_one(block, number, maps, groups * LANES)
