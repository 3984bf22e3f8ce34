"""The months and squares of a table's rows, in each commission's notation."""

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.sheet import YEAR, Sheet

MONTH = "month", "mm", "mo", "monthstart"
# The first digit of a CWP code: degrees of latitude and of longitude.
_SIZES = {"5": (1, 1), "6": (5, 5), "1": (5, 10), "2": (10, 20), "3": (10, 10), "4": (20, 20)}


def years(sheet: Sheet) -> pd.Series:
    year = sheet.numbers(*YEAR)
    sheet.require(year, (year % 1 == 0) & year.between(1000, 9999), "the year is {}, which is not one of four digits.")
    return year.astype(int)


def dates(sheet: Sheet) -> dict[str, pd.Series]:
    year, month = years(sheet), sheet.numbers(*MONTH)
    sheet.require(month, month.isin(range(1, 13)), "the month is {}, not 1 to 12.")
    return {"year": year, "month": month.astype(int)}


def _corner(sheet: Sheet, name: str, signs: str) -> pd.Series:
    words = sheet.words(name)
    sheet.require(
        words, words.str.fullmatch(rf"\d+(\.\d+)?[{signs}]"), f"{name} is {{}}, not a corner such as 05{signs[1]}."
    )
    return words.str[:-1].astype(float) * np.where(words.str[-1] == signs[0], 1, -1)


def _from_grid_codes(sheet: Sheet) -> tuple[pd.Series, ...]:
    """Size, quadrant, then the latitude and longitude of the corner nearest 0, 0. Other areas are NaN."""
    codes = sheet.words("grid")
    codes = codes.where(codes.str.fullmatch(r"[1-6][1-4]\d{5}"), "0000000")
    side, width = (codes.str[0].map({key: size[i] for key, size in _SIZES.items()}).astype(float) for i in (0, 1))
    lat = (codes.str[2:4].astype(float) + side / 2) * np.where(codes.str[1].isin(["1", "4"]), 1, -1)
    return lat, (codes.str[4:].astype(float) + width / 2) * np.where(codes.str[1].isin(["1", "2"]), 1, -1), side, width


def _side(sheet: Sheet, lat_name: str, given: float | None) -> pd.Series:
    """From a column, the latitude's name (LatC5), WCPFC's grid code, or else the caller."""
    if sheet.find("resolution", "res"):
        side = sheet.numbers("resolution", "res")
        return sheet.require(side, side > 0, "the resolution is {}, but it must be the side of the square in degrees.")
    if not lat_name[-1].isdigit() and sheet.find("cwp_grid"):
        side = sheet.words("cwp_grid").str[0].map({"5": 1.0, "6": 5.0})
        return sheet.require(side, side.notna(), "cwp_grid starts with neither 5 (1 degree) nor 6 (5 degrees).")
    if not (size := float(lat_name[-1]) if lat_name[-1].isdigit() else given):
        raise InputError(
            f"{sheet.name}: it does not say how large its squares are. Add a column resolution, or give resolution."
        )
    return pd.Series(float(size), sheet.table.index)


def squares(sheet: Sheet, resolution: float | None) -> dict[str, pd.Series]:
    """Centres, with longitudes from 0 to 360, and degrees of latitude (``resolution``) and longitude (``width``)."""
    lats = "lat", "latitude", "latc", "latc1", "latc5", "lat5", "lat1", "lat_short"
    if sheet.find("grid") and not sheet.find(*lats):
        lat, lon, side, width = _from_grid_codes(sheet)
    else:
        lat_name, lon_name = (
            sheet.column(*lats),
            sheet.column(*(name.replace("latitude", "longitude").replace("lat", "lon") for name in lats), "long"),
        )
        side = width = _side(sheet, lat_name, resolution)
        width = sheet.numbers("width") if sheet.find("width") else width
        if lat_name in lats[-3:]:  # WCPFC names the south-west corner
            lat, lon = _corner(sheet, lat_name, "NS") + side / 2, _corner(sheet, lon_name, "EW") + side / 2
        else:
            lat, lon = sheet.numbers(lat_name), sheet.numbers(lon_name)
    sheet.require(lat, ~(abs(lat) > 90), "the latitude is {}, not -90 to 90.")
    sheet.require(lon, ~((lon < -180) | (lon > 360)), "the longitude is {}, not -180 to 360.")
    return {"lat": lat, "lon": lon % 360, "resolution": side, "width": width}
