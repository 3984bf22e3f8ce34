"""Synthetic fleets: where they fish, and noisy catches and length samples drawn from a run."""

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.formulations.seapodym4.records.lengths import bins_to_cohorts
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.numerics.compiler.functions import gaussian
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.selectivity import selectivity

BIN_EDGES = np.arange(10.0, 90.5, 0.5)
REGIONS = {"S1": (140, 200, -12, 12), "P2": (130, 180, 12, 36), "S3": (230, 280, -12, 18)}
FISH_PER_SAMPLE = 60
REMOVAL_RATE = 0.002  # what a fleet without effort data takes of the local biomass, per unit of its unrecorded effort


def effort_records(ocean: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """Days fished on squares three cells wide. The western fleet moves east in an El Nino."""
    size = float(ocean["lon"][1] - ocean["lon"][0])
    squares = ocean.isel(lat=slice(1, None, 3), lon=slice(1, None, 3))
    lat, lon, years = squares["lat"], squares["lon"], squares["time"]
    grounds = {
        "S1": gaussian(lat, -2, 7) * gaussian(lon, 162 + 22 * squares["el_nino"], 18),
        "P2": gaussian(lat, 20 + 6 * np.cos(2 * np.pi * (years - 0.6)), 6) * gaussian(lon, 150, 14),
        "S3": gaussian(lat, 3, 8) * gaussian(lon, 258, 14) + 0 * years,
    }
    tables = []
    for name, ground in grounds.items():
        table = ground.where(squares["mask"] == 3).to_dataframe("use", ["time", "lat", "lon"]).reset_index()
        table = table[table["use"] > 0.12]
        effort = np.round(250 * size**2 / 4 * table["use"] * rng.lognormal(0, 0.4, len(table)), 1)
        tables.append(table.assign(fishery=name, effort=effort, step=np.searchsorted(years, table["time"])))
    records = pd.concat(tables, ignore_index=True)
    dates = {"year": records["time"].astype(int), "month": (records["time"] % 1 * 12).astype(int) + 1}
    return records.assign(**dates, resolution=3 * size, catch=0.0)


def _at_records(maps: xr.DataArray, records: pd.DataFrame) -> np.ndarray:
    place = {axis: xr.DataArray(records[axis].to_numpy()) for axis in ("lat", "lon")}
    return maps.isel(time=xr.DataArray(records["step"].to_numpy())).sel(place).to_numpy()


def removed_catch(run: xr.Dataset, records: pd.DataFrame) -> np.ndarray:
    """Tonnes, for a fleet whose catch the model takes as given."""
    biomass = _at_records(run["total_biomass"] * run["cell_area"], records)
    size = float(run["lon"][1] - run["lon"][0])
    return np.round(REMOVAL_RATE * records["effort"].to_numpy() * 4 / size**2 * biomass / 4, 2)


def noisy_catch(run: xr.Dataset, records: pd.DataFrame, name: str, rng: np.random.Generator) -> np.ndarray:
    """Tonnes, drawn from the fishery's own negative binomial likelihood."""
    mean = _at_records(run["predicted_catch"].sel(fishery=name), records)
    dispersion = float(run["parameter_value"].sel(parameter=f"catch_dispersion/{name}"))
    return rng.poisson(rng.gamma(dispersion * mean, 1 / dispersion)).astype(float)


def length_samples(run: xr.Dataset, fishery: Fishery, species: Species, rng: np.random.Generator) -> list[list[object]]:
    """Rows of year, quarter, month, fishery, region and counts: one a quarter, from where the fleet caught fish."""
    gear = [
        float(run["parameter_value"].sel(parameter=f"selectivity_{part}/{fishery.name}"))
        for part in ("shape", "length", "asymptote")
    ]
    vulnerable = selectivity(species.length, int(fishery.selectivity), *gear)
    west, east, south, north = REGIONS[fishery.name]
    region = run.sel(lon=slice(west, east), lat=slice(south, north), fishery=fishery.name)
    stock = region["density"].shift(time=1, cohort=1, fill_value=0)  # fishing comes before a step's transport
    stock[{"cohort": -1}] += region["density"].shift(time=1, fill_value=0)[{"cohort": -1}]
    fished = stock * xr.DataArray(vulnerable, dims="cohort")
    share = (
        region["predicted_catch"] / (fished * region["weight"]).sum("cohort").where(lambda total: total > 0)
    ).fillna(0)
    caught = (fished * share).sum(["lat", "lon"]).to_numpy()
    to_bins = bins_to_cohorts(BIN_EDGES, species.cohorts)
    to_bins /= np.maximum(to_bins.sum(axis=0), 1e-300)
    rows: list[list[object]] = []
    for step, date in enumerate(run["time"].to_numpy()):
        if date.month % 3 == 0 and (weights := to_bins @ caught[max(step - 2, 0) : step + 1].sum(axis=0)).any():
            counts = rng.multinomial(FISH_PER_SAMPLE, weights / weights.sum())
            rows.append(
                [date.year, date.month // 3, date.month, fishery.name, list(REGIONS).index(fishery.name) + 1, *counts]
            )
    return rows
