"""One forage group through time, in the cells that have both of its layers."""

from collections.abc import Callable, Mapping
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.forage.laws import LAWS
from seapodym_xr.formulations.forage.parameters import DECLARED
from seapodym_xr.formulations.stepping import Stepper, run_symbols, run_values
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.numerics.autodiff.tape import Array, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.numerics.transport.stability import negative_share
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.time import Timeline

Forcing = Callable[[int], Mapping[str, Any]]  # on this group's mesh

_BY_LAYER = "temperature", "eastward_current", "northward_current"
USUAL_CURRENT = 0.5  # m/s, for the rounds of transport. They are doubled where that is too little


class Group:
    """States are (cohort, cell). The last cohort is the biomass."""

    def __init__(
        self,
        group: ForageGroup,
        grid: Grid,
        wrap: bool,
        step_days: float,
        values: Mapping[str, float],
        transformed: bool,
    ) -> None:
        self._layers, self._twilight = [group.day_layer, group.night_layer], values["twilight_angle"]
        self.mesh = mesh = Mesh(grid.layers > max(self._layers), grid.dx, grid.dy, grid.lat, wrap)
        self._latitude, self.cohorts = mesh.pack(grid.lat[:, None]), ceil(values["recruitment_age"] / step_days) + 2
        number = np.arange(self.cohorts)
        inputs = {name: values[name] for name in DECLARED} | {
            "share": values[f"share/{group.name}"],
            "step_days": step_days,
        }
        inputs |= {"is_transformed": transformed, "class_number": number, "is_biomass": number == number[-1]}  # type: ignore[dict-item]
        self._per_run = {name: np.asarray(value, float) for name, value in inputs.items()}
        metres = 1e3 * mesh.area.min() / (111.2 * grid.dy)
        rate = USUAL_CURRENT / min(metres, 111.2e3 * grid.dy) + 2 * values["diffusivity"] / metres**2
        symbols = {
            **run_symbols(self._per_run),
            **{name: Symbolic.input(name, Varies.CELL, layer=2) for name in _BY_LAYER},
            **{name: Symbolic.input(name, Varies.CELL) for name in ("primary_production", "daylight", "cell_area")},
            "start_density": Symbolic.input("start_density", Varies.FIELD),
            "transport": partial(
                call, Transport(mesh, max(ceil(rate * step_days * SECONDS_PER_DAY / 2), 4), guarded=True)
            ),
        }
        self._stepper = Stepper(LAWS, lambda: Quantities(LAWS, symbols), mesh.size, self.cohorts)

    def _cell_inputs(self, fields: Mapping[str, Any], month: float) -> dict[str, Any]:
        daylight = daylight_fraction(self._latitude, month % 12 / 12 * 365.25, self._twilight)
        layered = {name: fields[name][self._layers] for name in _BY_LAYER}
        return {**fields, **layered, "daylight": daylight, "cell_area": self.mesh.area}

    def steady_state(self, evaluation: Evaluation, fields: Mapping[str, Any]) -> Array:
        """At an equinox, if these fields never changed and nothing moved."""
        run = self._stepper.program(["steady_state"])[0].start(
            evaluation.tape,
            run_values(self._per_run, {}),
            evaluation.team,
            lambda step: self._cell_inputs(fields, 2.6),
            1,
        )
        return from_blocks(run(evaluation.tape, 0, {})["steady_state"][0].data, self.cohorts)

    def run(self, evaluation: Evaluation, forcing: Forcing, timeline: Timeline, start: Array) -> tuple[Array, Array]:
        """The (step, cell) biomass, as the mean of each step's start and end, and the final state."""
        tape, last, months = evaluation.tape, self.cohorts - 1, timeline.middles
        run = self._stepper.program(["remaining", "recruits"])[0].start(
            tape,
            run_values(self._per_run, {}),
            evaluation.team,
            lambda step: self._cell_inputs(forcing(step), months[step]),
            len(months),
        )
        state, biomass = Value(to_blocks(start)), [start[last]]
        for step in range(len(months)):
            results = run(tape, step, {"start_density": state})
            (remaining,), (recruits,) = results["remaining"], results["recruits"]
            state = age(
                tape, remaining, remaining, (np.arange(self.cohorts) < last - 1).astype(float), {last: recruits}
            )
            shares = negative_share(state.data, self.mesh.count)[: self.cohorts]
            evaluation.watch(shares, timeline.label(step), "The currents are far too fast for this grid and step.")
            biomass.append(from_blocks(state.data, self.cohorts)[last].copy())
        return (np.array(biomass[:-1]) + biomass[1:]) / 2, from_blocks(state.data, self.cohorts)
