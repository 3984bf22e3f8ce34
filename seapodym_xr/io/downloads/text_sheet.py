"""Cut a text into a sheet, however it was saved."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.sheet import DATE, YEAR, Sheet, column_names, require_distinct
from seapodym_xr.io.files.text import lines_of
from seapodym_xr.io.tables.text_table import COMMENT, has_decimal_commas

_SEPARATORS = ",;|\t"
_WORDY = r"(?<![^;|\t\n])[^;|\t\n]*?[A-DF-Za-df-z][^;|\t\n]*"  # a value that is not a number
_YEAR = f"({'|'.join(YEAR)})"
_DATE = f"({'|'.join(DATE)})"
_YEAR_HEADER = re.compile(
    rf"""(?i)(^|[,;|\t])[\s"']{{0,40}}{_YEAR}[\s"']*([,;|\t]|$)|^\s*"?{_YEAR}"? +"?(mm|mo|month)"""
)
_DATE_HEADER = re.compile(rf"""(?i)(^|[,;|\t])[\s"']{{0,40}}{_DATE}[\s"']*([,;|\t]|$)""")


def starts_with_counts(text: str, count: int) -> bool:
    """Whether its first line of numbers has just this many, and another follows, as in SEAPODYM's own files."""
    lines = [re.findall(r"""[^\s,;|"']+""", line) for line in text[:20_000].split("\n")]
    lines = [words for words in lines if words]
    is_numeric = [all(re.fullmatch(r"[-+]?[\d.]+", word) for word in words) for words in lines]
    if not any(is_numeric[:-1]):
        return False
    first = is_numeric.index(True)
    return len(lines[first]) == count and is_numeric[first + 1]


def _find_header(lines: list[str], name: str, patterns: Sequence[re.Pattern[str]]) -> int:
    """The index of the line that names the columns. A title may hold the word year too, but has fewer parts."""
    for pattern in patterns or (_YEAR_HEADER, _DATE_HEADER):
        candidates = [i for i, line in enumerate(lines[:200]) if pattern.search(line) and not COMMENT.match(line)]
        if candidates:
            return max(candidates, key=lambda i: max(map(lines[i].count, _SEPARATORS)))
    needed = "recapture_lat" if patterns else "year"
    raise InputError(f"{name}: no line near the top names the columns. One of them must be {needed}.")


def _cut_rows(body: str, separator: str, width: int, line_numbers: Sequence[int], name: str) -> list[list[str]]:
    try:
        rows = list(csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(
            f"{name}: it cannot be cut into columns ({error}). Look for a stray quotation mark."
        ) from error
    for i, row in enumerate(rows):
        if len(row) == width:
            continue
        if len(row) < width or any(field.strip() for field in row[width:]):
            raise InputError(
                f"{name}, line {line_numbers[i]}: there are {len(row)} values, but {width} columns. "
                "The file may be cut short."
            )
        rows[i] = row[:width]
    if len(rows) != len(line_numbers):
        raise InputError(f"{name}: a value in quotation marks runs over several lines. Put it on one.")
    return rows


def text_sheet(name: str, text: str, tag_headers: Sequence[re.Pattern[str]] = ()) -> Sheet:
    """Titles, comments, blank rows and repeats of the header are passed over."""
    lines = lines_of(text, name)
    first = _find_header(lines, name, tag_headers)
    header = lines[first]
    separator = max(_SEPARATORS, key=header.count)
    if separator not in header:
        separator = " "
        header = header.strip()
    limits.require_at_most(len(header), 50 * limits.COLUMNS, "characters in its header", name)
    names = column_names(next(csv.reader([header], delimiter=separator, skipinitialspace=True)))
    limits.require_at_most(len(names), limits.COLUMNS, "columns", name)
    require_distinct(names, f"{name}, line {first + 1}")

    kept = [
        i
        for i in range(first + 1, len(lines))
        if lines[i].strip(' \t,;|"') and lines[i] != lines[first] and not COMMENT.match(lines[i])
    ]
    body = "\n".join(lines[i].strip() if separator == " " else lines[i] for i in kept)
    decimal_comma = False
    if separator != ",":
        numbers = body if separator == " " else re.sub(_WORDY, "", body)
        decimal_comma = has_decimal_commas(numbers, separator, name)
    line_numbers = [i + 1 for i in kept]
    rows = _cut_rows(body, separator, len(names), line_numbers, name)
    return Sheet(name, pd.DataFrame(rows, np.array(line_numbers, int), names, dtype=object), decimal_comma)
