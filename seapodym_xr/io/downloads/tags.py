"""Releases and recaptures of conventional tags: SPC's monthly files, or a plain table."""

import io
import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.choice import as_path
from seapodym_xr.io.downloads.frame_sheet import FrameSheet
from seapodym_xr.io.downloads.sheet import Sheet
from seapodym_xr.io.downloads.text_sheet import text_sheet
from seapodym_xr.io.files.archives import unpacked
from seapodym_xr.io.files.text import decode, lines_of, read_bytes

TagSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MOST_MEMBERS = 2_000  # of a zip
MIDDLE_DAY = 15

_SPC_HEADER = "id tag_no yr mo day lat lon yr_rec mo_rec day_rec lat_rec lon_rec len_rel len_rec"
_HEADER = re.compile(r"(?i)lat[\w]*[_ .-]rec|rec\w*[_ .-]lat")
_COUNT = re.compile(r"""[\s"']*(\d+)[\s,;|"']*""")
_DATED_NAME = re.compile(r"_(\d{4})(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?:\.\w+)*$")
_DATE = r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
_MISSING = "", "NA", "NAN", "NAT", "N/A", "#N/A", "NULL"
_SHORT = {"year": "yr", "month": "mo", "lat": "latitude", "lon": "longitude", "length": "len"}
_RANGES = {"year": (1000, 9999), "month": (1, 12), "day": (1, 31), "lat": (-90, 90), "lon": (-180, 360)}
_EVENTS = "release", "recapture"
_PARTS = "year", "month", "day", "lat", "lon", "length"
_LABELS = "tag", "tag_no", "tag_number", "tag_id", "id"
_WHOLE = [f"{event}_{part}" for event in _EVENTS for part in _PARTS[:3]]


@dataclass
class _Account:
    """What has been read so far."""

    records: int = 0
    groups: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)


def _names(event: str, part: str) -> list[str]:
    """What a column may be called. As in SPC's files, a release's needs no prefix."""
    words = [part, _SHORT.get(part, part)]
    names = [name for word in words for mark in (event, event[:3]) for name in (f"{mark}_{word}", f"{word}_{mark}")]
    return names + words if event == "release" else names


def _date_parts(sheet: Sheet, name: str) -> dict[str, Any]:
    """Only dates that start with the year are read, since 01/02/2001 could be in either month."""
    dates = sheet.words(name)
    is_missing = dates.isin(_MISSING)
    is_date = dates.str.fullmatch(rf"{_DATE}([ T]\d\d:[\d:.+Z-]+)?")
    sheet.require(dates, is_missing | is_date, f"{name} is {{}}, not a date such as 2001-05-15.")
    dates = dates.mask(is_missing, "0000-00-00")
    places = {"year": slice(0, 4), "month": slice(5, 7), "day": slice(8, 10)}
    return {part: np.where(is_missing, np.nan, dates.str[place].astype(float)) for part, place in places.items()}


def _event(sheet: Sheet, event: str, used: set[str]) -> dict[str, Any]:
    """The date, place and length of each release, or of each recapture. A gap is NaN."""
    found = {}
    if not sheet.find(*_names(event, "year")):
        name = sheet.column(*_names(event, "date"), *_names(event, "time"))
        found = _date_parts(sheet, name)
        used.add(name)
    for part in _PARTS[len(found) :]:
        if (event, part) == ("recapture", "length") and not sheet.find(*_names(event, part)):
            found[part] = np.full(len(sheet.table), np.nan)
            continue
        name = sheet.column(*_names(event, part))
        used.add(name)
        column = sheet.numbers(name, optional=True)
        found[part] = values = column.to_numpy()
        if part in _RANGES:
            low, high = _RANGES[part]
            is_valid = (values >= low) & (values <= high) & ((values % 1 == 0) | (part in ("lat", "lon")))
            if not (is_valid | np.isnan(values)).all():
                sheet.require(column, is_valid | np.isnan(values), f"{name} is {{}}, not one from {low} to {high}.")
    found["lon"] = np.where(found["lon"] < 0, found["lon"] + 360, found["lon"])
    return {f"{event}_{part}": found[part] for part in _PARTS}


