"""The squares of catch records on the grid, as the C++ program rounds, merges and coarsens them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.overlap import indicator, square_overlap
from seapodym_xr.observations.site import Site

_ADDED_UP = "effort", "catch", "merged", "before_closure"


def single(values: pd.Series) -> Array:
    """Rounded as the C++ program stores them."""
    return np.asarray(values, dtype=np.float32).astype(float)


def located(site: Site, table: pd.DataFrame, what: str) -> pd.DataFrame:
    """With each centre's row from the north, column and sea cell, and without the records that have none."""
    grid = site.grid
    inside = table["lon"].between(grid.west, grid.east, "left") & table["lat"].between(grid.south, grid.north, "right")
    table = site.ledger.drop(table, ~inside, f"{what} outside the grid")
    row = grid.row_from_north(table["lat"].to_numpy())
    column = grid.column(table["lon"].to_numpy())
    cell = site.mesh.number[::-1][row, column]
    return site.ledger.drop(table.assign(row=row, column=column, cell=cell), cell < 0, f"{what} on land")


def merged(table: pd.DataFrame) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """One record for each step and centre cell, at the position of the last; and which of those each old one joins."""
    keys = table[["step", "column", "row"]].to_numpy(int).T
    key = np.ravel_multi_index(keys, keys.max(axis=1, initial=0) + 1)
    _, from_end, group = np.unique(key[::-1], return_index=True, return_inverse=True)
    sums = {name: np.bincount(group[::-1], table[name].to_numpy()) for name in _ADDED_UP if name in table}
    return table.iloc[-1 - from_end].reset_index(drop=True).assign(**sums), group[::-1]


def coarsened(site: Site, table: pd.DataFrame, side: float, shifted: bool) -> pd.DataFrame:
    """With the records that are finer than ``side`` moved to the squares on which they are compared."""
    grid = site.grid
    is_fine = table["resolution"] < side
    if not is_fine.any():
        return table
    if shifted:
        west = grid.west + grid.dx / 2 + 0.5
        north = grid.north - grid.dy / 2 + 0.5
        lon = west + side * (np.trunc((table["lon"] - west - side / 2) / side) + 0.5)
        lat = north - side * (np.trunc((north - side / 2 - table["lat"]) / side) + 0.5)
    else:
        lon = side * (np.floor(table["lon"] / side) + 0.5)
        lat = side * (np.floor(table["lat"] / side) + 0.5)
    coarse = {"lon": lon, "lat": lat, "resolution": side, "width": side}
    table = table.assign(**{name: table[name].mask(is_fine, value) for name, value in coarse.items()})
    return located(site, table, f"fished but not compared: the centre of its {side:g}-degree square is")


def is_large(grid: Grid, table: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each square is spread over cells. A smaller one lies wholly in the cell of its centre."""
    large: NDArray[np.bool_] = (table["width"].to_numpy() > grid.dx) | (table["resolution"].to_numpy() > grid.dy)
    return large


def overlaps(grid: Grid, table: pd.DataFrame) -> Any:
    """Sparse (square, sea cell), in square degrees."""
    return square_overlap(grid, *table[["lon", "lat", "resolution", "width"]].to_numpy(float).T)


def footprints(grid: Grid, table: pd.DataFrame) -> tuple[Any, Any]:
    """Each square's overlap with the sea cells, and the shares in which it is spread over them."""
    overlap = overlaps(grid, table)
    large = is_large(grid, table)
    by_overlap = sparse.diags_array(large / overlap.sum(axis=1)) @ overlap
    return overlap, (by_overlap + sparse.diags_array(1.0 - large) @ indicator(table["cell"], overlap.shape[1])).tocsr()
