"""``read_catch``: one tidy table from any file or DataFrame of catch and effort."""

import os
from typing import Literal

import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice, Words, as_path, leading_first
from seapodym_xr.io.downloads.commissions import catch_rows
from seapodym_xr.io.downloads.frame_sheet import FRAME_NAME, FrameSheet
from seapodym_xr.io.downloads.gridded import gridded_rows
from seapodym_xr.io.downloads.plain import CATCH_UNITS
from seapodym_xr.io.downloads.seapodym_text import seapodym_rows
from seapodym_xr.io.downloads.text_sheet import starts_with_counts, text_sheet
from seapodym_xr.io.files.archives import unpacked
from seapodym_xr.io.files.text import decode
from seapodym_xr.io.tables.text_table import TextTable

LEADING = ["year", "month", "lat", "lon", "resolution", "width", "effort", "catch"]


def _file_rows(raw: bytes, choice: Choice, version: int | None) -> pd.DataFrame:
    if choice.name.lower().rstrip(")").endswith(".bin"):
        return choice.select(gridded_rows(raw, choice))
    text = decode(raw, choice.name)
    if starts_with_counts(text, 1):
        return choice.select(seapodym_rows(TextTable(choice.name, text), choice, version))
    return catch_rows(text_sheet(choice.name, text), choice)


def _frame_rows(frame: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    """Any units in the frame's attrs must be the ones that were asked for."""
    stated_units = frame.attrs.get("catch_units") or choice.catch_units
    if CATCH_UNITS[choice.catch_units].get(str(stated_units).upper()) != 1:
        raise InputError(
            f"{choice.name}: its attrs say that its catch is in {stated_units!r}, and not {choice.catch_units!r}. "
            'Ask for those units, or convert the catch and set attrs["catch_units"].'
        )
    if frame.attrs.get("effort_units"):
        choice.found_effort(str(frame.attrs["effort_units"]))
    choice.resume(frame)
    return catch_rows(FrameSheet(frame), choice)


def _usable_rows(table: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    table = choice.drop(table, table["lat"].isna(), "its area is not a square")
    table = choice.drop(table, table["catch"].isna(), "its catch is missing")
    table = choice.drop(table, (table["effort"] < 0) | (table["catch"] < 0), "its effort or catch is negative")
    lacks_effort = ~(table["effort"] > 0)
    if choice.has_effort:
        return choice.drop(table, lacks_effort, "no effort")
    table = table.assign(effort=table["effort"].mask(lacks_effort))
    return choice.drop(table, lacks_effort & (table["catch"] == 0), "neither catch nor effort")


def read_catch(
    path: str | os.PathLike[str] | pd.DataFrame,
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
    has_effort: bool = True,
) -> pd.DataFrame:
    """Read monthly catch and effort from a download of WCPFC, IATTC or IOTC, a SEAPODYM file, or a plain table.

    Parameters
    ----------
    path
        A file, which may be zipped, or a DataFrame, which is read as the same table in a file would be. A plain table
        has year and month (or a date), lat, lon, resolution, effort and catch. This function's result can be given
        again, and keeps its ``attrs``.
    species
        A name or code, such as "skipjack" or "SKJ"; or the number of a catch column, from 1. A table that names no
        species is taken to be of this one.
    set_type, flag, gear, fishery
        Keep only these, as the table spells them.
    units
        Tonnes, or numbers of fish.
    effort_units, resolution, version, member
        For a file that leaves open its unit of effort, size of square, SEAPODYM version, or table within a zip.
    has_effort
        False for a table of catch alone. It needs no column of effort, and rows with catch but no effort are kept,
        with an effort of NaN.

    Returns
    -------
    pandas.DataFrame
        The columns are year, month, lat and lon (centres, from 0 to 360), resolution and width (degrees of latitude
        and longitude), effort and catch, and any of fishery, flag, gear and set_type. ``attrs["dropped"]`` counts every
        row that is left out, with its catch and the reason. The other ``attrs`` are source, gear, catch_units,
        effort_units and notes.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import pandas as pd
    >>> logbook = pd.DataFrame(
    ...     {"Year": 2001, "Month": [5, 6, 7], "Lat": -2.5, "Lon": -162.5, "Effort": [10, 4, 0], "SKJ": [150, 0, 9]}
    ... )
    >>> catch = sx.read_catch(logbook, "skipjack", resolution=5)
    >>> catch
       year  month  lat    lon  resolution  width  effort  catch
    0  2001      5 -2.5  197.5         5.0    5.0    10.0  150.0
    1  2001      6 -2.5  197.5         5.0    5.0     4.0    0.0
    >>> catch.attrs["dropped"]
    [{'reason': 'no effort', 'records': 1, 'catch': 9.0}]
    """
    if units not in ("t", "fish") or version not in (None, 2, 4) or (resolution is not None and not resolution > 0):
        raise InputError('units must be "t" or "fish", version 2 or 4, and resolution above 0.')
    wanted = {"set_type": set_type, "flag": flag, "gear": gear, "fishery": fishery}
    choice = Choice(FRAME_NAME, species, wanted, resolution, units, effort_units, has_effort)
    earlier_attrs = {}
    if isinstance(path, pd.DataFrame):
        table = _frame_rows(path, choice)
        if choice.is_reread:
            earlier_attrs = path.attrs
    else:
        ending = "mt.csv" if units == "t" else "num.csv"  # IATTC's two tables hold the same records
        choice.name, raw = unpacked(as_path(path), member, lambda name: name.lower().endswith(ending))
        table = _file_rows(raw, choice, version)
    table = leading_first(_usable_rows(table, choice), LEADING)

    repeats = table.duplicated().sum() if choice.source == "WCPFC" else 0
    if repeats:
        choice.note(f"{repeats} of its rows are there twice, as when downloads are joined. They are all kept.")
    if resolution and len(table) and not (table["resolution"] == resolution).any():
        choice.note(f"It gives its own size of squares, so the resolution of {resolution:g} is not used.")
    table.attrs = {
        "source": earlier_attrs.get("source", choice.source),
        "gear": earlier_attrs.get("gear", choice.gear),
        "catch_units": units,
        "effort_units": choice.effort_units or "",
        "dropped": choice.dropped,
        "notes": choice.notes,
    }
    return table
