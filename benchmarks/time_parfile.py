"""Time a parfile, and the C++ program beside it if its path is given.

    python benchmarks/time_parfile.py forward|gradient|fit PARFILE [--cpp path/to/seapodym_cltags]

Our times are medians of some repeats, after one run that compiles the kernels. Half come before the C++ program's one
run and half after it, since a shared machine's speed drifts. Commands run in a temporary folder, with the package's
bytecode compiled, as pip leaves it.
"""

import argparse
import compileall
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

import seapodym_xr as sx
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.version4 import run_files
from seapodym_xr.numerics.runtime.threads import available_cores

RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024
OURS = sys.executable, "-m", "seapodym_xr"
LIMIT = "max_nb_function_evaluations"
FIRST_EVALUATION = b"function evaluation", b"Initial statistics"


def command(
    program: tuple, work: str, parfile: Path, evaluations: int | None = None
) -> tuple[float, pd.DataFrame | None]:
    """Seconds and a fit's path. The C++ program's gradient is a fit that is cut after one evaluation."""
    with tempfile.TemporaryDirectory() as name:
        source, folder = Parfile(parfile), Path(name)
        changes = {f"{tag}@value": path for tag, path in run_files(source, False).folders_from(folder).items()}
        text = source.changed(changes | {"strdir_output@value": "output/"}, [LIMIT] * bool(evaluations))
        if evaluations:
            text = f'<{LIMIT} value="{evaluations}"/></'.join(text.rsplit("</", 1))
        (folder / "parfile.xml").write_text(text, "utf-8")
        (folder / "output").mkdir()
        arguments = [*program, *(["-s"] if work == "forward" else []), "parfile.xml"]
        began, last, reached = time.perf_counter(), [], False
        process = subprocess.Popen(arguments, cwd=name, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        for line in process.stdout:
            last = [*last[-5:], line.decode(errors="replace")]
            if reached := work == "gradient" and line.startswith(FIRST_EVALUATION):
                break
        seconds = time.perf_counter() - began
        if reached:
            os.kill(process.pid, 9)
        status = process.wait()
        if not reached and (status or work == "gradient"):
            sys.exit(f"{program[0]} did not finish the {work} run. It ended with:\n{''.join(last)}")
        path = None
        if work == "fit":
            path = pd.read_csv(folder / "optim.rep", sep="\t", skiprows=6, header=None, usecols=[1, 3])
            path.columns = "evaluations", "cost"
            path["evaluations"] += 1  # the file does not count the start
    return seconds, path


def in_process(work: str, parfile: Path, threads: int | None) -> dict[str, float]:
    began = time.perf_counter()
    experiment = sx.open_experiment(parfile, threads=threads)
    evaluate = experiment.simulate if work == "forward" else experiment.cost_and_gradient
    evaluate()
    first = time.perf_counter()
    evaluate()
    return {"opened afresh": first - began, "again, as in a fit": time.perf_counter() - first}


def side_by_side(parfile: Path) -> float:
    """Seconds per gradient when each core takes its own. No sharing of one gradient among them can do much better."""
    experiments = [sx.open_experiment(parfile, threads=1) for _ in range(available_cores())]
    with ThreadPoolExecutor(len(experiments)) as pool:
        for _ in range(2):
            began = time.perf_counter()
            list(pool.map(sx.Experiment.cost_and_gradient, experiments))
    return (time.perf_counter() - began) / len(experiments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", choices=["forward", "gradient", "fit"])
    parser.add_argument("parfile", type=Path)
    parser.add_argument("--cpp", type=Path, help="the C++ program")
    parser.add_argument("--repeats", type=int, default=3, help="before the C++ run, and again after it")
    args = parser.parse_args()
    work, parfile, times, paths = args.work, args.parfile, [], []

    def repeat() -> None:
        if work == "fit":
            seconds, path = command(OURS, work, parfile)
            paths.append(path)
            times.append({"as a whole command": seconds})
            return
        own = in_process(work, parfile, None)
        own |= {f"one thread, {name}": seconds for name, seconds in in_process(work, parfile, 1).items()}
        if work == "forward":
            times.append(own | {"as a whole command": command(OURS, work, parfile)[0]})
        else:
            times.append(own | {"one on each core, per gradient": side_by_side(parfile)})

    compileall.compile_dir(Path(sx.__file__).parent, quiet=2)
    experiment = sx.open_experiment(parfile)
    experiment.simulate() if work == "forward" else experiment.cost_and_gradient()
    print(
        f"{work} run of {parfile}; our peak is {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_PER_MB:.0f} MB"
    )
    repeat()
    times.clear()
    for _ in range(args.repeats):
        repeat()
    theirs = command((args.cpp.resolve(),), work, parfile) if args.cpp else None
    for _ in range(args.repeats if theirs else 0):
        repeat()
    if theirs:
        print(f"C++: {theirs[0]:.1f} s")
    if theirs and work == "fit":
        goal, path = theirs[1]["cost"].min(), paths[-1]
        print(f"C++ ends at {goal:g} in {theirs[1]['evaluations'].max()} evaluations")
        print(f"we end at {path['cost'].min():g} in {path['evaluations'].max()} evaluations")
        for needed in path["evaluations"][path["cost"] <= goal][:1]:
            for own in times:
                own["the same, stopped at the C++ program's cost"], short = command(OURS, work, parfile, needed)
            if short["cost"].min() > goal:
                sys.exit("The fit that was stopped did not reach the C++ program's cost.")
            print(f"stopped after {needed} evaluations, we are at {short['cost'].min():g}")
    for name in times[0]:
        each = [own[name] for own in times]
        ratio = f"; {theirs[0] / statistics.median(each):.1f} times faster" if theirs else ""
        print(f"{name}: {statistics.median(each):.2f} s ({min(each):.2f} to {max(each):.2f}){ratio}")


if __name__ == "__main__":
    main()
