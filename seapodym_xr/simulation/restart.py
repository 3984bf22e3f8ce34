"""Take a labelled field as the state that a run starts from."""

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.simulation.evaluation import NEGATIVE_LIMIT


def start_state(state: xr.DataArray, grid: Grid, cohorts: int) -> Array:
    """(cohort, lat, lon) in the grid's order, with 0 on land."""
    name = state.encoding.get("source", "The start state")
    wanted = {"cohort": cohorts, "lat": grid.shape[0], "lon": grid.shape[1]}
    if dict(state.sizes) != wanted or not {"lat", "lon"} <= set(state.coords):
        raise InputError(
            f"{name}: its axes are {dict(state.sizes)}, but this run needs {wanted}, with coordinates. "
            "Use the final_density of a run with the same grid and cohorts."
        )
    state = state.assign_coords(lon=grid.unwrap(state["lon"].to_numpy())).sortby(["lat", "lon"])
    if np.any(abs(state["lon"] - grid.lon) > grid.dx / 2) or np.any(abs(state["lat"] - grid.lat) > grid.dy / 2):
        raise InputError(
            f"{name}: its cells are not those of the run ({grid.outline}). Use a state from the same grid."
        )
    values = np.where(grid.sea, state.transpose("cohort", "lat", "lon").to_numpy(), 0).astype(float)
    negative = -values.clip(None, 0).sum(axis=(1, 2)) > NEGATIVE_LIMIT * abs(values).sum(axis=(1, 2))
    for cohort, row, column in np.argwhere(~(abs(values) < 1e15) | (negative[:, None, None] & (values < 0)))[:1]:
        raise InputError(
            f"{name}: cohort {cohort} is {values[cohort, row, column]:g} at longitude {grid.lon[column]:g}, latitude "
            f"{grid.lat[row]:g}, which is sea. Densities cannot be missing or negative: fill the gaps."
        )
    return values
