"""The structure of a run, from its parfile alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.formulations.seapodym4.scatter import Likelihood
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.grid import ForageGroup
from seapodym_xr.io import limits
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.ocean.dym import LAYERS, Extent
from seapodym_xr.time import DAYS_PER_MONTH


def read_extent(parfile: Parfile) -> Extent:
    west, east, south, north, dx, dy = (
        parfile.number(f"{tag}@value")
        for tag in ("longitudeMin", "longitudeMax", "latitudeMin", "latitudeMax", "deltaX", "deltaY")
    )
    counts = []
    for span, size, axis, tag in ((north - south, dy, "latitude", "deltaY"), (east - west, dx, "longitude", "deltaX")):
        if size <= 0:
            parfile.fail(f"{tag}@value", f"this is {size:g}. Give the cell size in nautical miles, 60 to a degree.")
        if span * 60 < size:
            parfile.fail(f"{axis}Max@value", f"this must be at least one cell more than <{axis}Min>.")
        counts.append(int(min(span * 60 / size + 0.01, 1e9)))
    limits.require_at_most(counts[0] * counts[1], limits.CELLS, "cells", parfile.path, "Check <deltaX> and <deltaY>")
    if south < -90 or north >= 90:
        parfile.fail(
            "latitudeMax@value", f"the grid runs from {south:g} to {north:g}. It must stop short of the poles."
        )
    return Extent(west, north, dx / 60, dy / 60, (counts[0], counts[1]))


def read_day(parfile: Parfile) -> int:
    """Of the month, on which each step is dated."""
    return parfile.integer("save_first_date@day", 1, DAYS_PER_MONTH) if parfile.find("save_first_date@day") else 15


def _month(parfile: Parfile, tag: str) -> int:
    return 12 * parfile.integer(f"{tag}@year", 1, 9999) + parfile.integer(f"{tag}@month", 1, 12) - 1


def read_months(parfile: Parfile) -> range:
    """Those of the run, counted from the start of year 0."""
    months = range(_month(parfile, "save_first_date"), _month(parfile, "save_last_date") + 1)
    if not months:
        parfile.fail("save_last_date", "this is earlier than <save_first_date>. Correct one of them.")
    if parfile.find("save_last_date@day"):
        parfile.integer("save_last_date@day", 1, DAYS_PER_MONTH if months[-1] % 12 + 1 in (2, 4, 6, 9, 11) else 31)
    if read_day(parfile) > 15:
        parfile.warn(
            "<save_first_date> is after the 15th. The run starts with that month's forcing, whereas the C++ "
            "program would start with the next month's."
        )
    return months


def read_forage(parfile: Parfile) -> tuple[ForageGroup, ...]:
    return tuple(
        ForageGroup(name, *(parfile.integer(f"{when}_layer@{name}", 0, LAYERS - 1) for when in ("day", "night")))
        for name in parfile.names("frg_name", parfile.integer("nb_forage@value", 1))
    )


def _positive(parfile: Parfile, place: str, count: int) -> NDArray[np.float64]:
    values = parfile.numbers(place, count)
    if np.any(values <= 0):
        parfile.fail(place, f"value {np.argmax(values <= 0) + 1} is {values[values <= 0][0]:g}. All must be above 0.")
    return values


def _maturity(parfile: Parfile, cohorts: int) -> tuple[NDArray[np.float64], int]:
    place = f"maturity_age/{parfile.species}"
    if not parfile.elements("maturity_age"):
        first = parfile.integer(f"age_mature@{parfile.species}", 0, cohorts - 1)
        return (np.arange(cohorts) >= first).astype(float), first
    maturity = parfile.numbers(place, cohorts)
    if maturity.min() < 0 or not 0.15 <= maturity.max() <= 1:
        parfile.fail(place, "maturity must lie from 0 to 1, and reach 0.15 in some cohort.")
    return maturity, int(np.argmax(maturity >= 0.15))


def _habitat_cohorts(parfile: Parfile, cohorts: int, first_adult: int) -> NDArray[np.int64]:
    """For each cohort, the youngest adult cohort of its run of equal entries."""
    cohort = np.arange(cohorts)
    if not parfile.elements("age_compute_habitat"):
        return cohort
    groups = parfile.numbers(f"age_compute_habitat/{parfile.species}", cohorts)
    starts = (np.diff(groups, prepend=np.nan) != 0) | (cohort <= first_adult)
    return np.maximum.accumulate(cohort * starts)


def read_species(parfile: Parfile) -> Species:
    name = parfile.species
    stages = _positive(parfile, f"nb_cohort_life_stage/{name}", 3)
    if np.any(stages % 1) or stages[2] < 2:
        parfile.fail(f"nb_cohort_life_stage/{name}", "give whole numbers of cohorts, with at least 2 for adults.")
    first_juvenile, first_adult, cohorts = (int(total) for total in np.cumsum(stages))
    length = _positive(parfile, f"length/{name}", cohorts)
    if np.any(shrinks := np.diff(length) < 0):
        parfile.fail(
            f"length/{name}", f"value {np.argmax(shrinks) + 2} is less than the one before. Lengths must grow."
        )
    maturity, first_mature = _maturity(parfile, cohorts)
    return Species(
        name=name,
        length=length,
        weight=_positive(parfile, f"weight/{name}", cohorts),
        cohort_steps=_positive(parfile, f"sp_unit_cohort/{name}", cohorts) / DAYS_PER_MONTH,
        maturity=maturity,
        habitat_cohort=_habitat_cohorts(parfile, cohorts, first_adult),
        first_juvenile=first_juvenile,
        first_adult=first_adult,
        first_mature=first_mature,
        recruit_cohort=parfile.integer(f"age_recruit@{name}", 0, cohorts - 1),
        seasonal_migration=parfile.switch(f"seasonal_migrations@{name}"),
        vertical_movement=parfile.switch(f"vertical_movement@{name}"),
        separate_larval_temperature=parfile.switch(f"uncouple_sst_larvae@{name}"),
        cannibalism=parfile.switch(f"cannibalism_juv@{name}"),
    )


def _flags(parfile: Parfile, place: str, count: int, default: int | None) -> list[bool]:
    values = parfile.numbers(place, count, default)
    if not np.isin(values, (0, 1)).all():
        parfile.fail(place, "every value must be 0 or 1.")
    return [bool(value) for value in values]


def read_stock(parfile: Parfile) -> dict[str, Any] | None:
    """As a recipe's table."""
    if not parfile.switch(f"stock_likelihood@{parfile.species}"):
        return None
    attributes = {"biomass": "value", "west": "lgmin", "east": "lgmax", "south": "ltmin", "north": "ltmax"}
    return {key: parfile.number(f"mean_stock_obs/{parfile.species}@{name}") for key, name in attributes.items()}


