"""Give a variable the axes time or month, depth, and lat and lon or else y and x."""

import re
from typing import Any

import cf_xarray  # noqa: F401
import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.grid import westernmost
from seapodym_xr.io.units import converter
from seapodym_xr.numerics.autodiff.tape import Array

_NAMES = {
    "latitude": r"lat|latitude|nav_lat.*|[tu]lat|geolat.*|lat_[a-z]+|gphi[tuv]|y[tu]_ocean",
    "longitude": r"lon|long|longitude|nav_lon.*|[tu]long|geolon.*|lon_[a-z]+|glam[tuv]|x[tu]_ocean",
    "vertical": r"depth[tuvw]?|lev|level|olevel|z|z_[tl]|st_ocean|zax.*",
    "time": r"time.*|t",
}
_OWN = "layer", "forage", "month"


def _coordinates(field: xr.DataArray, kind: str) -> list[str]:
    """By their CF attributes, or else their names. Those with more axes come first."""
    by_name = [str(name) for name in field.coords if re.fullmatch(_NAMES[kind], str(name).lower())]
    found = [name for name in dict.fromkeys([*field.cf.coordinates.get(kind, []), *by_name]) if name not in _OWN]
    return sorted(found, key=lambda name: -field[name].ndim)


def _x_eastwards(
    lat: xr.Variable, lon: xr.Variable, field: xr.DataArray
) -> tuple[xr.Variable, xr.Variable, xr.DataArray]:
    """However a curvilinear grid is stored, its x axis is taken as the one that runs more nearly east."""
    eastwards = {
        axis: float(np.nanmedian((np.diff(lon.values, axis=i) + 180) % 360 - 180)) for i, axis in enumerate(lon.dims)
    }
    y, x = sorted(eastwards, key=lambda axis: abs(eastwards[axis]))
    order = {x: slice(None, None, -1)} if eastwards[x] < 0 else {}
    return lat.isel(order).transpose(y, x), lon.isel(order).transpose(y, x), field.isel(order)


def _horizontal(field: xr.DataArray) -> xr.DataArray:
    lats, lons = _coordinates(field, "latitude"), _coordinates(field, "longitude")
    if not (lats and lons):
        raise InputError(
            f"it has no latitude and longitude among its coordinates, {list(field.coords)}. "
            "Add them, with the units degrees_north and degrees_east."
        )
    lat, lon = (field[names[0]].variable.compute().astype(float) for names in (lats, lons))
    if lat.ndim == 2 and lat.dims == lon.dims:
        for y, x in (lat.dims, lat.dims[::-1]):  # a regular grid may be stored with two-dimensional coordinates
            if (lat == lat.isel({x: 0})).all() and (lon == lon.isel({y: 0})).all():
                lat, lon = lat.isel({x: 0}), lon.isel({y: 0})
                break
    field = field.drop_vars([*lats, *lons])
    if lat.ndim == 2 and lat.dims == lon.dims:
        lat, lon, field = _x_eastwards(lat, lon, field.drop_vars(lat.dims, errors="ignore"))
        field = field.rename({old: new for old, new in zip(lat.dims, "yx", strict=True) if old != new})
        known = (
            (abs(lat.values) <= 90)
            & (abs(lon.values) <= 720)
            & ((lat.values != lon.values) | ~np.isin(lat.values, (0, -1)))
        )
        return field.assign_coords(
            {name: (("y", "x"), np.where(known, own, np.nan)) for name, own in (("lat", lat), ("lon", lon))}
        )
    if lat.ndim != 1 or lon.ndim != 1 or lat.dims == lon.dims or min(lat.size, lon.size) < 2:
        raise InputError(
            "its cells are not in rows and columns. "
            "Regrid it first, for instance with: cdo remapcon,r360x180 in.nc out.nc"
        )
    if not (abs(lat).max() <= 90 and abs(lon).max() <= 720):
        raise InputError("its latitudes or longitudes are not degrees. Correct them.")
    field = field.drop_vars([*lat.dims, *lon.dims], errors="ignore")
    field = field.rename({old: new for old, new in ((lat.dims[0], "lat"), (lon.dims[0], "lon")) if old != new})
    around, columns = np.unique(lon.values.round(5) % 360, return_index=True)  # a repeated column goes
    first = westernmost(around)
    around = np.concatenate([around[first:], around[:first] + 360])
    return picked(picked(field, "lon", np.roll(columns, -first)), "lat", np.argsort(lat.values)).assign_coords(
        lat=np.sort(lat.values), lon=around
    )


def picked(field: xr.DataArray, axis: str, order: Any) -> xr.DataArray:
    return field if np.array_equal(order, np.arange(field.sizes[axis])) else field.isel({axis: order})


def _edges(depth: Array) -> Array:
    """Of cells that are centred on these depths if there are such, and otherwise halfway between them."""
    edges = [0.0]
    for centre in depth:
        edges.append(2 * centre - edges[-1])
    thickness = np.diff(edges)
    if thickness.min() > 0 and np.all(np.diff(thickness) > -0.1 * thickness[1:]):
        return np.array(edges)
    return np.array([0, *(depth[1:] + depth[:-1]) / 2, depth[-1]])


def _bounds(bounds: xr.DataArray, axis: xr.DataArray) -> Any:
    """(step or level, 2). Joining files often gives bounds other axes, along which they repeat."""
    pair = next(name for name in reversed(bounds.dims) if name not in axis.dims and bounds.sizes[name] == 2)
    own = bounds.isel({name: 0 for name in bounds.dims if name not in (*axis.dims, pair)})
    return own.transpose(..., pair).to_numpy().reshape(-1, 2)


