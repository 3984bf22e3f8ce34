"""The model that SEAPODYM 4.1 computes: each step is habitats, transport with mortality, spawning, then ageing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation, Results
from seapodym_xr.formulations.common import misfits as common_misfits
from seapodym_xr.formulations.later_names import EVERYWHERE
from seapodym_xr.formulations.seapodym4 import means, outputs
from seapodym_xr.formulations.seapodym4.ageing import AGEING_LAWS, Ageing
from seapodym_xr.formulations.seapodym4.geometry import LAYERS
from seapodym_xr.formulations.seapodym4.habitat_fit import compared_habitats, habitat_warnings
from seapodym_xr.formulations.seapodym4.inputs import PlaneInputs, preference_names
from seapodym_xr.formulations.seapodym4.laws import (
    demography,
    feeding,
    fishing,
    misfits,
    movement,
    ocean,
    spawning,
    variants,
)
from seapodym_xr.formulations.seapodym4.parameters import (
    FOOD_REQUIREMENT,
    LOGISTIC_THERMAL,
    OCEAN,
    PER_FISHERY,
    SPECIES,
)
from seapodym_xr.formulations.seapodym4.placement import Version4Placement
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.scatter import Version4Scatter
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.formulations.seapodym4.tracers import TRACER_LAWS, at_own_lengths
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.observations.fisheries.placement import Placement
from seapodym_xr.ocean.base import SEAPODYM_FORCING, SURFACE_FORCING, Domain
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

LAWS = by_name(
    *ocean.LAWS,
    *spawning.LAWS,
    *feeding.LAWS,
    *movement.LAWS,
    *demography.LAWS,
    *fishing.LAWS,
    *misfits.LAWS,
    *common_misfits.LAWS,
)
ROLES = {
    "exposed": "start_density",
    "exposed_to_removal": "start_density",
    "births": "newborn",
    "spin_up_births": "spin_up_births",
}
_LATER_NAMES = (
    "sst",
    "is_last_immature",
    "is_target",
    "spin_up_births",
    "length_weight",
    "step_days",
    "larval_months",
    "step_misfit",
    "density_misfit",
    "own_accessibility",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Seapodym4(Formulation):
    species: Species
    forage: Mapping[str, tuple[int, int] | None]  # each group that it has a preference for, with its layers if known
    quirks: Quirks
    day: int  # of the month, on which each step's daylight is taken
    comparison_resolution: float
    merge_records: bool
    origin: str | None = None  # the date of step 0, if cohorts do not age in every step
    first_recruitment: str | None = None
    has_zones: bool = False
    habitat_entries: Mapping[str, int] = field(default_factory=dict)  # the cohort of each map of the feeding habitat

    name = "seapodym4"
    laws = LAWS
    parameters = SPECIES | OCEAN
    fishery_parameters = PER_FISHERY
    roles = ROLES
    carried = ("density",)
    checked = "density"
    crowding = ("cannibals",)
    forcing = SEAPODYM_FORCING
    optional_forcing = SURFACE_FORCING
    per_cell_parameters = "catchability", "sustainable_speed"
    later_names = *EVERYWHERE, *_LATER_NAMES
    least_forcing = -9  # the C++ program takes slightly negative values as they are
    inputs_type = PlaneInputs
    scatter = Version4Scatter()
    reported = outputs.REPORTED
    old_totals = outputs.OLD_TOTALS
    old_maps = outputs.OLD_MAPS
    tracer_laws = TRACER_LAWS
    at_own_lengths = staticmethod(at_own_lengths)
    old_means = means.OLD_MEANS
    placement_type = Version4Placement

    def __post_init__(self) -> None:
        """Add what its options bring."""
        if self.species.thermal_function == "logistic":
            self._set(laws={**self.laws, **variants.LOGISTIC_THERMAL}, parameters=self.parameters | LOGISTIC_THERMAL)
        if self.species.food_requirement:
            self._set(laws={**self.laws, **variants.FOOD_REQUIREMENT}, parameters=self.parameters | FOOD_REQUIREMENT)
            self._set(crowding=(*self.crowding, "food_need", "total_food_need"))
        if self.species.step_days != DAYS_PER_MONTH:
            self._set(reported=self.reported | outputs.PER_MONTH)
        if not self.ageing.is_every_step:
            self._set(laws={**self.laws, **AGEING_LAWS}, carried=(*self.carried, "retained", "graduates"))

    def _set(self, **attributes: object) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    @property
    def ageing(self) -> Ageing:
        return Ageing(self.species, self.quirks, self.origin, self.first_recruitment)

    def ageing_steps(self, timeline: Timeline) -> NDArray[np.bool_] | None:
        if self.ageing.is_every_step:
            return np.ones(timeline.count, bool)
        return self.ageing.steps(timeline) if (self.ageing.shares[:-1] == 1).all() else None

    @cached_property
    def cohorts(self) -> Cohorts:  # type: ignore[override]
        return self.species.cohorts

    @property
    def placement(self) -> Placement:  # type: ignore[override]
        habitats = compared_habitats(self.species, self.quirks, self.habitat_entries)
        return self.placement_type(
            self.quirks, self.comparison_resolution, self.merge_records, self.has_zones, habitats
        )

    @property
    def milestones(self) -> tuple[int, int]:
        return self.species.first_mature, self.species.recruit_cohort

    def check(self, domain: Domain) -> list[str]:
        grid = domain.grid
        step = self.species.step_days
        if domain.timeline.step_days != step:
            fix = 'monthly means, as from forcing.resample(time="MS").mean()'
            raise InputError(
                f"its rates and cohorts are for steps of {step} days, but the forcing has steps of "
                f"{domain.timeline.step_days:g} days. Give it {fix if step == DAYS_PER_MONTH else 'such forcing'}."
            )
        if domain.layers != LAYERS:
            raise InputError(f"its equations are for 3 layers, and this forcing has {domain.layers}. Prepare it again.")
        if grid.north >= 90:
            raise InputError("its domain must stop short of the poles. Crop the forcing.")
        preference_names(self.forage, domain.forage)
        found = self.ageing.warnings() + habitat_warnings(self.species, self.quirks, self.habitat_entries)
        if grid.east - grid.west > 360 - 1e-3 and not domain.wrap:
            found.append(
                f"the forcing goes round the globe, but no fish cross longitude {grid.west:g}. Set forcing.wrap = true."
            )
        return found

    def advance(self, tape: Tape, results: Results, births: list[Value]) -> Value:
        (density,) = results["density"]
        (retained,) = results["retained"] if "retained" in self.carried else (density,)
        (graduates,) = results["graduates"] if "graduates" in self.carried else (density,)
        return age(tape, retained, graduates, (~self.cohorts.is_oldest).astype(float), {0: births[0]})

    def advice(self, rounds: int) -> str:
        return f"Raise <iterationNumber> (now {rounds}), keep c_diff_fish at most 1, and allow no negative rate."
