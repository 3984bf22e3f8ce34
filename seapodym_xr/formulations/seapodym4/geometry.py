"""Latitudes, areas and boxes, by SEAPODYM's conventions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.grid import KM_PER_NAUTICAL_MILE, Grid
from seapodym_xr.numerics.autodiff.tape import Array

LAYERS = 3


def latitude(grid: Grid, quirks: Quirks) -> Array:
    """(lat, 1), in degrees."""
    return grid.lat[:, None] + (grid.dy / 2 if quirks.latitude_at_northern_edge else 0)


def secant(grid: Grid, quirks: Quirks) -> Array:
    return 1 / np.cos(np.radians(latitude(grid, quirks)))


def cell_area(grid: Grid, quirks: Quirks) -> Array:
    """(lat, 1), in km2."""
    return (60 * KM_PER_NAUTICAL_MILE) ** 2 * grid.dx * grid.dy / secant(grid, quirks)


def crosses_seam(grid: Grid) -> NDArray[np.bool_]:
    """(lat, 1): the rows of a global domain whose first and last cells are both sea."""
    return grid.sea[:, :1] & grid.sea[:, -1:]


def temperature_ceilings(grid: Grid) -> Array:
    """(1 + layer, lat, lon): the skipjack limits on SST and on each layer, in the seas west of the Pacific."""
    ceilings = np.full((1 + LAYERS, *grid.shape), np.inf)
    if grid.west <= 80 or min(grid.dx, grid.dy) <= 1:
        return ceilings
    row, column = grid.indices_from_north()
    for inside, limits in [
        ((column < grid.column(118.0)) & (row <= grid.row_from_north(-3.0)), (22, 20, 15)),
        ((column < grid.column(130.0)) & (row > grid.row_from_north(3.0)), (24, np.inf, np.inf)),
        ((column < grid.column(140.0)) & (row >= grid.row_from_north(-3.0)), (24, 20, 15)),
        ((column < grid.column(146.0)) & (row >= grid.row_from_north(-8.0)), (22, 18, 15)),
    ]:
        ceilings[:3, inside] = np.minimum(ceilings[:3, inside], np.array(limits)[:, None])
    return ceilings


def stock_box(grid: Grid, quirks: Quirks, box: Sequence[float]) -> NDArray[np.bool_]:
    """(lat, lon): the cells that a stock estimate covers."""
    west, east, south, north = box
    if east < west:  # across the date line, with signed longitudes
        east += 360
    shift = grid.unwrap(np.array((west + east) / 2)) - (west + east) / 2
    trim = int(quirks.trim_stock_box)
    row, column = grid.indices_from_north()
    across = (column >= grid.column(west + shift)) & (column < grid.column(east + shift))
    return across & (row >= grid.row_from_north(north) + trim) & (row < grid.row_from_north(south) - trim)
