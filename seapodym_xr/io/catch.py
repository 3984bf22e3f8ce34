"""SEAPODYM 4's catch and effort file."""

from pathlib import Path

import numpy as np
import pandas as pd

from seapodym_xr.io.text import TextTable, is_header

COLUMNS = "f", "yr", "mm", "dd", "gr", "lat", "lon", "res", "e", "c"
_NUMERIC = {
    "f": "the fishery number",
    "yr": "the year",
    "mm": "the month",
    "dd": "the day",
    "lat": "the latitude",
    "lon": "the longitude",
    "res": "the resolution",
    "e": "the effort",
    "c": "the catch",
}


def read_catch_file(path: Path) -> pd.DataFrame:
    """One row per record: fishery, year, month, lat, lon (centres, 0 to 360), resolution (degrees), effort, catch."""
    table = TextTable(path)
    (fisheries,) = table.counts(0, 1, "the number of fisheries")
    declared = sum(table.counts(1, fisheries, "the number of records of each fishery"))
    rows, order = table.rows[2:], list(COLUMNS)
    while rows and is_header(rows[0]):
        names = [name.lower() for name in rows.pop(0).fields]
        order = names if all(names.count(name) == 1 for name in COLUMNS) else order
    if rows and len(rows[0].fields) == len(COLUMNS) and sorted(order[: len(COLUMNS)]) == sorted(COLUMNS):
        order = order[: len(COLUMNS)]  # the rest of the header is a remark
    table.require_width(rows, len(order), " ".join(order))
    if len(rows) != declared:
        problem = f"this line declares {declared} records, but the file has {len(rows)}."
        table.fail(table.rows[1], f"{problem} Correct the counts, or restore the file if it was cut short.")
    numbers = table.numbers(rows, [order.index(name) for name in _NUMERIC], list(_NUMERIC.values()))
    number, year, month, day, lat, lon, resolution, effort, catch = numbers.T
    for values, valid, rule in [
        (number, (number % 1 == 0) & (number >= 0), "the fishery number is {}, not a whole number."),
        (year, (year % 1 == 0) & (year >= 1) & (year <= 9999), "the year is {}, which is not a year."),
        (month, np.isin(month, range(1, 13)), "the month is {}, not 1 to 12."),
        (day, np.isin(day, range(1, 32)), "the day is {}, not 1 to 31."),
        (lat, abs(lat) <= 90, "the latitude is {}, not -90 to 90."),
        (lon, (lon >= -180) & (lon <= 360), "the longitude is {}, not -180 to 360."),
        (resolution, resolution > 0, "the resolution is {}, but it must be the side of the square in degrees."),
        (effort, effort >= 0, "the effort is {}, which is negative."),
        (catch, catch >= 0, "the catch is {}, which is negative."),
    ]:
        table.require(rows, valid, values, rule)
    gear = order.index("gr")
    return pd.DataFrame(
        {
            "fishery": pd.Series(
                [f"{row.fields[gear]}{f:.0f}" for row, f in zip(rows, number, strict=True)], dtype=str
            ),
            "year": year.astype(int),
            "month": month.astype(int),
            "lat": lat,
            "lon": lon % 360,
            "resolution": resolution,
            "effort": effort,
            "catch": catch,
        }
    )
