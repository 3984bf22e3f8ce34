"""What the laws of ``seapodym4`` start from, on the C++ program's plane and with its quirks."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.corners import SPEED_WIDTH
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.inputs import STATE, Inputs
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.laws import fishing
from seapodym_xr.formulations.seapodym4.laws.ocean import nmi_per_step
from seapodym_xr.formulations.seapodym4.scatter import Likelihood
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.grid import ForageGroup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.time import DAYS_PER_MONTH

TWILIGHT_ANGLE = 18.0
_MORTALITIES = "predation_mortality", "senescence_mortality"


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
        return Mesh(grid.sea, 60 * grid.dx, 60 * grid.dy, wrap=self.domain.wrap)

    def areas(self) -> Array:
        return geometry.cell_area(self.domain.grid, self.formulation.quirks)

    def run_inputs(self) -> dict[str, Any]:
        species = self.formulation.species
        number = np.arange(self.cohorts.count)
        shared = species.habitat_cohort
        return (
            self.cohort_inputs()
            | self._ageing_inputs()
            | {
                "age": np.cumsum(species.cohort_steps) - species.cohort_steps / 2,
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
        )

    def _ageing_inputs(self) -> dict[str, Any]:
        ageing = self.formulation.ageing
        if ageing.is_every_step:
            return {}
        is_first = np.arange(self.cohorts.count) == 0
        return {"ageing_share": ageing.shares, "is_overwritten": is_first & self.formulation.quirks.overwrite_larvae}

    @property
    def _has_rounded_corners(self) -> bool:
        return self.options.rounded_corners or not self.formulation.quirks.sharp_corners

    def run_symbols(self, parameters: Iterable[str], species: str | None = None) -> dict[str, Any]:
        return super().run_symbols(parameters, species) | {
            "rounded_corners": Symbolic.fixed(self._has_rounded_corners),
            "step_days": self.formulation.species.step_days,
            "larval_months": float(self.cohorts.width[0]),
        }

    def cell_inputs(self) -> dict[str, Any]:
        grid = self.domain.grid
        quirks = self.formulation.quirks
        latitude = geometry.latitude(grid, quirks)
        ceilings = geometry.temperature_ceilings(grid)
        seam = {"crosses_seam": geometry.crosses_seam(grid)} if self.domain.wrap else {}
        return (
            super().cell_inputs()
            | seam
            | {
                "latitude": latitude,
                "tan_latitude": np.tan(np.radians(latitude)),
                "secant": geometry.secant(grid, quirks),
                "topography": np.where(self.domain.topography == 0, 1e-4, self.domain.topography),
                "sst_ceiling": ceilings[0],
                "temperature_ceiling": ceilings[1:],
            }
        )

    @cached_property
    def _daylight_on(self) -> Any:
        latitude = geometry.latitude(self.domain.grid, self.formulation.quirks)
        return cache(lambda day: self.mesh.pack(daylight_fraction(latitude, day, TWILIGHT_ANGLE)))

    @cached_property
    def _by_step(self) -> dict[str, Array]:
        timeline = self.domain.timeline
        formulation = self.formulation
        if timeline.is_monthly:
            days = DAYS_PER_MONTH * (timeline.months() % 12.0) + formulation.day
        else:
            days = timeline.days_of_year()
        elapsed = timeline.steps_since(self.options.fishing.reference_month)
        found = {"day_of_year": days, "elapsed_steps": elapsed + formulation.quirks.catchability_one_step_ahead}
        if not formulation.ageing.is_every_step:
            found["is_ageing_step"] = formulation.ageing.steps(timeline)
        return found

    def step_inputs(self, step: int) -> dict[str, Any]:
        numbers = {name: float(series[step]) for name, series in self._by_step.items()}
        return {"daylight": self._daylight_on(numbers["day_of_year"]), **numbers}

    def is_target(self, fishery: Fishery) -> Symbolic:
        return Symbolic.input("is_fished", Varies.COHORT)

    def data_symbols(self, parameters: Iterable[str], fishery: Fishery | None) -> dict[str, Any]:
        symbols = super().data_symbols(parameters, fishery)
        if fishery:
            symbols["likelihood"] = Likelihood[fishery.likelihood.upper()]
        return symbols

    def curve_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        """The curve of mortality is per month, whatever the step."""
        symbols = self.step_symbols(parameters)
        steps_in_a_month = DAYS_PER_MONTH / symbols["step_days"]
        return symbols | {name: symbols[name] * steps_in_a_month for name in _MORTALITIES}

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
        rounding = SPEED_WIDTH * nmi_per_step(self.formulation.species.step_days) if self._has_rounded_corners else 0

        def transport(*fields: Symbolic) -> list[Any]:
            """The last field is the catch that is wanted."""
            if Symbolic.of(fields[-1]).node.is_constant(0):
                return [*call(Transport(self.mesh, rounds, rounding=rounding), *fields[:-1]), 0]
            return call(Transport(self.mesh, rounds, fishing.removal, rounding=rounding), *fields)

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
        if quirks.harmless_ac_fisheries:
            kills = Symbolic.fixed([not fishery.is_survey for fishery in self.fisheries], "fishery")
            symbols["gridded_effort"] = symbols["gridded_effort"] * kills
        if self.domain.wrap and quirks.no_removal_across_seam:
            symbols["gridded_catch"] = symbols["gridded_catch"] * (1 - symbols["crosses_seam"])
        if not species.cannibalism:
            symbols["cannibalism_index"] = 1
        if not species.seasonal_migration:
            symbols |= {"spawning_switch": 0, "sought_spawning_habitat": 0, "migrates": False}
        return symbols

    def step_laws(self, laws: Mapping[str, Law], symbols: Mapping[str, Any]) -> dict[str, Law]:
        """With `own_accessibility`: what each cohort's would be if it did not share a younger one's habitat."""
        laws = self._with_warming_chosen(laws)
        species = self.formulation.species
        own_sizes = {
            "relative_length": symbols["length"] / float(species.length[-1]),
            "relative_weight": symbols["weight"] / float(species.weight[-1]),
        }
        return {"own_accessibility": lambda: Quantities(laws, {**symbols, **own_sizes})["accessibility"], **laws}

    def _with_warming_chosen(self, laws: Mapping[str, Law]) -> dict[str, Law]:
        """The law `temperature` warms the top layer only if it is given the euphotic depth."""
        has_fields = self._uses("sst") and self._uses("euphotic_depth")
        warms = self._is_skipjack and has_fields and self.formulation.quirks.skipjack_surface_warming
        if warms or "euphotic_depth" not in arguments_of([laws["temperature"]]):
            return dict(laws)
        return {**laws, "temperature": partial(laws["temperature"], euphotic_depth=None)}
