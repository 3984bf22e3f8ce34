"""Time ``seapodym2`` beside ``seapodym4`` in the same ocean, per sea cell, cohort, round and step.

    python benchmarks/compare_formulations.py PARFILE [--recipe skipjack]

The recipe takes the parfile's forcing, period, rounds and fishery data. Times are medians of 15, taken in turns.
"""

import argparse
import timeit
import tomllib
from pathlib import Path

import numpy as np

import seapodym_xr as sx
from seapodym_xr.config.config import Config
from seapodym_xr.config.reading import locate


def recipe_like(name: str, config: Config) -> dict:
    """Its last fleets take the place of the parfile's."""
    tables = tomllib.loads(locate(name).read_text("utf-8"))
    theirs = config.recipe
    tables["forcing"] = {"source": config.path}
    tables["run"] = {"first": theirs.run.first, "last": theirs.run.last, "rounds": theirs.run.rounds}
    tables["run"]["start_follows"] = False
    tables["fishing"] = {"catch": theirs.fishing.catch, "lengths": theirs.fishing.lengths}
    pairs = zip(reversed(tables["fisheries"].items()), theirs.fisheries, strict=False)
    tables["fisheries"] = {fleet: table | {"code": code} for (fleet, table), code in pairs}
    for values in tables.get("estimates", {}).values():
        for key in [key for key in values if key.partition("/")[2] not in ("", *tables["fisheries"])]:
            del values[key]
    return tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parfile", type=Path)
    parser.add_argument("--recipe", default="skipjack")
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    original = sx.open_experiment(args.parfile, threads=args.threads)
    models = {
        "seapodym4": original,
        "seapodym2": sx.open_experiment(recipe_like(args.recipe, original.config), threads=args.threads),
    }
    solves = original.config.recipe.run.rounds * original.simulation.timeline.count
    calls = [call for model in models.values() for call in (model.cost, model.cost_and_gradient)]
    seconds = np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(16)][1:], axis=0)
    for (label, model), times in zip(models.items(), seconds.reshape(2, 2), strict=True):
        final = model.simulate(outputs=[])["final_density"]
        forward, gradient = 1e9 * times / (int(final.count()) * solves)
        sizes = f"{len(final)} cohorts, {len(model.parameters.free)} free parameters"
        print(f"{label}: forward {forward:.2f} ns, gradient {gradient:.2f} ns ({sizes})")


if __name__ == "__main__":
    main()
