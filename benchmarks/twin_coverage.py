"""How often 95% intervals cover the truth when the likelihood is wrong, as it is for real catches. All is synthetic.

python benchmarks/twin_coverage.py [--replicates 200] [--workers 2] [--memory 0]

Each twin is a logbook of four years for the toy stock. Its catches are overdispersed, and those of one month share a
level and a tilt from west to east, which a Poisson likelihood knows nothing of. Each fit starts from wrong guesses,
with the start state that they give.
"""

import argparse
import time
import tomllib
import warnings

import numpy as np
import pandas as pd
import scipy.signal
from distributed import Client

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.constants import NORMAL_95

FREE = {
    "catchability/seine": (0.0005, 0.01),
    "sustainable_speed": (0.1, 2.5),
    "spawning_optimal_temperature": (26, 31),
    "adult_temperature_tolerance": (2, 7),
    "selectivity_length/seine": (30, 60),
}
YEARS = 4
LEVEL = 0.05  # the deviation of the logarithm of a month's catches
TILT = 0.05  # the same, at the ends of the grounds
RECORD = 0.1  # a record's own coefficient of variation
DISTANCE = 0.15  # of each range, between the truth and a guess


def opened(logbook):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    tables["forcing"]["built_in"]["years"] = YEARS
    tables["fisheries"]["seine"] |= {"catch": logbook, "synthetic": None}
    return sx.open_experiment(tables, threads=1).with_parameters(free=FREE)


def effort_table():
    axes = {"year": range(2001, 2001 + YEARS), "month": range(1, 13), "lat": (-9, -3, 3, 9), "lon": range(155, 200, 6)}
    table = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    effort = np.random.default_rng(0).lognormal(np.log(100), 0.5, len(table))
    return table.assign(resolution=6, effort=effort, catch=1.0)


def monthly_noise(rng, memory):
    """Standard normal, with this correlation from each month to the next."""
    shocks = rng.normal(size=200 + 12 * YEARS) * np.sqrt(1 - memory**2)
    return scipy.signal.lfilter([1], [1, -memory], shocks)[200:]


def noisy(table, rng, memory):
    month = 12 * (table["year"] - 2001) + table["month"] - 1
    tilt = TILT * (table["lon"] - 176) / 21
    shared = LEVEL * monthly_noise(rng, memory)[month] + tilt * monthly_noise(rng, memory)[month]
    mean = table["catch"] * np.exp(shared - (LEVEL**2 + tilt**2) / 2)
    return table.assign(catch=rng.poisson(rng.gamma(RECORD**-2, mean * RECORD**2)))


def replicate(seed, expected, truth, biomass, memory):
    warnings.simplefilter("ignore", sx.SeapodymWarning)
    rng = np.random.default_rng(seed)
    experiment = opened(noisy(expected, rng, memory))
    guesses = {name: truth[name] + rng.choice([-1, 1]) * DISTANCE * (high - low) for name, (low, high) in FREE.items()}
    fit = experiment.fit(guesses, method="scoring", progress=False)
    errors = fit.hessian(progress=False)
    miss = abs(errors["value"].to_series() - truth[errors["parameter"].values])
    found = {
        "plain": miss <= NORMAL_95 * errors["standard_error"].to_series(),
        "robust": miss <= NORMAL_95 * errors["robust_standard_error"].to_series(),
    }
    for kind, covered in found.items():  # a twin without an interval counts as a miss
        found[kind] = covered.astype(float).reindex([*FREE, "adult biomass", "total biomass"], fill_value=0)
    if errors["positive_definite"]:
        bands = fit.experiment.biomass_errors(hessian=errors, progress=False)
        for kind, covered in found.items():
            is_inside = abs(bands["biomass"] - biomass) <= NORMAL_95 * bands[f"{kind}_standard_error"]
            for stage in ("adult", "total"):
                covered[f"{stage} biomass"] = is_inside.sel(stage=stage).mean().item()
    return pd.DataFrame(found), fit.converged, errors["dispersion"].item()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory", type=float, default=0, help="correlation of the noise from month to month")
    args = parser.parse_args()
    true = opened(effort_table())
    rows = true.predictions().query("kind == 'catch'")
    predicted = rows.assign(year=rows["date"].dt.year, month=rows["date"].dt.month, lon=rows["lon"] % 360)
    expected = effort_table().merge(predicted[["year", "month", "lat", "lon", "predicted"]], how="left")
    expected["catch"] = expected.pop("predicted").fillna(0)  # skipped months have effort, but their catch is not used
    truth = pd.Series({name: true.parameters[name].value for name in FREE})
    biomass = true.fishing_impact(progress=False)["biomass"]
    began = time.perf_counter()
    with Client(n_workers=args.workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        shared = {"expected": expected, "truth": truth, "biomass": biomass, "memory": args.memory}
        tables, converged, dispersions = zip(
            *client.gather(client.map(replicate, range(args.replicates), **shared)), strict=True
        )
    print((100 * sum(tables) / len(tables)).round(1))
    print(f"{sum(converged)} of {len(tables)} fits converged. The mean dispersion is {np.mean(dispersions):.1f}.")
    print(f"It took {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
