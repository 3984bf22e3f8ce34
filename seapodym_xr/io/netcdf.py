"""Results as CF NetCDF files, stamped with the version of their layout."""

import os
from importlib.metadata import version

import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io.atomic import atomic_path

FORMAT_VERSION = 1


def stamp(kind: str, title: str) -> dict[str, str | int]:
    """The global attributes of a result. ``kind`` is "run" or "fit"."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"seapodym_xr {version('seapodym-xr')}",
        "seapodym_xr_kind": kind,
        "seapodym_xr_format_version": FORMAT_VERSION,
    }


def write_netcdf(dataset: xr.Dataset, path: str | os.PathLike[str], overwrite: bool) -> None:
    dataset = dataset.copy()
    for coordinate in dataset.coords.values():
        coordinate.encoding["_FillValue"] = None
    with atomic_path(path, overwrite) as draft:
        dataset.to_netcdf(draft, engine="netcdf4")


def read_netcdf(path: str | os.PathLike[str], kind: str) -> xr.Dataset:
    """A stored result, read whole."""
    try:
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            if dataset.attrs.get("seapodym_xr_kind") != kind:
                raise InputError(f"{path}: this is not a {kind} saved by seapodym_xr. Check the name.")
            if (found := dataset.attrs["seapodym_xr_format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: format version {found} is newer than this program. Upgrade seapodym_xr.")
            return dataset.load()
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF ({error.strerror}). Check the name.") from error
