"""Effort for months to come. For a fishery without effort, catch takes its place."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.regions import Region, closed_areas
from seapodym_xr.time import Moment, Period, days_of, moment_text, month_label, month_number, months_of

REFERENCE_MONTHS = 60
_SQUARE = ["fishery", "lat", "lon", "resolution", "width"]


def _months(table: pd.DataFrame) -> pd.Series:
    return 12 * table["year"] + table["month"] - 1


@dataclass(frozen=True)
class Scenario:
    """From the month ``start`` on, or else after the last record. Months count from year 0."""

    effort: Literal["none", "average", "observed"]
    start: int | None = None
    reference: tuple[int, int] | None = None  # first and last; by default, the five years before the start
    scale: dict[str, float] = field(default_factory=dict)  # by fishery
    closed: tuple[Region, ...] = ()
    redistribute: bool = False

    def first_month(self, table: pd.DataFrame) -> int:
        if self.start is not None or table.empty:
            return self.start or 0
        return int(_months(table).min() if self.effort == "observed" else _months(table).max() + 1)

    def _spans(self, table: pd.DataFrame) -> tuple[int, int, pd.DataFrame]:
        """The reference, and the part of it that lies within each fishery's records."""
        month = _months(table)
        known = min(self.first_month(table) - 1, int(month.max()))
        first, last = self.reference or (max(known + 1 - REFERENCE_MONTHS, int(month.min())), known)
        if min(last, month.max()) - max(first, month.min()) < 11:
            span = f"{month_label(month.min())} to {month_label(month.max())}"
            raise InputError(
                f"Average effort needs a reference of a year or more within the records, {span}. Give one."
            )
        ends = month.groupby(table["fishery"]).agg(["min", "max"])
        return first, last, ends.assign(min=ends["min"].clip(first), max=ends["max"].clip(upper=last))

    def warnings(self, table: pd.DataFrame, end: float) -> list[str]:
        """What may surprise, in a run that ends at this time. A scenario that cannot act is an error."""
        if table.empty:
            raise InputError("The fisheries have no records, so there is no effort to change.")
        start = self.first_month(table)
        if start >= end:
            raise InputError(
                f"The scenario starts in {month_label(start)}, after the run. Give an earlier start, or a longer run."
            )
        if self.effort == "observed" and start > _months(table).max():
            return [f"There are no records from {month_label(start)} on, so this scenario changes nothing."]
        if self.effort != "average":
            return []
        first, last, spans = self._spans(table)
        months = last - first + 1
        found = []
        for name, low, high in spans.itertuples():
            covered = max(high - low + 1, 0)
            if months - (high - low + 1) > 11:
                effect = "Its average is over those alone. If it has stopped, scale it by 0."
                found.append(
                    f"The records of {name} cover {covered} of the {months} months of the reference. "
                    f"{effect if covered else 'It will not fish.'}"
                )
        return found

    def records(
        self, table: pd.DataFrame, end: float, removing: Collection[str] = (), begin: float = 0
    ) -> pd.DataFrame:
        """Those before the start as they are, and then the scenario's, which have ``is_scenario``.

        Those have a catch only if their fishery is one of the ``removing``. The run is from ``begin`` to ``end``.
        """
        month = _months(table)
        start = self.first_month(table)
        future = table[(month >= start) & (self.effort == "observed")]
        if self.effort == "average":
            months = np.arange(max(start, int(begin)), int(np.ceil(end - 1e-6)))
            calendar = pd.DataFrame({"year": months // 12, "month": months % 12 + 1})
            future = calendar.merge(self._mean_year(table), on="month")
        scale = future["fishery"].map(self.scale).astype(float).fillna(1)
        catch = (future["catch"] * scale).where(future["fishery"].isin(removing), 0.0)
        future = future.assign(effort=future["effort"] * scale, catch=catch, is_scenario=True)
        return pd.concat([table[month < start].assign(is_scenario=False), future], ignore_index=True)

    def _mean_year(self, table: pd.DataFrame) -> pd.DataFrame:
        first, last, spans = self._spans(table)
        amounts = ["effort", "catch"]
        within = table[_months(table).between(first, last)]
        year = within.groupby([*_SQUARE, "month"], as_index=False)[amounts].sum(min_count=1)
        low = year["fishery"].map(spans["min"]) - year["month"] + 1
        high = year["fishery"].map(spans["max"]) - year["month"] + 1
        repeats = high // 12 - (low - 1) // 12  # how often that month comes round
        year[amounts] = year[amounts].div(repeats, axis=0)
        return year

    def __str__(self) -> str:
        text = f"the scenario {self.effort}"
        if self.reference:
            text += f" of {month_label(self.reference[0])} to {month_label(self.reference[1])}"
        if self.start is not None:
            text += f" from {month_label(self.start)}"
        text += "".join(f", {name} x {factor:g}" for name, factor in self.scale.items() if factor != 1)
        if self.closed:
            text += f", closed in {' and '.join(map(str, self.closed))}"
        if self.closed and self.redistribute:
            text += ", and redistributed"
        return text


def scenario_of(
    fisheries: Sequence[str],
    effort: Any,
    start: Moment | None,
    reference: Period | None,
    scale: Any,
    closed: Any,
    redistribute: bool,
) -> Scenario:
    """From what a user gave."""
    if not fisheries:
        raise InputError("This run has no fisheries, so it has no effort to change.")
    if effort not in ("none", "average", "observed"):
        raise InputError(f'The effort is {effort!r}. Choose from "none", "average" and "observed".')
    if reference is not None and effort != "average":
        raise InputError('Only "average" effort has a reference. Leave it out.')
    factors = dict(scale) if isinstance(scale, Mapping) else dict.fromkeys(fisheries, scale)
    for name, factor in factors.items():
        if name not in fisheries:
            raise InputError(f"There is no fishery {name!r} to scale.{suggestion(name, fisheries)}")
        if not (isinstance(factor, Real) and 0 <= float(factor) < np.inf):
            raise InputError(f"The scale of {name} is {factor!r}. Give a number, from 0.")
    if isinstance(closed, tuple | list) and any(isinstance(item, Real) for item in closed):
        raise InputError("Give closed areas as a list of regions, such as [(west, east, south, north)], in degrees.")
    first_month = None
    if start is not None and str(start):
        if days_of(start)[0][2] != 1:
            raise InputError(f"Records are monthly, so a scenario cannot start on {moment_text(start)}. Give a month.")
        first_month = month_number(start)
    months = None if reference is None else months_of(reference)
    return Scenario(
        effort=effort,
        start=first_month,
        reference=None if months is None else (months[0], months[-1]),
        scale={name: float(factor) for name, factor in factors.items()},
        closed=closed_areas(closed),
        redistribute=bool(redistribute),
    )
