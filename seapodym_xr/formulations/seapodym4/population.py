"""The age-structured population: each step is habitats, transport with mortality, spawning, then ageing."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.formulations.seapodym4 import labels
from seapodym_xr.formulations.seapodym4.cost import Cost
from seapodym_xr.formulations.seapodym4.formulation import Inputs
from seapodym_xr.formulations.seapodym4.observations import Observations
from seapodym_xr.formulations.seapodym4.setup import Setup
from seapodym_xr.formulations.stepping import run_values
from seapodym_xr.numerics.autodiff.checkpoints import march
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.numerics.transport.stability import negative_share
from seapodym_xr.observations.comparison import BY_RECORD, Comparison, Prediction, by_record, length_frequencies, terms
from seapodym_xr.observations.data_laws import input_names
from seapodym_xr.observations.overlap import by_step
from seapodym_xr.simulation.evaluation import Evaluation, Forcing, Memory, Model
from seapodym_xr.simulation.restart import start_state
from seapodym_xr.simulation.results import Recorder

STAGES = "larvae", "juveniles", "recruits", "young_biomass", "adult_biomass", "total_biomass"
CATCHES = "observed_catch", "predicted_catch"
_FROM_RECORDS = *CATCHES, "fishing_effort"


class Population(Model):
    def __init__(
        self,
        inputs: Inputs,
        data: Observations,
        forcing: Forcing,
        start: Array,
        laws: Mapping[str, Law],
        parameters: Sequence[str],
    ) -> None:
        """``start`` is (cohort, lat, lon), in fish per km2."""
        self._inputs, self._data, self._forcing, self._start = inputs, data, forcing, start
        self._setup, self.laws, self._parameters = inputs.setup, laws, parameters
        self.edges, self.skipped_steps, self.dropped = (
            inputs.setup.months.edges,
            inputs.setup.skipped_steps,
            data.dropped,
        )
        self._stepper = inputs.stepper(laws, parameters)
        self._cost = Cost(inputs, data, laws, parameters)
        self.has_data = self._cost.has_data
        self._essential = "density", "newborn", *self._cost.step_outputs
        self._program = self._stepper.program(self._essential)[0]
        per_cell = {"newborn": 1, "total_biomass": 1, "removed_catch": len(data.records)}
        self._stepper.require_shapes(self._essential, per_cell)

    def validate(self) -> None:
        self._forcing.validate()

    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "Population":
        return Population(self._inputs, self._data, self._forcing, self._start, laws, parameters)

    def with_start(self, state: xr.DataArray) -> "Population":
        start = start_state(state, self._setup.grid, self._setup.species.cohorts)
        return Population(self._inputs, self._data, self._forcing, start, self.laws, self._parameters)

    def _cell_inputs(self, step: int) -> dict[str, Any]:
        return {**self._inputs.per_step(step), **self._forcing(step), "gridded": self._data.gridded(step)}

    def _run(
        self, evaluation: Evaluation, program: Program, recorder: Recorder | None
    ) -> tuple[Value, list[Prediction], dict[str, Comparison]]:
        """The final state, each fishery's predicted catches, and the comparisons."""
        setup, mesh = self._setup, self._inputs.mesh
        values = run_values(self._inputs.per_run, evaluation.values)
        run = program.start(evaluation.tape, values, evaluation.team, self._cell_inputs, self.steps)
        ages = np.append(np.ones(setup.species.cohorts - 1), 0)
        advice = (
            f"Raise <iterationNumber> (now {setup.rounds}), keep c_diff_fish at most 1, and allow no negative rate."
        )

        def step(tape: Tape, index: int, start: Value) -> tuple[Value, list[Value]]:
            results = run(tape, index, {"start_density": start})
            (density,), (newborn,) = results["density"], results["newborn"]
            if recorder:
                recorder.keep(index, results, evaluation.team)
            shares = negative_share(density.data, mesh.count)[: setup.species.cohorts]
            evaluation.watch(shares, setup.months.label(index), advice)
            return age(tape, density, density, ages, {0: newborn}), self._cost.observe(tape, index, start, results)

        start = Value(to_blocks(mesh.pack(self._start)))
        final, observed = march(evaluation.tape, step, start, range(self.steps), evaluation.stored_steps)
        evaluation.watch(negative_share(final.data, mesh.count), setup.months.label(self.steps - 1), advice)
        return final, *self._cost.evaluate(evaluation.tape, values, observed)

    def ingredients(self) -> tuple[Callable[..., Model], tuple[Any, ...]]:
        return _anew, (self._setup, self._forcing, self._start, self.laws, self._parameters)

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._run(evaluation, self._program, None)[2]

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        wanted, model = ["density", *STAGES, *CATCHES] if outputs is None else outputs, self
        if BY_RECORD in wanted and not all(own.fishery.has_effort for own in self._data.records):
            data = Observations(self._setup, self._inputs.mesh, every_row=True)
            model = Population(self._inputs, data, self._forcing, self._start, self.laws, self._parameters)
        return model._simulate(evaluation, wanted)

    def _simulate(self, evaluation: Evaluation, wanted: Sequence[str]) -> xr.Dataset:
        mesh, grid, records = self._inputs.mesh, self._setup.grid, self._data.records
        stepped = [name for name in wanted if name not in (*_FROM_RECORDS, BY_RECORD, "final_density")]
        program, traced = self._stepper.program([*self._essential, *stepped])
        recorder = Recorder({name: traced[name] for name in stepped}, program, mesh, self.steps)
        final, predictions, comparisons = self._run(evaluation, program, recorder)
        variables = dict(recorder.variables)
        restart = mesh.unpack(from_blocks(final.data, self._setup.species.cohorts))
        variables["final_density"] = ("cohort", "lat", "lon"), restart
        amounts = (
            [own.catch for own in records],
            [own.catch.data for own in predictions],
            [own.effort for own in records],
        )
        for name, catches in zip(_FROM_RECORDS, amounts, strict=True):
            if name in wanted and catches:
                variables[name] = ("time", "fishery", "lat", "lon"), self._catch_maps(catches)
        if records and BY_RECORD in wanted:
            row, column = np.nonzero(grid.sea)
            places = [
                (self.edges[own.step], grid.lat[row[own.centre]], grid.lon[column[own.centre]]) for own in records
            ]
            variables |= by_record(predictions, places)
        variables |= length_frequencies(comparisons, [own.fishery.name for own in records])
        return labels.dataset(self._inputs.setup, variables, terms(evaluation.tape, comparisons))

    def _catch_maps(self, catches: list[Array]) -> Array:
        mesh = self._inputs.mesh
        maps = np.empty((self.steps, len(catches), *mesh.shape))
        for index, (records, catch) in enumerate(zip(self._data.records, catches, strict=True)):
            maps[:, index] = mesh.unpack(by_step(records.step, catch, records.spread, self.steps).toarray())
        return maps

    def curves(self, values: Mapping[str, float]) -> xr.Dataset:
        return self._inputs.curves(self.laws, values)

    def used_names(self) -> set[str]:
        laws = self._stepper.used_laws([*self._essential, *STAGES]) | self._cost.used_laws
        return laws | input_names([self._program.per_run, *self._cost.formulas])

    def memory(self, threads: int, reverse: bool) -> Memory:
        setup, records = self._setup, self._data.records
        cohorts, largest = setup.species.cohorts, max((len(own.step) for own in records), default=0)
        rows = self._data.sampler.row_count if records else 0
        comparison = 8 * cohorts * (rows * (8 if reverse else 3) + largest * 8)
        maps = cohorts + len(STAGES) + len(CATCHES) * len(records)
        working = self._program.working_bytes(threads, reverse) + comparison
        return Memory(
            self._forcing.bytes + working, self._program.stored_bytes(), 8 * self.steps * maps * setup.grid.layers.size
        )

    def describe(self) -> dict[str, str]:
        setup, species = self._setup, self._setup.species
        lines = {
            "Model": f"seapodym4, {species.name}: {species.cohorts} cohorts, {species.first_adult} of them larvae or "
            f"juveniles; {setup.rounds} transport rounds a step",
            **labels.describe(self._inputs.setup),
        }
        for records in self._data.records:
            fishery, lengths = records.fishery, self._data.compositions.get(records.fishery.name)
            likelihood = fishery.likelihood.name.lower().replace("_", " ")
            lines[f"Fishery {fishery.name}"] = (
                f"{'by effort' if fishery.has_effort else 'catch removed'}; {records.catch.sum():,.0f} "
                f"{'t' if fishery.in_tonnes else 'fish'} in {len(records.step)} monthly squares; "
                + (
                    f"{likelihood} likelihood; {len(lengths.size) if lengths else 0} length samples"
                    if fishery.in_cost
                    else "not in the cost"
                )
            )
        if not self._data.records:
            lines["Fisheries"] = "none: the run is unfished"
        if setup.fishing.stock:
            lines["Stock"] = f"mean biomass is compared with {setup.fishing.stock.biomass:g} thousand tonnes"
        return lines


def _anew(setup: Setup, *others: Any) -> Population:
    inputs = Inputs(setup)
    return Population(inputs, Observations(setup, inputs.mesh), *others)
