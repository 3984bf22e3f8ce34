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


def opened(sources: Source | Sequence[Source]) -> dict[str, xr.Dataset]:
    """By a name for messages. A path may hold wildcards."""
    found = {}
    for index, source in enumerate(sources if isinstance(sources, list | tuple) else [sources], 1):
        if isinstance(source, xr.DataArray | xr.Dataset):
            name = str(source.encoding.get("source", f"Source {index}"))
            data = source.to_dataset(name=source.name or "unnamed") if isinstance(source, xr.DataArray) else source
            found[name if name not in found else f"{name} ({index})"] = xr.decode_cf(
                data, decode_times=False, decode_timedelta=False
            )
        elif isinstance(source, str | os.PathLike):
            own = str(source) if is_url(source) else str(Path(source).expanduser())
            paths = [own] if is_url(own) or Path(own).exists() else sorted(glob.glob(own))  # noqa: PTH207
            if not paths:
                raise InputError(f"{source}: there is no such file. Check the name.")
            found |= {path: open_store(path, decode_times=False, chunks={}) for path in paths}
        else:
            raise InputError(
                f"A source is a Dataset, a DataArray or the name of a file, not a {type(source).__name__}."
            )
    return found
