"""Effort for months to come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.time import Period, month_label, month_number, months_of

Box = tuple[float, float, float, float]  # west, east, south, north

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
    closed: tuple[Box, ...] = ()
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

    def doubts(self, table: pd.DataFrame, end: float) -> list[str]:
        if table.empty:
            raise InputError("The fisheries have no records, so there is no effort to change.")
        if (start := self.first_month(table)) >= end:
            raise InputError(
                f"The scenario starts in {month_label(start)}, after the run. Give an earlier start, or a longer run."
            )
        if self.effort == "observed" and start > _months(table).max():
            return [f"There are no records from {month_label(start)} on, so this scenario changes nothing."]
        if self.effort != "average":
            return []
        first, last, spans = self._spans(table)
        return [
            f"The records of {name} cover {max(high - low + 1, 0)} of the {last - first + 1} months of the reference. "
            + (
                "Its average is over those alone. If it has stopped, scale it by 0."
                if high >= low
                else "It will not fish."
            )
            for name, low, high in spans.itertuples()
            if last - first - (high - low) > 11
        ]

    def records(self, table: pd.DataFrame, end: float) -> pd.DataFrame:
        """Those before the start as they are, and then the scenario's, which have ``is_scenario`` and no catch."""
        month, start = _months(table), self.first_month(table)
        future = table[(month >= start) & (self.effort == "observed")]
        if self.effort == "average":
            first, last, spans = self._spans(table)
            usual = table[month.between(first, last)].groupby([*_SQUARE, "month"], as_index=False)["effort"].sum()
            low, high = (usual["fishery"].map(spans[side]) - usual["month"] + 1 for side in ("min", "max"))
            usual["effort"] /= high // 12 - (low - 1) // 12  # how often that month comes round
            months = np.arange(start, int(np.ceil(end - 1e-6)))
            future = pd.DataFrame({"year": months // 12, "month": months % 12 + 1}).merge(usual, on="month")
        effort = future["effort"] * future["fishery"].map(self.scale).astype(float).fillna(1)
        future = future.assign(effort=effort, catch=0.0, is_scenario=True)
        return pd.concat([table[month < start].assign(is_scenario=False), future], ignore_index=True)

    def closed_pieces(self) -> list[Box]:
        """The closed areas, cut into boxes that do not overlap."""
        lons = np.unique([0, 360, *(side % 360 for box in self.closed for side in box[:2])])
        lats = np.unique([side for box in self.closed for side in box[2:]])
        return [
            (west, east, south, north)
            for west, east in pairwise(lons)
            for south, north in pairwise(lats)
            if any(
                ((west + east) / 2 - w) % 360 < ((e - w) % 360 or 360) and s <= south < n for w, e, s, n in self.closed
            )
        ]

    def __str__(self) -> str:
        start = "" if self.start is None else f" from {month_label(self.start)}"
        reference = " of {} to {}".format(*map(month_label, self.reference)) if self.reference else ""
        scale = "".join(f", {name} x {factor:g}" for name, factor in self.scale.items() if factor != 1)
        closed = f", closed in {self.closed}{' and redistributed' * self.redistribute}" * bool(self.closed)
        return f"the scenario {self.effort}{reference}{start}{scale}{closed}"


def scenario_of(
    fisheries: Sequence[str],
    effort: Any,
    start: str | None,
    reference: Period | None,
    scale: Any,
    closed: Any,
    redistribute: bool,
) -> Scenario:
    """From what a user gave."""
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
    closed = () if closed is None else closed
    if any(np.shape(box) != (4,) or not -90 <= box[2] < box[3] <= 90 or box[0] == box[1] for box in closed):
        raise InputError("Give closed areas as a list of (west, east, south, north), in degrees.")
    months = None if reference is None else ((span := months_of(reference))[0], span[-1])
    boxes = tuple((float(w), float(e), float(s), float(n)) for w, e, s, n in closed)
    return Scenario(effort, month_number(start) if start else None, months, factors, boxes, redistribute)
