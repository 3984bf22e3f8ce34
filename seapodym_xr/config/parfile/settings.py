"""The structure of a run, from its parfile alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4.scatter import Likelihood
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.grid import ForageGroup
from seapodym_xr.io import limits
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.ocean.dym import LAYERS, Extent
from seapodym_xr.time import DAYS_PER_MONTH, Clock, Day, moment_text, month_label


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


def read_step(parfile: Parfile) -> int:
    """In days."""
    return parfile.integer("deltaT@value", 1, 360, default=DAYS_PER_MONTH)


def read_date(parfile: Parfile, tag: str, default_day: int = 15) -> Day:
    year, month = divmod(_month(parfile, tag), 12)
    day = parfile.integer(f"{tag}@day", 1, 31) if parfile.find(f"{tag}@day") else default_day
    try:
        date = Clock((year, month + 1, day), read_step(parfile)).date(0)
    except InputError as error:
        parfile.fail(tag, str(error))
    return date.year, date.month, date.day


def read_clock(parfile: Parfile) -> Clock:
    return Clock(read_date(parfile, "save_first_date"), read_step(parfile))


def read_period(parfile: Parfile, passes_last_date: bool) -> tuple[str, str]:
    """The first and last months, or the dates of the first and last steps if those are not months."""
    if read_step(parfile) == DAYS_PER_MONTH:
        months = read_months(parfile)
        return month_label(months[0]), month_label(months[-1])
    clock = read_clock(parfile)
    year, month = divmod(_month(parfile, "save_last_date"), 12)
    last_date = year, month + 1, clock.origin[2]
    if parfile.find("save_last_date@day"):
        last_date = read_date(parfile, "save_last_date")
    if last_date < clock.origin:
        parfile.fail("save_last_date", "this is earlier than <save_first_date>. Correct one of them.")
    limit = _as_number(last_date) + (clock.step_days if passes_last_date else 1)
    last = max(clock.last_step_by((year, month + 1, 1)), 0)
    while _as_number(clock.date(last + 1).timetuple()[:3]) < limit:
        last += 1
    return moment_text(clock.date(0)), moment_text(clock.date(last))


def _as_number(day: Day) -> int:
    """As yyyymmdd, which is how the C++ program compares dates."""
    return 10_000 * day[0] + 100 * day[1] + day[2]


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


def _cohort_steps(parfile: Parfile, cohorts: int) -> NDArray[np.float64]:
    """Their widths, cut to whole steps."""
    place = f"sp_unit_cohort/{parfile.species}"
    step = read_step(parfile)
    days = _positive(parfile, place, cohorts)
    if days.min() < step:
        parfile.fail(place, f"value {days.argmin() + 1} is {days.min():g} days, less than a step of {step}. Widen it.")
    return days // step


def read_species(parfile: Parfile, habitat_only: bool = False) -> Species:
    """Without fish, the widths of the cohorts and their need for food do not matter."""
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
        cohort_steps=np.ones(cohorts) if habitat_only else _cohort_steps(parfile, cohorts),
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
        step_days=read_step(parfile),
        thermal_function="gaussian" if parfile.switch(f"gaussian_thermal_function@{name}", True) else "logistic",
        food_requirement=not habitat_only and parfile.switch(f"food_requirement_in_mortality@{name}"),
    )


def flags(parfile: Parfile, place: str, count: int, default: int | None) -> list[bool]:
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
    return any(flags(parfile, f"mask_fishery_no_effort/{parfile.species}", count, 0))


def _likelihood(parfile: Parfile, fishery: str, number: float) -> Any:
    place = f"likelihood_types/{parfile.species}"
    if number % 1 or number < 1:
        parfile.fail(place, f"fishery {fishery} has type {number:g}. Choose from 1 to 10.")
    if number >= Likelihood.NONE:
        parfile.warn(f"{parfile.describe(place)}: there is no type {number:g}, so the catch of {fishery} adds no cost.")
    return Likelihood(min(int(number), Likelihood.NONE)).name.lower()


def read_fisheries(parfile: Parfile) -> tuple[Fishery, ...]:
    """Those that are switched on."""
    species = parfile.species
    count = parfile.integer("nb_fishery@value", 0, default=0)
    used = flags(parfile, f"mask_fishery_sp/{species}", count, None)
    if not any(used):
        return ()
    likelihoods = parfile.numbers(f"likelihood_types/{species}", count)
    in_tonnes = flags(parfile, "fishery_catch_units", count, None)
    no_effort = flags(parfile, f"mask_fishery_no_effort/{species}", count, 0)
    in_cost = flags(parfile, f"mask_fishery_likelihood/{species}", count, 1)
    factors = np.ones(count)
    if parfile.find("eff_units_converter"):
        factors = _positive(parfile, "eff_units_converter", count)
    return tuple(
        Fishery(
            name=name,
            species=species,
            selectivity=Shape(parfile.integer(f"s_sp_fishery/{name}/function_type@value", 1, 4)),
            likelihood=_likelihood(parfile, name, likelihoods[i]),
            compares_cpue=not parfile.switch("like_c_cpue@value", True),
            in_tonnes=in_tonnes[i],
            has_effort=not no_effort[i],
            in_cost=in_cost[i],
            effort_factor=float(factors[i]),
            is_survey=name.startswith("Ac"),
        )
        for i, name in enumerate(parfile.names("list_fishery_name", count))
        if used[i]
    )
