"""Synthetic fleets for the built-in ocean: where they fish, and noisy data drawn from a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.formulations.seapodym2.cost import Prediction
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.records import Records, cohort_edges
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.grid import Grid
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.observations.comparison import NOISE_PARAMETERS
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.ocean.synthetic.pacific import el_nino_index, pacific_depth
from seapodym_xr.time import Timeline

SQUARE = 5  # degrees
FISH_PER_SAMPLE = 500


class Grounds(NamedTuple):
    """A bell of effort. ``effort`` is its peak, per 5-degree square and month. The other fields are degrees."""

    effort: float
    lon: float
    lat: float
    lon_spread: float
    lat_spread: float
    el_nino_shift: float  # eastwards
    summer_shift: float  # northwards, in August


def pacific_squares(grid: Grid) -> xr.DataArray:
    """The depths of those that lie wholly in the grid."""
    (west, south), (east, north) = (
        np.ceil(np.array([grid.west, grid.south]) / SQUARE),
        np.array([grid.east, grid.north]) // SQUARE,
    )
    return pacific_depth(SQUARE, SQUARE * west, SQUARE * east, SQUARE * south, SQUARE * north)


def effort_records(fleets: Mapping[str, Grounds], depth: xr.DataArray, timeline: Timeline, seed: int) -> pd.DataFrame:
    """Monthly effort on the deep squares."""
    side = float(depth["lat"][1] - depth["lat"][0])
    months = np.arange(int(timeline.edges[0]), int(np.ceil(timeline.edges[-1] - 1e-6)))
    years = xr.DataArray((months + 0.5) / 12, {"start": months})
    tables = []
    for index, (name, grounds) in enumerate(fleets.items()):
        lon = grounds.lon + grounds.el_nino_shift * el_nino_index(years)
        lat = grounds.lat + grounds.summer_shift * np.cos(2 * np.pi * (years - 0.62))
        use = gaussian(depth["lon"], lon, grounds.lon_spread) * gaussian(depth["lat"], lat, grounds.lat_spread)
        table = use.where(depth > 1000).to_dataframe("use", ["start", "lat", "lon"]).query("use > 0.15").reset_index()
        luck = np.random.default_rng([seed, index]).lognormal(0, 0.4, len(table))
        tables.append(
            table.assign(fishery=name, effort=grounds.effort * (side / SQUARE) ** 2 * table.pop("use") * luck)
        )
    table = pd.concat(tables, ignore_index=True)
    start = table.pop("start")
    return table.assign(year=start // 12, month=start % 12 + 1, resolution=side, width=side, catch=0.0)


def with_observations(
    population: Population, predictions: Sequence[Prediction], values: Mapping[str, float], seed: int
) -> Setup:
    """The setup with catches drawn from each fishery's likelihood, and length samples for each quarter."""
    rng, tables, lengths = np.random.default_rng(seed), [], []
    for records, prediction in zip(population.records, predictions, strict=True):
        fishery = records.fishery
        per = records.table["effort"].to_numpy() if fishery.compares_cpue else 1
        shape = (values[f"{name}/{fishery.name}"] for name in NOISE_PARAMETERS if f"{name}/{fishery.name}" in values)
        catch = per * draw_catch(rng, fishery.likelihood, prediction.catch.data / per, *shape)
        tables.append(records.table.assign(catch=np.maximum(catch, 0)))
        lengths += (
            [_length_samples(population.setup, records, prediction.at_age.data, rng)] if len(records.table) else []
        )
    return replace(population.setup, catch=pd.concat(tables, ignore_index=True), lengths=tuple(lengths))


def _length_samples(setup: Setup, records: Records, at_age: Array, rng: np.random.Generator) -> LengthSamples:
    table, (caught, edges) = records.table, cohort_edges(setup, records.fishery.species)
    keys = table.assign(year=table["start"].astype(int) // 12, quarter=table["start"].astype(int) % 12 // 3 + 1)
    if setup.formulation == "apecosm":  # a sample in each square, and otherwise one for the whole fishery
        west, south = (table[axis] // SQUARE * SQUARE for axis in ("lon", "lat"))
        east, north = west + SQUARE, south + SQUARE
    else:
        (west, south), (east, north) = (
            table[["lon", "lat"]].min() - SQUARE / 2,
            table[["lon", "lat"]].max() + SQUARE / 2,
        )
    keys = keys[["year", "quarter"]].assign(west=west, east=east, south=south, north=north)
    fish = pd.DataFrame(at_age[:, caught], table.index).groupby([keys[name] for name in keys]).sum()
    fish = fish[fish.sum(axis=1) > 0]
    counts = rng.multinomial(FISH_PER_SAMPLE, fish.div(fish.sum(axis=1), axis=0).to_numpy())
    samples = fish.index.to_frame(index=False).assign(fishery=records.fishery.name, region="all")
    return LengthSamples(samples.assign(month=3 * samples["quarter"] - 1), counts.astype(float), edges)
