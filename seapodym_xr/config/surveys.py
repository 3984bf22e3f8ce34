"""Open the larval survey of a recipe or a parfile."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.config.recipe.larvae import Larvae
from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.sheet import DATE, YEAR, column_names
from seapodym_xr.io.downloads.text_sheet import text_sheet
from seapodym_xr.io.dym import MISSING, DymFile
from seapodym_xr.io.dym_backend import DymBackend
from seapodym_xr.io.files.text import read_text
from seapodym_xr.io.stores import open_store
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import UNKNOWN_DEPTH
from seapodym_xr.observations.surveys.survey import Survey
from seapodym_xr.observations.surveys.table import samples_of
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.ocean.dym import DymOcean

_MISSING_HABITAT = -99  # in a habitat fit, in place of MISSING
_TEXTS = ".csv", ".tsv", ".txt"


def open_survey(config: Config, ocean: Ocean, warnings: list[str]) -> Survey:
    table = config.recipe.larvae
    assert table
    design = table.design(config.formulation)
    data: Any = table.source
    place = str(data) if isinstance(data, Path) else f"{config.path}: larvae.source"
    if table.is_dym:
        data = _dym_maps(config, table, design, ocean, warnings)
    elif isinstance(data, Path) and data.suffix.lower() in _TEXTS:
        data = text_sheet(place, read_text(data, limits.FILE_BYTES))
    elif isinstance(data, Path):
        data = open_store(data)
    if table.has_depth_effect and "euphotic_depth" not in ocean.variables:
        warnings.append(
            f"{config.path}: its larval survey depends on the euphotic depth, but the forcing has none, so that is "
            f"{UNKNOWN_DEPTH} m everywhere. Add it to the forcing."
        )
    return Survey(samples_of(data, table.variable, design.seasons, place), design, place, table.has_depth_effect)


def _dym_maps(config: Config, table: Larvae, design: Design, ocean: Ocean, warnings: list[str]) -> xr.DataArray:
    file = DymFile(table.source)
    limits.require_at_most(len(file.levels) * file.mask.size, limits.FIELD_VALUES, "values", file.path, "Crop it")
    coords: dict[str, Any] = {"lat": file.lat, "lon": file.lon}
    sea = file.mask > 0
    if table.run_period and isinstance(ocean, DymOcean) and config.forcing is None:
        grid = ocean.grid
        if file.shape != grid.shape:
            raise InputError(
                f"{file.path}: it has {file.shape[1]} x {file.shape[0]} cells, but the run has {grid.shape[1]} x "
                f"{grid.shape[0]}. Put the survey on the run's grid."
            )
        coords = {"lat": grid.lat, "lon": grid.lon}
        sea = grid.sea
    if not design.seasons:
        coords["time"] = _dates(config, table, file, ocean)
    values = _with_gaps(file, design, sea, warnings)
    return xr.DataArray(values, coords, ("season" if design.seasons else "time", "lat", "lon"))


def _dates(config: Config, table: Larvae, file: DymFile, ocean: Ocean) -> Any:
    if not table.run_period:
        dated = xr.open_dataset(file.path, engine=DymBackend)
        if "time" not in dated.coords:
            raise InputError(f"{file.path}: its levels are not dates. Give larvae.seasons, or larvae.run_period.")
        return dated["time"].to_numpy()
    first, last = table.run_period
    steps = ocean.timeline.steps_within(first, last)[0 if table.habitat_only else config.recipe.run.skipped_steps :]
    if len(steps) != len(file.levels):
        raise InputError(
            f"{file.path}: it has {len(file.levels)} levels, but the forcing has {len(steps)} counted steps from "
            f"{first} to {last}. Give one level for each, or take the levels as seasons."
        )
    return ocean.timeline[steps].dates


def _with_gaps(file: DymFile, design: Design, sea: Any, warnings: list[str]) -> Array:
    """Its values, with NaN for those that are missing."""
    values = file.read(np.arange(len(file.levels))).astype(float)
    is_missing = values <= (_MISSING_HABITAT if design.habitat_only else MISSING)
    if design.quirks.larval_gaps_are_zeros and (design.habitat_only or not design.seasons):
        is_zero = is_missing & sea
        values[is_zero] = 0
        is_missing &= ~is_zero
        if is_zero.any() and design.weight_of_zeros:
            warnings.append(
                f"{file.path}: as in the C++ program, {is_zero.sum()} missing values are taken as samples without "
                "larvae. To leave them out, turn off larval_gaps_are_zeros."
            )
    if design.seasons:
        is_missing |= values < 0
    if design.classes is not None:
        values = np.trunc(values)
        is_missing |= values < 0
    return np.where(is_missing | (~sea & (values == 0)), np.nan, values)


def with_years(frame: pd.DataFrame) -> pd.DataFrame:
    """A text file needs a column of years or dates, even for seasons, which ignore the year."""
    has_years = {*YEAR, *DATE} & set(column_names(map(str, frame.columns)))
    return frame if has_years else frame.assign(year=2000)
