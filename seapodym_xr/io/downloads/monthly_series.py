"""A monthly series from a DataFrame or Series: years by months, or a row for each month."""

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.dates import MONTH, months, years
from seapodym_xr.io.downloads.frame_sheet import FrameSheet
from seapodym_xr.io.downloads.sheet import DATE, YEAR, Sheet

MonthlyValues = dict[tuple[int, int], float]  # by year and month

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def _month_columns(sheet: Sheet) -> dict[int, str]:
    """By their names and not their order, since a pivot sorts names by the alphabet."""
    columns = {}
    for month, name in enumerate(_MONTH_NAMES, 1):
        column = sheet.find(name, name[:3], name[:4], str(month), f"{month:02d}", f"{month}_0")
        if column:
            columns[month] = column
    return columns


def _with_named_years(frame: pd.DataFrame) -> pd.DataFrame:
    """Name the years of a table of twelve months, if they are its index or the first of thirteen columns."""
    sheet = FrameSheet(frame)
    if sheet.find(*YEAR, *MONTH, *DATE):
        return frame
    if frame.columns.tolist() == list(range(12)):  # as from an array
        frame = frame.set_axis(range(1, 13), axis="columns")
    if len(frame.columns) == 13 and sheet.table.columns[-13] not in _month_columns(sheet).values():
        return frame.rename(columns={frame.columns[0]: "year"})
    return frame.rename_axis(index="year") if frame.index.nlevels == 1 else frame


def _from_years(sheet: Sheet) -> MonthlyValues:
    columns = _month_columns(sheet)
    if len(columns) < 12:
        raise InputError(
            f"{sheet.name}: it needs twelve columns named 1 to 12 or Jan to Dec, or else year, month and value, "
            f"or dates. Its columns are: {', '.join(sheet.table)}."
        )
    year = years(sheet)
    sheet.require(year.astype(float), ~year.duplicated(), "the year {} is there twice.")
    found = {}
    for month, column in columns.items():
        for row_year, value in zip(year, sheet.numbers(column, optional=True), strict=True):
            found[row_year, month] = value
    return found


def _value_column(sheet: Sheet) -> str:
    others = [name for name in sheet.table if name not in (*YEAR, *MONTH, *DATE)]
    if len(others) == 1:
        return str(others[0])
    return sheet.column("value")


def _from_months(sheet: Sheet, column: str) -> MonthlyValues:
    dates = pd.DataFrame(months(sheet))
    repeats = np.flatnonzero(dates.duplicated())
    if repeats.size:
        year, month = dates.iloc[repeats[0]]
        sheet.fail(dates.index[repeats[0]], f"the month {year}-{month:02d} is there twice. Give one value a month.")
    keys = zip(dates["year"], dates["month"], strict=True)
    return dict(zip(keys, sheet.numbers(column, optional=True), strict=True))


def monthly_values(data: pd.DataFrame | pd.Series) -> tuple[MonthlyValues, str]:
    """The values, with NaN for gaps, and a name for them."""
    if isinstance(data, pd.Series):
        sheet = FrameSheet(data.to_frame("value"), "the Series")
        if not sheet.find(*DATE, *MONTH):
            raise InputError("the Series: its index must hold dates, or levels named year and month.")
        return _from_months(sheet, "value"), "index" if data.name is None else str(data.name)
    sheet = FrameSheet(_with_named_years(data))
    if sheet.find(*MONTH, *DATE):
        column = _value_column(sheet)
        return _from_months(sheet, column), column
    return _from_years(sheet), "index"
