"""The stretches that build a stock from nothing: on a climatology, and on the first years of real forcing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.base import Domain, Ocean
from seapodym_xr.ocean.packed import Block, PackedForcing
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.stretch import Stretch
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

CLIMATOLOGY_YEARS = 10
WARM_UP_YEARS = 2


@dataclass(frozen=True, eq=False)
class Repeating:
    """Forcing that takes some fields in a given order."""

    fields: Sequence[Block]
    order: Sequence[int]

    def __call__(self, step: int) -> Block:
        return self.fields[self.order[step]]


def require_a_year(ocean: Ocean, first: int) -> None:
    year = ocean.timeline.steps_in_a_year
    if year < 12 or (first < WARM_UP_YEARS * year and ocean.timeline.count - first < year):
        raise InputError(
            f"{ocean.source}: a spin-up needs a whole year of forcing, in steps of a month or less. "
            "Use a longer forcing, or give a start state."
        )


def packed_for(setup: Setup, ocean: Ocean, domain: Domain, budget: int) -> PackedForcing:
    formulation = setup.formulation
    mesh = formulation.inputs_type(formulation, domain, setup.options).mesh
    return ocean.packed(domain.grid, mesh.flat_index, budget, formulation.least_forcing)


def _undated(domain: Domain, start: float, steps: range) -> Domain:
    """With steps that are counted from this time, and that fill a year evenly."""
    timeline = domain.timeline
    edges = start + 12 / timeline.steps_in_a_year * np.arange(steps.start, steps.stop + 1)
    return domain._replace(timeline=Timeline.undated(edges, timeline.step_days))


def _steps_in_a_life(setup: Setup, timeline: Timeline) -> int:
    return int(np.ceil(setup.formulation.life_span * DAYS_PER_MONTH / timeline.step_days))


def papers_stretches(setup: Setup, ocean: Ocean, first: int) -> tuple[Stretch, Stretch]:
    """Those that lead from an empty ocean to step ``first``, as in Senina et al. (2008), section 3.

    One life span runs on the monthly climatology, with larvae from the law `spin_up_births`. Two years of real forcing
    follow: those before the run if there are two, and otherwise the run's own first years.
    """
    timeline = ocean.timeline
    domain = ocean.domain()
    forcing = packed_for(setup, ocean, domain, budget=0)
    warm_up = _warm_up_steps(timeline, first)
    start = timeline.edges[warm_up[0]]
    seeding = _undated(domain, start, range(-_steps_in_a_life(setup, timeline), 0))
    climatology = Repeating(_monthly_means(forcing, timeline), _calendar_months(seeding.timeline))
    real = Repeating([forcing(step) for step in warm_up], range(len(warm_up)))
    warming = _undated(domain, start, range(len(warm_up)))
    return Stretch(setup, seeding, climatology, "spin_up_births"), Stretch(setup, warming, real)


def equilibrium_stretches(setup: Setup, ocean: Ocean, first: int) -> tuple[Stretch, Stretch]:
    """One life span of seeding, and one year of the climatology. Both end at the time of year of step ``first``."""
    timeline = ocean.timeline
    domain = ocean.domain()
    start = timeline.edges[first]
    year = _undated(domain, start, range(timeline.steps_in_a_year))
    fields = _mean_year(packed_for(setup, ocean, domain, budget=0), timeline, first, year.timeline)
    life = range(-_steps_in_a_life(setup, timeline), 0)
    seeding = Repeating(fields, [step % len(fields) for step in life])
    return (
        Stretch(setup, _undated(domain, start, life), seeding, "spin_up_births"),
        Stretch(setup, year, Repeating(fields, range(len(fields)))),
    )


def _mean_year(forcing: PackedForcing, timeline: Timeline, first: int, year: Timeline) -> list[Block]:
    """For each step of a year, the mean at that time of year over up to ten whole years from step ``first`` on."""
    whole_years = (timeline.count - first) // year.count
    years = range(min(whole_years, CLIMATOLOGY_YEARS)) if whole_years else [-1]
    means: list[Block] = [{} for _ in range(year.count)]
    for later in years:
        steps = np.searchsorted(timeline.edges, year.middles + 12 * later, side="right") - 1
        for mean, step in zip(means, steps.clip(0, timeline.count - 1), strict=True):
            for name, values in forcing(step).items():
                mean[name] = mean.get(name, 0) + values.astype(float) / len(years)
    return means


def _warm_up_steps(timeline: Timeline, first: int) -> Sequence[int]:
    year = timeline.steps_in_a_year
    count = WARM_UP_YEARS * year
    if first >= count:
        return range(first - count, first)
    whole_years = (timeline.count - first) // year * year
    return [first + step % whole_years for step in range(count)]


def _calendar_months(timeline: Timeline) -> Any:
    return np.floor(timeline.middles).astype(int) % 12


def _monthly_means(forcing: PackedForcing, timeline: Timeline) -> list[Block]:
    year = timeline.steps_in_a_year
    months = _calendar_months(timeline)[: min(timeline.count // year, CLIMATOLOGY_YEARS) * year]
    means: list[Block] = [{} for _ in range(12)]
    for step, month in enumerate(months):
        for name, values in forcing(step).items():
            means[month][name] = means[month].get(name, 0) + values.astype(float) / np.sum(months == month)
    return means
