"""Tell the version of a SEAPODYM catch file, and which of its columns holds a species."""

import re

import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice
from seapodym_xr.io.tables.catch import COLUMNS, catch_table
from seapodym_xr.io.tables.text_table import TextTable, is_header

_VERSION_2_CODES = {"0", "F", "T"}  # resolutions that version 4 cannot have
_RESOLUTION = COLUMNS.index("res")


def _guess_version(header: list[str], rows: list[list[str]], name: str) -> int:
    """Of a file with one catch column, by its resolutions."""
    is_reordered = set(header) >= set(COLUMNS) and header[: len(COLUMNS)] != list(COLUMNS)
    if is_reordered:
        return 4
    codes = {row[_RESOLUTION].upper() for row in rows if len(row) > _RESOLUTION}
    if codes & _VERSION_2_CODES:
        return 2
    if "4" in codes:
        raise InputError(
            f"{name}: its resolution of 4 is 4 degrees in version 4, and 4 by 10 in version 2. Give version."
        )
    return 4


def _column_by_name(header: list[str], choice: Choice) -> int:
    """Counted from 1, among names such as C_skj, catch(skj) or skj_c."""
    names = [re.sub(r"^(c|catch)[_(]|[_(](c|catch)$|\)$", "", word) for word in header[len(COLUMNS) - 1 :]]
    if not names:
        raise InputError(f"{choice.name}: its catch columns have no names. Give species as a number from 1.")
    return names.index(choice.code(names)) + 1


def seapodym_rows(text: TextTable, choice: Choice, version: int | None) -> pd.DataFrame:
    header = next(([word.lower() for word in row.fields] for row in text.rows[2:5] if is_header(row)), [])
    rows = [row.fields for row in text.rows[2:] if not is_header(row)]
    has_several_species = bool(rows) and len(rows[0]) > len(COLUMNS) and not set(header) >= set(COLUMNS)
    if version is None:
        version = 2 if has_several_species else _guess_version(header, rows, choice.name)
    if isinstance(choice.species, int):
        column = choice.species
    elif has_several_species and version == 2:
        column = _column_by_name(header, choice)
    else:
        column = 1
    if column < 1 or (column > 1 and version == 4):
        raise InputError(f"{choice.name}: it has no catch column {column}. Count the species from 1.")
    choice.source = "SEAPODYM"
    return catch_table(text, version, column)
