"""Add forage to an ocean that has only temperature, currents and production."""

from collections.abc import Mapping, Sequence
from copy import copy
from operator import getitem
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.forage.group import Group
from seapodym_xr.formulations.forage.parameters import forage_values
from seapodym_xr.formulations.stepping import run_values
from seapodym_xr.grid import USUAL_FORAGE, ForageGroup
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.ocean.dataset import DatasetOcean
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.lazy import fork
from seapodym_xr.simulation.loop import Loop, Results
from seapodym_xr.simulation.spin_up import CLIMATOLOGY_YEARS, require_a_year
from seapodym_xr.time import Timeline
from seapodym_xr.variables import attributes

NEEDED = "temperature", "eastward_current", "northward_current", "primary_production"
STEPS_PER_TASK = 12
EQUINOX = 2.6  # months into the year

Fields = Mapping[str, Array]


class Settings:
    """A plain class, so that Dask does not look inside it."""

    def __init__(self, values: Mapping[str, float], transformed: bool, spin_up_years: int, threads: int) -> None:
        self.values = values
        self.transformed = transformed
        self.spin_up_years = spin_up_years
        self.threads = threads
        self.names = [name for name in USUAL_FORAGE if f"share/{name}" in values]


class _Sea:
    """An ocean's fields, read once for all the groups."""

    def __init__(self, settings: Settings, ocean: Ocean) -> None:
        self.grid = ocean.domain().grid
        self.fields = copy(ocean).packed(self.grid, np.flatnonzero(self.grid.sea), budget=0)
        options = self.grid, ocean.wrap, ocean.timeline.step_days, settings.values, settings.transformed
        self.groups = [Group(ForageGroup(name, *USUAL_FORAGE[name]), *options) for name in settings.names]

    def on(self, group: Group, fields: Fields) -> dict[str, Array]:
        cells = (np.cumsum(self.grid.sea) - 1)[group.mesh.flat_index]
        return {name: values[..., cells] for name, values in fields.items()}


def steady_state(group: Group, evaluation: Evaluation, fields: Fields) -> Array:
    """(cohort, cell) at an equinox, if these fields never changed and nothing moved."""
    program = group.stepper.program(["steady_state"])[0]
    values = run_values(group.per_run, {})
    compute = program.start(evaluation.tape, values, evaluation.team, lambda _: group.cell_inputs(fields, EQUINOX), 1)
    return from_blocks(compute(evaluation.tape, 0, {})["steady_state"][0].data, group.cohorts)


def run_group(
    group: Group, evaluation: Evaluation, fields: Sequence[Fields], timeline: Timeline, start: Array
) -> tuple[Array, Array]:
    """The (step, cell) biomass, as the mean of each step's start and end, and the final (cohort, cell) state."""
    times = timeline.middles

    def biomass_after(tape: Tape, step: int, state: Value, results: Results, after: Value) -> list[Value]:
        return [Value(from_blocks(after.data, group.cohorts)[-1].copy())]

    loop = Loop(
        program=group.stepper.program(group.carried)[0],
        timeline=timeline,
        sea_cells=group.mesh.count,
        cell_inputs=lambda step: group.cell_inputs(fields[step], times[step]),
        advance=group.advance,
        observe=biomass_after,
        advice="The currents are far too fast for this grid and step.",
    )
    final, seen = loop.run(evaluation, run_values(group.per_run, {}), Value(to_blocks(start)))
    biomass = np.array([start[-1], *(after.data for (after,) in seen)])
    return (biomass[:-1] + biomass[1:]) / 2, from_blocks(final.data, group.cohorts)


