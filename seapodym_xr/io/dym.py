"""SEAPODYM's DYM2 binary format: a header, coordinates, levels, a mask, then one float32 map per level."""

import io
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.atomic import atomic_path

MAGIC = b"DYM2"
MISSING = -9  # forcing at or below this reads as 0
_HEADER = struct.Struct("<4siffiiiff")  # magic, grid id, min, max, nlon, nlat, nlevel, first level, last level


class DymFile:
    """An open file's axes, with maps read on demand. Everything is turned so that the south comes first."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        try:
            with self.path.open("rb") as file:
                rows, columns, count = self._sizes(file.read(_HEADER.size), os.fstat(file.fileno()).st_size)
                lon, lat = np.fromfile(file, "<f4", 2 * rows * columns).reshape(2, rows, columns)
                self.levels = np.fromfile(file, "<f4", count).astype(float)
                self.mask = np.fromfile(file, "<i4", rows * columns).reshape(rows, columns)[::-1]
                self._offset = file.tell()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}). Check the path.") from error
        self.lon = lon[0].astype(float)
        self.lat = lat[::-1, 0].astype(float)
        self.shape = rows, columns

    def _sizes(self, header: bytes, size: int) -> tuple[int, int, int]:
        """The numbers of rows, columns and levels, which must account for the size of the file."""
        if not header.startswith(MAGIC[: len(header)]):
            raise InputError(f"{self.path}: this is not a DYM2 file: it starts with {header[:4]!r}. Check the name.")
        if len(header) < _HEADER.size:
            raise InputError(f"{self.path}: the file is truncated: it has only {size} bytes. Copy or make it again.")
        columns, rows, count = _HEADER.unpack(header)[4:7]
        claim = f"its header describes {count} levels of {columns} x {rows} cells"
        if min(rows, columns, count) < 1:
            raise InputError(f"{self.path}: the file is damaged: {claim}. Copy or make it again.")
        needed = _HEADER.size + 4 * (rows * columns * (3 + count) + count)
        if size != needed:
            fault = "is truncated" if size < needed else "is too long"
            raise InputError(
                f"{self.path}: the file {fault}: {claim}, which take {needed} bytes, but it has {size}. "
                "Copy or make it again."
            )
        limits.require_at_most(rows * columns, limits.CELLS, "cells in a map", self.path)
        limits.require_at_most(count, limits.STEPS, "levels", self.path)
        return rows, columns, count

    def read(self, levels: NDArray[np.int64]) -> NDArray[np.float32]:
        """(level, lat, lon) for some indices of levels."""
        maps = np.empty((len(levels), *self.shape), "<f4")
        try:
            with self.path.open("rb") as file:
                if len(levels) > 0 and np.all(np.diff(levels) == 1):
                    self._read_into(maps, file, levels[0])
                else:
                    for level, one_map in zip(levels, maps, strict=True):
                        self._read_into(one_map, file, level)
        except OSError as error:
            raise InputError(f"{self.path}: can no longer be read ({error.strerror}). Restore it.") from error
        return maps[:, ::-1]

    def _read_into(self, maps: NDArray[np.float32], file: io.BufferedReader, first_level: int) -> None:
        rows, columns = self.shape
        file.seek(self._offset + int(first_level) * 4 * rows * columns)
        if file.readinto(maps.data) != maps.nbytes:
            raise InputError(f"{self.path}: the file was truncated while in use. Restore it, and start again.")

    @property
    def months(self) -> NDArray[np.int64]:
        """12 year + month - 1 for each level, read as a decimal year."""
        return np.floor(np.nan_to_num(self.levels * 12).clip(0, 1e6) + 0.01).astype(np.int64)


def write_maps(
    path: str | os.PathLike[str],
    maps: Any,
    lon: Any,
    lat: Any,
    levels: Any,
    mask: Any,
    overwrite: bool = False,
    *,
    range_at_sea: bool = False,
) -> None:
    """Write (level, lat, lon) maps, given south first. They are read a few levels at a time, and NaN is stored as 0.

    With ``range_at_sea``, the header's least and greatest values leave those zeros out.
    """
    with atomic_path(path, overwrite) as draft, draft.open("wb") as file:
        file.seek(_HEADER.size)
        for part in (*np.meshgrid(lon, lat[::-1]), levels):
            file.write(np.asarray(part, "<f4").tobytes())
        file.write(np.asarray(mask, "<i4")[::-1].tobytes())
        low = np.inf
        high = -np.inf
        for first in range(0, len(maps), 12):
            values = np.array(np.asarray(maps[first : first + 12])[:, ::-1], "<f4", order="C")
            gaps = np.isnan(values)
            if not range_at_sea:
                np.copyto(values, 0, where=gaps)
            low = np.fmin.reduce(values, None, initial=low)
            high = np.fmax.reduce(values, None, initial=high)
            np.copyto(values, 0, where=gaps)
            file.write(values.data)
        file.seek(0)
        file.write(_HEADER.pack(MAGIC, 0, low, high, len(lon), len(lat), len(levels), levels[0], levels[-1]))
