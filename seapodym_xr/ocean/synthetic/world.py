"""A made-up ocean for any box from 60S to 60N, with a real coast. Its fields are formulas: plausible, and not data."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation, gaussian_filter
from scipy.special import expit

from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.ocean.synthetic.common import cell_centres, degrees_offshore, step_dates, step_middles
from seapodym_xr.ocean.synthetic.pacific import LAYER_TOPS, by_layer, el_nino_index, forage_of

# Longitude by latitude of a line through the Americas, which parts the Pacific from the Atlantic.
_AMERICAS = [-60, -20, 7, 9, 10, 15, 17, 20, 60], [291, 295, 284, 280, 276, 272, 265, 260, 250]


class Patterns(NamedTuple):
    """What the fields of every layer are made from."""

    sst: xr.DataArray  # degC
    thermocline: xr.DataArray  # its depth, in m
    production: xr.DataArray  # mmol C/m2/day
    minimum_zone: xr.DataArray  # the lack of oxygen below the thermocline, from 0 to 1
    stream: xr.DataArray  # of the surface currents, in m/s times degrees
    undercurrent: xr.DataArray  # its stream function


def _west_of_americas(depth: xr.DataArray) -> xr.DataArray:
    divide = depth["lat"].copy(data=np.interp(depth["lat"], *_AMERICAS))
    lon = depth["lon"] % 360
    return (divide > lon) & (lon > 100)


def world_depth(cell_size: float, west: float, east: float, south: float, north: float) -> xr.DataArray:
    """Metres, and 0 on land: the nearest value in a 2-degree table from NOAA's ETOPO.

    Central America is kept closed, however large the cells.
    """
    table = 100.0 * np.loadtxt(Path(__file__).with_name("world_depth.txt"))[::-1]
    lat = cell_centres(south, north, cell_size)
    lon = cell_centres(west, east, cell_size)
    rows = ((lat + 60) // 2).astype(int).clip(0, 59)
    columns = (lon // 2).astype(int) % 180
    depth = xr.DataArray(table[np.ix_(rows, columns)], {"lat": lat, "lon": lon}, ("lat", "lon"))
    is_pacific = _west_of_americas(depth)
    beside_pacific = depth.copy(data=binary_dilation((depth > 0) & is_pacific))
    is_isthmus = beside_pacific & ~is_pacific & (depth["lat"] > -40) & (depth["lon"] % 360 > 240)
    return depth.where(~is_isthmus, 0)


def _patterns(depth: xr.DataArray, years: xr.DataArray) -> Patterns:
    """El Nino in the Pacific, the monsoon in the Indian Ocean, and a cold tongue each July in the Atlantic."""
    lat = depth["lat"]

    def around(centre: float | xr.DataArray, spread: float) -> xr.DataArray:
        """A bell in longitude, the short way round the globe."""
        bell: xr.DataArray = gaussian((depth["lon"] - centre + 180) % 360 - 180, 0, spread)
        return bell

    nino = el_nino_index(years)
    monsoon = np.cos(2 * np.pi * (years - 0.56))  # +1 in late July
    summer = np.cos(2 * np.pi * (years - 0.62)) * np.tanh(lat / 20)
    pacific = _west_of_americas(depth)
    indian = expit(12 * (around(70, 40) - 0.5))

    pacific_tongue = pacific * around(262, 35) * gaussian(lat, -1, 4) * (1 - 0.7 * nino)
    atlantic_tongue = around(-8, 16) * gaussian(lat, -1.5, 3.5) * (0.45 + 0.45 * monsoon)
    cold_tongue = pacific_tongue + atlantic_tongue
    peru_and_california = pacific * (around(285, 14) * gaussian(lat, -15, 11) + around(243, 10) * gaussian(lat, 30, 8))
    canary_and_benguela = around(-16, 8) * gaussian(lat, 22, 7) + 1.2 * around(13, 9) * gaussian(lat, -22, 8)
    somalia = around(53, 7) * gaussian(lat, 11, 7) * (1 + monsoon) / 2
    upwelling = peru_and_california + canary_and_benguela + somalia
    ridge = around(62, 14) * gaussian(lat, -8, 4) * (1 - 0.3 * monsoon)  # from the Seychelles to the Chagos
    warm_pool = around(155 + 28 * nino, 32) * gaussian(lat, -2, 13) + 0.6 * around(85, 22) * gaussian(lat, 2, 12)

    sst = 6 + 22 * np.exp(-((abs(lat) / 41) ** 3)) + 1.5 * warm_pool - 4 * cold_tongue - 4.5 * upwelling
    production = 16 + 45 * cold_tongue + 14 * gaussian(lat, 0, 7) + 80 * upwelling + 18 * ridge

    eastern_pacific = pacific * around(268, 38) * (gaussian(lat, 13, 8) + 0.85 * gaussian(lat, -9, 7))
    eastern_atlantic = 0.65 * around(-22, 15) * gaussian(lat, 11, 6) + 0.75 * around(5, 17) * gaussian(lat, -10, 7)
    northern_indian = around(72, 26) * expit((lat - 5) / 4) * ~pacific

    gyres = 1.6 * np.sin(np.pi * (lat / 45).clip(-1, 1))
    jets = 0.7 * gaussian(lat, 4.5, 2.5) - 0.5 * gaussian(lat, -4, 3)
    trade_wind_flow = gyres + jets * (1 - 0.8 * nino * around(200, 40))
    monsoon_flow = 1.8 * monsoon * gaussian(lat, 5, 6) - 2 * gaussian(lat, -22, 9)
    return Patterns(
        sst=sst + 3 * summer * abs(lat) / 35,
        thermocline=40 + 115 * np.exp(-0.9 * cold_tongue - upwelling - 0.7 * ridge),
        production=production + 22 * gaussian(abs(lat), 40, 8) * (1 + 0.4 * summer),
        minimum_zone=(eastern_pacific + eastern_atlantic + northern_indian).clip(0, 1),
        stream=indian * monsoon_flow + (1 - indian) * trade_wind_flow,
        undercurrent=-0.3 * lat * gaussian(lat, 0, 2.5) * (1 - indian),
    )


def _currents(stream: xr.DataArray, depth: xr.DataArray) -> dict[str, xr.DataArray]:
    """The stream function is brought to 0 at the coast, so that the currents pile nothing up there."""
    stream = stream * np.tanh(degrees_offshore(depth) / 8)
    return {"eastward_current": -stream.differentiate("lat"), "northward_current": stream.differentiate("lon")}


def world_ocean(depth: xr.DataArray, first_year: int, year_count: int, step_days: float, seed: int) -> xr.Dataset:
    """Three layers of temperature (degC), currents (m/s) and oxygen (mL/L), with production and forage."""
    lat = depth["lat"]
    years = xr.DataArray(first_year + step_middles(year_count, step_days) / 360, dims="time")
    patterns = _patterns(depth, years)
    random = np.random.default_rng(seed)

    def eddies() -> xr.DataArray:
        """New noise of unit variance, smooth over a month and 5 degrees."""
        cells = 5 / float(lat[1] - lat[0])
        noise = random.standard_normal((len(years), *depth.shape))
        noise = gaussian_filter(noise, (30 / step_days, cells, cells), mode="wrap")
        return xr.DataArray(noise / noise.std(), dims=("time", "lat", "lon"))

    sst = patterns.sst + 0.3 * eddies()
    shoaling = (patterns.thermocline / 155) ** by_layer(0.1, 0.25, 0.1)
    stream = (patterns.stream + 0.12 * eddies()) * by_layer(1, 0.35, 0.1) + patterns.undercurrent * by_layer(0, 1, 0)
    ventilated = by_layer(4.6, 4.0, 3.0) + 0.02 * abs(lat)
    oxygen = ventilated * (1 - patterns.minimum_zone * by_layer(0.12, 0.9, 0.93))
    production = patterns.production * np.exp(0.12 * eddies())
    fields = {
        "sst": sst,
        "temperature": by_layer(-0.8, 2, 3) + sst * by_layer(1, 0.5, 0.14) * shoaling,
        **_currents(stream, depth),
        "oxygen": oxygen + 0 * years,  # the same at every step
        "primary_production": production,
        "euphotic_depth": 100 * (production / 16) ** -0.35,
        "forage_biomass": forage_of(production) * np.exp(0.1 * eddies()),
    }
    layers = (depth > by_layer(*LAYER_TOPS)).sum("layer")
    ocean = xr.Dataset(fields, {"time": step_dates(first_year, year_count, step_days)}).where(layers > 0)
    return ocean.assign(el_nino=el_nino_index(years)).assign_coords(mask=layers).transpose(..., "time", "lat", "lon")


def world_ocean_by_depth(floor: xr.DataArray, first_year: int, year_count: int, step_days: float) -> xr.Dataset:
    """The same patterns in APECOSM-E's layers, lazily and without noise. Zooplankton is in mmol C/m3."""
    years = xr.DataArray(first_year + step_middles(year_count, step_days) / 360, dims="time").chunk(time=12)
    patterns = _patterns(floor, years)
    edges = np.array(APECOSM_LAYER_EDGES, float)
    depth = by_layer(*(edges[1:] + edges[:-1]) / 2)
    thermocline = patterns.thermocline
    deep_temperature = 0.2 * patterns.sst + 3.5
    richness = 0.27 * (patterns.production / 16) ** 0.65
    stream = patterns.stream * np.exp(-depth / 200) + patterns.undercurrent * gaussian(depth, 150, 60)
    fields = {
        "temperature": deep_temperature
        + (patterns.sst - deep_temperature) * expit((thermocline - depth) / thermocline * 4),
        "oxygen": 4.6 - (1.1 + 3.2 * patterns.minimum_zone) * expit((depth - thermocline) / 25),
        "zooplankton": richness * (0.15 + 0.85 * gaussian(depth, 0.35 * thermocline, 0.7 * thermocline)),
        **_currents(stream, floor),
    }
    ocean = xr.Dataset(fields, {"time": step_dates(first_year, year_count, step_days)})
    ocean = ocean.where(floor > 0).transpose("layer", "time", "lat", "lon")
    return ocean.assign(mask=(floor > by_layer(*edges[:-1])).sum("layer"))
