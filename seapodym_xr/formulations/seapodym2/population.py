"""The populations through time: each step is habitats, transport with mortality, ageing and spawning."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.formulations.seapodym2.cost import Cost
from seapodym_xr.formulations.seapodym2.formulation import Inputs
from seapodym_xr.formulations.seapodym2.records import place_records, place_samples
from seapodym_xr.formulations.seapodym2.setup import Domain, Setup, Stage
from seapodym_xr.formulations.stepping import Stepper, run_values
from seapodym_xr.numerics.autodiff.checkpoints import march
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.numerics.transport.stability import negative_share
from seapodym_xr.observations.comparison import BY_RECORD, Comparison, Prediction
from seapodym_xr.observations.data_laws import input_names
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import dense_rows
from seapodym_xr.simulation.evaluation import Evaluation, Memory
from seapodym_xr.simulation.results import Recorder, labelled

STAGES = "larvae", "juveniles", "young_biomass", "adult_biomass", "total_biomass"
USUAL_OUTPUTS = "density", *STAGES, "predicted_catch", "observed_catch"
ADVICE = "A law gives a negative diffusivity or mortality, or rates far too high for this grid and step."
OWN_UNITS = {"velocity_x": "m s-1", "velocity_y": "m s-1"}

Forcing = Callable[[int], Mapping[str, Any]]


class Population:
    """Start states are (cohort, lat, lon), in fish per km2. ``births`` names the law that makes larvae.

    Populations that differ only in their dates can share one dict of ``steppers``, so that laws are traced once.
    """

    inputs_type = Inputs
    carried: tuple[str, ...] = "density", "graduates"  # with the births, what the next state is made from
    other_outputs: tuple[str, ...] = "diet", "predicted_catch", "spin_up_births"

    def __init__(
        self,
        setup: Setup,
        domain: Domain,
        laws: Mapping[str, Law],
        parameters: Sequence[str],
        births: str = "births",
        steppers: dict[bool, Stepper] | None = None,
    ) -> None:
        self.setup, self.domain, self._births = setup, domain, births
        self.laws, self.parameters = laws, parameters
        self.inputs = inputs = self.inputs_type(setup, domain)
        self._ends = np.cumsum([len(species.stage) for species in setup.species])
        self._ages = np.isin(np.arange(inputs.cohorts), self._ends - 1, invert=True).astype(float)
        ledger = Ledger()
        self.records = place_records(inputs, ledger)
        self.compositions = place_samples(inputs, self.records, ledger)
        self.dropped = [*setup.dropped, *ledger.dropped]
        self._effort = [own.gridded(own.table["effort"].to_numpy(), domain.timeline.count) for own in self.records]
        self._cost = Cost(inputs, self.records, self.compositions, laws, parameters)
        self._steppers = {} if steppers is None else steppers
        self._stepper = self._traced(without_fish=False)
        self._essential = *self.carried, births, *["mean_density"] * bool(self.records)
        self._program = self._stepper.program(self._essential)[0]
        views = len(self.records) if inputs.sees_by_fishery else 1
        self._stepper.require_shapes(self._essential, {births: len(setup.species)}, mean_density=views)

    def _traced(self, without_fish: bool) -> Stepper:
        if without_fish not in self._steppers:
            self._steppers[without_fish] = self.inputs.stepper(self.laws, self.parameters, without_fish)
        return self._steppers[without_fish]

    def _cell_inputs(self, forcing: Forcing, step: int) -> dict[str, Any]:
        month = self.domain.timeline.edges[step : step + 2].mean()
        return {
            **self.inputs.at(month),
            **forcing(step),
            "gridded": dense_rows(self._effort, step, self.inputs.mesh.size),
        }

    def _next_state(self, tape: Tape, results: Mapping[str, list[Value]]) -> Value:
        newborn = dict(zip([0, *self._ends[:-1]], results[self._births], strict=True))
        return age(tape, results["density"][0], results["graduates"][0], self._ages, newborn)

    def run(
        self, evaluation: Evaluation, forcing: Forcing, start: Array, keep: Sequence[str] = ()
    ) -> tuple[dict[str, Any], list[Prediction]]:
        """The maps that are kept and the final density, and each fishery's predictions."""
        mesh, timeline, cohorts = self.inputs.mesh, self.domain.timeline, self.inputs.cohorts
        program, traced = self._stepper.program([*self._essential, *keep])
        recorder = Recorder({name: traced[name] for name in keep}, program, mesh, timeline.count)
        values = run_values(self.inputs.per_run, evaluation.values)
        run = program.start(
            evaluation.tape, values, evaluation.team, partial(self._cell_inputs, forcing), timeline.count
        )

        def step(tape: Tape, index: int, state: Value) -> tuple[Value, list[Value]]:
            results = run(tape, index, {"start_density": state})
            if keep:
                recorder.keep(index, results, evaluation.team)
            aged = self._next_state(tape, results)
            evaluation.watch(negative_share(aged.data, mesh.count)[:cohorts], timeline.label(index), ADVICE)
            return aged, self._cost.observe(tape, index, results)

        state = Value(to_blocks(mesh.pack(start)))
        final, observed = march(evaluation.tape, step, state, range(timeline.count), evaluation.stored_steps)
        maps = recorder.variables | {
            "final_density": (("cohort", "lat", "lon"), mesh.unpack(from_blocks(final.data, cohorts)))
        }
        return maps, self._cost.predict(evaluation.tape, values, observed)

    def compare(self, evaluation: Evaluation, predictions: Sequence[Prediction]) -> dict[str, Comparison]:
        return self._cost.compare(evaluation.tape, run_values(self.inputs.per_run, evaluation.values), predictions)

    def kept(self, outputs: Sequence[str] | None) -> list[str]:
        """The laws that these outputs ask for."""
        others = "final_density", BY_RECORD, "observed_catch", *["predicted_catch"] * (not self.records)
        return [name for name in (USUAL_OUTPUTS if outputs is None else outputs) if name not in others]

    def observed_catch(self) -> tuple[tuple[str, ...], Array]:
        mesh, steps = self.inputs.mesh, self.domain.timeline.count
        maps = [mesh.unpack(own.gridded(own.table["catch"].to_numpy(), steps).toarray()) for own in self.records]
        observed = np.stack(maps, axis=1)
        if scenario := self.setup.scenario:
            observed[self.domain.timeline.middles > (scenario.start or 0)] = np.nan
        return ("time", "fishery", "lat", "lon"), observed

    def recorder(self, outputs: Sequence[str], steps: int, without_fish: bool) -> tuple[Recorder, Any]:
        """Empty maps for some outputs, and the step that gives only those."""
        program, traced = self._traced(without_fish).program(outputs)
        return Recorder(traced, program, self.inputs.mesh, steps), program

    def survey(self, evaluation: Evaluation, forcing: Forcing, outputs: Sequence[str]) -> dict[str, Any]:
        """Maps of laws that need no fish, such as habitats and movement."""
        recorder, program = self.recorder(outputs, self.domain.timeline.count, without_fish=True)
        values, steps = run_values(self.inputs.per_run, evaluation.values), self.domain.timeline.count
        run = program.start(evaluation.tape, values, evaluation.team, partial(self._cell_inputs, forcing), steps)
        empty = {"start_density": Value(to_blocks(np.zeros((self.inputs.cohorts, self.inputs.mesh.size))))}
        for step in range(steps):
            recorder.keep(step, run(evaluation.tape, step, empty), evaluation.team)
        return recorder.variables

    def dataset(self, variables: Mapping[str, Any], terms: Mapping[str, Value] | None) -> xr.Dataset:
        setup, domain = self.setup, self.domain
        labels: dict[str, tuple[str, Any]] = {
            "cohort": ("cohort", np.arange(self.inputs.cohorts, dtype=np.int32)),
            **{name: ("cohort", setup.by_cohort(name)) for name in ("age", "length", "weight")},
            "stage": ("cohort", [Stage(stage).name for stage in setup.by_cohort("stage")]),
            "cohort_species": ("cohort", setup.by_cohort("name")),
            "species": ("species", [species.name for species in setup.species]),
            "layer": ("layer", np.arange(domain.layers, dtype=np.int32)),
            "forage": ("forage", [group.name for group in domain.forage]),
            "fishery": ("fishery", [fishery.name for fishery in setup.fisheries]),
            "catch_units": ("fishery", ["t" if fishery.in_tonnes else "fish" for fishery in setup.fisheries]),
        }
        area = self.inputs.mesh.unpack(self.inputs.mesh.area)
        return labelled(variables, labels, domain.grid, domain.timeline.dates, area, terms, OWN_UNITS)

    def used_names(self) -> set[str]:
        laws = self._stepper.used_laws([*self._essential, *STAGES, *self.other_outputs])
        return laws | input_names([self._program.per_run]) | self._cost.used_names

    def memory(self, threads: int, reverse: bool) -> Memory:
        rows, cohorts = sum(len(own.step) for own in self.records), self.inputs.cohorts
        maps = cohorts + len(STAGES) * len(self.setup.species) + 2 * len(self.records)
        working = self._program.working_bytes(threads, reverse) + 8 * cohorts * rows * (14 if reverse else 6)
        return Memory(
            working, self._program.stored_bytes(), 8 * self.domain.timeline.count * maps * self.domain.grid.layers.size
        )
