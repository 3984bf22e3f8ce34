"""``prepare``: find, convert, regrid and layer the fields of an ocean model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
import xarray as xr

from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.errors import InputError
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.ocean.axes import top_first
from seapodym_xr.ocean.packed import STEPS_PER_BLOCK
from seapodym_xr.ocean.prepare import layers as layering
from seapodym_xr.ocean.prepare.axes import with_standard_axes
from seapodym_xr.ocean.prepare.months import climatology_of, common_months, dates_of, monthly, through
from seapodym_xr.ocean.prepare.names import KNOWN, check_keys, find
from seapodym_xr.ocean.prepare.regrid import Target, cropped, fitted_to_coast, heading, regridded, target_grid
from seapodym_xr.ocean.prepare.sources import Source, opened
from seapodym_xr.ocean.prepare.values import LIMITS, in_model_units
from seapodym_xr.time import Period
from seapodym_xr.variables import attributes

CURRENTS = "eastward_current", "northward_current"
LAYERED = "temperature", *CURRENTS, "oxygen", "zooplankton"
STATIC = "bathymetry", "mask", "topography"
USUAL_LAYERS = 100, 400, 1000  # floors in metres

Fields = dict[str, xr.DataArray]


@contextmanager
def _about(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _need_rotation(fields: Fields, currents: str | None) -> bool:
    """Whether the currents lie along the axes of a curvilinear grid."""
    own = [fields[name] for name in CURRENTS if name in fields and "y" in fields[name].dims]
    about = " ".join(f"{field.name} {field.attrs.get('standard_name')}" for field in own)
    if own and not currents and "_x_" not in about and "_y_" not in about and "ward_" not in about:
        raise InputError(
            "its grid is curvilinear, and it does not say which way its currents point. If they follow the grid's "
            'axes, as in NEMO, give currents="grid" (--currents grid); if east and north, "geographic".'
        )
    if own and len(own) < 2 and currents != "geographic":
        raise InputError("on a curvilinear grid, both currents are needed. Add the other.")
    return bool(own) and (currents == "grid" if currents else "_x_" in about or "_y_" in about)


def _on_grid(fields: Fields, labels: Mapping[str, str], target: Target, currents: str | None) -> Fields:
    placed = {}
    for name, field in fields.items():
        with _about(labels[name]):
            if name == "mask" and not all(
                np.isin(np.round(own % 360, 3), np.round(field[axis] % 360, 3)).all()
                for axis, own in target._asdict().items()
            ):
                continue  # a count of layers has no mean
            if name == "bathymetry":
                placed[name], placed["shelf_index"] = layering.relief(field, target)
            elif name in CURRENTS and _need_rotation(fields, currents):
                u, v = (fields[own] for own in CURRENTS)
                (u_east, u_north), (v_north, v_west) = heading(u), heading(v)
                parts = (u * u_east, -v * v_west) if name == CURRENTS[0] else (u * u_north, v * v_north)
                first, second = (regridded(part, target) for part in parts)
                placed[name] = first + second.variable
            else:
                placed[name] = regridded(field, target)
    return {name: top_first(field) for name, field in placed.items()}


def _in_layers(fields: Fields, labels: Mapping[str, str], layers: Sequence[float] | str) -> Fields:
    """With a mask, if any field has depth."""
    fields, deep = dict(fields), [name for name in LAYERED if name in fields]
    if "euphotic_depth" not in fields and "chlorophyll" in fields:
        fields["euphotic_depth"] = layering.euphotic_depth(fields["chlorophyll"])
    for name in deep:
        if not ("depth" in fields[name].dims or "layer" in fields[name].dims):
            raise InputError(f"{labels[name]}: it has no depth axis, and layers are needed. Give the 3-D field.")
    if not deep:
        return fields
    lead = fields[deep[0]]
    if not (isinstance(layers, str) and layers == "euphotic"):
        limits = deepest = layering.fixed_limits(layers)
    elif "euphotic_depth" in fields:
        wet = (
            layering.floor_of(lead) > 0
            if "depth" in lead.dims
            else lead.notnull().any([a for a in lead.dims if a not in ("lat", "lon")])
        )
        limits, deepest = layering.euphotic_limits(fitted_to_coast(fields["euphotic_depth"], wet))
    else:
        raise InputError("Layers by euphotic depth need euphotic_depth or chlorophyll among the sources. Add either.")
    if "depth" in lead.dims:
        top = layering.floor_of(lead)
        floor = np.minimum(top, fields["bathymetry"].fillna(0)) if "bathymetry" in fields else top
        fields["mask"] = layering.layer_count(floor, deepest)  # type: ignore[arg-type]
    elif "mask" not in fields:
        fields["mask"] = (
            lead.isel({axis: 0 for axis in ("time", "month") if axis in lead.dims}, drop=True).notnull().sum("layer")
        )
    for name in deep:
        if "depth" in fields[name].dims:
            if name != deep[0] and "depth" in lead.dims:
                fields[name] = layering.as_deep_as(fields[name], np.minimum(floor, deepest.max("limit")), labels[name])  # type: ignore[arg-type]
            below_floor = fields[name]["top"] >= top if "depth" in lead.dims else False  # often stored as 0
            fields[name] = layering.layer_means(xr.where(below_floor, np.nan, fields[name]), limits)
    return fields


def _assembled(fields: Fields) -> xr.Dataset:
    shelf, mask = fields.pop("shelf_index", None), fields.pop("mask", None)
    topography = fields.pop("topography", shelf)
    fields.pop("chlorophyll", None)
    if mask is not None:
        mask = layering.with_sea(mask.fillna(0).round().astype(np.int32).reset_coords(drop=True))
        exists = mask > xr.DataArray(
            np.arange(max(field.sizes.get("layer", 0) for field in fields.values())), dims="layer"
        )
        for name, field in fields.items():
            wet = exists if "layer" in field.dims else mask > 0
            field = field.drop_vars("layer", errors="ignore")
            fields[name] = field.where(wet) if name == "forage_biomass" else fitted_to_coast(field, wet)
        fields |= {"mask": mask} | (
            {} if topography is None else {"topography": topography.fillna(1).where(mask > 0, 0)}
        )
    for name, field in fields.items():
        order = [axis for axis in ("layer", "forage", "time", "month", "lat", "lon") if axis in field.dims]
        chunks = {axis: STEPS_PER_BLOCK if axis == "time" else -1 for axis in order}
        fields[name] = (
            field.transpose(*order).chunk(chunks).drop_attrs().assign_attrs(attributes(name), units=LIMITS[name][2])
        )
    forcing = xr.Dataset(fields).drop_encoding()
    forcing = forcing.assign_coords(lon=forcing["lon"] % 360)
    if not forcing.indexes["lon"].is_monotonic_increasing:
        forcing = forcing.sortby("lon").chunk(lon=-1)
    if "time" in forcing.dims:
        forcing["time"] = dates_of(forcing["time"].to_numpy())
    for axis in {"time", "lat", "lon"} & set(forcing.dims):
        forcing[axis].attrs = attributes(axis)
    return forcing


def prepare(
    sources: Source | Sequence[Source],
    *,
    box: Sequence[float] | None = None,
    cell_size: float | None = None,
    layers: Sequence[float] | Literal["euphotic", "apecosm"] = USUAL_LAYERS,
    period: Period | None = None,
    names: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    climatologies: Sequence[str] = (),
    land_value: float | None = None,
    currents: Literal["grid", "geographic"] | None = None,
    as_climatology: bool = False,
) -> xr.Dataset:
    """Monthly forcing in layers, from whichever of its variables the sources hold. It is lazy.

    Parameters
    ----------
    sources
        Datasets, or NetCDF files and Zarr stores, perhaps with wildcards. Each can have its own grid and calendar.
    box, cell_size
        (west, east, south, north) and the side of a cell, in degrees. By default, those of the temperature.
    layers
        The floors of the layers in metres, or "euphotic" for 1.5, 4.5 and 10.5 times the euphotic depth; or
        "apecosm" for that model's twenty.
    period
        The first and last month, as ("1980-01", "2004-12"). By default, what all the series share.
    names, units
        By the name that it has here, such as "oxygen": which variable it is, and its units if they are absent or wrong.
    climatologies
        Variables whose mean year stands for every year.
    land_value
        An undeclared value that marks land, such as 0.
    currents
        On a curvilinear grid: whether they follow the grid's axes or point east and north, if the file does not say.
    as_climatology
        Give the mean year, along ``month``.
    """
    names, units, data = names or {}, units or {}, opened(sources)
    climatologies = [climatologies] if isinstance(climatologies, str) else list(climatologies)
    for option, keys in (("names", names), ("units", units), ("climatologies", climatologies)):
        check_keys(option, keys)
    if currents not in (None, "grid", "geographic"):
        raise InputError(f'currents is {currents!r}. It can be "grid" or "geographic".')
    asked_for_layers = not np.array_equal(layers, USUAL_LAYERS)
    layers = list(map(float, APECOSM_LAYER_EDGES[1:])) if isinstance(layers, str) and layers == "apecosm" else layers
    deepest = (
        layering.DEEPEST
        if isinstance(layers, str) and layers == "euphotic"
        else float(layering.fixed_limits(layers)[-1])
    )
    fields, labels = {}, dict[str, str]()
    for wanted in KNOWN:
        found = [
            item for item in find(data, wanted, names.get(wanted)) if wanted in names or item[1] not in names.values()
        ]
        parts = []
        for source, name in found:
            with _about(label := f"{source}, {name}"):
                field = cropped(with_standard_axes(data[source], name, wanted in STATIC), box)
                if wanted in (*LAYERED, "primary_production") and "depth" in field.dims:
                    layering.require_depths(
                        field, layering.LEAST_REACH * deepest if wanted in LAYERED else layering.PRODUCTIVE
                    )
                field = field.isel(depth=0, drop=True) if wanted == "chlorophyll" and "depth" in field.dims else field
                parts.append(in_model_units(field, wanted, label, units.get(wanted), land_value))
            labels.setdefault(wanted, label)
        if parts:
            with _about(labels[wanted]):
                field = monthly(parts, wanted in climatologies).rename(parts[0].name).assign_attrs(parts[0].attrs)
            fields[wanted] = (
                layering.column_total(field) if wanted == "primary_production" and "depth" in field.dims else field
            )
    if not fields:
        held = sorted({str(name) for one in data.values() for name in one.data_vars})
        raise InputError(
            f"{', '.join(data)}: none of the variables {held} is known. Say which is which, as --name temperature=NAME."
        )
    with _about(labels[lead := next(iter(fields))]):
        target = target_grid(fields[lead], box, cell_size)
    if "temperature" in fields:
        fields |= {
            name: layering.without_land_zeros(fields[name], fields["temperature"])
            for name in CURRENTS
            if name in fields
        }
    months = common_months(fields, period)
    fields = _on_grid(fields, labels, target, currents)  # before climatologies are repeated
    if months is not None:
        fields = {name: through(field, months) for name, field in fields.items()}
    stated = {"layers": str(layers)} if any("depth" in fields[name].dims for name in LAYERED if name in fields) else {}
    if not stated and asked_for_layers and (layered := [labels[name] for name in LAYERED if name in fields]):
        raise InputError(f"{layered[0]}: it has no depths, so its layers cannot be changed. Leave out layers.")
    fields = _in_layers(fields, labels, layers)
    if as_climatology:
        fields = {name: climatology_of(field) if "time" in field.dims else field for name, field in fields.items()}
    origins = "; ".join(f"{name} from {label}" for name, label in labels.items())
    return _assembled(fields).assign_attrs(stamp("forcing", "Forcing"), history=origins, **stated)
