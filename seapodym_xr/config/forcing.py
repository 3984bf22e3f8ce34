"""Open forcing, from wherever a user may name it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles, missing_inputs
from seapodym_xr.config.reading import locate, read_config
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.files.locations import expand_path, is_url, pinned
from seapodym_xr.io.stores import open_store
from seapodym_xr.ocean.base import SEAPODYM_FORCING, Ocean
from seapodym_xr.ocean.dataset import DatasetOcean, variables_of
from seapodym_xr.ocean.dym import DymOcean, OceanFiles
from seapodym_xr.time import DAYS_PER_MONTH, month_number


def _is_parfile(location: object) -> bool:
    return str(location).lower().endswith(".xml")


def _parfile_ocean(path: Path, working: Path) -> tuple[OceanFiles, list[str]]:
    """With any warnings. ``working`` stands for the working directory."""
    files = RunFiles(Parfile(path), fished=False, first=None, working=working)
    if files.missing:
        raise InputError("\n".join([f"The forcing of {path} cannot be opened.", *missing_inputs(files.missing)]))
    return files.ocean(), files.warnings


def given_forcing(config: Config) -> xr.Dataset | str | None:
    """The Dataset or the location that the forcing comes from, unless it is built in or is a table of DYM files."""
    source = config.recipe.forcing.source
    if config.forcing is not None:
        return config.forcing
    if isinstance(source, str):
        return pinned(expand_path(source), config.folder) if source else None
    dataset: xr.Dataset | None = source
    return dataset


def optional_in_use(config: Config, present: Sequence[str] | Mapping[str, Any]) -> tuple[str, ...]:
    """Those of the formulation's optional variables that a forcing has, and that the model has always had."""
    wanted = config.formulation.optional_forcing if config.optional_forcing is None else config.optional_forcing
    return tuple(name for name in wanted if name in present and name not in config.recipe.forcing.ignore)


def open_ocean(config: Config) -> tuple[Ocean, list[str]]:
    """With any warnings about its files."""
    table = config.recipe.forcing
    needed = config.formulation.forcing
    given = given_forcing(config)
    if isinstance(given, str) and _is_parfile(given):
        files, warnings = _parfile_ocean(Path(given), config.working)
        ocean = _dym_ocean(config, files, given)
        return ocean, warnings + ocean.warnings
    if isinstance(given, str):
        return DatasetOcean(open_store(given), given, table.wrap, needed), []
    if given is not None:
        name = getattr(given, "encoding", {}).get("source", "The forcing")
        return DatasetOcean(given, name, table.wrap, needed), []
    if table.files:
        ocean = _dym_ocean(config, table.files.ocean(config.recipe.run.dym_day), f"The DYM files of {config.path}")
        return ocean, ocean.warnings
    assert table.built_in
    return DatasetOcean(*table.built_in.open(table.step or DAYS_PER_MONTH, config.path), table.wrap, needed), []


def _dym_ocean(config: Config, files: OceanFiles, name: str) -> DymOcean:
    run = config.recipe.run
    months = range(month_number(run.first), month_number(run.last) + 1) if run.first and run.last else None
    needed = *config.formulation.forcing, *optional_in_use(config, files.paths)
    return DymOcean(files, name, config.recipe.forcing.wrap, needed, months or None)


def open_source(location: str | Path) -> xr.Dataset:
    """A NetCDF file, a Zarr store, or the forcing that a parfile names."""
    if not _is_parfile(location):
        return open_store(location)
    files, warnings = _parfile_ocean(Path(location), Path())
    ocean = DymOcean(files, str(location), needed=SEAPODYM_FORCING)
    warn_of(warnings + ocean.warnings)
    return ocean.dataset()


def open_forcing(source: str | os.PathLike[str]) -> xr.Dataset:
    """Forcing in the standard form, as lazily as its source allows.

    Parameters
    ----------
    source
        A NetCDF file or Zarr store (a path or an fsspec URL), a parfile, or a recipe or its name.

    Returns
    -------
    xarray.Dataset
        With the model's names, axes and units. Any further variables of the source are kept.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> forcing = sx.open_forcing("toy")
    >>> forcing["temperature"].dims
    ('layer', 'time', 'lat', 'lon')
    """
    if not is_url(source) and (path := locate(source)).suffix.lower() == ".toml":
        ocean, warnings = open_ocean(read_config(path))
        warn_of(warnings)
        return ocean.dataset()
    data = open_source(str(source) if is_url(source) else Path(source).expanduser())
    return DatasetOcean(data, str(source), needed=variables_of(data)).dataset()
