"""Sample the posterior: chains advance side by side, in stretches that a checkpoint keeps."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import xarray as xr

from seapodym_xr.analysis.datasets import require_count
from seapodym_xr.analysis.matching import require_same_values
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.sampling.chain import Settings, State, chain_stretch, check_stretch
from seapodym_xr.analysis.sampling.libraries import load_diagnostics, load_mici
from seapodym_xr.analysis.sampling.metric import normal_approximation
from seapodym_xr.analysis.sampling.posterior import describe_posterior
from seapodym_xr.analysis.uncertainty.hessian import find_errors
from seapodym_xr.errors import InputError

STRETCH = 10  # iterations in a task. The draws do not depend on it
LEAST_DRAWS = 4  # that R-hat needs
LEAST_WARMUP = 10


def _metric(job: Job, curvature: xr.Dataset) -> dict[str, Any]:
    """The checkpoint keeps it, since on another processor its rounding would differ, and with it every draw."""

    def work() -> dict[str, Any]:
        centre, factor = normal_approximation(job.parameters, curvature)
        return {"cost": job.problem.evaluate({})[0], "centre": centre.tolist(), "factor": factor.tolist()}

    kept = job.keep("metric", [curvature[name].values.tolist() for name in ("parameter", "hessian")], work)
    return {"centre": kept["centre"], "factor": kept["factor"]}


@contextmanager
def _without_task_counts(job: Job) -> Iterator[None]:
    progress = job.progress
    job.progress = False
    try:
        yield
    finally:
        job.progress = progress


def _progress(done: int, warmup: int, draws: int, chains: int, divergences: int) -> str:
    if done < warmup:
        return f"sample: {done} of {warmup} warm-up draws in each of {chains} chains"
    return f"sample: {done - warmup} of {draws} draws in each of {chains} chains, {divergences} divergent"


def _run_chains(job: Job, settings: Settings, chains: int, draws: int) -> tuple[list[Any], list[list[dict[str, Any]]]]:
    """Each chain's first values, and its draws after the warm-up."""
    warmup = settings["warmup"]
    total = warmup + draws
    states: list[State | None] = [None] * chains
    initial = []
    records: list[list[dict[str, Any]]] = [[] for _ in range(chains)]
    divergences = 0
    opening = _progress(0, warmup, draws, chains, 0)
    with progress_display(job.progress, opening) as show, _without_task_counts(job):
        show(opening)
        for first in range(0, total, STRETCH):
            count = min(STRETCH, total - first)
            tasks = [
                Task(chain_stretch, (settings, number, state, first, count), check=check_stretch)
                for number, state in enumerate(states)
            ]
            for number, stretch in enumerate(job.run(tasks)):
                if first == 0:
                    initial.append(stretch["initial"])
                states[number] = stretch["state"]
                kept = stretch["draws"][max(warmup - first, 0) :]
                records[number] += kept
                divergences += sum(draw["diverging"] for draw in kept)
            show(_progress(first + count, warmup, draws, chains, divergences))
    return initial, records


def sample_posterior(
    job: Job, curvature: xr.Dataset | None, draws: int, chains: int, warmup: int, target_acceptance: float, seed: int
) -> xr.DataTree:
    """Without ``curvature``, the Hessian is found first."""
    require_count("draws", draws, LEAST_DRAWS)
    require_count("chains", chains)
    require_count("warmup", warmup, LEAST_WARMUP)
    require_count("seed", seed, 0)
    if not isinstance(target_acceptance, Real) or not 0 < target_acceptance < 1:
        raise InputError(f"target_acceptance must be above 0 and below 1, not {target_acceptance!r}.")
    load_mici()  # so that a missing library shows before the long work
    load_diagnostics()

    if curvature is None:
        curvature = find_errors(job)
    if not isinstance(curvature, xr.Dataset) or "hessian" not in curvature or "at_bound" not in curvature:
        raise InputError("Give the result of `hessian`, or leave it out.")
    require_same_values(job.parameters, curvature, "Hessian")

    options = {"seed": int(seed), "warmup": int(warmup), "target_acceptance": float(target_acceptance)}
    initial, records = _run_chains(job, _metric(job, curvature) | options, chains, draws)
    return describe_posterior(job.parameters, curvature, initial, records, options)
