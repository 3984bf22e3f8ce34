"""A region between two meridians and two parallels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.base import Region
from seapodym_xr.regions.rectangles import Array, Rectangles, height

LONGITUDE_LIMIT = 720  # beyond two turns, a number is not in degrees


@dataclass(frozen=True)
class Box(Region):
    """It runs eastwards from `west` to `east`, across the date line or Greenwich if `east` is the smaller."""

    west: float
    east: float
    south: float
    north: float

    @property
    def width(self) -> float:
        if self.east > self.west:
            return min(self.east - self.west, 360)
        return (self.east - self.west) % 360 or 360

    def plain(self) -> list[float]:
        return [self.west, self.east, self.south, self.north]

    def __str__(self) -> str:
        return str(tuple(self.plain()))

    def areas_in(self, rectangles: Rectangles, on_sphere: bool) -> Array:
        east = self.west + self.width
        widths = sum(
            turned.east.clip(self.west, east) - turned.west.clip(self.west, east)
            for turned in rectangles.turns(self.west)
        )
        south = rectangles.south.clip(self.south, self.north)
        north = rectangles.north.clip(self.south, self.north)
        return widths * height(south, north, on_sphere)

    def lattice(self) -> tuple[Array, Array, Array]:
        """The edges in longitude and latitude, and the weight, of its one cell."""
        return np.array([self.west, self.west + self.width]), np.array([self.south, self.north]), np.ones((1, 1))


def box_of(sides: Sequence[float], name: str) -> Box:
    """Check the numbers that a user gave."""
    numbers = tuple(float(side) for side in sides)
    problem = f"Region {name} is {numbers}. Give (west, east, south, north) in degrees"
    if len(numbers) != 4 or not np.isfinite(numbers).all():
        raise InputError(f"{problem}, as four finite numbers.")
    west, east, south, north = numbers
    if max(abs(south), abs(north)) > 90:
        raise InputError(f"{problem}. A latitude is beyond 90, so latitude and longitude may be swapped.")
    if max(abs(west), abs(east)) > LONGITUDE_LIMIT:
        raise InputError(f"{problem}, with longitudes from -180 to 180 or from 0 to 360.")
    if south >= north:
        raise InputError(f"{problem}, with south below north.")
    if west == east:
        raise InputError(f"{problem}, with west and east apart. All longitudes are 0 to 360.")
    return Box(west, east, south, north)
