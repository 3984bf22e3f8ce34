"""Put series of any calendar, and climatologies, on steps of so many days."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.ocean.prepare.months import LEAST_COVER, joined
from seapodym_xr.time import Period, days_of, in_months, month_label, period_texts

Days = NDArray[np.float64]  # since the origin, in some calendar

_UNITS = "days since 2000-01-01"
_SECOND = 1 / 86400
_FIX = "Change the period, or name a variable that stands for every year as a climatology (--climatology)"


class Steps(NamedTuple):
    edges: Days
    days: float
    calendar: str

    @property
    def middles(self) -> Days:
        return self.edges[:-1] + self.days / 2

    @property
    def dates(self) -> Any:
        return cftime.num2date(np.round(self.middles / _SECOND), _UNITS.replace("days", "seconds"), self.calendar)


def check_step(step: Any) -> None:
    if isinstance(step, bool) or not isinstance(step, Real) or not 1 <= float(step) <= 366:
        raise InputError(f"step is {step!r}. Give a number of days from 1 to 366, such as 7.")


def dated(parts: Sequence[xr.DataArray]) -> xr.DataArray:
    """One series from its files, with its time in months since year 0 and its calendar as an attribute."""
    calendar = parts[0]["time"].dt.calendar
    if calendar == "proleptic_gregorian" and parts[0]["time"].dt.year.min() > 1582:
        calendar = "standard"
    field = joined(parts, in_months)
    if field.sizes["time"] < 2:
        raise InputError("it has one date only. Give more steps, or name it as a climatology (--climatology).")
    return field.assign_attrs(calendar=calendar)


def _in_days(times: Any, calendar: str) -> Days:
    """From months since year 0. The same share of a month is the same time in every calendar."""
    months = np.arange(int(np.min(times)), int(np.max(times)) + 2)
    starts = [cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar) for month in months.tolist()]
    days: Days = np.interp(times, months, cftime.date2num(starts, _UNITS, calendar))
    return np.round(days / _SECOND) / 86400


def _in_months(days: Days, calendar: str) -> NDArray[np.float64]:
    return in_months(xr.DataArray(cftime.num2date(days, _UNITS, calendar)))


def _spans(field: xr.DataArray, calendar: str) -> tuple[Days, Days]:
    """When each step of a series begins and ends, in days of the given calendar."""
    times = field["time"].to_numpy()
    own = field.attrs["calendar"]
    days = _in_days(times, own)
    spacing = float(np.median(np.diff(days)))
    if 27 <= spacing <= 32 and np.all(np.diff(np.floor(times)) >= 1):
        return _in_days(np.floor(times), calendar), _in_days(np.floor(times) + 1, calendar)
    is_dated_by_start = spacing <= 1 and np.any(days % 1 == 0)
    begins = days if is_dated_by_start else days - spacing / 2
    ends = begins + spacing
    if own == calendar:
        return begins, ends
    return _in_days(_in_months(begins, own), calendar), _in_days(_in_months(ends, own), calendar)


def _spacing(field: xr.DataArray) -> float:
    """The usual length of its steps, in days."""
    if "time" not in field.dims:
        return 30.0
    return float(np.median(np.diff(_in_days(field["time"].to_numpy(), field.attrs["calendar"]))))


def is_coarser(field: xr.DataArray, steps: Steps) -> bool:
    return ("time" in field.dims or "month" in field.dims) and _spacing(field) > steps.days + _SECOND


def _period_in_days(period: Period, calendar: str) -> tuple[float, float]:
    def midnight(year: int, month: int, days_before: int) -> float:
        start, end = _in_days(12 * year + month - 1 + np.arange(2), calendar)
        return float(min(start + days_before, end))

    first, last = period_texts(period)
    year, month, day = days_of(first)[0]
    return midnight(year, month, day - 1), midnight(*days_of(last)[1])


def common_steps(fields: Mapping[str, xr.DataArray], period: Period | None, days: float) -> Steps:
    """Those of the period, or else the whole ones that every series has, in the calendar of the finest series."""
    series = {name: field for name, field in fields.items() if "time" in field.dims}
    if not series and period is None:
        raise InputError("No source has dates, so the steps have no beginning. Give a period.")
    calendar = min(series.values(), key=_spacing).attrs["calendar"] if series else "standard"
    spans = [_spans(field, calendar) for field in series.values()]
    shared_begin = max((begins[0] for begins, _ in spans), default=-np.inf)
    shared_end = min((ends[-1] for _, ends in spans), default=np.inf)
    outline = "; ".join(
        f"{name} {month_label(field['time'].values[0])} to {month_label(field['time'].values[-1])}"
        for name, field in series.items()
    )
    if period is None:
        begin = np.ceil(shared_begin - _SECOND)
        count = int((shared_end - begin + _SECOND) // days)
        if 2 * (shared_end - shared_begin) < max(ends[-1] - begins[0] for begins, ends in spans):
            raise InputError(f"The series share under half of the longest one's time: {outline}. {_FIX}.")
    else:
        begin, end = _period_in_days(period, calendar)
        count = int(np.ceil((end - begin) / days - 0.5))  # those whose middles lie within it
        if begin + count * days > max(end, shared_end) + _SECOND:
            count -= 1  # the last one would reach beyond both the period and the data
    if count < 2:
        raise InputError(f"There is room for fewer than two steps of {days:g} days ({outline}). Give a longer time.")
    limits.require_at_most(count, limits.STEPS, "steps", "The forcing", "Shorten the period")
    return Steps(begin + days * np.arange(count + 1), days, calendar)


def _overlaps(begins: Days, ends: Days, steps: Steps) -> list[tuple[slice, Days]]:
    """For each step: the steps of a series that it meets, and the days that it shares with each."""
    firsts = np.searchsorted(ends, steps.edges[:-1] + _SECOND / 2, side="right")
    stops = np.searchsorted(begins, steps.edges[1:] - _SECOND / 2, side="left")
    found = []
    for index, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        met = slice(first, stop)
        shared = np.minimum(ends[met], steps.edges[index + 1]) - np.maximum(begins[met], steps.edges[index])
        if shared.sum() < LEAST_COVER * steps.days - _SECOND:
            date = str(steps.dates[index])[:10]
            raise InputError(f"it covers under three quarters of the step around {date}. Fill the gap. {_FIX}.")
        found.append((met, shared))
    return found


def _as_series(field: xr.DataArray, steps: Steps) -> tuple[xr.DataArray, Days, Days]:
    """With the spans of its steps. A mean year is repeated from before the first step until after the last."""
    if "time" in field.dims:
        return field.drop_vars("time"), *_spans(field, steps.calendar)
    first, last = _in_months(steps.edges[[0, -1]], steps.calendar).astype(int)
    months = np.arange(first - 1, last + 2)
    field = field.drop_vars("month").rename(month="time").isel(time=months % 12)
    return field, _in_days(months, steps.calendar), _in_days(months + 1, steps.calendar)


def step_means(field: xr.DataArray, steps: Steps) -> xr.DataArray:
    """Each step of the source counts by the time that it shares with the new one. Gaps are left out."""
    if "time" not in field.dims and "month" not in field.dims:
        return field
    series, begins, ends = _as_series(field, steps)
    means = []
    for met, shared in _overlaps(begins, ends, steps):
        part = series.isel(time=met)
        weights = xr.DataArray(shared, dims="time")
        present = (part.notnull() * weights).sum("time")
        means.append((part * weights).sum("time") / present.where(present > 0))
    return _numbered(xr.concat(means, "time", coords="minimal", compat="override"), field)


def interpolated(field: xr.DataArray, steps: Steps) -> xr.DataArray:
    """Linear in time between the middles of the source's steps, and level beyond the first and the last."""
    series, begins, ends = _as_series(field, steps)
    _overlaps(begins, ends, steps)  # so that no gap is bridged
    position = np.interp(steps.middles, (begins + ends) / 2, np.arange(len(begins)))
    earlier = series.isel(time=np.floor(position).astype(int))
    later = series.isel(time=np.ceil(position).astype(int))
    share = xr.DataArray(position % 1, dims="time")
    return _numbered(earlier + (later - earlier) * share, field)


def _numbered(result: xr.DataArray, field: xr.DataArray) -> xr.DataArray:
    result = result.assign_coords(time=np.arange(result.sizes["time"])).rename(field.name).assign_attrs(field.attrs)
    return result.astype(field.dtype) if field.dtype.kind == "f" else result


def interpolation_note(field: xr.DataArray, steps: Steps) -> str:
    source = "its mean year" if "month" in field.dims else f"steps of about {_spacing(field):.0f} days"
    return f"interpolated linearly in time, from {source} to steps of {steps.days:g} days"
