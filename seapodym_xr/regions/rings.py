"""Read the rings of GeoJSON geometries, in any convention of longitude, as valid polygons within -180 to 180."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.regions.boxes import LONGITUDE_LIMIT
from seapodym_xr.regions.polygons import merged, polygon_parts
from seapodym_xr.regions.rectangles import Array

NEAR = 1e-6  # degrees: files hold longitudes such as 180.00000000001


def read_geometry(geometry: Any, place: str) -> list[Any]:
    """The shapely polygons of a GeoJSON geometry. `place` opens each message."""
    kind = geometry.get("type") if isinstance(geometry, Mapping) else None
    if kind in ("Point", "MultiPoint", "LineString", "MultiLineString", "LinearRing"):
        raise InputError(f"{place} is a {kind}, which has no area. Give polygons, and not points or boundary lines.")
    if kind == "GeometryCollection":
        members = _listed(geometry.get("geometries"), place)
        return [polygon for member in members for polygon in read_geometry(member, place)]
    if kind == "Polygon":
        return _read_polygon(geometry.get("coordinates"), place)
    if kind == "MultiPolygon":
        polygons = []
        for number, rings in enumerate(_listed(geometry.get("coordinates"), place)):
            polygons += _read_polygon(rings, f"{place}, polygon {number}")
        return polygons
    if kind == "Rings":  # a shapefile's, where a place is inside if an odd number of rings surround it
        inside = merged([])
        for ring in _listed(geometry.get("coordinates"), place):
            inside = merged(polygon_parts(inside.symmetric_difference(merged(_read_ring(ring, place)))))
        return polygon_parts(inside)
    raise InputError(f"{place} is not a GeoJSON geometry: its type is {kind!r}. Give a Polygon or a MultiPolygon.")


def _listed(members: Any, place: str) -> Any:
    if not isinstance(members, list | tuple) and not (isinstance(members, np.ndarray) and members.ndim):
        raise InputError(f"{place} has no list of coordinates. Give a polygon as a list of rings of [lon, lat] points.")
    return members


def _read_polygon(rings: Any, place: str) -> list[Any]:
    if not len(_listed(rings, place)):
        return []
    outer = _read_ring(rings[0], place)
    holes = []
    for number, ring in enumerate(rings[1:]):
        holes += _read_ring(ring, f"{place}, hole {number}")
    if not holes:
        return outer
    return polygon_parts(merged(outer).difference(merged(holes)))


def _read_ring(ring: Any, place: str) -> list[Any]:
    import shapely

    points = _points(ring, place)
    if len(points) < 4:
        return []
    if (abs(np.diff(points[:, 0])) > 180).any():
        points = _across_seam(points, place)
    inside = merged(polygon_parts(shapely.make_valid(shapely.Polygon(points))))
    west = points[:, 0].min()
    east = points[:, 0].max()
    if west >= -180 and east <= 180:
        return polygon_parts(inside)

    parts = []
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        shift = np.array([360.0 * turn, 0])
        part = inside.intersection(shapely.box(shift[0] - 180, -91, shift[0] + 180, 91))
        parts += polygon_parts(shapely.transform(part, lambda points, shift=shift: points - shift))
    return parts


def _points(ring: Any, place: str) -> Array:
    """The closed ring as (point, 2), without heights."""
    try:
        points = np.array([point[:2] for point in ring], dtype=float)
    except (TypeError, ValueError, KeyError, IndexError, OverflowError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"{place} has a ring that is not made of points. Give each as two finite numbers, [lon, lat].")
    too_large = points[(abs(points) > LONGITUDE_LIMIT).any(axis=1)]
    if len(too_large):
        raise InputError(
            f"{place} has the point {too_large[0].tolist()}, which is not in degrees. "
            "Convert it to longitude and latitude (EPSG:4326)."
        )
    past_pole = points[abs(points[:, 1]) > 90 + NEAR]
    if len(past_pole):
        raise InputError(
            f"{place} has the point {past_pole[0].tolist()}, with a latitude beyond 90. "
            "Latitude and longitude may be swapped: give each point as [lon, lat]."
        )
    points[:, 1] = points[:, 1].clip(-90, 90)
    if (points[0] != points[-1]).any():
        points = np.vstack([points, points[:1]])
    return points


def _across_seam(points: Array, place: str) -> Array:
    """Choose between the two readings of a ring with edges of over 180 degrees: as written, or the short way round."""
    import shapely

    lon = points[:, 0]
    steps = np.diff(lon)
    is_long = abs(steps) > 180
    is_signed = abs(lon).max() <= 180 + NEAR
    if not is_signed and (lon.min() < -NEAR or lon.max() > 360 + NEAR):
        return points  # in neither convention, so there is no seam to jump

    turns = np.concatenate([[0], np.cumsum(-np.sign(steps) * is_long)])
    short = np.column_stack([lon + 360 * turns, points[:, 1]])
    gaps = 360 - abs(steps[is_long])  # the lengths of those edges, the short way round
    gap = gaps.max()
    is_simple = shapely.LinearRing(points).is_simple
    short_is_simple = not turns[-1] and np.ptp(short[:, 0]) > NEAR and shapely.LinearRing(short).is_simple
    has_full_turn = gaps.min() <= NEAR
    if is_simple and has_full_turn and not short_is_simple:
        return points  # a band round the globe

    if is_simple and has_full_turn:  # a notched band, or a ring with each corner on the seam written twice
        take_short = gap <= NEAR
        is_doubtful = True
    elif turns[-1]:  # the short way, the ring would go round a pole
        if not is_simple:
            raise InputError(
                f"{place} has a ring that goes round a pole, or that crosses itself and has an edge of over 180 "
                "degrees. Close it along latitude 90 or -90, or add a point in the middle of that edge."
            )
        take_short = False
        is_doubtful = gap <= (120 if is_signed else 60)
    elif np.ptp(short[:, 0]) <= 1:  # as from -179.9 to 179.9
        take_short = not is_simple and np.ptp(short[:, 0]) > NEAR
        is_doubtful = is_simple
    elif is_simple != short_is_simple:
        take_short = not is_simple
        is_doubtful = gap <= 60 if is_simple else gap > 120 and not is_signed
    else:
        seam_lon = 180 if is_signed else 0
        on_seam = abs((lon - seam_lon + 180) % 360 - 180) <= NEAR
        ends_on_seam = (on_seam[:-1] | on_seam[1:])[is_long].all()
        if is_signed and not ends_on_seam:
            take_short = True
            is_doubtful = gap > 90
        else:
            take_short = gap <= 60
            is_doubtful = bool(gap <= 120 and (ends_on_seam or gap > 40))
        is_doubtful |= bool(is_simple and np.ptp(short[:, 0]) <= 5)

    if is_doubtful:
        edge = np.flatnonzero(is_long)[gaps.argmax()]
        seam = "the date line" if is_signed else "Greenwich"
        reading = f"{gap:g} degrees long, across {seam}" if take_short else f"written, {360 - gap:g} degrees long"
        message = (
            f"{place} has an edge from longitude {lon[edge]:g} to {lon[edge + 1]:g}, which could go either way round "
            f"the globe. It is taken as {reading}. To say which is meant, add a point in the middle of each such edge."
        )
        warn_of([message])
    return short if take_short else points
