"""Monthly climate indices, in the tables of years by months that NOAA publishes."""

import os
import re
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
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


def read_climate_index(path: str | os.PathLike[str], table: int = -1) -> xr.DataArray:
    """A monthly series from rows of a year and twelve values. Missing months are left out.

    If the file stacks several tables, ``table`` counts them from 0. The default is the last, which in NOAA's file of
    the Southern Oscillation Index is the standardised one.
    """
    text = read_text(Path(path).expanduser(), limits.SETTINGS_BYTES)
    lines = [(i, line) for i, line in enumerate(lines_of(text, str(path)), 1) if line.strip(' \t,;"')]
    body = "\n".join(line for _, line in lines if _ROW.match(line))
    commas = bool(re.search(r"\d[; \t]+-?\d+,\d", body)) and has_decimal_commas(body, None, str(path))
    tables: list[dict[int, list[float]]] = []
    gaps, is_new = set(), True
    for number, line in lines:
        numbers = _numbers(line.replace(",", ".") if commas else line)
        if not _ROW.match(line) or not (numbers or tables):
            gaps |= set(numbers) if len(numbers) == 1 and tables else set()  # a footer may declare the missing value
            is_new = is_new or not line.lstrip().startswith("#")
            continue
        if len(numbers) != 13 and not (1 < len(numbers) < 13 and number == lines[-1][0] and text.endswith("\n")):
            raise InputError(
                f"{path}, line {number}: this must be a year and twelve numbers. Write -999.9 for a missing one."
            )
        if is_new and (not tables or numbers[0] in tables[-1]):
            tables.append({})
        if numbers[0] in tables[-1]:
            raise InputError(f"{path}, line {number}: the year {numbers[0]:g} is there twice. Keep one.")
        tables[-1][int(numbers[0])], is_new = numbers[1:], False
    if not -len(tables) <= table < len(tables):
        raise InputError(
            f"{path}: it holds {len(tables)} tables of a year and twelve values a row, so there is no table {table}."
        )
    known = {
        cftime.Datetime360Day(year, month, 15): value
        for year, values in sorted(tables[table].items())
        for month, value in enumerate(values, 1)
        if abs(value) < MISSING and value not in gaps
    }
    return xr.DataArray(list(known.values()), {"time": list(known)}, "time", Path(path).stem)
