"""Whether a fit depends on where it starts: on the parameters' first values, or on the start state."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, column, counting, require_bounds, require_count
from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.whole_fits import convergence, fit_task, fit_variables
from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.parameters import ParameterSet

SAME_MINIMUM = 0.01  # in cost


def _starting_points(parameters: ParameterSet, count: int, spread: float, seed: int) -> Array:
    """The present values, then points that fill a Latin hypercube."""
    from scipy.stats import qmc  # slow to import

    names = parameters.free
    values = column(parameters, names)
    lower = column(parameters, names, "lower")
    upper = column(parameters, names, "upper")
    low = np.maximum(values - spread * (upper - lower), lower)
    high = np.minimum(values + spread * (upper - lower), upper)
    return np.vstack([values, low + (high - low) * qmc.LatinHypercube(len(names), rng=seed).random(count - 1)])


def fit_from_many_starts(job: Job, starts: int, spread: float, seed: int, max_evaluations: int) -> xr.Dataset:
    names = job.parameters.free
    require_count("seed", seed, 0)
    require_count("starts", starts)
    require_bounds(job.parameters, names)
    if not 0 < spread <= 1:
        raise InputError(f"spread is a share of each range, above 0 and at most 1, and cannot be {spread}.")
    points = _starting_points(job.parameters, starts, spread, seed)
    tasks = [fit_task(dict(zip(names, point, strict=True)), names, max_evaluations) for point in points.tolist()]
    fits = job.run(tasks)
    cost = np.array([record["cost"] for record in fits])
    if np.isnan(cost).all():
        raise UnstableError(f"The model fails at every start: {fits[0]['message']}")
    best = int(np.nanargmin(cost))
    variables = fit_variables("start", fits) | {
        "initial": (("start", "parameter"), points, "value at the start"),
        "best": ("parameter", fits[best]["values"], "fitted value from the start with the least cost"),
    }
    agreeing = int(np.sum(cost <= cost[best] + SAME_MINIMUM))
    message = f"{convergence(fits)} The least cost is {cost[best]:.10g}, from start {best}, and {agreeing} reached it."
    return by_parameter(job.parameters, names, variables, start=counting(starts)).assign_attrs(message=message)


def fit_with_spin_ups(
    job: Job,
    state: xr.DataArray,
    spin_up: Callable[[Values], xr.DataArray],
    restarted: Callable[[xr.DataArray, Values], Problem],
    spin_ups: int,
    max_evaluations: int,
) -> xr.Dataset:
    """The job's problem starts from ``state``. ``restarted`` gives the problem for another state and other values."""
    require_count("spin_ups", spin_ups)
    names = job.parameters.free
    problem = job.problem
    fits = []
    changes = [np.nan]
    for index in range(spin_ups + 1):
        result = fit_problem(job, problem, max_evaluations, {}, label=index)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        values = [result.parameters[name] for name in names]
        fits.append({"values": values, "cost": result.cost, "status": result.status, "message": result.message})
        if index < spin_ups:
            earlier = state
            state = spin_up(result.parameters)
            changes.append(float(abs(state - earlier).sum() / earlier.sum()))
            problem = restarted(state, result.parameters)
    variables = fit_variables("round", fits)
    variables["start_change"] = ("round", changes, "share by which the start state changed")
    found = by_parameter(job.parameters, names, variables, round=counting(len(fits)))
    message = f"{convergence(fits)} The last spin-up changed the start state by {changes[-1]:.2%}."
    return found.assign(start_density=state).assign_attrs(message=message)
