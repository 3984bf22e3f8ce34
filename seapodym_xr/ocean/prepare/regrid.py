"""Means over the cells of a regular grid, which leave out gaps."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.prepare.coordinates import picked

SAME = 1e-3  # degrees


class Target(NamedTuple):
    """Evenly spaced centres. Longitudes ascend, past 360 if need be."""

    lat: Array
    lon: Array

    @property
    def sizes(self) -> tuple[float, float]:
        """A cell's degrees of latitude and of longitude."""
        return float(np.diff(self.lat).mean()), float(np.diff(self.lon).mean())


def _extent(centres: Array) -> tuple[float, float]:
    """The outer edges of the first and last cell."""
    return 1.5 * centres[0] - centres[1] / 2, 1.5 * centres[-1] - centres[-2] / 2


def _width(west: float, east: float) -> float:
    return (east - west) % 360 or 360


def _is_uneven(centres: Array) -> bool:
    steps = np.diff(centres)
    return bool(np.ptp(steps) > 0.01 * steps.mean())


def _cells_filling(box: Any, cell_size: float) -> Target:
    def centres(start: float, span: float) -> Array:
        return start + cell_size * (np.arange(int(span / cell_size + 1e-6)) + 0.5)

    west, east, south, north = box
    return Target(centres(south, north - south), centres(west % 360, _width(west, east)))


def _cells_of(field: xr.DataArray, box: Any) -> Target:
    """The field's cells that are centred in the box, if there is one, and do not reach over a pole."""
    lat = field["lat"].to_numpy()
    lon = field["lon"].to_numpy()
    if _is_uneven(lat) or _is_uneven(lon):
        raise InputError("its cells are of uneven size, so it must be regridded. Give a cell size, as --cell-size 2.")
    lat = lat[(abs(lat) < 90) & (abs(lat) + np.diff(lat).mean() / 2 <= 90 + SAME)]
    if box is None:
        return Target(lat, lon)
    west, east, south, north = box
    from_west = (lon - west) % 360
    return Target(lat[(lat > south) & (lat < north)], np.sort(west % 360 + from_west[from_west < _width(west, east)]))


def target_grid(field: xr.DataArray, box: Any, cell_size: float | None) -> Target:
    """The cells of that size that fill the box. What is not given is taken from the field."""
    if box is not None and not (np.shape(box) == (4,) and -90 <= box[2] < box[3] <= 90 and box[0] != box[1]):
        raise InputError(f"The box is {box}. Give (west, east, south, north) in degrees.")
    if cell_size is not None and not 0.01 <= cell_size <= 30:
        raise InputError(f"The cell size is {cell_size}. Give it in degrees, from 0.01 to 30.")
    if cell_size and box is not None:
        target = _cells_filling(box, cell_size)
    elif "lat" not in field.dims:
        raise InputError(
            "its grid is curvilinear, so it must be regridded. "
            "Give a box and a cell size, as --box 100,290,-50,50 --cell-size 2."
        )
    elif cell_size:
        south, north = _extent(field["lat"].to_numpy())
        west, east = _extent(field["lon"].to_numpy())
        return target_grid(field, (west, east, max(south, -90), min(north, 90)), cell_size)
    else:
        target = _cells_of(field, box)
    if min(len(target.lat), len(target.lon)) < 3 or _is_uneven(target.lon):
        raise InputError(f"the box {box} must hold at least 3 of its cells each way, in one piece. Change the box.")
    return target


def cropped(field: xr.DataArray, box: Any) -> xr.DataArray:
    """The rows and columns in and near a box, so that no more than those is read or checked."""
    if np.shape(box) != (4,) or "lat" not in field.dims:
        return field
    west, east, south, north = box
    lat = field["lat"].to_numpy()
    lon = field["lon"].to_numpy()
    margin = 3 * max(np.diff(lat).max(), np.diff(lon).max())
    rows = np.flatnonzero((lat > south - margin) & (lat < north + margin))
    along = (lon - west + margin) % 360
    columns = np.flatnonzero(along < _width(west, east) + 2 * margin)
    columns = columns[np.argsort(along[columns])]
    if len(rows) > 2:
        field = field.isel(lat=slice(rows[0], rows[-1] + 1))
    if 2 < len(columns) < len(lon) and np.diff(along[columns]).max() < margin:
        field = field.isel(lon=columns).assign_coords(lon=lon[columns[0]] + (lon[columns] - lon[columns[0]]) % 360)
    return field


