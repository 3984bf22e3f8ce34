"""Monthly climate indices, in the tables of years by months that NOAA publishes."""

import os
import re

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.choice import as_path
from seapodym_xr.io.downloads.monthly_series import MonthlyValues, monthly_values
from seapodym_xr.io.files.text import lines_of, read_text
from seapodym_xr.io.tables.text_table import has_decimal_commas

MISSING = 99  # a value of this size or more marks a gap
_ROW = re.compile(r"""[\s"']*\d{4}\b(?![\s"]+\d{4}\s*$)""")


def _numbers(line: str) -> list[float]:
    """Empty, if there are words among them. In fixed columns, a minus sign may be all that parts two."""
    line = line.replace('"', "").strip().rstrip(",;")
    words = re.split(r"[,;\t]", line) if re.search(r"[,;\t]", line) else re.findall(r"-?[^\s-]+", line)
    try:
        return [np.nan if word.strip().upper() in ("", "NA") else float(word) for word in words]
    except ValueError:
        return []


def _stacked_tables(text: str, name: str) -> tuple[list[dict[int, list[float]]], set[float]]:
    """Each table's values by year, and the values that a footer declares to be missing."""
    lines = [(i, line) for i, line in enumerate(lines_of(text, name), 1) if line.strip(' \t,;"')]
    body = "\n".join(line for _, line in lines if _ROW.match(line))
    decimal_comma = bool(re.search(r"\d[; \t]+-?\d+,\d", body)) and has_decimal_commas(body, None, name)
    tables: list[dict[int, list[float]]] = []
    gap_values = set()
    follows_heading = True
    for line_number, line in lines:
        numbers = _numbers(line.replace(",", ".") if decimal_comma else line)
        if not _ROW.match(line) or not (numbers or tables):
            if len(numbers) == 1 and tables:
                gap_values.add(numbers[0])
            if not line.lstrip().startswith("#"):
                follows_heading = True
            continue
        is_unfinished_year = 1 < len(numbers) < 13 and line_number == lines[-1][0] and text.endswith("\n")
        if len(numbers) != 13 and not is_unfinished_year:
            raise InputError(
                f"{name}, line {line_number}: this must be a year and twelve numbers. Write -999.9 for a missing one."
            )
        year, *values = numbers
        if follows_heading and (not tables or year in tables[-1]):
            tables.append({})
        if year in tables[-1]:
            raise InputError(f"{name}, line {line_number}: the year {year:g} is there twice. Keep one.")
        tables[-1][int(year)] = values
        follows_heading = False
    return tables, gap_values


def _from_text(text: str, name: str, table: int) -> MonthlyValues:
    tables, gap_values = _stacked_tables(text, name)
    if not -len(tables) <= table < len(tables):
        raise InputError(
            f"{name}: it holds {len(tables)} tables of a year and twelve values a row, so there is no table {table}."
        )
    return {
        (year, month): value
        for year, values in tables[table].items()
        for month, value in enumerate(values, 1)
        if value not in gap_values
    }


def read_climate_index(path: str | os.PathLike[str] | pd.DataFrame | pd.Series, table: int = -1) -> xr.DataArray:
    """Read a monthly climate index, such as the Southern Oscillation Index.

    Parameters
    ----------
    path
        A text file with rows of a year and twelve values. Or a DataFrame: of years by twelve months, named 1 to 12 or
        Jan to Dec; or with a row for each month, of year, month and value. Or a Series with dates.
    table
        Which table of a file that stacks several, from 0. The default is the last, which in NOAA's file of the
        Southern Oscillation Index is the standardised one.

    Returns
    -------
    xarray.DataArray
        The index along ``time``, dated the 15th in the 360-day calendar. Missing months are left out: blanks, NaN,
        and values of 99 or more in size, such as -999.9.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import pandas as pd
    >>> soi = pd.Series([-1.3, -999.9, -2.7], pd.period_range("1997-11", periods=3, freq="M"))
    >>> index = sx.read_climate_index(soi)
    >>> index.values.tolist()
    [-1.3, -2.7]
    >>> index["time"].dt.strftime("%Y-%m").values.tolist()
    ['1997-11', '1998-01']
    """
    if isinstance(path, pd.DataFrame | pd.Series):
        if table not in (0, -1):
            raise InputError(f"the {type(path).__name__}: it is one table, so there is no table {table}.")
        values, name = monthly_values(path)
    else:
        file = as_path(path)
        values = _from_text(read_text(file, limits.SETTINGS_BYTES), str(path), table)
        name = file.stem
    known = {
        cftime.Datetime360Day(year, month, 15): value
        for (year, month), value in sorted(values.items())
        if abs(value) < MISSING
    }
    return xr.DataArray(list(known.values()), {"time": list(known)}, "time", name)
