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

import dask
import xarray as xr
from dask.delayed import delayed

from seapodym_xr.formulations.registry import FORMULATIONS
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.formulations.stepping import Stepper
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.ocean.dataset import Ocean, is_on_cluster
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.restart import start_state
from seapodym_xr.simulation.spin_up import require_a_year, spin_up

COHORTS_PER_CHUNK = 8


class Job:
    """What every task needs. It is a plain class so that Dask does not look inside it."""

    def __init__(self, setup: Setup, laws: Mapping[str, Law], values: Mapping[str, float], rounds: int) -> None:
        self.setup, self.laws, self.values, self.rounds = setup, laws, values, rounds
        self._steppers: dict[bool, Stepper] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steppers": {}}

    def population(self, ocean: Ocean) -> Population:
        """Over some months of the job's one ocean."""
        return FORMULATIONS[self.setup.formulation].population(
            replace(self.setup, lengths=()),
            ocean.domain(self.rounds),
            self.laws,
            list(self.values),
            steppers=self._steppers,
        )


def carried(ocean: Ocean) -> Any:
    """The ocean as a task's argument, with only its own part of the forcing's graph."""
    if is_on_cluster(ocean.data) or is_on_cluster(ocean.maps):  # already in memory, so the scheduler may fetch it
        return delayed(Ocean.holding)(ocean.holding(xr.Dataset(), xr.Dataset()), ocean.data, ocean.maps)
    return ocean.holding(*dask.optimize(ocean.data), *dask.optimize(ocean.maps))


def _spun_up(job: Job, ocean: Ocean, first: int) -> Array:
    with plain_evaluation(job.values, threads=1) as evaluation:
        return spin_up(job.setup, copy(ocean), copy(ocean).domain(job.rounds), first, job.laws, evaluation)


def _given(job: Job, ocean: Ocean, state: xr.DataArray) -> Array:
    return start_state(state, copy(ocean).domain(job.rounds).grid, len(job.setup.by_cohort("stage")))


def _advance(job: Job, ocean: Ocean, outputs: Sequence[str], state: Array | None, turn: object) -> dict[str, Array]:
    ocean = copy(ocean)  # what it reads must not stay with the graph
    population = job.population(ocean)
    forcing = ocean.packed(population.domain.grid, population.inputs.mesh.flat_index, budget=0)
    with plain_evaluation(job.values, threads=1) as evaluation:
        if state is None:
            maps = population.survey(evaluation, forcing, outputs)
        else:
            maps = population.run(evaluation, forcing, state, outputs)[0]
    evaluation.negatives.warn()
    return {name: values for name, (_, values) in maps.items()}


def fork() -> Any:
    return delayed(max)(delayed(int)(), delayed(int)())


def lazy_start(job: Job, ocean: Ocean, period: range, state: xr.DataArray | None) -> Any:
    if state is not None:
        return delayed(_given)(job, carried(ocean[period[:1]]), state)
    require_a_year(ocean, period.start)
    return delayed(_spun_up)(job, carried(ocean), period.start)


def stream(job: Job, ocean: Ocean, outputs: Sequence[str] | None, start: Any, steps_per_chunk: int) -> xr.Dataset:
    """The lazy result. With no ``start`` there are no fish, and the blocks do not wait for each other."""
    import dask.array  # slow to import

    table = job.setup.catch
    blank = replace(job.setup, catch=None if table is None else table[:0], lengths=())
    template = FORMULATIONS[blank.formulation].population(
        blank, ocean.blank_domain(job.rounds), job.laws, list(job.values)
    )
    names, count = template.kept(outputs), ocean.timeline.count
    layout = template.recorder(names, 0, without_fish=start is None)[0].variables if names else {}
    pieces: dict[str, list[Any]] = {name: [] for name in names}
    shared, state, turn = delayed(job, traverse=False), start, None
    for first in range(0, count, steps_per_chunk):
        part = ocean[range(first, min(first + steps_per_chunk, count))]
        block = delayed(_advance)(shared, carried(part), names, state, [turn, fork()])
        maps = delayed(dict)(block)
        if start is not None:
            state, turn = delayed(getitem)(block, "final_density"), delayed(len)(maps)
        for name, (_, empty) in layout.items():
            pieces[name].append(dask.array.from_delayed(maps[name], (part.timeline.count, *empty.shape[1:]), float))
    variables = {name: (dims, dask.array.concatenate(pieces[name])) for name, (dims, _) in layout.items()}
    if state is not None:
        shape = template.inputs.cohorts, *template.domain.grid.shape
        variables["final_density"] = ("cohort", "lat", "lon"), dask.array.from_delayed(state, shape, float)
    run = template.dataset(variables, None)
    sea = ocean.dataset()["mask"].variable > 0
    sea = sea.chunk(-1) if sea.chunks else sea
    run["cell_area"] = run["cell_area"].copy(data=run["cell_area"].variable.where(sea).data)
    chunks = {"cohort": COHORTS_PER_CHUNK}
    return run.assign({name: field.variable.chunk(chunks) for name, field in run.items() if "cohort" in field.dims})
