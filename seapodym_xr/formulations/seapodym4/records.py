"""Put catch and effort records on the grid, and choose the squares on which they are compared with the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.fishing import KM2_PER_SQUARE_DEGREE
from seapodym_xr.formulations.seapodym4.setup import Fishery, Setup
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import by_step, indicator, square_overlap


@dataclass(frozen=True, eq=False)
class Records:
    """One fishery's data. Its *rows* are what is compared: squares, or single cells if it has no effort."""

    fishery: Fishery
    gridded: Any  # sparse (step, sea cell): effort, or catch if there is no effort
    step: NDArray[np.int64]
    centre: NDArray[np.int64]  # sea cell
    catch: Array
    effort: Array  # as recorded, also where the model does not use it
    places: Mapping[str, Array]  # lat, lon and the effort that the model uses
    merged: Array  # how many records each row stands for
    spread: Any  # sparse (row, sea cell), where maps show each row's catch
    effort_per_cell: Array | None = None
    area: Any = None  # sparse (row, sea cell), km2


def place_records(setup: Setup, ledger: Ledger) -> list[Records]:
    """The records of each fishery in the run. The ledger hears of all that are left out."""
    table, grid = setup.fishing.catch, setup.grid
    if table is None:
        return []
    factors = {fishery.name: fishery.effort_factor for fishery in setup.fishing.fisheries}
    table = ledger.drop(table, ~table["fishery"].isin(list(factors)), "the fishery is not in this run")
    last_resolution = table.groupby("fishery")["resolution"].last()
    table = table.assign(
        step=setup.months.step_of(table["year"], table["month"]),
        lon=grid.unwrap(_single(table["lon"])),
        lat=_single(table["lat"]),
        effort=_single(table["effort"]) * table["fishery"].map(factors).astype(float),
        merged=1,
    )
    table = ledger.drop(table, ~table["step"].between(0, setup.months.count - 1), "outside the period of the run")
    table = ledger.drop(table, table["effort"] == 0, "no effort")
    table = _locate(grid, table, ledger, "the centre is")
    margin = np.trunc(table["resolution"] / (2 * grid.dx))
    rows, columns = grid.shape
    room = np.min([table["row"], table["column"], rows - 1 - table["row"], columns - 1 - table["column"]], axis=0)
    table = ledger.drop(table, room < margin, "the square reaches over the edge of the grid")
    if setup.quirks.one_resolution_per_fishery:
        table = table.assign(resolution=table["fishery"].map(last_resolution).astype(float))
    placed = []
    for fishery in setup.fishing.fisheries:
        own = table[table["fishery"] == fishery.name]
        if setup.fishing.merge_records and setup.quirks.merge_records_by_cell:
            own = _merge(own).assign(merged=1)
        placed.append(
            _with_effort(setup, fishery, own, ledger) if fishery.has_effort else _removed(setup, fishery, own)
        )
    return placed


def _single(values: pd.Series) -> Array:
    """Rounded as the C++ program stores them."""
    return np.asarray(values, dtype=np.float32).astype(float)


def _locate(grid: Grid, table: pd.DataFrame, ledger: Ledger, what: str) -> pd.DataFrame:
    """Add each centre's row from the north, column and sea cell, and drop the records that have none."""
    inside = table["lon"].between(grid.west, grid.east, "left") & table["lat"].between(grid.south, grid.north, "right")
    table = ledger.drop(table, ~inside, f"{what} outside the grid")
    row, column = geometry.row(grid, table["lat"].to_numpy()), geometry.column(grid, table["lon"].to_numpy())
    cell = np.where(grid.sea, np.cumsum(grid.sea).reshape(grid.shape) - 1, -1)[::-1][row, column]
    return ledger.drop(table.assign(row=row, column=column, cell=cell), cell < 0, f"{what} on land")