def _spun_up(settings: Settings, ocean: Ocean) -> list[Array]:
    """From each cell's own steady state, through the mean year of the first ten, again and again."""
    sea = _Sea(settings, ocean)
    year = ocean.timeline.steps_in_a_year
    years = min(ocean.timeline.count // year, CLIMATOLOGY_YEARS)
    seasons: list[dict[str, Any]] = [{} for _ in range(year)]
    for step in range(years * year):
        for name, values in sea.fields(step).items():
            seasons[step % year][name] = seasons[step % year].get(name, 0) + values / years
    edges = ocean.timeline.edges[0] + 12 / year * np.arange(settings.spin_up_years * year + 1)
    timeline = Timeline.undated(edges, ocean.timeline.step_days)
    states = []
    with plain_evaluation({}, settings.threads) as evaluation:
        for group in sea.groups:
            fields = [sea.on(group, season) for season in seasons]
            means = {name: np.mean([season[name] for season in fields], axis=0) for name in NEEDED}
            start = steady_state(group, evaluation, means)
            states.append(run_group(group, evaluation, fields * settings.spin_up_years, timeline, start)[1])
    return states


def _run_block(settings: Settings, ocean: Ocean, states: list[Array], waits: object) -> tuple[Array, list[Array]]:
    sea = _Sea(settings, ocean)
    steps = [sea.fields(step) for step in range(ocean.timeline.count)]
    maps = []
    finals = []
    with plain_evaluation({}, settings.threads) as evaluation:
        for group, state in zip(sea.groups, states, strict=True):
            fields = [sea.on(group, step) for step in steps]
            biomass, final = run_group(group, evaluation, fields, ocean.timeline, state)
            maps.append(np.where(sea.grid.sea, np.nan_to_num(group.mesh.unpack(biomass)), np.nan))
            finals.append(final)
    return np.array(maps), finals


def _lazy_biomass(settings: Settings, ocean: Ocean) -> Any:
    """(group, time, lat, lon), as a chain of tasks like that of a lazy run."""
    steps = range(ocean.timeline.count)
    shared = delayed(settings, traverse=False)
    states = delayed(_spun_up)(shared, ocean[steps[: CLIMATOLOGY_YEARS * ocean.timeline.steps_in_a_year]].for_task())
    pieces = []
    turn = None
    for first in steps[::STEPS_PER_TASK]:
        part = ocean[steps[first : first + STEPS_PER_TASK]]
        block = delayed(_run_block)(shared, part.for_task(), states, [turn, fork()])
        maps = delayed(getitem)(block, 0)
        states = delayed(getitem)(block, 1)
        turn = delayed(len)(maps)
        shape = len(settings.names), part.timeline.count, *ocean.blank_grid.shape
        pieces.append(dask.array.from_delayed(maps, shape, float))
    return dask.array.concatenate(pieces, axis=1)


def with_forage(
    data: xr.Dataset, preset: str, overrides: Mapping[str, float] | None, transformed: bool, spin_up_years: int
) -> xr.Dataset:
    """Lazy if the data are."""
    data = data.drop_dims("forage", errors="ignore")
    ocean = DatasetOcean(data, data.encoding.get("source", "The forcing"), needed=NEEDED).select(NEEDED)
    if ocean.layers != 3:
        raise InputError(f"{ocean.source}: the forage model needs three layers, and it has {ocean.layers}.")
    if not isinstance(spin_up_years, int) or spin_up_years < 0:
        raise InputError(f"spin_up_years must be a whole number, not {spin_up_years!r}.")
    require_a_year(ocean, 0)
    is_lazy = any(data[name].chunks for name in NEEDED)
    threads = 1 if is_lazy else available_cores()
    settings = Settings(forage_values(preset, overrides), transformed, spin_up_years, threads)
    biomass = _lazy_biomass(settings, ocean)
    coords = {"forage": settings.names, **{axis: ocean.data[axis] for axis in ("time", "lat", "lon")}}
    field = xr.DataArray(biomass if is_lazy else biomass.compute(scheduler="synchronous"), coords, list(coords))
    for axis in ("lat", "lon"):  # back to the order of the data
        distances = abs((field[axis].values - data[axis].values[:, None] + 180) % 360 - 180)
        field = field.isel({axis: distances.argmin(axis=1)})
    about = attributes("forage_biomass") | {"comment": f"simulated with {settings.values}, transformed={transformed}"}
    if preset == "zooplankton":
        about["long_name"] = "carbon in zooplankton"
    field = field.assign_coords(lat=data["lat"], lon=data["lon"]).assign_attrs(about)
    return data.assign(forage_biomass=field.chunk(lat=-1, lon=-1) if is_lazy else field)
