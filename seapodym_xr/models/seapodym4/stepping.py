"""What the population and habitat models share: laws traced on a setup, compiled for the outputs that are asked for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError, LawError, suggestion
from seapodym_xr.models.base import Evaluation
from seapodym_xr.models.results import labelled
from seapodym_xr.models.seapodym4 import geometry
from seapodym_xr.models.seapodym4.cost import DATA_NAMES
from seapodym_xr.models.seapodym4.formulation import Inputs
from seapodym_xr.models.seapodym4.setup import LAYERS
from seapodym_xr.numerics.formula import Formula
from seapodym_xr.numerics.laws import Law, Quantities
from seapodym_xr.numerics.program import Program
from seapodym_xr.numerics.symbolic import Symbolic
from seapodym_xr.numerics.tape import Value


class Stepper:
    def __init__(self, inputs: Inputs, laws: Mapping[str, Law], parameters: Sequence[str]) -> None:
        self._inputs, self._laws = inputs, laws
        for name in (inputs.names() | set(DATA_NAMES)).intersection(parameters):
            raise LawError(f"{name!r} is already an input of the laws. Give the new parameter another name.")
        self._symbols = inputs.step_symbols(parameters)
        self._programs: dict[tuple[str, ...], tuple[Program, dict[str, Symbolic]]] = {}

    def program(self, outputs: Iterable[str]) -> tuple[Program, dict[str, Symbolic]]:
        """The step that gives these outputs, and the outputs as traced."""
        names = tuple(dict.fromkeys(outputs))
        if names not in self._programs:
            quantities = Quantities(self._laws, self._symbols)
            traced = {}
            for name in names:
                if name not in self._laws:
                    raise InputError(f"{name!r} is not an output or a law.{suggestion(name, self._laws)}")
                if isinstance(quantities[name], tuple):
                    raise InputError(f"The law {name!r} gives a pair of fields, so it cannot be an output.")
                traced[name] = Symbolic.of(quantities[name])
            inputs = self._inputs
            self._programs[names] = Program(traced, inputs.mesh.size, inputs.setup.species.cohorts), traced
        return self._programs[names]

    def used_laws(self, outputs: Iterable[str]) -> set[str]:
        quantities = Quantities(self._laws, self._symbols)
        for name in outputs:
            quantities[name]
        return quantities.evaluated

    def run_values(self, evaluation: Evaluation) -> dict[str, Value]:
        return {name: Value(value) for name, value in self._inputs.per_run.items()} | dict(evaluation.values)

    def dataset(self, variables: Mapping[str, Any], terms: Mapping[str, Value]) -> xr.Dataset:
        setup = self._inputs.setup
        species, fisheries = setup.species, setup.fishing.fisheries
        costs = np.array([term.data for term in terms.values()], dtype=float)
        area = np.where(setup.grid.sea, geometry.cell_area(setup), np.nan)
        labels = {
            "cohort": (["cohort"], np.arange(species.cohorts, dtype=np.int32)),
            **{name: (["cohort"], getattr(species, name)) for name in ("length", "weight", "maturity")},
            "layer": (["layer"], np.arange(LAYERS, dtype=np.int32)),
            "forage": (["forage"], [group.name for group in setup.forage]),
            "fishery": (["fishery"], [fishery.name for fishery in fisheries]),
            "catch_units": (["fishery"], ["t" if fishery.in_tonnes else "fish" for fishery in fisheries]),
            "term": (["term"], list(terms)),
        }
        extras = {"cell_area": (("lat", "lon"), area), "cost": ((), costs.sum())}
        by_term = {"cost_by_term": (("term",), costs)} if terms else {}
        return labelled({**variables, **extras, **by_term}, labels, setup.grid, setup.months)

    def describe(self) -> dict[str, str]:
        setup = self._inputs.setup
        grid, months = setup.grid, setup.months
        skipped = f"; the first {setup.skipped_steps} are left out of the cost" if setup.skipped_steps else ""
        return {
            "Grid": f"{grid.shape[1]} x {grid.shape[0]} cells of {grid.dx:g} x {grid.dy:g} degrees, "
            f"{grid.sea.sum()} at sea; "
            f"longitude {grid.west:g} to {grid.east:g}, latitude {grid.south:g} to {grid.north:g}",
            "Period": f"{months.label(0)} to {months.label(months.count - 1)}, "
            f"{months.count} steps of 30 days{skipped}",
        }


def input_names(formulas: Iterable[Formula]) -> set[str]:
    return {node.detail[0] for formula in formulas for node in formula.inputs}
