"""The model's space: a regular longitude-latitude grid, and the layers that prey live in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

KM_PER_NAUTICAL_MILE = 1.852


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells of ``dx`` by ``dy`` degrees from an outer north-west corner.

    ``layers`` is (lat, lon), south first, and holds each cell's number of layers: 0 on land. Longitudes increase
    from ``west`` without wrapping.
    """

    west: float
    north: float
    dx: float
    dy: float
    layers: NDArray[np.int64]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layers.shape

    @property
    def sea(self) -> NDArray[np.bool_]:
        return self.layers > 0

    @property
    def east(self) -> float:
        return self.west + self.shape[1] * self.dx

    @property
    def south(self) -> float:
        return self.north - self.shape[0] * self.dy

    @property
    def lon(self) -> NDArray[np.float64]:
        return self.west + (np.arange(self.shape[1]) + 0.5) * self.dx

    @property
    def lat(self) -> NDArray[np.float64]:
        return self.south + (np.arange(self.shape[0]) + 0.5) * self.dy

    @property
    def outline(self) -> str:
        return (
            f"{self.shape[1]} x {self.shape[0]} cells of {self.dx:g} x {self.dy:g} degrees; "
            f"longitude {self.west:g} to {self.east:g}, latitude {self.south:g} to {self.north:g}"
        )

    def column(self, lon: Any) -> Any:
        """The column of each longitude, which may lie outside the grid."""
        return np.trunc((lon - self.west) / self.dx).astype(int)

    def row_from_north(self, lat: Any) -> Any:
        """The row of each latitude, as SEAPODYM counts: a point on a cell's edge belongs to the cell to its south."""
        return np.trunc((self.north - lat) / self.dy).astype(int)

    def indices_from_north(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """That row and the column of every cell, ready to broadcast over (lat, lon)."""
        return np.arange(self.shape[0])[::-1, None], np.arange(self.shape[1])[None, :]

    def whole_cells(self, west: Any, east: Any, south: Any, north: Any) -> tuple[Any, Any]:
        """The rows and the columns that SEAPODYM counts as within each box: (box, lat) and (box, lon), 0 or 1."""
        west, east, south, north = (np.asarray(side, float)[:, None] for side in (west, east, south, north))
        row, column = self.indices_from_north()
        in_rows = (self.row_from_north(north) <= row.T) & (self.row_from_north(south) > row.T)
        in_columns = (column >= self.column(west)) & (column < self.column(east))
        return in_rows.astype(float), in_columns.astype(float)

    def basins(self, wrap: bool) -> NDArray[np.int64]:
        """(lat, lon): a number for each body of water. With ``wrap``, the eastern and western edges are joined."""
        from scipy.ndimage import label

        numbers: NDArray[np.int64] = label(self.sea)[0]
        if wrap:
            for row in np.flatnonzero(self.sea[:, 0] & self.sea[:, -1]):
                numbers[numbers == numbers[row, -1]] = numbers[row, 0]
        return numbers

    def unwrap(self, lon: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same longitudes, within 180 degrees of the middle of the grid."""
        return lon - 360 * np.round((lon - (self.west + self.east) / 2) / 360)


@dataclass(frozen=True)
class ForageGroup:
    """Prey that spend the day in one layer and the night in another. Layer 0 is the top."""

    name: str
    day_layer: int
    night_layer: int


# The layers of the six usual groups, by day and by night.
USUAL_FORAGE = {"epi": (0, 0), "meso": (1, 1), "mmeso": (1, 0), "bathy": (2, 2), "mbathy": (2, 1), "hmbathy": (2, 0)}


def westernmost(lon: NDArray[np.float64]) -> int:
    """Which of some ascending longitudes begins a domain that may cross their seam: the one past the widest gap."""
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    return int(gaps.argmax()) if gaps.max() > 1.5 * gaps[0] else 0
