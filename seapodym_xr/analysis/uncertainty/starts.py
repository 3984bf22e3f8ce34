"""Whole fits as tasks: from many starts, or over several periods."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter, column, require_bounds, require_count
from seapodym_xr.analysis.fitting.fit import fit
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.differences import differentiate
from seapodym_xr.analysis.uncertainty.hessian import FAR_FROM_MINIMUM, STEP, curvature
from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.time import Period

SAME_MINIMUM = 0.01  # in cost


def fit_from(
    problem: Problem, start: Values, names: Sequence[str], max_evaluations: int, offset: float = 0
) -> dict[str, Any]:
    """A start at which the model fails gives the status "failed". The search sees the cost less ``offset``."""
    try:
        if not names:
            return {"cost": problem.evaluate(start)[0], "values": [], "status": "converged", "message": "", "path": []}
        objective = problem.objective(start, names)

        def shifted(values: Values) -> tuple[float, Values]:
            cost, gradient = objective(values)
            return cost - offset, gradient

        result = fit(shifted, problem.parameters.changed(start, names), max_evaluations, False, {})
    except UnstableError as error:
        return {"cost": np.nan, "values": [np.nan] * len(names), "status": "failed", "message": str(error), "path": []}
    path = result.history[list(names)].to_numpy().tolist()
    return {
        "cost": result.cost + offset,
        "values": path[-1],
        "status": result.status,
        "message": result.message,
        "path": path,
    }


def with_errors(problem: Problem, names: Sequence[str], found: Mapping[str, Any]) -> dict[str, Any]:
    """A fit with its standard errors, worked out in the same task."""
    values, errors = dict(zip(names, found["values"], strict=True)), np.full(len(names), np.nan)

    def run_here(tasks: Sequence[Task]) -> list[Any]:
        return [task.function(problem, *task.arguments) for task in tasks]

    if found["status"] != "failed":
        with suppress(UnstableError):
            _, gradient, columns = differentiate(run_here, problem.parameters, values, STEP)
            shape = curvature(problem.parameters, names, np.array(found["values"]), gradient, columns)
            errors = np.sqrt(np.diag(shape.covariance)) if shape.promised_fall <= FAR_FROM_MINIMUM else errors
    return {**found, "errors": errors.tolist()}


def fit_variables(axis: str, fits: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    variables = {
        "value": ((axis, "parameter"), [one["values"] for one in fits], "fitted value"),
        "cost": (axis, [one["cost"] for one in fits], "negative log-likelihood"),
        "status": (axis, [one["status"] for one in fits], "why the fit stopped"),
        "message": (axis, [one["message"] for one in fits], "the same, in full"),
    }
    if "errors" in fits[0]:
        variables["standard_error"] = (axis, "parameter"), [one["errors"] for one in fits], "NaN unless at a minimum"
    return variables


def convergence(fits: Sequence[Mapping[str, Any]]) -> str:
    return f"{sum(one['status'] == 'converged' for one in fits)} of {len(fits)} fits converged."


def multistart(job: Job, starts: int, spread: float, seed: int, max_evaluations: int) -> xr.Dataset:
    """The first start is the experiment's own. The others fill a Latin hypercube."""
    from scipy.stats import qmc  # slow to import

    parameters, names = job.parameters, job.parameters.free
    require_count("starts", starts)
    require_bounds(parameters, names)
    if not 0 < spread <= 1:
        raise InputError(f"spread is a share of each range, above 0 and at most 1, and cannot be {spread}.")
    own, lower, upper = (column(parameters, names, key) for key in ("value", "lower", "upper"))
    low, high = np.maximum(own - spread * (upper - lower), lower), np.minimum(own + spread * (upper - lower), upper)
    points = np.vstack([own, low + (high - low) * qmc.LatinHypercube(len(names), rng=seed).random(starts - 1)])
    fits = job.run(
        [Task(fit_from, (dict(zip(names, point, strict=True)), names, max_evaluations)) for point in points.tolist()]
    )
    cost = np.array([one["cost"] for one in fits])
    if np.isnan(cost).all():
        raise UnstableError(f"The model fails at every start: {fits[0]['message']}")
    best = int(np.nanargmin(cost))
    variables = fit_variables("start", fits) | {
        "initial": (("start", "parameter"), points, "value at the start"),
        "best": ("parameter", fits[best]["values"], "fitted value from the start with the least cost"),
    }
    agreeing = int(np.sum(cost <= cost[best] + SAME_MINIMUM))
    message = f"{convergence(fits)} The least cost is {cost[best]:.10g}, from start {best}, and {agreeing} reached it."
    return by_parameter(parameters, names, variables, start=np.arange(starts, dtype=np.int32)).assign_attrs(
        message=message
    )


def _fit_with_errors(problem: Problem, max_evaluations: int) -> dict[str, Any]:
    names = problem.parameters.free
    return with_errors(problem, names, fit_from(problem, {}, names, max_evaluations))


def over_periods(job: Job, periods: Mapping[str, Period], max_evaluations: int) -> xr.Dataset:
    """The job has a problem for each period."""
    fits = job.run([Task(_fit_with_errors, (max_evaluations,), index) for index in range(len(periods))])
    first, last = (("period", list(ends)) for ends in zip(*periods.values(), strict=True))
    result = by_parameter(
        job.parameters,
        job.parameters.free,
        fit_variables("period", fits),
        period=list(periods),
        first_month=first,
        last_month=last,
    )
    return result.assign_attrs(message=convergence(fits))
