"""How the time of a gradient grows with cells, cohorts and steps, and whether near-empty cells slow it.

    python benchmarks/scaling.py pacific-gradient/parfile.xml          # times, to ten times each size or more
    python benchmarks/scaling.py pacific-gradient/parfile.xml --large  # 1 degree, 85 cohorts, 32 years

The larger cases are the parfile's own, stretched: cells are repeated, cohorts interpolated and years recycled.
"""

import argparse
import resource
import statistics
import time
from dataclasses import replace

import numpy as np

import seapodym_xr as sx
from seapodym_xr.formulations.seapodym4.formulation import LAWS, Inputs
from seapodym_xr.formulations.seapodym4.observations import Observations
from seapodym_xr.formulations.seapodym4.population import Population
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.dym import FieldFiles
from seapodym_xr.ocean.packed import PackedForcing
from seapodym_xr.simulation.evaluator import Evaluator

BUDGET = 4 * 10**9


def stretched(experiment, wider=1, finer=1, cohorts=None, steps=None, rounds=None, fish=1.0):
    """A function that takes one gradient."""
    plan, model = experiment._plan, experiment._model
    setup, species, grid = model._setup, plan.species, model._setup.grid

    def spread(maps):
        return maps.repeat(finer, axis=-2).repeat(finer * wider, axis=-1)

    place = np.linspace(0, species.cohorts - 1, cohorts or species.cohorts)
    sizes = {
        name: np.interp(place, np.arange(species.cohorts), getattr(species, name)) for name in ("length", "weight")
    }
    nearest, own = place.round().astype(int), np.arange(len(place))
    species = replace(
        species, **sizes, maturity=species.maturity[nearest], cohort_steps=np.ones(len(own)), habitat_cohort=own
    )
    setup = replace(
        setup,
        grid=replace(grid, dx=grid.dx / finer, dy=grid.dy / finer, layers=spread(grid.layers)),
        topography=spread(setup.topography),
        species=species,
        months=replace(setup.months, count=steps or setup.months.count),
        rounds=rounds or setup.rounds,
    )

    def longer(one):
        if isinstance(one, list):
            return list(map(longer, one))
        return one._replace(
            read=lambda levels: spread(one.read(levels)), levels=np.resize(one.levels, setup.months.count)
        )

    series = {name: longer(one) for name, one in plan._series(FieldFiles(grid, plan.months)).items()}
    inputs, start = Inputs(setup), fish * spread(model._start[nearest])
    forcing = PackedForcing(series, setup.grid, setup.months, inputs.mesh.flat_index, BUDGET // 4)
    population = Population(inputs, Observations(setup, inputs.mesh), forcing, start, LAWS, list(plan.parameters))
    evaluator, values = Evaluator(population, available_cores(), BUDGET), plan.parameters.values_with(None)
    return lambda: evaluator.evaluate(values, plan.parameters.free)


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
    (base := stretched(experiment))()
    if args.large:
        taken = seconds(stretched(experiment, finer=2, cohorts=85, steps=384, rounds=45))
        print(f"{taken:.0f} s, peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")
        return
    cohorts, steps = experiment._plan.species.cohorts, experiment._plan.months.count
    cases = {f"{k} x cells": {"wider": k} for k in (3, 10, 20)}
    cases |= {f"{k} x cohorts": {"cohorts": k * cohorts} for k in (3, 10)}
    cases |= {f"{k} x steps": {"steps": k * steps} for k in (3, 10)}
    for name, changes in (cases | {"1e-305 x fish": {"fish": 1e-305}}).items():
        (work := stretched(experiment, **changes))()
        ratios = [2 * seconds(work) / (before + seconds(base)) for before in (seconds(base) for _ in range(3))]
        print(f"{name}: {statistics.median(ratios):.1f} x time ({min(ratios):.1f} to {max(ratios):.1f})", flush=True)


if __name__ == "__main__":
    main()
