"""The cost along one or two parameters: with the others fixed (a projection), or fitted again (a profile)."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, described, require_bounds, require_count
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.hessian import find_hessian
from seapodym_xr.analysis.uncertainty.whole_fits import FitRecord, fit_task, fit_variables
from seapodym_xr.constants import RISE_95
from seapodym_xr.errors import InputError, UnstableError, warn_of
from seapodym_xr.parameters import ParameterSet

Points = int | Sequence[float]

REFINEMENTS = 8
PROFILE_REACH = 3  # standard errors
RISE_TOLERANCE = 0.05  # at an end of the interval


def cost_at(problem: Problem, values: Values) -> float:
    try:
        return problem.evaluate(values)[0]
    except UnstableError:
        return np.nan


def _points(parameters: ParameterSet, name: str, points: Any) -> Array:
    if np.ndim(points) == 0:
        require_count(f"The number of points for {name}", points, 2)
        require_bounds(parameters, [name])
        return np.linspace(parameters[name].lower, parameters[name].upper, points)
    values = np.unique([parameters.values_with({name: value})[name] for value in points])
    for value in values:
        warn_of(parameters.warnings({name: value}))
    if not len(values):
        raise InputError(f"Give some values for {name}, or a number of points.")
    return values


def cost_on_grid(job: Job, axes: Mapping[str, Points]) -> xr.Dataset:
    names = [job.parameters.name_of(key) for key in axes] if isinstance(axes, Mapping) else []
    if len(names) not in (1, 2) or len(set(names)) != len(names):
        raise InputError('Give one or two parameters, each with a count or with values, as {"MSS_species": 11}.')
    grids = [_points(job.parameters, name, points) for name, points in zip(names, axes.values(), strict=True)]
    nodes = product(*(grid.tolist() for grid in grids))
    tasks = [Task(cost_at, (dict(zip(names, node, strict=True)),)) for node in nodes]
    base, *costs = job.run([Task(cost_at, ({},)), *tasks])
    dims = [name.replace("/", "_") for name in names]  # NetCDF allows no slash in a name
    coords = {
        dim: (dim, grid, {"long_name": name, "units": job.parameters[name].units, "value": job.parameters[name].value})
        for dim, name, grid in zip(dims, names, grids, strict=True)
    }
    variables = {
        "cost": (
            dims,
            np.reshape(costs, [len(grid) for grid in grids]),
            "negative log-likelihood; NaN where the model fails",
        ),
        "reference_cost": ((), base, "negative log-likelihood at the experiment's own values"),
    }
    failures = int(np.isnan(costs).sum())
    message = f"The model fails at {failures} of {len(costs)} points, which are NaN." if failures else ""
    return described(variables, **coords).assign_attrs(message=message)


def _about_the_estimate(job: Job, name: str, count: Any) -> Array:
    require_count("The number of points", count, 2)
    parameter = job.parameters[name]
    reach = np.nan
    if parameter.free:
        reach = PROFILE_REACH * float(find_hessian(job)["standard_error"].sel(parameter=name))
    if np.isnan(reach):
        return _points(job.parameters, name, count)
    first = max(parameter.value - reach, parameter.lower)
    last = min(parameter.value + reach, parameter.upper)
    return np.linspace(first, last, count)


def _crossing(points: Array, rise: Array) -> float:
    """Going outwards from the minimum. The root of the rise is nearly a straight line, so that is interpolated."""
    beyond = np.flatnonzero(rise >= RISE_95)
    if not len(beyond):
        return np.nan
    around = slice(beyond[0] - 1, beyond[0] + 1)
    return float(np.interp(RISE_95**0.5, np.sqrt(rise[around]), points[around]))


def _interval(costs: Mapping[float, float]) -> tuple[float, list[float]]:
    """The value with the least cost, and the ends of its interval."""
    points, cost = np.array(sorted(item for item in costs.items() if np.isfinite(item[1]))).T
    least = int(cost.argmin())
    rise = cost - cost.min()
    ends = [_crossing(points[least::-1], rise[least::-1]), _crossing(points[least:], rise[least:])]
    return float(points[least]), ends


def _refined_interval(
    job: Job, costs: dict[float, float], fit_at: Callable[[float], Task]
) -> tuple[float, list[float]]:
    """An end that was interpolated is tried, until the rise there is right. One that stays wrong is NaN."""
    estimate, interval = _interval(costs)
    for _ in range(REFINEMENTS):
        tried = interval
        ends = [end for end in tried if np.isfinite(end)]
        fits = job.run([fit_at(end) for end in ends])
        costs = costs | {end: record["cost"] for end, record in zip(ends, fits, strict=True)}
        estimate, interval = _interval(costs)
        wrong = [abs(costs.get(end, np.nan) - costs[estimate] - RISE_95) > RISE_TOLERANCE for end in tried]
        if not any(wrong):
            break
    return estimate, [np.nan if is_wrong else end for end, is_wrong in zip(interval, wrong, strict=True)]


def _costs_by_source(problem: Problem, values: Values) -> dict[str, float]:
    return problem.costs_by_source(values)


def _split_by_source(job: Job, names: Sequence[str], grid: Array, fits: Sequence[FitRecord]) -> xr.Dataset:
    """``names`` are the profiled parameter, and then those that were fitted. A fit that failed has NaN."""
    tasks = {
        point: Task(_costs_by_source, (dict(zip(names, [value, *record["values"]], strict=True)),))
        for point, (value, record) in enumerate(zip(grid.tolist(), fits, strict=True))
        if record["status"] != "failed"
    }
    costs = pd.DataFrame(job.run(list(tasks.values())), list(tasks), dtype=float).reindex(range(len(grid)))
    variables = {
        "cost_by_source": (("point", "source"), costs, "each source's part of the cost"),
        "cost_rise_by_source": (("point", "source"), costs - costs.min(), "the same, above its least at any point"),
    }
    return described(variables, source=np.array(costs.columns, str))


def profile_likelihood(job: Job, name: str, points: Points, max_evaluations: int) -> xr.Dataset:
    parameters = job.parameters
    name = parameters.name_of(name)
    if isinstance(points, int | np.integer):
        grid = _about_the_estimate(job, name, points)
    else:
        grid = _points(parameters, name, points)
    others = [other for other in parameters.free if other != name]

    def fit_at(value: float) -> Task:
        return fit_task({name: value}, others, max_evaluations)

    # Only this fit frees `name`, so a check of it and a check of the others do not stand for each other.
    fit_of_all = fit_task({}, [*others, name], max_evaluations)._replace(part="all")
    whole, *fits = job.run([fit_of_all, *map(fit_at, grid.tolist())])
    cost = np.array([record["cost"] for record in [*fits, whole]])
    if np.isnan(cost).all():
        raise UnstableError(f"The model fails at every value of {name}: {whole['message']}")
    known = dict(zip([*grid.tolist(), whole["values"][-1]], cost, strict=True))
    estimate, interval = _refined_interval(job, known, fit_at)
    variables = fit_variables("point", fits) | {
        "cost_rise": ("point", cost[:-1] - np.nanmin(cost), "cost above the least that was found"),
        "estimate": ((), estimate, "value with the least cost"),
        "interval": ("end", interval, "95% interval; NaN where the points do not reach its end"),
    }
    message = f"{name} is {estimate:.6g}, with a 95% interval from {interval[0]:.6g} to {interval[1]:.6g}."
    if np.isnan(interval).any():
        message += " An end that is nan was not found: give wider or closer points."
    unconverged = sum(record["status"] != "converged" for record in fits)
    if unconverged:
        message += f" {unconverged} of the {len(fits)} fits did not converge, so the interval may be too narrow."
    axis = ("point", grid, {"long_name": name, "units": parameters[name].units})
    result = by_parameter(parameters, others, variables, point=axis, end=["lower", "upper"])
    return result.assign(_split_by_source(job, [name, *others], grid, fits).data_vars).assign_attrs(message=message)
