"""How the time of a gradient grows with cells, cohorts and steps, and whether near-empty cells slow it.

    python benchmarks/scaling.py pacific-gradient/parfile.xml          # times, to ten times each size or more
    python benchmarks/scaling.py pacific-gradient/parfile.xml --large  # 1 degree, 85 cohorts, 32 years

The larger cases are the parfile's own, stretched: cells are split, cohorts interpolated and years recycled.
"""

import argparse
import resource
import statistics
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import xarray as xr

import seapodym_xr as sx


def tables_of(experiment):
    with tempfile.TemporaryDirectory() as folder:
        experiment.to_recipe(Path(folder, "recipe.toml"))
        return tomllib.loads(Path(folder, "recipe.toml").read_text("utf-8"))


def finer_grid(maps, rows, columns):
    """The same box, with each cell cut into that many."""
    for axis, parts in (("lat", rows), ("lon", columns)):
        centres = maps[axis].to_numpy()
        offsets = (centres[1] - centres[0]) * ((np.arange(parts) + 0.5) / parts - 0.5)
        maps = maps.isel({axis: np.arange(len(centres)).repeat(parts)})
        maps = maps.assign_coords({axis: (centres[:, None] + offsets).ravel()})
    return maps


def stretched(experiment, wider=1, finer=1, cohorts=None, steps=None, rounds=None, fish=1.0):
    """A function that takes one gradient. The fisheries make way for a stock term, which costs nothing."""
    tables = tables_of(experiment.without_fishing())
    species = tables["species"]
    known = np.arange(len(species["length"]))
    place = np.linspace(0, known[-1], cohorts or len(known))
    nearest = place.round().astype(int)
    for name in ("length", "weight"):
        species[name] = np.interp(place, known, species[name])
    species["maturity"] = np.array(species["maturity"])[nearest]
    species["habitat_cohort"] = np.arange(len(place))

    ocean = experiment.simulation.ocean.dataset().load()
    count = steps or ocean.sizes["time"]
    dates = xr.date_range(ocean["time"][0].item(), periods=count, freq="30D", calendar="360_day", use_cftime=True)
    ocean = ocean.isel(time=np.arange(count) % ocean.sizes["time"]).assign_coords(time=dates)
    start = fish * experiment.simulation.start.reset_coords(drop=True).isel(cohort=nearest)
    tables["forcing"] = {"source": finer_grid(ocean, finer, finer * wider)}
    tables["run"] = {"start": finer_grid(start, finer, finer * wider), "rounds": rounds or tables["run"]["rounds"]}
    tables["fishing"] = {"stock": {"biomass": 0, "region": (0, 360, -90, 90)}}
    return sx.open_experiment(tables).cost_and_gradient


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parfile")
    parser.add_argument("--large", action="store_true")
    args = parser.parse_args()
    experiment = sx.open_experiment(args.parfile)
    base = stretched(experiment)
    base()
    if args.large:
        taken = seconds(stretched(experiment, finer=2, cohorts=85, steps=384, rounds=45))
        print(f"{taken:.0f} s, peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")
        return
    cohorts = experiment.config.formulation.cohorts.count
    steps = experiment.simulation.timeline.count
    cases = {f"{k} x cells": {"wider": k} for k in (3, 10, 20)}
    cases |= {f"{k} x cohorts": {"cohorts": k * cohorts} for k in (3, 10)}
    cases |= {f"{k} x steps": {"steps": k * steps} for k in (3, 10)}
    for name, changes in (cases | {"1e-305 x fish": {"fish": 1e-305}}).items():
        work = stretched(experiment, **changes)
        work()
        ratios = [2 * seconds(work) / (before + seconds(base)) for before in (seconds(base) for _ in range(3))]
        print(f"{name}: {statistics.median(ratios):.1f} x time ({min(ratios):.1f} to {max(ratios):.1f})", flush=True)


if __name__ == "__main__":
    main()
