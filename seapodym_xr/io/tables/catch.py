"""SEAPODYM's catch and effort files, of versions 4 and 2.0."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.tables.text_table import Row, Rows, TextTable

COLUMNS = "f", "yr", "mm", "dd", "gr", "lat", "lon", "res", "e", "c"
_SYNONYMS = {"fishery": "f", "year": "yr", "month": "mm", "day": "dd", "gear": "gr", "effort": "e", "catch": "c"}
_SYNONYMS |= {"latitude": "lat", "latc": "lat", "longitude": "lon", "lonc": "lon", "resolution": "res"}
_NUMERIC = {"f": "fishery number", "yr": "year", "mm": "month", "dd": "day", "lat": "latitude", "lon": "longitude"}
_NUMERIC |= {"e": "effort", "c": "catch"}
# Version 2.0 codes for the size of a record: degrees of latitude and of longitude.
_CODES = {"0": (10, 10), "1": (1, 1), "4": (4, 10), "5": (5, 5), "F": (5, 10), "T": (10, 20)}


def read_catch_files(paths: Sequence[Path], version: int = 4, catch_column: int = 1) -> pd.DataFrame:
    """One row per record: fishery, year, month, lat and lon (centres, 0 to 360), resolution and width (degrees of
    latitude and longitude), effort, catch. Version 2.0 has a catch column for each species, counted from 1.
    """
    for index, path in enumerate(paths):
        if any(path.resolve() == other.resolve() for other in paths[:index]):
            raise InputError(f"{path} is listed twice, which would double its effort. List it once.")
    return pd.concat([catch_table(TextTable(path), version, catch_column) for path in paths], ignore_index=True)


def _column_order(table: TextTable, headers: list[Row], first: Row | None) -> list[str]:
    for header in reversed(headers):
        names = [_SYNONYMS.get(name.lower(), name.lower()) for name in header.fields]
        if all(names.count(name) == 1 for name in COLUMNS):
            remark = first and len(first.fields) == len(COLUMNS) and set(names[: len(COLUMNS)]) == set(COLUMNS)
            return names[: len(COLUMNS)] if remark else names
        if (
            first
            and len(names) == len(first.fields)
            and any(n in COLUMNS and n != c for n, c in zip(names, COLUMNS, strict=False))
        ):
            table.fail(header, f"the columns seem to be in another order. Name them all, as {' '.join(COLUMNS)}.")
    return list(COLUMNS)


def _sizes(table: TextTable, rows: Rows, resolution: np.ndarray, version: int) -> tuple[np.ndarray, np.ndarray]:
    if version == 4:
        rule = "the resolution is {}, but it must be the side of the square in degrees."
        table.require(rows, resolution > 0, resolution, rule)
        return resolution, resolution
    for index, code in enumerate(resolution):
        if code.upper() not in _CODES:
            table.fail(rows[index], f"the resolution code is {code!r}. Version 2.0 knows {', '.join(_CODES)}.")
    sizes = np.array([_CODES[code.upper()] for code in resolution], float).reshape(-1, 2)
    return sizes[:, 0], sizes[:, 1]


def catch_table(table: TextTable, version: int, catch_column: int) -> pd.DataFrame:
    (fisheries,) = table.counts(0, 1, "the number of fisheries")
    declared = sum(table.counts(1, fisheries, "the number of records of each fishery"))
    rows = table.rows[2:].below_headers()
    headers = list(table.rows[2 : len(table.rows) - len(rows)])
    order = _column_order(table, headers, rows[0] if rows else None)
    if version == 2 and rows:
        species = max(len(rows[0].fields) - len(COLUMNS) + 1, catch_column)
        order = [*COLUMNS[:-1], *("c" if i + 1 == catch_column else f"c{i + 1}" for i in range(species))]
    numeric = _NUMERIC | ({"res": "resolution"} if version == 4 else {})
    columns = table.columns(rows, order, {name: f"the {meaning}" for name, meaning in numeric.items()})
    if len(rows) != declared:
        problem = f"this line declares {declared} records, but the file has {len(rows)}."
        table.fail(table.rows[1], f"{problem} Correct the counts, or restore the file if it was cut short.")
    number, year, month, day, lat, lon, effort, catch = (columns[name] for name in _NUMERIC)
    for values, valid, rule in [
        (number, (number % 1 == 0) & (number >= 0), "the fishery number is {}, not a whole number."),
        (year, (year % 1 == 0) & (year >= 1) & (year <= 9999), "the year is {}, which is not a year."),
        (month, np.isin(month, range(1, 13)), "the month is {}, not 1 to 12."),
        (day, np.isin(day, range(1, 32)), "the day is {}, not 1 to 31."),
        (day, (day < 31) | ~np.isin(month, (2, 4, 6, 9, 11)), "the day is {}, which that month does not have."),
        (lat, abs(lat) <= 90, "the latitude is {}, not -90 to 90."),
        (lon, (lon >= -180) & (lon <= 360), "the longitude is {}, not -180 to 360."),
        (effort, effort >= 0, "the effort is {}, which is negative."),
        (catch, catch >= 0, "the catch is {}, which is negative."),
    ]:
        table.require(rows, valid, values, rule)
    side, width = _sizes(table, rows, columns["res"], version)
    distinct, which = np.unique(number, return_inverse=True)
    names = pd.Series(columns["gr"] + np.array([f"{f:.0f}" for f in distinct], object)[which], dtype=str)
    dates = {"year": year.astype(int), "month": month.astype(int)}
    place = {"lat": lat, "lon": lon % 360, "resolution": side, "width": width}
    return pd.DataFrame({"fishery": names, **dates, **place, "effort": effort, "catch": catch})
