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
from seapodym_xr.observations.fisheries.closures import stranded_warnings
from seapodym_xr.observations.fisheries.scenarios import Scenario
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.observations.priors import Priors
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
from seapodym_xr.simulation.spin_up import require_a_year
from seapodym_xr.simulation.start import Start, StartOptions, start_of
from seapodym_xr.time import Timeline


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """It never changes. The ``with_`` methods give copies, which share what work they can."""

    setup: Setup
    whole_ocean: Ocean
    period: range  # the steps of the run
    spin_up_values: Mapping[str, float]  # they fix the spin-up, and the data of synthetic fleets
    start: xr.DataArray | None  # or else a spin-up
    start_options: StartOptions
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
                self._given_state()  # so that a fault in it shows at once

    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "Simulation":
        return replace(self, setup=replace(self.setup, laws=laws, parameters=tuple(parameters)))

    def with_setup(self, setup: Setup) -> "Simulation":
        """With the same forcing, and never lazy."""
        return replace(self, setup=setup, steps_per_chunk=None, _placements=Once())

    def with_observation(self, observation: Observation) -> "Simulation":
        return replace(self, setup=replace(self.setup, observations=(*self.setup.observations, observation)))

    def with_start(self, state: xr.DataArray) -> "Simulation":
        """The state is that of the run's first step."""
        options = self.start_options._replace(history=range(self.period.start, self.period.start))
        return replace(self, start=state, start_options=options)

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
            start_options=self.start_options._replace(history=range(0)),
            synthetic=None,
            _shared=self._shared if steps == self.period else Once(),
            _placements=Once(),
        )
        with plain_evaluation(self.spin_up_values, self.threads) as evaluation:
            comparisons = whole.comparisons(evaluation)
        return with_observations(whole.model, comparisons, self.spin_up_values, self.synthetic)

    def _given_state(self) -> Array | None:
        start = self.start
        if start is None:
            return None
        return self._work("given", lambda: start_state(start, self.domain.grid, self.setup.formulation.cohorts))

    def _start_with(self, setup: Setup, given: Array | None) -> Start:
        return start_of(setup, self.whole_ocean, self.start_options, given, self.forcing_budget)

    def _maps_of(self, start: Start, values: Mapping[str, float]) -> Array:
        with plain_evaluation(values, self.threads) as evaluation:
            return start.maps(Model(self.setup.without_data(), self.domain), evaluation)

    @property
    def has_fixed_spin_up(self) -> bool:
        return self.setup.has_fish and self.start is None and not self.start_options.follows

    @property
    def fishing_counted(self) -> str:
        """What sets it apart from the same run without fishing."""
        history = self.start_options.history
        if self.start is None and history.start == 0:
            return "The unfished stock was never fished. The other has had all the fishing since its spin-up."
        if history:
            since = self.whole_ocean.timeline.label(history.start)
            return f"Both runs have the same state in {since}, so earlier fishing is not counted."
        return "Both runs have the same start state, so earlier fishing is not counted."

    def _fixed_spin_up(self) -> Array:
        start = start_of(self._as_declared(), self.whole_ocean, self.start_options.before_history(), None, 0)
        return self._maps_of(start, self.spin_up_values)

    def _start(self) -> Start | None:
        if not self.setup.has_fish:
            return None
        given = self._shared("spun up", self._fixed_spin_up) if self.has_fixed_spin_up else self._given_state()
        return self._work("start", lambda: self._start_with(self.setup, given))

    def start_density(self, values: Mapping[str, float], spun_up: bool = False) -> xr.DataArray:
        """The state that its runs start from. Or else one that is ``spun_up`` with these values and its own laws."""
        if not self.setup.has_fish:
            raise InputError("This run is of the habitat alone, so it has no fish to spin up.")
        start = self._start_with(self.setup, None) if spun_up else self._start()
        assert start
        inputs = self.setup.formulation.inputs_type(self.setup.formulation, self.domain, self.setup.options)
        run = labelled(inputs, {"final_density": (("cohort", "lat", "lon"), self._maps_of(start, values))}, None)
        return run["final_density"].rename("start_density")

    @property
    def dropped(self) -> Sequence[Dropped]:
        dropped = self.model.site.ledger.dropped
        if not self.start_options.history:
            return dropped
        outside = "outside the period of the run"
        reason = f"{outside}, though those of its history do fish"
        return [item._replace(reason=reason) if item[1:3] == ("catch", outside) else item for item in dropped]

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
        begin, end = self.timeline.edges[[0, -1]]
        warnings = fishing.scenario.warnings(fishing.active_records(), end)
        records = fishing.scenario.records(fishing.active_records(), end, fishing.removing, begin)
        return warnings + stranded_warnings(fishing.scenario, records, fishing.removing)

    def validate(self) -> None:
        """Read all the inputs, so that a fault shows before the long work."""
        self.forcing.validate()
        if self.start is not None:
            self._given_state()
        elif self.setup.has_fish:
            require_a_year(self.whole_ocean, self.start_options.history.start)

    def _loaded(self) -> LoadedRun:
        return LoadedRun(self.model, self.forcing, self._start())

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._loaded().comparisons(evaluation)

    def other_data(self, values: Mapping[str, float]) -> dict[str, tuple[Array, Array]]:
        """What was observed and what is predicted, for all terms but fisheries' and priors'. Tags go by place."""
        if all(isinstance(observation, Priors) for observation in self.setup.observations):
            return {}
        with plain_evaluation(values, self.threads) as evaluation:
            comparisons = self.comparisons(evaluation)

        def pairs(name: str, comparison: Comparison) -> tuple[Array, Array]:
            observed, predicted = comparison.observed[comparison.counted], comparison.predicted.data[comparison.counted]
            return (observed.sum(axis=0), predicted.sum(axis=0)) if name == "tags" else (observed, predicted)

        return {
            name: pairs(name, comparison)
            for name, comparison in comparisons.items()
            if not name.startswith(("catch/", "length/", "prior/")) and comparison.counted.any()
        }

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        return self._loaded().simulate(evaluation, outputs)

    def ingredients(self) -> tuple[Callable[..., Runnable], tuple[Any, ...]]:
        return self._loaded().ingredients()

    def memory(self, threads: int, reverse: bool) -> Memory:
        start = self._start_with(self.setup, np.zeros(0)) if self.has_fixed_spin_up else self._start()  # spares it
        return LoadedRun(self.model, self.forcing, start).memory(threads, reverse)

    def stream(self, values: Mapping[str, float], outputs: Sequence[str] | None) -> xr.Dataset:
        """A lazy run."""
        from seapodym_xr.simulation import lazy  # Dask is slow to import

        assert self.steps_per_chunk
        start: Any = None
        if self.setup.has_fish:
            start = self.start
            if self.has_fixed_spin_up:
                job = lazy.Job(self._as_declared(), self.spin_up_values)
                start = lazy.lazy_start(job, self.whole_ocean, self.start_options.before_history(), None)
            if self.start_options.history or not self.has_fixed_spin_up:
                start = lazy.lazy_start(lazy.Job(self.setup, values), self.whole_ocean, self.start_options, start)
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