def _require_single_fish(sheet: Sheet) -> None:
    if name := sheet.find("count", "n", "fish", "tags", "recaptures"):
        counts = sheet.numbers(name)
        sheet.require(counts, counts == 1, f"{name} is {{}}, but each row must be one fish.")
    if sheet.find("species") and sheet.words("species").nunique() > 1:
        raise InputError(f"{sheet.name}: it holds several species. Keep the rows of one.")


def _records(sheet: Sheet, group: str, account: _Account) -> dict[str, Any]:
    """The columns of the usable records."""
    _require_single_fish(sheet)
    count = len(sheet.table)
    used = {*_LABELS, "group"}
    label = sheet.find(*_LABELS)
    columns = {"tag": sheet.words(label, keep_case=True).to_numpy(object) if label else np.full(count, "", object)}
    for event in _EVENTS:
        columns |= _event(sheet, event, used)
    columns["group"] = np.full(count, group, object)
    if sheet.find("group"):
        groups = sheet.words("group")
        groups = groups.mask(groups.isin(_MISSING), "")
        sheet.require(groups, groups.str.fullmatch(f"({_DATE})?"), "group is {}, not a date such as 2001-05-15.")
        columns["group"] = groups.to_numpy(object)
    account.records += count
    account.unused += [name for name in sheet.table if name not in used]

    def gaps(event: str, *parts: str) -> Any:
        return np.isnan([columns[f"{event}_{part}"] for part in parts])

    kept = np.ones(count, bool)
    for unwanted, reason in [
        (gaps("recapture", "year", "month", "lat", "lon").all(axis=0), "it was never recaptured"),
        (gaps("release", "year", "month", "lat", "lon").any(axis=0), "its release has no date or no position"),
        (gaps("recapture", "year", "month", "lat", "lon").any(axis=0), "its recapture has no date or no position"),
    ]:
        account.dropped[reason] += int((kept & unwanted).sum())
        kept &= ~unwanted
    for event in _EVENTS:
        has_no_day = gaps(event, "day")[0] & kept
        if has_no_day.any():
            account.notes.append(f"{sheet.name}: {has_no_day.sum()} records have no day of {event}. The 15th is taken.")
        columns[f"{event}_day"] = np.where(has_no_day, MIDDLE_DAY, columns[f"{event}_day"])
    return {name: values[kept] for name, values in columns.items()}


def _text_sheet(name: str, text: str, account: _Account) -> Sheet:
    """SPC's files have the number of records above the header."""
    lines = lines_of(text, name)
    filled = [index for index, line in enumerate(lines[:200]) if line.strip(' \t,;|"')]
    counts = [(index, below) for index, below in pairwise(filled) if _COUNT.fullmatch(lines[index])]
    if not counts or any(_HEADER.search(line) for line in lines[: counts[0][0]]):
        if len(filled) == 1 and lines[filled[0]].strip() == "0":
            return text_sheet(name, _SPC_HEADER, [_HEADER])
        return text_sheet(name, text, [_HEADER])
    count_line, header_line = counts[0]
    if not re.search("[,;|]", lines[header_line]):
        lines = [" ".join(line.split()) for line in lines]
        if not any(_HEADER.search(line) for line in lines[:200]):
            lines[header_line] = _SPC_HEADER
    sheet = text_sheet(name, "\n".join(lines), [_HEADER])
    promised = int(re.findall(r"\d+", lines[count_line])[0])
    found = len(sheet.table)
    if found < promised:
        raise InputError(
            f"{name}, line {count_line + 1}: it says that there are {promised} records, but there are {found}. "
            "The file may be cut short. If it is whole, correct the number."
        )
    if found > promised:
        account.notes.append(f"{name}: it has {found} records, but says {promised}. As in SEAPODYM, the rest are left.")
        account.records += found - promised
        account.dropped["it lies beyond the number of records that its file gives"] += found - promised
        sheet.table = sheet.table.iloc[:promised]
    return sheet


def _is_table(name: str) -> bool:
    base = name.rpartition("/")[2].lower()
    return base.endswith((".txt", ".csv", ".tsv", ".dat")) and not base.startswith((".", "readme"))


