"""Where things are on the grid, by SEAPODYM's conventions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.formulations.seapodym4.setup import LAYERS, Setup, StockEstimate
from seapodym_xr.grid import KM_PER_NAUTICAL_MILE, Grid
from seapodym_xr.numerics.autodiff.tape import Array


def column(grid: Grid, lon: Any) -> Any:
    return np.trunc((lon - grid.west) / grid.dx).astype(int)


def row(grid: Grid, lat: Any) -> Any:
    """Counted from the north, so a point on a cell's edge belongs to the cell to its south."""
    return np.trunc((grid.north - lat) / grid.dy).astype(int)


def indices(grid: Grid) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The row from the north and the column of every cell, ready to broadcast over (lat, lon)."""
    return np.arange(grid.shape[0])[::-1, None], np.arange(grid.shape[1])[None, :]


def latitude(setup: Setup) -> Array:
    """(lat, 1), in degrees."""
    return setup.grid.lat[:, None] + (setup.grid.dy / 2 if setup.quirks.latitude_at_northern_edge else 0)


def secant(setup: Setup) -> Array:
    return 1 / np.cos(np.radians(latitude(setup)))


def equatorial_area(grid: Grid) -> float:
    """Of a cell, in km2."""
    return (60 * KM_PER_NAUTICAL_MILE) ** 2 * grid.dx * grid.dy


def cell_area(setup: Setup) -> Array:
    """(lat, 1), in km2."""
    return equatorial_area(setup.grid) / secant(setup)


def temperature_ceilings(setup: Setup) -> Array:
    """(1 + layer, lat, lon): the skipjack limits on SST and on each layer, in the seas west of the Pacific."""
    grid = setup.grid
    ceilings = np.full((1 + LAYERS, *grid.shape), np.inf)
    if grid.west > 80 and min(grid.dx, grid.dy) > 1:
        j, i = indices(grid)
        east = [i < column(grid, lon) for lon in (118.0, 130.0, 140.0, 146.0)]
        for inside, limits in [
            (east[0] & (j <= row(grid, -3.0)), (22, 20, 15)),
            (east[1] & (j > row(grid, 3.0)), (24, np.inf, np.inf)),
            (east[2] & (j >= row(grid, -3.0)), (24, 20, 15)),
            (east[3] & (j >= row(grid, -8.0)), (22, 18, 15)),
        ]:
            ceilings[:3, inside] = np.minimum(ceilings[:3, inside], np.array(limits)[:, None])
    return ceilings


def stock_box(setup: Setup, stock: StockEstimate) -> NDArray[np.bool_]:
    """(lat, lon): the cells that a stock estimate covers."""
    grid, trim = setup.grid, int(setup.quirks.trim_stock_box)
    j, i = indices(grid)
    east = stock.east + 360 * (stock.east < stock.west)  # across the date line, with signed longitudes
    shift = grid.unwrap(np.array((stock.west + east) / 2)) - (stock.west + east) / 2
    across = (i >= column(grid, stock.west + shift)) & (i < column(grid, east + shift))
    return across & (j >= row(grid, stock.north) + trim) & (j < row(grid, stock.south) - trim)
