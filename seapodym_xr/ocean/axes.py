"""Recognise a regular grid and equal steps in a dataset's coordinates."""

from datetime import timedelta
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid, westernmost
from seapodym_xr.io import limits
from seapodym_xr.time import DAYS_PER_MONTH, Timeline, in_months

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def on_regular_grid(data: xr.Dataset, source: str) -> tuple[xr.Dataset, Grid]:
    """The data from south to north and from west to east, and their grid with every cell as sea."""
    for axis in ("lat", "lon"):
        if axis not in data.indexes or data.sizes[axis] < 3:
            raise InputError(
                f"{source}: it needs a one-dimensional coordinate {axis!r} of 3 cells or more. Rename or regrid it."
            )
    limits.require_at_most(data.sizes["lat"] * data.sizes["lon"], limits.CELLS, "cells in a map", source, "Regrid it")
    lon = np.sort(data["lon"].to_numpy() % 360)
    west = lon[westernmost(lon)]
    data = data.assign_coords(lon=(data["lon"].astype(float) - west + 1e-3) % 360 + west - 1e-3)
    data = data.sortby([axis for axis in ("lat", "lon") if not data.indexes[axis].is_monotonic_increasing] or "lat")
    edges = []
    for axis in ("lon", "lat"):
        centres = data[axis].to_numpy().astype(float)
        size = round((centres[-1] - centres[0]) / (len(centres) - 1), 7)
        if np.any(abs(np.diff(centres) - size) > 0.01 * size):
            raise InputError(
                f"{source}: its {axis} values are not evenly spaced, or one is repeated. Regrid it to a regular grid."
            )
        edges.append((size, round(centres[0] - size / 2, 6), round(centres[-1] + size / 2, 6)))
    (dx, west, _), (dy, south, north) = edges
    if south < -90 - 1e-4 or north > 90 + 1e-4:
        raise InputError(
            f"{source}: its cells reach from latitude {south:g} to {north:g}. Leave out the rows at the poles."
        )
    grid = Grid(west, north, dx, dy, np.ones((data.sizes["lat"], data.sizes["lon"]), int))
    return data.assign_coords(lat=grid.lat, lon=grid.lon), grid


def timeline_of(data: xr.Dataset, source: str) -> Timeline:
    """One date in each month stands for those months. Other dates are the middles of their steps."""
    index = data.indexes.get("time")
    if not isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex) or not len(index):
        raise InputError(
            f"{source}: it needs a coordinate 'time' that holds dates. Decode or add it. "
            "For a climatology, give `prepare` a period."
        )
    time = xr.DataArray(index.to_numpy(), dims="time")
    months = np.floor(in_months(time))
    days = np.array([(later - earlier) / timedelta(days=1) for earlier, later in pairwise(index)])
    if np.all(np.diff(months) == 1) and np.all(days >= 27):
        return Timeline(time.to_numpy(), np.append(months, months[-1] + 1), DAYS_PER_MONTH)
    step = round(float(np.median(days)) * 24) / 24 or float(np.median(days))
    is_odd = (abs(days - step) > 0.03 * abs(step)) | (days <= 0)
    if is_odd.any():
        odd = int(is_odd.argmax())
        raise InputError(
            f"{source}: its steps are not equal: {index[odd + 1]} follows {index[odd]}. "
            "Sort it by time, fill the gap, or resample it."
        )
    ends = [date - timedelta(days=step / 2) for date in index] + [index[-1] + timedelta(days=step / 2)]
    return Timeline(time.to_numpy(), in_months(xr.DataArray(ends, dims="time")), step)


def top_first(data: Data) -> Data:
    """Layers that are labelled by number, depth or height are sorted. Those with names stay in their order."""
    if "layer" not in data.indexes or data["layer"].dtype.kind not in "iuf":
        return data
    order = np.argsort(abs(data["layer"].to_numpy()), kind="stable")
    return data if np.all(np.diff(order) > 0) else data.isel(layer=order)
