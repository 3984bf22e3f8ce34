"""Time a Hessian on threads and on one and two worker processes, with the overhead of a task and the bytes moved.

    python benchmarks/cluster_scaling.py PARFILE_OR_RECIPE [--cpp path/to/seapodym_cltags]

Kernels are compiled and workers are running before anything is timed. The C++ program writes Hessian.out beside the
parfile.
"""

import argparse
import pickle
import subprocess
import timeit
import warnings
from functools import partial
from pathlib import Path

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.cluster import connection
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.uncertainty.differences import hessian_column
from seapodym_xr.experiment import problem_of
from seapodym_xr.io.user_code import packed


def nothing(problem, index):
    return index


def seconds(work) -> float:
    return timeit.timeit(work, number=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parfile", type=Path)
    parser.add_argument("--cpp", type=Path)
    parser.add_argument("--repeats", type=int, default=1, help="time each Hessian this often, and take the least")
    args = parser.parse_args()
    warnings.simplefilter("ignore", sx.SeapodymWarning)
    experiment = sx.open_experiment(args.parfile)
    problem = problem_of(experiment)
    values = {name: p.value for name, p in experiment.parameters.items() if p.free}
    name = next(iter(values))
    task = Task(hessian_column, (values, name, [values[name]] * 2))
    sizes = [len(pickle.dumps(item)) for item in (task, task.function(problem, *task.arguments))]
    print(f"{len(packed([problem])) / 1e6:.1f} MB to each worker; {sizes[0]} bytes to a task, and {sizes[1]} back")
    threads = seconds(lambda: sx.open_experiment(args.parfile).hessian(progress=False))
    print(f"Threads, with opening the files: {threads:.2f} s")
    for workers in (1, 2):
        with connection(None, workers):
            with Job("warm-up", [problem], False, None) as job:
                job.run([task._replace(arguments=(values, name, [values[name]] * (i + 1))) for i in range(workers)])
            with Job("overhead", [problem], False, None) as job:
                setup = seconds(partial(job.run, [Task(nothing, (-i,)) for i in range(1, workers + 1)]))
                each = seconds(partial(job.run, [Task(nothing, (i,)) for i in range(1000)]))
            whole = min(seconds(partial(experiment.hessian, progress=False)) for _ in range(args.repeats))
        print(f"{workers} workers: {whole:.2f} s; {setup:.2f} s to send and open the model; {each:.2f} ms a task")
    if args.cpp:
        command, folder = [args.cpp.resolve(), "-H", args.parfile.name], args.parfile.parent
        print(f"C++: {seconds(lambda: subprocess.run(command, cwd=folder, capture_output=True)):.1f} s")


if __name__ == "__main__":
    main()
