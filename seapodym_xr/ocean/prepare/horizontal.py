"""Give a variable the axes lat and lon, or y and x if its grid is curvilinear."""

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.grid import westernmost
from seapodym_xr.ocean.prepare.coordinates import coordinates_of, picked, renamed


def _are_maps(lat: xr.Variable, lon: xr.Variable) -> bool:
    return lat.ndim == 2 and lat.dims == lon.dims


def _as_axes_if_regular(lat: xr.Variable, lon: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """A regular grid may be stored with two-dimensional coordinates."""
    if _are_maps(lat, lon):
        for y, x in (lat.dims, lat.dims[::-1]):
            if (lat == lat.isel({x: 0})).all() and (lon == lon.isel({y: 0})).all():
                return lat.isel({x: 0}), lon.isel({y: 0})
    return lat, lon


def _curvilinear(field: xr.DataArray, lat: xr.Variable, lon: xr.Variable) -> xr.DataArray:
    """However the grid is stored, its x axis is taken as the one that runs more nearly east."""
    field = field.drop_vars(lat.dims, errors="ignore")
    eastward_step = {
        axis: float(np.nanmedian((np.diff(lon.values, axis=i) + 180) % 360 - 180)) for i, axis in enumerate(lon.dims)
    }
    y, x = sorted(eastward_step, key=lambda axis: abs(eastward_step[axis]))
    order = {x: slice(None, None, -1)} if eastward_step[x] < 0 else {}
    lats = lat.isel(order).transpose(y, x).values
    lons = lon.isel(order).transpose(y, x).values
    is_placeholder = (lats == lons) & np.isin(lats, (0, -1))  # where a model has skipped a block of land
    is_known = (abs(lats) <= 90) & (abs(lons) <= 720) & ~is_placeholder
    return renamed(field.isel(order), {y: "y", x: "x"}).assign_coords(
        lat=(("y", "x"), np.where(is_known, lats, np.nan)),
        lon=(("y", "x"), np.where(is_known, lons, np.nan)),
    )


def _regular(field: xr.DataArray, lat: xr.Variable, lon: xr.Variable) -> xr.DataArray:
    """Both axes ascend, and longitudes go past 360 if need be."""
    if lat.ndim != 1 or lon.ndim != 1 or lat.dims == lon.dims or min(lat.size, lon.size) < 2:
        raise InputError(
            "its cells are not in rows and columns. "
            "Regrid it first, for instance with: cdo remapcon,r360x180 in.nc out.nc"
        )
    if not (abs(lat).max() <= 90 and abs(lon).max() <= 720):
        raise InputError("its latitudes or longitudes are not degrees. Correct them.")
    field = field.drop_vars([*lat.dims, *lon.dims], errors="ignore")
    field = renamed(field, {lat.dims[0]: "lat", lon.dims[0]: "lon"})
    lons, columns = np.unique(lon.values.round(5) % 360, return_index=True)  # a repeated column goes
    first = westernmost(lons)
    field = picked(field, "lon", np.roll(columns, -first))
    field = picked(field, "lat", np.argsort(lat.values))
    return field.assign_coords(lat=np.sort(lat.values), lon=np.concatenate([lons[first:], lons[:first] + 360]))


def with_horizontal_axes(field: xr.DataArray) -> xr.DataArray:
    lat_names = coordinates_of(field, "latitude")
    lon_names = coordinates_of(field, "longitude")
    if not (lat_names and lon_names):
        raise InputError(
            f"it has no latitude and longitude among its coordinates, {list(field.coords)}. "
            "Add them, with the units degrees_north and degrees_east."
        )
    lat = field[lat_names[0]].variable.compute().astype(float)
    lon = field[lon_names[0]].variable.compute().astype(float)
    lat, lon = _as_axes_if_regular(lat, lon)
    field = field.drop_vars([*lat_names, *lon_names])
    if _are_maps(lat, lon):
        return _curvilinear(field, lat, lon)
    return _regular(field, lat, lon)
