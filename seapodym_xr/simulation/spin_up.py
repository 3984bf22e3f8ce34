"""Build a start state from nothing, as in Senina et al. (2008), section 3."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.registry import FORMULATIONS
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.setup import Domain, Setup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.ocean.dataset import Ocean
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

CLIMATOLOGY_YEARS = 10
WARM_UP_YEARS = 2


def steps_in_a_year(ocean: Ocean) -> int:
    return round(12 / np.diff(ocean.timeline.edges).mean())


def require_a_year(ocean: Ocean, first: int) -> None:
    year = steps_in_a_year(ocean)
    if year < 12 or (first < WARM_UP_YEARS * year and ocean.timeline.count - first < year):
        raise InputError(
            f"{ocean.source}: a spin-up needs a whole year of forcing, in steps of a month or less. "
            "Use a longer forcing, or give a start state."
        )


def spin_up(
    setup: Setup, ocean: Ocean, domain: Domain, first: int, laws: Mapping[str, Law], evaluation: Evaluation
) -> Array:
    """The unfished state just before step ``first``.

    It comes from one life span on the monthly climatology, with larvae that depend on temperature alone, and then two
    years of real forcing: those before the run if there are two, and otherwise the run's own first years.
    """
    require_a_year(ocean, first)
    timeline, year, names = ocean.timeline, steps_in_a_year(ocean), list(evaluation.values)
    setup = replace(setup, fisheries=(), lengths=(), priors={})
    warm_up = np.arange(WARM_UP_YEARS * year)
    whole_years = (timeline.count - first) // year * year
    warm_up = first - len(warm_up) + warm_up if first >= len(warm_up) else first + warm_up % whole_years

    def population(months: Array, births: str) -> Population:
        labels = np.full(len(months) - 1, "spin-up")
        return FORMULATIONS[setup.formulation].population(
            setup, domain._replace(timeline=Timeline(labels, months, timeline.step_days)), laws, names, births
        )

    stride = 12 / year
    life = int(np.ceil(max(species.width.sum() for species in setup.species) * DAYS_PER_MONTH / timeline.step_days))
    edges = timeline.edges[warm_up[0]] + stride * np.arange(-life, len(warm_up) + 1)
    seeding = population(edges[: life + 1], "spin_up_births")
    forcing = ocean.packed(domain.grid, seeding.inputs.mesh.flat_index, budget=0)
    month_of = np.floor(timeline.middles).astype(int) % 12
    month_of = month_of[: min(timeline.count // year, CLIMATOLOGY_YEARS) * year]
    climatology: list[dict[str, Any]] = [{} for _ in range(12)]
    for step, month in enumerate(month_of):
        for name, values in forcing(step).items():
            climatology[month][name] = climatology[month].get(name, 0) + values / np.sum(month_of == month)
    seasons = np.floor(seeding.domain.timeline.middles).astype(int) % 12
    empty = np.zeros((seeding.inputs.cohorts, *domain.grid.shape))
    state = seeding.run(evaluation, lambda step: climatology[seasons[step]], empty)[0]["final_density"][1]
    warmed = population(edges[life:], "births").run(evaluation, lambda step: forcing(warm_up[step]), state)
    result: Array = warmed[0]["final_density"][1]
    return result
