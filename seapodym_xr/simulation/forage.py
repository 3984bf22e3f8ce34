"""Add forage to an ocean that has only temperature, currents and production."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import partial
from operator import getitem
from typing import Any, Self

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed
from numpy.typing import NDArray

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
from seapodym_xr.ocean.derived import DerivedOcean, Kept
from seapodym_xr.ocean.packed import PLAUSIBLE, Series
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.lazy import fork
from seapodym_xr.simulation.loop import Loop, Results
from seapodym_xr.simulation.spin_up import CLIMATOLOGY_YEARS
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

    @property
    def comment(self) -> str:
        """For the attributes of the biomass."""
        return f"simulated with {self.values}, transformed={self.transformed}"


class _Sea:
    """An ocean's fields, read once for all the groups."""

    def __init__(self, settings: Settings, ocean: Ocean) -> None:
        self.grid = ocean.domain().grid
        self._forcing = copy(ocean).packed(self.grid, np.flatnonzero(self.grid.sea), budget=0)
        self._max_production = settings.values["max_production"]
        options = self.grid, ocean.wrap, ocean.timeline.step_days, settings.values, settings.transformed
        self.groups = [Group(ForageGroup(name, *USUAL_FORAGE[name]), *options) for name in settings.names]

    def fields(self, step: int) -> dict[str, Array]:
        """Production is capped here, before any mean is taken of it."""
        fields = {name: values.astype(float) for name, values in self._forcing(step).items()}
        fields["primary_production"] = np.minimum(fields["primary_production"], self._max_production)
        return fields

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


def _lazy_blocks(settings: Settings, ocean: Ocean) -> list[Any]:
    """The (group, time, lat, lon) biomass of each block of steps, as a chain of tasks like that of a lazy run."""
    steps = range(ocean.timeline.count)
    shared = delayed(settings, traverse=False)
    states = delayed(_spun_up)(shared, ocean[steps[: CLIMATOLOGY_YEARS * ocean.timeline.steps_in_a_year]].for_task())
    blocks = []
    turn = None
    for first in steps[::STEPS_PER_TASK]:
        part = ocean[steps[first : first + STEPS_PER_TASK]]
        block = delayed(_run_block)(shared, part.for_task(), states, [turn, fork()])
        maps = delayed(getitem)(block, 0)
        states = delayed(getitem)(block, 1)
        turn = delayed(len)(maps)
        blocks.append(maps)
    return blocks


def _lazy_biomass(settings: Settings, ocean: Ocean) -> Any:
    """(group, time, lat, lon)."""
    pieces = []
    for index, maps in enumerate(_lazy_blocks(settings, ocean)):
        steps = min(STEPS_PER_TASK, ocean.timeline.count - index * STEPS_PER_TASK)
        pieces.append(dask.array.from_delayed(maps, (len(settings.names), steps, *ocean.blank_grid.shape), float))
    return dask.array.concatenate(pieces, axis=1)


def _biomass(settings: Settings, ocean: Ocean) -> Array:
    """The same, now and in this thread."""
    steps = range(ocean.timeline.count)
    states = _spun_up(settings, ocean[steps[: CLIMATOLOGY_YEARS * ocean.timeline.steps_in_a_year]])
    biomass = np.empty((len(settings.names), len(steps), *ocean.blank_grid.shape))
    for first in steps[::STEPS_PER_TASK]:
        block = slice(first, first + STEPS_PER_TASK)
        biomass[:, block], states = _run_block(settings, ocean[steps[block]], states, None)
    return biomass


def _joined(blocks: Sequence[Array], steps: slice) -> Array:
    return np.concatenate(blocks, axis=1)[:, steps]


def _require_fit(ocean: Ocean) -> None:
    if ocean.layers != 3:
        raise InputError(f"{ocean.source}: the forage model needs three layers, and it has {ocean.layers}.")
    year = ocean.timeline.steps_in_a_year
    if year < 12 or ocean.timeline.count < year:
        raise InputError(
            f"{ocean.source}: the forage's spin-up needs a whole year of forcing, in steps of a month or less. "
            "Use a longer forcing."
        )


