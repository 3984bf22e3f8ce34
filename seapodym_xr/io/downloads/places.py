"""The squares of a table's rows, in each commission's notation."""

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.sheet import Sheet

_CORNER_LATITUDES = "lat5", "lat1", "lat_short"  # WCPFC names the south-west corner
_LATITUDES = "lat", "latitude", "latc", "latc1", "latc5", *_CORNER_LATITUDES
_LONGITUDES = "lon", "longitude", "lonc", "lonc1", "lonc5", "lon5", "lon1", "lon_short", "long"
# By the first digit of a CWP code: degrees of latitude, and of longitude.
_HEIGHTS = {"5": 1, "6": 5, "1": 5, "2": 10, "3": 10, "4": 20}
_WIDTHS = {"5": 1, "6": 5, "1": 10, "2": 20, "3": 10, "4": 20}


def _corner(sheet: Sheet, name: str, signs: str) -> pd.Series:
    """Degrees from words such as 05S. ``signs`` holds the positive letter, then the negative one."""
    words = sheet.words(name)
    is_corner = words.str.fullmatch(rf"\d+(\.\d+)?[{signs}]")
    sheet.require(words, is_corner, f"{name} is {{}}, not a corner such as 05{signs[1]}.")
    return words.str[:-1].astype(float) * np.where(words.str[-1] == signs[0], 1, -1)


def _from_grid_codes(sheet: Sheet) -> tuple[pd.Series, ...]:
    """Size, quadrant, then the latitude and longitude of the corner nearest 0, 0. Other areas are NaN."""
    codes = sheet.words("grid")
    codes = codes.where(codes.str.fullmatch(r"[1-6][1-4]\d{5}"), "0000000")
    side = codes.str[0].map(_HEIGHTS).astype(float)
    width = codes.str[0].map(_WIDTHS).astype(float)
    quadrant = codes.str[1]
    lat = (codes.str[2:4].astype(float) + side / 2) * np.where(quadrant.isin(["1", "4"]), 1, -1)
    lon = (codes.str[4:].astype(float) + width / 2) * np.where(quadrant.isin(["1", "2"]), 1, -1)
    return lat, lon, side, width


def _side(sheet: Sheet, lat_name: str, resolution: float | None) -> pd.Series:
    """From a column, the latitude's name (LatC5), WCPFC's grid code, or else the caller."""
    if sheet.find("resolution", "res"):
        side = sheet.numbers("resolution", "res")
        sheet.require(side, side > 0, "the resolution is {}, but it must be the side of the square in degrees.")
        return side
    if lat_name[-1].isdigit():
        return pd.Series(float(lat_name[-1]), sheet.table.index)
    if sheet.find("cwp_grid"):
        side = sheet.words("cwp_grid").str[0].map({"5": 1.0, "6": 5.0})
        sheet.require(side, side.notna(), "cwp_grid starts with neither 5 (1 degree) nor 6 (5 degrees).")
        return side
    if not resolution:
        raise InputError(
            f"{sheet.name}: it does not say how large its squares are. Add a column resolution, or give resolution."
        )
    return pd.Series(float(resolution), sheet.table.index)


def _from_positions(sheet: Sheet, resolution: float | None) -> tuple[pd.Series, ...]:
    lat_name = sheet.column(*_LATITUDES)
    lon_name = sheet.column(*_LONGITUDES)
    side = _side(sheet, lat_name, resolution)
    width = sheet.numbers("width") if sheet.find("width") else side
    sheet.require(width, width > 0, "the width is {}, but it must be the record's degrees of longitude.")
    if lat_name in _CORNER_LATITUDES:
        lat = _corner(sheet, lat_name, "NS") + side / 2
        lon = _corner(sheet, lon_name, "EW") + side / 2
    else:
        lat = sheet.numbers(lat_name)
        lon = sheet.numbers(lon_name)
    return lat, lon, side, width


def squares(sheet: Sheet, resolution: float | None) -> dict[str, pd.Series]:
    """Centres, with longitudes from 0 to 360, and degrees of latitude (``resolution``) and longitude (``width``)."""
    if sheet.find("grid") and not sheet.find(*_LATITUDES):
        lat, lon, side, width = _from_grid_codes(sheet)
    else:
        lat, lon, side, width = _from_positions(sheet, resolution)
    sheet.require(lat, ~(abs(lat) > 90), "the latitude is {}, not -90 to 90.")
    sheet.require(lon, ~((lon < -180) | (lon > 360)), "the longitude is {}, not -180 to 360.")
    return {"lat": lat, "lon": lon % 360, "resolution": side, "width": width}
