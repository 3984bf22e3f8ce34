"""The boxes in which the C++ programs count recaptures, and the kernel that spreads each one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.grid import KM_PER_NAUTICAL_MILE, Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.tracers import Indices
from seapodym_xr.observations.tags.records import links

NARROWEST_KERNEL = 2.0  # degrees
MOST_BOXES = 1_000_000


@dataclass(frozen=True, eq=False)
class Boxes:
    """Their edges run from the west and from the north. They are numbered row by row."""

    x: Array
    y: Array

    @classmethod
    def on(cls, grid: Grid, limits: tuple[float, ...] | None, size: tuple[float, ...], source: str) -> "Boxes":
        """Whole cells, from the cell corner that is nearest the north-west of (west, east, south, north)."""
        west, east, south, north = limits or (grid.west, grid.east, grid.south, grid.north)
        east += 360 * (east < west)
        shift = float(grid.unwrap(np.array((west + east) / 2))) - (west + east) / 2
        width = max(1, int(size[0] / grid.dx + 1e-9)) * grid.dx
        height = max(1, int(size[1] / grid.dy + 1e-9)) * grid.dy
        left = grid.west + grid.dx * int((west + shift - grid.west) / grid.dx + 0.5)
        top = grid.north - grid.dy * int((grid.north - north) / grid.dy + 0.5)
        columns = int((east + shift - left) / width + 1e-9)
        rows = int((top - south) / height + 1e-9)
        if min(rows, columns) < 1 or rows * columns > MOST_BOXES:
            raise InputError(
                f"{source}: the tags' area holds {max(columns, 0)} by {max(rows, 0)} boxes of {width:g} by {height:g} "
                "degrees. Correct its limits, or the size of the boxes."
            )
        return cls(left + width * np.arange(columns + 1), top - height * np.arange(rows + 1))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y) - 1, len(self.x) - 1

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def centres(self) -> dict[str, Array]:
        """The lat and lon of each box."""
        lat, lon = np.meshgrid((self.y[1:] + self.y[:-1]) / 2, (self.x[1:] + self.x[:-1]) / 2, indexing="ij")
        return {"lat": lat.ravel(), "lon": lon.ravel()}

    def holding(self, lat: Any, lon: Any) -> Indices:
        """The box of each point, or -1. A box holds its northern and eastern edges."""
        column = np.searchsorted(self.x, lon, side="left") - 1
        row = np.searchsorted(-self.y, -np.asarray(lat), side="right") - 1
        rows, columns = self.shape
        is_inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(is_inside, row * columns + column, -1)

    def sums(self, grid: Grid, mesh: Mesh) -> Any:
        """Sparse (box, cell): 1 for each sea cell whose centre is in the box."""
        box = mesh.pack(self.holding(*np.meshgrid(grid.lat, grid.lon, indexing="ij")))[: mesh.count]
        return links(box[box >= 0], np.flatnonzero(box >= 0), (self.count, mesh.size))

    def variables(self, dims: tuple[str, ...], observed: Array, predicted: Array) -> dict[str, Any]:
        """For a run's Dataset, from counts whose last axis is the box."""
        shape = (*observed.shape[:-1], *self.shape)
        return {
            "observed_tags": ((*dims, "tag_lat", "tag_lon"), observed.reshape(shape)[..., ::-1, :]),
            "predicted_tags": ((*dims, "tag_lat", "tag_lon"), predicted.reshape(shape)[..., ::-1, :]),
            "tag_lat": ("tag_lat", (self.y[1:] + self.y[:-1])[::-1] / 2),
            "tag_lon": ("tag_lon", (self.x[1:] + self.x[:-1]) / 2),
            "tag_lat_edge": ("tag_lat_edge", self.y[::-1]),
            "tag_lon_edge": ("tag_lon_edge", self.x),
        }


def kernel_widths(table: pd.DataFrame, is_narrow: bool) -> tuple[Array, Array]:
    """In degrees of longitude and of latitude: wider for a fish that went far in a short time."""
    first_lat = table["release_lat"].to_numpy()
    last_lat = table["recapture_lat"].to_numpy()
    northwards = (last_lat - first_lat).astype(np.float32).astype(float)
    eastwards = (table["recapture_lon"] - table["release_lon"]).to_numpy()
    pieces = 2 * np.trunc(abs(northwards)) + 1
    cosines = np.zeros(len(table))
    for piece in range(int(pieces.max(initial=0))):
        longer = piece < pieces
        cosines[longer] += np.cos(np.radians(first_lat[longer] + piece * northwards[longer] / pieces[longer]))
    root = np.sqrt((table["months"].to_numpy(np.float32) + np.float32(1)).astype(float))
    narrowest = NARROWEST_KERNEL / (KM_PER_NAUTICAL_MILE if is_narrow else 1)
    along = np.maximum(narrowest, abs(eastwards / pieces * cosines) / root)
    across = np.minimum(along, np.maximum(narrowest, abs(northwards) / root))
    return along / np.cos(np.radians(last_lat)), across


def spread(table: pd.DataFrame, weights: Array, lat: Array, lon: Array, sea: Any) -> Array:
    """(weight, lat, lon): sums over records of their Gaussian kernels, each scaled to sum to its weight at sea.

    The table has the columns kernel_x and kernel_y, and ``weights`` is (weight, record).
    """

    def bell(axis: Array, centre: str, width: str) -> Array:
        distance = (axis - table[centre].to_numpy()[:, None]) / table[width].to_numpy()[:, None]
        return np.exp(-(distance**2) / 2)

    along_x = bell(lon, "recapture_lon", "kernel_x")
    along_y = bell(lat, "recapture_lat", "kernel_y")
    totals = (np.einsum("ry,yx->rx", along_y, sea.astype(float)) * along_x).sum(axis=1)
    return np.array([np.einsum("ry,rx->yx", along_y * (row / totals)[:, None], along_x) * sea for row in weights])
