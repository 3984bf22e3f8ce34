"""Whether tags alone give back speed and diffusion when fishing is uneven: by the likelihood, and by the C++ cost.

python benchmarks/tag_twin.py [--replicates 20] [--tags 3000]

Each replicate draws where the tags are found from the true model, and writes them as a table of records. Both
methods read that table, and start from the same wrong guesses.
"""

import argparse
import time
import tomllib
import warnings

import numpy as np
import pandas as pd

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.simulation.evaluator import Evaluator

TRUTH = {"sustainable_speed": 1.3, "diffusion_scale": 1.0}
GUESSES = {"sustainable_speed": 0.6, "diffusion_scale": 2.5}
BOUNDS = {"sustainable_speed": (0.05, 3), "diffusion_scale": (0.02, 8)}
CELL = 2  # degrees
SITES = (161, -3), (171, 5), (179, -7), (185, 3)


def effort(ocean) -> pd.DataFrame:
    """A bell to the west of the release sites. The catch is not in the cost."""
    cells = (ocean["mask"] > 0).to_series()[lambda sea: sea].index.to_frame(index=False)
    distance = np.hypot((cells["lon"] - 163) / 9, (cells["lat"] + 2) / 5)
    cells = cells.assign(effort=0.2 + 60 * np.exp(-(distance**2) / 2), catch=1.0, resolution=CELL)
    return pd.DataFrame({"year": 2001, "month": range(1, 13)}).merge(cells, how="cross")


def recipe() -> dict:
    """The toy stock on finer cells, with the monthly cohorts that the C++ cost needs."""
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    tables["forcing"]["built_in"] |= {"cell_size": CELL, "years": 1}
    tables["run"] = {"rounds": 24}
    species = tables["species"]["skipjack"]
    species["cohorts"] |= {
        stage: {"count": count, "width": "1 month"} for stage, count in (("young", 6), ("adults", 15))
    }
    species["parameters"] |= TRUTH
    fleet = tables["fisheries"].pop("seine")
    del fleet["synthetic"]
    ocean = sx.open_experiment(tables).simulation.whole_ocean.dataset()
    tables["fisheries"]["seine"] = fleet | {"catch": effort(ocean), "in_cost": False}
    return tables


def experiment_of(tables: dict, tags: pd.DataFrame, **keys) -> sx.Experiment:
    experiment = sx.open_experiment(tables | {"tags": {"files": tags, "without_stock": True, **keys}}, threads=1)
    return experiment.with_parameters(free=BOUNDS)


def design(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """One row for each release and month of recapture, with its number of tags."""
    rows = [
        {"release_date": f"2001-{month:02d}-15", "release_lon": lon, "release_lat": lat, "release_length": 45}
        | {"recapture_date": f"2001-{month + liberty:02d}-15", "recapture_lon": lon, "recapture_lat": lat}
        for month in (3, 6)
        for lon, lat in SITES
        for liberty in range(1, 7)
    ]
    return pd.DataFrame(rows).assign(fish=rng.multinomial(count, np.full(len(rows), 1 / len(rows))))


def drawn_tags(tables: dict, plan: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The records of a twin's draw, each somewhere in its cell."""
    truth = experiment_of(tables, plan.loc[plan.index.repeat(plan["fish"])].drop(columns="fish"))
    comparison = Evaluator(truth.simulation, 1, 10**9).compare(truth.parameters.values_with(None))["tags"]
    places = truth.simulate(outputs=[])["predicted_tags"][::-1].to_series().dropna().index
    shares = comparison.draw(rng)
    # Items are in the order of recapture, then of release, and then of cells from the south-west.
    items = plan.sort_values(["recapture_date", "release_date", "release_lat", "release_lon"]).reset_index(drop=True)
    assert np.array_equal(items["release_lon"], comparison.places["lon"])
    counts = np.rint(shares * items["fish"].to_numpy()[:, None]).astype(int)
    item, place = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    lat, lon = np.array(places.tolist())[place].T + rng.uniform(-0.49, 0.49, (2, len(place))) * CELL
    return items.iloc[item].drop(columns="fish").assign(recapture_lat=lat, recapture_lon=lon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--tags", type=int, default=3000)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*as in SEAPODYM")
    tables = recipe()
    rng = np.random.default_rng(0)
    rows = []
    for replicate in range(options.replicates):
        tags = drawn_tags(tables, design(options.tags, rng), rng)
        clean = experiment_of(tables, tags)
        fit = clean.fit(GUESSES, progress=False)
        errors = clean.hessian(fit.parameters, progress=False)["standard_error"].to_series()
        by_boxes = experiment_of(tables, tags, likelihood="boxes", box_size=[6, 6]).fit(GUESSES, progress=False)
        for name, truth in TRUTH.items():
            found = {"likelihood": fit.parameters[name], "error": errors[name], "cpp_cost": by_boxes.parameters[name]}
            rows.append({"parameter": name, "replicate": replicate, "truth": truth, **found})
    table = pd.DataFrame(rows).set_index(["parameter", "replicate"]).sort_index()
    table["errors_off"] = (table["likelihood"] - table["truth"]) / table["error"]
    print(table.round(3))
    means = table.groupby("parameter").mean()
    print("\nMean bias, in % of the truth:")
    print((100 * (means[["likelihood", "cpp_cost"]].div(means["truth"], axis=0) - 1)).round(1))
    print(f"\n{(table['errors_off'].abs() < 1.96).sum()} of {len(table)} 95% intervals hold the truth.")
    print(f"Processor time: {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
