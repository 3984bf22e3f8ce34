"""When cohorts age, if they are wider than a step or begin to age on a given date (SEAPODYM 4.1)."""

from dataclasses import dataclass
from math import gcd

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.time import Clock, Timeline, days_of


def graduates(density: Quantity, ageing_share: Quantity, is_ageing_step: Quantity) -> Quantity:
    """The fish per km2 that move up to the next cohort at the end of this step.

    `ageing_share` of the `density` if `is_ageing_step`, and otherwise none. The share is 1 unless a cohort is wider
    than the time between two ageings.
    Source: SEAPODYM 4.1.
    """
    return density * ageing_share * is_ageing_step


def retained(density: Quantity, graduates: Quantity, is_overwritten: Quantity) -> Quantity:
    """The fish per km2 that live on into the next step.

    All of the `density`, but only the `graduates` of the cohort that `is_overwritten` by each step's newborn.
    Source: SEAPODYM 4.1.
    """
    return density * (1 - is_overwritten) + graduates * is_overwritten


AGEING_LAWS = by_name(graduates, retained)


@dataclass(frozen=True, eq=False)
class Ageing:
    """Its dates tie it to the calendar, so that any part of a run ages as the whole run does."""

    species: Species
    quirks: Quirks
    origin: str | None  # the date of step 0
    first_recruitment: str | None

    @property
    def _widths(self) -> list[int]:
        """In steps, without the plus group's."""
        return [round(width) for width in self.species.cohort_steps[:-1]]

    @property
    def is_every_step(self) -> bool:
        """Whether every cohort moves up whole in every step."""
        return self.first_recruitment is None and max(self._widths) == 1

    @property
    def pace(self) -> int:
        """The steps from one ageing to the next."""
        return self._widths[1] if self.quirks.one_ageing_pace else gcd(*self._widths)

    @property
    def shares(self) -> Array:
        """Of each cohort, the part that leaves it at an ageing."""
        widths = self.species.cohort_steps
        return np.ones(len(widths)) if self.quirks.one_ageing_pace else np.minimum(self.pace / widths, 1)

    @property
    def _first_step(self) -> int:
        if self.first_recruitment is None:
            return 0
        clock = Clock(days_of(self.origin)[0], self.species.step_days)
        return clock.last_step_by(days_of(self.first_recruitment)[0])

    @property
    def _never_ages(self) -> bool:
        return self._first_step < 0 and self.quirks.early_recruitment_stops_ageing

    def steps(self, timeline: Timeline) -> NDArray[np.bool_]:
        """Whether each step ends with an ageing. Before step 0, as in a spin-up, fish age at their usual pace."""
        number = timeline.numbered_from(self.origin)
        is_due: NDArray[np.bool_] = (number - self._first_step) % self.pace == 0
        if timeline.is_dated:
            is_waiting = (number >= 0) & ((number < self._first_step) | self._never_ages)
            return is_due & ~is_waiting
        if timeline.steps_in_a_year % self.pace:
            raise InputError(
                f"A spin-up repeats a year of {timeline.steps_in_a_year} steps, but the cohorts age every {self.pace} "
                "steps, which does not fit into it. Give a start state."
            )
        return is_due

    def warnings(self) -> list[str]:
        found = []
        if self._never_ages:
            found.append(
                f"the first recruitment, {self.first_recruitment}, is before the run starts. As in the C++ program, "
                "no fish ever ages. Give a later date, or turn off early_recruitment_stops_ageing."
            )
        if len(set(self._widths)) > 1 and self.quirks.one_ageing_pace:
            found.append(
                f"its cohorts differ in width. As in the C++ program, all of them age every {self.pace} steps, like "
                "the second. Turn off one_ageing_pace to keep fish in each for its own width."
            )
        if self.pace > 1 and self.quirks.overwrite_larvae:
            found.append(
                f"as in the C++ program, only the larvae of one step in {self.pace} are recruited, since each step's "
                "replace the last one's. Turn off overwrite_larvae to keep them all, and fit recruitment again."
            )
        return found
