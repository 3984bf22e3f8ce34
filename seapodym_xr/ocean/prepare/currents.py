"""Turn currents that follow the axes of a curvilinear grid to point east and north."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.names import CURRENTS
from seapodym_xr.ocean.prepare.regrid import Target, on_sphere, regridded


def need_rotation(fields: Mapping[str, xr.DataArray], currents: str | None) -> bool:
    """Whether the currents lie along the axes of a curvilinear grid, by ``currents`` or else by their names."""
    curvilinear = [fields[name] for name in CURRENTS if name in fields and "y" in fields[name].dims]
    if not curvilinear:
        return False
    names = " ".join(f"{field.name} {field.attrs.get('standard_name')}" for field in curvilinear)
    named_by_grid = "_x_" in names or "_y_" in names
    if not currents and not named_by_grid and "ward_" not in names:
        raise InputError(
            "its grid is curvilinear, and it does not say which way its currents point. If they follow the grid's "
            'axes, as in NEMO, give currents="grid" (--currents grid); if east and north, "geographic".'
        )
    if len(curvilinear) < 2 and currents != "geographic":
        raise InputError("on a curvilinear grid, both currents are needed. Add the other.")
    return currents == "grid" if currents else named_by_grid


def _heading(field: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The eastward and northward parts of a curvilinear grid's x axis."""
    along = np.gradient(on_sphere(field["lat"].to_numpy(), field["lon"].to_numpy()), axis=1)
    dx, dy, dz = np.moveaxis(along, -1, 0)
    lat = np.radians(field["lat"].to_numpy())
    lon = np.radians(field["lon"].to_numpy())
    east = dy * np.cos(lon) - dx * np.sin(lon)
    north = dz * np.cos(lat) - np.sin(lat) * (dx * np.cos(lon) + dy * np.sin(lon))
    length = np.hypot(east, north)
    length = np.where(length > 0, length, np.nan)
    return xr.DataArray(east / length, dims=("y", "x")), xr.DataArray(north / length, dims=("y", "x"))


def rotated(fields: Mapping[str, xr.DataArray], name: str, target: Target) -> xr.DataArray:
    """One of the two currents, on the target. Its parts are regridded apart, since they may be on staggered points."""
    along_x = fields["eastward_current"]
    along_y = fields["northward_current"]
    x_east, x_north = _heading(along_x)
    y_north, y_west = _heading(along_y)  # the y axis is a quarter turn to the left of the x axis
    if name == "eastward_current":
        return regridded(along_x * x_east, target) + regridded(-along_y * y_west, target).variable
    return regridded(along_x * x_north, target) + regridded(along_y * y_north, target).variable
