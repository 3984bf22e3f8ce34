"""The one calendar: periods as users give them, and the steps of a run on any calendar.

Time is counted in months since the start of year 0, so 24000.5 is the middle of January 2000.
"""

import calendar
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from datetime import timedelta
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


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal steps on any calendar. ``edges`` are their limits. A calendar month counts as 30 days."""

    dates: NDArray[Any]
    edges: NDArray[np.float64]
    step_days: float

    @classmethod
    def of_months(cls, months: range, day: int = 15) -> "Timeline":
        """Months of a 360-day calendar, each dated on this day."""
        dates = [cftime.Datetime360Day(month // 12, month % 12 + 1, day) for month in months]
        return cls(np.array(dates), np.arange(months.start, months.stop + 1.0), DAYS_PER_MONTH)

    @classmethod
    def undated(cls, edges: NDArray[np.float64], step_days: float) -> "Timeline":
        """The steps of a spin-up."""
        return cls(np.full(len(edges) - 1, "spin-up"), edges, step_days)

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def middles(self) -> NDArray[np.float64]:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def is_monthly(self) -> bool:
        return self.step_days == DAYS_PER_MONTH

    @property
    def is_dated(self) -> bool:
        """The steps of a spin-up are not."""
        return self.dates.dtype.kind != "U"

    @property
    def calendar(self) -> str:
        return str(getattr(self.dates[0], "calendar", "proleptic_gregorian"))

    def months(self) -> NDArray[np.int64]:
        """The month in which each step is dated."""
        if self.is_monthly or not self.is_dated:
            return np.floor(self.middles).astype(np.int64)
        return np.array([month_number(date) for date in self.dates], np.int64)

    def days_of_year(self) -> NDArray[np.float64]:
        """Of each step's date, from 1."""
        if not self.is_dated:
            return self.middles % 12 / 12 * 365 + 1
        dates = (cftime.datetime(*days_of(date)[0], calendar=self.calendar) for date in self.dates)
        return np.array([date.dayofyr for date in dates], float)

    def steps_since(self, time: float) -> NDArray[np.float64]:
        """How many steps lie between this time and the beginning of each step."""
        if self.is_monthly:
            return self.edges[:-1] - time
        if not self.is_dated:
            return (self.edges[:-1] - time) / float(np.diff(self.edges).mean())
        days = _in_days(self.edges[0], self.calendar) - _in_days(time, self.calendar)
        return np.asarray(days / self.step_days + np.arange(self.count), float)

    def numbered_from(self, moment: Moment) -> NDArray[np.int64]:
        """Each step's number, if the one that holds this day is 0. That may lie beyond either end."""
        year, month, day = days_of(moment)[0]
        days = cftime.datetime(year, month, 1, calendar=self.calendar).daysinmonth
        time = month_number(moment) + (0.5 if self.is_monthly else (day - 1) / days)
        return np.ceil(self.steps_since(time) - 1e-6).astype(np.int64)

    @property
    def steps_in_a_year(self) -> int:
        return round(12 / float(np.diff(self.edges).mean()))

    @property
    def outline(self) -> str:
        return f"{self.label(0)} to {self.label(-1)}"

    def label(self, step: int) -> str:
        """The month of a monthly step, and the day of any other."""
        return str(self.dates[step])[: 7 if self.is_monthly else 10]

    def __getitem__(self, steps: range) -> "Timeline":
        return Timeline(self.dates[steps.start : steps.stop], self.edges[steps.start : steps.stop + 1], self.step_days)

    def steps_within(self, first: str | None, last: str | None) -> range:
        """The steps that are dated from ``first`` to ``last``, both included. None leaves that end open."""
        days = [days_of(date)[0] for date in self.dates]
        start = bisect_left(days, days_of(first)[0]) if first else 0
        stop = bisect_right(days, days_of(last)[1]) if last else self.count
        return range(start, stop)

    def covers(self, first: str | None, last: str | None) -> bool:
        """Whether the period holds a step, and reaches no further than half a step beyond either end."""
        slack = self.step_days / DAYS_PER_MONTH / 2
        starts_within = not first or span_of((first, first))[0] >= self.edges[0] - slack
        ends_within = not last or span_of((last, last))[1] <= self.edges[-1] + slack
        return bool(starts_within and ends_within and self.steps_within(first, last))

    def period_of(self, steps: range) -> tuple[str, str]:
        """The period that picks these steps: in months where those do, and otherwise in days."""
        first = moment_text(self.dates[steps[0]])
        last = moment_text(self.dates[steps[-1]])
        if self.covers(first[:7], None) and self.steps_within(first[:7], None).start == steps.start:
            first = first[:7]
        if self.covers(None, last[:7]) and self.steps_within(None, last[:7]).stop == steps.stop:
            last = last[:7]
        return first, last

    def step_of(self, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """The step that holds each time, or -1."""
        steps = np.searchsorted(self.edges, times + 1e-9, side="right") - 1
        return np.where(steps < self.count, steps, -1)


def _in_days(time: float, calendar: str) -> float:
    """A time as a count of days on this calendar."""
    month = int(time)
    first = cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar)
    return float(first.toordinal() + (time - month) * first.daysinmonth)


@dataclass(frozen=True)
class Clock:
    """Steps as SEAPODYM dates them: on the ordinary calendar if they are under 30 days, or else on the 360-day one."""

    origin: Day  # the date of step 0
    step_days: int

    def _on(self, day: Day) -> Any:
        year, month, number = day
        if self.step_days >= DAYS_PER_MONTH:
            return cftime.Datetime360Day(year, month, min(number, DAYS_PER_MONTH))
        if number > _days_in(year, month):
            raise InputError(f"{year}-{month:02d} has no day {number}. Give a date of the ordinary calendar.")
        return cftime.DatetimeProlepticGregorian(year, month, number)

    def date(self, step: float) -> Any:
        return self._on(self.origin) + timedelta(days=step * self.step_days)

    def last_step_by(self, day: Day) -> int:
        """The last step that is dated on or before this day."""
        return int((self._on(day) - self.date(0)).days // self.step_days)

    def decimal_year(self, step: int) -> float:
        """The level that a DYM file has for this step."""
        date = self.date(step)
        return float(date.year + date.dayofyr / (366 if calendar.isleap(date.year) else 365))

    def timeline(self, steps: range) -> Timeline:
        """Each date is the middle of its step."""
        ends = [self.date(step - 0.5) for step in range(steps.start, steps.stop + 1)]
        edges = [12 * end.year + end.month - 1 + (end.day - 1 + end.hour / 24) / end.daysinmonth for end in ends]
        return Timeline(np.array([self.date(step) for step in steps]), np.array(edges), self.step_days)


def in_months(dates: Any) -> NDArray[np.float64]:
    """The times of a DataArray or a Series of dates."""
    parts = dates.dt
    days = parts.day - 1 + (parts.hour + parts.minute / 60 + parts.second / 3600) / 24
    return np.asarray(12 * parts.year + parts.month - 1 + days / parts.days_in_month, float)
