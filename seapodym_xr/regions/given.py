"""Turn what a user gives into regions."""

import os
import reprlib
import sys
from collections.abc import Mapping, Sequence, ValuesView
from numbers import Real
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.base import Region
from seapodym_xr.regions.boxes import box_of
from seapodym_xr.regions.features import by_name, features_of, has_geometry, joined
from seapodym_xr.regions.files import read_features
from seapodym_xr.regions.masks import mask_of, mask_of_map
from seapodym_xr.regions.unions import union

HOW_TO_NAME = (
    'Give regions as a mapping, such as {"west": (120, 210, -20, 20)}, '
    "or as a file, a FeatureCollection or a GeoDataFrame of named polygons."
)


def as_region(given: Any, name: str) -> Region:
    """A region from a box, a mask, polygons, a file of polygons, a `plain()` form, or a list of these.

    A box is (west, east, south, north) in degrees. A mask is a DataArray of weights from 0 to 1. Polygons are GeoJSON,
    a shapefile, a GeoDataFrame or anything with `__geo_interface__`. A list is the union of its members. Messages call
    the region `name`.

    >>> as_region((170, -170, -10, 10), "date line").shares([160], [180], [-5], [5])
    array([0.5])
    """
    if isinstance(given, Region):
        return given
    if _is_map(given):
        return mask_of_map(given, name)
    if isinstance(given, str | os.PathLike):
        place = f"Region {name} ({given})"
        return joined(read_features(given, place), place)
    if has_geometry(given):
        place = f"Region {name}"
        return joined(features_of(given, place), place)
    if isinstance(given, Mapping) and set(given) == {"lat", "lon", "weights"}:
        return mask_of(given["lat"], given["lon"], given["weights"], name)
    if isinstance(given, Mapping) and set(given) == {"union"}:
        return as_region(given["union"], name)

    members = _members(given)
    if not members:
        raise InputError(
            f"Region {name} is {reprlib.repr(given)}. Give (west, east, south, north) in degrees, a DataArray of "
            "weights, polygons, the path of a GeoJSON file or a shapefile, or a list of these."
        )
    if all(_is_number(member) for member in members):
        return box_of(members, name)
    if any(_is_number(member) for member in members):
        raise InputError(f"Region {name} is {reprlib.repr(given)}. Give (west, east, south, north) as four numbers.")
    return union(as_region(member, f"{name}[{index}]") for index, member in enumerate(members))


def as_regions(given: Any) -> dict[str, Region]:
    """Named regions, from a mapping of names, or from the features of a collection, a GeoDataFrame or a file.

    A feature is named by a usual property, such as `name` or `GEONAME`, or else by its index. Features of the same
    name are joined.
    """
    if isinstance(given, str | os.PathLike):
        source = str(given)
        features = read_features(given, source)
    elif has_geometry(given):
        source = "The collection of regions"
        features = features_of(given, source)
    elif isinstance(given, Mapping) and given:
        regions = {str(name): as_region(region, str(name)) for name, region in given.items()}
        if len(regions) < len(given):
            raise InputError(f"Two of the regions {list(given)} have the same name. Give each a different one.")
        return regions
    else:
        raise InputError(HOW_TO_NAME)

    if not features:
        raise InputError(f"{source} has no features. Give one or more polygons.")
    file = f" ({given})" if isinstance(given, str | os.PathLike) else ""
    return {name: joined(group, f"Region {name}{file}") for name, group in by_name(features).items()}


def closed_areas(given: Any) -> tuple[Region, ...]:
    """The areas closed to fishing: none, one region of any kind, or one for each member of a list."""
    if given is None:
        return ()
    members = _members(given)
    try:
        if members is None or any(_is_number(member) for member in members):
            return (as_region(given, "closed"),)
        return tuple(as_region(member, f"closed[{index}]") for index, member in enumerate(members))
    except InputError as error:
        raise InputError(f"{error} Closed areas are a list of boxes, masks or polygons.") from None


def _is_map(given: Any) -> bool:
    xarray = sys.modules.get("xarray")  # no DataArray can exist without it
    return xarray is not None and isinstance(given, xarray.DataArray)


def _is_number(given: Any) -> bool:
    if isinstance(given, np.ndarray) or _is_map(given):
        return given.ndim == 0 and given.dtype.kind in "fiu"
    return isinstance(given, Real) and not isinstance(given, bool)


def _members(given: Any) -> list[Any] | None:
    """The items of a list, a tuple or an array, or None for anything else."""
    if isinstance(given, str | bytes) or _is_map(given) or has_geometry(given):
        return None
    if isinstance(given, Sequence | ValuesView):
        return list(given)
    if hasattr(given, "tolist") and np.ndim(given):
        return list(given.tolist())
    return None
