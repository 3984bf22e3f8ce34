"""Find a variable's coordinates and their bounds, whatever a model calls them."""

import re
from typing import Any

import cf_xarray  # noqa: F401
import numpy as np
import xarray as xr

_NAMES = {
    "latitude": r"lat|latitude|nav_lat.*|[tu]lat|geolat.*|lat_[a-z]+|gphi[tuv]|y[tu]_ocean",
    "longitude": r"lon|long|longitude|nav_lon.*|[tu]long|geolon.*|lon_[a-z]+|glam[tuv]|x[tu]_ocean",
    "vertical": r"depth[tuvw]?|lev|level|olevel|z|z_[tl]|st_ocean|zax.*",
    "time": r"time.*|t",
}
_FORCING_AXES = "layer", "forage", "month"  # which are left as they are


def is_named_as(name: object, kind: str) -> bool:
    """Whether it is a usual name for a coordinate of this kind: latitude, longitude, vertical or time."""
    return bool(re.fullmatch(_NAMES[kind], str(name).lower()))


def coordinates_of(field: xr.DataArray, kind: str) -> list[str]:
    """By their CF attributes, or else their names. Those with more axes come first."""
    by_attributes = field.cf.coordinates.get(kind, [])
    by_name = [str(name) for name in field.coords if is_named_as(name, kind)]
    found = [name for name in dict.fromkeys([*by_attributes, *by_name]) if name not in _FORCING_AXES]
    return sorted(found, key=lambda name: -field[name].ndim)


def bounds_along(bounds: xr.DataArray, axis: xr.DataArray) -> Any:
    """(step or level, 2). Joining files often gives bounds other axes, along which they repeat."""
    pair = next(name for name in reversed(bounds.dims) if name not in axis.dims and bounds.sizes[name] == 2)
    bounds = bounds.isel({name: 0 for name in bounds.dims if name not in (*axis.dims, pair)})
    return bounds.transpose(..., pair).to_numpy().reshape(-1, 2)


def renamed(field: xr.DataArray, new_names: dict[Any, str]) -> xr.DataArray:
    return field.rename({old: new for old, new in new_names.items() if old != new})


def picked(field: xr.DataArray, axis: str, order: Any) -> xr.DataArray:
    """These indices along an axis, with no work if they are all of it in order."""
    if np.array_equal(order, np.arange(field.sizes[axis])):
        return field
    return field.isel({axis: order})


def first_step(field: xr.DataArray) -> xr.DataArray:
    return field.isel({axis: 0 for axis in ("time", "month") if axis in field.dims}, drop=True)
