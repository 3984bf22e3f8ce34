"""The one calendar: periods as users give them, and the steps of a run on any calendar.

Time is counted in months since the start of year 0, so 24000.5 is the middle of January 2000.
"""

import calendar
import re
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError

DAYS_PER_MONTH = 30

Moment = Any  # a month such as "1980-01", or a day: "1980-01-15", or a date of Python, NumPy, pandas or cftime
Period = Sequence[Moment]  # its first and last month or day
Day = tuple[int, int, int]

_MOMENT = re.compile(r"(\d{4})-(0[1-9]|1[0-2])(?:-(\d\d)(?:[T ][\d:.]+)?)?")


def _days_in(year: int, month: int) -> int:
    return calendar.monthrange(year or 400, month)[1]


def moment_text(moment: Moment) -> str:
    """A month as "1980-01", or a day as "1980-01-15"."""
    if getattr(moment, "shape", None) == () and hasattr(moment, "values"):  # one time of a DataArray
        moment = moment.values[()]
    found = _MOMENT.fullmatch(str(moment))
    if found and found[3] is None:
        return found[0]
    if found and 1 <= int(found[3]) <= max(_days_in(int(found[1]), int(found[2])), DAYS_PER_MONTH):
        return found[0][:10]
    raise InputError(f'{moment!r} is not a month or a date. Write it as "1980-01" or "1980-01-15".')


def days_of(moment: Moment) -> tuple[Day, Day]:
    """Its first and last day. A month ends on the 31st, which suits every calendar."""
    year, month, *day = map(int, moment_text(moment).split("-"))
    if day:
        return (year, month, day[0]), (year, month, day[0])
    return (year, month, 1), (year, month, 31)


def period_texts(period: Period) -> tuple[str, str]:
    """Its two ends, checked."""
    if isinstance(period, str) or not isinstance(period, Sized) or len(period) != 2:
        raise InputError(f'{period!r} is not a period. Give its first and last month, as ("1980-01", "1990-12").')
    first, last = map(moment_text, period)
    if days_of(last)[1] < days_of(first)[0]:
        raise InputError(f"The period from {first} to {last} ends before it begins. Change either month.")
    return first, last


def span_of(period: Period) -> tuple[float, float]:
    """The times at which it begins and ends."""
    first, last = period_texts(period)
    year, month, day = days_of(first)[0]
    begin = 12 * year + month - 1 + min((day - 1) / _days_in(year, month), 1)
    year, month, day = days_of(last)[1]
    end = 12 * year + month - 1 + min(day / _days_in(year, month), 1)
    return begin, end


def month_number(moment: Moment) -> int:
    """The month that holds it."""
    year, month, _ = days_of(moment)[0]
    return 12 * year + month - 1


def months_of(period: Period) -> range:
    """The months that it touches."""
    first, last = period_texts(period)
    return range(month_number(first), month_number(last) + 1)


def month_label(time: float) -> str:
    year, month = divmod(int(time + 1e-6), 12)
    return f"{year:04d}-{month + 1:02d}"


@dataclass(frozen=True)
class Months:
    """Consecutive months of a 360-day calendar, each dated on the same day."""

    year: int
    month: int
    count: int
    day: int = 15

    def step_of(self, year: NDArray[np.int64], month: NDArray[np.int64]) -> NDArray[np.int64]:
        """The step index of a date, which may lie outside the run."""
        return 12 * (year - self.year) + month - self.month

    def date(self, step: int) -> tuple[int, int]:
        """(year, month)."""
        years, month = divmod(self.month - 1 + step, 12)
        return self.year + years, month + 1

    @property
    def dates(self) -> list[Any]:
        return [cftime.Datetime360Day(*self.date(step), self.day) for step in range(self.count)]

    @property
    def edges(self) -> NDArray[np.float64]:
        """The limits of the steps, in months since the start of year 0."""
        return 12 * self.year + self.month - 1 + np.arange(self.count + 1.0)

    def label(self, step: int) -> str:
        return "{}-{:02d}".format(*self.date(step))

    def day_of_year(self, step: int) -> int:
        return DAYS_PER_MONTH * (self.date(step)[1] - 1) + self.day


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal steps on any calendar. ``edges`` are their limits, in months since the start of year 0."""

    dates: NDArray[Any]
    edges: NDArray[np.float64]
    step_days: float  # a calendar month counts as 30

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def middles(self) -> NDArray[np.float64]:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def label(self, step: int) -> str:
        return str(self.dates[step])[: 7 if self.step_days == DAYS_PER_MONTH else 10]

    def __getitem__(self, steps: range) -> "Timeline":
        return Timeline(self.dates[steps.start : steps.stop], self.edges[steps.start : steps.stop + 1], self.step_days)
