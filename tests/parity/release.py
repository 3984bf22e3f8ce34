"""What the release gave, and how it is measured. `python release.py FILE`, run with a release, records it."""

import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer

import seapodym_xr as sx

TESTS = Path(__file__).parents[1]
STORED = TESTS / "stored"
RECIPES = "skipjack", "bigeye", "albacore", "two-species", "apecosm", "toy"
REFERENCE_CASES = "1-skipjack-unfished", "2-albacore-islands", "3-skipjack-fished", "4-skipjack-catch-removal"
BASIN_CASES = "pacific-forward", "pacific-gradient"
CLOSURE = {"scale": 1.5, "closed": [(151, 172.5, -7, 3.3), (170, -175, 0, 8)], "redistribute": True}
VARIANTS = {
    "later period": lambda experiment: experiment.with_period("2002-01", "2002-10"),
    "closure": lambda experiment: experiment.with_effort("observed", start="2002-03", **CLOSURE),
    "average effort": lambda experiment: experiment.with_effort("average", start="2002-03"),
    "unfished": lambda experiment: experiment.without_fishing(),
    "spun up": lambda experiment: experiment.with_start(experiment.spin_up({"sustainable_speed": 1.0})),
}


def numbers(experiment):
    """The cost, its terms and gradient, and the sum of each map."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.SeapodymWarning)
        run = experiment.simulate()
        cost, gradient = experiment.cost_and_gradient()
    found = {"cost": cost}
    found |= {f"gradient of {name}": slope for name, slope in gradient.items()}
    if "cost_by_term" in run:
        found |= {f"term {name}": value for name, value in run["cost_by_term"].to_series().items()}
    for name, field in run.data_vars.items():
        if "lat" in field.dims or name.endswith("_lengths"):
            weights = 1 + np.arange(field.size).reshape(field.shape) % 7  # so that a misplaced value shows
            found[f"sum of {name}"] = float(np.nansum(field.to_numpy() * weights))
    return found


def stored_recipe(name):
    return sx.open_experiment(STORED / "recipes-1" / f"{name}.toml")


def version2_parfile(parfile, folder):
    """The synthetic run directory, under a version 2.0 parfile."""
    shutil.copytree(parfile.parent, folder / "version2")
    path = shutil.copy(TESTS / "parfile_run/version2.xml", folder / "version2/parfile.xml")
    catch = folder / "version2/fisheries/catch.txt"
    rows = [line.split("\t") for line in catch.read_text().splitlines()]
    catch.write_text("\n".join("\t".join([*row[:7], "T", *row[8:]] if i > 2 else row) for i, row in enumerate(rows)))
    return path


def signatures():
    """The arguments of each public callable, with their kinds and defaults, and the options of each command."""
    from seapodym_xr.accessor import SeapodymAccessor
    from seapodym_xr.cli.main import app

    found = {}
    owners = {"sx": sx, "Experiment": sx.Experiment, "Fit": sx.Fit, "accessor": SeapodymAccessor, "plot": sx.plot}
    for label, owner in owners.items():
        for name in getattr(owner, "__all__", None) or [name for name in dir(owner) if not name.startswith("_")]:
            thing = getattr(owner, name)
            has_arguments = inspect.isfunction(thing) or thing is sx.Parameter
            arguments = inspect.signature(thing).parameters.values() if has_arguments else []
            found[f"{label}.{name}"] = [
                f"{one.name} {one.kind.name} {'required' if one.default is one.empty else repr(one.default)}"
                for one in arguments
                if not one.name.startswith("_")
            ]
    for name, command in typer.main.get_command(app).commands.items():
        options = [one for one in command.params if one.param_type_name == "option"]
        found[f"command {name}"] = sorted(flag for one in options for flag in one.opts)
    return found


def law_arguments(experiment):
    return {name: list(inspect.signature(law).parameters) for name, law in experiment.laws.items()}


def record(path):
    sys.path.insert(0, str(TESTS))
    from parfile_run.build import write_run

    warnings.simplefilter("ignore", sx.SeapodymWarning)
    data, folder = Path(os.environ["SEAPODYM_REFERENCE_DATA"]), Path(tempfile.mkdtemp())
    subprocess.run([sys.executable, data.parent / "tools/make_pacific_case.py", folder], check=True)
    parfile = write_run(folder / "synthetic", cell_size=6, years=1)
    experiments = {name: stored_recipe(name) for name in RECIPES}
    experiments |= {name: change(experiments["toy"]) for name, change in VARIANTS.items()}
    experiments |= {name: sx.open_experiment(data / "reference" / name / "parfile.xml") for name in REFERENCE_CASES}
    experiments |= {name: sx.open_experiment(folder / name / "parfile.xml") for name in BASIN_CASES}
    experiments["habitat example"] = sx.open_experiment(data / "habitat-example/habitat.xml")
    experiments["version 4"] = sx.open_experiment(parfile)
    experiments["version 4, later period"] = experiments["version 4"].with_period("2001-05")
    experiments["version 2.0"] = sx.open_experiment(version2_parfile(parfile, folder))
    found = {
        "numbers": {name: numbers(experiment) for name, experiment in experiments.items()},
        "signatures": signatures(),
        "laws": {name: law_arguments(experiments[name]) for name in ("toy", "apecosm", "version 4")},
    }
    Path(path).write_text(json.dumps(found, indent=0) + "\n")


if __name__ == "__main__":
    record(sys.argv[1])
