"""The .bin files of the version 2.0 manual, appendix B.2.2.

The manual lists the fields, but not their sizes, and this reconstruction is untested on a real file: values
are little-endian and of 4 bytes, addresses are bytes from the start, and cells count from 1 at the north-west corner.
"""

import struct

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice

_HEADER = struct.Struct("<5i8f")  # first year and month, last year and month, species, model domain, fishing area


def _layout_error(name: str) -> InputError:
    return InputError(f"{name}: this is not the manual's .bin layout. Use the text file that it was made from.")


def _records_per_month(raw: bytes, month_count: int, record_size: int, name: str) -> NDArray[np.int64]:
    """From the first and last address of each month, which follow the header."""
    addresses = np.frombuffer(raw, "<i4", 2 * month_count, _HEADER.size).astype(int)
    first = addresses[::2]
    last = addresses[1::2]
    sizes = np.diff([*first, len(raw)])
    counts, rest = np.divmod(sizes, record_size)
    # The last address may be that of the next month, of the last byte, or of the last record.
    ends_agree = np.isin(sizes - (last - first), [0, 1, record_size]).all()
    if first[0] != _HEADER.size + 8 * month_count or rest.any() or counts.min() < 0 or not ends_agree:
        raise _layout_error(name)
    return counts


def _catch_column(choice: Choice, species_count: int) -> int:
    if not isinstance(choice.species, int) and species_count == 1:
        return 1
    if isinstance(choice.species, int) and 1 <= choice.species <= species_count:
        return choice.species
    raise InputError(f"{choice.name}: it holds {species_count} species without names. Give species as a number from 1.")


def gridded_rows(raw: bytes, choice: Choice) -> pd.DataFrame:
    if len(raw) < _HEADER.size:
        raise _layout_error(choice.name)
    year, month, last_year, last_month, species_count, west, _, north, *_ = _HEADER.unpack_from(raw)
    month_count = 12 * (last_year - year) + last_month - month + 1
    start = _HEADER.size + 8 * month_count
    has_dates = 1000 <= year <= 9999 and 1 <= month <= 12 and month_count > 0
    if not (has_dates and 0 < species_count < 100 and start <= len(raw)):
        raise _layout_error(choice.name)
    record = np.dtype([("i", "<i4"), ("j", "<i4"), ("values", "<f4", 1 + species_count)])
    counts = _records_per_month(raw, month_count, record.itemsize, choice.name)
    side = choice.resolution
    if not side:
        raise InputError(
            f"{choice.name}: a .bin file does not say how large its cells are. Give resolution, in degrees."
        )
    column = _catch_column(choice, species_count)
    records = np.frombuffer(raw, record, offset=start)
    months = 12 * year + month - 1 + np.repeat(np.arange(month_count), counts)
    choice.source = "SEAPODYM"
    choice.note("The layout of .bin files is reconstructed. Check a map of these records.")
    return pd.DataFrame(
        {
            "year": months // 12,
            "month": months % 12 + 1,
            "lat": north - (records["j"] - 0.5) * side,
            "lon": (west + (records["i"] - 0.5) * side) % 360,
            "resolution": float(side),
            "width": float(side),
            "effort": records["values"][:, 0].astype(float),
            "catch": records["values"][:, column].astype(float),
        }
    )
