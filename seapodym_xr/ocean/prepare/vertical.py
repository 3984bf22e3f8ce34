"""Give a variable the axis depth, in metres downwards, with each level's ``top`` and ``bottom``."""

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io.units import converter
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.prepare.coordinates import bounds_along, coordinates_of, picked, renamed


def _guessed_edges(depth: Array) -> Array:
    """Of cells that are centred on these depths if there are such, and otherwise halfway between them."""
    edges = [0.0]
    for centre in depth:
        edges.append(2 * centre - edges[-1])
    thickness = np.diff(edges)
    if thickness.min() > 0 and np.all(np.diff(thickness) > -0.1 * thickness[1:]):
        return np.array(edges)
    return np.array([0, *(depth[1:] + depth[:-1]) / 2, depth[-1]])


def _in_metres(depths: Array, units: object) -> Array:
    scale, _ = converter(str(units).lower(), "m")
    return scale * abs(depths.astype(float))


def with_depth_axis(field: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """A single level is no axis. ``data`` is the dataset that holds the field and any bounds."""
    names = [name for name in coordinates_of(field, "vertical") if field[name].ndim]
    if not names:
        return field
    axis = field[names[0]]
    if axis.size == 1:
        return field.squeeze(axis.dims, drop=True)
    if axis.ndim > 1 or "formula_terms" in axis.attrs | axis.encoding:
        raise InputError(f"its levels, {axis.name}, are not at fixed depths. Interpolate it to fixed depths first.")
    try:
        depth = _in_metres(axis.to_numpy(), axis.attrs.get("units", "no units"))
    except InputError:
        raise InputError(
            f"its depths, {axis.name}, have the units {axis.attrs.get('units')!r}. Set that attribute to m or cm."
        ) from None
    order = np.argsort(depth)
    depth = depth[order]

    bounds_name = axis.attrs.get("bounds", axis.encoding.get("bounds"))
    if bounds_name in data.variables:
        bounds = data[bounds_name]
        metres = _in_metres(bounds_along(bounds, axis), bounds.attrs.get("units", axis.attrs["units"]))
        top, bottom = np.sort(metres[order], axis=1).T
        if np.any((depth < top - 0.01) | (depth > bottom + 0.01)):
            raise InputError(
                f"its depths, {axis.name}, do not lie within their bounds, {bounds_name}. Correct the units of either."
            )
    else:
        edges = _guessed_edges(depth)
        top = edges[:-1]
        bottom = edges[1:]
    field = field.drop_vars([*names, *axis.dims], errors="ignore")
    field = renamed(field, {axis.dims[0]: "depth"})
    return picked(field, "depth", order).assign_coords(depth=depth, top=("depth", top), bottom=("depth", bottom))
