"""An ocean in an xarray Dataset, checked and put in order without reading any of its values."""

import sys
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.grid import USUAL_FORAGE, ForageGroup
from seapodym_xr.io.units import converter, require_substance
from seapodym_xr.ocean.axes import on_regular_grid, timeline_of, top_first
from seapodym_xr.ocean.base import APECOSM_FORCING, AXES, SEAPODYM_FORCING, Domain, Ocean
from seapodym_xr.ocean.packed import ANY_NUMBER, PLAUSIBLE, USUAL_FILL_VALUES, Series

_LAYER_NAMES = ["day_layer", "night_layer"]
_NOT_FIELDS = "mask", "topography", *_LAYER_NAMES


class DatasetOcean(Ocean):
    """The variables that are ``needed`` must be there. A fault in any other is an error only if a run takes it.

    ``wrap`` is on by default if the grid is global.
    """

    bytes_per_value = 8

    def __init__(
        self, data: xr.Dataset, source: str, wrap: bool | None = None, needed: Sequence[str] = SEAPODYM_FORCING
    ) -> None:
        if not isinstance(data, xr.Dataset):
            raise InputError(f"Forcing must be an xarray Dataset, not a {type(data).__name__}.")
        self.source = source
        data, self.blank_grid = on_regular_grid(data, source)
        self.timeline = timeline_of(data, source)
        self.wrap = wraps(self.blank_grid.east - self.blank_grid.west, wrap, source)
        data = top_first(data)
        self._require(data, needed)
        self.variables: dict[str, str | None] = {}
        fields = {}
        self._faults: dict[str, str] = {}
        for name in dict.fromkeys([*needed, *_other_fields(data)]):
            axis = next((axis for axis in ("layer", "forage") if axis in data[name].dims), None)
            self.variables[name] = AXES.get(name, axis)
            try:
                fields[name] = self._field(data, name)
            except InputError as error:
                if name in needed:
                    raise
                self._faults[name] = str(error)
        self.layers = fields["temperature"].sizes["layer"]
        self.forage = self._forage_groups(data, is_needed="forage_biomass" in needed)
        self.data = xr.Dataset(fields).reset_coords(drop=True)
        self.maps = self._maps(data)
        self._has_mask = "mask" in data
        self._latest: tuple[list[int], xr.Dataset] | None = None

    def _require(self, data: xr.Dataset, needed: Sequence[str]) -> None:
        for name in needed:
            if name not in data:
                hint = suggestion(name, map(str, data.data_vars))
                fix = "prepare` can find it"
                if name == "forage_biomass":
                    fix = "forage` can simulate it, and so can a recipe with a table [forcing.forage]"
                raise InputError(
                    f"{self.source}: it has no variable {name!r}.{hint} Forcing needs {', '.join(needed)}. "
                    f"`seapodym-xr {fix}."
                )

    def _field(self, data: xr.Dataset, name: str) -> xr.DataArray:
        """With a time axis, in the standard order. A known variable is put in the model's units."""
        field = self._through_time(data[name].reset_coords(drop=True), data["time"])
        axis = self.variables[name]
        dims = [axis, "time", "lat", "lon"] if axis else ["time", "lat", "lon"]
        is_known = name in AXES
        if not set(field.dims) <= set(dims) or (is_known and len(field.dims) < len(dims)):
            raise InputError(f"{self.source}: {name} has the axes {field.dims}. It must have {tuple(dims)}.")
        if {"scale_factor", "add_offset"} & set(field.attrs):
            raise InputError(f"{self.source}: {name} is still packed. Open it with mask_and_scale=True.")
        field = field.transpose(*dims, missing_dims="ignore")
        if not is_known:
            marks = [field.attrs[key] for key in ("_FillValue", "missing_value") if key in field.attrs]
            return field.where(~field.isin(np.hstack([USUAL_FILL_VALUES, *marks])))
        units = PLAUSIBLE[name][2]
        given = str(field.attrs.get("units", units))
        try:
            require_substance(name, given, field.attrs)
            scale, offset = converter(given, units)
        except InputError as error:
            raise InputError(f"{self.source}: {name}: {error}") from error
        if (scale, offset) != (1, 0):
            field = field * scale + offset
        return field.assign_attrs(units=units)

    def _through_time(self, field: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
        """A climatology or a constant field, repeated for every step."""
        if field.sizes.get("month") != 12 or "time" in field.dims:
            return field if "time" in field.dims else field.expand_dims(time=time.to_numpy())
        if "month" in field.indexes:
            if field["month"].dtype.kind not in "iuf" or not field.indexes["month"].is_unique:
                raise InputError(
                    f"{self.source}: the months of {field.name} must be numbered from 1 to 12. Number them."
                )
            field = field.sortby("month")
        months = xr.DataArray(np.floor(self.timeline.middles).astype(int) % 12, dims="time")
        return field.isel(month=months).drop_vars("month", errors="ignore").assign_coords(time=time)

    def _forage_groups(self, data: xr.Dataset, is_needed: bool) -> tuple[ForageGroup, ...]:
        if "forage" not in data.dims:
            return ()
        names = [str(name) for name in data["forage"].to_numpy()]
        if "day_layer" in data and "night_layer" in data:
            given = loaded(data.reset_coords()[_LAYER_NAMES])
            layers = list(zip(given["day_layer"].values.tolist(), given["night_layer"].values.tolist(), strict=True))
        else:
            layers = [USUAL_FORAGE.get(name, (-1, -1)) for name in names]
        if np.isin(layers, range(self.layers)).all():
            return tuple(ForageGroup(name, *map(int, pair)) for name, pair in zip(names, layers, strict=True))
        fault = (
            f"{self.source}: the forage groups {names} do not fit its {self.layers} layers. Name them from "
            f"{list(USUAL_FORAGE)}, or give the coordinates day_layer and night_layer, counting from 0."
        )
        if is_needed:
            raise InputError(fault)
        self._faults |= {name: fault for name, axis in self.variables.items() if axis == "forage"}
        return ()

    def _maps(self, data: xr.Dataset) -> xr.Dataset:
        present = self.data["temperature"].isel(time=0, drop=True).notnull()
        maps = {
            "mask": data.get("mask", present.sum("layer", keep_attrs=False)),
            "topography": data.get("topography", xr.ones_like(present[0], float).drop_attrs()),
        }
        for name, values in maps.items():
            if set(values.dims) != {"lat", "lon"}:
                raise InputError(f"{self.source}: {name} has the axes {values.dims}. It must have only lat and lon.")
        return xr.Dataset({name: values.variable.transpose("lat", "lon") for name, values in maps.items()})

    def dataset(self) -> xr.Dataset:
        whole = self.data.assign(self.maps.variables).assign_coords(lon=self.data["lon"] % 360)
        if any(USUAL_FORAGE.get(group.name) != (group.day_layer, group.night_layer) for group in self.forage):
            layers = {key: ("forage", [getattr(group, key) for group in self.forage]) for key in _LAYER_NAMES}
            whole = whole.assign_coords(layers)
        return whole if whole.indexes["lon"].is_monotonic_increasing else whole.sortby("lon")

    def mask(self) -> xr.Variable:
        return self.maps["mask"].variable

    def __getitem__(self, steps: range) -> Self:
        part = self.holding(self.data.isel(time=slice(steps.start, steps.stop)), self.maps)
        part.timeline = self.timeline[steps]
        return part

    def select(self, names: Iterable[str]) -> Self:
        names = list(names)
        for name in names:
            if name in self._faults:
                raise InputError(self._faults[name])
        part = self.holding(self.data[names], self.maps)
        part.variables = {name: self.variables[name] for name in names}
        return part

    def holding(self, data: xr.Dataset, maps: xr.Dataset) -> Self:
        """The same axes, with these values."""
        other = copy(self)
        other.data = data
        other.maps = maps
        other._latest = None
        return other

    def for_task(self) -> Any:
        """With only its own part of the forcing's graph."""
        import dask
        from dask.delayed import delayed

        if is_on_cluster(self.data) or is_on_cluster(self.maps):  # already in memory, so the scheduler may fetch it
            return delayed(DatasetOcean.holding)(self.holding(xr.Dataset(), xr.Dataset()), self.data, self.maps)
        return self.holding(*dask.optimize(self.data), *dask.optimize(self.maps))

    def domain(self) -> Domain:
        maps = loaded(self.maps)
        mask = maps["mask"].fillna(0).to_numpy()
        topography = maps["topography"].to_numpy()
        if not (np.isin(mask, range(self.layers + 1)).all() and mask.max() == self.layers):
            raise InputError(
                f"{self.source}: mask must hold each cell's number of layers: 0 on land, and up to {self.layers}."
            )
        if not np.all((mask == 0) | ((topography >= 0) & (topography <= 1))):
            raise InputError(f"{self.source}: at sea, topography must be an index from 0 to 1. It is not a depth.")
        if not self._has_mask and "temperature" in self.data:
            first = loaded(self.data[["temperature"]].isel(time=[0]))
            if (first["temperature"] == 0).all("layer").any():
                raise InputError(
                    f"{self.source}: it has no mask, and land seems to be 0. Add a mask, or make land NaN."
                )
        grid = replace(self.blank_grid, layers=mask.astype(int))
        return self.blank_domain()._replace(grid=grid, topography=topography)

    def series(self, name: str) -> list[Series]:
        axis = self.variables[name]
        labels = [""]
        if axis == "layer":
            labels = [f" in layer {layer}" for layer in range(self.layers)]
        elif axis == "forage":
            labels = [f" of {group.name}" for group in self.forage]
        steps = np.arange(self.timeline.count)
        limits = PLAUSIBLE.get(name, ANY_NUMBER)
        return [
            Series(f"{self.source}, {name}{label}", partial(self._read, name, member), steps, limits, layer)
            for member, (label, layer) in enumerate(zip(labels, self.needed_layers(axis), strict=True))
        ]

    def _read(self, name: str, member: int, steps: NDArray[np.int64]) -> NDArray[Any]:
        field = self._block(steps.tolist())[name].variable
        if self.variables[name]:
            field = field[member]
        rows, columns = self.blank_grid.shape
        return np.asarray(field.set_dims({"time": len(steps), "lat": rows, "lon": columns}).to_numpy(), dtype=float)

    def _block(self, steps: list[int]) -> xr.Dataset:
        """Every variable is loaded at once, since a file's chunks may hold several layers or groups."""
        latest = self._latest
        if latest is None or latest[0] != steps:
            latest = steps, loaded(self.data.isel(time=slice(steps[0], steps[-1] + 1)))
            self._latest = latest
        return latest[1]


def wraps(width: float, wish: bool | None, source: str) -> bool:
    """Whether a grid this many degrees wide is joined east to west."""
    is_global = abs(width - 360) < 1e-3
    if wish and not is_global:
        raise InputError(f"{source}: wrap is on, but the grid does not go round the globe. Turn it off.")
    return is_global if wish is None else wish


def _other_fields(data: xr.Dataset) -> list[str]:
    bounds = {variable.attrs.get("bounds") for variable in data.variables.values()}
    return [
        str(name)
        for name, field in data.data_vars.items()
        if field.dtype.kind in "biuf" and name not in _NOT_FIELDS and name not in bounds
    ]


def loaded(data: xr.Dataset) -> xr.Dataset:
    """Read in this thread, which may itself be a Dask task. Data that a cluster already holds come from there."""
    return data.compute() if is_on_cluster(data) else data.compute(scheduler="synchronous")


def is_on_cluster(data: xr.Dataset) -> bool:
    distributed = sys.modules.get("distributed")
    return bool(distributed and data.__dask_graph__() is not None and distributed.futures_of(data))


def variables_of(data: xr.Dataset) -> tuple[str, ...]:
    """Those of the model that this forcing seems to be for."""
    return APECOSM_FORCING if "zooplankton" in data and "forage_biomass" not in data else SEAPODYM_FORCING
