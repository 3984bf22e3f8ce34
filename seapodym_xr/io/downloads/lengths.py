"""``read_lengths``: one tidy table from any file of length frequencies."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.catch import starts_with_counts
from seapodym_xr.io.downloads.choice import Choice, Words
from seapodym_xr.io.downloads.places import MONTH, dates, squares, years
from seapodym_xr.io.downloads.sheet import Sheet
from seapodym_xr.io.files.archives import unpacked
from seapodym_xr.io.files.text import decode
from seapodym_xr.io.tables.lengths import length_samples
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.io.tables.text_table import TextTable

SIDES = ["west", "east", "south", "north"]
LEADING = ["year", "quarter", *SIDES, "length", "bin_width", "fish"]


def _when(sheet: Sheet) -> dict[str, pd.Series]:
    if sheet.find("quarter", "qtr") or not sheet.find(*MONTH):
        year, quarter = years(sheet), sheet.numbers("quarter", "qtr")
        sheet.require(quarter, quarter.isin(range(1, 5)), "the quarter is {}, not 1 to 4.")
        return {"year": year, "quarter": quarter.astype(int)}
    found = dates(sheet)
    return {"year": found["year"], "quarter": (found["month"] + 2) // 3}


def _where(sheet: Sheet, resolution: float | None) -> dict[str, pd.Series]:
    if sheet.find("west"):
        west, east, south, north = (sheet.numbers(side) for side in SIDES)
        sheet.require(north, (north <= 90) & (south >= -90), "the northern edge is {}. Latitudes run from -90 to 90.")
        sheet.require(south, south < north, "the southern edge, {}, is not south of the northern edge.")
        return {
            "west": west % 360,
            "east": west % 360 + (east - west).where(east > west, east - west + 360),
            "south": south,
            "north": north,
        }
    lat, lon, side, width = squares(sheet, resolution).values()
    return {"west": lon - width / 2, "east": lon + width / 2, "south": lat - side / 2, "north": lat + side / 2}


def _from_sheet(sheet: Sheet, choice: Choice, bin_width: float | None) -> pd.DataFrame:
    table = pd.DataFrame({**_when(sheet), **_where(sheet, choice.resolution), **choice.labels(sheet)})
    if sheet.find("firstclasslow"):  # IOTC has a column for each class
        width, first = sheet.numbers("sizeinterval"), sheet.numbers("firstclasslow")
        parts = [(first + width * (int(name[1:]) - 1), sheet.total([name])) for name in sheet.matching(r"c\d{3}")]
        if not parts:
            raise InputError(f"{sheet.name}: it has no columns of counts. Name them C001, C002 and so on.")
        table = pd.concat(
            [table.assign(length=low, bin_width=width, fish=fish)[fish != 0] for low, fish in parts]
        ).sort_index(kind="stable")
    else:
        if not (sheet.find("bin_width", "lstrat") or bin_width):
            raise InputError(
                f"{sheet.name}: it does not say how wide its classes are. Add a column bin_width, or give bin_width."
            )
        width = sheet.numbers("bin_width", "lstrat") if sheet.find("bin_width", "lstrat") else float(bin_width or 0)
        table = table.assign(
            length=sheet.numbers("length", "len"),
            bin_width=width,
            fish=sheet.numbers("fish", "count", "freq", "frequency"),
        )
    if name := sheet.find("species", "sp_code", "sp_id"):
        names = sheet.words(name)
        if choice.species or names.nunique() > 1:
            table = choice.drop(table, names[table.index] != choice.code(list(names.unique())), "another species")
    table = choice.select(table)
    if sheet.find("monthend"):
        table = choice.drop(
            table,
            (sheet.numbers("monthend")[table.index] + 2) // 3 != table["quarter"],
            "it covers more than one quarter",
        )
    if name := sheet.find("measuretype", "len_code"):
        table = choice.drop(
            table, ~sheet.words(name)[table.index].isin(["FL", "FLUT", "UF"]), "it is not a fork length"
        )
    sheet.require(table["bin_width"], table["bin_width"] > 0, "the width of a class is {}, which is not above 0.")
    sheet.require(table["length"], table["length"].between(0, 600), "the length is {}, not 0 to 600 cm.")
    return table


def _from_samples(file: LengthSamples) -> pd.DataFrame:
    sample, size = np.nonzero(file.counts)
    table = file.samples.iloc[sample].drop(columns=["month", "region"])
    return table.assign(
        length=file.bin_edges[size], bin_width=np.diff(file.bin_edges)[size], fish=file.counts[sample, size]
    )


def read_lengths(
    path: str | os.PathLike[str],
    species: str | None = None,
    *,
    set_type: Words = None,
    flag: Words = None,
    gear: Words = None,
    fishery: Words = None,
    resolution: float | None = None,
    bin_width: float | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Length frequencies from a SEAPODYM file, a commission's table or plain CSV: a row for each sample's class.

    The columns are year, quarter, west, east, south, north, length (the class's lower edge, cm), bin_width and fish.
    The arguments and ``attrs["dropped"]`` are those of `read_catch`.
    """
    name, raw = unpacked(Path(path).expanduser(), member)
    choice = Choice(name, species, {"set_type": set_type, "flag": flag, "gear": gear, "fishery": fishery}, resolution)
    if starts_with_counts(text := decode(raw, name), 3):
        table = choice.select(_from_samples(length_samples(TextTable(name, text), {}, 0)))
    else:
        table = _from_sheet(Sheet(name, text), choice, bin_width)
    table = choice.drop(table, table["west"].isna(), "its area is not a square")
    table = choice.drop(table, table["fish"] < 0, "its count is negative")
    table = table[[*LEADING, *(column for column in table if column not in LEADING)]].reset_index(drop=True)
    table.attrs = {"dropped": choice.dropped}
    return table


def as_samples(table: pd.DataFrame, fishery: str) -> LengthSamples:
    """On the finest bins that its classes share. A wider class is spread evenly over them."""
    low, high = table["length"].to_numpy(), (table["length"] + table["bin_width"]).to_numpy()
    edges, groups = np.unique([*low, *high]), table.groupby(["year", "quarter", *SIDES], sort=False)
    limits.require_at_most(
        groups.ngroups * len(edges), limits.LENGTH_COUNTS, "samples times bins", f"The lengths of {fishery}"
    )
    density, sample = np.zeros((groups.ngroups, len(edges))), groups.ngroup().to_numpy()
    first, after = np.searchsorted(edges, low), np.searchsorted(edges, high)
    for offset in range(int((after - first).max(initial=0))):
        inside = first + offset < after
        np.add.at(
            density, (sample[inside], first[inside] + offset), (table["fish"] / table["bin_width"]).to_numpy()[inside]
        )
    samples = groups.head(1)[["year", "quarter", *SIDES]].reset_index(drop=True)
    return LengthSamples(
        samples.assign(fishery=fishery, month=3 * samples["quarter"] - 1, region=""),
        density[:, :-1] * np.diff(edges),
        edges,
    )
