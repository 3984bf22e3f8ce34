"""Give a variable the axis time, or month if it is a climatology without years."""

import re
from typing import Any

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.coordinates import bounds_along, coordinates_of, renamed
from seapodym_xr.ocean.prepare.months import dates_of


def _middles(axis: xr.DataArray, data: xr.Dataset) -> Any:
    """From the bounds of the steps if there are any, since some models date a mean by its end."""
    values = np.atleast_1d(axis.to_numpy())
    bounds_name = (axis.encoding | axis.attrs).get("bounds")
    if bounds_name in data.variables:
        bounds = bounds_along(data[bounds_name], axis)
        if bounds.dtype.kind == values.dtype.kind:
            return bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) / 2
    return values


def _dates(axis: xr.DataArray, data: xr.Dataset) -> Any:
    """The middles of the steps as dates, or None for twelve months of no real year."""
    values = _middles(axis, data)
    if values.dtype.kind in "MO":
        return values
    attributes = axis.encoding | axis.attrs
    units = str(attributes.get("units", "")).lower()
    origin = re.fullmatch(r"\s*(?P<unit>\w+) since\s+(?P<year>\d+)-(?P<month>\d+).*", units)
    from_year_zero = origin is not None and int(origin["year"]) == 0
    if not origin and np.array_equal(values, np.arange(1, 13)):
        return None
    if from_year_zero and len(values) == 12 and "hour" in units and values.max() < 8800:
        return None
    if origin and origin["unit"].startswith("month"):
        first_month = 12 * int(origin["year"]) + int(origin["month"]) - 1
        return np.array(dates_of(first_month + np.floor(values).astype(int)))
    calendar = str(attributes.get("calendar", "standard")).lower()
    try:
        return cftime.num2date(values, units, calendar, has_year_zero=from_year_zero or None)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"its time, {axis.name}, cannot be read as dates ({error}). Give it units such as 'days since 2000-01-01'."
        ) from None


def with_time_axis(field: xr.DataArray, data: xr.Dataset, is_static: bool) -> xr.DataArray:
    """A static field loses its dates. ``data`` is the dataset that holds the field and any bounds."""
    names = coordinates_of(field, "time")
    if not names or is_static:
        return field.drop_vars(names)
    dated = [name for name in names if field[name].dtype.kind in "MO" or "since" in str(field[name].attrs.get("units"))]
    axis = field[(dated or names)[0]]
    dates = _dates(axis, data)
    new_name = "month" if dates is None else "time"
    field = field.drop_vars(names)
    field = renamed(field, {axis.dims[0]: new_name}) if axis.ndim else field.expand_dims(new_name)
    if "climatology" in axis.attrs | axis.encoding:
        field.attrs["is_climatology"] = 1
    return field.assign_coords({new_name: np.arange(1, 13) if dates is None else dates})