def merges_records(parfile: Parfile) -> bool:
    """The C++ program merges each cell's records if any fishery has no effort, even one that is off."""
    count = parfile.integer("nb_fishery@value", 0, default=0)
    return any(_flags(parfile, f"mask_fishery_no_effort/{parfile.species}", count, 0))


def read_fisheries(parfile: Parfile) -> tuple[Fishery, ...]:
    """Those that are switched on."""
    species = parfile.species
    count = parfile.integer("nb_fishery@value", 0, default=0)
    used = _flags(parfile, f"mask_fishery_sp/{species}", count, None)
    if not any(used):
        return ()
    likelihoods = parfile.numbers(f"likelihood_types/{species}", count)
    in_tonnes = _flags(parfile, "fishery_catch_units", count, None)
    no_effort = _flags(parfile, f"mask_fishery_no_effort/{species}", count, 0)
    in_cost = _flags(parfile, f"mask_fishery_likelihood/{species}", count, 1)
    factors = np.ones(count)
    if parfile.find("eff_units_converter"):
        factors = _positive(parfile, "eff_units_converter", count)
    return tuple(
        Fishery(
            name=name,
            species=species,
            selectivity=Shape(parfile.integer(f"s_sp_fishery/{name}/function_type@value", 1, 3)),
            likelihood=Likelihood(int(likelihoods[i])).name.lower(),  # type: ignore[arg-type]
            in_tonnes=in_tonnes[i],
            has_effort=not no_effort[i],
            in_cost=in_cost[i],
            effort_factor=float(factors[i]),
        )
        for i, name in enumerate(parfile.names("list_fishery_name", count))
        if used[i]
    )
