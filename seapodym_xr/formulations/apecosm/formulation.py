"""The list of APECOSM-E's laws, and the inputs that they start from."""

from collections.abc import Iterable, Mapping
from math import ceil
from typing import Any

import numpy as np

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.apecosm import energetics, fishing, habitats
from seapodym_xr.formulations.apecosm.parameters import ADDED_PER_FLEET, PER_FLEET, PER_GEAR
from seapodym_xr.formulations.apecosm.setup import LAYER_EDGES, SizedSpecies
from seapodym_xr.formulations.seapodym2 import formulation as seapodym2
from seapodym_xr.formulations.seapodym2.rounds import STRONG_CURRENT, narrowest_cell
from seapodym_xr.formulations.seapodym2.setup import Domain, Fishery, Setup
from seapodym_xr.formulations.stepping import run_symbols
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS

_SHARED = (
    *("larvae", "juveniles", "young_biomass", "adult_biomass", "total_biomass"),
    *("vulnerability", "catch_per_fish", "predicted_catch", "catch_at_age", "length_misfit"),
)
LAWS = by_name(*habitats.LAWS, *energetics.LAWS, *fishing.LAWS) | {name: seapodym2.LAWS[name] for name in _SHARED}

MALDIVES = 73, 3  # degrees east and north
_PLACE = "maldives_distance", "cell_width", "cell_height"


class Inputs(seapodym2.Inputs):
    sees_by_fishery = True
    gear_names = *PER_FLEET, *PER_GEAR, "in_tonnes", "is_target"

    def __init__(self, setup: Setup, domain: Domain) -> None:
        if domain.layers != len(LAYER_EDGES) - 1:
            raise InputError(
                f"APECOSM-E needs its 20 layers, and this forcing has {domain.layers}. Use prepare --layers apecosm."
            )
        super().__init__(setup, domain)
        grid, (east, north) = domain.grid, np.radians(MALDIVES)
        lat, lon, metres = np.radians(grid.lat[:, None]), np.radians(grid.lon), 1000 * EARTH_RADIUS
        angle = np.arccos(
            np.clip(np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(lon - east), -1, 1)
        )
        place = EARTH_RADIUS * angle, metres * np.radians(grid.dx) * np.cos(lat), metres * np.radians(grid.dy) + 0 * lat
        self._per_cell |= {name: self.mesh.pack(values) for name, values in zip(_PLACE, place, strict=True)}

    def _per_run(self) -> dict[str, Array]:
        (species,), common = self.setup.species, super()._per_run()
        assert isinstance(species, SizedSpecies)
        kept = {name: values for name, values in common.items() if name not in ("age", "cohort_width", "is_autonomous")}
        can_grow = np.append(np.ones(len(species.length) - 1), 0)
        return kept | {"upper_length": species.edges[1:], "class_width": np.diff(species.edges), "can_grow": can_grow}

    def run_symbols(self, parameters: Iterable[str], only: str | None = None) -> dict[str, Any]:
        return {name: Symbolic.input(name, Varies.NEVER) for name in parameters if "/" not in name} | run_symbols(
            self.per_run
        )

    def gear_symbols(self, fishery: Fishery) -> dict[str, Any]:
        owners = dict.fromkeys(PER_FLEET | ADDED_PER_FLEET, fishery.name) | dict.fromkeys(PER_GEAR, fishery.gear)
        own = {name: Symbolic.input(f"{name}/{owner}", Varies.NEVER) for name, owner in owners.items()}
        return own | {
            "in_tonnes": Symbolic.fixed(fishery.in_tonnes),
            "is_target": run_symbols(self.per_run)["is_swimmer"],
        }

    def _food_symbols(self) -> dict[str, Any]:
        return {
            "zooplankton": Symbolic.input("zooplankton", Varies.CELL, layer=self.domain.layers),
            "depth": Symbolic.fixed((LAYER_EDGES[1:] + LAYER_EDGES[:-1]) / 2, "layer"),
            "thickness": Symbolic.fixed(np.diff(LAYER_EDGES), "layer"),
            **{name: Symbolic.input(name, Varies.CELL) for name in _PLACE},
        }


def choose_rounds(setup: Setup, values: Mapping[str, float], grid: Grid, step_days: float) -> int:
    """Enough for the longest fish, in no habitat and a strong current."""
    speed, metres = (
        habitats.top_speed(values["horizontal_speed"], setup.by_cohort("length").max()),
        narrowest_cell(grid),
    )
    spread = values["physical_diffusivity"] + values["turning_time"] * SECONDS_PER_DAY * speed**2 / 4
    return max(ceil(step_days * SECONDS_PER_DAY * ((STRONG_CURRENT + speed) / metres + 2 * spread / metres**2) / 2), 4)
