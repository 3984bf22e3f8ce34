"""A region given as a map of weights from 0 to 1."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.base import Cells, Region
from seapodym_xr.regions.boxes import LONGITUDE_LIMIT
from seapodym_xr.regions.lattice import Lattice, lattice_areas
from seapodym_xr.regions.rectangles import Array, Indices, Rectangles

if TYPE_CHECKING:
    import xarray as xr

TOLERANCE = 0.01  # of a cell: coordinates are often rounded, or stored in single precision
SAME_PLACE = 1e-4  # degrees
MAX_CELLS = 20_000_000

_NAMES = {
    "latitude": ("lat", "latitude", "lats", "nav_lat", "lat_rho", "yt_ocean", "geolat", "tlat", "gphit"),
    "longitude": ("lon", "longitude", "lons", "long", "nav_lon", "lon_rho", "xt_ocean", "geolon", "tlong", "glamt"),
}
_UNITS = {"latitude": ("degreenorth", "degreen"), "longitude": ("degreeeast", "degreee")}
_LETTERS = {"latitude": "y", "longitude": "x"}


@dataclass(frozen=True, eq=False)
class Mask(Region):
    """Weights by (lat, lon), at ascending and evenly spaced centres. Beyond its cells the weight is 0."""

    lat: Array
    lon: Array
    weights: Array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mask) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    def _contents(self) -> tuple[bytes, ...]:
        return tuple(values.astype("<f8").tobytes() for values in (self.lat, self.lon, self.weights))

    def plain(self) -> dict[str, Any]:
        return {"lat": self.lat.tolist(), "lon": self.lon.tolist(), "weights": self.weights.tolist()}

    def __str__(self) -> str:
        digest = hashlib.sha256(b"".join(self._contents())).hexdigest()[:8]
        return f"a mask of {np.count_nonzero(self.weights)} cells ({digest})"

    def areas_in(self, rectangles: Rectangles, on_sphere: bool) -> Array:
        return lattice_areas([self.lattice()], rectangles, on_sphere)

    def lattice(self) -> Lattice:
        if min(self.weights.shape) < 2:
            raise InputError(
                f"The region, {self}, has a single row or column, so the size of its cells is not known. "
                "Give the whole map, with 0 outside the region."
            )
        lon_edges = _edges(self.lon)
        if abs(lon_edges[-1] - lon_edges[0] - 360) < TOLERANCE * _step(self.lon):
            lon_edges[-1] = lon_edges[0] + 360
        return lon_edges, _edges(self.lat), self.weights

    def on_cells(self, cells: Cells, name: str) -> Array:
        middle = (self.lon[0] + self.lon[-1]) / 2
        lon = cells.lon - 360 * np.round((cells.lon - middle) / 360)
        rows = _matching(self.lat, cells.lat, cells.dy, "latitude", name)
        columns = _matching(self.lon, lon, cells.dx, "longitude", name)
        return np.pad(self.weights, (0, 1))[np.ix_(rows, columns)]


def _step(centres: Array) -> float:
    return float(centres[-1] - centres[0]) / (len(centres) - 1)


def _edges(centres: Array) -> Array:
    half = _step(centres) / 2
    return np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1)


def _matching(centres: Array, wanted: Array, size: float, axis: str, name: str) -> Indices:
    """The mask's row or column at each of the grid's. Where it has none, the one past its last."""
    step = _step(centres) if len(centres) > 1 else size
    position = (wanted - centres[0]) / step
    index = np.round(position).astype(np.intp)
    within = (position > TOLERANCE - 1) & (position < len(centres) - TOLERANCE)
    if abs(step - size) > TOLERANCE * size or (abs(position - index)[within] > TOLERANCE).any():
        raise InputError(
            f"Region {name} is not on the grid of the run. In {axis}, its cells are {step:g} degrees apart with one "
            f"at {centres[0]:g}, and the run's are {size:g} apart with one at {wanted[0]:g}. "
            "Give it the same lat and lon, or give polygons."
        )
    return np.where(within, index, len(centres))


def mask_of_map(given: "xr.DataArray", name: str) -> Mask:
    """From a DataArray, whatever its axes are called."""
    lat_dim, lat = _axis(given, "latitude", name)
    lon_dim, lon = _axis(given, "longitude", name)
    if lat_dim == lon_dim:
        raise InputError(f"Region {name} is a list of points along {lat_dim}. Give a map by latitude and longitude.")
    others = [dim for dim in given.dims if dim not in (lat_dim, lon_dim)]
    for dim in others:
        if given.sizes[dim] != 1:
            raise InputError(
                f"Region {name} has {given.sizes[dim]} maps along {dim}. Choose one, as with `.isel({dim}=0)`."
            )
    return mask_of(lat, lon, given.squeeze(others).transpose(lat_dim, lon_dim).to_numpy(), name)


def _axis(given: "xr.DataArray", axis: str, name: str) -> tuple[Any, Array]:
    """The dimension along which latitude or longitude runs, and its values."""
    ranked = []
    for key, coordinate in given.coords.items():
        label = str(key).lower()
        units = str(coordinate.attrs.get("units", "")).lower().replace("degrees", "degree")
        if label in _NAMES[axis] or coordinate.attrs.get("standard_name") == axis:
            ranked.append((0, coordinate))
        elif units.replace("_", "").replace(" ", "") in _UNITS[axis]:
            ranked.append((1, coordinate))
        elif _LETTERS[axis] in (label, str(coordinate.attrs.get("axis", "")).lower()):
            ranked.append((2, coordinate))
    usable = [(rank, found) for rank, found in ranked if found.ndim and found.size and found.dtype.kind in "fiu"]
    if not usable:
        raise InputError(
            f"Region {name} has no axis of {axis}: its dimensions are {given.dims} and its coordinates "
            f"{tuple(given.coords)}. Give a map with the coordinates lat and lon, in degrees."
        )
    coordinate = min(usable, key=lambda pair: (pair[0], pair[1].ndim))[1]
    for dim in sorted(coordinate.dims, key=lambda dim: -coordinate.sizes[dim]):
        values = coordinate.transpose(dim, ...).to_numpy().astype(float).reshape(coordinate.sizes[dim], -1)
        if not (np.ptp(values, axis=1) > SAME_PLACE).any():
            return dim, values[:, 0]
    raise InputError(f"Region {name} is on a curvilinear grid. Put it on the lat and lon of the run, or give polygons.")


def mask_of(lat: Any, lon: Any, weights: Any, name: str) -> Mask:
    """From centres in any order and convention. Rows and columns that are left out have no weight."""
    try:
        lat, lon, weights = (np.array(values, dtype=float) for values in (lat, lon, weights))
    except (TypeError, ValueError):
        raise InputError(f"Region {name} is a mask that does not hold numbers. Give weights from 0 to 1.") from None
    if lat.ndim != 1 or lon.ndim != 1 or weights.shape != (lat.size, lon.size) or not weights.size:
        raise InputError(
            f"Region {name} has weights of shape {weights.shape} for {lat.size} latitudes and {lon.size} longitudes. "
            "Give a row of weights for each latitude."
        )
    if (abs(lat) > 90).any():
        raise InputError(f"Region {name} has latitudes beyond 90. Give degrees; lat and lon may be swapped.")
    if np.isnan(lat).any() or not (abs(lon) <= LONGITUDE_LIMIT).all():
        raise InputError(f"Region {name} has coordinates that are missing or not in degrees. Give its lat and lon.")
    weights = np.where(np.isnan(weights), 0, weights)
    if ((weights < 0) | (weights > 1)).any():
        raise InputError(f"Region {name} has weights outside 0 to 1. From a map of numbers, take `numbers == 1`.")
    if not weights.any():
        raise InputError(f"Region {name} is an empty mask. Give True, or a weight above 0, in some cell.")

    lat, rows = _evenly_spaced(lat, "latitudes", name)
    lon, columns = _evenly_spaced(_without_seam(lon), "longitudes", name)
    if lat.size * lon.size > MAX_CELLS:
        raise InputError(f"Region {name} spans more than {MAX_CELLS:,} cells. Give it the lat and lon of the run.")
    filled = np.zeros((lat.size, lon.size))
    filled[np.ix_(rows, columns)] = weights
    if (filled[np.ix_(rows, columns)] != weights).any():
        raise InputError(f"Region {name} has two weights for one place, as at longitudes 0 and 360. Drop one of them.")
    return Mask(lat, lon, filled)


def _without_seam(lon: Array) -> Array:
    """The same longitudes, counted eastwards from the one that follows the widest gap."""
    lon = lon % 360
    lon = np.where(lon > 360 - SAME_PLACE, lon - 360, lon)
    ascending = np.sort(lon)
    gaps = np.diff(ascending, prepend=ascending[-1] - 360)
    first = ascending[gaps.argmax()] if gaps.max() > (1 + TOLERANCE) * gaps[0] else ascending[0]
    return np.where(lon < first, lon + 360, lon)


def _evenly_spaced(centres: Array, axis: str, name: str) -> tuple[Array, Indices]:
    """An ascending axis without gaps, and the place of each centre on it."""
    gaps = np.diff(np.sort(centres))
    gaps = gaps[gaps > SAME_PLACE]
    if not gaps.size:
        return centres[:1], np.zeros(len(centres), np.intp)
    step = gaps[gaps < 1.5 * gaps.min()].mean()
    index = np.round((centres - centres.min()) / step).astype(np.intp)
    even = np.linspace(centres.min(), centres.max(), index.max() + 1)
    if abs(even[index] - centres).max() > TOLERANCE * step:
        raise InputError(
            f"Region {name} is not on the grid of the run: its {axis} are not evenly spaced. "
            "Give it the same lat and lon, or give polygons."
        )
    return even, index
