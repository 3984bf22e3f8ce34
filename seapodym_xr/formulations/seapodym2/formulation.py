"""The list of laws, and the inputs that they start from.

The cohorts of all species lie along one axis. With several species, a parameter becomes a value by cohort.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from seapodym_xr.formulations.common import fishing, population
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.seapodym2 import demography, habitats, movement
from seapodym_xr.formulations.seapodym2.parameters import PER_FISHERY, SPECIES
from seapodym_xr.formulations.seapodym2.setup import Domain, Fishery, Setup, Species, Stage
from seapodym_xr.formulations.stepping import Stepper, layer_symbols, refuse_clashes, run_symbols
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.functions import where
from seapodym_xr.numerics.compiler.laws import Law, Quantities, by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.time import DAYS_PER_MONTH

LAWS = by_name(*habitats.LAWS, *movement.LAWS, *demography.LAWS, *population.LAWS, *fishing.LAWS)

_BY_LAYER = "temperature", "eastward_current", "northward_current", "oxygen", "layer_exists"
_BY_CELL = "latitude", "cell_area", "topography", "daylight", "daylength_change", "elapsed_months"
_PER_SPECIES = "births", "spin_up_births"  # these laws give one value per cell for each species


def _options(species: Species) -> dict[str, bool]:
    names = "seasonal_migration", "vertical_movement", "cannibalism", "interpolated_tolerance", "diffusion_at_top_speed"
    starvation = {f"starvation_{kind}": species.starvation == kind for kind in ("penalty", "symmetric")}
    return {name: getattr(species, name) for name in names} | starvation


class Inputs:
    """What a setup and a domain give the laws: as symbols while they are traced, and as numbers while they run."""

    sees_by_fishery = False  # whether the law mean_density has a fishery axis
    gear_names: tuple[str, ...] = (*PER_FISHERY, "selectivity_type", "in_tonnes", "is_target")

    def __init__(self, setup: Setup, domain: Domain) -> None:
        self.setup, self.domain, grid = setup, domain, domain.grid
        self.mesh = mesh = Mesh(grid.sea, grid.dx, grid.dy, grid.lat, domain.wrap)
        self.per_run = self._per_run()
        self.cohorts = len(self.per_run["length"])
        self._per_cell = {
            "latitude": mesh.pack(grid.lat[:, None]),
            "cell_area": mesh.area,
            "topography": mesh.pack(domain.topography),
            "layer_exists": mesh.pack(1.0 * (np.arange(domain.layers)[:, None, None] < grid.layers)),
        }
        self._light = lru_cache(maxsize=64)(self._light_on)

    def _per_run(self) -> dict[str, Array]:
        setup = self.setup
        stage, age = setup.by_cohort("stage"), setup.by_cohort("age")
        values: dict[str, Any] = {name: setup.by_cohort(name) for name in ("length", "weight")}
        for name in ("length", "weight"):
            values[f"relative_{name}"] = np.concatenate(
                [getattr(s, name) / getattr(s, name)[-1] for s in setup.species]
            )
        swimmer = stage >= Stage.young
        values |= {"age": age, "cohort_width": setup.by_cohort("width"), "is_swimmer": swimmer}
        values |= {"is_larva": stage == Stage.larva, "is_adult": stage == Stage.adult}
        values["is_autonomous"] = swimmer & (age >= setup.by_cohort("autonomous_age"))
        values |= {f"is_species/{species.name}": setup.cohorts_of(species.name) for species in setup.species}
        numbers = {
            "step_months": self.domain.timeline.step_days / DAYS_PER_MONTH,
            "reference_area": setup.reference_area,
        }
        return {name: np.asarray(value, dtype=float) for name, value in {**values, **numbers}.items()}

    def _light_on(self, day: float) -> dict[str, Array]:
        before, now, after = (daylight_fraction(self.domain.grid.lat[:, None], day + lag, 0) for lag in (-0.5, 0, 0.5))
        return {"daylight": self.mesh.pack(now), "daylength_change": self.mesh.pack(24 * (after - before))}

    def at(self, month: float) -> dict[str, Any]:
        """Everything that varies by cell or step, apart from forcing and effort, at a time in months since year 0."""
        elapsed = month - 12 * self.setup.reference_year
        return self._per_cell | self._light(month % 12 / 12 * 365.25) | {"elapsed_months": elapsed}

    def run_symbols(self, parameters: Iterable[str], only: str | None = None) -> dict[str, Any]:
        """Parameters, options and what does not change in a run: by cohort, or for ``only`` one species."""
        symbols = {name: Symbolic.input(name, Varies.NEVER) for name in parameters if "/" not in name}
        symbols |= run_symbols(self.per_run)
        first, *others = (species for species in self.setup.species if only in (None, species.name))
        own = self._species_symbols(first)
        for species in others:
            mine = symbols[f"is_species/{species.name}"]
            own = {name: where(mine, value, own[name]) for name, value in self._species_symbols(species).items()}
        symbols["migrates"] = symbols["is_adult"] * own["seasonal_migration"]
        symbols["follows_layers"] = symbols["is_autonomous"] * own["vertical_movement"]
        return symbols | own

    def _species_symbols(self, species: Species) -> dict[str, Symbolic]:
        symbols = {name: Symbolic.input(self.setup.parameter_name(name, species), Varies.NEVER) for name in SPECIES}
        return symbols | {name: Symbolic.fixed(is_on) for name, is_on in _options(species).items()}

    def gear_symbols(self, fishery: Fishery) -> dict[str, Any]:
        """One fishery's parameters and switches."""
        cohorts = run_symbols(self.per_run)
        return {name: Symbolic.input(f"{name}/{fishery.name}", Varies.NEVER) for name in PER_FISHERY} | {
            "selectivity_type": Symbolic.fixed(fishery.selectivity),
            "in_tonnes": Symbolic.fixed(fishery.in_tonnes),
            "is_target": cohorts["is_swimmer"] * cohorts[f"is_species/{fishery.species}"],
        }

    def _food_symbols(self) -> dict[str, Any]:
        forage = self.domain.forage
        return {
            **layer_symbols(forage, self.domain.layers),
            "forage_biomass": Symbolic.input("forage_biomass", Varies.CELL, forage=len(forage)),
            "primary_production": Symbolic.input("primary_production", Varies.CELL),
        }

    def _step_symbols(self) -> dict[str, Any]:
        setup, domain = self.setup, self.domain
        gears = [self.gear_symbols(fishery) for fishery in setup.fisheries]
        members = [Symbolic.input(f"is_species/{species.name}", Varies.COHORT) for species in setup.species]
        member = Symbolic.stack(members, "species") if len(members) > 1 else 1
        return {
            **{name: Symbolic.input(name, Varies.CELL, layer=domain.layers) for name in _BY_LAYER},
            **{name: Symbolic.input(name, Varies.CELL) for name in _BY_CELL},
            **{name: Symbolic.stack([gear[name] for gear in gears], "fishery") for name in self.gear_names},
            **self._food_symbols(),
            "gridded_effort": Symbolic.input("gridded", Varies.CELL, fishery=len(gears)),
            "start_density": Symbolic.input("start_density", Varies.FIELD),
            "by_species": lambda field: (field * member).sum("cohort"),
            "face_gradient": partial(call, FaceGradient(self.mesh)),
            "transport": partial(call, Transport(self.mesh, domain.rounds, mean=True, guarded=True)),
        }

    def stepper(self, laws: Mapping[str, Law], parameters: Sequence[str], without_fish: bool = False) -> Stepper:
        """``without_fish`` gives habitats and movement as they would be in an empty ocean."""
        shared = self._step_symbols() | ({"juvenile_predators": 0, "forage_demand": 0} if without_fish else {})
        refuse_clashes(parameters, {*shared, *self.run_symbols(())} - {*SPECIES, *PER_FISHERY})

        def trace() -> Quantities:
            several = {name: partial(per_species, name) for name in _PER_SPECIES if len(self.setup.species) > 1}
            return Quantities({**laws, **several}, self.run_symbols(parameters) | shared)

        def per_species(name: str, spawners: Symbolic) -> Symbolic:
            own = [
                self.run_symbols(parameters, species.name) | shared | {"spawners": spawners.isel(species=i)}
                for i, species in enumerate(self.setup.species)
            ]
            return Symbolic.stack([Quantities(laws, symbols)[name] for symbols in own], "species")

        return Stepper(laws, trace, self.mesh.size, self.cohorts)
