"""The account of the data that a run leaves out."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Dropped(NamedTuple):
    """Records that are left out for one reason. ``amount`` is their catch, or the number of fish measured."""

    fishery: str  # or the name of another source of data
    data: str
    reason: str
    records: int
    amount: float


class Ledger:
    """Filters tables, and keeps count of what goes."""

    def __init__(self) -> None:
        self.dropped: list[Dropped] = []

    def drop(self, table: pd.DataFrame, unwanted: Any, reason: str) -> pd.DataFrame:
        """The table without the unwanted rows. It has a ``catch`` column or, for length samples, a ``fish`` column."""
        unwanted = np.asarray(unwanted, dtype=bool)
        if not unwanted.any():
            return table
        data, column = ("catch", "catch") if "catch" in table else ("length", "fish")
        for fishery, amounts in table[unwanted].groupby("fishery", sort=False)[column]:
            self.dropped.append(Dropped(fishery, data, reason, len(amounts), float(amounts.sum())))
        return table[~unwanted]

    def note(self, source: str, data: str, reason: str, count: int) -> None:
        """Count observations of another kind, which have no amount."""
        if count:
            self.dropped.append(Dropped(source, data, reason, int(count), np.nan))
