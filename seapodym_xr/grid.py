"""The model's space: a regular longitude-latitude grid, and the layers that prey live in."""

from dataclasses import dataclass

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

    def unwrap(self, lon: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same longitudes, within 180 degrees of the middle of the grid."""
        return lon - 360 * np.round((lon - (self.west + self.east) / 2) / 360)


@dataclass(frozen=True)
class ForageGroup:
    """Prey that spend the day in one layer and the night in another. Layer 0 is the top."""

    name: str
    day_layer: int
    night_layer: int


def westernmost(lon: NDArray[np.float64]) -> int:
    """Which of some ascending longitudes begins a domain that may cross their seam: the one past the widest gap."""
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    return int(gaps.argmax()) if gaps.max() > 1.5 * gaps[0] else 0
