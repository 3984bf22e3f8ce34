"""Open what ``prepare`` is given, lazily, with packing and declared fill values undone and dates left as they are."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.io.files.locations import is_url
from seapodym_xr.io.stores import open_store

Source: TypeAlias = xr.Dataset | xr.DataArray | str | os.PathLike[str]


def _matching_paths(pattern: str | os.PathLike[str]) -> list[str]:
    if is_url(pattern):
        return [str(pattern)]
    path = Path(pattern).expanduser()
    paths = [str(path)] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
    if not paths:
        raise InputError(f"{pattern}: there is no such file. Check the name.")
    return paths


def opened(sources: Source | Sequence[Source]) -> dict[str, xr.Dataset]:
    """By a name for messages. A path may hold wildcards."""
    found = {}
    for index, source in enumerate(sources if isinstance(sources, list | tuple) else [sources], 1):
        if isinstance(source, xr.DataArray | xr.Dataset):
            name = str(source.encoding.get("source", f"Source {index}"))
            data = source.to_dataset(name=source.name or "unnamed") if isinstance(source, xr.DataArray) else source
            if name in found:
                name = f"{name} ({index})"
            found[name] = xr.decode_cf(data, decode_times=False, decode_timedelta=False)
        elif isinstance(source, str | os.PathLike):
            for path in _matching_paths(source):
                found[path] = open_store(path, decode_times=False, chunks={})
        else:
            raise InputError(
                f"A source is a Dataset, a DataArray or the name of a file, not a {type(source).__name__}."
            )
    return found
