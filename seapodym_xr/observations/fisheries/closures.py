"""What closed areas leave of a scenario's records."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.scenarios import Scenario
from seapodym_xr.regions import union

SLIVER = 1e-6  # an open share below this is rounding, which must not draw all the effort


def open_share_of(scenario: Scenario, west: Array, east: Array, south: Array, north: Array) -> Array:
    """Of each rectangle, in square degrees."""
    distinct, which = np.unique(np.stack([west, east, south, north], axis=1), axis=0, return_inverse=True)
    shares = 1 - union(scenario.closed).shares(*distinct.T, on_sphere=False)[which.ravel()]
    return np.where(shares > SLIVER, shares, 0)


def open_shares(grid: Grid, scenario: Scenario, table: pd.DataFrame, overlap: Any) -> Any:
    """Sparse (record, sea cell): the open share of the part of each square that lies in each cell of ``overlap``.

    It is 1 for records that are not the scenario's.
    """
    entries = overlap.tocoo()
    shares = np.ones(entries.nnz)
    affected = table["is_scenario"].to_numpy(bool)[entries.row]
    if affected.any():
        lon, lat, side, width = table[["lon", "lat", "resolution", "width"]].to_numpy(float)[entries.row[affected]].T
        row, column = np.argwhere(grid.sea)[entries.col[affected]].T
        cell_lon = grid.lon[column]
        cell_lat = grid.lat[row]
        lon = cell_lon + (lon - cell_lon + 180) % 360 - 180
        shares[affected] = open_share_of(
            scenario,
            np.maximum(lon - width / 2, cell_lon - grid.dx / 2),
            np.minimum(lon + width / 2, cell_lon + grid.dx / 2),
            np.maximum(lat - side / 2, cell_lat - grid.dy / 2),
            np.minimum(lat + side / 2, cell_lat + grid.dy / 2),
        )
    return sparse.csr_array((shares, (entries.row, entries.col)), overlap.shape)


def outside_closure(scenario: Scenario, table: pd.DataFrame, whole: Any, left: Any) -> Any:
    """Sparse (record, cell) effort or catch, given all of it and what is ``left`` outside the closed areas.

    The rest is lost, or goes to the fishery's other grounds in that month.
    """
    if not scenario.redistribute:
        return left
    month = np.unique(table["start"].to_numpy(float), return_inverse=True)[1]
    before = np.bincount(month, whole.sum(axis=1))[month]
    after = np.bincount(month, left.sum(axis=1))[month]
    gain = np.where(table["is_scenario"], before / np.where(after > 0, after, np.inf), 1)
    return sparse.diags_array(gain) @ left


def stranded_warnings(scenario: Scenario, table: pd.DataFrame, removing: Collection[str]) -> list[str]:
    """About effort that cannot be redistributed, given the scenario's records."""
    table = table[table["is_scenario"]]
    if not (scenario.closed and scenario.redistribute and len(table)):
        return []
    lon, lat, side, width = table[["lon", "lat", "resolution", "width"]].to_numpy(float).T
    amount = table["effort"].where(~table["fishery"].isin(removing), table["catch"])
    left = amount * open_share_of(scenario, lon - width / 2, lon + width / 2, lat - side / 2, lat + side / 2)
    is_stranded = left.groupby([table["fishery"], table["year"], table["month"]]).transform("sum") == 0
    shares = (amount * is_stranded).groupby(table["fishery"]).sum() / amount.groupby(table["fishery"]).sum()
    return [
        f"In some months all the grounds of {name} are closed, so {share:.0%} of its "
        f"{'catch' if name in removing else 'effort'} has nowhere to go, and is lost."
        for name, share in shares[shares > 0].items()
    ]
