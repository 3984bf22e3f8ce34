"""A forcing dataset, checked and put in order without reading any of its values."""

import sys
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.formulations.forage.parameters import GROUPS as USUAL_FORAGE
from seapodym_xr.formulations.registry import FORMULATIONS
from seapodym_xr.formulations.seapodym2.setup import Domain
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.io.units import converter, require_substance
from seapodym_xr.ocean.axes import on_regular_grid, timeline_of, top_first
from seapodym_xr.ocean.packed import PLAUSIBLE, PackedForcing, Series

# Each variable, and its axis besides time, lat and lon.
VARIABLES = {
    "temperature": "layer",
    "eastward_current": "layer",
    "northward_current": "layer",
    "oxygen": "layer",
    "primary_production": None,
    "forage_biomass": "forage",
}
_AXES = VARIABLES | {"zooplankton": "layer"}
_LAYER_NAMES = ["day_layer", "night_layer"]


class Ocean:
    """``source`` names it in messages. ``wrap`` joins its eastern and western edges, by default if it is global."""

    def __init__(
        self, data: xr.Dataset, source: str, wrap: bool | None = None, needed: Sequence[str] = tuple(VARIABLES)
    ) -> None:
        if not isinstance(data, xr.Dataset):
            raise InputError(f"Forcing must be an xarray Dataset, not a {type(data).__name__}.")
        self.source, self._needed = source, needed
        data, self._blank = on_regular_grid(data, source)
        self.timeline = timeline_of(data, source)
        is_global = abs(self._blank.east - self._blank.west - 360) < 1e-3
        if wrap and not is_global:
            raise InputError(f"{source}: wrap is on, but the grid does not go round the globe. Turn it off.")
        self.wrap = is_global if wrap is None else wrap
        data = top_first(data)
        fields = xr.Dataset({name: self._field(data, name, _AXES.get(name)) for name in needed})
        self.layers = fields.sizes["layer"]
        self.forage = self._forage_groups(data) if "forage_biomass" in needed else ()
        present = fields["temperature"].isel(time=0, drop=True).notnull()
        maps = {
            "mask": data.get("mask", present.sum("layer", keep_attrs=False)),
            "topography": data.get("topography", xr.ones_like(present[0], float).drop_attrs()),
        }
        for name, values in maps.items():
            if set(values.dims) != {"lat", "lon"}:
                raise InputError(f"{source}: {name} has the axes {values.dims}. It must have only lat and lon.")
        self._has_mask = "mask" in data
        self.maps = xr.Dataset({name: values.variable.transpose("lat", "lon") for name, values in maps.items()})
        self.data = fields.reset_coords(drop=True)
        self._latest: tuple[list[int], xr.Dataset] | None = None

    def _field(self, data: xr.Dataset, name: str, axis: str | None) -> xr.DataArray:
        if name not in data:
            hint = suggestion(name, map(str, data.data_vars))
            fix = (
                "`seapodym-xr forage` can simulate it"
                if name == "forage_biomass"
                else "`seapodym-xr prepare` can find it"
            )
            raise InputError(
                f"{self.source}: it has no variable {name!r}.{hint} Forcing needs {', '.join(self._needed)}. {fix}."
            )
        field, dims = data[name].reset_coords(drop=True), [*filter(None, [axis]), "time", "lat", "lon"]
        if field.sizes.get("month") == 12:  # a climatology
            if "month" in field.indexes:
                if field["month"].dtype.kind not in "iuf" or not field.indexes["month"].is_unique:
                    raise InputError(f"{self.source}: the months of {name} must be numbered from 1 to 12. Number them.")
                field = field.sortby("month")
            field = field.isel(month=xr.DataArray(np.floor(self.timeline.middles).astype(int) % 12, dims="time"))
            field = field.drop_vars("month", errors="ignore").assign_coords(time=data["time"])
        elif "time" not in field.dims:
            field = field.expand_dims(time=data["time"].to_numpy())
        if set(field.dims) != set(dims):
            raise InputError(f"{self.source}: {name} has the axes {field.dims}. It must have {tuple(dims)}.")
        if {"scale_factor", "add_offset"} & set(field.attrs):
            raise InputError(f"{self.source}: {name} is still packed. Open it with mask_and_scale=True.")
        units = PLAUSIBLE[name][2]
        try:
            require_substance(name, given := str(field.attrs.get("units", units)), field.attrs)
            scale, offset = converter(given, units)
        except InputError as error:
            raise InputError(f"{self.source}: {name}: {error}") from error
        field = field if (scale, offset) == (1, 0) else field * scale + offset
        return field.transpose(*dims).assign_attrs(units=units)

    def _forage_groups(self, data: xr.Dataset) -> tuple[ForageGroup, ...]:
        names = [str(name) for name in data["forage"].to_numpy()]
        if "day_layer" in data and "night_layer" in data:
            given = _loaded(data.reset_coords()[_LAYER_NAMES])
            layers = list(zip(given["day_layer"].values.tolist(), given["night_layer"].values.tolist(), strict=True))
        else:
            layers = [USUAL_FORAGE.get(name, (-1, -1)) for name in names]
        if not np.isin(layers, range(self.layers)).all():
            raise InputError(
                f"{self.source}: the forage groups {names} do not fit its {self.layers} layers. Name them from "
                f"{list(USUAL_FORAGE)}, or give the coordinates day_layer and night_layer, counting from 0."
            )
        return tuple(ForageGroup(name, int(day), int(night)) for name, (day, night) in zip(names, layers, strict=True))

    def dataset(self) -> xr.Dataset:
        """In the standard form."""
        unusual = any(USUAL_FORAGE.get(g.name) != (g.day_layer, g.night_layer) for g in self.forage)
        layers = {key: ("forage", [getattr(g, key) for g in self.forage]) for key in _LAYER_NAMES if unusual}
        whole = self.data.assign(self.maps.variables).assign_coords({**layers, "lon": self.data["lon"] % 360})
        return whole if whole.indexes["lon"].is_monotonic_increasing else whole.sortby("lon")

    def __getitem__(self, steps: range) -> "Ocean":
        part = self.holding(self.data.isel(time=slice(steps.start, steps.stop)), self.maps)
        part.timeline = self.timeline[steps]
        return part

    def holding(self, data: xr.Dataset, maps: xr.Dataset) -> "Ocean":
        """The same axes, with these values."""
        other = copy(self)
        other.data, other.maps, other._latest = data, maps, None
        return other

    def blank_domain(self, rounds: int) -> Domain:
        """The same axes with sea everywhere, which needs no data."""
        return Domain(
            self._blank, np.ones(self._blank.shape), self.wrap, self.layers, self.forage, self.timeline, rounds
        )

    def domain(self, rounds: int) -> Domain:
        maps = _loaded(self.maps)
        mask, topography = maps["mask"].fillna(0).to_numpy(), maps["topography"].to_numpy()
        if not (np.isin(mask, range(self.layers + 1)).all() and mask.max() == self.layers):
            raise InputError(
                f"{self.source}: mask must hold each cell's number of layers: 0 on land, and up to {self.layers}."
            )
        if not np.all((mask == 0) | ((topography >= 0) & (topography <= 1))):
            raise InputError(f"{self.source}: at sea, topography must be an index from 0 to 1. It is not a depth.")
        if not self._has_mask and (self._block([0])["temperature"] == 0).all("layer").any():
            raise InputError(f"{self.source}: it has no mask, and land seems to be 0. Add a mask, or make land NaN.")
        return self.blank_domain(rounds)._replace(
            grid=replace(self._blank, layers=mask.astype(int)), topography=topography
        )

    def validate(self) -> None:
        grid = self.domain(rounds=1).grid
        self.packed(grid, np.flatnonzero(grid.sea), budget=0).validate()

    def _block(self, steps: Sequence[int]) -> xr.Dataset:
        """Every variable is loaded at once, since a file's chunks may hold several layers or groups."""
        latest = self._latest
        if latest is None or latest[0] != list(steps):
            latest = self._latest = list(steps), _loaded(self.data.isel(time=slice(steps[0], steps[-1] + 1)))
        return latest[1]

    def _read(self, name: str, index: tuple[int, ...], steps: NDArray[np.int64]) -> NDArray[Any]:
        return np.asarray(self._block(steps.tolist())[name].to_numpy()[index], dtype=float)

    def packed(self, grid: Grid, cells: NDArray[np.int64], budget: int) -> PackedForcing:
        def series(name: str, index: tuple[int, ...], label: str, layer: int) -> Series:
            levels = np.arange(self.timeline.count)
            return Series(
                f"{self.source}, {name}{label}", partial(self._read, name, index), levels, PLAUSIBLE[name], layer
            )

        members = {
            "layer": [(f" in layer {i}", i) for i in range(self.layers)],
            "forage": [(f" of {group.name}", max(group.day_layer, group.night_layer)) for group in self.forage],
        }
        every: dict[str, Series | list[Series]] = {
            name: [series(name, (i,), *member) for i, member in enumerate(members[axis])]
            if axis
            else series(name, (), "", 0)
            for name, axis in ((str(name), _AXES.get(str(name))) for name in self.data)
        }
        return PackedForcing(every, grid, self.timeline, cells, budget, item_size=8)


def _loaded(data: xr.Dataset) -> xr.Dataset:
    """Read in this thread, which may itself be a Dask task. Data that a cluster already holds come from there."""
    return data.compute() if is_on_cluster(data) else data.compute(scheduler="synchronous")


def is_on_cluster(data: xr.Dataset) -> bool:
    distributed = sys.modules.get("distributed")
    return bool(distributed and data.__dask_graph__() is not None and distributed.futures_of(data))


def variables_of(data: xr.Dataset) -> tuple[str, ...]:
    """Those of the model that this forcing seems to be for."""
    return FORMULATIONS["apecosm" if "zooplankton" in data and "forage_biomass" not in data else "seapodym2"].forcing
