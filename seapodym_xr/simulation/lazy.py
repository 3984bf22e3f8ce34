"""A run as a Dask graph: one task for each block of steps, which takes the last one's state.

A task reads its own forcing. If the reads were tasks of their own, the scheduler would run them all at the start.

Dask likes to run a long chain to its end, which would leave every block's maps waiting in memory. Two dependencies
without meaning prevent that. The local schedulers go depth first, so each block waits for a ``turn`` that lies behind
the last one's maps. A cluster follows ``dask.order``, which attends to side branches only on a path that forks.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from operator import getitem
from typing import Any

import dask.array
import xarray as xr
from dask.delayed import delayed

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.model import Model
from seapodym_xr.simulation.once import Once
from seapodym_xr.simulation.restart import start_state
from seapodym_xr.simulation.results import labelled
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.spin_up import require_a_year
from seapodym_xr.simulation.start import StartOptions, start_of

COHORTS_PER_CHUNK = 8


class Job:
    """What every task needs. It is a plain class so that Dask does not look inside it."""

    def __init__(self, setup: Setup, values: Mapping[str, float]) -> None:
        with_maps = tuple(observation for observation in setup.observations if observation.outputs())
        self.setup = replace(setup, fishing=replace(setup.fishing, lengths=()), observations=with_maps)
        self.values = values
        self.traces = Once()

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.setup, self.values)


def _start(job: Job, ocean: Ocean, options: StartOptions, state: xr.DataArray | Array | None) -> Array:
    domain = ocean.domain()
    if isinstance(state, xr.DataArray):
        state = start_state(state, domain.grid, job.setup.formulation.cohorts)
    start = start_of(job.setup, ocean, options, state, budget=0)
    with plain_evaluation(job.values, threads=1) as evaluation:
        evaluation.may_be_empty = True
        return start.maps(Model(job.setup.without_data(), domain), evaluation)


def _run_block(job: Job, ocean: Ocean, wanted: Sequence[str], state: Array | None, turn: object) -> dict[str, Array]:
    ocean = copy(ocean)  # what it reads must not stay with the graph
    model = Model(job.setup, ocean.domain(), traces=job.traces)
    forcing = ocean.packed(model.domain.grid, model.inputs.mesh.flat_index, 0, job.setup.formulation.least_forcing)
    with plain_evaluation(job.values, threads=1) as evaluation:
        variables = model.run(evaluation, forcing, None if state is None else model.packed_state(state), wanted)[0]
    evaluation.negatives.warn()
    return {name: values for name, (_, values) in variables.items()}


def fork() -> Any:
    return delayed(max)(delayed(int)(), delayed(int)())


def lazy_start(job: Job, ocean: Ocean, options: StartOptions, state: Any) -> Any:
    """The given state, which may be an earlier task's, or else a spin-up, and then any history."""
    ocean = ocean.select(job.setup.forcing_names(ocean))
    history = options.history
    if state is None:
        require_a_year(ocean, history.start)
    else:
        ocean = ocean[range(history.start, history.stop + 1)]
        options = options._replace(history=range(len(history)))
    return delayed(_start)(job, ocean.for_task(), delayed(options, traverse=False), state)


def _layout(template: Model, wanted: Sequence[str]) -> dict[str, tuple[tuple[str, ...], tuple[int, ...]]]:
    """The axes of each output, and its shape in one step."""
    layout = {}
    if wanted:
        recorder = template.recorder(wanted, steps=0)[0]
        layout = {name: (dims, maps.shape[1:]) for name, (dims, maps) in recorder.variables.items()}
    for name, axes in template.observed_outputs().items():
        if name in wanted:
            shape = *(len(template.fishing.records) for _ in axes), *template.domain.grid.shape
            layout[name] = ("time", *axes, "lat", "lon"), shape
    return layout


def stream(job: Job, ocean: Ocean, outputs: Sequence[str] | None, start: Any, steps_per_chunk: int) -> xr.Dataset:
    """The lazy result. With no ``start`` there are no fish, and the blocks do not wait for each other."""
    fishing = job.setup.fishing
    no_records = replace(fishing, catch=None if fishing.catch is None else fishing.catch[:0], scenario=None)
    template = Model(replace(job.setup, fishing=no_records), ocean.blank_domain())
    wanted = template.wanted(outputs)
    if outputs is None:
        wanted = [name for name in wanted if name != "observed_catch"]
    layout = _layout(template, wanted)
    pieces: dict[str, list[Any]] = {name: [] for name in layout}
    shared = delayed(job, traverse=False)
    state = start
    turn = None
    steps = range(ocean.timeline.count)
    for first in steps[::steps_per_chunk]:
        part = ocean[steps[first : first + steps_per_chunk]]
        block = delayed(_run_block)(shared, part.for_task(), wanted, state, [turn, fork()])
        maps = delayed(dict)(block)
        if start is not None:
            state = delayed(getitem)(block, "final_density")
            turn = delayed(len)(maps)
        for name, (_, shape) in layout.items():
            pieces[name].append(dask.array.from_delayed(maps[name], (part.timeline.count, *shape), float))
    variables = {name: (dims, dask.array.concatenate(pieces[name])) for name, (dims, _) in layout.items()}
    if state is not None:
        shape = template.inputs.cohorts.count, *template.domain.grid.shape
        variables["final_density"] = ("cohort", "lat", "lon"), dask.array.from_delayed(state, shape, float)
    sea = ocean.mask() > 0
    run = labelled(template.inputs, variables, None, sea.chunk(-1) if sea.chunks else sea)
    chunks = {"cohort": COHORTS_PER_CHUNK}
    return run.assign({name: field.variable.chunk(chunks) for name, field in run.items() if "cohort" in field.dims})
