"""The model that SEAPODYM 4.1 computes: each step is habitats, transport with mortality, spawning, then ageing."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation, Results
from seapodym_xr.formulations.common import misfits as common_misfits
from seapodym_xr.formulations.later_names import EVERYWHERE
from seapodym_xr.formulations.seapodym4 import demography, feeding, fishing, misfits, movement, ocean, outputs, spawning
from seapodym_xr.formulations.seapodym4.geometry import LAYERS
from seapodym_xr.formulations.seapodym4.inputs import PlaneInputs, preference_names
from seapodym_xr.formulations.seapodym4.parameters import OCEAN, PER_FISHERY, SPECIES
from seapodym_xr.formulations.seapodym4.placement import Version4Placement
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.scatter import Version4Scatter
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.formulations.seapodym4.tracers import TRACER_LAWS, at_own_lengths
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.observations.placement import Placement
from seapodym_xr.ocean.base import SEAPODYM_FORCING, SURFACE_FORCING, Domain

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Seapodym4(Formulation):
    species: Species
    forage: Mapping[str, tuple[int, int] | None]  # each group that it has a preference for, with its layers if known
    quirks: Quirks
    day: int  # of the month, on which each step's daylight is taken
    comparison_resolution: float
    merge_records: bool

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
    later_names = *EVERYWHERE, "sst", "is_last_immature", "is_target", "spin_up_births", "length_weight"
    least_forcing = -9  # the C++ program takes slightly negative values as they are
    inputs_type = PlaneInputs
    scatter = Version4Scatter()
    reported = outputs.REPORTED
    old_totals = outputs.OLD_TOTALS
    old_maps = outputs.OLD_MAPS
    tracer_laws = TRACER_LAWS
    at_own_lengths = staticmethod(at_own_lengths)

    @cached_property
    def cohorts(self) -> Cohorts:  # type: ignore[override]
        return self.species.cohorts

    @property
    def placement(self) -> Placement:  # type: ignore[override]
        return Version4Placement(self.quirks, self.comparison_resolution, self.merge_records)

    @property
    def milestones(self) -> tuple[int, int]:
        return self.species.first_mature, self.species.recruit_cohort

    def check(self, domain: Domain) -> list[str]:
        grid = domain.grid
        if not domain.timeline.is_monthly:
            raise InputError(
                f"its cohorts are one month wide, but the forcing has steps of {domain.timeline.step_days:g} days. "
                'Give it monthly means, as from forcing.resample(time="MS").mean().'
            )
        if domain.layers != LAYERS:
            raise InputError(f"its equations are for 3 layers, and this forcing has {domain.layers}. Prepare it again.")
        if domain.wrap or grid.north >= 90:
            raise InputError(
                "its domain must have edges, and stop short of the poles. Crop the forcing, and do not wrap."
            )
        preference_names(self.forage, domain.forage)
        if grid.east - grid.west > 360 - 1e-3:
            return [f"the forcing goes round the globe, but no fish cross longitude {grid.west:g}."]
        return []

    def advance(self, tape: Tape, results: Results, births: list[Value]) -> Value:
        (density,) = results["density"]
        return age(tape, density, density, (~self.cohorts.is_oldest).astype(float), {0: births[0]})

    def advice(self, rounds: int) -> str:
        return f"Raise <iterationNumber> (now {rounds}), keep c_diff_fish at most 1, and allow no negative rate."
