"""What a start state that follows the parameters achieves, and what it costs. All oceans and data are synthetic.

python benchmarks/start_state.py twin [--seeds 3]   # the 17 skipjack parameters, from guesses 20% of each range off
python benchmarks/start_state.py steady             # each shipped recipe for 50 repeating years; skipjack by step
python benchmarks/start_state.py cost               # a 20-year gradient, beside one with a fixed start
python benchmarks/start_state.py climate            # the climate run, against its control
"""

import argparse
import statistics
import timeit
import tomllib
from functools import partial

import numpy as np
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes


def tables_of(name, **built_in):
    tables = tomllib.loads(shipped_recipes()[name].read_text("utf-8"))
    tables["forcing"]["built_in"] |= built_in
    return tables


def megatonnes(run):
    return run.seapodym.biomass().sum(["lat", "lon"]) / 1e6


def twin(args):
    experiment = sx.open_experiment(tables_of("skipjack", cell_size=6, years=2))
    found = experiment.twin(replicates=args.seeds, progress=False)
    print(found.sizes["parameter"], "parameters.", found.attrs["message"])


def steady(args):
    for name in shipped_recipes():
        tables = tables_of(name, years=1)
        tables["run"]["skipped_steps"] = 0
        tables["forcing"].pop("steps_per_chunk", None)
        tables["forcing"]["built_in"].pop("warming", None)
        experiment = sx.open_experiment(tables).without_fishing()
        first = run = experiment.simulate(outputs=["total_biomass"])
        for _ in range(50):
            run = experiment.with_start(run["final_density"]).simulate(outputs=["total_biomass"])
        drift = abs(megatonnes(run) / megatonnes(first) - 1).max().item()
        print(f"{name}: {megatonnes(first).mean('time').values.round(2)} Mt; it drifts by {drift:.1g}", flush=True)
    for days in (30, 10, 5):
        tables = tables_of("skipjack")
        tables["forcing"]["step"] = days
        run = sx.open_experiment(tables).without_fishing().simulate(outputs=["total_biomass"])
        print(f"skipjack in steps of {days} days: {megatonnes(run).mean().item():.3f} Mt", flush=True)


def cost(args):
    for name in ("skipjack", "bigeye"):
        following = sx.open_experiment(tables_of(name, years=20))
        fixed = following.with_start(following.spin_up())
        usual = following.parameters["predation_decline"].value
        ratios = []
        for trial in range(4):  # each has other biology, as in a fit. The first compiles
            values = {"predation_decline": usual * (1 + 0.01 * trial)}
            seconds = [timeit.timeit(partial(one.cost_and_gradient, values), number=1) for one in (following, fixed)]
            ratios.append(seconds[0] / seconds[1])
        print(f"{name}: {statistics.median(ratios[1:]):.2f} times the fixed start's {seconds[1]:.1f} s", flush=True)


def climate(args):
    for warming in (0, 3):
        run = sx.open_experiment(tables_of("bigeye-climate", warming=warming)).simulate()
        larvae = (run["larvae"] * run["cell_area"]).fillna(0)
        west = larvae.sel(lon=slice(None, 210))
        series = xr.Dataset(
            {
                "megatonnes": megatonnes(run),
                "degrees from the equator": (west * abs(run["lat"])).sum(["lat", "lon"]) / west.sum(["lat", "lon"]),
                "share in the east": 1 - west.sum(["lat", "lon"]) / larvae.sum(["lat", "lon"]),
            }
        ).compute()
        print(f"With {warming} degrees of warming:")
        for first, last in (("1860", "1863"), ("1880", "1899"), ("2081", "2100")):
            means = series.sel(time=slice(first, last)).mean()
            print(f"  {first} to {last}:", {name: float(np.round(mean, 3)) for name, mean in means.items()}, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    checks = {check.__name__: check for check in (twin, steady, cost, climate)}
    parser.add_argument("check", choices=checks)
    parser.add_argument("--seeds", type=int, default=1, help="the number of twins")
    args = parser.parse_args()
    checks[args.check](args)


if __name__ == "__main__":
    main()
