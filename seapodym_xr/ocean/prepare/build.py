"""``prepare``: find, convert, regrid and layer the fields of an ocean model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
import xarray as xr

from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.ocean.axes import top_first
from seapodym_xr.ocean.prepare import layers as layering
from seapodym_xr.ocean.prepare import steps as stepping
from seapodym_xr.ocean.prepare.assemble import Fields, assembled, in_layers
from seapodym_xr.ocean.prepare.axes import with_standard_axes
from seapodym_xr.ocean.prepare.coast import without_land_zeros
from seapodym_xr.ocean.prepare.currents import need_rotation, rotated
from seapodym_xr.ocean.prepare.months import at_months, climatology_of, common_months, is_mean_year, monthly
from seapodym_xr.ocean.prepare.names import CURRENTS, KNOWN, LAYERED, STATIC, check_keys, find
from seapodym_xr.ocean.prepare.regrid import Target, cropped, regridded, target_grid
from seapodym_xr.ocean.prepare.sources import Source, opened
from seapodym_xr.ocean.prepare.values import in_model_units
from seapodym_xr.time import DAYS_PER_MONTH, Period, in_months

USUAL_LAYERS = 100, 400, 1000  # floors in metres


@contextmanager
def _about(label: str) -> Iterator[None]:
    """Start the message of any input error with this label."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _with_needed_depths(field: xr.DataArray, wanted: str, deepest: float) -> xr.DataArray:
    """Refuse levels that stop short. Of chlorophyll, only the surface is needed."""
    if "depth" not in field.dims:
        return field
    if wanted == "chlorophyll":
        return field.isel(depth=0, drop=True)
    if wanted in LAYERED:
        layering.require_depths(field, layering.LEAST_REACH * deepest)
    elif wanted == "primary_production":
        layering.require_depths(field, layering.PRODUCTIVE)
    return field


def _in_time(parts: Sequence[xr.DataArray], is_climatology: bool, by_month: bool) -> xr.DataArray:
    """By month if that is asked for, or if it has no real dates. Otherwise it keeps its own steps."""
    if by_month or is_climatology or "time" not in parts[0].dims:
        return monthly(parts, is_climatology)
    months = np.unique(np.concatenate([in_months(part["time"]) for part in parts]).astype(int))
    return monthly(parts, is_climatology) if is_mean_year(parts, months) else stepping.dated(parts)


def _read_fields(
    data: Mapping[str, xr.Dataset],
    names: Mapping[str, str],
    units: Mapping[str, str],
    climatologies: Sequence[str],
    box: Sequence[float] | None,
    deepest: float,
    land_value: float | None,
    by_month: bool,
) -> tuple[Fields, dict[str, str]]:
    """Each known variable, in the model's units but on its source's grid; and its label for messages."""
    fields = {}
    labels: dict[str, str] = {}
    for wanted in KNOWN:
        parts = []
        for source, name in find(data, wanted, names.get(wanted)):
            if wanted not in names and name in names.values():  # the caller says that it is something else
                continue
            label = f"{source}, {name}"
            labels.setdefault(wanted, label)
            with _about(label):
                part = cropped(with_standard_axes(data[source], name, wanted in STATIC), box)
                part = _with_needed_depths(part, wanted, deepest)
                parts.append(in_model_units(part, wanted, label, units.get(wanted), land_value))
        if not parts:
            continue
        with _about(labels[wanted]):
            field = _in_time(parts, wanted in climatologies, by_month)
        field = field.rename(parts[0].name).assign_attrs(parts[0].attrs)
        if wanted == "primary_production" and "depth" in field.dims:
            calendar = {key: value for key, value in field.attrs.items() if key == "calendar"}
            field = layering.column_total(field).assign_attrs(calendar)
        fields[wanted] = field
    if not fields:
        held = sorted({str(name) for dataset in data.values() for name in dataset.data_vars})
        raise InputError(
            f"{', '.join(data)}: none of the variables {held} is known. Say which is which, as --name temperature=NAME."
        )
    return fields, labels


def _has_cells_of(field: xr.DataArray, target: Target) -> bool:
    return all(
        np.isin(np.round(centres % 360, 3), np.round(field[axis] % 360, 3)).all()
        for axis, centres in target._asdict().items()
    )


def _on_grid(fields: Fields, labels: Mapping[str, str], target: Target, currents: str | None) -> Fields:
    placed = {}
    for name, field in fields.items():
        with _about(labels[name]):
            if name == "mask" and not _has_cells_of(field, target):
                continue  # a count of layers has no mean
            if name == "bathymetry":
                placed[name], placed["shelf_index"] = layering.relief(field, target)
            elif name in CURRENTS and need_rotation(fields, currents):
                placed[name] = rotated(fields, name, target)
            else:
                placed[name] = regridded(field, target)
    return {name: top_first(field) for name, field in placed.items()}


