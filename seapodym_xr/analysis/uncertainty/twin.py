"""Twin experiments: fit the model to its own predictions, and see whether the truth comes back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import (
    Array,
    by_parameter,
    column,
    counting,
    magnitudes,
    require_bounds,
    require_count,
)
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.whole_fits import (
    FitRecord,
    check_fit,
    convergence,
    fit_from,
    fit_variables,
    with_errors,
)
from seapodym_xr.constants import NORMAL_95
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet


def recoverable(problem: Problem, noise: bool) -> list[str]:
    """The free parameters that a twin can find. Data without noise say nothing of a likelihood's shape."""
    return [name for name in problem.parameters.free if noise or not problem.describes_noise(name)]


def start_away(parameters: ParameterSet, names: Sequence[str], distance: float, rng: np.random.Generator) -> Array:
    """That share of each range away, on a random side where both have room."""
    require_bounds(parameters, names)
    truth = column(parameters, names)
    lower = column(parameters, names, "lower")
    upper = column(parameters, names, "upper")
    below = truth - distance * (upper - lower)
    above = truth + distance * (upper - lower)
    return np.where((below <= lower) | ((above < upper) & (rng.random(len(names)) < 0.5)), above, below)


def _twin_problem(problem: Problem, seed: list[int] | None, priors: bool) -> tuple[Problem, float]:
    """With the model's predictions as the data, and the offset of its search. Without a seed there is no noise."""
    if not priors:
        problem = problem.without_priors()
    if seed:
        return problem.with_own_data(np.random.default_rng(seed)), 0
    twin = problem.with_own_data(None)
    return twin, twin.evaluate({})[0]


def _replicate(
    problem: Problem,
    names: Sequence[str],
    start: list[float],
    seed: list[int] | None,
    priors: bool,
    max_evaluations: int,
) -> dict[str, Any]:
    twin, offset = _twin_problem(problem, seed, priors)
    guesses = dict(zip(names, start, strict=True))
    twin = twin.from_guesses(guesses)
    record = fit_from(twin, guesses, names, max_evaluations, offset)
    return with_errors(twin, names, record) if seed else record


def _check_replicate(
    problem: Problem,
    stored: FitRecord,
    names: Sequence[str],
    start: list[float],
    seed: list[int] | None,
    priors: bool,
    max_evaluations: int,
) -> bool:
    twin, offset = _twin_problem(problem, seed, priors)
    guesses = dict(zip(names, start, strict=True))
    return check_fit(twin.from_guesses(guesses), stored, guesses, names, max_evaluations, offset)


def fit_twins(
    job: Job,
    *,
    noise: bool,
    replicates: int,
    distance: float,
    priors: bool,
    seed: int,
    max_evaluations: int,
    replaced_laws: Sequence[str],
) -> xr.Dataset:
    names = recoverable(job.problem, noise)
    require_count("seed", seed, 0)
    require_count("replicates", replicates)
    if not 0 <= distance < 0.5:
        raise InputError(f"distance is a share of each range, from 0 to below 0.5, and cannot be {distance}.")
    if not names:
        raise InputError("Only the shapes of likelihoods are free, and those need a twin with noise.")
    starts = []
    tasks = []
    for index in range(replicates):
        start = start_away(job.parameters, names, distance, np.random.default_rng([seed, index, 0])).tolist()
        noise_seed = [int(seed), index, 1] if noise else None
        starts.append(start)
        tasks.append(Task(_replicate, (names, start, noise_seed, priors, max_evaluations), check=_check_replicate))
    result = _recovery(job.parameters, names, starts, job.run(tasks), noise)
    misfits = [name for name in replaced_laws if name.endswith("misfit")]
    if noise and misfits:
        warning = f"The noise is that of the usual likelihoods, not of your {' or '.join(misfits)}."
        result.attrs.update(message=f"{result.attrs['message']} {warning}", doubts=warning)
    return result


def _paths(fits: Sequence[FitRecord], parameter_count: int) -> Array:
    """(replicate, iteration, parameter), with NaN after each fit's last iteration."""
    longest = max(len(record["path"]) for record in fits)
    paths = np.full((len(fits), longest, parameter_count), np.nan)
    for path, record in zip(paths, fits, strict=True):
        path[: len(record["path"])] = np.reshape(record["path"], (-1, parameter_count))
    return paths


def _recovery(
    parameters: ParameterSet, names: Sequence[str], starts: list[list[float]], fits: Sequence[FitRecord], noise: bool
) -> xr.Dataset:
    truth = column(parameters, names)
    estimate = np.array([record["values"] for record in fits])
    error = (estimate - truth) / magnitudes(parameters, names)
    paths = _paths(fits, len(names))
    axes = ("replicate", "parameter")
    variables = fit_variables("replicate", fits) | {
        "truth": ("parameter", truth, "value that made the data"),
        "initial": (axes, starts, "value at the start"),
        "relative_error": (axes, error, "(fitted - true)/|true|"),
        "path": (("replicate", "iteration", "parameter"), paths, "value after each iteration; NaN after the last"),
    }
    message = convergence(fits)
    if noise:
        errors = np.array([record["errors"] for record in fits])
        covered = abs(estimate - truth) <= NORMAL_95 * errors
        variables["covered"] = (axes, covered, "whether there is a 95% interval, and it holds the truth")
        variables["coverage"] = ("parameter", covered.mean(axis=0), "share of replicates that cover the truth")
        robustly = abs(estimate - truth) <= NORMAL_95 * np.array(variables["robust_standard_error"][1])
        variables["robust_coverage"] = ("parameter", robustly.mean(axis=0), "the same, for robust intervals")
        message += f" The 95% intervals cover the truth {covered.mean():.1%} of the time."
        missing = int(np.isnan(errors).sum())
        if missing:
            message += f" {missing} estimates have no interval, and count as misses."
    elif np.isfinite(error).any():
        worst = names[int(np.nanargmax(abs(error))) % len(names)]
        message += f" The largest relative error is {np.nanmax(abs(error)):.2g}, for {worst}."
    result = by_parameter(
        parameters, names, variables, replicate=counting(len(fits)), iteration=counting(paths.shape[1])
    )
    return result.assign_attrs(message=message)
