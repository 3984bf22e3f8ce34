"""One forage group, in the cells that have both of its layers."""

from collections.abc import Mapping
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.forage.laws import LAWS
from seapodym_xr.formulations.forage.parameters import DECLARED
from seapodym_xr.formulations.inputs import STATE
from seapodym_xr.formulations.rounds import FEWEST_ROUNDS
from seapodym_xr.formulations.stepping import Stepper, run_symbols
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport

_BY_LAYER = "temperature", "eastward_current", "northward_current"
USUAL_CURRENT = 0.5  # m/s, for the rounds of transport. They are doubled where that is too little
KM_PER_DEGREE = 111.2


class Group:
    """Its cohorts are classes of production, and last the biomass."""

    carried = "remaining", "recruits"

    def __init__(
        self,
        group: ForageGroup,
        grid: Grid,
        wrap: bool,
        step_days: float,
        values: Mapping[str, float],
        transformed: bool,
    ) -> None:
        self._layers = [group.day_layer, group.night_layer]
        self._twilight = values["twilight_angle"]
        self.mesh = Mesh(grid.layers > max(self._layers), grid.dx, grid.dy, grid.lat, wrap)
        self._latitude = self.mesh.pack(grid.lat[:, None])
        self.cohorts = ceil(values["recruitment_age"] / step_days) + 2
        number = np.arange(self.cohorts)
        inputs: dict[str, Any] = {
            **{name: values[name] for name in DECLARED},
            "share": values[f"share/{group.name}"],
            "step_days": step_days,
            "is_transformed": transformed,
            "class_number": number,
            "is_biomass": number == number[-1],
        }
        self.per_run = {name: np.asarray(value, float) for name, value in inputs.items()}
        rounds = self._rounds(grid, step_days, values["diffusivity"])
        symbols = {
            **run_symbols(self.per_run),
            **{name: Symbolic.input(name, Varies.CELL, layer=2) for name in _BY_LAYER},
            **{name: Symbolic.input(name, Varies.CELL) for name in ("primary_production", "daylight", "cell_area")},
            "start_density": Symbolic.input(STATE, Varies.FIELD),
            "transport": partial(call, Transport(self.mesh, rounds, guarded=True)),
        }
        self.stepper = Stepper(LAWS, partial(Quantities, LAWS, symbols), self.mesh.size, self.cohorts)

    def _rounds(self, grid: Grid, step_days: float, diffusivity: float) -> int:
        height = 1e3 * KM_PER_DEGREE * grid.dy
        width = 1e3 * self.mesh.area.min() / (KM_PER_DEGREE * grid.dy)
        rate = USUAL_CURRENT / min(width, height) + 2 * diffusivity / width**2
        return max(ceil(rate * step_days * SECONDS_PER_DAY / 2), FEWEST_ROUNDS)

    def cell_inputs(self, fields: Mapping[str, Any], time: float) -> dict[str, Any]:
        """From the ocean's fields on its mesh, at a time in months."""
        daylight = daylight_fraction(self._latitude, time % 12 / 12 * 365.25, self._twilight)
        layered = {name: fields[name][self._layers] for name in _BY_LAYER}
        return {**fields, **layered, "daylight": daylight, "cell_area": self.mesh.area}

    def advance(self, tape: Tape, results: Mapping[str, list[Value]]) -> Value:
        """Production ages, and recruits join the biomass."""
        (remaining,) = results["remaining"]
        (recruits,) = results["recruits"]
        last = self.cohorts - 1
        return age(tape, remaining, remaining, (np.arange(self.cohorts) < last - 1).astype(float), {last: recruits})
