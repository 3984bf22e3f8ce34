"""Build a start state from nothing, as in Senina et al. (2008), section 3."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.ocean.packed import PackedForcing
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.model import Model
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

CLIMATOLOGY_YEARS = 10
WARM_UP_YEARS = 2


def require_a_year(ocean: Ocean, first: int) -> None:
    year = ocean.timeline.steps_in_a_year
    if year < 12 or (first < WARM_UP_YEARS * year and ocean.timeline.count - first < year):
        raise InputError(
            f"{ocean.source}: a spin-up needs a whole year of forcing, in steps of a month or less. "
            "Use a longer forcing, or give a start state."
        )


def spin_up(setup: Setup, ocean: Ocean, first: int, evaluation: Evaluation) -> Array:
    """The unfished state just before step ``first``.

    It comes from one life span on the monthly climatology, with larvae from the law `spin_up_births`, and then two
    years of real forcing: those before the run if there are two, and otherwise the run's own first years.
    """
    require_a_year(ocean, first)
    setup = setup.without_data()
    ocean = ocean.select(setup.forcing_names(ocean))
    timeline = ocean.timeline
    domain = ocean.domain()
    warm_up = _warm_up_steps(timeline, first)
    life = int(np.ceil(setup.formulation.life_span * DAYS_PER_MONTH / timeline.step_days))
    edges = timeline.edges[warm_up[0]] + 12 / timeline.steps_in_a_year * np.arange(-life, len(warm_up) + 1)

    def model_over(edges: Array, births: str) -> Model:
        return Model(setup, domain._replace(timeline=Timeline.undated(edges, timeline.step_days)), births=births)

    seeding = model_over(edges[: life + 1], "spin_up_births")
    forcing = ocean.packed(domain.grid, seeding.inputs.mesh.flat_index, 0, setup.formulation.least_forcing)
    climatology = _monthly_means(forcing, timeline)
    seasons = _calendar_months(seeding.domain.timeline)
    empty = np.zeros((seeding.inputs.cohorts.count, *domain.grid.shape))
    seeded = seeding.run(evaluation, lambda step: climatology[seasons[step]], empty, [])[0]["final_density"][1]
    warming = model_over(edges[life:], "births")
    state: Array = warming.run(evaluation, lambda step: forcing(warm_up[step]), seeded, [])[0]["final_density"][1]
    return state


def _warm_up_steps(timeline: Timeline, first: int) -> Sequence[int]:
    year = timeline.steps_in_a_year
    count = WARM_UP_YEARS * year
    if first >= count:
        return range(first - count, first)
    whole_years = (timeline.count - first) // year * year
    return [first + step % whole_years for step in range(count)]


def _calendar_months(timeline: Timeline) -> Any:
    return np.floor(timeline.middles).astype(int) % 12


def _monthly_means(forcing: PackedForcing, timeline: Timeline) -> list[dict[str, Any]]:
    year = timeline.steps_in_a_year
    months = _calendar_months(timeline)[: min(timeline.count // year, CLIMATOLOGY_YEARS) * year]
    means: list[dict[str, Any]] = [{} for _ in range(12)]
    for step, month in enumerate(months):
        for name, values in forcing(step).items():
            means[month][name] = means[month].get(name, 0) + values.astype(float) / np.sum(months == month)
    return means
