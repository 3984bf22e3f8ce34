"""A model with its forcing and its start state, ready to run. This is what a worker gets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from seapodym_xr.numerics.autodiff.tape import Value
from seapodym_xr.observations.comparison import Comparison, terms
from seapodym_xr.observations.fisheries.fishing import BY_RECORD
from seapodym_xr.ocean.base import Domain
from seapodym_xr.ocean.packed import PackedForcing
from seapodym_xr.simulation.evaluation import Evaluation, Memory, Runnable
from seapodym_xr.simulation.model import Model
from seapodym_xr.simulation.results import labelled
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.start import Start
from seapodym_xr.time import Timeline


@dataclass(frozen=True, eq=False)
class LoadedRun:
    model: Model
    forcing: PackedForcing
    start: Start | None  # None if there are no fish

    @property
    def timeline(self) -> Timeline:
        return self.model.domain.timeline

    @property
    def skipped_steps(self) -> int:
        return self.model.setup.skipped_steps

    def _state(self, evaluation: Evaluation) -> Value | None:
        return self.start.state(self.model, evaluation) if self.start else None

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self.model.run(evaluation, self.forcing, self._state(evaluation))[1]

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        model = self.model
        wanted = model.wanted(outputs)
        if BY_RECORD in wanted and model.setup.fishing.removing:
            model = Model(model.setup, model.domain, every_record=True, placements=model.placements)
        variables, comparisons = model.run(evaluation, self.forcing, self._state(evaluation), wanted)
        return labelled(model.inputs, variables, terms(evaluation.tape, comparisons))

    def with_fixed_start(self, evaluation: Evaluation) -> "LoadedRun":
        assert self.start
        return LoadedRun(self.model, self.forcing, self.start.fixed(self.model, evaluation))

    def memory(self, threads: int, reverse: bool) -> Memory:
        needs = self.model.memory(threads, reverse)
        needs = needs._replace(working=needs.working + self.forcing.bytes)
        return self.start.added_to(needs, threads, reverse) if self.start else needs

    def ingredients(self) -> tuple[Callable[..., Runnable], tuple[Any, ...]]:
        return _anew, (self.model.setup, self.model.domain, self.forcing, self.start)


def _anew(setup: Setup, domain: Domain, forcing: PackedForcing, start: Start | None) -> LoadedRun:
    return LoadedRun(Model(setup, domain), forcing, start)