class ForageOcean(DerivedOcean):
    """Another ocean, with simulated forage in place of any of its own.

    The forage is simulated once, from the first step of the whole ocean, when it is first read.
    """

    def __init__(self, inner: Ocean, settings: Settings) -> None:
        _require_fit(inner)
        physics = inner.select(NEEDED)
        others = {name: axis for name, axis in inner.variables.items() if axis != "forage"}
        super().__init__(inner, f"{inner.source}, with simulated forage")
        self.variables = others | {"forage_biomass": "forage"}
        self.forage = tuple(ForageGroup(name, *USUAL_FORAGE[name]) for name in settings.names)
        self._comment = settings.comment
        self._steps = range(inner.timeline.count)
        self._biomass = Kept(partial(_biomass, settings, physics))
        one_thread = Settings(settings.values, settings.transformed, settings.spin_up_years, threads=1)
        self._blocks = Kept(partial(_lazy_blocks, one_thread, physics), travels=False)
        self._lazy_biomass = partial(_lazy_biomass, one_thread, physics)

    def __getitem__(self, steps: range) -> Self:
        part = copy(self)
        part.inner = self.inner[steps]
        part.timeline = part.inner.timeline
        part._steps = self._steps[steps.start : steps.stop]
        return part

    def select(self, names: Iterable[str]) -> Self:
        part = copy(self)
        part.variables = {name: self.variables[name] for name in names}
        part.inner = self.inner.select(name for name in part.variables if name != "forage_biomass")
        return part

    def series(self, name: str) -> list[Series]:
        if name != "forage_biomass":
            return self.inner.series(name)
        steps = np.array(self._steps)
        layers = self.needed_layers("forage")
        return [
            Series(f"{self.source} {group.name}", partial(self._read, member), steps, PLAUSIBLE[name], layers[member])
            for member, group in enumerate(self.forage)
        ]

    def _read(self, member: int, steps: NDArray[np.int64]) -> Array:
        return self._biomass()[member, steps]

    def dataset(self) -> xr.Dataset:
        data = self.inner.dataset().drop_dims("forage", errors="ignore")
        if "forage_biomass" not in self.variables:
            return data
        is_lazy = any(field.chunks for field in data.data_vars.values())
        biomass = self._lazy_biomass() if is_lazy else self._biomass()
        about = attributes("forage_biomass") | {"comment": self._comment}
        field = self.labelled(biomass[:, self._steps.start : self._steps.stop], ("forage", "time"), data)
        field.attrs = about
        return data.assign(forage_biomass=field).assign_coords(forage=[group.name for group in self.forage])

    def for_task(self) -> Any:
        """It waits for its own blocks of the forage's chain of tasks, which all parts share."""
        if "forage_biomass" not in self.variables:
            return self.inner.for_task()
        first, skipped = divmod(self._steps.start, STEPS_PER_TASK)
        last = self._steps[-1] // STEPS_PER_TASK
        biomass = delayed(_joined)(self._blocks()[first : last + 1], slice(skipped, skipped + len(self._steps)))
        shell = self.shell("_biomass", "_blocks", "_lazy_biomass")
        return delayed(ForageOcean._holding)(shell, self.inner.for_task(), biomass)

    def _holding(self, inner: Ocean, biomass: Array) -> Self:
        part = copy(self)
        part.inner = inner
        part._steps = range(inner.timeline.count)
        part._biomass = Kept(partial(np.asarray, biomass))
        return part


def with_forage(
    data: xr.Dataset, preset: str, overrides: Mapping[str, float] | None, transformed: bool, spin_up_years: int
) -> xr.Dataset:
    """Lazy if the data are."""
    data = data.drop_dims("forage", errors="ignore")
    ocean = DatasetOcean(data, data.encoding.get("source", "The forcing"), needed=NEEDED).select(NEEDED)
    _require_fit(ocean)
    if not isinstance(spin_up_years, int) or spin_up_years < 0:
        raise InputError(f"spin_up_years must be a whole number, not {spin_up_years!r}.")
    is_lazy = any(data[name].chunks for name in NEEDED)
    threads = 1 if is_lazy else available_cores()
    settings = Settings(forage_values(preset, overrides), transformed, spin_up_years, threads)
    biomass = _lazy_biomass(settings, ocean)
    coords = {"forage": settings.names, **{axis: ocean.data[axis] for axis in ("time", "lat", "lon")}}
    field = xr.DataArray(biomass if is_lazy else biomass.compute(scheduler="synchronous"), coords, list(coords))
    for axis in ("lat", "lon"):  # back to the order of the data
        distances = abs((field[axis].values - data[axis].values[:, None] + 180) % 360 - 180)
        field = field.isel({axis: distances.argmin(axis=1)})
    about = attributes("forage_biomass") | {"comment": settings.comment}
    if preset == "zooplankton":
        about["long_name"] = "carbon in zooplankton"
    field = field.assign_coords(lat=data["lat"], lon=data["lon"]).assign_attrs(about)
    return data.assign(forage_biomass=field.chunk(lat=-1, lon=-1) if is_lazy else field)
