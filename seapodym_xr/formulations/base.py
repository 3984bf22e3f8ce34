"""What every formulation is: laws, parameters, cohorts and little else."""

from collections.abc import Mapping, Sequence
from copy import copy
from math import ceil
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.common import outputs
from seapodym_xr.formulations.common.laws import COMMON_LAWS
from seapodym_xr.formulations.common.parameters import PER_FISHERY
from seapodym_xr.formulations.common.tracers import TRACER_LAWS
from seapodym_xr.formulations.inputs import Inputs
from seapodym_xr.formulations.rounds import FEWEST_ROUNDS, outflow
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.observations.fisheries.placement import Placement
from seapodym_xr.observations.fisheries.scatter import Scatter
from seapodym_xr.ocean.base import AXES, Domain
from seapodym_xr.parameters import Declaration
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

Results = Mapping[str, list[Value]]

ROLES = {
    "exposed": "mean_density",  # the fish that effort catches
    "exposed_to_removal": "removed_fish",  # those that a catch without effort is made of
    "births": "births",
    "spin_up_births": "spin_up_births",
}


class Formulation:
    """A model of the fish. Subclass it, and give an instance as the ``formulation`` of a mapping.

    With the `COMMON_LAWS`, it needs only the laws `velocity_x` and `velocity_y` (m/s), `diffusivity` (m2/s),
    `natural_mortality` (per month) and `births` (per km2 and step). It reads no file and knows no data.

    Attributes
    ----------
    name
        For descriptions.
    cohorts
        Its `Cohorts`.
    laws
        Its equations, by name. Their arguments name parameters, inputs, forcing or other laws.
    parameters
        A `Declaration` for each.

    Examples
    --------
    >>> from seapodym_xr.extend import COMMON_LAWS, Formulation
    >>> class Drifters(Formulation):
    ...     laws = COMMON_LAWS | {"velocity_x": lambda eastward_current: eastward_current.isel(layer=0)}
    >>> Drifters().forcing
    ('temperature', 'eastward_current')
    """

    name = "a formulation of your own"
    cohorts: Cohorts
    laws: Mapping[str, Law] = COMMON_LAWS
    parameters: Mapping[str, Declaration] = {}

    # The rest suits the common laws.
    fishery_parameters: Mapping[str, Declaration] = PER_FISHERY
    roles: Mapping[str, str] = ROLES  # for each, the law that plays it, or "start_density"
    carried: Sequence[str] = ("density", "graduates")  # with the births, what the next state is made from
    checked: str | None = None  # the law whose negative values stop a run, if that is not the next state
    crowding: Sequence[str] = ()  # the laws that are 0 in an ocean without fish
    views_by_fishery = False  # whether the role "exposed" has a fishery axis
    stored_fields = 1  # how many times the size of the state a step keeps for the reverse pass
    optional_forcing: Sequence[str] = ()  # used if the ocean has it
    per_cell_parameters: Sequence[str] = ()  # those whose meaning depends on the size of a cell
    later_names: Sequence[str] = ()  # of inputs and laws, which a default argument of that name does not give way to
    least_forcing: float | None = None  # the lowest value of any variable, in place of each one's own limit
    inputs_type: type[Inputs] = Inputs
    placement: Placement = Placement()
    scatter: Scatter = Scatter()
    reported: Mapping[str, Law] = outputs.REPORTED  # outputs that its laws do not give in the form that results have
    long_names: Mapping[str, str] = {}  # of outputs, in place of the usual ones
    prey: Sequence[str] = ()  # the labels of the diet, if those are not the ocean's forage groups
    old_totals: Mapping[str, Law] = outputs.OLD_TOTALS
    old_maps: Mapping[str, Law] = outputs.OLD_MAPS
    tracer_laws: Mapping[str, Law] = TRACER_LAWS  # the rates at which tags and other tracers move and die

    @property
    def forcing(self) -> tuple[str, ...]:
        """The known variables of the ocean that its laws take. Temperature also tells land from sea."""
        taken = {"temperature", *arguments_of(self.laws.values())}
        return tuple(name for name in AXES if name in taken)

    @property
    def life_span(self) -> float:
        """In months."""
        cohorts = self.cohorts
        return max(cohorts.width[cohorts.species == name].sum() for name in cohorts.species_names)

    @property
    def milestones(self) -> tuple[int, int]:
        """The first mature cohort and that of recruitment, for the heading of an old table."""
        return int(self.cohorts.is_mature.argmax()), int(self.cohorts.is_recruit.argmax())

    def with_laws(self, laws: Mapping[str, Law]) -> Self:
        """A copy with some laws replaced."""
        changed = copy(self)
        object.__setattr__(changed, "laws", {**self.laws, **laws})
        return changed

    def check(self, domain: Domain) -> list[str]:
        """Refuse an ocean that it cannot run in. Returns sentences about what is allowed but may be a slip."""
        cohorts = self.cohorts
        step = domain.timeline.step_days
        is_narrow = (cohorts.width * DAYS_PER_MONTH < step * (1 - 1e-9)) & ~cohorts.is_oldest
        if is_narrow.any():
            raise InputError(
                f"{cohorts.species[is_narrow][0]} has cohorts narrower than a step of {step:g} days. Widen them."
            )
        return []

    def rounds(self, values: Mapping[str, float], grid: Grid, step_days: float) -> int:
        """Of transport in a step: by default, enough for a strong current. Transport doubles them if need be.

        The choice must not look at the forcing, so that it is the same for any part of a run.
        """
        return max(ceil(step_days * SECONDS_PER_DAY * outflow(0, 0, grid) / 2), FEWEST_ROUNDS)

    def advance(self, tape: Tape, results: Results, births: list[Value]) -> Value:
        """The next state, from the ``carried`` results and each species' births. By default, fish age."""
        is_oldest = self.cohorts.is_oldest
        youngest = [0, *(np.flatnonzero(is_oldest)[:-1] + 1)]
        density, graduates = (results[name][0] for name in self.carried)
        return age(tape, density, graduates, (~is_oldest).astype(float), dict(zip(youngest, births, strict=True)))

    def ageing_steps(self, timeline: Timeline) -> NDArray[np.bool_] | None:
        """Whether all cohorts move up together in each step. None if they move up bit by bit."""
        cohorts = self.cohorts
        is_step_wide = np.isclose(cohorts.width * DAYS_PER_MONTH, timeline.step_days) & np.isfinite(cohorts.age)
        return np.ones(timeline.count, bool) if (is_step_wide | cohorts.is_oldest).all() else None

    def at_own_lengths(self, laws: Mapping[str, Law]) -> Mapping[str, Law]:
        """The laws with each cohort swimming at its own length, if some cohorts share another's movement."""
        return laws

    def advice(self, rounds: int) -> str:
        """What to do about negative densities."""
        return "A law gives a negative diffusivity or mortality, or rates far too high for this grid and step."
