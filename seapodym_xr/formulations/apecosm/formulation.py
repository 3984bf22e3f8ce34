"""Size classes through time: each step is fishing, transport, and then growth with natural deaths and births."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.apecosm import energetics, fishing, habitats, outputs
from seapodym_xr.formulations.apecosm import parameters as declared
from seapodym_xr.formulations.apecosm.options import OPTIONS
from seapodym_xr.formulations.apecosm.sizes import LAYER_EDGES
from seapodym_xr.formulations.base import Formulation, Results
from seapodym_xr.formulations.common import misfits, removal
from seapodym_xr.formulations.common.laws import COMMON_LAWS
from seapodym_xr.formulations.common.tracers import TRACER_LAWS, no_loss
from seapodym_xr.formulations.inputs import Inputs
from seapodym_xr.formulations.later_names import ON_THE_SPHERE
from seapodym_xr.formulations.rounds import FEWEST_ROUNDS, outflow
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.growth import grow
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.tracers import NATURAL
from seapodym_xr.ocean.base import APECOSM_FORCING, Domain
from seapodym_xr.variables import STAGE_SUMS

_SHARED = *STAGE_SUMS, "vulnerability", "catch_per_fish", "predicted_catch", "catch_at_age", "length_misfit"
LAWS = {name: COMMON_LAWS[name] for name in _SHARED} | by_name(
    *removal.LAWS, *misfits.LAWS, *habitats.LAWS, *energetics.LAWS, *fishing.LAWS
)

MALDIVES = 73, 3  # degrees east and north


class SizeInputs(Inputs):
    formulation: "Apecosm"

    def run_inputs(self) -> dict[str, Any]:
        inputs = super().run_inputs()
        for name in ("age", "cohort_width", "maturity"):  # classes have no ages, and maturity is a law
            del inputs[name]
        edges = self.formulation.edges
        return inputs | {"upper_length": edges[1:], "class_width": np.diff(edges), "can_grow": ~self.cohorts.is_oldest}

    def cell_inputs(self) -> dict[str, Any]:
        grid = self.domain.grid
        east, north = np.radians(MALDIVES)
        lat = np.radians(grid.lat[:, None])
        lon = np.radians(grid.lon)
        cosine = np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(lon - east)
        metres = 1000 * EARTH_RADIUS
        return super().cell_inputs() | {
            "maldives_distance": EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)),
            "cell_width": metres * np.radians(grid.dx) * np.cos(lat),
            "cell_height": np.full_like(lat, metres * np.radians(grid.dy)),
        }

    def ocean_symbols(self) -> dict[str, Any]:
        return super().ocean_symbols() | {
            "depth": Symbolic.fixed((LAYER_EDGES[1:] + LAYER_EDGES[:-1]) / 2, "layer"),
            "thickness": Symbolic.fixed(np.diff(LAYER_EDGES), "layer"),
        }

    def gear_symbols(self, fishery: Fishery) -> dict[str, Any]:
        shared = {name: Symbolic.input(f"{name}/{fishery.gear}", Varies.NEVER) for name in declared.PER_GEAR}
        return super().gear_symbols(fishery) | shared


@dataclass(frozen=True, eq=False)
class Apecosm(Formulation):
    cohorts: Cohorts
    edges: Array  # of the size classes, in cm
    options: tuple[str, ...] = ()  # those of OPTIONS that are on

    name = "apecosm"
    laws = LAWS
    parameters = declared.ENERGETIC | declared.ECOLOGICAL | declared.ADDED
    fishery_parameters = declared.PER_FLEET | declared.ADDED_PER_FLEET | declared.PER_GEAR
    forcing = APECOSM_FORCING
    carried = "density", "onward", "loss"
    views_by_fishery = True
    later_names = ON_THE_SPHERE
    stored_fields = 3  # growth keeps its two rates
    inputs_type = SizeInputs
    reported = outputs.REPORTED
    tracer_laws = TRACER_LAWS | {NATURAL: no_loss}  # natural deaths come with growth
    long_names = {"density": "number of fish per unit area, after fishing and transport"}  # noqa: RUF012
    prey = ("zooplankton",)

    def __post_init__(self) -> None:
        for name in self.options:
            object.__setattr__(self, "laws", {**self.laws, **OPTIONS[name].laws})
            object.__setattr__(self, "parameters", {**self.parameters, **OPTIONS[name].parameters})

    def check(self, domain: Domain) -> list[str]:
        if domain.layers != len(LAYER_EDGES) - 1:
            raise InputError(
                f"APECOSM-E needs its 20 layers, and this forcing has {domain.layers}. Use prepare --layers apecosm."
            )
        return super().check(domain)

    def rounds(self, values: Mapping[str, float], grid: Grid, step_days: float) -> int:
        """Enough for the longest fish, in no habitat and a strong current."""
        speed = habitats.top_speed(values["horizontal_speed"], self.cohorts.length.max())
        diffusivity = values["physical_diffusivity"] + values["turning_time"] * SECONDS_PER_DAY * speed**2 / 4
        return max(ceil(step_days * SECONDS_PER_DAY * outflow(speed, diffusivity, grid) / 2), FEWEST_ROUNDS)

    def advance(self, tape: Tape, results: Results, births: list[Value]) -> Value:
        return grow(tape, results["density"][0], results["onward"][0], results["loss"][0], births[0])
