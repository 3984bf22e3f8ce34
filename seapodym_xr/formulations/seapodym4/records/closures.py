"""Closed areas, for records that lie on the grid as the C++ program puts them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from seapodym_xr.formulations.seapodym4.records.squares import is_large
from seapodym_xr.grid import Grid
from seapodym_xr.observations.fisheries.closures import open_share_of, open_shares, outside_closure
from seapodym_xr.observations.fisheries.scenarios import Scenario


def close_small_squares(grid: Grid, scenario: Scenario, table: pd.DataFrame, amount: str) -> pd.DataFrame:
    """Those within one cell lose their closed share, before any merging moves them."""
    affected = table["is_scenario"].to_numpy(bool) & ~is_large(grid, table)
    shares = np.ones(len(table))
    if affected.any():
        lon, lat, side, width = table[["lon", "lat", "resolution", "width"]].to_numpy(float)[affected].T
        shares[affected] = open_share_of(scenario, lon - width / 2, lon + width / 2, lat - side / 2, lat + side / 2)
    return table.assign(before_closure=table[amount], **{amount: table[amount] * shares})


def close_cells(grid: Grid, scenario: Scenario, table: pd.DataFrame, amount: str, spread: Any) -> tuple[Any, Any]:
    """Then the larger ones lose their closed parts, cell by cell. Returns the table and its spread as they are left."""
    large = table.assign(is_scenario=table["is_scenario"] & is_large(grid, table))
    open_spread = spread.multiply(open_shares(grid, scenario, large, spread))
    whole = sparse.diags_array(table["before_closure"].to_numpy(float)) @ spread
    left = outside_closure(scenario, table, whole, sparse.diags_array(table[amount].to_numpy(float)) @ open_spread)
    is_cut = (table[amount] < table["before_closure"]) | (open_spread.sum(axis=1) < 1 - 1e-9)
    return table.assign(is_cut=is_cut, **{amount: left.sum(axis=1)}), normalised(open_spread)


def open_squares(
    grid: Grid, scenario: Scenario, table: pd.DataFrame, overlap: Any, spread: Any, effort: Any, is_cut: Any
) -> tuple[Any, Any]:
    """The overlap and the spread of the squares of comparison, once they are confined to open water.

    A record that has lost effort sees the fish of its open part. Squares that only gather finer records stay whole.
    Maps show the catch where the ``effort`` is left.
    """
    open_overlap = overlap.multiply(open_shares(grid, scenario, table, overlap))
    open_area = open_overlap.sum(axis=1)
    is_touched = is_cut | (open_area < (1 - 1e-9) * overlap.sum(axis=1))
    is_confined = is_cut & (open_area > 0) & ~table["is_fine"].to_numpy(bool)
    return _either(is_confined, open_overlap, overlap), _either(is_touched, normalised(effort), spread)


def normalised(weights: Any) -> Any:
    """Each row over its sum, if it has one."""
    sums = weights.sum(axis=1)
    return (sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ weights).tocsr()


def _either(is_first: Any, first: Any, second: Any) -> Any:
    return (sparse.diags_array(1.0 * is_first) @ first + sparse.diags_array(1.0 - is_first) @ second).tocsr()
