"""SEAPODYM's length-frequency files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.io import limits
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.io.tables.text_table import Row, TextTable, fields_of

_SIDES = ["west", "east", "south", "north"]
_PREAMBLE = "the numbers of regions, fisheries and records"
_LEADING = 5  # yr qtr mo fishery region


def read_length_files(paths: Sequence[Path]) -> tuple[LengthSamples, ...]:
    """Region ids may continue from one file to the next, or start again in each."""
    regions: dict[float, list[float]] = {}
    return tuple(length_samples(TextTable(path), regions, file) for file, path in enumerate(paths))


def read_regions(paths: Sequence[Path]) -> pd.DataFrame:
    """Every region that the files list, with or without samples: its id, edges, and its key in the samples."""
    found = []
    for file, table in enumerate(map(TextTable, paths)):
        count = table.counts(0, 3, _PREAMBLE)[0]
        regions = _regions(table, table.rows[1 : count + 1], file)
        for number, (_, *sides) in regions.items():
            found.append((int(number), f"{file}/{number:g}", *sides))
    return pd.DataFrame(found, columns=["id", "key", *_SIDES])


def _bin_edges(table: TextTable, row: Row) -> NDArray[np.float64]:
    table.require_width([row], 3, "the number of bins, the first edge and the width")
    bins, first_edge, width = table.numbers([row], range(3))[0]
    if bins % 1 or not 0 < bins <= 10_000 or width <= 0:
        table.fail(row, "this line must give the number of bins, the first edge and the width, in cm.")
    return first_edge + width * np.arange(bins + 1)


def length_samples(table: TextTable, regions: dict[float, list[float]], file: int) -> LengthSamples:
    """The samples of one file, which is counted from 0. Its regions are added to those of the earlier files."""
    region_count, _, declared = table.counts(0, 3, _PREAMBLE)
    if len(table.rows) < region_count + 2:
        table.fail(table.rows[-1], f"the file ends here, within its {region_count} regions. It may be cut short.")
    regions |= _regions(table, table.rows[1 : region_count + 1], file)
    edges = _bin_edges(table, table.rows[region_count + 1])
    bins = len(edges) - 1
    written = table.rows[region_count + 2 :].below_headers()
    limits.require_at_most(len(written) * bins, limits.LENGTH_COUNTS, "samples times bins", table.path)
    is_ragged = any("-1" in text for text in written.texts)
    rows: Sequence[Row] = [_filled(row, bins) for row in written] if is_ragged else written
    table.require_width(rows, _LEADING + bins, f"yr qtr mo fishery region, then {bins} counts or fewer and -1")
    if len(rows) != declared:
        problem = f"this line declares {declared} records, but the file has {len(rows)}."
        table.fail(table.rows[0], f"{problem} Correct the count, or restore the file if it was cut short.")
    leading = table.numbers(rows, [0, 1, 2, 4], ["the year", "the quarter", "the month", "the region"])
    year, quarter, month, region = leading.T
    counts = table.numbers(rows, range(_LEADING, _LEADING + bins))
    least = counts.min(axis=1)
    table.require(rows, (year % 1 == 0) & (year >= 1) & (year <= 9999), year, "the year is {}, which is not a year.")
    table.require(rows, np.isin(quarter, range(1, 5)), quarter, "the quarter is {}, not 1 to 4.")
    table.require(rows, np.isin(month, range(1, 13)), month, "the month is {}, not 1 to 12.")
    table.require(rows, np.isin(region, list(regions)), region, "region {} is not in the list at the top of the file.")
    table.require(rows, least >= 0, least, "a count is {}, which is negative.")
    samples = pd.DataFrame([regions[number] for number in region], columns=["file", *_SIDES], dtype=float)
    samples = samples.assign(
        fishery=pd.Series([fields[3] for fields in fields_of(rows)], dtype=str),
        year=year.astype(int),
        quarter=quarter.astype(int),
        month=month.astype(int),
        has_month=(month + 2) // 3 == quarter,
        region=[f"{file:g}/{number:g}" for file, number in zip(samples.pop("file"), region, strict=True)],
    )
    return LengthSamples(samples, counts, edges)


def _regions(table: TextTable, rows: Sequence[Row], file: int) -> dict[float, list[float]]:
    """By each region's id: the file that lists it, then its four edges."""
    table.require_width(rows, 5, "a region: id west east south north")
    number, west, east, south, north = table.numbers(rows, range(5), ["the id", *_SIDES]).T
    east = np.where(east < west, east + 360, east)  # across the date line, with signed longitudes
    table.require(rows, south <= north, south, "the southern edge, {}, is north of the northern edge.")
    table.require(rows, ~pd.Index(number).duplicated(), number, "region {} is listed twice.")
    return {key: [file, *sides] for key, *sides in zip(number, west, east, south, north, strict=True)}


def _filled(row: Row, bins: int) -> Row:
    """A count of -1 ends a row early."""
    for end in ("-1", "-1.0", "-1.00"):
        if end in row.fields[_LEADING:]:
            kept = row.fields[: row.fields.index(end, _LEADING)]
            return Row(row.line, kept + ["0"] * (_LEADING + bins - len(kept)))
    return row
