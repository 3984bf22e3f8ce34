"""Time ``seapodym2`` beside ``seapodym4`` in the same ocean, per sea cell, cohort, round and step.

    python benchmarks/compare_formulations.py PARFILE [--recipe skipjack]

The recipe takes the parfile's forcing, period, rounds and fishery data. Times are medians of 15, taken in turns.
"""

import argparse
import re
import tempfile
import timeit
from pathlib import Path

import numpy as np
import tomlkit

import seapodym_xr as sx
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.config.reading import locate, read_plan


def recipe_like(name: str, plan: Plan4, folder: Path) -> Path:
    """Its last fleets take the place of the parfile's."""
    tables = tomlkit.parse(locate(name).read_text("utf-8")).unwrap()
    months = plan.months
    tables["forcing"] = {"source": str(plan.path.resolve())}
    tables["run"] = {"first": months.label(0), "last": months.label(months.count - 1), "rounds": plan.rounds}
    tables["fishing"] = {key: [str(path.resolve()) for path in getattr(plan, key)] for key in ("catch", "lengths")}
    pairs = zip(reversed(tables["fisheries"].items()), plan.fishing.fisheries, strict=False)
    tables["fisheries"] = {fleet: table | {"code": theirs.name} for (fleet, table), theirs in pairs}
    for values in tables.get("estimates", {}).values():
        for key in [key for key in values if re.sub("^[^/]*/?", "", key) not in ("", *tables["fisheries"])]:
            del values[key]
    (folder / "recipe.toml").write_text(tomlkit.dumps(tables), "utf-8")
    return folder / "recipe.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parfile", type=Path)
    parser.add_argument("--recipe", default="skipjack")
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    plan = read_plan(args.parfile)
    with tempfile.TemporaryDirectory() as folder:
        paths = {"seapodym4": args.parfile, "seapodym2": recipe_like(args.recipe, plan, Path(folder))}
        models = {label: sx.open_experiment(path, threads=args.threads) for label, path in paths.items()}
    calls = [call for model in models.values() for call in (model.cost, model.cost_and_gradient)]
    seconds = np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(16)][1:], axis=0)
    for (label, model), own in zip(models.items(), seconds.reshape(2, 2), strict=True):
        final = model.simulate(outputs=[])["final_density"]
        forward, gradient = 1e9 * own / (int(final.count()) * plan.rounds * plan.months.count)
        sizes = f"{len(final)} cohorts, {len(model.parameters.free)} free parameters"
        print(f"{label}: forward {forward:.2f} ns, gradient {gradient:.2f} ns ({sizes})")


if __name__ == "__main__":
    main()