def _merge(table: pd.DataFrame) -> pd.DataFrame:
    """One record for each month and centre cell, at the position of the last."""
    keys = table[["step", "column", "row"]].to_numpy(int).T
    key = np.ravel_multi_index(keys, keys.max(axis=1, initial=0) + 1)
    _, from_end, group = np.unique(key[::-1], return_index=True, return_inverse=True)
    sums = {name: np.bincount(group[::-1], table[name].to_numpy()) for name in ("effort", "catch", "merged")}
    return table.iloc[-1 - from_end].reset_index(drop=True).assign(**sums)


def _coarsen(setup: Setup, table: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Move fine records to the squares on which they are compared."""
    grid, side = setup.grid, setup.fishing.comparison_resolution
    fine = table["resolution"] < side
    if not fine.any():
        return table
    if setup.quirks.shift_coarse_squares:
        west, north = grid.west + grid.dx / 2 + 0.5, grid.north - grid.dy / 2 + 0.5
        lon = west + side * (np.trunc((table["lon"] - west - side / 2) / side) + 0.5)
        lat = north - side * (np.trunc((north - side / 2 - table["lat"]) / side) + 0.5)
    else:
        lon, lat = (side * (np.floor(table[axis] / side) + 0.5) for axis in ("lon", "lat"))
    table = table.assign(
        lon=table["lon"].mask(fine, lon),
        lat=table["lat"].mask(fine, lat),
        resolution=table["resolution"].mask(fine, side),
    )
    return _locate(grid, table, ledger, f"fished but not compared: the centre of its {side:g}-degree square is")


def _footprints(grid: Grid, table: pd.DataFrame) -> tuple[Any, Any]:
    """Each square's overlap with the sea cells, and the shares in which it is spread over them."""
    overlap = square_overlap(
        grid, *(table[name].to_numpy(float) for name in ("lon", "lat", "resolution", "resolution"))
    )
    large = table["resolution"].to_numpy() > grid.dx
    by_overlap = sparse.diags_array(large / overlap.sum(axis=1)) @ overlap
    return overlap, (by_overlap + sparse.diags_array(1.0 - large) @ indicator(table["cell"], overlap.shape[1])).tocsr()


def _with_effort(setup: Setup, fishery: Fishery, table: pd.DataFrame, ledger: Ledger) -> Records:
    grid = setup.grid
    gridded = by_step(table["step"], table["effort"], _footprints(grid, table)[1], setup.months.count)
    table = _merge(_coarsen(setup, table, ledger))
    overlap, spread = _footprints(grid, table)
    if setup.quirks.catch_maps_at_centres:
        spread = indicator(table["cell"], overlap.shape[1])
    secant = np.broadcast_to(geometry.secant(setup), grid.shape)[grid.sea]
    return Records(
        fishery,
        gridded,
        step=table["step"].to_numpy(int),
        centre=table["cell"].to_numpy(int),
        catch=table["catch"].to_numpy(float),
        effort=table["effort"].to_numpy(float),
        places={name: table[name].to_numpy(float) for name in ("lat", "lon", "effort")},
        merged=table["merged"].to_numpy(float),
        spread=spread,
        effort_per_cell=table["effort"].to_numpy(float) / (overlap.sum(axis=1) / (grid.dx * grid.dy)),
        area=overlap @ sparse.diags_array(KM2_PER_SQUARE_DEGREE / secant),
    )


def _removed(setup: Setup, fishery: Fishery, table: pd.DataFrame) -> Records:
    spread, steps = _footprints(setup.grid, table)[1], setup.months.count
    gridded = by_step(table["step"], table["catch"], spread, steps)
    step, cell = by_step(table["step"], np.ones(len(table)), spread, steps).nonzero()
    others = (
        by_step(table["step"], table[name], own, steps) for name, own in (("effort", spread), ("merged", spread > 0))
    )
    catch, effort, merged = (
        sparse.csr_array(grid)[step, cell] if len(step) else np.zeros(0) for grid in (gridded, *others)
    )
    row, column = np.argwhere(setup.grid.sea)[cell].T
    places = {"lat": setup.grid.lat[row], "lon": setup.grid.lon[column], "effort": np.full(len(cell), np.nan)}
    return Records(fishery, gridded, step, cell, catch, effort, places, merged, indicator(cell, spread.shape[1]))
