"""What the laws of ``seapodym4`` start from, on the C++ program's plane and with its quirks."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.inputs import STATE, Inputs
from seapodym_xr.formulations.seapodym4 import fishing, geometry
from seapodym_xr.formulations.seapodym4.scatter import Likelihood
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.grid import ForageGroup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.time import DAYS_PER_MONTH

TWILIGHT_ANGLE = 18.0


def preference_names(declared: Mapping[str, tuple[int, int] | None], groups: Sequence[ForageGroup]) -> list[str]:
    """For each forage group of an ocean, the model's own name for it: its name if that fits, or else by its layers."""
    names = []
    for group in groups:
        layers = group.day_layer, group.night_layer
        fitting = [name for name, its_layers in declared.items() if its_layers == layers]
        if group.name in declared and declared[group.name] in (None, layers):
            fitting = [group.name]
        names.append(fitting[0] if len(fitting) == 1 else None)
    if sorted(map(str, names)) != sorted(declared):
        raise InputError(
            f"the model has preferences for the forage groups {', '.join(declared)}, but the forcing has "
            f"{', '.join(group.name for group in groups)}. Give it those groups, in the same layers."
        )
    return list(map(str, names))


class PlaneInputs(Inputs):
    def make_mesh(self) -> Mesh:
        grid = self.domain.grid
        return Mesh(grid.sea, 60 * grid.dx, 60 * grid.dy)

    def areas(self) -> Array:
        return geometry.cell_area(self.domain.grid, self.formulation.quirks)

    def run_inputs(self) -> dict[str, Any]:
        species = self.formulation.species
        number = np.arange(self.cohorts.count)
        shared = species.habitat_cohort
        return self.cohort_inputs() | {
            "fertility": species.maturity * (number >= species.first_mature),
            "habitat_length": species.length[shared],
            "relative_length": species.length[shared] / species.length[-1],
            "relative_weight": species.weight[shared] / species.weight[-1],
            "is_adult": self.cohorts.is_fished,
            "is_cannibal": number > species.first_adult,
            "is_compared": self.cohorts.is_fished & ~self.cohorts.is_oldest,
            "is_last_immature": number == max(species.first_mature - 1, species.first_adult),
            "migrates": shared >= species.first_mature,
            "speed_limit": 60 * self.domain.grid.dx * self.options.rounds,
        }

    def cell_inputs(self) -> dict[str, Any]:
        grid = self.domain.grid
        quirks = self.formulation.quirks
        latitude = geometry.latitude(grid, quirks)
        ceilings = geometry.temperature_ceilings(grid)
        return super().cell_inputs() | {
            "latitude": latitude,
            "tan_latitude": np.tan(np.radians(latitude)),
            "secant": geometry.secant(grid, quirks),
            "topography": np.where(self.domain.topography == 0, 1e-4, self.domain.topography),
            "sst_ceiling": ceilings[0],
            "temperature_ceiling": ceilings[1:],
        }

    @cached_property
    def _daylight_on(self) -> Any:
        latitude = geometry.latitude(self.domain.grid, self.formulation.quirks)
        return cache(lambda day: self.mesh.pack(daylight_fraction(latitude, day, TWILIGHT_ANGLE)))

    def step_inputs(self, step: int) -> dict[str, Any]:
        month = round(self.domain.timeline.edges[step])
        day = DAYS_PER_MONTH * (month % 12) + self.formulation.day
        elapsed = month - self.options.fishing.reference_month + self.formulation.quirks.catchability_one_step_ahead
        return {"daylight": self._daylight_on(day), "day_of_year": day, "elapsed_steps": elapsed}

    def is_target(self, fishery: Fishery) -> Symbolic:
        return Symbolic.input("is_fished", Varies.COHORT)

    def data_symbols(self, parameters: Iterable[str], fishery: Fishery | None) -> dict[str, Any]:
        symbols = super().data_symbols(parameters, fishery)
        if fishery:
            symbols["likelihood"] = Likelihood[fishery.likelihood.upper()]
        return symbols

    def curve_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        return self.step_symbols(parameters)

    def forcing_symbols(self) -> dict[str, Any]:
        """`temperature` is a law here, which takes the forcing's under another name."""
        symbols = super().forcing_symbols()
        temperature = symbols["forcing_temperature"] = symbols.pop("temperature")
        symbols["forcing_sst"] = symbols["sst"] if self._uses("sst") else temperature.isel(layer=0)
        names = preference_names(self.formulation.forage, self.domain.forage)
        preferences = [Symbolic.input(f"forage_preference/{name}", Varies.NEVER) for name in names]
        return {"euphotic_depth": None, **symbols, "forage_preference": Symbolic.stack(preferences, "forage")}

    def _uses(self, name: str) -> bool:
        return name in self.options.optional_forcing

    def fish_symbols(self) -> dict[str, Any]:
        rounds = self.options.rounds

        def transport(*fields: Symbolic) -> list[Any]:
            """The last field is the catch that is wanted."""
            if Symbolic.of(fields[-1]).node.is_constant(0):
                return [*call(Transport(self.mesh, rounds), *fields[:-1]), 0]
            return call(Transport(self.mesh, rounds, fishing.removal), *fields)

        return {
            "start_density": Symbolic.input(STATE, Varies.FIELD),
            "face_gradient": partial(call, FaceGradient(self.mesh)),
            "transport": transport,
        }

    @property
    def _is_skipjack(self) -> bool:
        return bool(self.formulation.species.name.startswith("skj"))

    def step_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        """With what the species' switches and the quirks change."""
        symbols = super().step_symbols(parameters)
        species = self.formulation.species
        quirks = self.formulation.quirks
        symbols["has_sst"] = self._uses("sst")
        symbols["vertical_movement"] = species.vertical_movement
        symbols["transport_weight"] = 1 if quirks.transport_ignores_cell_area else 1 / symbols["secant"]
        if not (self._is_skipjack and self._uses("sst") and quirks.skipjack_temperature_caps):
            symbols["sst_ceiling"] = symbols["temperature_ceiling"] = None
        if not species.separate_larval_temperature:
            symbols["larval_optimal_temperature"] = symbols["spawning_optimal_temperature"]
            symbols["larval_temperature_tolerance"] = symbols["spawning_temperature_tolerance"]
        if self._is_skipjack and not species.cannibalism and quirks.skipjack_juvenile_optimum:
            symbols["juvenile_optimal_temperature"] = symbols["spawning_optimal_temperature"]
        else:
            symbols["juvenile_optimal_temperature"] = symbols["larval_optimal_temperature"]
        if not species.cannibalism:
            symbols["cannibalism_index"] = 1
        if not species.seasonal_migration:
            symbols |= {"spawning_switch": 0, "sought_spawning_habitat": 0, "migrates": False}
        return symbols

    def step_laws(self, laws: Mapping[str, Law], symbols: Mapping[str, Any]) -> dict[str, Law]:
        """The law `temperature` warms the top layer only if it is given the euphotic depth."""
        has_fields = self._uses("sst") and self._uses("euphotic_depth")
        warms = self._is_skipjack and has_fields and self.formulation.quirks.skipjack_surface_warming
        if warms or "euphotic_depth" not in arguments_of([laws["temperature"]]):
            return dict(laws)
        return {**laws, "temperature": partial(laws["temperature"], euphotic_depth=None)}
