"""Add forage to an ocean that has only temperature, currents and production."""

from collections.abc import Mapping
from copy import copy
from operator import getitem
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.forage.group import Group
from seapodym_xr.formulations.forage.parameters import GROUPS, forage_values
from seapodym_xr.grid import ForageGroup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.dataset import Ocean
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.lazy import carried, fork
from seapodym_xr.simulation.spin_up import CLIMATOLOGY_YEARS, require_a_year, steps_in_a_year
from seapodym_xr.time import Timeline
from seapodym_xr.variables import attributes

NEEDED = "temperature", "eastward_current", "northward_current", "primary_production"


class Settings:
    """A plain class, so that Dask does not look inside it."""

    def __init__(self, values: Mapping[str, float], transformed: bool, spin_up_years: int, threads: int) -> None:
        self.values, self.transformed, self.spin_up_years, self.threads = values, transformed, spin_up_years, threads
        self.names = [name for name in GROUPS if f"share/{name}" in values]


class _Sea:
    """An ocean's fields, read once for all the groups."""

    def __init__(self, settings: Settings, ocean: Ocean) -> None:
        self.grid = grid = copy(ocean).domain(1).grid
        self.fields = copy(ocean).packed(grid, np.flatnonzero(grid.sea), budget=0)
        options = grid, ocean.wrap, ocean.timeline.step_days, settings.values, settings.transformed
        self.groups = [Group(ForageGroup(name, *GROUPS[name]), *options) for name in settings.names]

    def on(self, group: Group, fields: Mapping[str, Array]) -> dict[str, Array]:
        cells = (np.cumsum(self.grid.sea) - 1)[group.mesh.flat_index]
        return {name: values[..., cells] for name, values in fields.items()}


def _spun_up(settings: Settings, ocean: Ocean) -> list[Array]:
    """From each cell's own steady state, through the mean year of the first ten, again and again."""
    sea, year = _Sea(settings, ocean), steps_in_a_year(ocean)
    years = min(ocean.timeline.count // year, CLIMATOLOGY_YEARS)
    seasons: list[dict[str, Any]] = [{} for _ in range(year)]
    for step in range(years * year):
        for name, values in sea.fields(step).items():
            seasons[step % year][name] = seasons[step % year].get(name, 0) + values / years
    count, states = settings.spin_up_years * year, []
    timeline = Timeline(
        np.full(count, "spin-up"), ocean.timeline.edges[0] + 12 / year * np.arange(count + 1), ocean.timeline.step_days
    )
    with plain_evaluation({}, settings.threads) as evaluation:
        for group in sea.groups:
            own = [sea.on(group, fields) for fields in seasons]
            start = group.steady_state(
                evaluation, {name: np.mean([one[name] for one in own], axis=0) for name in NEEDED}
            )
            states.append(group.run(evaluation, (own * settings.spin_up_years).__getitem__, timeline, start)[1])
    return states


def _advance(settings: Settings, ocean: Ocean, states: list[Array], waits: object = None) -> tuple[Array, list[Array]]:
    sea, maps, after = _Sea(settings, ocean), [], []
    steps = [sea.fields(step) for step in range(ocean.timeline.count)]
    with plain_evaluation({}, settings.threads) as evaluation:
        for group, state in zip(sea.groups, states, strict=True):
            biomass, final = group.run(
                evaluation, [sea.on(group, fields) for fields in steps].__getitem__, ocean.timeline, state
            )
            maps.append(np.where(sea.grid.sea, np.nan_to_num(group.mesh.unpack(biomass)), np.nan))
            after.append(final)
    return np.array(maps), after


def with_forage(
    data: xr.Dataset, preset: str, overrides: Mapping[str, float] | None, transformed: bool, spin_up_years: int
) -> xr.Dataset:
    """Lazy if the data are."""
    data = data.drop_dims("forage", errors="ignore")
    ocean = Ocean(data, data.encoding.get("source", "The forcing"), needed=NEEDED)
    if ocean.layers != 3:
        raise InputError(f"{ocean.source}: the forage model needs three layers, and it has {ocean.layers}.")
    if not isinstance(spin_up_years, int) or spin_up_years < 0:
        raise InputError(f"spin_up_years must be a whole number, not {spin_up_years!r}.")
    require_a_year(ocean, 0)
    is_lazy, count, year = any(data[name].chunks for name in NEEDED), ocean.timeline.count, steps_in_a_year(ocean)
    settings = Settings(
        forage_values(preset, overrides), transformed, spin_up_years, 1 if is_lazy else available_cores()
    )
    shared, pieces, turn = delayed(settings, traverse=False), [], None
    states = delayed(_spun_up)(shared, carried(ocean[range(min(count, CLIMATOLOGY_YEARS * year))]))
    for first in range(0, count, 12):
        part = ocean[range(first, min(first + 12, count))]
        block = delayed(_advance)(shared, carried(part), states, [turn, fork()])
        maps, states = delayed(getitem)(block, 0), delayed(getitem)(block, 1)
        turn, shape = delayed(len)(maps), (len(settings.names), part.timeline.count, *ocean.maps["mask"].shape)
        pieces.append(dask.array.from_delayed(maps, shape, float))
    biomass = dask.array.concatenate(pieces, axis=1)
    coords = {"forage": settings.names, **{axis: ocean.data[axis] for axis in ("time", "lat", "lon")}}
    field = xr.DataArray(biomass if is_lazy else biomass.compute(scheduler="synchronous"), coords, list(coords))
    field = field.isel(
        {
            axis: abs((field[axis].values - data[axis].values[:, None] + 180) % 360 - 180).argmin(axis=1)
            for axis in ("lat", "lon")
        }
    )
    about = attributes("forage_biomass") | {"comment": f"simulated with {settings.values}, transformed={transformed}"}
    about |= {"long_name": "carbon in zooplankton"} if preset == "zooplankton" else {}
    field = field.assign_coords(lat=data["lat"], lon=data["lon"]).assign_attrs(about)
    return data.assign(forage_biomass=field.chunk(lat=-1, lon=-1) if is_lazy else field)
