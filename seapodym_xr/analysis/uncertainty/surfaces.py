"""The cost along one or two parameters: with the others fixed (a projection), or fitted again (a profile)."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, described, require_bounds, require_count
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.hessian import STEP, find_hessian
from seapodym_xr.analysis.uncertainty.starts import fit_from, fit_variables
from seapodym_xr.constants import RISE_95
from seapodym_xr.errors import InputError, UnstableError, warn_of
from seapodym_xr.parameters import ParameterSet

Points = int | Sequence[float]

REFINEMENTS = 8
PROFILE_REACH = 3  # standard errors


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
    warn_of(doubt for value in values for doubt in parameters.doubts({name: value}))
    if not len(values):
        raise InputError(f"Give some values for {name}, or a number of points.")
    return values


def projection(job: Job, axes: Mapping[str, Points]) -> xr.Dataset:
    if (
        not isinstance(axes, Mapping)
        or len(names := list(dict.fromkeys(map(job.parameters.name_of, axes)))) != len(axes)
        or len(axes) not in (1, 2)
    ):
        raise InputError('Give one or two parameters, each with a count or with values, as {"MSS_species": 11}.')
    grids = [_points(job.parameters, name, points) for name, points in zip(names, axes.values(), strict=True)]
    tasks = [Task(cost_at, (dict(zip(names, point, strict=True)),)) for point in product(*(g.tolist() for g in grids))]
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
    message = f"The model fails at {failures} of {len(costs)} points, which are NaN." * bool(failures)
    return described(variables, **coords).assign_attrs(message=message)


def _about_the_estimate(job: Job, name: str, count: Any) -> Array:
    require_count("The number of points", count, 2)
    own = job.parameters[name]
    reach = PROFILE_REACH * float(find_hessian(job, STEP)["standard_error"].sel(parameter=name)) if own.free else np.nan
    if np.isnan(reach):
        return _points(job.parameters, name, count)
    return np.linspace(max(own.value - reach, own.lower), min(own.value + reach, own.upper), count)


def _crossing(points: Array, rise: Array) -> float:
    """Going outwards from the minimum. The root of the rise is nearly a straight line, so that is interpolated."""
    for i in np.flatnonzero(rise >= RISE_95)[:1]:
        return float(np.interp(RISE_95**0.5, np.sqrt(rise[i - 1 : i + 1]), points[i - 1 : i + 1]))
    return np.nan


def _interval(known: Mapping[float, float]) -> tuple[float, list[float]]:
    at, cost = np.array(sorted(item for item in known.items() if np.isfinite(item[1]))).T
    least, rise = int(cost.argmin()), cost - cost.min()
    return float(at[least]), [_crossing(at[least::-1], rise[least::-1]), _crossing(at[least:], rise[least:])]


def profile(job: Job, name: str, points: Points, max_evaluations: int) -> xr.Dataset:
    parameters, name = job.parameters, job.parameters.name_of(name)
    grid = (
        _about_the_estimate(job, name, points)
        if isinstance(points, int | np.integer)
        else _points(parameters, name, points)
    )
    others = [other for other in parameters.free if other != name]
    best = Task(fit_from, ({}, [*others, name], max_evaluations))

    def fits_at(values: Sequence[float]) -> list[Task]:
        return [Task(fit_from, ({name: value}, others, max_evaluations)) for value in values]

    whole, *fits = job.run([best, *fits_at(grid.tolist())])
    cost = np.array([fit["cost"] for fit in [*fits, whole]])
    if np.isnan(cost).all():
        raise UnstableError(f"The model fails at every value of {name}: {whole['message']}")
    known = dict(zip([*grid.tolist(), whole["values"][-1]], cost, strict=True))
    estimate, interval = _interval(known)
    for _ in range(REFINEMENTS):  # an end that was interpolated is tried, until the rise there is right
        ends = [end for end in interval if np.isfinite(end)]
        known |= {end: fit["cost"] for end, fit in zip(ends, job.run(fits_at(ends)), strict=True)}
        tried, (estimate, interval) = interval, _interval(known)
        wrong = [abs(known.get(end, np.nan) - known[estimate] - RISE_95) > 0.05 for end in tried]
        if not any(wrong):
            break
    interval = [np.nan if is_wrong else end for end, is_wrong in zip(interval, wrong, strict=True)]
    variables = fit_variables("point", fits) | {
        "cost_rise": ("point", cost[:-1] - np.nanmin(cost), "cost above the least that was found"),
        "estimate": ((), estimate, "value with the least cost"),
        "interval": ("end", interval, "95% interval; NaN where the points do not reach its end"),
    }
    message = f"{name} is {estimate:.6g}, with a 95% interval from {interval[0]:.6g} to {interval[1]:.6g}."
    message += " An end that is nan was not found: give wider or closer points." * bool(np.isnan(interval).any())
    if unsure := sum(fit["status"] != "converged" for fit in fits):
        message += f" {unsure} of the {len(fits)} fits did not converge, so the interval may be too narrow."
    axis = "point", grid, {"long_name": name, "units": parameters[name].units}
    return by_parameter(parameters, others, variables, point=axis, end=["lower", "upper"]).assign_attrs(message=message)
