"""Open a run's start state, its observed fields and its protected areas, from files or from xarray objects."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.config.config import Config
from seapodym_xr.config.recipe.schema import ObservedField
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io import limits
from seapodym_xr.io.dym import MISSING, DymFile
from seapodym_xr.io.dym_backend import DymBackend
from seapodym_xr.io.stores import open_store
from seapodym_xr.io.tables.maps import read_zones
from seapodym_xr.io.units import converter
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.blocks import BlockMaps
from seapodym_xr.observations.fields import Field, Habitat
from seapodym_xr.observations.fisheries.protected import ProtectedArea, Protection
from seapodym_xr.ocean.axes import timeline_of
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.ocean.dym import DymOcean
from seapodym_xr.ocean.dym_checks import placement_warnings
from seapodym_xr.ocean.packed import USUAL_FILL_VALUES
from seapodym_xr.time import DAYS_PER_MONTH, Timeline, in_months, month_label
from seapodym_xr.variables import VARIABLES


def _is_dym(source: Any) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".dym"


def _on_grid(file: DymFile, ocean: Ocean, maps: Any) -> tuple[Any, list[str]]:
    """A DYM file's maps in the grid's order, and warnings about its header that the ocean's files have not earned."""
    grid = ocean.blank_grid
    found = placement_warnings(file, ocean.grid if isinstance(ocean, DymOcean) else grid)
    order = np.argsort(grid.unwrap(file.lon))
    lon_fits = np.all(abs(grid.unwrap(file.lon)[order] - grid.lon) < grid.dx)
    if "position" in found and lon_fits and np.all(abs(file.lat - grid.lat) < grid.dy):
        return maps[..., order], []  # a global file that begins at another longitude
    if isinstance(ocean, DymOcean):
        return maps, [text for kind, text in found.items() if kind not in ocean.kinds_of_warning]
    return maps, [found["position"]] if "position" in found else []  # this grid has no mask yet


def open_start(source: Any, ocean: Ocean, cohorts: Cohorts, timeline: Timeline) -> tuple[xr.DataArray, list[str]]:
    """A restart in DYM, the ``final_density`` of a run, or the ``start_density`` of a refit, with any warnings."""
    if isinstance(source, xr.DataArray):
        return source, []
    name = str(source) if isinstance(source, Path) else "run.start"
    warnings: list[str] = []
    if _is_dym(source):
        file = DymFile(source)
        maps, warnings = _on_grid(file, ocean, file.read(np.arange(min(cohorts.count, len(file.levels)))))
        if len(file.levels) != cohorts.count:
            raise InputError(
                f"{source}: it holds {len(file.levels)} cohorts, but the species has {cohorts.count}. "
                "Use a start state with the same age structure."
            )
        state = xr.DataArray(maps, {"lat": ocean.blank_grid.lat, "lon": ocean.blank_grid.lon}, ("cohort", "lat", "lon"))
    else:
        run = source if isinstance(source, xr.Dataset) else open_store(source)
        if "start_density" not in run and "final_density" not in run:
            raise InputError(f"{name}: it has no variable final_density. Give a saved run, or a restart in DYM.")
        state = run["start_density" if "start_density" in run else "final_density"].compute(scheduler="synchronous")
        if "start_density" not in run:
            warnings = _date_warnings(run, name, month_label(timeline.middles[0]))
    state.encoding["source"] = name
    return state, warnings


def _date_warnings(run: xr.Dataset, name: str, first: str) -> list[str]:
    if run.sizes.get("time", 0) < 2:
        return []
    try:
        edges = timeline_of(run, name).edges
    except InputError:  # it was thinned, so its end is not known
        return []
    following = month_label(edges[-1] + (edges[-1] - edges[-2]) / 2)
    if following == first:
        return []
    return [
        f"{name} holds the state for {following}, but it is used for {first}. "
        f'To go on from that run, set run.first = "{following}".'
    ]


