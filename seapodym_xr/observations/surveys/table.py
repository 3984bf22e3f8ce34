"""Larval observations as plain columns, from a table or from maps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads import dates
from seapodym_xr.io.downloads.frame_sheet import FrameSheet
from seapodym_xr.io.downloads.sheet import DATE, YEAR, Sheet, column_names
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.time import in_months

USUAL_VARIABLE = "larvae"
_PLACES = {"latitude": "lat", "longitude": "lon"}


class Samples(NamedTuple):
    """``time`` is in months since the start of year 0. Only its month matters for seasons. A gap's value is NaN."""

    time: Array
    lat: Array
    lon: Array
    value: Array


def samples_of(data: Any, variable: str | None, seasons: Sequence[int] | None, place: str) -> Samples:
    if isinstance(data, pd.DataFrame):
        data = FrameSheet(data, place)
    if isinstance(data, Sheet):
        return _of_sheet(data, variable, bool(seasons))
    if isinstance(data, xr.Dataset):
        data = _chosen(data, variable, place)
    if not isinstance(data, xr.DataArray):
        raise InputError(f"{place}: this is a {type(data).__name__}. Give a DataFrame, a Dataset or a DataArray.")
    return _of_maps(data, seasons, place)


def _of_sheet(sheet: Sheet, variable: str | None, by_season: bool) -> Samples:
    lat = sheet.numbers("lat", "latitude")
    lon = sheet.numbers("lon", "longitude")
    sheet.require(lat, lat.between(-90, 90), "the latitude is {}, not -90 to 90.")
    sheet.require(lon, lon.between(-360, 360), "the longitude is {}, not -360 to 360.")
    value = sheet.numbers(*column_names([variable or USUAL_VARIABLE]), optional=True)
    return Samples(*(column.to_numpy(float) for column in (_times(sheet, by_season), lat, lon, value)))


def _times(sheet: Sheet, by_season: bool) -> pd.Series:
    """A row without a day is dated by the middle of its month."""
    if by_season and not sheet.find(*YEAR, *DATE):
        month = sheet.numbers(*dates.MONTH)
        sheet.require(month, month.isin(range(1, 13)), "the month is {}, not 1 to 12.")
        return month - 0.5
    found = dates.months(sheet)
    day = pd.Series(np.nan, sheet.table.index)
    if sheet.find("day", "dd"):
        day = sheet.numbers("day", "dd", optional=True)
    elif sheet.find(*DATE):
        day = pd.to_numeric(sheet.words(*DATE).str[8:10], errors="coerce")
    sheet.require(day, day.isna() | day.isin(range(1, 32)), "the day is {}, not 1 to 31.")
    month = 12 * found["year"] + found["month"] - 1
    first = (month.to_numpy() - 12 * 1970).astype("datetime64[M]")
    length = ((first + np.timedelta64(1, "M")).astype("datetime64[D]") - first.astype("datetime64[D]")).astype(float)
    return month + ((np.minimum(day, length) - 0.5) / length).fillna(0.5)


def _chosen(data: xr.Dataset, variable: str | None, place: str) -> xr.DataArray:
    data = data.set_coords([name for name in ("time", "month", "lat", "lon", *_PLACES) if name in data.data_vars])
    names = [str(name) for name in data.data_vars]
    name = variable or (names[0] if len(names) == 1 else USUAL_VARIABLE)
    if name not in names:
        raise InputError(f"{place}: it has no variable {name}. Name one of {', '.join(names)} as the variable.")
    return data[name]


def _times_of_maps(field: xr.DataArray, seasons: Sequence[int] | None, place: str) -> xr.DataArray:
    if seasons and "season" in field.dims:
        if field.sizes["season"] != len(seasons):
            raise InputError(f"{place}: it has {field.sizes['season']} seasons, but {len(seasons)} are listed.")
        if "season" in field.coords and field["season"].dtype.kind in "OU":
            raise InputError(
                f"{place}: its seasons have names. Put them in the listed order, and drop that coordinate."
            )
        return xr.DataArray(np.array(seasons) - 0.5, dims="season")
    if seasons and "month" in field.coords and np.isin(field["month"], range(1, 13)).all():
        return field["month"] - 0.5
    if "time" in field.coords and field["time"].dtype.kind in "MO" and field["time"].notnull().all():
        try:
            return field["time"].copy(data=in_months(field["time"]))
        except (AttributeError, TypeError):
            pass
    others = ", a coordinate month from 1 to 12, or an axis season" if seasons else ", or else seasons"
    raise InputError(f"{place}: it needs a coordinate time that holds dates{others}. Add that.")


def _of_maps(field: xr.DataArray, seasons: Sequence[int] | None, place: str) -> Samples:
    """They may also be points along one axis."""
    limits.require_at_most(field.size, limits.FIELD_VALUES, "values", place, "Crop it to the run's grid and period")
    field = field.rename({old: new for old, new in _PLACES.items() if old in field.coords})
    if not all(name in field.coords and np.isfinite(field[name]).all() for name in ("lat", "lon")):
        raise InputError(f"{place}: it needs the coordinates lat and lon, with no gaps. Add or rename them.")
    labels = _times_of_maps(field, seasons, place), field["lat"], field["lon"]
    further = set(field.dims) - {axis for label in labels for axis in label.dims}
    if further:
        raise InputError(f"{place}: it has the further axis {further.pop()}. Select from it, or sum over it.")
    values = field.to_numpy().astype(float)
    has_value = ~np.isnan(values)
    time, lat, lon = (label.variable.set_dims(field.sizes).to_numpy()[has_value].astype(float) for label in labels)
    return Samples(time, lat, lon, values[has_value])
