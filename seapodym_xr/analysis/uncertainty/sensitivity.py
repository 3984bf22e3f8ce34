"""How much predictions and the cost depend on each parameter (Senina et al. 2008, 5.1; Dueri et al. 2012, 2.6)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter, column, require_bounds
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.differences import centre, check_centre
from seapodym_xr.analysis.uncertainty.surfaces import cost_at
from seapodym_xr.errors import InputError
from seapodym_xr.time import Period, month_label, period_texts, span_of

KINDS = "catch", "length"


def _squares(problem: Problem, kind: Literal["catch", "length"]) -> list[float]:
    return centre(problem.squared_predictions(kind), {}, problem.parameters.free)


def _check_squares(problem: Problem, stored: list[float], kind: Literal["catch", "length"]) -> bool:
    return check_centre(problem.squared_predictions(kind), stored, {}, problem.parameters.free)


def _in_period(problem: Problem, first: float, last: float) -> list[float]:
    return centre(problem.without_priors().within(first, last), {}, problem.parameters.free)


def _check_period(problem: Problem, stored: list[float], first: float, last: float) -> bool:
    return check_centre(problem.without_priors().within(first, last), stored, {}, problem.parameters.free)


def find_sensitivity(job: Job, method: str, periods: int | Sequence[Period]) -> xr.Dataset:
    if method == "predictions":
        result = _of_predictions(job)
    elif method == "bounds":
        result = _at_bounds(job)
    elif method == "periods":
        result = _by_period(job, periods)
    else:
        raise InputError(f"The method is {method!r}. Choose from predictions, bounds and periods.")
    return result.assign_attrs(method=method)


def _relative_slopes(job: Job, tasks: Sequence[Task]) -> tuple[np.ndarray, np.ndarray]:
    """Each task's total, and its gradient over that. Where there are no data, it is NaN."""
    results = np.array(job.run(tasks))
    return results[:, 0], results[:, 1:] / np.where(results[:, :1] == 0, np.nan, results[:, :1])


def _of_predictions(job: Job) -> xr.Dataset:
    """SA-1: xi = (1/R) dR/dtheta, where R sums the squared predicted catches or length proportions."""
    names = job.parameters.free
    axes = ("prediction", "parameter")
    tasks = [Task(_squares, (kind,), check=_check_squares, part=kind) for kind in KINDS]
    totals, slopes = _relative_slopes(job, tasks)
    if not totals.any():
        raise InputError("This run predicts no catches and no lengths, so use another method.")
    variables = {
        "sensitivity": (axes, slopes, "(1/R) dR/dtheta, per unit of the parameter"),
        "elasticity": (axes, slopes * column(job.parameters, names), "(theta/R) dR/dtheta"),
        "sum_of_squares": ("prediction", totals, "R"),
    }
    return by_parameter(job.parameters, names, variables, prediction=list(KINDS))


def _at_bounds(job: Job) -> xr.Dataset:
    """SA-2: the relative change of the cost with one parameter at its upper bound, then at its lower."""
    names = job.parameters.free
    sides = ["upper", "lower"]
    require_bounds(job.parameters, names)
    points = [{name: float(getattr(job.parameters[name], side))} for side in sides for name in names]
    base, *others = job.run([Task(cost_at, (point,)) for point in [{}, *points]])
    costs = np.reshape(others, (2, -1))
    axes = ("bound", "parameter")
    variables = {
        "sensitivity": (axes, (costs - base) / (abs(base) or np.nan), "change of the cost over its size"),
        "cost_at_bound": (axes, costs, "negative log-likelihood; NaN where the model fails"),
        "cost": ((), base, "negative log-likelihood"),
    }
    message = "NaN marks a bound at which the model fails." if np.isnan(costs).any() else ""
    return by_parameter(job.parameters, names, variables, bound=sides).assign_attrs(message=message)


def _equal_windows(span: tuple[float, float], count: int) -> tuple[list[tuple[float, float]], list[str]]:
    """Of whole months, with their labels."""
    first, last = span
    if not 1 <= count <= round(last - first):
        raise InputError(f"The cost counts {last - first:.0f} months, so it cannot be split into {count} periods.")
    windows = list(pairwise(np.linspace(first, last, count + 1).round().tolist()))
    return windows, [f"{month_label(begin)} to {month_label(end - 1)}" for begin, end in windows]


def _given_windows(periods: Sequence[Period]) -> tuple[list[tuple[float, float]], list[str]]:
    def for_key(time: float) -> float:
        return int(time) if time == int(time) else time  # checkpoints know whole months as integers

    texts = [period_texts(period) for period in periods]
    if not texts:
        raise InputError("Give a number of periods, or a list of (first month, last month).")
    windows = [(for_key(begin), for_key(end)) for begin, end in map(span_of, texts)]
    return windows, [f"{first} to {last}" for first, last in texts]


def _by_period(job: Job, periods: int | Sequence[Period]) -> xr.Dataset:
    """(theta/J) dJ/dtheta for the data of each part of one run, without priors, and each parameter's share of it."""
    names = job.parameters.free
    if isinstance(periods, int | np.integer):
        windows, labels = _equal_windows(job.problem.span, periods)
    else:
        windows, labels = _given_windows(periods)
    tasks = [Task(_in_period, window, check=_check_period, part=window) for window in windows]
    costs, slopes = _relative_slopes(job, tasks)
    empty = np.flatnonzero(costs == 0)
    if len(empty):
        raise InputError(f"The cost has no data from {labels[empty[0]]}. Choose other periods.")
    local = slopes * np.sign(costs)[:, None] * column(job.parameters, names)
    share = abs(local) / abs(local).sum(axis=1, keepdims=True)
    axes = ("period", "parameter")
    spread = share.std(axis=0, ddof=1) if len(windows) > 1 else np.full(len(names), np.nan)
    variables = {
        "sensitivity": (axes, local, "(theta/|J|) dJ/dtheta"),
        "share": (axes, share, "size of the sensitivity, over the sum for all parameters"),
        "mean_share": ("parameter", share.mean(axis=0), "mean share over the periods"),
        "share_spread": ("parameter", spread, "standard deviation of the share over the periods"),
        "cost": ("period", costs, "J, the negative log-likelihood without priors"),
    }
    return by_parameter(job.parameters, names, variables, period=labels)
