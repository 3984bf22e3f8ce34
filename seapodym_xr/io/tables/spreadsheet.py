"""Write a table as CSV that a spreadsheet opens safely."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import OutputError
from seapodym_xr.io.files.atomic import atomic_path, check_destination

FORMULA_SIGNS = "=", "+", "-", "@"


def check_csv_name(path: Path, overwrite: bool) -> None:
    """Refuse a place or a name that cannot take a table, before the work is done."""
    if path.suffix.lower() != ".csv":
        raise OutputError(f"{path}: this table is written as CSV. Give a name that ends in .csv.")
    check_destination(path.expanduser(), overwrite)


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    is_risky = isinstance(cell, str) and (cell.lstrip().startswith(FORMULA_SIGNS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if is_risky else cell


def _cells(column: pd.Series) -> Any:
    if column.dtype.kind == "M":
        return np.where(column.isna(), "", np.datetime_as_string(column.to_numpy(), "D"))
    return column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)


def write_csv(table: pd.DataFrame, path: Path, overwrite: bool) -> None:
    """In UTF-8, without the index. Dates are days, as 2001-03-16."""
    check_csv_name(path, overwrite)
    cells = pd.DataFrame({_as_text(name): _cells(column) for name, column in table.items()})
    with atomic_path(path, overwrite) as draft:
        cells.to_csv(draft, index=False, encoding="utf-8")
