"""A population with its forcing and its start state, ready to run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.setup import Domain, Setup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.comparison import BY_RECORD, Comparison, by_record, length_frequencies, terms
from seapodym_xr.simulation.evaluation import Evaluation, Forcing, Memory, Runnable


class History(Runnable):
    def __init__(self, population: Population, forcing: Forcing, start: Array) -> None:
        self._population, self._forcing, self._start = population, forcing, start
        self.edges, self.skipped_steps = population.domain.timeline.edges, population.setup.skipped_steps

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._population.compare(evaluation, self._population.run(evaluation, self._forcing, self._start)[1])

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        population = self._population
        maps, predictions = population.run(evaluation, self._forcing, self._start, population.kept(outputs))
        if population.records and (outputs is None or "observed_catch" in outputs):
            maps["observed_catch"] = population.observed_catch()
        if population.records and BY_RECORD in (outputs or ()):
            places = [tuple(own.table[["start", "lat", "lon"]].to_numpy(float).T) for own in population.records]
            maps |= by_record(predictions, places)
        comparisons = population.compare(evaluation, predictions)
        maps |= length_frequencies(comparisons, [records.fishery.name for records in population.records])
        return population.dataset(maps, terms(evaluation.tape, comparisons))

    def memory(self, threads: int, reverse: bool) -> Memory:
        needs = self._population.memory(threads, reverse)
        return needs._replace(working=needs.working + self._forcing.bytes)

    def ingredients(self) -> tuple[Callable[..., Runnable], tuple[Any, ...]]:
        own = self._population
        return _anew, (type(own), own.setup, own.domain, own.laws, own.parameters, self._forcing, self._start)


def _anew(
    kind: type[Population],
    setup: Setup,
    domain: Domain,
    laws: Mapping[str, Law],
    parameters: Sequence[str],
    forcing: Forcing,
    start: Array,
) -> History:
    return History(kind(setup, domain, laws, parameters), forcing, start)
