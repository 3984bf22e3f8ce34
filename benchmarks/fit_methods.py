"""The two methods of fitting, on the skipjack twin: its 17 biological and gear parameters, and noisy synthetic data.

python benchmarks/fit_methods.py [--cell-size 6] [--years 2] [--seeds 3] [--earlier CHECKOUT]   # processor time
python benchmarks/fit_methods.py --workers 1 2 [--cell-size 2]                                  # scoring on processes
python benchmarks/fit_methods.py --parfile published-gradient/parfile.xml                       # the times of its tasks

Each fit starts 20% of every range from the truth. The recipe is in format 1, which an earlier checkout can fit too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from distributed import Client

import seapodym_xr as sx

RECIPE = Path(__file__).parents[1] / "tests/stored/recipes-1/skipjack.toml"
NOISE = "catch_dispersion", "zero_catch_probability"


def twin(args):
    text = RECIPE.read_text("utf-8").replace("cell_size = 2", f"cell_size = {args.cell_size}")
    with tempfile.TemporaryDirectory() as folder:
        recipe = Path(folder, "twin.toml")
        recipe.write_text(text.replace("years = 4", f"years = {args.years}"), "utf-8")
        experiment = sx.open_experiment(recipe, threads=1)
    experiment = experiment.with_parameters(free=[n for n in experiment.parameters.free if not n.startswith(NOISE)])
    experiment.cost_and_gradient()  # so that compiling is not timed
    return experiment


def guesses(experiment, seed):
    rng = np.random.default_rng(seed)
    start = {}
    for name in experiment.parameters.free:
        one = experiment.parameters[name]
        sides = one.value + 0.2 * (one.upper - one.lower) * np.array([-1, 1])
        start[name] = rng.choice(sides[(sides > one.lower) & (sides < one.upper)])
    return start


def timed(experiment, seed, **options):
    wall, processor = time.perf_counter(), time.process_time()
    fit = experiment.fit(guesses(experiment, seed), progress=False, **options)
    return {
        "processor": round(time.process_time() - processor, 1),
        "wall": round(time.perf_counter() - wall, 1),
        "cost": round(fit.cost, 4),
        **{name: str(fit.attrs.get(name)) for name in ("status", "evaluations", "rounds", "forward_runs")},
    }


def by_earlier(args, seed):
    options = [f"--cell-size={args.cell_size}", f"--years={args.years}", f"--alone={seed}"]
    environment = os.environ | {"PYTHONPATH": args.earlier}
    return json.loads(subprocess.check_output([sys.executable, __file__, *options], env=environment))


def task_times(parfile):
    """The least of three times, on one thread, for each kind of task in a fit by scoring."""
    from seapodym_xr.experiment import problem_of

    problem = problem_of(sx.open_experiment(parfile, threads=1))
    free = problem.parameters.free
    tasks = {
        "run": lambda: problem.predict({}),
        "run with scores": lambda: problem.scores({}, free),
        "gradient": lambda: problem.evaluate({}, free),
    }
    print(f"{len(free)} parameters, and {problem.predict({})[1].nbytes / 1e6:.1f} MB of predictions from each run.")
    for name, task in tasks.items():
        times = []
        for _ in range(3):
            began = time.process_time()
            task()
            times.append(time.process_time() - began)
        print(f"{name}: {min(times):.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cell-size", type=int, default=6)
    parser.add_argument("--years", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--earlier", help="a checkout of another commit, whose own search is timed too")
    parser.add_argument("--workers", type=int, nargs="+")
    parser.add_argument("--parfile")
    parser.add_argument("--alone", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", sx.SeapodymWarning)
    if args.parfile:
        return task_times(args.parfile)
    experiment = twin(args)
    if args.alone is not None:
        return print(json.dumps(timed(experiment, args.alone)))
    for workers in args.workers or ():
        with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            experiment.fit(
                method="scoring", max_evaluations=8, progress=False
            )  # so that the workers have their kernels
            print(f"scoring on {workers} workers:", timed(experiment, 0, method="scoring"), flush=True)
    for seed in () if args.workers else range(args.seeds):
        for method in ("scoring", "gradient"):
            print(seed, method, timed(experiment, seed, method=method), flush=True)
        if args.earlier:
            print(seed, "earlier", by_earlier(args, seed), flush=True)


if __name__ == "__main__":
    main()
