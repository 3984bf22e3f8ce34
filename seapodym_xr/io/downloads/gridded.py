"""The .bin files of the version 2.0 manual, appendix B.2.2.

The manual lists the fields, but not their sizes, and this reconstruction is untested on a real file: values
are little-endian and of 4 bytes, addresses are bytes from the start, and cells count from 1 at the north-west corner.
"""

import struct

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice

_HEADER = struct.Struct("<5i8f")  # first year and month, last year and month, species, model domain, fishing area


def gridded_rows(raw: bytes, choice: Choice) -> pd.DataFrame:
    unknown = InputError(
        f"{choice.name}: this is not the manual's .bin layout. Use the text file that it was made from."
    )
    if len(raw) < _HEADER.size:
        raise unknown
    year, month, last_year, last_month, species, west, _, north, *_ = _HEADER.unpack_from(raw)
    months = 12 * (last_year - year) + last_month - month + 1
    start, size = _HEADER.size + 8 * months, 4 * (3 + species)
    if not (1000 <= year <= 9999 and 1 <= month <= 12 and months > 0 and 0 < species < 100 and start <= len(raw)):
        raise unknown
    first, last = np.frombuffer(raw, "<i4", 2 * months, _HEADER.size).reshape(-1, 2).T.astype(int)
    counts, rest = np.divmod(np.diff([*first, len(raw)]), size)
    if (
        first[0] != start
        or rest.any()
        or counts.min() < 0
        or not np.isin(np.diff([*first, len(raw)]) - (last - first), [0, 1, size]).all()
    ):
        raise unknown
    if not (side := choice.resolution):
        raise InputError(
            f"{choice.name}: a .bin file does not say how large its cells are. Give resolution, in degrees."
        )
    column = choice.species if isinstance(choice.species, int) else 1 if species == 1 else 0
    if not 1 <= column <= species:
        raise InputError(f"{choice.name}: it holds {species} species without names. Give species as a number from 1.")
    records = np.frombuffer(raw, np.dtype([("i", "<i4"), ("j", "<i4"), ("values", "<f4", 1 + species)]), offset=start)
    number = 12 * year + month - 1 + np.repeat(np.arange(months), counts)
    choice.source = "SEAPODYM"
    choice.notes.append("The layout of .bin files is reconstructed. Check a map of these records.")
    place = {"lat": north - (records["j"] - 0.5) * side, "lon": (west + (records["i"] - 0.5) * side) % 360}
    amounts = {"effort": records["values"][:, 0].astype(float), "catch": records["values"][:, column].astype(float)}
    sizes = dict.fromkeys(["resolution", "width"], float(side))
    return pd.DataFrame({"year": number // 12, "month": number % 12 + 1, **place, **sizes, **amounts})
