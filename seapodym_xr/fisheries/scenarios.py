"""Effort for months to come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.grid import month_label, month_number

Box = tuple[float, float, float, float]  # west, east, south, north

REFERENCE_MONTHS = 60
_SQUARE = ["fishery", "lat", "lon", "resolution", "width"]


@dataclass(frozen=True)
class Scenario:
    """From the month ``start`` on, or else after the last record. Months count from year 0."""

    effort: Literal["none", "average", "observed"]
    start: int | None = None
    reference: tuple[int, int] | None = None  # first and last; by default, the five years before the start
    scale: dict[str, float] = field(default_factory=dict)  # by fishery
    closed: tuple[Box, ...] = ()
    redistribute: bool = False

    def records(self, table: pd.DataFrame, end: float) -> pd.DataFrame:
        """Those before the start as they are, and then the scenario's, which have ``is_scenario`` and no catch."""
        month = 12 * table["year"] + table["month"] - 1
        start = (
            self.start if self.start is not None else int(month.min() if self.effort == "observed" else month.max() + 1)
        )
        if start >= end:
            raise InputError(
                f"The scenario starts in {month_label(start)}, after the run. Give an earlier start, or a longer run."
            )
        future = table[(month >= start) & (self.effort == "observed")]
        if self.effort == "average":
            known = min(start - 1, int(month.max()))
            first, last = self.reference or (max(known + 1 - REFERENCE_MONTHS, int(month.min())), known)
            if (
                last - first < 11
                or first < month.min() - 11
                or last > month.max() + 11
                or not month.between(first, last).any()
            ):
                span = f"{month_label(month.min())} to {month_label(month.max())}"
                raise InputError(
                    f"Average effort needs a reference of a year or more within the records, {span}. Give one."
                )
            usual = table[month.between(first, last)].groupby([*_SQUARE, "month"], as_index=False)["effort"].sum()
            usual["effort"] /= np.bincount(np.arange(first, last + 1) % 12)[usual["month"] - 1]
            months = np.arange(start, int(np.ceil(end - 1e-6)))
            future = pd.DataFrame({"year": months // 12, "month": months % 12 + 1}).merge(usual, on="month")
        effort = future["effort"] * future["fishery"].map(self.scale).astype(float).fillna(1)
        future = future.assign(effort=effort, catch=0.0, is_scenario=True)
        return pd.concat([table[month < start].assign(is_scenario=False), future], ignore_index=True)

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
    reference: Sequence[str] | None,
    scale: Any,
    closed: Any,
    redistribute: bool,
) -> Scenario:
    """From what a user gave."""
    if effort not in ("none", "average", "observed"):
        raise InputError(f'The effort is {effort!r}. Choose from "none", "average" and "observed".')
    factors = dict(scale) if isinstance(scale, Mapping) else dict.fromkeys(fisheries, scale)
    for name, factor in factors.items():
        if name not in fisheries:
            raise InputError(f"There is no fishery {name!r} to scale.{suggestion(name, fisheries)}")
        if not (isinstance(factor, Real) and 0 <= float(factor) < np.inf):
            raise InputError(f"The scale of {name} is {factor!r}. Give a number, from 0.")
    if any(np.shape(box) != (4,) or not -90 <= box[2] < box[3] <= 90 or box[0] == box[1] for box in closed):
        raise InputError("Give closed areas as a list of (west, east, south, north), in degrees.")
    if reference is not None and (isinstance(reference, str) or len(reference) != 2):
        raise InputError('Give the reference as its first and last month, as ("2000-01", "2004-12").')
    months = (month_number(reference[0]), month_number(reference[1])) if reference else None
    boxes = tuple((float(w), float(e), float(s), float(n)) for w, e, s, n in closed)
    return Scenario(effort, month_number(start) if start else None, months, factors, boxes, redistribute)