def open_habitat(source: Any, ocean: Ocean, place: str) -> tuple[Habitat, list[str]]:
    if _is_dym(source) and isinstance(ocean, DymOcean):
        return Habitat.of(*ocean.read_beside(source)), []
    times, maps, _, warnings = _open_maps(source, None, ["observed_habitat", "spawning_habitat"], ocean, place)
    return Habitat.of(times, maps), warnings


def open_protection(config: Config, ocean: Ocean) -> tuple[Protection | None, list[str]]:
    """The protected areas of a fished run, if it has any."""
    table = getattr(config.recipe.fishing, "protected", None)
    if table is None or not config.fisheries:
        return None, []
    grid = ocean.grid if isinstance(ocean, DymOcean) else ocean.domain().grid
    numbers = read_zones(table.mask, grid.sea)
    areas = tuple(ProtectedArea(area.id, area.measure, area.percent or 0) for area in table.areas)
    warnings = [
        f"{table.mask}: no sea cell has the number {area.number}, so that protected area is empty. Check its id."
        for area in areas
        if area.number not in numbers
    ]
    if not np.any(numbers > 0) and any(area.measure.startswith("move") for area in areas):
        warnings.append(f"{table.mask}: no sea cell has a positive number, so effort has nowhere to move, and is lost.")
    return Protection(numbers, areas, tuple(table.fisheries), table.spread_effort), warnings


def _served_steps(table: Any, file: DymFile, ocean: Ocean) -> NDArray[np.int64]:
    """The step of the ocean that each level serves, which may lie beyond either end."""
    levels = np.arange(len(file.levels))
    timeline = ocean.timeline
    if table.first_level:
        return levels - int(timeline.numbered_from(table.first_level)[0])
    if isinstance(ocean, DymOcean) and table.by_date:
        years_apart = abs(file.levels[:, None] - ocean.production.levels[ocean.level_numbers])
        return np.where(years_apart.min(axis=1) < timeline.step_days / 730, years_apart.argmin(axis=1), -1)
    if isinstance(ocean, DymOcean):
        return levels - int(ocean.level_numbers[0])
    return timeline.step_of(12 * file.levels)


def _open_blocks(name: str, table: Any, ocean: Ocean) -> tuple[BlockMaps, list[str]]:
    file = DymFile(table.source)
    limits.require_at_most(len(file.levels) * file.mask.size, limits.FIELD_VALUES, "values", file.path, "Shorten it")
    timeline = ocean.timeline
    steps = _served_steps(table, file, ocean)
    is_held = (steps >= 0) & (steps < timeline.count)
    times = np.where(is_held, timeline.middles[steps * is_held], -1)
    maps = file.read(np.arange(len(steps)))[:, ::-1].astype(float)
    warnings = []
    is_misdated = is_held & (abs(12 * file.levels - times) > timeline.step_days / DAYS_PER_MONTH + 0.1)
    if is_misdated.any():
        level = int(is_misdated.argmax())
        warnings.append(
            f"{file.path}: its level {file.levels[level]:.3f} serves the step of {timeline.label(steps[level])}, since "
            "levels are taken in order, as in the C++ program. Check that it is the right file."
        )
    maps = np.where((maps > MISSING) & (maps < 1e6), maps, 0)
    return BlockMaps(name, table.output, times, maps, table.cohort), warnings


def open_field(
    name: str, table: ObservedField, ocean: Ocean, cohorts: Cohorts, path: Path
) -> tuple[Field | BlockMaps, list[str]]:
    place = f"{path}: fields.{name}"
    output = table.output or name
    if table.species not in (None, *cohorts.species_names):
        raise InputError(f"{place}.species must be one of {', '.join(cohorts.species_names)}.")
    if getattr(table, "blocks", False):
        return _open_blocks(name, table, ocean)
    numbers = np.flatnonzero((cohorts.species == table.species) | (table.species is None))
    if table.cohort is not None and table.cohort >= len(numbers):
        raise InputError(f"{place}.cohort is {table.cohort}. Cohorts are numbered from 0 to {len(numbers) - 1}.")
    cohort = None if table.cohort is None else int(numbers[table.cohort])
    times, maps, outside, warnings = _open_maps(table.source, table.variable, [output], ocean, place)
    return Field(name, output, times, maps, table.sd, cohort, table.species, outside), warnings


