"""The share of time in each stage of a forward run or a gradient, on one thread.

    python benchmarks/stage_shares.py forward|gradient PARFILE

Each kernel is timed on its own, and each stage's figure is its least over some repeats.
"""

import argparse
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np

import seapodym_xr as sx
from seapodym_xr.numerics.runtime.threads import Team

STAGES = {
    "step_adjoint": "transport, reversed",
    "step": "transport",
    "_fused": "laws",
    "_gradient": "habitat gradients",
    "_unpack": "keeping outputs",
    "": "copying and clearing",
}


def timed(work: str, parfile: str) -> Counter:
    """The seconds that one run spends in each stage."""
    seconds = Counter()
    post = Team._post

    def call_by_call(team, queue, tables, pending):
        """In place of Team._post: make each call as a task by itself, and time it."""
        words = np.zeros_like(tables.words[:1, :1, :2])
        single_call = SimpleNamespace(words=words, tasks=1)
        single_pending = np.ones(1, np.int64)
        for task, calls in enumerate(tables.calls[0]):
            for number, call in enumerate(calls):
                words[0, 0, 0] = tables.words[0, task, number]
                single_pending[0] = 1
                began = time.perf_counter()
                post(team, 0, single_call, single_pending)
                team._finish(0)
                stage = next(STAGES[key] for key in STAGES if call.kernel.__name__.startswith(key))
                seconds[stage] += time.perf_counter() - began
        pending[:] = 0

    began = time.perf_counter()
    experiment = sx.open_experiment(parfile, threads=1)
    seconds["opening the parfile"] = time.perf_counter() - began
    Team._post = call_by_call
    try:
        if work == "forward":
            experiment.simulate()
        else:
            experiment.cost_and_gradient()
    finally:
        Team._post = post
    seconds["between blocks: forcing, laws by cell, ageing, the cost"] = time.perf_counter() - began - seconds.total()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", choices=["forward", "gradient"])
    parser.add_argument("parfile")
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    runs = [timed(args.work, args.parfile) for _ in range(args.repeats)]
    least = Counter({stage: min(run[stage] for run in runs) for stage in runs[0]})
    for stage, seconds in least.most_common():
        print(f"{seconds:6.3f} s  {seconds / least.total():4.0%}  {stage}")


if __name__ == "__main__":
    main()
