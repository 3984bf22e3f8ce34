"""The mask and topography tables: one row per latitude, north first."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.tables.text_table import TextTable


def _read_map(path: Path, shape: tuple[int, int], used: Any = True) -> tuple[TextTable, NDArray[np.float64]]:
    """The table and its values, north first. They must be numbers wherever they are ``used``."""
    table = TextTable(path)
    rows, columns = shape
    needed = (
        f"the parfile's limits and cell size make {rows} rows of {columns}. Use the file that was made for this grid"
    )
    if len(table.rows) != rows:
        raise InputError(
            f"{path}: there are {len(table.rows)} rows of {len(table.rows[0].fields)} values, but {needed}."
        )
    for row in table.rows:
        if len(row.fields) != columns:
            table.fail(row, f"there are {len(row.fields)} values in this row, but {needed}.")
    return table, table.numbers(table.rows, range(columns), needed=used)


def _require(table: TextTable, values: NDArray[np.float64], valid: NDArray[np.bool_], rule: str) -> None:
    if not valid.all():
        row, column = np.argwhere(~valid)[0]
        table.fail(table.rows[row], f"column {column + 1} is {values[row, column]:g}. {rule}")


def read_mask(path: Path, shape: tuple[int, int], layers: int) -> NDArray[np.int64]:
    """Each cell's number of layers, south first."""
    table, values = _read_map(path, shape)
    valid = np.isin(values, range(layers + 1))
    _require(table, values, valid, f"Write 0 for land, or the number of layers, 1 to {layers}.")
    if not values.any():
        raise InputError(f"{path}: every cell is 0, which means land. Write the number of layers in the sea cells.")
    return values[::-1].astype(np.int64)


def read_zones(path: Path, sea: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each sea cell's zone number, south first, and NaN on land. The size limits are those of any text table."""
    table, values = _read_map(path, (sea.shape[0], sea.shape[1]), used=sea[::-1])
    _require(table, values, ~sea[::-1] | (values == np.round(values)), "Write the whole number of the cell's zone.")
    return np.where(sea, values[::-1], np.nan)


def read_topography(path: Path, sea: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The topography index, south first. Land may hold anything."""
    table, values = _read_map(path, (sea.shape[0], sea.shape[1]), used=sea[::-1])
    valid = ~sea[::-1] | ((values >= 0) & (values <= 1))
    _require(table, values, valid, "At sea the topography index must lie from 0 to 1; it is not a depth.")
    return values[::-1]
