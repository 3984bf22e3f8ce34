"""A made-up Indian Ocean with a monsoon, in APECOSM-E's layers. Its coast is a sketch, and its fields are formulas."""

import numpy as np
import xarray as xr

from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.ocean.synthetic.common import cell_centres, degrees_offshore, step_dates, step_middles

# Longitude by latitude for Africa and Arabia, and for Asia and Australia; latitude by longitude for the north.
_WEST = [-40, -34, -25, -15, -5, 2, 11, 13, 17, 23], [20, 26, 33, 40, 39, 45, 51, 46, 55, 60]
_EAST = [-40, -35, -33, -22, -19, -10, -6, 5, 16], [125, 125, 115, 114, 122, 120, 105, 96, 95]
_NORTH = [55, 67, 72, 77, 80, 81, 88, 93], [25, 25, 20, 8, 10, 15, 21, 20]


def indian_depth(cell_size: float, west: float, east: float, south: float, north: float) -> xr.DataArray:
    """Metres: 4000, or 0 on land."""
    lat = cell_centres(south, north, cell_size)
    lon = cell_centres(west, east, cell_size)
    y = lat[:, None]
    x = lon
    madagascar = ((x - 47 - 0.3 * (y + 19)) / 2.5) ** 2 + ((y + 19) / 6.5) ** 2 < 1
    sea = (x > np.interp(y, *_WEST)) & (x < np.interp(y, *_EAST)) & (y < np.interp(x, *_NORTH)) & ~madagascar
    return xr.DataArray(4000.0 * sea, {"lat": lat, "lon": lon}, ("lat", "lon"))


def indian_ocean(floor: xr.DataArray, first_year: int, year_count: int, step_days: float) -> xr.Dataset:
    """Lazy. The monsoon is +1 at the height of the south-west winds, in late July, and its strength varies by year."""
    lat = floor["lat"]
    lon = floor["lon"]
    days = step_middles(year_count, step_days)
    years = xr.DataArray(days / 360, dims="time").chunk(time=12)
    monsoon = np.cos(2 * np.pi * (years - 0.56)) * (1 + 0.25 * np.sin(2 * np.pi * years / 3.7))
    edges = np.array(APECOSM_LAYER_EDGES, float)
    depth = xr.DataArray((edges[1:] + edges[:-1]) / 2, dims="layer")

    upwelling = gaussian(lon, 52, 8) * gaussian(lat, 9, 7) * (1 + monsoon) / 2
    ridge = gaussian(lon, 62, 14) * gaussian(lat, -8, 4) * (1 - 0.3 * monsoon)  # where the thermocline is shallow
    surface = 12 + 17 * np.exp(-((abs(lat - 2 - 4 * monsoon) / 36) ** 3)) - 4 * upwelling + 0.01 * (lon - 80)
    thermocline = 135 + 0.5 * (lon - 70) - 50 * ridge - 55 * upwelling
    temperature = 9 + (surface - 9) / (1 + np.exp((depth - thermocline) / 35))
    minimum_zone = 1 / (1 + np.exp((2 - lat) / 5))
    oxygen = 4.6 - (1.3 + 2.9 * minimum_zone) / (1 + np.exp((thermocline - depth) / 25))
    richness = 0.27 + 0.12 * gaussian(lat, 0, 10) + 0.25 * ridge + 0.6 * upwelling
    zooplankton = richness * (0.15 + 0.85 * gaussian(depth, 0.35 * thermocline, 0.7 * thermocline))

    # A stream function that is 0 at the coast: a steady southern gyre, and a northern one that the monsoon reverses.
    gyres = 2.2 * monsoon * gaussian(lat, 3, 7) - 2 * gaussian(lat, -22, 9)
    stream = gyres * np.tanh(degrees_offshore(floor) / 8) * np.exp(-depth / 200)

    fields = {
        "temperature": temperature,
        "oxygen": oxygen,
        "zooplankton": zooplankton,
        "eastward_current": -stream.differentiate("lat"),
        "northward_current": stream.differentiate("lon"),
    }
    ocean = xr.Dataset(fields, {"time": step_dates(first_year, year_count, step_days)})
    ocean = ocean.where(floor > 0).transpose("layer", "time", "lat", "lon")
    return ocean.assign(mask=len(depth) * (floor > 0))
