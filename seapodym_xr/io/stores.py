"""Open NetCDF or Zarr, on a local path or an fsspec URL."""

from pathlib import Path
from typing import Any

import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io.files.locations import local_copy
from seapodym_xr.io.stored.results import NETCDF_LOCK

STEPS_PER_CHUNK = 12


def open_store(location: str | Path, **options: Any) -> xr.Dataset:
    """Lazily. A remote NetCDF file is first copied to a temporary folder."""
    try:
        if str(location).rstrip("/").endswith(".zarr") or Path(location).is_dir():
            data: xr.Dataset = xr.open_zarr(str(location), consolidated=False, **options)
            return data
        local = local_copy(location)
        options.setdefault("chunks", {"time": STEPS_PER_CHUNK})
        with NETCDF_LOCK:
            return xr.open_dataset(local, engine="netcdf4", **options)
    except (OSError, ValueError, ImportError, KeyError) as error:
        raise InputError(f"{location}: cannot be opened as NetCDF or Zarr ({error}). Check the name.") from error