def _vertical(field: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    names = [name for name in _coordinates(field, "vertical") if field[name].ndim]
    if not names or field[names[0]].size == 1:
        return field.squeeze(field[names[0]].dims, drop=True) if names else field
    axis = field[names[0]]
    if axis.ndim > 1 or "formula_terms" in axis.attrs | axis.encoding:
        raise InputError(f"its levels, {axis.name}, are not at fixed depths. Interpolate it to fixed depths first.")
    try:
        scale = converter(str(axis.attrs.get("units", "no units")).lower(), "m")[0]
    except InputError:
        raise InputError(
            f"its depths, {axis.name}, have the units {axis.attrs.get('units')!r}. Set that attribute to m or cm."
        ) from None
    depth = scale * abs(axis.to_numpy().astype(float))
    order = np.argsort(depth)
    if (name := axis.attrs.get("bounds", axis.encoding.get("bounds"))) in data.variables:
        scale = converter(str(data[name].attrs.get("units", axis.attrs["units"])).lower(), "m")[0]
        top, bottom = np.sort(scale * abs(_bounds(data[name], axis).astype(float)[order]), axis=1).T
        if np.any((depth[order] < top - 0.01) | (depth[order] > bottom + 0.01)):
            raise InputError(
                f"its depths, {axis.name}, do not lie within their bounds, {name}. Correct the units of either."
            )
    else:
        top, bottom = _edges(depth[order])[:-1], _edges(depth[order])[1:]
    field = field.drop_vars([*names, *axis.dims], errors="ignore")
    field = field if axis.dims[0] == "depth" else field.rename({axis.dims[0]: "depth"})
    return picked(field, "depth", order).assign_coords(depth=depth[order], top=("depth", top), bottom=("depth", bottom))


def _dates(axis: xr.DataArray, data: xr.Dataset) -> Any:
    """The middles of the steps, since some models date a mean by its end. None for twelve months of no real year."""
    about = axis.encoding | axis.attrs
    bounds = _bounds(data[about["bounds"]], axis) if about.get("bounds") in data.variables else None
    values = np.atleast_1d(axis.to_numpy())
    if bounds is not None and bounds.dtype.kind == values.dtype.kind:
        values = bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) / 2
    if values.dtype.kind in "MO":
        return values
    units = str(about.get("units", "")).lower()
    origin = re.fullmatch(r"\s*(\w+) since\s+(\d+)-(\d+).*", units)
    if len(values) == 12 and (
        np.array_equal(values, np.arange(1, 13))
        if not origin
        else int(origin[2]) == 0 and "hour" in units and values.max() < 8800
    ):
        return None
    if origin and origin[1].startswith("month"):
        months = 12 * int(origin[2]) + int(origin[3]) - 1 + np.floor(values).astype(int)
        return np.array([cftime.Datetime360Day(month // 12, month % 12 + 1, 15) for month in months])
    try:
        return cftime.num2date(
            values,
            units,
            str(about.get("calendar", "standard")).lower(),
            has_year_zero=(origin and int(origin[2]) == 0) or None,
        )
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"its time, {axis.name}, cannot be read as dates ({error}). Give it units such as 'days since 2000-01-01'."
        ) from None


def _temporal(field: xr.DataArray, data: xr.Dataset, is_static: bool) -> xr.DataArray:
    names = _coordinates(field, "time")
    if not names or is_static:
        return field.drop_vars(names)
    dated = [name for name in names if field[name].dtype.kind in "MO" or "since" in str(field[name].attrs.get("units"))]
    axis = field[(dated or names)[0]]
    dates, field = _dates(axis, data), field.drop_vars(names)
    new = "month" if dates is None else "time"
    field = (
        field.expand_dims(new) if not axis.ndim else field if axis.dims[0] == new else field.rename({axis.dims[0]: new})
    )
    if "climatology" in axis.attrs | axis.encoding:
        field.attrs["is_climatology"] = 1
    return field.assign_coords({new: np.arange(1, 13) if dates is None else dates})


def with_standard_axes(data: xr.Dataset, name: str, is_static: bool) -> xr.DataArray:
    """Depth is in metres downwards, with each level's ``top`` and ``bottom``. Regular axes ascend."""
    loose = [
        own
        for own in data.data_vars
        if own != name and re.fullmatch("|".join(_NAMES[kind] for kind in ("latitude", "longitude")), str(own).lower())
    ]
    field = _temporal(_vertical(_horizontal(data.set_coords(loose)[name].copy(deep=False)), data), data, is_static)
    field = field.squeeze([axis for axis in ("time",) if is_static and field.sizes.get(axis) == 1])
    known = "time", "month", "forage", "layer", "depth", "lat", "lon", "y", "x"
    for axis in [axis for axis in field.dims if axis not in known]:
        if field.sizes[axis] > 1:
            raise InputError(
                f"it has an axis {axis!r} that is not a time, a depth or a place. "
                "Select one value of it, or give it CF attributes."
            )
        field = field.squeeze(axis, drop=True)
    kept = *known, "top", "bottom", "day_layer", "night_layer"
    return field.drop_vars([own for own in field.coords if own not in kept or not field[own].ndim]).transpose(
        *(axis for axis in known if axis in field.dims)
    )
