"""The grid, dates and coastal distances that the made-up oceans share."""

from typing import Any

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt


def cell_centres(low: float, high: float, cell_size: float) -> NDArray[np.float64]:
    return np.arange(low + cell_size / 2, high - cell_size / 4, cell_size)


def step_middles(year_count: int, step_days: float) -> NDArray[np.float64]:
    """Days from the start, in years of 360."""
    step_count = int(360 * year_count / step_days + 1e-9)
    return step_days * (np.arange(step_count) + 0.5)


def step_dates(first_year: int, year_count: int, step_days: float) -> Any:
    """The middles of the steps. Months are dated the 15th, which is a day earlier."""
    days = step_middles(year_count, step_days)
    if step_days == 30:
        days = days - 1
    return cftime.num2date(days, f"days since {first_year:04d}-01-01", "360_day")


def degrees_offshore(depth: xr.DataArray) -> xr.DataArray:
    """0 on land, and in the cells beside land or the edge of the grid."""
    cell_size = float(depth["lat"][1] - depth["lat"][0])
    cells_from_land = distance_transform_edt(np.pad(depth > 0, 1))[1:-1, 1:-1]
    return depth.copy(data=cells_from_land - 1).clip(0) * cell_size
