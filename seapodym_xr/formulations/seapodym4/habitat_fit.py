"""The spawning habitat alone, compared with an observed field, as in ``seapodym_habitats``."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import geometry, labels
from seapodym_xr.formulations.seapodym4.cost import least_squares
from seapodym_xr.formulations.seapodym4.formulation import Inputs
from seapodym_xr.formulations.seapodym4.setup import Setup
from seapodym_xr.formulations.stepping import run_values
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.observations.comparison import Comparison, terms
from seapodym_xr.observations.data_laws import data_laws, formula_of, input_names
from seapodym_xr.simulation.evaluation import Evaluation, Forcing, Memory, Model
from seapodym_xr.simulation.results import Recorder


class HabitatFit(Model):
    dropped = ()

    def __init__(
        self, inputs: Inputs, forcing: Forcing, observed: Array, laws: Mapping[str, Law], parameters: Sequence[str]
    ) -> None:
        """``observed`` is (step, lat, lon). Only cells above zero count."""
        self._inputs, self._forcing, self._observed, self.laws = inputs, forcing, observed, laws
        setup, mesh = inputs.setup, inputs.mesh
        self.edges, self.skipped_steps, self._parameters = setup.months.edges, setup.skipped_steps, parameters
        self._stepper = inputs.stepper(laws, parameters)
        self._program = self._stepper.program(["spawning_habitat"])[0]
        self._stepper.require_shapes(["spawning_habitat"], {"spawning_habitat": 1})
        self._misfit = formula_of(data_laws(laws, inputs.run_symbols(parameters))["habitat_misfit"])
        row, column = geometry.indices(setup.grid)
        trimmed = ((row == row.max()) | (column == column.max())) & setup.quirks.trim_habitat_fit
        self._counted = mesh.pack((observed > 0) & ~trimmed)
        self._counted[: setup.skipped_steps] = self._counted[:, mesh.count :] = False
        self._targets = mesh.pack(observed)[self._counted]
        self._months = self.edges[np.nonzero(self._counted)[0]] + 0.5
        self.has_data = bool(self._targets.size)

    def validate(self) -> None:
        self._forcing.validate()

    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "HabitatFit":
        return HabitatFit(self._inputs, self._forcing, self._observed, laws, parameters)

    def _cell_inputs(self, step: int) -> dict[str, Any]:
        return {**self._inputs.per_step(step), **self._forcing(step)}

    def _run(self, evaluation: Evaluation, program: Program, recorder: Recorder | None) -> dict[str, Comparison]:
        if program.stages.field_inputs:
            raise InputError("A habitat run has no fish, so its laws and outputs cannot depend on density.")
        tape, values = evaluation.tape, run_values(self._inputs.per_run, evaluation.values)
        run = program.start(tape, values, evaluation.team, self._cell_inputs, self.steps)
        modelled = []
        for step in range(self.steps):
            results = run(tape, step, {})
            modelled.append(tape.take(results["spawning_habitat"][0], self._counted[step]))
            if recorder:
                recorder.keep(step, results, evaluation.team)
        predicted = tape.concatenate(modelled)
        return {"habitat": least_squares(self._misfit, tape, values, self._targets, predicted, self._months)}

    def ingredients(self) -> tuple[Callable[..., Model], tuple[Any, ...]]:
        return _anew, (self._inputs.setup, self._forcing, self._observed, self.laws, self._parameters)

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        return self._run(evaluation, self._program, None)

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset:
        wanted = ["spawning_habitat", "observed_habitat"] if outputs is None else outputs
        stepped = [name for name in wanted if name != "observed_habitat"]
        program, traced = self._stepper.program(["spawning_habitat", *stepped])
        recorder = Recorder({name: traced[name] for name in stepped}, program, self._inputs.mesh, self.steps)
        parts = terms(evaluation.tape, self._run(evaluation, program, recorder))
        variables = dict(recorder.variables)
        if "observed_habitat" in wanted:
            observed = np.where(self._inputs.setup.grid.sea, self._observed, np.nan)
            variables["observed_habitat"] = ("time", "lat", "lon"), observed
        return labels.dataset(self._inputs.setup, variables, parts)

    def curves(self, values: Mapping[str, float]) -> xr.Dataset:
        return self._inputs.curves(self.laws, values)

    def used_names(self) -> set[str]:
        laws = self._stepper.used_laws(["spawning_habitat"]) | {"habitat_misfit"}
        return laws | input_names([self._program.per_run, self._misfit])

    def memory(self, threads: int, reverse: bool) -> Memory:
        return Memory(
            self._forcing.bytes + self._program.working_bytes(threads, reverse) + 64 * self._targets.size,
            0,
            16 * self._observed.size,
        )

    def describe(self) -> dict[str, str]:
        model = f"seapodym4, spawning habitat only, compared with {self._targets.size} observed values"
        return {"Model": model, **labels.describe(self._inputs.setup)}


def _anew(setup: Setup, *others: Any) -> HabitatFit:
    return HabitatFit(Inputs(setup), *others)