def _by_steps(
    fields: Fields, labels: Mapping[str, str], steps: stepping.Steps, target: Target, currents: str | None
) -> tuple[Fields, dict[str, str]]:
    """On the grid and the steps, and what was done to those that had to be interpolated."""
    notes = {}
    on_steps = {}
    for name, field in fields.items():
        with _about(labels[name]):
            if stepping.is_coarser(field, steps):
                notes[name] = stepping.interpolation_note(field, steps)
                on_steps[name] = stepping.interpolated(field, steps)
            else:
                on_steps[name] = stepping.step_means(field, steps)
    warn_of(
        f"{labels[name]}: it is {note}. It has no variation within its own steps, and does not keep their means. "
        "Give a finer source to avoid that."
        for name, note in notes.items()
    )
    return _on_grid(on_steps, labels, target, currents), notes


def prepare(
    sources: Source | Sequence[Source],
    *,
    box: Sequence[float] | None = None,
    cell_size: float | None = None,
    layers: Sequence[float] | str = USUAL_LAYERS,
    period: Period | None = None,
    names: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    climatologies: Sequence[str] = (),
    land_value: float | None = None,
    currents: Literal["grid", "geographic"] | None = None,
    as_climatology: bool = False,
    step: float = DAYS_PER_MONTH,
) -> xr.Dataset:
    """Turn the output of an ocean model into forcing in layers, by month or in steps of so many days.

    Parameters
    ----------
    sources
        Datasets, or NetCDF files and Zarr stores, perhaps with wildcards. Each can have its own grid and calendar.
    box, cell_size
        (west, east, south, north) and the side of a cell, in degrees. By default, those of the temperature.
    layers
        The floors of the layers in metres, or "euphotic" for 1.5, 4.5 and 10.5 times the euphotic depth; or
        other multiples, as "euphotic:1,3", where a third that is left out means 1000 m; or "apecosm" for that
        model's twenty.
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
    step
        In days, such as 7. The default, 30, means calendar months. Finer sources are averaged. Coarser ones are
        interpolated linearly in time, with a warning.

    Returns
    -------
    xarray.Dataset
        Whichever variables of forcing the sources hold, in the model's names and units. It is lazy, so values are
        checked only as they are computed. Its attribute ``history`` says where each variable came from.

    Examples
    --------
    A temperature in kelvin at four depths becomes the means of two layers, in degrees Celsius.

    >>> import seapodym_xr as sx
    >>> import numpy as np
    >>> import xarray as xr
    >>> depth = xr.DataArray([25, 75, 150, 300], dims="lev", attrs={"units": "m"})
    >>> thetao = xr.DataArray([301.15, 299.15, 291.15, 285.15], {"lev": depth}, "lev", attrs={"units": "K"})
    >>> thetao = thetao.expand_dims(time=[np.datetime64("2001-05-16", "ns")], lat=[-2, 0, 2], lon=[178, 180, 182])
    >>> forcing = sx.prepare(xr.Dataset({"thetao": thetao}), layers=[100, 400])
    >>> forcing["temperature"].sel(lat=0, lon=180).squeeze().values.round(2)
    array([27., 14.])
    """
    data = opened(sources)
    names = names or {}
    units = units or {}
    climatologies = [climatologies] if isinstance(climatologies, str) else list(climatologies)
    check_keys("names", names)
    check_keys("units", units)
    check_keys("climatologies", climatologies)
    if currents not in (None, "grid", "geographic"):
        raise InputError(f'currents is {currents!r}. It can be "grid" or "geographic".')
    stepping.check_step(step)
    by_month = step == DAYS_PER_MONTH
    if as_climatology and not by_month:
        raise InputError("A mean year is by month. Leave out either step or as_climatology.")
    asked_for_layers = not np.array_equal(layers, USUAL_LAYERS)
    if layering.are_named(layers, "apecosm"):
        layers = [float(edge) for edge in APECOSM_LAYER_EDGES[1:]]

    deepest = layering.deepest_floor(layers)
    fields, labels = _read_fields(data, names, units, climatologies, box, deepest, land_value, by_month)
    steps = None if by_month else stepping.common_steps(fields, period, float(step))
    first = next(iter(fields))
    with _about(labels[first]):
        target = target_grid(fields[first], box, cell_size)
    for name in CURRENTS:
        if name in fields and "temperature" in fields:
            fields[name] = without_land_zeros(fields[name], fields["temperature"]).assign_attrs(fields[name].attrs)
    history = {name: f"{name} from {label}" for name, label in labels.items()}
    if steps:
        fields, notes = _by_steps(fields, labels, steps, target, currents)
        history |= {name: f"{history[name]}, {note}" for name, note in notes.items()}
    else:
        months = common_months(fields, period)
        fields = _on_grid(fields, labels, target, currents)  # before climatologies are repeated
        if months is not None:
            fields = {name: at_months(field, months) for name, field in fields.items()}

    attrs = stamp("forcing", "Forcing")
    attrs["history"] = "; ".join(history.values())
    layered = [name for name in LAYERED if name in fields]
    if any("depth" in fields[name].dims for name in layered):
        attrs["layers"] = str(layers)
    elif layered and asked_for_layers:
        raise InputError(f"{labels[layered[0]]}: it has no depths, so its layers cannot be changed. Leave out layers.")
    fields = in_layers(fields, labels, layers)
    if as_climatology:
        fields = {name: climatology_of(field) if "time" in field.dims else field for name, field in fields.items()}
    return assembled(fields, steps.dates if steps else None).assign_attrs(attrs)
