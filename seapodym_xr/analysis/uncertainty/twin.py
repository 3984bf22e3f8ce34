"""Twin experiments: fit the model to its own predictions, and see whether the truth comes back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, column, require_bounds, require_count, size
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.starts import convergence, fit_from, fit_variables, with_errors
from seapodym_xr.constants import NORMAL_95
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet


def recoverable(problem: Problem, noise: bool) -> list[str]:
    """The free parameters that a twin can find. Data without noise say nothing of a likelihood's shape."""
    return [name for name in problem.parameters.free if noise or not problem.describes_noise(name)]


def start_away(parameters: ParameterSet, names: Sequence[str], distance: float, rng: np.random.Generator) -> Array:
    """That share of each range away, on a random side where both have room."""
    require_bounds(parameters, names)
    truth, lower, upper = (column(parameters, names, key) for key in ("value", "lower", "upper"))
    below, above = truth - distance * (upper - lower), truth + distance * (upper - lower)
    return np.where((below <= lower) | ((above < upper) & (rng.random(len(names)) < 0.5)), above, below)


def _replicate(
    problem: Problem,
    names: Sequence[str],
    start: list[float],
    seed: list[int] | None,
    priors: bool,
    max_evaluations: int,
) -> dict[str, Any]:
    twin = (problem if priors else problem.without_priors()).with_own_data(
        np.random.default_rng(seed) if seed else None
    )
    values = dict(zip(names, start, strict=True))
    if seed:
        return with_errors(twin, names, fit_from(twin, values, names, max_evaluations))
    return fit_from(twin, values, names, max_evaluations, offset=twin.evaluate({})[0])


def twin(
    job: Job, noise: bool, replicates: int, distance: float, seed: int, priors: bool, max_evaluations: int
) -> xr.Dataset:
    parameters = job.parameters
    names = recoverable(job.problem, noise)
    require_count("replicates", replicates)
    if not 0 <= distance < 0.5:
        raise InputError(f"distance is a share of each range, from 0 to below 0.5, and cannot be {distance}.")
    if not names:
        raise InputError("Only the shapes of likelihoods are free, and those need a twin with noise.")
    starts = [
        start_away(parameters, names, distance, np.random.default_rng([seed, i, 0])).tolist() for i in range(replicates)
    ]
    seeds = [[int(seed), i, 1] if noise else None for i in range(replicates)]
    fits = job.run(
        [Task(_replicate, (names, *own, priors, max_evaluations)) for own in zip(starts, seeds, strict=True)]
    )
    truth, estimate = column(parameters, names), np.array([one["values"] for one in fits])
    error = (estimate - truth) / [abs(parameters[name].value) or size(parameters[name], 0) for name in names]
    path = np.full((replicates, max(len(one["path"]) for one in fits), len(names)), np.nan)
    for own, one in zip(path, fits, strict=True):
        own[: len(one["path"])] = np.reshape(one["path"], (-1, len(names)))
    axes = "replicate", "parameter"
    variables = fit_variables("replicate", fits) | {
        "truth": ("parameter", truth, "value that made the data"),
        "initial": (axes, starts, "value at the start"),
        "relative_error": (axes, error, "(fitted - true)/|true|"),
        "path": (("replicate", "iteration", "parameter"), path, "value after each iteration; NaN after the last"),
    }
    message = convergence(fits)
    if noise:
        errors = np.array([one["errors"] for one in fits])
        covered = abs(estimate - truth) <= NORMAL_95 * errors
        variables["covered"] = axes, covered, "whether there is a 95% interval, and it holds the truth"
        variables["coverage"] = "parameter", covered.mean(axis=0), "share of replicates that cover the truth"
        message += f" The 95% intervals cover the truth {covered.mean():.1%} of the time."
        if missing := int(np.isnan(errors).sum()):
            message += f" {missing} estimates have no interval, and count as misses."
    elif np.isfinite(error).any():
        worst = names[int(np.nanargmax(abs(error))) % len(names)]
        message += f" The largest relative error is {np.nanmax(abs(error)):.2g}, for {worst}."
    counts = {"replicate": np.arange(replicates, dtype=np.int32), "iteration": np.arange(path.shape[1], dtype=np.int32)}
    return by_parameter(parameters, names, variables, **counts).assign_attrs(message=message)
