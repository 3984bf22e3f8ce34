"""A made-up Pacific with a real coast. Its fields are smooth formulas and seeded noise: plausible, and not data."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.ocean.synthetic.common import cell_centres, degrees_offshore, step_dates, step_middles

LAYER_TOPS = 0, 150, 400  # metres
# For each forage group: g/m2 where production is 40 mmol C/m2/day, and how closely it follows production.
FORAGE = {
    "epi": (0.5, 0.9),
    "meso": (0.9, 0.5),
    "mmeso": (1.0, 0.6),
    "bathy": (3.2, 0.3),
    "mbathy": (1.5, 0.4),
    "hmbathy": (1.4, 0.5),
}


def pacific_depth(cell_size: float, west: float, east: float, south: float, north: float) -> xr.DataArray:
    """Metres, and 0 on land: the nearest value in a 2-degree table from NOAA's ETOPO."""
    table = 100.0 * np.loadtxt(Path(__file__).with_name("pacific_depth.txt"))[::-1]
    lat = cell_centres(south, north, cell_size)
    lon = cell_centres(west, east, cell_size)
    rows = ((lat + 60) // 2).astype(int).clip(0, 59)
    columns = ((lon - 100) // 2).astype(int).clip(0, 99)
    return xr.DataArray(table[np.ix_(rows, columns)], {"lat": lat, "lon": lon}, ("lat", "lon"))


def el_nino_index(years: xr.DataArray) -> xr.DataArray:
    """Every fourth year ends in an El Nino (+1), the first of them 2002. A weaker La Nina follows each."""
    since_peak = (years - 2002.95 + 1.5) % 4 - 1.5
    index: xr.DataArray = gaussian(since_peak, 0, 0.35) - 0.5 * gaussian(since_peak, 1.1, 0.4)
    return index


def by_layer(*values: float) -> xr.DataArray:
    return xr.DataArray(list(values), dims="layer")


def _stream_function(depth: xr.DataArray, nino: xr.DataArray, eddies: xr.DataArray) -> xr.DataArray:
    """A gyre in each hemisphere, the equatorial current with its countercurrent, and the undercurrent beneath.

    It is 0 at the coast, so that the currents pile nothing up there.
    """
    lat = depth["lat"]
    across = (depth["lon"] - 110) / 180
    gyres = 3.2 * np.sin(np.pi * (lat / 45).clip(-1, 1)) * (1 - across) * (1 - np.exp(-8 * abs(across)))
    jets = 0.7 * gaussian(lat, 4.5, 2.5) * (1 - 0.6 * nino) - 0.5 * gaussian(lat, -4, 3) * (1 - 1.2 * nino)
    undercurrent = -0.3 * lat * gaussian(lat, 0, 2.5)
    open_sea = (gyres + jets + 0.12 * eddies) * by_layer(1, 0.35, 0.1) + undercurrent * by_layer(0, 1, 0)
    stream: xr.DataArray = open_sea * np.tanh(degrees_offshore(depth) / 10)
    return stream


def _oxygen(lat: xr.DataArray, lon: xr.DataArray) -> xr.DataArray:
    """With a minimum zone on each side of the equator in the east."""
    minimum_zone = gaussian(lon, 268, 38) * (gaussian(lat, 13, 8) + 0.85 * gaussian(lat, -9, 7)).clip(0, 1)
    ventilated = by_layer(4.6, 4.0, 3.0) + 0.02 * abs(lat)
    oxygen: xr.DataArray = ventilated * (1 - minimum_zone * by_layer(0.12, 0.9, 0.93))
    return oxygen


def forage_of(production: xr.DataArray) -> xr.DataArray:
    groups = {"forage": list(FORAGE)}
    level = xr.DataArray([level for level, _ in FORAGE.values()], groups)
    power = xr.DataArray([power for _, power in FORAGE.values()], groups)
    return level * (production / 40) ** power


def synthetic_ocean(depth: xr.DataArray, first_year: int, year_count: int, step_days: float, seed: int) -> xr.Dataset:
    """Three layers of temperature (degC), currents (m/s) and oxygen (mL/L), with production and forage."""
    lat = depth["lat"]
    lon = depth["lon"]
    days = step_middles(year_count, step_days)
    years = xr.DataArray(first_year + days / 360, dims="time")
    nino = el_nino_index(years)
    summer = np.cos(2 * np.pi * (years - 0.62)) * np.tanh(lat / 20)
    random = np.random.default_rng(seed)

    def eddies() -> xr.DataArray:
        """New noise of unit variance, smooth over a month and 5 degrees. The order of the calls fixes the fields."""
        cells = 5 / float(lat[1] - lat[0])
        noise = random.standard_normal((len(days), *depth.shape))
        noise = gaussian_filter(noise, (30 / step_days, cells, cells), mode="wrap")
        return xr.DataArray(noise / noise.std(), dims=("time", "lat", "lon"))

    eastern = 1 / (1 + np.exp((215 + 25 * nino - lon) / 18))
    cold_tongue = gaussian(lat, -1, 4) * eastern * (1 - 0.7 * nino)
    warm_pool = gaussian(lat, -2, 13) * gaussian(lon, 155 + 28 * nino, 32)
    upwelling = gaussian(lon, 285, 14) * gaussian(lat, -15, 11) + gaussian(lon, 243, 10) * gaussian(lat, 30, 8)
    sst = 6 + 22 * np.exp(-((abs(lat) / 41) ** 3)) + 2 * warm_pool - 4 * cold_tongue - 4.5 * upwelling
    sst = sst + 3 * summer * abs(lat) / 35 + 0.3 * eddies()
    thermocline = 1 - 0.2 * eastern * gaussian(lat, 0, 15)
    temperature = by_layer(-0.8, 3, 4) + sst * by_layer(1, 0.5, 0.12) * thermocline ** by_layer(0.2, 1, 0.5)

    stream = _stream_function(depth, nino, eddies())
    production = 16 + 45 * cold_tongue + 14 * gaussian(lat, 0, 7) + 80 * upwelling
    production = (production + 22 * gaussian(abs(lat), 40, 8) * (1 + 0.4 * summer)) * np.exp(0.12 * eddies())
    ocean = xr.Dataset(
        {
            "sst": sst,
            "temperature": temperature,
            "eastward_current": -stream.differentiate("lat"),
            "northward_current": stream.differentiate("lon"),
            "oxygen": _oxygen(lat, lon) + 0 * years,  # the same at every step
            "primary_production": production,
            "euphotic_depth": 100 * (production / 16) ** -0.35,
            "forage_biomass": forage_of(production) * np.exp(0.1 * eddies()),
        },
        {"time": step_dates(first_year, year_count, step_days)},
    )
    layers = (depth > by_layer(*LAYER_TOPS)).sum("layer")
    return ocean.where(layers > 0).assign(el_nino=nino).assign_coords(mask=layers).transpose(..., "time", "lat", "lon")


def warming_ocean(cycle: xr.Dataset, first_year: int, year_count: int, warming: float) -> xr.Dataset:
    """A ``cycle`` of months over and over, lazily, under a made-up warming that gathers pace as the cube of time.

    By the end the tropical surface is ``warming`` degrees warmer, and more in the eastern Pacific. Oxygen, and tropical
    production and forage, fall by 2% for each degree.
    """
    steps = np.arange(12 * year_count)
    ocean = cycle.chunk(time=12).isel(time=steps % cycle.sizes["time"]).chunk(time=12)
    ocean["time"] = step_dates(first_year, year_count, 30)
    degrees = xr.DataArray(warming * ((steps + 0.5) / len(steps)) ** 3, dims="time").chunk(time=12)
    pattern = 1 + 0.2 * gaussian(cycle["lat"], 0, 8) * gaussian(cycle["lon"] % 360, 250, 40)
    tropical = 1 - 0.02 * degrees * gaussian(cycle["lat"], 0, 25)
    return ocean.assign(
        sst=ocean["sst"] + degrees * pattern,
        temperature=ocean["temperature"] + degrees * pattern * by_layer(1, 0.5, 0.15),
        oxygen=ocean["oxygen"] * (1 - 0.02 * degrees),
        primary_production=ocean["primary_production"] * tropical,
        forage_biomass=ocean["forage_biomass"] * tropical,
    )
