"""SEAPODYM's catch and effort files, of versions 4 and 2.0."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.tables.text_table import Row, Rows, TextTable

COLUMNS = "f", "yr", "mm", "dd", "gr", "lat", "lon", "res", "e", "c"
_SYNONYMS = {
    "fishery": "f",
    "year": "yr",
    "month": "mm",
    "day": "dd",
    "gear": "gr",
    "latitude": "lat",
    "latc": "lat",
    "longitude": "lon",
    "lonc": "lon",
    "resolution": "res",
    "effort": "e",
    "catch": "c",
}
# The columns of numbers, with what messages call them.
_NUMERIC = {
    "f": "the fishery number",
    "yr": "the year",
    "mm": "the month",
    "dd": "the day",
    "lat": "the latitude",
    "lon": "the longitude",
    "e": "the effort",
    "c": "the catch",
}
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
    """As the last header that names them all has it, or else the usual order."""
    width = len(first.fields) if first else None
    for header in reversed(headers):
        names = [_SYNONYMS.get(name.lower(), name.lower()) for name in header.fields]
        if all(names.count(name) == 1 for name in COLUMNS):
            leading = names[: len(COLUMNS)]
            rest_is_remark = width == len(COLUMNS) and set(leading) == set(COLUMNS)
            return leading if rest_is_remark else names
        is_misplaced = any(name in COLUMNS and name != usual for name, usual in zip(names, COLUMNS, strict=False))
        if len(names) == width and is_misplaced:
            table.fail(header, f"the columns seem to be in another order. Name them all, as {' '.join(COLUMNS)}.")
    return list(COLUMNS)


def _sizes(table: TextTable, rows: Rows, resolution: np.ndarray, version: int) -> tuple[np.ndarray, np.ndarray]:
    """Each record's degrees of latitude and of longitude."""
    if version == 4:
        rule = "the resolution is {}, but it must be the side of the square in degrees."
        table.require(rows, resolution > 0, resolution, rule)
        return resolution, resolution
    for index, code in enumerate(resolution):
        if code.upper() not in _CODES:
            table.fail(rows[index], f"the resolution code is {code!r}. Version 2.0 knows {', '.join(_CODES)}.")
    sizes = np.array([_CODES[code.upper()] for code in resolution], float).reshape(-1, 2)
    return sizes[:, 0], sizes[:, 1]


def _check_values(table: TextTable, rows: Rows, columns: dict[str, np.ndarray]) -> None:
    def require(name: str, valid: np.ndarray, problem: str) -> None:
        table.require(rows, valid, columns[name], f"{_NUMERIC[name]} is {{}}, {problem}.")

    fishery = columns["f"]
    year = columns["yr"]
    month = columns["mm"]
    day = columns["dd"]
    require("f", (fishery % 1 == 0) & (fishery >= 0), "not a whole number")
    require("yr", (year % 1 == 0) & (year >= 1) & (year <= 9999), "which is not a year")
    require("mm", np.isin(month, range(1, 13)), "not 1 to 12")
    require("dd", np.isin(day, range(1, 32)), "not 1 to 31")
    require("dd", (day < 31) | ~np.isin(month, (2, 4, 6, 9, 11)), "which that month does not have")
    require("lat", abs(columns["lat"]) <= 90, "not -90 to 90")
    require("lon", (columns["lon"] >= -180) & (columns["lon"] <= 360), "not -180 to 360")
    require("e", columns["e"] >= 0, "which is negative")
    require("c", columns["c"] >= 0, "which is negative")


def catch_table(table: TextTable, version: int, catch_column: int) -> pd.DataFrame:
    """The records of one file."""
    fisheries = table.counts(0, 1, "the number of fisheries")[0]
    declared = sum(table.counts(1, fisheries, "the number of records of each fishery"))
    rows = table.rows[2:].below_headers()
    headers = list(table.rows[2 : len(table.rows) - len(rows)])
    order = _column_order(table, headers, rows[0] if rows else None)
    if version == 2 and rows:
        species = max(len(rows[0].fields) - len(COLUMNS) + 1, catch_column)
        order = [*COLUMNS[:-1], *("c" if i + 1 == catch_column else f"c{i + 1}" for i in range(species))]
    numeric = _NUMERIC | {"res": "the resolution"} if version == 4 else _NUMERIC
    columns = table.columns(rows, order, numeric)
    if len(rows) != declared:
        problem = f"this line declares {declared} records, but the file has {len(rows)}."
        table.fail(table.rows[1], f"{problem} Correct the counts, or restore the file if it was cut short.")
    _check_values(table, rows, columns)
    side, width = _sizes(table, rows, columns["res"], version)
    distinct, which = np.unique(columns["f"], return_inverse=True)
    fishery_numbers = np.array([f"{number:.0f}" for number in distinct], object)[which]
    return pd.DataFrame(
        {
            "fishery": pd.Series(columns["gr"] + fishery_numbers, dtype=str),
            "year": columns["yr"].astype(int),
            "month": columns["mm"].astype(int),
            "lat": columns["lat"],
            "lon": columns["lon"] % 360,
            "resolution": side,
            "width": width,
            "effort": columns["e"],
            "catch": columns["c"],
        }
    )
