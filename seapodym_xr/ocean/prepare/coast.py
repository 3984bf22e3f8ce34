"""Make fields from different sources agree about where the land is."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import distance_transform_edt

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.prepare.coordinates import first_step

FILL_REACH = 3  # cells


def without_land_zeros(current: xr.DataArray, temperature: xr.DataArray) -> xr.DataArray:
    """Currents are often 0 on land. A temperature on the same points shows where that is."""
    for axis in ("depth", "lat", "lon"):
        if not (axis in current.coords and axis in temperature.coords and temperature[axis].equals(current[axis])):
            return current
    return current.where((current != 0) | first_step(temperature).notnull().variable)


def _filled(maps: Array, wet: Any) -> Array:
    maps, wet = np.broadcast_arrays(maps, wet)
    maps = np.where(wet, maps, np.nan)
    for index in np.ndindex(maps.shape[:-2]):
        missing = np.isnan(maps[index])
        if (missing & wet[index]).any() and not missing.all():
            distance, nearest = distance_transform_edt(missing, return_indices=True)
            maps[index] = np.where(wet[index] & (distance <= FILL_REACH), maps[index][tuple(nearest)], np.nan)
    return maps


def fitted_to_coast(field: xr.DataArray, wet: xr.DataArray) -> xr.DataArray:
    """NaN where it is dry. Sources disagree about coasts, so a wet gap takes the nearest value within a few cells."""
    core = ["lat", "lon"]
    result: xr.DataArray = xr.apply_ufunc(
        _filled,
        field.chunk(lat=-1, lon=-1),
        wet.chunk(lat=-1, lon=-1),
        input_core_dims=[core] * 2,
        output_core_dims=[core],
        dask="parallelized",
        output_dtypes=[float],
    )
    return result
