"""Take a labelled field as the state that a run starts from."""

import numpy as np
import xarray as xr

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.grid import Grid
from seapodym_xr.io.units import converter
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.simulation.evaluation import NEGATIVE_LIMIT

_OR_SPIN_UP = 'With other forcing, start="spin_up" builds one.'


def _name_of(state: xr.DataArray) -> str:
    return str(state.encoding.get("source", "The start state"))


def require_fit(state: xr.DataArray, grid: Grid, cohorts: Cohorts) -> xr.DataArray:
    """Check the labels of a state, without reading its values. Returns it in the grid's order."""
    name = _name_of(state)
    wanted = {"cohort": cohorts.count, "lat": grid.shape[0], "lon": grid.shape[1]}
    if dict(state.sizes) != wanted or not {"lat", "lon"} <= set(state.coords):
        raise InputError(
            f"{name}: its axes are {dict(state.sizes)}, but this run needs {wanted}, with coordinates. "
            f"Use the final_density of a run with the same grid and cohorts. {_OR_SPIN_UP}"
        )
    ages = state.coords.get("age")
    if ages is not None and ages.shape == cohorts.age.shape and not np.allclose(ages, cohorts.age, equal_nan=True):
        raise InputError(f"{name}: its cohorts have other ages than this run's. Use a state with the same cohorts.")
    state = state.assign_coords(lon=grid.unwrap(state["lon"].to_numpy())).sortby(["lat", "lon"])
    if np.any(abs(state["lon"] - grid.lon) > grid.dx / 2) or np.any(abs(state["lat"] - grid.lat) > grid.dy / 2):
        raise InputError(
            f"{name}: its cells are not those of the run ({grid.outline}). Use a state from the same grid. "
            f"{_OR_SPIN_UP}"
        )
    return state.transpose("cohort", "lat", "lon")


def _per_km2(state: xr.DataArray) -> float:
    """What its values must be multiplied by."""
    units = state.attrs.get("units") or "km-2"
    if units == "km-2":
        return 1
    try:
        return converter(units, "1/km^2")[0]
    except InputError:
        warn_of([f"{_name_of(state)}: its units are {units!r}, but it is taken to be in fish per km2."])
        return 1


def start_state(state: xr.DataArray, grid: Grid, cohorts: Cohorts) -> Array:
    """(cohort, lat, lon) in the grid's order, with 0 on land."""
    values = np.where(grid.sea, require_fit(state, grid, cohorts).to_numpy(), 0).astype(float)
    values *= _per_km2(state)
    is_too_negative = -values.clip(None, 0).sum(axis=(1, 2)) > NEGATIVE_LIMIT * abs(values).sum(axis=(1, 2))
    faults = np.argwhere(~(abs(values) < 1e15) | (is_too_negative[:, None, None] & (values < 0)))
    if len(faults):
        cohort, row, column = faults[0]
        raise InputError(
            f"{_name_of(state)}: cohort {cohort} is {values[cohort, row, column]:g} at longitude {grid.lon[column]:g}, "
            f"latitude {grid.lat[row]:g}, which is sea. Densities cannot be missing or negative: fill the gaps."
        )
    return values
