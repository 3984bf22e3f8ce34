"""Whole fits as tasks, with results that suit JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import Array, column, size
from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.fitting.phases import LEVELLINGS, Phases
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.parallel.rechecks import costs_agree, numbers_agree
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.differences import differentiate
from seapodym_xr.analysis.uncertainty.hessian import FAR_FROM_MINIMUM, STEP, curvature
from seapodym_xr.analysis.uncertainty.robust import sandwich, scatter_of_scores
from seapodym_xr.errors import UnstableError

FIRST_ITERATION = 14  # evaluations that are enough for it: the start, and the longest line search
SAME_STEP = 1e-7  # relative

FitRecord = Mapping[str, Any]


def fit_from(
    problem: Problem,
    start: Values,
    names: Sequence[str],
    max_evaluations: int,
    offset: float = 0,
    phases: Phases | None = None,
) -> dict[str, Any]:
    """A start at which the model fails gives the status "failed". The search sees the cost less ``offset``."""
    try:
        if not names:
            return {"cost": problem.evaluate(start)[0], "values": [], "status": "converged", "message": "", "path": []}
        job = Job.within_task(problem)
        result = fit_problem(job, problem, max_evaluations, {}, start=start, free=names, offset=offset, phases=phases)
    except UnstableError as error:
        return {"cost": np.nan, "values": [np.nan] * len(names), "status": "failed", "message": str(error), "path": []}
    path = result.history[list(names)].to_numpy().tolist()
    return {
        "cost": result.cost + offset,
        "values": path[-1],
        "status": result.status,
        "message": result.message,
        "path": path,
        "levels_first": phases is None,  # early versions did not, and a check must retrace their steps
    }


def check_fit(
    problem: Problem, stored: FitRecord, start: Values, names: Sequence[str], max_evaluations: int, offset: float = 0
) -> bool:
    """Whether a stored fit is of this problem.

    A search magnifies rounding, so a whole path cannot be compared, and would be slow to repeat. The cost at its end
    shows other data or fixed values. Its first step shows other starting values or bounds, which set its length.
    """
    if len(stored["values"]) != len(names):
        return False
    end = dict(zip(names, stored["values"], strict=True))
    if not costs_agree(problem.evaluate({**start, **end})[0], stored["cost"]):
        return False
    if not names:
        return True
    path = np.array(stored["path"])
    lower = column(problem.parameters, names, "lower")
    upper = column(problem.parameters, names, "upper")
    if np.any((path < lower) | (path > upper)):
        return False
    sizes = np.array([size(problem.parameters[name], value) for name, value in zip(names, path[0], strict=True)])
    phases = None if stored.get("levels_first") else ()
    enough = FIRST_ITERATION + (LEVELLINGS + 1 if phases is None else 0)
    again = fit_from(problem, start, names, min(max_evaluations, enough), offset, phases)
    return bool(again["path"]) and numbers_agree(_first_step(again), _first_step(stored), SAME_STEP * sizes)


def _first_step(record: FitRecord) -> list[list[float]]:
    """The values before and after it."""
    path = record["path"]
    return [path[0], path[min(1, len(path) - 1)]]


def fit_task(start: Values, names: Sequence[str], max_evaluations: int) -> Task:
    return Task(fit_from, (start, names, max_evaluations), check=check_fit)


def _standard_errors(problem: Problem, names: Sequence[str], record: FitRecord) -> Array:
    """The plain ones and the robust ones. They are NaN unless the fit ended at a minimum."""
    unknown = np.full((2, len(names)), np.nan)
    if record["status"] == "failed":
        return unknown
    job = Job.within_task(problem)
    values = dict(zip(names, record["values"], strict=True))
    try:
        _, gradients, columns = differentiate(job.compute, problem.parameters, values, STEP)
        found = curvature(problem.parameters, names, np.array(record["values"]), gradients, columns)
        if not found.promised_fall <= FAR_FROM_MINIMUM:
            return unknown
        scatter = scatter_of_scores(job, values, np.array(names)[~found.held].tolist())
    except UnstableError:
        return unknown
    return np.sqrt([np.diag(found.covariance), np.diag(sandwich(found.covariance, found.held, scatter))])


def with_errors(problem: Problem, names: Sequence[str], record: FitRecord) -> dict[str, Any]:
    """A fit with its standard errors, worked out in the same task."""
    plain, robust = _standard_errors(problem, names, record).tolist()
    return {**record, "errors": plain, "robust_errors": robust}


def fit_variables(axis: str, fits: Sequence[FitRecord]) -> dict[str, Any]:
    variables = {
        "value": ((axis, "parameter"), [record["values"] for record in fits], "fitted value"),
        "cost": (axis, [record["cost"] for record in fits], "negative log-likelihood"),
        "status": (axis, [record["status"] for record in fits], "why the fit stopped"),
        "message": (axis, [record["message"] for record in fits], "the same, in full"),
    }
    if "errors" in fits[0]:
        errors = [record["errors"] for record in fits]
        variables["standard_error"] = ((axis, "parameter"), errors, "NaN unless at a minimum")
        robust = [record.get("robust_errors", np.nan * np.array(record["errors"])) for record in fits]
        variables["robust_standard_error"] = ((axis, "parameter"), robust, "the same, for the data's own scatter")
    return variables


def convergence(fits: Sequence[FitRecord]) -> str:
    converged = sum(record["status"] == "converged" for record in fits)
    return f"{converged} of {len(fits)} fits converged."
