"""Open forcing and start states: NetCDF or Zarr, on a local path or an fsspec URL, or a set of DYM files."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.config.config import OceanFiles
from seapodym_xr.config.parfile.files import OPTIONAL
from seapodym_xr.config.parfile.ocean import parfile_ocean
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.grid import Grid
from seapodym_xr.io.dym import MISSING, DymFile
from seapodym_xr.io.dym_backend import DymBackend
from seapodym_xr.io.files.locations import local_copy
from seapodym_xr.io.stored.results import NETCDF_LOCK
from seapodym_xr.io.tables.maps import read_mask, read_topography
from seapodym_xr.ocean.axes import timeline_of
from seapodym_xr.ocean.dataset import VARIABLES
from seapodym_xr.ocean.dym_checks import climatology_doubts, placement_doubts
from seapodym_xr.ocean.packed import STEPS_PER_BLOCK
from seapodym_xr.time import month_label

Heed = Callable[[Iterable[str]], None]  # takes the doubts about some files


def open_store(location: str | Path, **options: Any) -> xr.Dataset:
    """Lazily. A remote NetCDF file is first copied to a temporary folder."""
    try:
        if str(location).rstrip("/").endswith(".zarr") or Path(location).is_dir():
            data: xr.Dataset = xr.open_zarr(str(location), consolidated=False, **options)
            return data
        local = local_copy(location)
        options.setdefault("chunks", {"time": STEPS_PER_BLOCK})
        with NETCDF_LOCK:
            return xr.open_dataset(local, engine="netcdf4", **options)
    except (OSError, ValueError, ImportError, KeyError) as error:
        raise InputError(f"{location}: cannot be opened as NetCDF or Zarr ({error}). Check the name.") from error


def open_source(location: str | Path, heed: Heed = warn_of, working: Path = Path()) -> xr.Dataset:
    """A NetCDF file, a Zarr store, or the forcing that a parfile names."""
    if not str(location).lower().endswith(".xml"):
        return open_store(location)
    files, doubts = parfile_ocean(Path(location), working)
    heed(doubts)
    return open_dym_ocean(files, heed)


def open_state(path: Path, grid: Grid, first: str, heed: Heed) -> xr.DataArray:
    """The ``final_density`` of a saved run, the ``start_density`` of a refit, or a restart in DYM on this grid.

    ``first`` is the month in which it is to be used.
    """
    if path.suffix.lower() == ".dym":
        field, doubts = _open_dym(path, grid)
        state = field.fillna(0)
        heed([doubts["position"]] if "position" in doubts else [])  # this grid has no mask yet
    elif "start_density" in (run := open_store(path)):
        state = run["start_density"].compute(scheduler="synchronous")
    elif "final_density" not in run:
        raise InputError(f"{path}: it has no variable final_density. Give a saved run, or a restart in DYM.")
    else:
        state = run["final_density"].compute(scheduler="synchronous")
        heed(_date_doubts(run, path, first))
    state.encoding["source"] = str(path)
    return state


def _date_doubts(run: xr.Dataset, path: Path, first: str) -> list[str]:
    if run.sizes.get("time", 0) < 2:
        return []
    try:
        edges = timeline_of(run, str(path)).edges
    except InputError:  # it was thinned, so its end is not known
        return []
    following = month_label(edges[-1] + (edges[-1] - edges[-2]) / 2)
    fix = f'To go on from that run, set run.first = "{following}".'
    return [f"{path} holds the state for {following}, but it is used for {first}. {fix}"] * (following != first)


def _open_dym(path: Path, grid: Grid, **options: Any) -> tuple[xr.DataArray, dict[str, str]]:
    field = xr.open_dataarray(path, engine=DymBackend, mask_and_scale=False, **options)
    field = field.assign_coords(lon=grid.unwrap(field["lon"].to_numpy()))
    field = field if field.indexes["lon"].is_monotonic_increasing else field.sortby("lon")
    doubts = placement_doubts(path, field["lon"].to_numpy(), field["lat"].to_numpy(), field["mask"].to_numpy(), grid)
    return field.reset_coords(drop=True).assign_coords(lat=grid.lat, lon=grid.lon), doubts


def open_dym_ocean(files: OceanFiles, heed: Heed = warn_of) -> xr.Dataset:
    west, north, dx, dy, shape = files.extent
    grid = Grid(west, north, dx, dy, read_mask(files.paths["mask"][0], shape, 3))
    production, doubts = _open_dym(files.paths["primary_production"][0], grid)
    if not isinstance(time := production.indexes.get("time"), xr.CFTimeIndex):
        raise InputError(
            f"{files.paths['primary_production'][0]}: its levels are not dates. Give them as years, such as 1980.04."
        )

    def series(path: Path, name: str) -> xr.DataArray:
        field, own = _open_dym(path, grid, chunks={})
        doubts.update(own | doubts)  # the first of each kind
        field = field.rename({field.dims[0]: "time"}).chunk(time=STEPS_PER_BLOCK)
        field = field.where(~(field <= MISSING), 0)
        if name == "oxygen" and files.oxygen_months:
            if len(field) not in (4, 12):
                raise InputError(
                    f"{path}: it has {len(field)} levels, but a climatology has 12 or 4. Say that it is a series."
                )
            doubts.update(climatology_doubts(DymFile(path), 12 // len(field)) | doubts)
            return field.drop_vars("time").rename(time="month")[np.arange(12) * len(field) // 12]
        if not time.isin(field.get_index("time")).all():
            raise InputError(f"{path}: it lacks some dates of the primary production. Use files for the same period.")
        return field.sel(time=time)

    fields = {}
    for name, axis in VARIABLES.items():
        parts = [series(path, name) for path in files.paths[name]]
        fields[name] = xr.concat(parts, axis) if axis else parts[0]
    for name in filter(files.paths.__contains__, OPTIONAL):
        with suppress(InputError):  # only an export uses it, and that says if it is absent
            fields[name] = series(files.paths[name][0], name)
    heed(doubts.values())
    topography = read_topography(files.paths["topography"][0], grid.sea)
    coords = {"forage": [group.name for group in files.forage]} | {
        f"{when}_layer": ("forage", [getattr(group, f"{when}_layer") for group in files.forage])
        for when in ("day", "night")
    }
    return xr.Dataset(fields, coords).assign(
        mask=(("lat", "lon"), grid.layers), topography=(("lat", "lon"), topography)
    )
