"""The model's space and time: a regular longitude-latitude grid, and the steps of a run."""

import re
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError

DAYS_PER_MONTH = 30
KM_PER_NAUTICAL_MILE = 1.852

Period = Sequence[str]  # its first and last month


def month_number(text: str) -> int:
    """From "1980-01" to months since the start of year 0."""
    if not (found := re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", str(text))):
        raise InputError(f'{text!r} is not a month. Write it as "1980-01".')
    return 12 * int(found[1]) + int(found[2]) - 1


def months_of(period: Period) -> range:
    """Its months, counted from the start of year 0."""
    if isinstance(period, str) or not isinstance(period, Sized) or len(period) != 2:
        raise InputError(f'{period!r} is not a period. Give its first and last month, as ("1980-01", "1990-12").')
    first, last = period
    if not (months := range(month_number(first), month_number(last) + 1)):
        raise InputError(f"The period from {first} to {last} ends before it begins. Change either month.")
    return months


def month_label(number: float) -> str:
    year, month = divmod(int(number + 1e-6), 12)
    return f"{year:04d}-{month + 1:02d}"


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells of ``dx`` by ``dy`` degrees from an outer north-west corner.

    ``layers`` is (lat, lon), south first, and holds each cell's number of layers: 0 on land. Longitudes increase
    from ``west`` without wrapping.
    """

    west: float
    north: float
    dx: float
    dy: float
    layers: NDArray[np.int64]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layers.shape

    @property
    def sea(self) -> NDArray[np.bool_]:
        return self.layers > 0

    @property
    def east(self) -> float:
        return self.west + self.shape[1] * self.dx

    @property
    def south(self) -> float:
        return self.north - self.shape[0] * self.dy

    @property
    def lon(self) -> NDArray[np.float64]:
        return self.west + (np.arange(self.shape[1]) + 0.5) * self.dx

    @property
    def lat(self) -> NDArray[np.float64]:
        return self.south + (np.arange(self.shape[0]) + 0.5) * self.dy

    @property
    def outline(self) -> str:
        return (
            f"{self.shape[1]} x {self.shape[0]} cells of {self.dx:g} x {self.dy:g} degrees; "
            f"longitude {self.west:g} to {self.east:g}, latitude {self.south:g} to {self.north:g}"
        )

    def unwrap(self, lon: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same longitudes, within 180 degrees of the middle of the grid."""
        return lon - 360 * np.round((lon - (self.west + self.east) / 2) / 360)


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


@dataclass(frozen=True)
class ForageGroup:
    """Prey that spend the day in one layer and the night in another. Layer 0 is the top."""

    name: str
    day_layer: int
    night_layer: int


def westernmost(lon: NDArray[np.float64]) -> int:
    """Which of some ascending longitudes begins a domain that may cross their seam: the one past the widest gap."""
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    return int(gaps.argmax()) if gaps.max() > 1.5 * gaps[0] else 0