def _near(field: xr.DataArray, axis: str, wanted: Array) -> xr.DataArray:
    """The rows or columns in and beside the target, with longitudes turned to match it."""
    centres = field[axis].to_numpy()
    index = np.arange(len(centres))
    low, high = _extent(centres)
    first, last = _extent(wanted)
    slack = np.diff(centres).max()
    if axis == "lon" and high - low > 360 - slack / 2:  # it goes round the globe
        turns = -720, -360, 0, 360, 720
        centres = np.concatenate([centres + turn for turn in turns])
        index = np.tile(index, len(turns))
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
    """Means by area, from a regular grid."""
    import xarray_regrid  # noqa: F401

    # The library gives nothing beyond the outermost centres, so empty cells are added all round.
    lat = np.pad(lat, 2, "reflect", reflect_type="odd")
    lon = np.pad(lon, 2, "reflect", reflect_type="odd")
    padded = np.pad(maps.reshape(-1, *maps.shape[-2:]), ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    field = xr.DataArray(padded, {"row": lat, "column": lon}, ("map", "row", "column")).sel(row=slice(-90, 90))
    with np.errstate(invalid="ignore"):
        result = field.regrid.conservative(xr.Dataset(coords={"row": target.lat, "column": target.lon}), "row", None)
    return np.reshape(result.to_numpy(), (*maps.shape[:-2], len(target.lat), len(target.lon)))


def on_sphere(lat: Any, lon: Any) -> Array:
    """Points of the unit sphere, with x, y and z along the last axis."""
    lat = np.radians(lat)
    lon = np.radians(lon)
    return np.stack(np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), axis=-1)


def _sampled_weights(lat: Array, lon: Array, target: Target) -> Any:
    """Sparse (target cell, source cell). Each target cell is sampled at many points, which go to the nearest source."""
    points = on_sphere(lat, lon)
    along_y = np.linalg.norm(np.gradient(points, axis=0), axis=-1)
    along_x = np.linalg.norm(np.gradient(points, axis=1), axis=-1)
    spacing = np.fmax(along_y, along_x).ravel()
    spacing = np.nan_to_num(spacing, nan=np.nanmedian(spacing))
    known = np.flatnonzero(np.isfinite(lat))
    count = int(np.clip(3 * np.radians(max(target.sizes)) / np.median(spacing), 4, 32))
    offsets = (np.arange(count) + 0.5) / count - 0.5  # of the samples from a cell's centre, in cells
    height, width = target.sizes
    rows = (target.lat[:, None] + height * offsets).ravel()
    columns = (target.lon[:, None] + width * offsets).ravel()
    distance, nearest = KDTree(points.reshape(-1, 3)[known]).query(on_sphere(rows[:, None], columns))
    cell = (np.arange(len(rows)) // count)[:, None] * len(target.lon) + np.arange(len(columns)) // count
    weight = np.cos(np.radians(rows))[:, None] * (distance <= 0.75 * spacing[known[nearest]])
    if np.mean(weight == 0) > 0.5:
        raise InputError("its grid covers less than half of the box. Give a smaller box.")
    return sparse.csr_array((weight.ravel(), (cell.ravel(), known[nearest].ravel())), (cell.max() + 1, lat.size))


def _weighted(maps: Array, weights: Any, shape: tuple[int, int]) -> Array:
    """Means by the weights of `_sampled_weights`."""
    flat = maps.reshape(-1, weights.shape[1]).T
    totals = weights @ np.nan_to_num(flat)
    known_weights = weights @ (1.0 * ~np.isnan(flat))
    with np.errstate(invalid="ignore"):
        return np.reshape((totals / known_weights).T, (*maps.shape[:-2], *shape))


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
        weights = _sampled_weights(field["lat"].to_numpy(), field["lon"].to_numpy(), target)
        work = partial(_weighted, weights=weights, shape=shape)
    map_axes = field.dims[-2:]
    data = field.chunk(dict.fromkeys(map_axes, -1)).data
    chunks = *data.chunks[:-2], (len(target.lat),), (len(target.lon),)
    maps = data.map_blocks(work, chunks=chunks, meta=np.empty((0,) * field.ndim))
    coords = {name: values for name, values in field.coords.items() if set(values.dims).isdisjoint(map_axes)}
    return xr.DataArray(maps, coords | target._asdict(), (*field.dims[:-2], "lat", "lon"))
