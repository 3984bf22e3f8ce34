"""Means over the cells of a regular grid, which leave out gaps."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.prepare.axes import picked

SAME = 1e-3  # degrees
FILL_REACH = 3  # cells


class Target(NamedTuple):
    """Evenly spaced centres. Longitudes ascend, past 360 if need be."""

    lat: Array
    lon: Array

    @property
    def sizes(self) -> tuple[float, float]:
        return float(np.diff(self.lat).mean()), float(np.diff(self.lon).mean())


def target_grid(field: xr.DataArray, box: Any, cell_size: float | None) -> Target:
    """The cells of that size that fill the box. What is not given is taken from the field."""
    if box is not None and not (np.shape(box) == (4,) and -90 <= box[2] < box[3] <= 90 and box[0] != box[1]):
        raise InputError(f"The box is {box}. Give (west, east, south, north) in degrees.")
    if cell_size is not None and not 0.01 <= cell_size <= 30:
        raise InputError(f"The cell size is {cell_size}. Give it in degrees, from 0.01 to 30.")
    west, east, south, north = (0, 360, -90, 90) if box is None else box
    width = (east - west) % 360 or 360
    if cell_size and box is not None:
        lat, lon = (
            start + cell_size * (np.arange(int(span / cell_size + 1e-6)) + 0.5)
            for start, span in ((south, north - south), (west % 360, width))
        )
    elif "lat" not in field.dims:
        raise InputError(
            "its grid is curvilinear, so it must be regridded. "
            "Give a box and a cell size, as --box 100,290,-50,50 --cell-size 2."
        )
    elif cell_size:
        (south, north), (west, east) = (_extent(field[axis].to_numpy()) for axis in ("lat", "lon"))
        return target_grid(field, (west, east, max(south, -90), min(north, 90)), cell_size)
    else:
        lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
        if any(np.ptp(np.diff(axis)) > 0.01 * np.diff(axis).mean() for axis in (lat, lon)):
            raise InputError(
                "its cells are of uneven size, so it must be regridded. Give a cell size, as --cell-size 2."
            )
        lat = lat[(lat > south) & (lat < north) & (abs(lat) + np.diff(lat).mean() / 2 <= 90 + SAME)]
        lon = lon if box is None else np.sort(west % 360 + (lon - west)[(lon - west) % 360 < width] % 360)
    if min(len(lat), len(lon)) < 3 or np.ptp(np.diff(lon)) > 0.01 * np.diff(lon).mean():
        raise InputError(f"the box {box} must hold at least 3 of its cells each way, in one piece. Change the box.")
    return Target(lat, lon)


def _extent(centres: Array) -> tuple[float, float]:
    return 1.5 * centres[0] - centres[1] / 2, 1.5 * centres[-1] - centres[-2] / 2


def cropped(field: xr.DataArray, box: Any) -> xr.DataArray:
    """The rows and columns in and near a box, so that no more than those is read or checked."""
    if np.shape(box) != (4,) or "lat" not in field.dims:
        return field
    (west, east, south, north), lat, lon = box, field["lat"].to_numpy(), field["lon"].to_numpy()
    margin, width = 3 * max(np.diff(lat).max(), np.diff(lon).max()), (east - west) % 360 or 360
    rows, along = np.flatnonzero((lat > south - margin) & (lat < north + margin)), (lon - west + margin) % 360
    columns = np.flatnonzero(along < width + 2 * margin)
    columns = columns[np.argsort(along[columns])]
    if len(rows) > 2:
        field = field.isel(lat=slice(rows[0], rows[-1] + 1))
    if 2 < len(columns) < len(lon) and np.diff(along[columns]).max() < margin:
        field = field.isel(lon=columns).assign_coords(lon=lon[columns[0]] + (lon[columns] - lon[columns[0]]) % 360)
    return field


def _near(field: xr.DataArray, axis: str, wanted: Array) -> xr.DataArray:
    """The rows or columns in and beside the target, with longitudes turned to match it."""
    centres, index = field[axis].to_numpy(), np.arange(field.sizes[axis])
    (low, high), (first, last), slack = _extent(centres), _extent(wanted), np.diff(centres).max()
    if axis == "lon" and high - low > 360 - slack / 2:
        centres, index = np.concatenate([centres + turn for turn in (-720, -360, 0, 360, 720)]), np.tile(index, 5)
    elif axis == "lon":
        centres = centres + 360 * round((first + last - low - high) / 720)
    low, high = _extent(centres)
    if wanted[0] < low - slack or wanted[-1] > high + slack:
        raise InputError(
            f"its {axis} runs from {low:g} to {high:g}, but the grid from {first:g} to {last:g}. Give a smaller box."
        )
    same = abs(centres[:, None] - wanted).argmin(axis=0)
    if np.all(abs(centres[same] - wanted) < SAME) and np.all(np.diff(same) == 1):
        return picked(field, axis, index[same]).assign_coords({axis: wanted})
    kept = (centres > first - 2 * slack) & (centres < last + 2 * slack)
    return picked(field, axis, index[kept]).assign_coords({axis: centres[kept]})


def _conservative(maps: Array, lat: Array, lon: Array, target: Target) -> Array:
    import xarray_regrid  # noqa: F401

    # The library gives nothing beyond the outermost centres, so empty cells are added all round.
    lat, lon = (np.pad(axis, 2, "reflect", reflect_type="odd") for axis in (lat, lon))
    padded = np.pad(maps.reshape(-1, *maps.shape[-2:]), ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    field = xr.DataArray(padded, {"row": lat, "column": lon}, ("map", "row", "column")).sel(row=slice(-90, 90))
    with np.errstate(invalid="ignore"):
        result = field.regrid.conservative(xr.Dataset(coords={"row": target.lat, "column": target.lon}), "row", None)
    return np.reshape(result.to_numpy(), (*maps.shape[:-2], len(target.lat), len(target.lon)))


def _on_sphere(lat: Any, lon: Any) -> Array:
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack(np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), axis=-1)


def _sampled_weights(lat: Array, lon: Array, target: Target) -> Any:
    """Sparse (target cell, source cell). Each target cell is sampled at many points, which go to the nearest source."""
    points = _on_sphere(lat, lon)
    spacing = np.fmax(*(np.linalg.norm(np.gradient(points, axis=axis), axis=-1) for axis in (0, 1))).ravel()
    spacing = np.nan_to_num(spacing, nan=np.nanmedian(spacing))
    known = np.flatnonzero(np.isfinite(lat))
    count = int(np.clip(3 * np.radians(max(target.sizes)) / np.median(spacing), 4, 32))
    rows, columns = (
        (axis[:, None] + size * ((np.arange(count) + 0.5) / count - 0.5)).ravel()
        for axis, size in zip(target, target.sizes, strict=True)
    )
    distance, nearest = KDTree(points.reshape(-1, 3)[known]).query(_on_sphere(rows[:, None], columns))
    cell = (np.arange(len(rows)) // count)[:, None] * len(target.lon) + np.arange(len(columns)) // count
    weight = np.cos(np.radians(rows))[:, None] * (distance <= 0.75 * spacing[known[nearest]])
    if np.mean(weight == 0) > 0.5:
        raise InputError("its grid covers less than half of the box. Give a smaller box.")
    return sparse.csr_array((weight.ravel(), (cell.ravel(), known[nearest].ravel())), (cell.max() + 1, lat.size))


def _weighted(maps: Array, weights: Any, shape: tuple[int, int]) -> Array:
    flat = maps.reshape(-1, weights.shape[1]).T
    with np.errstate(invalid="ignore"):
        return np.reshape(
            ((weights @ np.nan_to_num(flat)) / (weights @ (1.0 * ~np.isnan(flat)))).T, (*maps.shape[:-2], *shape)
        )


def regridded(field: xr.DataArray, target: Target) -> xr.DataArray:
    """NaN only where none of a cell has a value."""
    shape = len(target.lat), len(target.lon)
    work: Callable[[Array], Array]
    if "lat" in field.dims:
        field = _near(_near(field, "lat", target.lat), "lon", target.lon)
        if all(np.array_equal(field[axis], wanted) for axis, wanted in target._asdict().items()):
            return field.chunk(lat=-1, lon=-1)
        work = partial(_conservative, lat=field["lat"].to_numpy(), lon=field["lon"].to_numpy(), target=target)
    else:
        work = partial(
            _weighted, weights=_sampled_weights(field["lat"].to_numpy(), field["lon"].to_numpy(), target), shape=shape
        )
    data = field.chunk(dict.fromkeys(field.dims[-2:], -1)).data
    maps = data.map_blocks(
        work, chunks=(*data.chunks[:-2], *((size,) for size in shape)), meta=np.empty((0,) * field.ndim)
    )
    coords = {name: own for name, own in field.coords.items() if not set(own.dims) & set(field.dims[-2:])}
    return xr.DataArray(maps, coords | target._asdict(), (*field.dims[:-2], "lat", "lon"))


def heading(field: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The eastward and northward parts of a curvilinear grid's x axis."""
    lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
    along, (phi, lam) = np.gradient(_on_sphere(lat, lon), axis=1), np.radians([lat, lon])
    east = along[..., 1] * np.cos(lam) - along[..., 0] * np.sin(lam)
    north = along[..., 2] * np.cos(phi) - np.sin(phi) * (along[..., 0] * np.cos(lam) + along[..., 1] * np.sin(lam))
    length = np.where(np.hypot(east, north) > 0, np.hypot(east, north), np.nan)
    return xr.DataArray(east / length, dims=("y", "x")), xr.DataArray(north / length, dims=("y", "x"))


def _filled(maps: Array, wet: Any) -> Array:
    maps, wet = np.broadcast_arrays(maps, wet)
    maps = np.where(wet, maps, np.nan)
    for index in np.ndindex(maps.shape[:-2]):
        missing = np.isnan(maps[index])
        if (missing & wet[index]).any() and not missing.all():
            distance, nearest = distance_transform_edt(missing, return_indices=True)
            maps[index] = np.where(wet[index] & (distance <= FILL_REACH), maps[index][tuple(nearest)], np.nan)
    return maps


def fitted_to_coast(field: xr.DataArray, wet: xr.DataArray) -> xr.DataArray:
    """NaN where it is dry. Sources disagree about coasts, so a wet gap takes the nearest value within a few cells."""
    core = ["lat", "lon"]
    result: xr.DataArray = xr.apply_ufunc(
        _filled,
        field.chunk(lat=-1, lon=-1),
        wet.chunk(lat=-1, lon=-1),
        input_core_dims=[core] * 2,
        output_core_dims=[core],
        dask="parallelized",
        output_dtypes=[float],
    )
    return result
