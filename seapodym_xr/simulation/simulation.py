"""A recipe's setup in its ocean, as a model. Nothing is read or run until a result needs it."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.curves import response_curves
from seapodym_xr.formulations.registry import FORMULATIONS
from seapodym_xr.formulations.seapodym2.history import History
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.setup import Domain, Setup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.observations.scenarios import Scenario
from seapodym_xr.ocean.dataset import Ocean
from seapodym_xr.ocean.packed import PackedForcing
from seapodym_xr.simulation import fleets
from seapodym_xr.simulation import lazy as streaming
from seapodym_xr.simulation.description import describe_fisheries, describe_run
from seapodym_xr.simulation.evaluation import Evaluation, Memory, Model, Runnable
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.once import Once
from seapodym_xr.simulation.restart import start_state
from seapodym_xr.simulation.spin_up import require_a_year, spin_up


class Ecosystem(Model):
    """``values`` are the recipe's own. They fix the spin-up, the rounds, and the catches of synthetic fleets.

    If ``steps_per_chunk`` is given, runs are lazy. If ``synthetic_seed`` is, the setup's catches are yet to be drawn.
    """

    def __init__(
        self,
        setup: Setup,
        ocean: Ocean,
        period: range,
        values: Mapping[str, float],
        *,
        start: xr.DataArray | None,
        rounds: int | None,
        steps_per_chunk: int | None,
        synthetic_seed: int | None,
        threads: int,
        forcing_budget: int,
    ) -> None:
        self._setup, self._whole_ocean, self._ocean, self._period = setup, ocean, ocean[period], period
        self._values, self._synthetic_seed = values, synthetic_seed
        self._start = None if start is None else self._of_these_cohorts(start)
        self._threads, self._forcing_budget, self.steps_per_chunk = threads, forcing_budget, steps_per_chunk
        self._kind = FORMULATIONS[setup.formulation]
        self._rounds = rounds or self._kind.choose_rounds(
            setup, values, ocean.blank_domain(1).grid, ocean.timeline.step_days
        )
        self.laws, self._parameters = self._kind.laws, list(values)
        self.edges, self.skipped_steps = self._ocean.timeline.edges, setup.skipped_steps
        self._scenario: Scenario | None = None
        self._shared, self._own = Once(), Once()  # copies with other laws or another start share the first

    def _changed(self, **attributes: Any) -> "Ecosystem":
        changed = copy(self)
        vars(changed).update(attributes, _own=Once())
        return changed

    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "Ecosystem":
        return self._changed(laws=laws, _parameters=parameters)

    def with_start(self, state: xr.DataArray) -> "Ecosystem":
        return self._changed(_start=self._of_these_cohorts(state))

    def _of_these_cohorts(self, state: xr.DataArray) -> xr.DataArray:
        ages, own = state.coords.get("age"), self._setup.by_cohort("age")
        if ages is not None and ages.shape == own.shape and not np.allclose(ages, own, equal_nan=True):
            raise InputError(
                f"{state.encoding.get('source', 'The start state')}: its cohorts have other ages than this run's. "
                "Use a state with the same cohorts."
            )
        return state

    def with_scenario(self, scenario: Scenario) -> "Ecosystem":
        if not self._setup.fisheries:
            raise InputError("This run has no fisheries, so it has no effort to change.")
        return self._changed(_scenario=scenario)

    def _own_records(self, setup: Setup) -> pd.DataFrame:
        assert setup.catch is not None
        return setup.catch[setup.catch["fishery"].isin(self.fisheries)]

    def scenario_doubts(self) -> list[str]:
        return self._scenario.doubts(self._own_records(self._setup), self.edges[-1]) if self._scenario else []

    def _fished(self, setup: Setup) -> Setup:
        if self._scenario is None or setup.catch is None:
            return setup
        own = self._own_records(setup)
        scenario = replace(self._scenario, start=self._scenario.first_month(own))
        return replace(setup, catch=scenario.records(own, self.edges[-1]), scenario=scenario)

    @property
    def fisheries(self) -> list[str]:
        return [fishery.name for fishery in self._setup.fisheries]

    @property
    def _domain(self) -> Domain:
        return self._shared("domain", lambda: self._ocean.domain(self._rounds))

    @property
    def _plain(self) -> Population:
        """With the recipe's own laws and data."""
        return self._shared(
            "plain", lambda: self._kind.population(self._setup, self._domain, self._kind.laws, list(self._values))
        )

    @property
    def _forcing(self) -> PackedForcing:
        cells = self._plain.inputs.mesh.flat_index
        return self._shared("forcing", lambda: self._ocean.packed(self._domain.grid, cells, self._forcing_budget))

    def _spin_up(self, laws: Mapping[str, Law], values: Mapping[str, float]) -> Array:
        with plain_evaluation(values, self._threads) as evaluation:
            return spin_up(self._setup, self._whole_ocean, self._domain, self._period.start, laws, evaluation)

    def _state(self, given: xr.DataArray | None) -> Array:
        if given is None:
            return self._shared("spun up", lambda: self._spin_up(self._kind.laws, self._values))
        return self._own("start", lambda: start_state(given, self._domain.grid, self._plain.inputs.cohorts))

    def _draw_observations(self) -> Setup:
        """Over the whole ocean, so that every period has the same data."""
        assert self._synthetic_seed is not None
        whole = self
        if len(self._period) < (count := self._whole_ocean.timeline.count):
            whole = self._changed(_ocean=self._whole_ocean, _period=range(count), _shared=Once())
        with plain_evaluation(self._values, self._threads) as evaluation:
            predictions = whole._plain.run(evaluation, whole._forcing, whole._state(None))[1]
        return fleets.with_observations(whole._plain, predictions, self._values, self._synthetic_seed)

    @property
    def _population(self) -> Population:
        setup = self._setup if self._synthetic_seed is None else self._shared("observed", self._draw_observations)
        if setup is self._setup and self.laws is self._kind.laws and not self._scenario:
            return self._plain
        return self._own(
            "population", lambda: self._kind.population(self._fished(setup), self._domain, self.laws, self._parameters)
        )

    @property
    def dropped(self) -> Sequence[Dropped]:  # type: ignore[override]
        return self._population.dropped

    @property
    def has_data(self) -> bool:  # type: ignore[override]
        population = self._population
        return bool(
            population.compositions or self._setup.priors or any(own.compared.any() for own in population.records)
        )

    def validate(self) -> None:
        self._forcing.validate()
        if self._start is None:
            require_a_year(self._whole_ocean, self._period.start)
        else:
            self._state(self._start)

    @property
    def _history(self) -> History:
        return History(self._population, self._forcing, self._state(self._start))

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._history.comparisons(evaluation)

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        return self._history.simulate(evaluation, outputs)

    def ingredients(self) -> tuple[Callable[..., Runnable], tuple[Any, ...]]:
        return self._history.ingredients()

    def _job(self, laws: Mapping[str, Law], values: Mapping[str, float]) -> streaming.Job:
        return streaming.Job(self._fished(self._setup), laws, values, self._rounds)

    def stream(self, values: Mapping[str, float], outputs: Sequence[str] | None) -> xr.Dataset:
        assert self.steps_per_chunk
        start = streaming.lazy_start(
            self._job(self._kind.laws, self._values), self._whole_ocean, self._period, self._start
        )
        return streaming.stream(self._job(self.laws, values), self._ocean, outputs, start, self.steps_per_chunk)

    def survey(self, values: Mapping[str, float], outputs: Sequence[str]) -> xr.Dataset:
        """Maps of laws in an ocean without fish."""
        job = streaming.Job(replace(self._setup, fisheries=()), self.laws, values, self._rounds)
        if self.steps_per_chunk:
            return streaming.stream(job, self._ocean, outputs, None, self.steps_per_chunk)
        population = job.population(self._ocean)
        with plain_evaluation(values, self._threads) as evaluation:
            maps = population.survey(evaluation, self._forcing, outputs)
        return population.dataset(maps, None)

    def spun_up(self, values: Mapping[str, float] | None) -> xr.DataArray:
        """With these values, or else the state that its runs start from."""
        state = ("cohort", "lat", "lon"), self._spin_up(self.laws, values) if values else self._state(self._start)
        return self._plain.dataset({"final_density": state}, None)["final_density"].rename("start_density")

    def curves(self, values: Mapping[str, float]) -> xr.Dataset:
        inputs = self._plain.inputs
        gears = {fishery.name: inputs.gear_symbols(fishery) for fishery in self._setup.fisheries}
        found = response_curves(self.laws, inputs.run_symbols(values), gears, inputs.per_run, values)
        return found.assign_coords(cohort_species=("cohort", self._setup.by_cohort("name")))

    def used_names(self) -> set[str]:
        return self._population.used_names()

    def memory(self, threads: int, reverse: bool) -> Memory:
        return History(self._population, self._forcing, np.zeros(0)).memory(threads, reverse)  # spares the spin-up

    def describe(self) -> dict[str, str]:
        lines = describe_run(self._setup, self._ocean, self._rounds, self.steps_per_chunk, self._start is not None)
        return lines | describe_fisheries(self._setup, is_synthetic=self._synthetic_seed is not None)
