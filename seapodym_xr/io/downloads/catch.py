"""``read_catch``: one tidy table from any file of catch and effort."""

import os
import re
from pathlib import Path
from typing import Literal

import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice, Words
from seapodym_xr.io.downloads.commissions import catch_rows
from seapodym_xr.io.downloads.gridded import gridded_rows
from seapodym_xr.io.downloads.sheet import Sheet
from seapodym_xr.io.files.archives import unpacked
from seapodym_xr.io.files.text import decode
from seapodym_xr.io.tables.catch import COLUMNS, catch_table
from seapodym_xr.io.tables.text_table import TextTable, is_header

LEADING = ["year", "month", "lat", "lon", "resolution", "width", "effort", "catch"]


def starts_with_counts(text: str, count: int) -> bool:
    """Whether its first line of numbers has just this many, and another follows, as in SEAPODYM's own files."""
    lines = [words for line in text[:20_000].split("\n") if (words := re.findall(r"""[^\s,;|"']+""", line))]
    plain = [all(re.fullmatch(r"[-+]?[\d.]+", word) for word in words) for words in lines]
    return any(
        len(lines[i]) == count and plain[i + 1] for i in range(len(lines) - 1) if plain[i] and not any(plain[:i])
    )


def _seapodym_rows(text: TextTable, choice: Choice, version: int | None) -> pd.DataFrame:
    header = next((row.fields for row in text.rows[2:5] if is_header(row)), [])
    rows = [row.fields for row in text.rows[2:] if not is_header(row)]
    named = {word.lower() for word in header} >= set(COLUMNS)
    several = bool(rows) and len(rows[0]) > len(COLUMNS) and not named
    codes = (
        {row[7].upper() for row in rows if len(row) > 7}
        if not named or [w.lower() for w in header[:10]] == list(COLUMNS)
        else set()
    )
    if version is None and not several and "4" in codes and not codes & {"0", "F", "T"}:
        raise InputError(
            f"{choice.name}: its resolution of 4 is 4 degrees in version 4, and 4 by 10 in version 2. Give version."
        )
    version = version or (2 if several or codes & {"0", "F", "T"} else 4)
    column = choice.species if isinstance(choice.species, int) else 1
    if several and version == 2 and not isinstance(choice.species, int):
        names = [re.sub(r"(?i)^(c|catch)[_(]|[_(](c|catch)$|\)$", "", word) for word in header[len(COLUMNS) - 1 :]]
        if not names:
            raise InputError(f"{choice.name}: its catch columns have no names. Give species as a number from 1.")
        column = names.index(choice.code(names)) + 1
    if column < 1 or (column > 1 and version == 4):
        raise InputError(f"{choice.name}: it has no catch column {column}. Count the species from 1.")
    choice.source = "SEAPODYM"
    return catch_table(text, version, column)


def read_catch(
    path: str | os.PathLike[str],
    species: str | int | None = None,
    *,
    set_type: Words = None,
    flag: Words = None,
    gear: Words = None,
    fishery: Words = None,
    units: Literal["t", "fish"] = "t",
    effort_units: str | None = None,
    resolution: float | None = None,
    version: Literal[2, 4] | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Monthly records from a download of WCPFC, IATTC or IOTC, a SEAPODYM file, or plain CSV. It may be zipped.

    The columns are year, month, lat and lon (centres, from 0 to 360), resolution and width (degrees of latitude and
    longitude), effort and catch, and any of fishery, flag, gear and set_type. ``attrs["dropped"]`` counts every row
    that is left out, with its catch and the reason.

    Parameters
    ----------
    species
        A name or code, such as "skipjack" or "SKJ"; or the number of a catch column, from 1.
    set_type, flag, gear, fishery
        Keep only these, as the file spells them.
    units
        Tonnes, or numbers of fish.
    effort_units, resolution, version, member
        For a file that leaves open its unit of effort, size of square, SEAPODYM version, or table within a zip.
    """
    if units not in ("t", "fish") or version not in (None, 2, 4) or (resolution is not None and not resolution > 0):
        raise InputError('units must be "t" or "fish", version 2 or 4, and resolution above 0.')
    ending = "mt.csv" if units == "t" else "num.csv"  # IATTC's two tables hold the same records
    name, raw = unpacked(Path(path).expanduser(), member, lambda one: one.lower().endswith(ending))
    wanted = {"set_type": set_type, "flag": flag, "gear": gear, "fishery": fishery}
    choice = Choice(name, species, wanted, resolution, units, effort_units)
    if name.lower().rstrip(")").endswith(".bin"):
        table = choice.select(gridded_rows(raw, choice))
    elif starts_with_counts(text := decode(raw, name), 1):
        table = choice.select(_seapodym_rows(TextTable(name, text), choice, version))
    else:
        table = catch_rows(Sheet(name, text), choice)
    table = choice.drop(table, table["lat"].isna(), "its area is not a square")
    table = choice.drop(table, table["catch"].isna(), "its catch is missing")
    table = choice.drop(table, (table["effort"] < 0) | (table["catch"] < 0), "its effort or catch is negative")
    table = choice.drop(table, ~(table["effort"] > 0), "no effort")
    table = table[[*LEADING, *(column for column in table if column not in LEADING)]].reset_index(drop=True)
    if choice.source == "WCPFC" and (repeats := table.duplicated().sum()):
        choice.notes.append(f"{repeats} of its rows are there twice, as when downloads are joined. They are all kept.")
    if resolution and len(table) and not (table["resolution"] == resolution).any():
        choice.notes.append(f"It gives its own size of squares, so the resolution of {resolution:g} is not used.")
    table.attrs = {
        "source": choice.source,
        "gear": choice.gear,
        "catch_units": units,
        "effort_units": choice.effort_units or "",
        "dropped": choice.dropped,
        "notes": choice.notes,
    }
    return table
