"""Size classes through time: each step is fishing, transport, and then growth with natural deaths and births."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from seapodym_xr.formulations.apecosm.formulation import Inputs
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.transport.growth import grow
from seapodym_xr.simulation.evaluation import Memory


class SizedPopulation(Population):
    inputs_type = Inputs
    carried = "density", "onward", "loss"
    other_outputs = "predicted_catch", "spin_up_births"

    def _next_state(self, tape: Tape, results: Mapping[str, list[Value]]) -> Value:
        return grow(tape, *(results[name][0] for name in (*self.carried, self._births)))

    def dataset(self, variables: Mapping[str, Any], terms: Mapping[str, Value] | None) -> xr.Dataset:
        run = super().dataset(variables, terms).drop_vars("age", errors="ignore")
        if "density" in run:
            run["density"].attrs["long_name"] = "number of fish per unit area, after fishing and transport"
        return run

    def memory(self, threads: int, reverse: bool) -> Memory:
        needs = super().memory(threads, reverse)
        return needs._replace(per_stored_step=3 * needs.per_stored_step)  # growth keeps its two rates
