"""Open forcing on its own, from wherever a user may name it."""

import os
from pathlib import Path

import xarray as xr

from seapodym_xr.config.plan2 import Plan2
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.config.reading import locate, read_plan
from seapodym_xr.io.files.locations import is_url
from seapodym_xr.io.stores import open_dym_ocean, open_source
from seapodym_xr.ocean.dataset import Ocean, variables_of


def open_forcing(source: str | os.PathLike[str]) -> xr.Dataset:
    """Forcing in the standard form, as lazily as its source allows.

    The source is a NetCDF file or Zarr store (a path or an fsspec URL), a parfile, or a recipe or its name.
    """
    if not is_url(source) and (path := locate(source)).suffix.lower() == ".toml":
        plan = read_plan(path)
        if isinstance(plan, Plan2):
            return plan.ocean().dataset()
        assert isinstance(plan, Plan4)
        return Ocean(open_dym_ocean(plan.ocean), str(path)).dataset()
    data = open_source(str(source) if is_url(source) else Path(source).expanduser())
    return Ocean(data, str(source), needed=variables_of(data)).dataset()
