"""Put series of any calendar, climatologies and constants on the same months."""

from collections.abc import Callable, Mapping, Sequence

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.coordinates import picked
from seapodym_xr.time import Period, month_label, months_of

LEAST_COVER = 0.75  # of the steps of a month


def _undated(parts: Sequence[xr.DataArray]) -> xr.DataArray:
    """A constant, or twelve months."""
    if len(parts) > 1:
        raise InputError("it is in several files, and has no time to join them along. Give one of them.")
    field = parts[0]
    if "month" not in field.dims:
        return field
    if sorted(field["month"].values % 12) != list(range(12)):
        raise InputError("its axis month must have twelve values.")
    return field.sortby("month").assign_coords(month=np.arange(1, 13))


def _fractional_months(time: xr.DataArray) -> np.ndarray:
    """Counted from year 0. A day is a 31st of a month, in any calendar."""
    hours = 24 * (time.dt.day - 1) + time.dt.hour + time.dt.minute / 60
    return np.asarray(12 * time.dt.year + time.dt.month - 1 + hours / (24 * 31))


def joined(parts: Sequence[xr.DataArray], in_months: Callable[[xr.DataArray], np.ndarray]) -> xr.DataArray:
    """One series in order, with its time in fractional months."""
    parts = [part.assign_coords(time=in_months(part["time"])) for part in parts]
    field = parts[0]
    if len(parts) > 1:
        try:
            field = xr.concat(parts, "time", join="exact", coords="minimal", compat="equals")
        except ValueError:
            raise InputError("its files are on different grids. Prepare them one at a time.") from None
    field = picked(field, "time", np.argsort(field["time"].to_numpy()))
    time = field["time"].to_numpy()
    repeats = time[1:][np.diff(time) == 0]
    if repeats.size:
        raise InputError(
            f"it has the same date twice, in {month_label(repeats[0])}. Leave out one of the files or steps."
        )
    return field


def _monthly_means(field: xr.DataArray) -> xr.DataArray:
    """Months with too few of their steps are left out."""
    time = field["time"].to_numpy()
    months, starts, counts = np.unique(time.astype(int), return_index=True, return_counts=True)
    if counts.max() == 1:
        return field.assign_coords(time=months)
    skips_a_month = len(months) < months[-1] - months[0] + 1
    if counts.max() == 2 and np.mean(counts == 1) > 0.5 and skips_a_month:
        raise InputError(
            f"it has two steps in {month_label(months[counts.argmax()])}, and none in another month. "
            "Date each by its middle."
        )
    is_whole = counts >= np.floor(LEAST_COVER * 28 / 31 / np.median(np.diff(time)))
    if not is_whole.any():
        raise InputError("it has no whole month. Give more steps.")
    means = [
        field.isel(time=slice(start, start + count)).mean("time")
        for start, count in zip(starts[is_whole], counts[is_whole], strict=True)
    ]
    return xr.concat(means, "time", coords="minimal", compat="override").assign_coords(time=months[is_whole])


def monthly(parts: Sequence[xr.DataArray], is_climatology: bool) -> xr.DataArray:
    """One variable from its files, as means over months that are counted from year 0, or along ``month`` from 1."""
    if "time" not in parts[0].dims:
        return _undated(parts)
    field = _monthly_means(joined(parts, _fractional_months))
    months = field["time"].to_numpy()
    if len(months) == 1:
        return field.isel(time=0, drop=True) if is_climatology else field
    return climatology_of(field) if is_climatology or is_mean_year(parts, months) else field


def is_mean_year(parts: Sequence[xr.DataArray], months: np.ndarray) -> bool:
    """Whether it is marked as a climatology, or has twelve months of no real year."""
    return bool(parts[0].attrs.get("is_climatology") or (len(months) == 12 and months[-1] < 24))


def climatology_of(field: xr.DataArray) -> xr.DataArray:
    """The mean year of a monthly series."""
    month = field["time"].to_numpy() % 12
    if len(set(month)) < 12:
        raise InputError("a climatology needs every month of the year. Give a longer series.")
    means = [field.isel(time=np.flatnonzero(month == i)).mean("time") for i in range(12)]
    year = xr.concat(means, "month", coords="minimal", compat="override")
    return year.assign_coords(month=np.arange(1, 13)).chunk(month=-1)


def common_months(fields: Mapping[str, xr.DataArray], period: Period | None) -> np.ndarray | None:
    """Those of the period, or else those that every series has. None if there is neither."""
    series = {name: field["time"].to_numpy() for name, field in fields.items() if "time" in field.dims}
    spans = "; ".join(f"{name} {month_label(time[0])} to {month_label(time[-1])}" for name, time in series.items())
    advice = "Change the period, or name a variable that stands for every year as a climatology (--climatology)"
    if period is not None:
        months = np.array(months_of(period))
    elif not series:
        return None
    else:
        first = max(time[0] for time in series.values())
        last = min(time[-1] for time in series.values())
        months = np.arange(first, last + 1)
        if 2 * len(months) < max(map(len, series.values())):
            raise InputError(f"The series share under half of the longest one's months: {spans}. {advice}.")
    for name, time in series.items():
        missing = np.setdiff1d(months, time)
        if missing.size:
            raise InputError(f"{name} has no whole month {month_label(missing[0])} ({spans}). {advice}.")
    return months


def at_months(field: xr.DataArray, months: np.ndarray) -> xr.DataArray:
    """A series or a climatology at these months."""
    if "month" in field.dims:
        field = field.drop_vars("month").rename(month="time").isel(time=months % 12)
    elif "time" in field.dims:
        field = field.sel(time=slice(months[0], months[-1]))
    return field.assign_coords(time=months) if "time" in field.dims else field


def dates_of(months: np.ndarray) -> list[cftime.datetime]:
    return [cftime.Datetime360Day(month // 12, month % 12 + 1, 15) for month in months.tolist()]
