"""Put series of any calendar, climatologies and constants on the same months."""

from collections.abc import Mapping, Sequence

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.axes import picked
from seapodym_xr.time import Period, month_label, months_of

LEAST_COVER = 0.75  # of the steps of a month


def monthly(parts: Sequence[xr.DataArray], is_climatology: bool) -> xr.DataArray:
    """One variable from its files, as means over months that are counted from year 0, or along ``month`` from 1."""
    if "time" not in parts[0].dims:
        if len(parts) > 1:
            raise InputError("it is in several files, and has no time to join them along. Give one of them.")
        if "month" in parts[0].dims and sorted(parts[0]["month"].values % 12) != list(range(12)):
            raise InputError("its axis month must have twelve values.")
        return parts[0].sortby("month").assign_coords(month=np.arange(1, 13)) if "month" in parts[0].dims else parts[0]
    parts = [part.assign_coords(time=_numbered(part["time"])) for part in parts]
    try:
        field = (
            xr.concat(parts, "time", join="exact", coords="minimal", compat="equals") if len(parts) > 1 else parts[0]
        )
    except ValueError:
        raise InputError("its files are on different grids. Prepare them one at a time.") from None
    field = picked(field, "time", np.argsort(field["time"].to_numpy()))
    for repeated in field["time"].to_numpy()[1:][np.diff(field["time"]) == 0][:1]:
        raise InputError(
            f"it has the same date twice, in {month_label(repeated)}. Leave out one of the files or steps."
        )
    months, starts, counts = np.unique(field["time"].to_numpy().astype(int), return_index=True, return_counts=True)
    if counts.max() == 2 and np.mean(counts == 1) > 0.5 and len(months) < months[-1] - months[0] + 1:
        raise InputError(
            f"it has two steps in {month_label(months[counts.argmax()])}, and none in another month. "
            "Date each by its middle."
        )
    if counts.max() > 1:
        whole = counts >= np.floor(LEAST_COVER * 28 / 31 / np.median(np.diff(field["time"])))
        if not whole.any():
            raise InputError("it has no whole month. Give more steps.")
        means = [
            field.isel(time=slice(start, start + count)).mean("time")
            for start, count in zip(starts[whole], counts[whole], strict=True)
        ]
        field, months = xr.concat(means, "time", coords="minimal", compat="override"), months[whole]
    field = field.assign_coords(time=months)
    if is_climatology and len(months) == 1:
        return field.isel(time=0, drop=True)
    if (
        is_climatology
        or (len(months) > 1 and parts[0].attrs.get("is_climatology"))
        or (len(months) == 12 and months[-1] < 24)
    ):
        return climatology_of(field)
    return field


def _numbered(time: xr.DataArray) -> np.ndarray:
    hours = 24 * (time.dt.day - 1) + time.dt.hour + time.dt.minute / 60
    return np.asarray(12 * time.dt.year + time.dt.month - 1 + hours / (24 * 31))


def climatology_of(field: xr.DataArray) -> xr.DataArray:
    month = field["time"].to_numpy() % 12
    if len(set(month)) < 12:
        raise InputError("a climatology needs every month of the year. Give a longer series.")
    means = [field.isel(time=np.flatnonzero(month == i)).mean("time") for i in range(12)]
    return (
        xr.concat(means, "month", coords="minimal", compat="override")
        .assign_coords(month=np.arange(1, 13))
        .chunk(month=-1)
    )


def common_months(fields: Mapping[str, xr.DataArray], period: Period | None) -> np.ndarray | None:
    """Those of the period, or else those that every series has. None if there is neither."""
    series = {name: field["time"].to_numpy() for name, field in fields.items() if "time" in field.dims}
    spans = "; ".join(f"{name} {month_label(own[0])} to {month_label(own[-1])}" for name, own in series.items())
    advice = "Change the period, or name a variable that stands for every year as a climatology (--climatology)"
    if period is not None:
        months = np.array(months_of(period))
    elif not series:
        return None
    else:
        months = np.arange(max(own[0] for own in series.values()), min(own[-1] for own in series.values()) + 1)
        if 2 * len(months) < max(map(len, series.values())):
            raise InputError(f"The series share under half of the longest one's months: {spans}. {advice}.")
    for name, own in series.items():
        for missing in np.setdiff1d(months, own)[:1]:
            raise InputError(f"{name} has no whole month {month_label(missing)} ({spans}). {advice}.")
    return months


def through(field: xr.DataArray, months: np.ndarray) -> xr.DataArray:
    """A series or a climatology at these months."""
    if "month" in field.dims:
        field = field.drop_vars("month").rename(month="time").isel(time=months % 12)
    elif "time" in field.dims:
        field = field.sel(time=slice(months[0], months[-1]))
    return field.assign_coords(time=months) if "time" in field.dims else field


def dates_of(months: np.ndarray) -> list[cftime.datetime]:
    return [cftime.Datetime360Day(month // 12, month % 12 + 1, 15) for month in months.tolist()]
