"""A DataFrame as a sheet, so that it is read and checked as the same table in a file would be."""

import datetime
from collections.abc import Iterable
from typing import Any, NoReturn

import cftime
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.sheet import Sheet, column_names, require_distinct
from seapodym_xr.io.files.text import without_lookalikes

FRAME_NAME = "the DataFrame"
_DATE_TYPES = datetime.date, pd.Period, cftime.datetime


def _as_text(value: Any) -> str:
    """As a file would hold it, without losing a bit. pandas makes floats of whole numbers in a column with gaps."""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, pd.Period) and value.freqstr not in ("M", "Q-DEC", "D"):
        return f"{value} ({value.freqstr})"  # alone, it could pass for a month or a calendar quarter
    return without_lookalikes(str(value))


def _holds_dates(level: pd.Index) -> bool:
    if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    return len(level) > 0 and isinstance(level[0], _DATE_TYPES)


def _index_columns(index: pd.Index) -> dict[str, pd.Index]:
    """The levels of an index that have names, or that hold dates."""
    columns = {}
    for position, name in enumerate(index.names):
        level = index.get_level_values(position)
        if name is not None:
            columns[column_names([str(name)])[0]] = level
        elif _holds_dates(level):
            columns["time"] = level
    return columns


class FrameSheet(Sheet):
    """The table's index holds the positions of the rows. Messages give the caller's labels."""

    def __init__(self, frame: pd.DataFrame, name: str = FRAME_NAME) -> None:
        if frame.columns.nlevels > 1:
            raise InputError(f"{name}: its columns have several levels of names. Give each column one name.")
        if frame.columns.empty:
            raise InputError(f"{name}: it has no columns. Check that it is the right one.")
        names = column_names(without_lookalikes(str(column)) for column in frame.columns)
        require_distinct(names, name)
        columns = _index_columns(frame.index)
        for position, column in enumerate(names):
            columns[column] = frame.iloc[:, position]
        table = pd.DataFrame({column: values.array for column, values in columns.items()}, copy=True)
        super().__init__(name, table.dropna(how="all"))
        self._labels = frame.index

    def fail(self, row: int, problem: str) -> NoReturn:
        label = self._labels[row : row + 1].tolist()[0]
        shown = f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)
        if not self._labels.is_unique:
            shown += f" (at position {row})"
        raise InputError(f"{self.name}, row {shown}: {problem}")

    def _distinct_values(self, name: str) -> tuple[NDArray[np.intp], Iterable[str]]:
        column = self.table[name]
        if column.dtype == object:  # it may hold lists, or dates of calendars that cannot be compared
            column = column.map(_as_text)
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        return codes, map(_as_text, distinct)

    def numbers(self, *names: str, optional: bool = False) -> pd.Series:
        column = self.table[self.column(*names)]
        if column.dtype.kind in "fiu":
            values = column.to_numpy(float, na_value=np.nan)
            if np.all(np.isfinite(values) | (optional & np.isnan(values))):
                return pd.Series(values, self.table.index)
        return super().numbers(*names, optional=optional)