def _files(path: Path) -> Iterator[tuple[str, str, bytes]]:
    """Each file's name for messages, own name and contents. A folder or a zip gives all its tables, by name."""
    if path.is_dir():
        paths = sorted(item for item in path.iterdir() if _is_table(item.name))
        if not paths:
            raise InputError(f"{path}: this folder holds no .txt or .csv file. Check the path.")
        for item in paths:
            yield from _files(item)
        return
    raw = read_bytes(path)
    members: list[Any] = [None]
    if raw.startswith(b"PK"):
        try:
            entries = [entry for entry in zipfile.ZipFile(io.BytesIO(raw)).infolist() if _is_table(entry.filename)]
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
            raise InputError(f"{path}: it cannot be unpacked ({error}). Download it again.") from error
        limits.require_at_most(len(entries), MOST_MEMBERS, "tables", path)
        size = sum(entry.file_size for entry in entries)
        limits.require_at_most(size, limits.FILE_BYTES, "bytes when unpacked", path, "Split it into smaller files")
        members = sorted(entry.filename for entry in entries) or members
    for member in members:
        name, contents = unpacked(path, member)
        yield name, member or path.name, contents


def _parts(source: TagSource, account: _Account) -> Iterator[dict[str, Any]]:
    if isinstance(source, pd.DataFrame):
        account.groups += source.attrs.get("groups", ())
        account.notes += source.attrs.get("notes", ())
        for entry in source.attrs.get("dropped", ()):
            account.dropped[entry["reason"]] += entry["records"]
            account.records += entry["records"]
        yield _records(FrameSheet(source), "", account)
        return
    for name, own_name, raw in _files(as_path(source)):
        text = decode(raw, name)
        dated = _DATED_NAME.search(own_name)
        has_count = any(map(_COUNT.fullmatch, text[:2000].split("\n")[:20]))
        group = "-".join(dated.groups()) if dated and has_count else ""
        account.groups.append(group)
        yield _records(_text_sheet(name, text, account), group, account)


def read_tags(path: TagSource | Sequence[TagSource]) -> pd.DataFrame:
    """Read the releases and recaptures of conventional tags, one fish a row.

    Parameters
    ----------
    path
        One of SPC's monthly files, a plain table, a folder or a zip of these, a DataFrame, or a list of any of them.
        A plain table has the columns of the result. ``release_date`` and ``recapture_date``, as 2001-05-15, can stand
        for the years, months and days. A file may be at most 512 MB, and a zip may hold 2,000 tables.

    Returns
    -------
    pandas.DataFrame
        ``tag``; the ``year``, ``month``, ``day``, ``lat``, ``lon`` (0 to 360) and ``length`` (cm) of each ``release_``
        and ``recapture_``; and ``group``, the date in the name of an SPC file. ``attrs["records"]`` is how many were
        found, and ``attrs["dropped"]`` says why any are not in the result.

    Examples
    --------
    >>> import pandas as pd
    >>> import seapodym_xr as sx
    >>> releases = {"release_date": "2001-03-02", "release_lat": 1, "release_lon": 160, "release_length": [42, 45]}
    >>> found = {"recapture_date": ["2001-07-19", None], "recapture_lat": [-4, None], "recapture_lon": [-175, None]}
    >>> tags = sx.read_tags(pd.DataFrame(releases | found))
    >>> tags[["release_length", "recapture_month", "recapture_lon"]]
       release_length  recapture_month  recapture_lon
    0            42.0                7          185.0
    >>> tags.attrs["dropped"]
    [{'reason': 'it was never recaptured', 'records': 1}]
    """
    sources: Any = path if isinstance(path, list | tuple) else [path]
    if not sources:
        raise InputError("The list of tag files is empty. Give at least one.")
    account = _Account()
    parts = [part for source in sources for part in _parts(source, account)]
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    table = table.astype(dict.fromkeys(_WHOLE, int) | {"tag": str, "group": str})
    repeats = table[table["tag"] != ""].duplicated().sum()
    if repeats:
        account.notes.append(f"{repeats} tags are listed twice, with the same dates and places. They are all kept.")
    table.attrs = {
        "records": account.records,
        "groups": [group for group in dict.fromkeys([*account.groups, *table["group"].unique()]) if group],
        "dropped": [{"reason": reason, "records": count} for reason, count in account.dropped.items() if count],
        "notes": list(dict.fromkeys(account.notes)),
        "unused_columns": list(dict.fromkeys(account.unused)),
    }
    return table
