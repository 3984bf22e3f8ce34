"""Results as CF NetCDF files or Zarr stores, stamped with the version of their layout."""

import os
import secrets
import tempfile
import threading
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import fsspec
import xarray as xr

from seapodym_xr.errors import InputError, OutputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.atomic import atomic_path, check_destination
from seapodym_xr.io.files.locations import is_url, local_copy, plain_location
from seapodym_xr.io.files.text import read_bytes

Result = xr.Dataset | xr.DataTree

FORMAT_VERSION = 1
NETCDF_LOCK = threading.RLock()  # the library is not safe for threads, and xarray guards only parts of it


def stamp(kind: str, title: str) -> dict[str, str | int]:
    """The global attributes of a result. ``kind`` is "run", "fit" or the name of another analysis."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"seapodym_xr {version('seapodym-xr')}",
        "seapodym_xr_kind": kind,
        "seapodym_xr_format_version": FORMAT_VERSION,
    }


def check_result_name(location: str | os.PathLike[str], overwrite: bool) -> None:
    """Refuse a place or a name that cannot take a result, before the work is done."""
    place = plain_location(location)
    suffix = Path(place).suffix
    is_other_kind = suffix[1:].isalpha() and suffix not in (".nc", ".NC", ".cdf", ".netcdf", ".zarr")
    if is_other_kind or (suffix != ".zarr" and str(location).endswith(("/", os.sep))):
        raise OutputError(f"{location}: results are written as NetCDF or Zarr. Give a name that ends in .nc or .zarr.")
    if is_url(place):
        files, name = _file_system(place)
        if files.exists(name) and not overwrite:
            raise OutputError(f"{location} already exists. Choose another name, or ask to overwrite it (--overwrite).")
    else:
        check_destination(Path(place).expanduser(), overwrite)


def _file_system(url: str | os.PathLike[str]) -> tuple[Any, str]:
    try:
        files, name = fsspec.url_to_fs(str(url))
    except (ImportError, ValueError) as error:
        raise OutputError(f"{url}: this kind of address cannot be used ({error}).") from error
    return files, name


def _groups(result: Result) -> list[Any]:
    return list(result.subtree) if isinstance(result, xr.DataTree) else [result]


def _with_characters(dataset: Result) -> Result:
    """Text as arrays of characters. HDF5 can crash when a file with its own type of string is open twice."""
    for variable in (variable for group in _groups(dataset) for variable in group.variables.values()):
        is_text = variable.dtype.kind == "O" and all(isinstance(item, str) for item in variable.values.flat)
        if is_text or variable.dtype.kind == "U":
            variable.encoding = {"dtype": "S1"}
    return dataset


def _write_dataset(dataset: Result, target: str | Path, is_zarr: bool) -> None:
    if is_zarr:
        dataset.to_zarr(str(target), mode="w", zarr_format=2)
    else:
        with NETCDF_LOCK:
            _with_characters(dataset).to_netcdf(target, engine="netcdf4")


def _write_remotely(dataset: Result, url: str, is_zarr: bool) -> None:
    """Under another name first, so that a failure leaves any earlier result in place."""
    files, name = _file_system(url)
    draft = f"{name}.{secrets.token_hex(4)}.partial"
    try:
        if is_zarr:
            _write_dataset(dataset, files.unstrip_protocol(draft), is_zarr)
        else:
            with tempfile.TemporaryDirectory() as folder:
                local_file = Path(folder, "result.nc")
                _write_dataset(dataset, local_file, is_zarr)
                files.put_file(str(local_file), draft)
        replaces_store = is_zarr and files.exists(name)
        if replaces_store:
            files.mv(name, f"{draft}.old", recursive=True)
        files.mv(draft, name, recursive=is_zarr)
        if replaces_store:
            files.rm(f"{draft}.old", recursive=True)
    except OSError as error:
        raise OutputError(f"{url} could not be written ({error}). Check the address and permissions.") from error
    finally:
        with suppress(OSError):
            files.rm(draft, recursive=True)


def write_result(dataset: Result, location: str | os.PathLike[str], overwrite: bool) -> None:
    """Zarr if the name ends in .zarr, and NetCDF otherwise. Lazy data stream, a few chunks at a time."""
    check_result_name(location, overwrite)
    location = plain_location(location)
    is_zarr = location.endswith(".zarr")
    dataset = dataset.copy()
    for coordinate in (coordinate for group in _groups(dataset) for coordinate in group.coords.values()):
        coordinate.encoding["_FillValue"] = None
    if is_url(location):
        _write_remotely(dataset, location, is_zarr)
    else:
        with atomic_path(location, overwrite) as draft:
            _write_dataset(dataset, draft, is_zarr)


def _open_copy(path: str | os.PathLike[str], group: str | None) -> xr.Dataset:
    """From memory, since a file with HDF5 strings can crash the library if the user also holds it open."""
    import netCDF4

    copy = netCDF4.Dataset("copy", memory=read_bytes(local_copy(path)) or b" ")
    return xr.open_dataset(xr.backends.NetCDF4DataStore(copy, group=group))


def read_netcdf(path: str | os.PathLike[str], kind: str, group: str | None = None) -> xr.Dataset:
    """A stored result, or one group of it, read whole."""
    path = plain_location(path)
    is_zarr = str(path).endswith(".zarr")
    try:
        with (
            NETCDF_LOCK,
            xr.open_dataset(path, engine="zarr", group=group) if is_zarr else _open_copy(path, group) as dataset,
        ):
            if dataset.attrs.get("seapodym_xr_kind") != kind:
                raise InputError(f"{path}: this is not a {kind} saved by seapodym_xr. Check the name.")
            found = dataset.attrs["seapodym_xr_format_version"]
            if found > FORMAT_VERSION:
                raise InputError(f"{path}: format version {found} is newer than this program. Upgrade seapodym_xr.")
            limits.require_at_most(dataset.nbytes, limits.FILE_BYTES, "bytes when unpacked", path)
            return dataset.load()
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError, ImportError) as error:
        raise InputError(
            f"{path}: cannot be read as NetCDF ({getattr(error, 'strerror', error)}). Check the name."
        ) from error
