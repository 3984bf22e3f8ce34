"""The list of laws, and the inputs that they start from."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from seapodym_xr.formulations.curves import response_curves
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.seapodym4 import (
    demography,
    feeding,
    fishing,
    geometry,
    misfits,
    movement,
    ocean,
    spawning,
)
from seapodym_xr.formulations.seapodym4.parameters import PER_FISHERY, SPECIES
from seapodym_xr.formulations.seapodym4.setup import LAYERS, Fishery, Setup
from seapodym_xr.formulations.stepping import Stepper, layer_symbols, refuse_clashes, run_symbols
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities, by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport

LAWS = by_name(
    *ocean.LAWS, *spawning.LAWS, *feeding.LAWS, *movement.LAWS, *demography.LAWS, *fishing.LAWS, *misfits.LAWS
)

TWILIGHT_ANGLE = 18.0


class Inputs:
    """What a setup gives the laws: as symbols while they are traced, and as numbers while they run."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.mesh = Mesh(setup.grid.sea, 60 * setup.grid.dx, 60 * setup.grid.dy)
        self.per_run = self._per_run()
        self._per_cell = {name: self.mesh.pack(np.asarray(maps, float)) for name, maps in self._maps().items()}
        self._daylight = cache(self._daylight_on)

    def _per_run(self) -> dict[str, Array]:
        species = self.setup.species
        cohort, shared = np.arange(species.cohorts), species.habitat_cohort
        values = {
            "length": species.length,
            "weight": species.weight,
            "age": np.cumsum(species.cohort_steps) - species.cohort_steps / 2,
            "maturity": species.maturity,
            "fertility": species.maturity * (cohort >= species.first_mature),
            "habitat_length": species.length[shared],
            "relative_length": species.length[shared] / species.length[-1],
            "relative_weight": species.weight[shared] / species.weight[-1],
            "is_larva": cohort < species.first_juvenile,
            "is_adult": cohort >= species.first_adult,
            "is_cannibal": cohort > species.first_adult,
            "is_recruit": abs(cohort - species.recruit_cohort) <= 1,
            "is_compared": (cohort >= species.first_adult) & (cohort < species.cohorts - 1),
            "migrates": shared >= species.first_mature,
            "speed_limit": 60 * self.setup.grid.dx * self.setup.rounds,
        }
        return {name: np.asarray(value, dtype=float) for name, value in values.items()}

    def _maps(self) -> dict[str, Any]:
        setup = self.setup
        ceilings = geometry.temperature_ceilings(setup)
        return {
            "latitude": geometry.latitude(setup),
            "tan_latitude": np.tan(np.radians(geometry.latitude(setup))),
            "secant": geometry.secant(setup),
            "cell_area": geometry.cell_area(setup),
            "topography": np.where(setup.topography == 0, 1e-4, setup.topography),
            "layer_exists": np.arange(LAYERS)[:, None, None] < setup.grid.layers,
            "sst_ceiling": ceilings[0],
            "temperature_ceiling": ceilings[1:],
        }

    def _daylight_on(self, day: int) -> Array:
        daylight: Array = self.mesh.pack(daylight_fraction(geometry.latitude(self.setup), day, TWILIGHT_ANGLE))
        return daylight

    def per_step(self, step: int) -> dict[str, Any]:
        """Everything that varies by cell or step, apart from forcing and fishing."""
        day = self.setup.months.day_of_year(step)
        elapsed = step + self.setup.quirks.catchability_one_step_ahead
        return self._per_cell | {"daylight": self._daylight(day), "day_of_year": day, "elapsed_steps": elapsed}

    def run_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        """The parameters of the species, and what does not change during a run."""
        symbols = {name: Symbolic.input(name, Varies.NEVER) for name in parameters if "/" not in name}
        return symbols | run_symbols(self.per_run)

    def curves(self, laws: Mapping[str, Law], values: Mapping[str, float]) -> Any:
        gears = {fishery.name: gear_symbols(fishery) for fishery in self.setup.fishing.fisheries}
        return response_curves(laws, self.step_symbols(values), gears, self.per_run, values)

    def stepper(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> Stepper:
        refuse_clashes(parameters, set(self.step_symbols(SPECIES)) - set(SPECIES))
        trace = partial(Quantities, laws, self.step_symbols(parameters))
        return Stepper(laws, trace, self.mesh.size, self.setup.species.cohorts)

    def step_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        """All that the laws of a time step can take."""
        symbols = self.run_symbols(parameters) | self._ocean_symbols() | self._fishery_symbols()
        symbols["start_density"] = Symbolic.input("start_density", Varies.FIELD)
        return symbols | self._operators() | self._options(symbols)

    def _ocean_symbols(self) -> dict[str, Any]:
        forage = self.setup.forage
        layered = "forcing_temperature", "eastward_current", "northward_current", "oxygen"
        flat = "forcing_sst", "euphotic_depth", "primary_production", "daylight", "day_of_year", "elapsed_steps"
        axes: dict[str, dict[str, int]] = {name: {"layer": LAYERS} for name in layered} | {name: {} for name in flat}
        axes |= {name: {"layer": LAYERS} if value.ndim > 1 else {} for name, value in self._per_cell.items()}
        axes["forage_biomass"] = {"forage": len(forage)}
        preferences = [Symbolic.input(f"forage_preference/{group.name}", Varies.NEVER) for group in forage]
        return {name: Symbolic.input(name, Varies.CELL, **sizes) for name, sizes in axes.items()} | {
            **layer_symbols(forage, LAYERS),
            "forage_preference": Symbolic.stack(preferences, "forage"),
        }

    def _fishery_symbols(self) -> dict[str, Any]:
        fisheries = self.setup.fishing.fisheries
        gears = [gear_symbols(fishery) for fishery in fisheries]
        names = *PER_FISHERY, "selectivity_type", "in_tonnes"
        gridded = Symbolic.input("gridded", Varies.CELL, fishery=len(fisheries))
        has_effort = Symbolic.fixed([fishery.has_effort for fishery in fisheries], "fishery")
        return {name: Symbolic.stack([gear[name] for gear in gears], "fishery") for name in names} | {
            "gridded_effort": gridded * has_effort,
            "gridded_catch": gridded * (1 - has_effort),
        }

    def _operators(self) -> dict[str, Any]:
        def face_gradient(field: Symbolic) -> list[Symbolic]:
            return call(FaceGradient(self.mesh), field)

        def transport(*fields: Symbolic) -> list[Any]:
            if Symbolic.of(fields[-1]).node.is_constant(0):
                return [*call(Transport(self.mesh, self.setup.rounds), *fields[:-1]), 0]
            return call(Transport(self.mesh, self.setup.rounds, fishing.removal), *fields)

        return {"face_gradient": face_gradient, "transport": transport}

    def _options(self, symbols: dict[str, Any]) -> dict[str, Any]:
        """What the setup's switches change. A value given here takes the place of a law or an input."""
        setup, species, quirks = self.setup, self.setup.species, self.setup.quirks
        skipjack = species.name.startswith("skj")
        chosen: dict[str, Any] = {"has_sst": setup.has_sst, "vertical_movement": species.vertical_movement}
        chosen["transport_weight"] = 1 if quirks.transport_ignores_cell_area else 1 / symbols["secant"]
        if not setup.has_sst:
            chosen["forcing_sst"] = symbols["forcing_temperature"].isel(layer=0)
        if not (skipjack and setup.has_sst and quirks.skipjack_temperature_caps):
            chosen["sst_ceiling"] = chosen["temperature_ceiling"] = None
        if not (skipjack and setup.has_sst and setup.has_euphotic_depth and quirks.skipjack_surface_warming):
            chosen["euphotic_depth"] = None
        if not species.separate_larval_temperature:
            chosen["larval_optimal_temperature"] = symbols["spawning_optimal_temperature"]
            chosen["larval_temperature_tolerance"] = symbols["spawning_temperature_tolerance"]
        at_spawning = skipjack and not species.cannibalism and quirks.skipjack_juvenile_optimum
        optimum = "spawning_optimal_temperature" if at_spawning else "larval_optimal_temperature"
        chosen["juvenile_optimal_temperature"] = (symbols | chosen)[optimum]
        if not species.cannibalism:
            chosen["cannibalism_index"] = 1
        if not species.seasonal_migration:
            chosen |= {"spawning_switch": 0, "sought_spawning_habitat": 0, "migrates": False}
        return chosen


def gear_symbols(fishery: Fishery) -> dict[str, Any]:
    """One fishery's parameters and switches."""
    symbols = {name: Symbolic.input(f"{name}/{fishery.name}", Varies.NEVER) for name in PER_FISHERY}
    return symbols | {
        "selectivity_type": Symbolic.fixed(fishery.selectivity),
        "in_tonnes": Symbolic.fixed(fishery.in_tonnes),
    }
