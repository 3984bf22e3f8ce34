"""What the laws start from: as symbols while they are traced, and as numbers while they run."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from seapodym_xr.cohorts import Cohorts, Stage
from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.errors import LawError
from seapodym_xr.formulations.corners import SPEED_WIDTH
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.stepping import REPORTED, Stepper, layer_symbols, run_symbols
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh, band_area
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.observations.data_laws import RECORD_NAMES, TIME_NAMES
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.ocean.base import Domain
from seapodym_xr.time import DAYS_PER_MONTH

STATE = "start_density"  # the name under which a step gets the fish
GRIDDED = "gridded"  # and each fishery's effort or catch


class RunOptions(NamedTuple):
    """What the inputs depend on, besides the formulation and the domain."""

    fishing: FishingData
    rounds: int
    optional_forcing: tuple[str, ...] = ()  # those of the formulation's that are in use
    rounded_corners: bool = False


class Inputs:
    """Those of a model on the sphere. A formulation with inputs of its own has a subclass."""

    def __init__(self, formulation: Any, domain: Domain, options: RunOptions) -> None:
        self.formulation = formulation
        self.cohorts: Cohorts = formulation.cohorts
        self.domain = domain
        self.options = options
        self.fisheries = options.fishing.fisheries
        self.mesh = self.make_mesh()
        self.cell_area = np.broadcast_to(self.areas(), domain.grid.shape)
        self.per_run = {name: np.asarray(value, float) for name, value in self.run_inputs().items()}
        self.per_cell = {name: self.mesh.pack(np.asarray(maps, float)) for name, maps in self.cell_inputs().items()}
        self._light = lru_cache(maxsize=64)(self._light_on)

    def make_mesh(self) -> Mesh:
        grid = self.domain.grid
        return Mesh(grid.sea, grid.dx, grid.dy, grid.lat, self.domain.wrap)

    def areas(self) -> Array:
        """(lat, 1), in km2."""
        grid = self.domain.grid
        return band_area(grid.lat, grid.dx, grid.dy)[:, None]

    def cohort_inputs(self) -> dict[str, Any]:
        """Those that mean the same in every formulation."""
        cohorts = self.cohorts
        return {
            "length": cohorts.length,
            "weight": cohorts.weight,
            "age": cohorts.age,
            "maturity": cohorts.maturity,
            "is_larva": cohorts.stage == Stage.larva,
            "is_fished": cohorts.is_fished,
            "is_mature": cohorts.is_mature,
            "is_recruit": cohorts.is_recruit,
            "is_oldest": cohorts.is_oldest,
        }

    def run_inputs(self) -> dict[str, Any]:
        """Numbers, and arrays by cohort."""
        cohorts = self.cohorts
        oldest = np.flatnonzero(cohorts.is_oldest)
        oldest = oldest[np.searchsorted(oldest, np.arange(cohorts.count))]
        return {
            **self.cohort_inputs(),
            **{f"is_species/{name}": cohorts.species == name for name in cohorts.species_names},
            "relative_length": cohorts.length / cohorts.length[oldest],
            "relative_weight": cohorts.weight / cohorts.weight[oldest],
            "cohort_width": cohorts.width,
            "is_swimmer": cohorts.is_fished,
            "is_adult": cohorts.is_mature,
            "step_months": self.domain.timeline.step_days / DAYS_PER_MONTH,
            "reference_area": self.options.fishing.reference_area,
        }

    def cell_inputs(self) -> dict[str, Any]:
        """Maps that never change, with or without a layer axis first."""
        domain = self.domain
        return {
            "latitude": domain.grid.lat[:, None],
            "cell_area": self.cell_area,
            "topography": domain.topography,
            "layer_exists": np.arange(domain.layers)[:, None, None] < domain.grid.layers,
        }

    def step_inputs(self, step: int) -> dict[str, Any]:
        """What changes with the step, apart from forcing and fishing: numbers, and arrays by cell."""
        time = self.domain.timeline.edges[step : step + 2].mean()
        elapsed = time - self.options.fishing.reference_month
        return self._light(time % 12 / 12 * 365.25) | {"elapsed_months": elapsed}

    def _light_on(self, day: float) -> dict[str, Array]:
        latitude = self.domain.grid.lat[:, None]
        before, now, after = (daylight_fraction(latitude, day + lag, 0) for lag in (-0.5, 0, 0.5))
        return {"daylight": self.mesh.pack(now), "daylength_change": self.mesh.pack(24 * (after - before))}

    def run_symbols(self, parameters: Iterable[str], species: str | None = None) -> dict[str, Any]:
        """Parameters and what does not change in a run: for all cohorts, or as they are for one species."""
        symbols = {name: Symbolic.input(name, Varies.NEVER) for name in parameters if "/" not in name}
        symbols["rounded_corners"] = Symbolic.fixed(self.options.rounded_corners)
        return symbols | run_symbols(self.per_run)

    def gear_symbols(self, fishery: Fishery) -> dict[str, Any]:
        """One fishery's parameters and switches."""
        names = self.formulation.fishery_parameters
        symbols = {name: Symbolic.input(f"{name}/{fishery.name}", Varies.NEVER) for name in names}
        return symbols | {
            "selectivity_type": Symbolic.fixed(fishery.selectivity),
            "in_tonnes": Symbolic.fixed(fishery.in_tonnes),
            "is_target": self.is_target(fishery),
        }

    def is_target(self, fishery: Fishery) -> Symbolic:
        cohorts = run_symbols(self.per_run)
        targeted: Symbolic = cohorts["is_swimmer"] * cohorts[f"is_species/{fishery.species}"]
        return targeted

    def data_symbols(self, parameters: Iterable[str], fishery: Fishery | None) -> dict[str, Any]:
        """What the laws of records and of the cost can take."""
        if fishery is None:
            return self.run_symbols(parameters)
        options = {name: getattr(fishery, name) for name in ("likelihood", "compares_cpue", "length_weight")}
        return self.run_symbols(parameters, fishery.species) | self.gear_symbols(fishery) | options

    def curve_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        return self.run_symbols(parameters)

    def forcing_symbols(self) -> dict[str, Any]:
        sizes = {"layer": self.domain.layers, "forage": len(self.domain.forage)}
        return {
            name: Symbolic.input(name, Varies.CELL, **({axis: sizes[axis]} if axis else {}))
            for name, axis in self.domain.variables.items()
        }

    def ocean_symbols(self) -> dict[str, Any]:
        """The forcing, and the other inputs that vary by cell or step."""
        layers = self.domain.layers
        symbols = self.forcing_symbols() | layer_symbols(self.domain.forage, layers)
        for name, value in (self.per_cell | self.step_inputs(0)).items():
            symbols[name] = Symbolic.input(name, Varies.CELL, **({"layer": layers} if np.ndim(value) > 1 else {}))
        return symbols

    def fishery_symbols(self) -> dict[str, Any]:
        """Each with a fishery axis."""
        gears = [self.gear_symbols(fishery) for fishery in self.fisheries]
        names = *self.formulation.fishery_parameters, "selectivity_type", "in_tonnes", "is_target"
        gridded = Symbolic.input(GRIDDED, Varies.CELL, fishery=len(gears))
        has_effort = Symbolic.fixed([fishery.has_effort for fishery in self.fisheries], "fishery")
        return {name: Symbolic.stack([gear[name] for gear in gears], "fishery") for name in names} | {
            "gridded_effort": gridded * has_effort,
            "gridded_catch": gridded * (1 - has_effort),
        }

    def _transport(self) -> Transport:
        """Its velocities are in km per step."""
        seconds = self.domain.timeline.step_days * SECONDS_PER_DAY
        rounding = SPEED_WIDTH * seconds / 1e3 if self.options.rounded_corners else 0
        return Transport(self.mesh, self.options.rounds, mean=True, guarded=True, rounding=rounding)

    def fish_symbols(self) -> dict[str, Any]:
        """The fish, and what acts on them across cells and cohorts."""
        state = Symbolic.input(STATE, Varies.FIELD)
        names = self.cohorts.species_names
        members = [Symbolic.input(f"is_species/{name}", Varies.COHORT) for name in names]
        member = Symbolic.stack(members, "species") if len(names) > 1 else 1
        symbols: dict[str, Any] = {
            "by_species": lambda field: (field * member).sum("cohort"),
            "face_gradient": partial(call, FaceGradient(self.mesh)),
            "transport": partial(call, self._transport()),
            "density_before_removal": state,
        }
        if not self.options.fishing.removing:
            nothing = Symbolic.fixed(np.zeros(len(self.fisheries)), "fishery")
            symbols |= {"start_density": state, "removed_fish": nothing, "removed_catch": nothing}
        return symbols

    def step_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        """All that the laws of a time step can take. A value given here takes the place of a law of the same name."""
        return self.run_symbols(parameters) | self.ocean_symbols() | self.fishery_symbols() | self.fish_symbols()

    def step_laws(self, laws: Mapping[str, Law], symbols: Mapping[str, Any]) -> dict[str, Law]:
        """The laws as a step evaluates them."""
        return {**laws, "start_density": lambda density_after_removal: density_after_removal}

    def stepper(self, laws: Mapping[str, Law], parameters: Sequence[str], without_fish: bool = False) -> Stepper:
        """``without_fish`` gives habitats and movement as they would be in an empty ocean."""
        self._refuse_clashes(parameters)
        symbols = self.step_symbols(parameters)
        if without_fish:
            symbols |= dict.fromkeys(self.formulation.crowding, 0)
        reported = {REPORTED + name: law for name, law in self.formulation.reported.items()}
        reported |= {REPORTED + name: law for name, law in self.formulation.tracer_laws.items()}
        trace = partial(Quantities, self.step_laws(laws, symbols) | reported, symbols)
        return Stepper({**laws, **reported}, trace, self.mesh.size, self.cohorts.count)

    def names(self) -> set[str]:
        """Of all that the laws are given, with the formulation's own parameters."""
        return {*self.step_symbols(self.formulation.parameters), *RECORD_NAMES, *TIME_NAMES, STATE, GRIDDED}

    def _refuse_clashes(self, parameters: Iterable[str]) -> None:
        added = [name for name in parameters if "/" not in name and name not in self.formulation.parameters]
        of_lengths = {"length_likelihood", *(fishery.length_parameter for fishery in self.fisheries)}
        taken = {*self.names(), "likelihood", *of_lengths} if added else set()
        for name in added:
            if name in taken:
                raise LawError(f"{name!r} is already an input of the laws. Give the new parameter another name.")
