"""Monthly climate indices, in the tables of years by months that NOAA publishes."""

import os
import re
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io.text import has_decimal_commas, read_text

MISSING = 99  # a value of this size or more marks a gap


def read_climate_index(path: str | os.PathLike[str], table: int = -1) -> xr.DataArray:
    """A monthly series from rows of a year and twelve values. Missing months are left out.

    If the file stacks several tables, ``table`` counts them from 0. The default is the last, which in NOAA's file of
    the Southern Oscillation Index is the standardised one.
    """
    text = read_text(Path(path).expanduser())
    lines = [
        (i, line)
        for i, line in enumerate(text.split("\n"), 1)
        if re.match(r"""[\s"']*\d{4}\b(?![\s"]+\d{4}\s*$)""", line)
    ]
    body = "\n".join(line for _, line in lines)
    commas = bool(re.search(r"\d[; \t]+-?\d+,\d", body)) and has_decimal_commas(body, None, str(path))
    tables: list[dict[int, list[float]]] = []
    for number, line in lines:
        words = re.findall(r"""-?[^\s,;|"'-]+""", line.replace(",", ".") if commas else line)
        try:
            year, *values = (np.nan if word.upper() == "NA" else float(word) for word in words)
        except ValueError:
            values = []
        if not values and not tables:  # a title that starts with a year
            continue
        if len(values) != 12 and not (0 < len(values) < 12 and number == lines[-1][0] and text.endswith("\n")):
            raise InputError(
                f"{path}, line {number}: this must be a year and twelve numbers. Write -999.9 for a missing one."
            )
        if not tables or year <= max(tables[-1]):
            tables.append({})
        tables[-1][int(year)] = values
    if not -len(tables) <= table < len(tables):
        raise InputError(
            f"{path}: it holds {len(tables)} tables of a year and twelve values a row, so there is no table {table}."
        )
    known = {
        cftime.Datetime360Day(year, month, 15): value
        for year, values in tables[table].items()
        for month, value in enumerate(values, 1)
        if abs(value) < MISSING
    }
    return xr.DataArray(list(known.values()), {"time": list(known)}, "time", Path(path).stem)
