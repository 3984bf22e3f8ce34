"""Give a variable the axes time or month, depth, and lat and lon or else y and x."""

import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.coordinates import is_named_as
from seapodym_xr.ocean.prepare.horizontal import with_horizontal_axes
from seapodym_xr.ocean.prepare.temporal import with_time_axis
from seapodym_xr.ocean.prepare.vertical import with_depth_axis

_AXES = "time", "month", "forage", "layer", "depth", "lat", "lon", "y", "x"
_COORDINATES = *_AXES, "top", "bottom", "day_layer", "night_layer"


def with_standard_axes(data: xr.Dataset, name: str, is_static: bool) -> xr.DataArray:
    """Depth is in metres downwards, with each level's ``top`` and ``bottom``. Regular axes ascend."""
    positions = [
        other
        for other in data.data_vars
        if other != name and (is_named_as(other, "latitude") or is_named_as(other, "longitude"))
    ]
    field = data.set_coords(positions)[name].copy(deep=False)
    field = with_horizontal_axes(field)
    field = with_depth_axis(field, data)
    field = with_time_axis(field, data, is_static)
    if is_static and field.sizes.get("time") == 1:
        field = field.squeeze("time")
    for axis in [axis for axis in field.dims if axis not in _AXES]:
        if field.sizes[axis] > 1:
            raise InputError(
                f"it has an axis {axis!r} that is not a time, a depth or a place. "
                "Select one value of it, or give it CF attributes."
            )
        field = field.squeeze(axis, drop=True)
    unwanted = [other for other in field.coords if other not in _COORDINATES or not field[other].ndim]
    return field.drop_vars(unwanted).transpose(*(axis for axis in _AXES if axis in field.dims))
