"""From a Config to a Simulation: open its ocean and its data."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.config.forcing import given_forcing, open_ocean, optional_in_use
from seapodym_xr.config.maps import open_field, open_habitat, open_protection, open_start
from seapodym_xr.config.reading import regions_beside
from seapodym_xr.config.records import with_records
from seapodym_xr.config.surveys import open_survey
from seapodym_xr.config.tags import empty_ocean, open_tags
from seapodym_xr.errors import InputError
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.priors import Priors
from seapodym_xr.observations.stock import Stock
from seapodym_xr.observations.tags import recapture
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.regions import as_region
from seapodym_xr.simulation.fleets import Synthetic
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.simulation import Simulation
from seapodym_xr.simulation.start import StartOptions
from seapodym_xr.time import Timeline, days_of


def laws_of(config: Config) -> dict[str, Law]:
    """The formulation's and the added observations', with any replacements."""
    laws = dict(config.formulation.laws)
    if config.recipe.tags:
        laws |= recapture.LAWS
    for observation in config.observations:
        laws |= observation.laws
    return laws | dict(config.laws)


def load(config: Config, threads: int, forcing_budget: int) -> Simulation:
    config.require_files()
    run = config.recipe.run
    formulation = config.formulation
    ocean, warnings = open_ocean(config)
    warnings = [*config.warnings, *warnings, *_check_ocean(config, ocean)]
    period = _period(config, ocean.timeline)
    timeline = ocean.timeline[period]
    fishing, synthetic = _fishing(config, ocean, timeline, warnings)
    history = _history(config, ocean.timeline, period)
    start = config.start
    if start is None and run.start is not None:
        start, about_start = open_start(
            run.start, ocean, formulation.cohorts, ocean.timeline[range(history.start, period.stop)]
        )
        warnings += about_start
    if start is None and config.recipe.tags and config.recipe.tags.without_stock:
        start = empty_ocean(config, ocean.blank_grid)
    if run.start_scale and start is None:
        raise InputError(
            f"{config.path}: run.start_scale multiplies a given start state. Give run.start, or remove it."
        )
    if run.start_scale and not run.history:
        raise InputError(f"{config.path}: run.start_scale needs run.history = true, so that later periods follow it.")
    setup = Setup(
        formulation=formulation,
        laws=laws_of(config),
        parameters=tuple(config.parameters),
        fishing=fishing,
        observations=(*_observations(config, ocean, warnings), *config.observations),
        rounds=run.rounds or formulation.rounds(config.spin_up_values, ocean.blank_grid, timeline.step_days),
        rounded_corners=run.corners == "rounded",
        optional_forcing=optional_in_use(config, ocean.variables),
        skipped_steps=run.skipped_steps,
        has_fish=config.has_fish,
    )
    if fishing.fisheries and run.skipped_steps >= timeline.count:
        warnings.append(
            f"{config.path}: it skips {run.skipped_steps} steps of {timeline.count}, so no data are in the cost."
        )
    return Simulation(
        setup=setup,
        whole_ocean=ocean,
        period=period,
        spin_up_values=config.spin_up_values,
        start=start,
        start_options=StartOptions(run.spin_up, run.start_follows, history),
        steps_per_chunk=_steps_per_chunk(config, len(period)),
        synthetic=synthetic,
        threads=threads,
        forcing_budget=forcing_budget,
        opening_warnings=tuple(dict.fromkeys(warnings + getattr(ocean, "warnings", []))),
    )


def _check_ocean(config: Config, ocean: Ocean) -> list[str]:
    """Whether the model can run in it."""
    step = config.recipe.forcing.step
    if step and abs(step - ocean.timeline.step_days) > 0.01 * step:
        raise InputError(
            f"{config.path}: it asks for steps of {step:g} days, but the forcing's are "
            f"{ocean.timeline.step_days:g}. Change either."
        )
    try:
        warnings = [f"{config.path}: {warning}" for warning in config.formulation.check(ocean.blank_domain())]
    except InputError as error:
        raise InputError(f"{config.path}: {error}") from error
    for name in config.optional_forcing or ():
        if name not in ocean.variables:
            warnings.append(
                f"{config.path} uses {name}, but its new forcing has none. The run goes without it, which changes the "
                "model and its results. Add that variable to the forcing."
            )
    return warnings + _about_new_forcing(config, ocean)


def _about_new_forcing(config: Config, ocean: Ocean) -> list[str]:
    warnings = []
    grid = ocean.blank_grid
    per_cell = config.formulation.per_cell_parameters
    if per_cell and config.cell_size and not np.allclose(config.cell_size, (grid.dx, grid.dy), rtol=1e-3):
        width, height = config.cell_size
        ratio = grid.dx * grid.dy / (width * height)
        warnings.append(
            f"{config.path}: its {' and '.join(per_cell)} are per cell of {width:g} x {height:g} degrees, but the new "
            f"forcing's cells are {grid.dx:g} x {grid.dy:g}. Fishing is then {ratio:.3g} "
            "times as hard, and fish swim otherwise. Regrid the forcing, or fit the model again."
        )
    files = config.recipe.forcing.files
    if files and files.topography and isinstance(config.forcing, xr.Dataset) and "topography" not in config.forcing:
        warnings.append(
            f"{config.path} uses a topography, but its new forcing has none, so it is 1 everywhere. Add that variable."
        )
    return warnings


def _period(config: Config, timeline: Timeline) -> range:
    first = config.recipe.run.first
    last = config.recipe.run.last
    if first and last and days_of(last)[1] < days_of(first)[0]:
        raise InputError(f"{config.path}: run.last, {last}, is before run.first, {first}. Change either.")
    if not timeline.covers(first, last):
        fix = "Change run.first or run.last" if config.forcing is None else "Give the new forcing a period"
        raise InputError(
            f"{config.path}: the run is from {first or 'the start'} to {last or 'the end'}, but the forcing "
            f"is from {timeline.outline}. {fix}."
        )
    return timeline.steps_within(first, last)


def _history(config: Config, timeline: Timeline, period: range) -> range:
    """The steps before the run that are run too. A given start state is that of the first of them."""
    since = config.recipe.run.history
    if isinstance(since, bool):
        return range(0 if since and config.has_fish and not config.has_start else period.start, period.start)
    first = timeline.steps_within(since, None).start
    if first > period.start or not timeline.covers(since, None):
        raise InputError(
            f"{config.path}: its history begins in {since}, which must lie within the forcing, {timeline.outline}, "
            f"and not after the run's start, {timeline.label(period.start)}. Change run.history or the period."
        )
    return range(first, period.start)


def _steps_per_chunk(config: Config, steps: int) -> int | None:
    """A Dataset of Dask arrays makes runs lazy, in its own chunks."""
    given = given_forcing(config)
    asked = config.recipe.forcing.steps_per_chunk
    if not isinstance(given, xr.Dataset) or (asked and config.forcing is None):
        return asked
    lazy = [field.chunksizes for field in given.data_vars.values() if field.chunks]
    if not lazy:
        return None
    return max(max(sizes.get("time", [0])) for sizes in lazy) or steps


def _fishing(
    config: Config, ocean: Ocean, timeline: Timeline, warnings: list[str]
) -> tuple[FishingData, Synthetic | None]:
    """The fisheries with their records. Those of synthetic fleets have no catches yet."""
    recipe = config.recipe
    year = recipe.fishing.reference_year
    data = FishingData(
        fisheries=config.fisheries,
        scenario=config.scenario,
        reference_area=recipe.fishing.catchability_area,
        reference_month=timeline.edges[0] if year is None else 12 * year,
    )
    if not config.fisheries:
        return data, None
    if not config.has_fish:
        raise InputError(f"{config.path}: a run of the habitat alone has no fish to catch. Remove its fisheries.")
    if recipe.fishing.catch or any(fleet.catch for fleet in recipe.fisheries.values()):
        data, about_records = with_records(data, config)
        protection, about_areas = open_protection(config, ocean)
        warnings += about_records + about_areas
        return replace(data, protection=protection), None
    for name, fleet in recipe.fisheries.items():
        if not (fleet.synthetic and fleet.has_effort):
            raise InputError(f"{config.path}: fishery {name} has no data. Give it a catch file, or remove the fishery.")
    built_in = recipe.forcing.built_in
    if given_forcing(config) is not None or recipe.forcing.files or not built_in:
        if config.scenario:
            raise InputError(
                f"{config.path}: its fleets are synthetic and do not fish in another ocean, so they can follow no "
                "scenario there. Give its fisheries catch files."
            )
        warnings.append(
            f"{config.path}: its fleets are synthetic and belong to the built-in ocean, so this run is unfished. "
            "To fish it, give its fisheries catch files."
        )
        return replace(data, fisheries=(), scenario=None), None
    from seapodym_xr.ocean.synthetic.grounds import Grounds

    fleets = {name: Grounds(**dict(fleet.synthetic or ())) for name, fleet in recipe.fisheries.items()}
    catch = built_in.effort(fleets, ocean.blank_grid, ocean.timeline, config.path)
    return replace(data, catch=catch), Synthetic(built_in.seed, built_in.samples_by_square)


def _observations(config: Config, ocean: Ocean, warnings: list[str]) -> list[Observation]:
    """Those of the recipe, besides the fisheries'."""
    recipe = config.recipe
    observations: list[Observation] = []
    if recipe.run.observed_habitat is not None:
        habitat, about = open_habitat(recipe.run.observed_habitat, ocean, f"{config.path}: run.observed_habitat")
        observations.append(habitat)
        warnings += about
    if recipe.fishing.stock:
        observations.append(_stock(config))
    for name, table in recipe.fields.items():
        field, about = open_field(name, table, ocean, config.formulation.cohorts, config.path)
        observations.append(field)
        warnings += about
    if recipe.larvae:
        observations.append(open_survey(config, ocean, warnings))
    if recipe.tags:
        tags, about = open_tags(config, ocean.blank_grid)
        observations.append(tags)
        warnings += about
    if config.priors:
        observations.append(Priors(config.priors))
    return observations


def _stock(config: Config) -> Stock:
    table = config.recipe.fishing.stock
    assert table
    names = config.formulation.cohorts.species_names
    if table.species not in (None, *names):
        raise InputError(f"{config.path}: fishing.stock.species must be one of {', '.join(names)}.")
    area: Any = table.west, table.east, table.south, table.north
    if table.region is not None:
        area = as_region(regions_beside(table.region, config.folder), f"{config.path}: fishing.stock.region")
    return Stock(table.biomass, area, table.species, str(config.path))
