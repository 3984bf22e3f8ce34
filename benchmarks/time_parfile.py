"""Time a parfile's forward run or its gradient, and the C++ program beside it if its path is given.

    python benchmarks/time_parfile.py forward PARFILE [--cpp path/to/seapodym]
    python benchmarks/time_parfile.py gradient PARFILE [--cpp path/to/seapodym_cltags]

Our times are the median of some repeats, after one run that compiles the kernels. Each repeat opens the parfile
afresh and reads its files. The C++ program runs once, in a temporary folder.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import seapodym_xr as sx
from seapodym_xr.io.parfile.document import Parfile
from seapodym_xr.io.parfile.version4 import run_files

RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def time_ours(work: str, parfile: Path, threads: int | None) -> tuple[float, float]:
    began = time.perf_counter()
    experiment = sx.open_experiment(parfile, threads=threads)
    cost = float(experiment.simulate()["cost"]) if work == "forward" else experiment.cost_and_gradient()[0]
    return time.perf_counter() - began, cost


def copy_parfile(parfile: Path, folder: Path) -> None:
    source = Parfile(parfile)
    changes = {f"{tag}@value": path for tag, path in run_files(source, False).folders_from(folder).items()}
    (folder / "parfile.xml").write_text(source.changed(changes | {"strdir_output@value": "output/"}), "utf-8")
    (folder / "output").mkdir()


def time_cpp(work: str, parfile: Path, program: Path) -> tuple[float, float]:
    """Seconds and peak MB. A gradient is timed from the start of a fit to the end of its first evaluation."""
    with tempfile.TemporaryDirectory() as name:
        copy_parfile(parfile, Path(name))
        arguments = [program.resolve(), *(["-s"] if work == "forward" else []), "parfile.xml"]
        began, last, reached = time.perf_counter(), [], False
        process = subprocess.Popen(arguments, cwd=name, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        for line in process.stdout:
            last = [*last[-5:], line.decode(errors="replace")]
            if reached := work == "gradient" and line.startswith((b"function evaluation", b"Initial statistics")):
                break
        seconds = time.perf_counter() - began
        if reached:
            os.kill(process.pid, 9)
        _, status, usage = os.wait4(process.pid, 0)
    if not reached and (status or work == "gradient"):
        sys.exit(f"{program} did not finish the {work} run. It ended with:\n{''.join(last)}")
    return seconds, usage.ru_maxrss / RSS_PER_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", choices=["forward", "gradient"])
    parser.add_argument("parfile", type=Path)
    parser.add_argument("--cpp", type=Path, help="the C++ program")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    theirs = time_cpp(args.work, args.parfile, args.cpp) if args.cpp else None
    first, cost = time_ours(args.work, args.parfile, args.threads)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_PER_MB
    times = [time_ours(args.work, args.parfile, args.threads)[0] for _ in range(args.repeats)]
    ours = statistics.median(times)
    print(f"{args.work} run of {args.parfile}, cost {cost:.12g}")
    print(f"seapodym_xr: {ours:.2f} s ({min(times):.2f} to {max(times):.2f}; first {first:.2f}), peak {peak:.0f} MB")
    if theirs:
        print(f"C++:         {theirs[0]:.2f} s, peak {theirs[1]:.0f} MB")
        print(f"speed-up:    {theirs[0] / ours:.1f}")


if __name__ == "__main__":
    main()
