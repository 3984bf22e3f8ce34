"""The model of the papers. The cohorts of all species lie along one axis, so a parameter becomes a value by cohort."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from typing import Any, Literal

import numpy as np

from seapodym_xr.cohorts import Cohorts, joined
from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.formulations.common.laws import COMMON_LAWS
from seapodym_xr.formulations.inputs import Inputs
from seapodym_xr.formulations.later_names import ON_THE_SPHERE
from seapodym_xr.formulations.rounds import FEWEST_ROUNDS, HIGH_MORTALITY, narrowest_cell, outflow
from seapodym_xr.formulations.seapodym2 import demography, habitats, movement
from seapodym_xr.formulations.seapodym2.parameters import OCEAN, SPECIES, TRUE_GRADIENT
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.functions import where
from seapodym_xr.numerics.compiler.laws import Law, Quantities, by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS
from seapodym_xr.ocean.base import SEAPODYM_FORCING
from seapodym_xr.parameters import Declaration
from seapodym_xr.time import DAYS_PER_MONTH

LAWS = COMMON_LAWS | by_name(*habitats.LAWS, *movement.LAWS, *demography.LAWS)

STEEP_HABITAT = 0.7  # change of the index across a cell
_PER_SPECIES = "births", "spin_up_births"  # these laws give one value per cell for each species

Starvation = Literal["none", "penalty", "symmetric"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Species:
    name: str
    cohorts: Cohorts
    autonomous_age: float  # months
    seasonal_migration: bool
    vertical_movement: bool
    cannibalism: bool
    interpolated_tolerance: bool
    diffusion_at_top_speed: bool
    starvation: Starvation
    true_gradient: bool = False

    @property
    def parameters(self) -> dict[str, Declaration]:
        return SPECIES | TRUE_GRADIENT if self.true_gradient else SPECIES

    def switches(self) -> dict[str, bool]:
        return {
            "seasonal_migration": self.seasonal_migration,
            "vertical_movement": self.vertical_movement,
            "cannibalism": self.cannibalism,
            "interpolated_tolerance": self.interpolated_tolerance,
            "diffusion_at_top_speed": self.diffusion_at_top_speed,
            "starvation_penalty": self.starvation == "penalty",
            "starvation_symmetric": self.starvation == "symmetric",
            "true_gradient": self.true_gradient,
        }


class SpeciesInputs(Inputs):
    formulation: "Seapodym2"

    def run_inputs(self) -> dict[str, Any]:
        is_old_enough = [one.cohorts.age >= one.autonomous_age for one in self.formulation.species]
        return super().run_inputs() | {"is_autonomous": self.cohorts.is_fished & np.concatenate(is_old_enough)}

    def cell_inputs(self) -> dict[str, Any]:
        grid = self.domain.grid
        metres_per_degree = 1000 * EARTH_RADIUS * np.radians(1)
        return super().cell_inputs() | {
            "cell_spacing_x": metres_per_degree * grid.dx * np.cos(np.radians(grid.lat[:, None])),
            "cell_spacing_y": metres_per_degree * grid.dy,
        }

    def run_symbols(self, parameters: Iterable[str], species: str | None = None) -> dict[str, Any]:
        symbols = super().run_symbols(parameters)
        first, *others = (one for one in self.formulation.species if species in (None, one.name))
        traits = self._traits(first)
        for other in others:
            is_other = symbols[f"is_species/{other.name}"]
            traits = {name: where(is_other, value, traits[name]) for name, value in self._traits(other).items()}
        symbols["migrates"] = symbols["is_adult"] * traits["seasonal_migration"]
        symbols["follows_layers"] = symbols["is_autonomous"] * traits["vertical_movement"]
        return symbols | traits

    def _traits(self, species: Species) -> dict[str, Symbolic]:
        """Its parameters and switches. A parameter that only other species have is 0, and its switch is off."""
        full_name = self.formulation.parameter_name
        symbols = {name: Symbolic.fixed(0) for other in self.formulation.species for name in other.parameters}
        symbols |= {name: Symbolic.input(full_name(name, species), Varies.NEVER) for name in species.parameters}
        return symbols | {name: Symbolic.fixed(is_on) for name, is_on in species.switches().items()}

    def step_laws(self, laws: Mapping[str, Law], symbols: Mapping[str, Any]) -> dict[str, Law]:
        laws = super().step_laws(laws, symbols)
        if len(self.formulation.species) == 1:
            return laws

        def per_species(name: str, spawners: Symbolic) -> Symbolic:
            results = []
            for index, species in enumerate(self.formulation.species):
                given = {**symbols, **self.run_symbols((), species.name), "spawners": spawners.isel(species=index)}
                results.append(Quantities(laws, given)[name])
            return Symbolic.stack(results, "species")

        return laws | {name: partial(per_species, name) for name in _PER_SPECIES}


@dataclass(frozen=True, eq=False)
class Seapodym2(Formulation):
    species: tuple[Species, ...]

    name = "seapodym2"
    laws = LAWS
    forcing = SEAPODYM_FORCING
    crowding = "juvenile_predators", "forage_demand"
    later_names = *ON_THE_SPHERE, "maturity"
    inputs_type = SpeciesInputs

    @cached_property
    def cohorts(self) -> Cohorts:  # type: ignore[override]
        return joined([species.cohorts for species in self.species])

    @property
    def parameters(self) -> dict[str, Declaration]:  # type: ignore[override]
        return {name: declared for species in self.species for name, declared in species.parameters.items()} | OCEAN

    def parameter_name(self, name: str, species: Species) -> str:
        return f"{name}/{species.name}" if len(self.species) > 1 else name

    def rounds(self, values: Mapping[str, float], grid: Grid, step_days: float) -> int:
        """Enough for the fastest fish, in a strong current and on a steep habitat."""
        fastest = 0.0
        for species in self.species:
            speed = values[self.parameter_name("sustainable_speed", species)]
            decline = values[self.parameter_name("speed_decline", species)]
            scale = values[self.parameter_name("diffusion_scale", species)]
            length = species.cohorts.length
            body = movement.body_speed(length, length / length[-1], decline).max()
            swimming = movement.largest_diffusivity(speed * body, body, scale, species.diffusion_at_top_speed)
            diffusivity = max(swimming, values["passive_diffusivity"] * movement.NMI2_PER_DAY)
            taxis = self._steep_slope(species, values, grid) * speed * body
            fastest = max(fastest, outflow(taxis, diffusivity, grid))
        per_day = fastest * SECONDS_PER_DAY + HIGH_MORTALITY / DAYS_PER_MONTH
        return max(ceil(step_days * per_day / 2), FEWEST_ROUNDS)

    def _steep_slope(self, species: Species, values: Mapping[str, float], grid: Grid) -> float:
        """The share of their top speed at which fish cross the narrowest cell, on a steep habitat."""
        if not species.true_gradient:
            return STEEP_HABITAT
        metres = values[self.parameter_name("gradient_length", species)] * movement.NAUTICAL_MILE
        return min(STEEP_HABITAT * metres / narrowest_cell(grid), 1)
