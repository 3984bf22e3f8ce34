"""A setup in its ocean, for any formulation. Nothing is read or run until a result needs it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.curves import response_curves
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.observations.priors import Priors
from seapodym_xr.observations.scenarios import Scenario
from seapodym_xr.ocean.base import Domain, Ocean
from seapodym_xr.ocean.packed import PackedForcing
from seapodym_xr.simulation.evaluation import Evaluation, Memory, Runnable
from seapodym_xr.simulation.evaluator import plain_evaluation
from seapodym_xr.simulation.fleets import Synthetic, with_observations
from seapodym_xr.simulation.loaded import LoadedRun
from seapodym_xr.simulation.model import Model
from seapodym_xr.simulation.once import Once
from seapodym_xr.simulation.restart import require_fit, start_state
from seapodym_xr.simulation.results import labelled
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.spin_up import require_a_year, spin_up
from seapodym_xr.time import Timeline


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """It never changes. The ``with_`` methods give copies, which share what work they can."""

    setup: Setup
    whole_ocean: Ocean
    period: range  # the steps of the run
    spin_up_values: Mapping[str, float]  # they fix the spin-up, and the data of synthetic fleets
    start: xr.DataArray | None  # or else a spin-up
    steps_per_chunk: int | None  # if given, runs are lazy
    synthetic: Synthetic | None  # if given, the catches are yet to be drawn
    threads: int
    forcing_budget: int
    opening_warnings: tuple[str, ...] = ()  # about its files
    _shared: Once = field(default_factory=Once)  # with all copies
    _placements: Once = field(default_factory=Once)  # with those that have the same scenario
    _work: Once = field(default_factory=Once, init=False)

    def __post_init__(self) -> None:
        if self.start is not None:
            if not self.setup.has_fish:
                raise InputError("This model has no fish, so it takes no start state.")
            require_fit(self.start, self.whole_ocean.blank_grid, self.setup.formulation.cohorts)
            if not (self.steps_per_chunk or self.start.chunks):
                self._start_values()  # so that a fault in it shows at once

    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "Simulation":
        return replace(self, setup=replace(self.setup, laws=laws, parameters=tuple(parameters)))

    def with_observation(self, observation: Observation) -> "Simulation":
        return replace(self, setup=replace(self.setup, observations=(*self.setup.observations, observation)))

    def with_start(self, state: xr.DataArray) -> "Simulation":
        return replace(self, start=state)

    def with_scenario(self, scenario: Scenario) -> "Simulation":
        setup = replace(self.setup, fishing=replace(self.setup.fishing, scenario=scenario))
        return replace(self, setup=setup, _placements=Once())

    @property
    def timeline(self) -> Timeline:
        return self.whole_ocean.timeline[self.period]

    @property
    def skipped_steps(self) -> int:
        return self.setup.skipped_steps

    @property
    def ocean(self) -> Ocean:
        """The steps and variables that the run reads."""
        whole = self.whole_ocean
        return self._work("ocean", lambda: whole.select(self.setup.forcing_names(whole))[self.period])

    @property
    def domain(self) -> Domain:
        return self._shared("domain", self.ocean.domain)._replace(variables=self.ocean.variables)

    @property
    def forcing(self) -> PackedForcing:
        def pack() -> PackedForcing:
            formulation = self.setup.formulation
            mesh = formulation.inputs_type(formulation, self.domain, self.setup.options).mesh
            return self.ocean.packed(self.domain.grid, mesh.flat_index, self.forcing_budget, formulation.least_forcing)

        return self._shared(f"forcing {list(self.ocean.variables)}", pack)

    @property
    def model(self) -> Model:
        return self._work("model", lambda: Model(self._observed_setup(), self.domain, placements=self._placements))

    def _observed_setup(self) -> Setup:
        """With the data of any synthetic fleets."""
        if self.synthetic is None:
            return self.setup
        fishing = self._shared("synthetic data", self._draw_observations)
        return replace(self.setup, fishing=replace(fishing, scenario=self.setup.fishing.scenario))

    def _as_declared(self) -> Setup:
        """With the formulation's own laws, and no scenario."""
        return replace(
            self.setup,
            laws=self.setup.formulation.laws,
            parameters=tuple(self.spin_up_values),
            fishing=replace(self.setup.fishing, scenario=None),
            observations=(),
        )

    def _draw_observations(self) -> Any:
        """Over the whole ocean, so that every period has the same data."""
        assert self.synthetic
        steps = range(self.whole_ocean.timeline.count)
        whole = replace(
            self,
            setup=self._as_declared(),
            period=steps,
            start=None,
            synthetic=None,
            _shared=self._shared if steps == self.period else Once(),
            _placements=Once(),
        )
        with plain_evaluation(self.spin_up_values, self.threads) as evaluation:
            comparisons = whole.comparisons(evaluation)
        return with_observations(whole.model, comparisons, self.spin_up_values, self.synthetic)

    def _spin_up(self, setup: Setup, values: Mapping[str, float]) -> Array:
        with plain_evaluation(values, self.threads) as evaluation:
            return spin_up(setup, self.whole_ocean, self.period.start, evaluation)

    def _start_values(self) -> Array | None:
        start = self.start
        if start is not None:
            return self._work("start", lambda: start_state(start, self.domain.grid, self.setup.formulation.cohorts))
        if not self.setup.has_fish:
            return None
        return self._shared("spun up", lambda: self._spin_up(self._as_declared(), self.spin_up_values))

    def start_density(self, values: Mapping[str, float] | None = None) -> xr.DataArray:
        """The state that its runs start from or, given values, a spin-up with those and with its own laws."""
        if not self.setup.has_fish:
            raise InputError("This run is of the habitat alone, so it has no fish to spin up.")
        state = self._spin_up(self.setup, values) if values else self._start_values()
        inputs = self.setup.formulation.inputs_type(self.setup.formulation, self.domain, self.setup.options)
        run = labelled(inputs, {"final_density": (("cohort", "lat", "lon"), state)}, None)
        return run["final_density"].rename("start_density")

    @property
    def dropped(self) -> Sequence[Dropped]:
        return self.model.site.ledger.dropped

    @property
    def has_data(self) -> bool:
        """Whether any observation counts in the cost."""
        return any(observation.has_data for observation in self.model.observations)

    @property
    def is_cheap_to_place(self) -> bool:
        """Whether its data can be placed without computing anything."""
        return not (self.synthetic or self.steps_per_chunk)

    def warnings(self, thorough: bool = False) -> list[str]:
        """About its files and data. Those that would need lazy forcing to be read come only if ``thorough``."""
        found = list(self.opening_warnings)
        records = None
        if thorough or self.is_cheap_to_place:
            records = self.model.fishing.records
            found += self.model.site.warnings
        return found + self.setup.formulation.placement.warnings(self.setup.fishing, self.timeline, records)

    def scenario_warnings(self) -> list[str]:
        """About its scenario. One that could change nothing is an error."""
        fishing = self.setup.fishing
        if fishing.scenario is None:
            return []
        grid = self.whole_ocean.blank_grid if self.steps_per_chunk else self.domain.grid
        for region in fishing.scenario.closed:
            region.cell_shares(grid, f"closed, {region},")
        return fishing.scenario.warnings(fishing.active_records(), self.timeline.edges[-1])

    def validate(self) -> None:
        """Read all the inputs, so that a fault shows before the long work."""
        self.forcing.validate()
        if self.start is not None:
            self._start_values()
        elif self.setup.has_fish:
            require_a_year(self.whole_ocean, self.period.start)

    def _loaded(self) -> LoadedRun:
        return LoadedRun(self.model, self.forcing, self._start_values())

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._loaded().comparisons(evaluation)

    def other_data(self, values: Mapping[str, float]) -> dict[str, tuple[Array, Array]]:
        """What was observed and what is predicted, for each term but those of fisheries and priors."""
        if all(isinstance(observation, Priors) for observation in self.setup.observations):
            return {}
        with plain_evaluation(values, self.threads) as evaluation:
            comparisons = self.comparisons(evaluation)
        return {
            name: (comparison.observed[comparison.counted], comparison.predicted.data[comparison.counted])
            for name, comparison in comparisons.items()
            if not name.startswith(("catch/", "length/", "prior/")) and comparison.counted.any()
        }

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        return self._loaded().simulate(evaluation, outputs)

    def ingredients(self) -> tuple[Callable[..., Runnable], tuple[Any, ...]]:
        return self._loaded().ingredients()

    def memory(self, threads: int, reverse: bool) -> Memory:
        return LoadedRun(self.model, self.forcing, np.zeros(0)).memory(threads, reverse)  # spares the spin-up

    def stream(self, values: Mapping[str, float], outputs: Sequence[str] | None) -> xr.Dataset:
        """A lazy run."""
        from seapodym_xr.simulation import lazy  # Dask is slow to import

        assert self.steps_per_chunk
        start = None
        if self.setup.has_fish:
            job = lazy.Job(self._as_declared(), self.spin_up_values)
            start = lazy.lazy_start(job, self.whole_ocean, self.period, self.start)
        setup = self._observed_setup() if "observed_catch" in (outputs or ()) else self.setup
        return lazy.stream(lazy.Job(setup, values), self.ocean, outputs, start, self.steps_per_chunk)

    def habitat_maps(self, values: Mapping[str, float], outputs: Sequence[str]) -> xr.Dataset:
        """Maps of laws in an ocean without fish."""
        setup = replace(self.setup.without_data(), has_fish=False)
        if self.steps_per_chunk:
            from seapodym_xr.simulation import lazy

            return lazy.stream(lazy.Job(setup, values), self.ocean, outputs, None, self.steps_per_chunk)
        model = Model(setup, self.domain)
        with plain_evaluation(values, self.threads) as evaluation:
            variables = model.run(evaluation, self.forcing, None, outputs)[0]
        return labelled(model.inputs, variables, None)

    def curves(self, values: Mapping[str, float]) -> xr.Dataset:
        formulation = self.setup.formulation
        inputs = formulation.inputs_type(formulation, self.ocean.blank_domain(), self.setup.options)
        return response_curves(inputs, self.setup.laws, values)
