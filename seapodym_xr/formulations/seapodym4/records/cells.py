"""Cut records into the cells of the grid, and score the cells by how often they are fished."""

from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.records import squares
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.site import Site


def at_cells(grid: Grid, cell: Any) -> dict[str, Any]:
    """The columns that put records at the centres of some sea cells."""
    row, column = np.argwhere(grid.sea)[cell].T
    return {
        "cell": cell,
        "row": grid.shape[0] - 1 - row,
        "column": column,
        "lat": grid.lat[row],
        "lon": grid.lon[column],
    }


def regridded(site: Site, quirks: Quirks, table: pd.DataFrame, spread: Any) -> pd.DataFrame:
    """Each record that is larger than a cell becomes one for every cell over which it is ``spread``."""
    grid = site.grid
    is_large = squares.is_large(grid, table)
    shares = spread[is_large].tocoo()
    shares.eliminate_zeros()
    pieces = table[is_large].iloc[shares.row]
    pieces = pieces.assign(
        **at_cells(grid, shares.col),
        resolution=grid.dy,
        width=grid.dx,
        effort=pieces["effort"] * shares.data,
        catch=pieces["catch"] * shares.data,
    )
    if quirks.truncate_regridded_squares:
        centres = pieces[["lon", "lat"]]
        whole = np.trunc(centres.round(9))
        if not np.allclose(whole, centres):
            site.warnings.append(_TRUNCATED)
        is_at_sea = squares.overlaps(grid, pieces.assign(**whole)).sum(axis=1) > 0  # a small cell can be missed
        pieces = pieces.assign(**{axis: centres[axis].mask(is_at_sea, whole[axis]) for axis in whole})
    return pd.concat([table[~is_large], pieces], ignore_index=True)


def coverage(grid: Grid, table: pd.DataFrame, spread: Any) -> Array:
    """By sea cell: the records in it, each month counted once. A large square counts only if it has a catch."""
    counts = table["is_first"] & (~squares.is_large(grid, table) | (table["catch"] > 0))
    score: Array = spread.T @ counts.to_numpy(float)
    return score


_TRUNCATED = (
    "Catch records are cut into cells. As in the C++ program, each then sees the fish around the whole degrees next to "
    "its cell's centre, and not those of its cell. Turn off truncate_regridded_squares."
)