def _open_maps(
    source: Any, variable: str | None, outputs: list[str], ocean: Ocean, place: str
) -> tuple[Array, Array, int, list[str]]:
    """Their times; (time, lat, lon) on the grid, with NaN for gaps; how many values lie outside it; and warnings."""
    field = _chosen(xr.open_dataset(source, engine=DymBackend) if _is_dym(source) else source, variable, outputs, place)
    field = field.rename({old: new for old, new in (("latitude", "lat"), ("longitude", "lon")) if old in field.dims})
    if "time" in field.coords and "time" not in field.dims:
        field = field.expand_dims("time")
    is_dated = isinstance(field.indexes.get("time"), pd.DatetimeIndex | xr.CFTimeIndex)
    if set(field.dims) != {"time", "lat", "lon"} or not {"lat", "lon"} <= set(field.coords) or not is_dated:
        raise InputError(
            f"{place}: its axes are {field.dims}. It needs time, with dates, and lat and lon, with values."
        )
    limits.require_at_most(field.size, limits.FIELD_VALUES, "values", place, "Crop it to the run's grid and period")
    times = in_months(field["time"])
    if _is_dym(source):
        file = DymFile(source)
        maps, warnings = _on_grid(file, ocean, file.read(np.arange(len(file.levels))).astype(float))
        return times, np.where(maps > -9, maps, np.nan), 0, warnings
    values = field.transpose("time", "lat", "lon").to_numpy().astype(float)
    gaps = values[(abs(values) >= 1e19) | np.isin(values, USUAL_FILL_VALUES)]
    if gaps.size:
        raise InputError(f"{place}: it has values of {gaps[0]:g}, which seem to be gaps. Make them NaN.")
    wanted_units = VARIABLES[outputs[0]].units if outputs[0] in VARIABLES else ""
    if wanted_units and field.attrs.get("units", wanted_units) != wanted_units:
        try:
            scale, offset = converter(field.attrs["units"], wanted_units)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        values = values * scale + offset
    maps = _placed(values, field["lat"].to_numpy(), field["lon"].to_numpy(), ocean.blank_grid, place)
    return times, maps, int(np.isfinite(values).sum() - np.isfinite(maps).sum()), []


def _chosen(source: Any, variable: str | None, defaults: list[str], place: str) -> xr.DataArray:
    if isinstance(source, xr.DataArray):
        return source
    data: xr.Dataset = source if isinstance(source, xr.Dataset) else open_store(source)
    names = [str(name) for name in data.data_vars]
    for name in [variable] if variable else [*defaults, *(names if len(names) == 1 else [])]:
        if name in names:
            return data[name]
    raise InputError(f"{place}: its source has no variable {variable or defaults[0]}. It has {', '.join(names)}.")


def _placed(values: Array, lat: Array, lon: Array, grid: Grid, place: str) -> Array:
    """The maps on the grid. Their cells must be the grid's, but they may cover more or less of the ocean."""
    rows = (lat - grid.lat[0]) / grid.dy
    columns = (grid.unwrap(lon) - grid.lon[0]) / grid.dx
    for positions in (rows, columns):
        steps = np.diff(np.sort(positions))
        if np.any(abs(positions - positions.round()) > 0.01) or (len(steps) and abs(steps.min() - 1) > 0.02):
            raise InputError(f"{place}: its cells are not those of the run ({grid.outline}). Regrid it.")
    row = rows.round().astype(int)
    column = columns.round().astype(int)
    in_rows = (row >= 0) & (row < grid.shape[0])
    in_columns = (column >= 0) & (column < grid.shape[1])
    maps = np.full((len(values), *grid.shape), np.nan)
    maps[:, row[in_rows, None], column[in_columns]] = values[:, in_rows][:, :, in_columns]
    return maps
