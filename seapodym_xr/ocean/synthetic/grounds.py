"""Where and how hard synthetic fleets fish."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.ocean.synthetic.pacific import el_nino_index
from seapodym_xr.time import Timeline

SQUARE = 5  # degrees
Depths = Callable[[float, float, float, float, float], xr.DataArray]  # of a cell size, west, east, south and north


class Grounds(NamedTuple):
    """A bell of effort. ``effort`` is its peak, per 5-degree square and month. The other fields are degrees."""

    effort: float
    lon: float
    lat: float
    lon_spread: float
    lat_spread: float
    el_nino_shift: float  # eastwards
    summer_shift: float  # northwards, in August


def whole_squares(grid: Grid, depths: Depths) -> xr.DataArray:
    """The depths of those that lie wholly in the grid."""
    west, south = SQUARE * np.ceil(np.array([grid.west, grid.south]) / SQUARE)
    east, north = SQUARE * (np.array([grid.east, grid.north]) // SQUARE)
    return depths(SQUARE, west, east, south, north)


def _nearest_turn(centre: float, lon: xr.DataArray, side: float) -> xr.DataArray:
    """The same meridian, nearest to the middle of the squares, or to each square if they go round the globe."""
    is_global = len(lon) * side > 360 - 2 * side
    target = lon if is_global else lon.mean()
    return centre + 360 * ((target - centre) / 360).round()


def effort_records(fleets: Mapping[str, Grounds], depth: xr.DataArray, timeline: Timeline, seed: int) -> pd.DataFrame:
    """Monthly effort on the deep squares."""
    side = float(depth["lat"][1] - depth["lat"][0])
    months = np.arange(int(timeline.edges[0]), int(np.ceil(timeline.edges[-1] - 1e-6)))
    years = xr.DataArray((months + 0.5) / 12, {"start": months})
    tables = []
    for index, (name, grounds) in enumerate(fleets.items()):
        lon = _nearest_turn(grounds.lon, depth["lon"], side) + grounds.el_nino_shift * el_nino_index(years)
        lat = grounds.lat + grounds.summer_shift * np.cos(2 * np.pi * (years - 0.62))
        use = gaussian(depth["lon"], lon, grounds.lon_spread) * gaussian(depth["lat"], lat, grounds.lat_spread)
        table = use.where(depth > 1000).to_dataframe("use", ["start", "lat", "lon"]).query("use > 0.15").reset_index()
        luck = np.random.default_rng([seed, index]).lognormal(0, 0.4, len(table))
        effort = grounds.effort * (side / SQUARE) ** 2 * table.pop("use") * luck
        tables.append(table.assign(fishery=name, effort=effort))
    table = pd.concat(tables, ignore_index=True)
    start = table.pop("start")
    return table.assign(year=start // 12, month=start % 12 + 1, resolution=side, width=side, catch=0.0)
