"""From fields on the target grid to one dataset in layers, with a mask."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.packed import STEPS_PER_BLOCK
from seapodym_xr.ocean.prepare import layers as layering
from seapodym_xr.ocean.prepare.coast import fitted_to_coast
from seapodym_xr.ocean.prepare.coordinates import first_step
from seapodym_xr.ocean.prepare.months import dates_of
from seapodym_xr.ocean.prepare.names import LAYERED
from seapodym_xr.ocean.prepare.values import LIMITS
from seapodym_xr.variables import attributes

Fields = dict[str, xr.DataArray]


def _layer_limits(
    fields: Fields, reference: xr.DataArray, layers: Sequence[float] | str
) -> tuple[xr.DataArray, xr.DataArray]:
    """The limits of the layers at each time, and the deepest that they get."""
    multiples = layering.euphotic_multiples(layers)
    if multiples is None:
        limits = layering.fixed_limits(layers)
        return limits, limits
    if "euphotic_depth" not in fields:
        raise InputError("Layers by euphotic depth need euphotic_depth or chlorophyll among the sources. Add either.")
    if "depth" in reference.dims:
        wet = layering.floor_of(reference) > 0
    else:
        wet = reference.notnull().any([axis for axis in reference.dims if axis not in ("lat", "lon")])
    return layering.euphotic_limits(fitted_to_coast(fields["euphotic_depth"], wet), multiples)


def in_layers(fields: Fields, labels: Mapping[str, str], layers: Sequence[float] | str) -> Fields:
    """With a mask, if any field has depth. The first such field is the reference for where the sea floor is."""
    fields = dict(fields)
    if "euphotic_depth" not in fields and "chlorophyll" in fields:
        fields["euphotic_depth"] = layering.euphotic_depth(fields["chlorophyll"])
    layered = [name for name in LAYERED if name in fields]
    for name in layered:
        if not ("depth" in fields[name].dims or "layer" in fields[name].dims):
            raise InputError(f"{labels[name]}: it has no depth axis, and layers are needed. Give the 3-D field.")
    if not layered:
        return fields
    reference = fields[layered[0]]
    limits, deepest_limits = _layer_limits(fields, reference, layers)
    by_depth = [name for name in layered if "depth" in fields[name].dims]

    if "depth" in reference.dims:
        reference_floor = layering.floor_of(reference)
        floor = reference_floor
        if "bathymetry" in fields:
            floor = xr.ufuncs.minimum(floor, fields["bathymetry"].fillna(0))
        fields["mask"] = layering.layer_count(floor, deepest_limits)
        needed_depth = xr.ufuncs.minimum(floor, deepest_limits.max("limit"))
        for name in by_depth[1:]:
            fields[name] = layering.as_deep_as(fields[name], needed_depth, labels[name])
        for name in by_depth:
            is_below_floor = fields[name]["top"] >= reference_floor  # values there are often stored as 0
            fields[name] = xr.where(is_below_floor, np.nan, fields[name])
    elif "mask" not in fields:
        fields["mask"] = first_step(reference).notnull().sum("layer")
    for name in by_depth:
        fields[name] = layering.layer_means(fields[name], limits)
    return fields


def _masked(fields: Fields, mask: xr.DataArray, topography: xr.DataArray | None) -> Fields:
    """Each field where its layers exist, then the mask and any topography."""
    mask = layering.with_sea(mask.fillna(0).round().astype(np.int32).reset_coords(drop=True))
    layer_count = max(field.sizes.get("layer", 0) for field in fields.values())
    has_layer = mask > xr.DataArray(np.arange(layer_count), dims="layer")
    masked = {}
    for name, field in fields.items():
        wet = has_layer if "layer" in field.dims else mask > 0
        field = field.drop_vars("layer", errors="ignore")
        masked[name] = field.where(wet) if name == "forage_biomass" else fitted_to_coast(field, wet)
    masked["mask"] = mask
    if topography is not None:
        masked["topography"] = topography.fillna(1).where(mask > 0, 0)
    return masked


def _as_stored(field: xr.DataArray, name: str) -> xr.DataArray:
    """With the order of axes, chunks and attributes of forcing."""
    order = [axis for axis in ("layer", "forage", "time", "month", "lat", "lon") if axis in field.dims]
    chunks = {axis: STEPS_PER_BLOCK if axis == "time" else -1 for axis in order}
    _, _, units = LIMITS[name]
    return field.transpose(*order).chunk(chunks).drop_attrs().assign_attrs(attributes(name), units=units)


def assembled(fields: Fields, dates: np.ndarray | None) -> xr.Dataset:
    """Without ``dates``, the times of the fields are months."""
    fields = dict(fields)
    mask = fields.pop("mask", None)
    shelf_index = fields.pop("shelf_index", None)
    topography = fields.pop("topography", shelf_index)
    fields.pop("chlorophyll", None)
    if mask is not None:
        fields = _masked(fields, mask, topography)
    forcing = xr.Dataset({name: _as_stored(field, name) for name, field in fields.items()}).drop_encoding()
    forcing = forcing.assign_coords(lon=forcing["lon"] % 360)
    if not forcing.indexes["lon"].is_monotonic_increasing:
        forcing = forcing.sortby("lon").chunk(lon=-1)
    if "time" in forcing.dims:
        forcing["time"] = dates_of(forcing["time"].to_numpy()) if dates is None else dates
    for axis in {"time", "lat", "lon"} & set(forcing.dims):
        forcing[axis].attrs = attributes(axis)
    return forcing
