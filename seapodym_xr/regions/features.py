"""Named geometries from GeoJSON, and from the objects of shapely and GeoPandas."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.regions.polygons import Polygons, polygons_of
from seapodym_xr.regions.rings import read_geometry

NAME_PROPERTIES = ("name", "geoname", "name_en", "eez_name", "region", "zone", "label", "title", "territory1")


class Feature(NamedTuple):
    """A GeoJSON geometry or None, its properties, and its index in its collection."""

    geometry: Any
    properties: Mapping[Any, Any]
    label: str


def is_geojson(given: Any) -> bool:
    if not isinstance(given, Mapping) or not isinstance(given.get("type"), str):
        return False
    return any(key in given for key in ("coordinates", "geometries", "geometry", "features"))


def has_geometry(given: Any) -> bool:
    # The class is asked first, because a table builds the whole of its interface when it is looked up.
    return is_geojson(given) or hasattr(type(given), "__geo_interface__") or hasattr(given, "__geo_interface__")


def features_of(given: Any, place: str) -> list[Feature]:
    """From a GeoJSON mapping, a GeoDataFrame or GeoSeries, or anything with `__geo_interface__`."""
    if hasattr(given, "to_crs"):
        return _features_of_table(given, place)
    document = getattr(given, "__geo_interface__", given)
    if not is_geojson(document):
        raise InputError(f"{place} is not GeoJSON. Give a Polygon, a MultiPolygon, a Feature or a FeatureCollection.")
    _require_degrees(document.get("crs"), place)
    members = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(members, list | tuple):
        raise InputError(f"{place} has no list of features. Give a FeatureCollection with one or more.")

    features = []
    for index, member in enumerate(members):
        if isinstance(member, Mapping) and member.get("type") == "Feature":
            properties = member.get("properties")
            geometry = member.get("geometry")
            geometry = getattr(geometry, "__geo_interface__", geometry)
            features.append(Feature(geometry, properties if isinstance(properties, Mapping) else {}, str(index)))
        else:
            features.append(Feature(member, {}, str(index)))
    return features


def _require_degrees(crs: Any, place: str) -> None:
    """Older GeoJSON may name its coordinate system. EPSG's common geographic ones are numbered from 4120 to 4799."""
    if not crs or re.search(r"CRS:?(84|83|27)|WGS ?84\W*$|\b(4(1[2-9]|[2367]\d)\d|4490|4979|7844)\b", str(crs), re.I):
        return
    raise InputError(
        f"{place} has the coordinate system {str(crs)[:120]}. Convert it to longitude and latitude (EPSG:4326), "
        "or give `geopandas.read_file(path)`."
    )


def _features_of_table(table: Any, place: str) -> list[Feature]:
    try:
        shapes = table.geometry
    except AttributeError:
        raise InputError(f"{place} is a table with no geometry. Choose its column with `set_geometry`.") from None
    crs = shapes.crs
    if crs is not None and not crs.is_geographic:
        west, south, east, north = shapes.total_bounds
        extent = max(east - west, north - south)
        if extent > 0:  # edges that are straight in the projection curve in longitude and latitude
            shapes = shapes.segmentize(extent / 500)
        shapes = shapes.to_crs(4326)
    elif crs is not None and (crs.prime_meridian.longitude or not crs.axis_info[0].unit_name.lower().startswith("deg")):
        shapes = shapes.to_crs(4326)

    columns = [column for column in getattr(table, "columns", ()) if str(column).lower() in NAME_PROPERTIES]
    values = {column: table[column].astype(object).where(table[column].notna(), None).tolist() for column in columns}
    features = []
    for row, (index, shape) in enumerate(shapes.items()):
        properties = {column: values[column][row] for column in columns}
        features.append(Feature(getattr(shape, "__geo_interface__", None), properties, str(index)))
    return features


def by_name(features: Sequence[Feature]) -> dict[str, list[Feature]]:
    """Group features by the usual property that names the most of them. One without a name goes by its index."""
    texts = [
        {str(key).lower(): str(value).strip() for key, value in feature.properties.items() if value is not None}
        for feature in features
    ]
    counts = [sum(bool(text.get(key)) for text in texts) for key in NAME_PROPERTIES]
    key = NAME_PROPERTIES[np.argmax(counts)]
    groups: dict[str, list[Feature]] = {}
    for feature, text in zip(features, texts, strict=True):
        groups.setdefault(text.get(key) or feature.label, []).append(feature)
    return groups


def joined(features: Sequence[Feature], place: str) -> Polygons:
    """One region from all the features."""
    parts = []
    empty = []
    for feature in features:
        if feature.geometry is None:
            empty.append(feature.label)
        elif len(features) == 1:
            parts += read_geometry(feature.geometry, place)
        else:
            parts += read_geometry(feature.geometry, f"{place}, feature {feature.label}")
    if not parts:
        raise InputError(f"{place} has no area. Give a polygon with three or more corners that are not in a line.")
    if empty:
        warn_of([f"{place} leaves out {len(empty)} features with no geometry. The first is feature {empty[0]}."])
    return polygons_of(parts)
