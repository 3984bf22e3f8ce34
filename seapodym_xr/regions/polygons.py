"""A region bounded by polygons, whose edges are straight in longitude and latitude."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seapodym_xr.regions.base import Region
from seapodym_xr.regions.boundary import Boundary
from seapodym_xr.regions.rectangles import Array, Rectangles


@dataclass(frozen=True, repr=False)
class Polygons(Region):
    """A valid MultiPolygon within -180 to 180, as well-known binary.

    Outer rings run clockwise and holes the other way. No edge spans more than 180 degrees, so it reads only one way.
    """

    wkb: bytes

    def geometry(self) -> Any:
        import shapely

        return shapely.from_wkb(self.wkb)

    def plain(self) -> dict[str, Any]:
        import shapely

        # GeoJSON's outer rings run anticlockwise.
        coordinates = [
            [shapely.get_coordinates(ring)[::-1].tolist() for ring in shapely.get_rings(polygon)]
            for polygon in shapely.get_parts(self.geometry())
        ]
        return {"type": "MultiPolygon", "coordinates": coordinates}

    def __str__(self) -> str:
        geometry = self.geometry()
        west, south, east, north = geometry.bounds
        kind = "a polygon" if len(geometry.geoms) == 1 else f"{len(geometry.geoms)} polygons"
        digest = hashlib.sha256(self.wkb).hexdigest()[:8]
        return f"{kind} within longitude {west:g} to {east:g} and latitude {south:g} to {north:g} ({digest})"

    def __repr__(self) -> str:
        return f"<{self}>"

    def areas_in(self, rectangles: Rectangles, on_sphere: bool) -> Array:
        boundary = Boundary(*_edges(self.geometry()), on_sphere)
        areas = np.zeros(len(rectangles.west))
        for turned in rectangles.turns(-180):
            areas += boundary.areas_in(turned)
        return areas


def _edges(geometry: Any) -> tuple[Array, Array]:
    import shapely

    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(geometry)), return_index=True)
    same_ring = ring[:-1] == ring[1:]
    return points[:-1][same_ring], points[1:][same_ring]


def polygon_parts(geometry: Any) -> list[Any]:
    """The polygons in a shapely geometry, without the points and lines that repair and cutting leave."""
    if geometry.geom_type == "Polygon":
        return [] if geometry.is_empty else [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygon_parts(part)]


def merged(parts: Sequence[Any]) -> Any:
    """Valid shapely polygons as one valid MultiPolygon, in which overlaps count once."""
    import shapely

    together = shapely.MultiPolygon(list(parts))
    if len(parts) < 2 or together.is_valid:
        return together
    return shapely.MultiPolygon(polygon_parts(shapely.union_all(parts)))


def polygons_of(parts: Sequence[Any]) -> Polygons:
    """From valid shapely polygons within -180 to 180."""
    import shapely

    geometry = merged(parts)
    start, end = _edges(geometry)
    if (abs(end - start)[:, 0] > 180).any():
        geometry = shapely.MultiPolygon(polygon_parts(shapely.segmentize(geometry, 120)))
    return Polygons(shapely.to_wkb(shapely.normalize(geometry), byte_order=1))
