"""Sum or average a result over regions, by area."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError


def _box_share(area: xr.DataArray, name: str, box: Sequence[float]) -> xr.DataArray:
    """The part of each cell that lies in (west, east, south, north)."""
    if len(box) != 4 or box[2] >= box[3] or box[0] == box[1]:
        raise InputError(f"Region {name} is {box}. Give (west, east, south, north) in degrees, with south below north.")
    west, east, south, north = box
    width = east - west if east > west else east - west + 360
    lat, lon = area["lat"], area["lon"]
    dx, dy = (float(abs(axis.diff(axis.name)).min()) for axis in (lon, lat))
    left = (lon - dx / 2 - west) % 360
    across = sum(((left + turn + dx).clip(0, width) - (left + turn).clip(0, width)) / dx for turn in (0, -360))

    def height(low: xr.DataArray, high: xr.DataArray) -> xr.DataArray:
        return xr.apply_ufunc(np.sin, np.pi / 180 * high) - xr.apply_ufunc(np.sin, np.pi / 180 * low)

    low, high = lat - dy / 2, lat + dy / 2
    share: xr.DataArray = height(low.clip(south, north), high.clip(south, north)) / height(low, high) * across
    if not share.any():
        raise InputError(f"Region {name}, {box}, lies outside the grid. Give (west, east, south, north) in degrees.")
    return share


def over_regions(
    field: xr.DataArray, area: xr.DataArray, regions: Mapping[str, Sequence[float] | xr.DataArray]
) -> xr.DataArray:
    if not isinstance(regions, Mapping) or not regions or min(area.shape) < 2:
        raise InputError('Give regions as a mapping, such as {"west": (120, 210, -20, 20)}, on a run with whole maps.')
    shares = []
    for name, region in regions.items():
        if isinstance(region, xr.DataArray) and not all(area[axis].equals(region[axis]) for axis in ("lat", "lon")):
            raise InputError(f"Region {name} is not on the grid of the run. Give it the same lat and lon.")
        if isinstance(region, xr.DataArray) and ((region < 0) | (region > 1)).any():
            raise InputError(f"Region {name} has weights outside 0 to 1. From a map of numbers, take `numbers == 1`.")
        share = (
            region.fillna(0) * xr.ones_like(area)
            if isinstance(region, xr.DataArray)
            else _box_share(area, name, region)
        )
        shares.append(share.reset_coords(drop=True).transpose("lat", "lon"))
    weights = xr.concat(shares, "region").assign_coords(region=list(regions))
    units, name = field.attrs.get("units", ""), str(field.name)
    about = name.replace("_", " ")
    if name.endswith("_catch"):
        total, units = xr.dot(field.fillna(0), weights, dim=["lat", "lon"]), ""
    elif units.endswith("km-2"):
        total, units = (
            xr.dot((field * area).fillna(0), weights, dim=["lat", "lon"]),
            units.removesuffix("km-2").strip() or "1",
        )
    else:
        total = field.weighted((weights * area).fillna(0)).mean(["lat", "lon"])
        about = f"area-weighted mean of {about}"
    result: xr.DataArray = total.where(field.notnull().any(["lat", "lon"])).rename(name).drop_attrs(deep=False)
    return result.assign_attrs({"long_name": about} | ({"units": units} if units else {}))
