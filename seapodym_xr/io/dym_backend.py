"""DYM files as xarray objects: ``xr.open_dataset("file.dym")``, and ``write_dym``."""

import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from seapodym_xr.errors import InputError, SeapodymWarning
from seapodym_xr.grid import westernmost
from seapodym_xr.io.dym import MISSING, DymFile, write_maps
from seapodym_xr.variables import attributes


class _LazyMaps(BackendArray):
    def __init__(self, file: DymFile, land_as_nan: bool) -> None:
        self.shape = (len(file.levels), *file.shape)
        self.dtype = np.dtype(np.float32)
        self._file = file
        self._land_as_nan = land_as_nan

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        levels = np.arange(self.shape[0])[key[0]]
        maps = self._file.read(np.atleast_1d(levels))
        if self._land_as_nan:  # a value where the header says land is kept, since headers can be wrong
            maps = np.where((self._file.mask == 0) & ((maps == 0) | (maps <= MISSING)), np.float32(np.nan), maps)
        maps = maps[:, :, key[2]][:, key[1]]
        return maps if levels.ndim else maps[0]


def _dates(file: DymFile) -> list[Any] | None:
    """Monthly levels are the 15th in a 360-day calendar; others are the nearest hour of the ordinary calendar."""
    levels = file.levels
    months = file.months
    if not np.all((levels >= 1) & (levels < 9999)):
        return None
    if np.all(np.diff(months) > 0) and np.all(abs(levels * 12 - months - 0.5) < 0.1):
        return [cftime.Datetime360Day(month // 12, month % 12 + 1, 15) for month in months]
    return [_nearest_hour(level) for level in levels]


def _nearest_hour(decimal_year: float) -> Any:
    start = cftime.DatetimeProlepticGregorian(int(decimal_year), 1, 1)
    days_in_year = (start.replace(year=start.year + 1) - start).days
    return start + timedelta(hours=round(24 * days_in_year * (decimal_year % 1)))


class DymBackend(BackendEntrypoint):
    description = "Open SEAPODYM's DYM2 files lazily"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "mask_and_scale", "decode_times")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        return isinstance(filename_or_obj, str | os.PathLike) and Path(filename_or_obj).suffix.lower() == ".dym"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = True,
        decode_times: bool = True,
    ) -> xr.Dataset:
        """One variable, named after the file, over (time or cohort, lat, lon), with the header's mask beside it."""
        file = DymFile(filename_or_obj)
        coords: dict[str, Any] = {"lat": file.lat, "lon": file.lon % 360, "mask": (("lat", "lon"), file.mask)}
        if np.array_equal(file.levels, np.arange(len(file.levels)) + 1):
            axis = "cohort"
            coords["cohort"] = np.arange(len(file.levels))
        else:
            axis = "time"
            dates = _dates(file) if decode_times else None
            coords["time"] = dates or file.levels
            coords["decimal_year"] = "time", file.levels
        name = file.path.stem if file.path.stem not in coords else "values"
        maps = xr.Variable((axis, "lat", "lon"), indexing.LazilyIndexedArray(_LazyMaps(file, mask_and_scale)))
        dataset = xr.Dataset({name: maps}, coords)
        for coordinate in coords:
            dataset[coordinate].attrs = attributes(coordinate)
        if not (dataset.indexes["lon"].is_monotonic_increasing and dataset.indexes["lat"].is_monotonic_increasing):
            dataset = dataset.sortby(["lat", "lon"])
        return dataset.drop_vars(drop_variables or [], errors="ignore")


def _levels(field: xr.DataArray, axis: str) -> Any:
    """Cohorts counted from 1, or decimal years."""
    if axis == "cohort":
        return np.arange(field.sizes[axis]) + 1
    time = field["time"]
    if time.dtype.kind in "fiu":
        return time.to_numpy()
    year = time.dt.year.to_numpy()
    month = time.dt.month.to_numpy()
    is_monthly = np.all(np.diff(12 * year + month) == 1) and (len(time) > 1 or time.dt.day[0] == 15)
    levels = year + (month - 0.5) / 12 if is_monthly else time.dt.decimal_year.to_numpy()
    if "decimal_year" in field.coords:  # the levels of the file that it came from, unless the dates have been changed
        has_long_steps = len(levels) < 2 or np.diff(levels).min() > 0.08
        tolerance = 0.02 if has_long_steps else 0.001
        if np.all(abs(field["decimal_year"] - levels) < tolerance):
            return field["decimal_year"].to_numpy()
    return levels


def write_dym(field: xr.DataArray, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a field as a DYM2 file, in single precision and with NaN as 0.

    Parameters
    ----------
    field
        Over (time or cohort, lat, lon). The header's mask is its ``mask`` coordinate if it has one, and otherwise 1
        wherever it has a value. Gaps at sea give a warning.
    path
        The file to write.
    overwrite
        Whether to replace a file that exists.

    Returns
    -------
    None
        ``xarray.open_dataset(path)`` reads the file back.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import numpy as np
    >>> import xarray as xr
    >>> axes = {"time": [np.datetime64("2001-05-15", "ns")], "lat": [-1.0, 1.0], "lon": [179.0, 181.0]}
    >>> sst = xr.DataArray([[[28.5, 28.0], [np.nan, 27.5]]], axes)
    >>> sx.write_dym(sst, "sst.dym")
    >>> xr.open_dataset("sst.dym")["sst"].sel(time="2001-05").values
    array([[[28.5, 28. ],
            [ nan, 27.5]]], dtype=float32)
    """
    if not isinstance(field, xr.DataArray):
        raise InputError(f'{path}: a DYM file holds one variable. Pass a DataArray, such as dataset["name"].')
    axis = "cohort" if "cohort" in field.dims else "time"
    if set(field.dims) != {axis, "lat", "lon"} or not field.size or not {"lat", "lon"} <= set(field.coords):
        raise InputError(
            f"{path}: a DYM file holds (time or cohort, lat, lon), with coordinates, but this field is "
            f"{dict(field.sizes)}. Select or sum over the other axes first."
        )
    field = field.assign_coords(lon=field["lon"] % 360).sortby(["lat", "lon"]).transpose(axis, "lat", "lon")
    lon = field["lon"].to_numpy()
    start = westernmost(lon)
    if start:  # the field crosses the prime meridian
        field = field.roll(lon=-start, roll_coords=True)
        lon = np.concatenate([lon[start:] - 360, lon[:start]])
    mask = field["mask"].transpose("lat", "lon") if "mask" in field.coords else field.notnull().any(axis)
    if (field.isnull() & (mask >= mask.max())).any():
        warnings.warn(
            f"{path}: there are gaps at sea. They are stored as 0, which a run takes for data.", SeapodymWarning, 2
        )
    write_maps(path, field, lon, field["lat"].to_numpy(), _levels(field, axis), mask, overwrite)
