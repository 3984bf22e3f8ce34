"""The Taylor test: differences of the cost must tend to the gradient as their step shrinks."""

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, size, stencil
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.parallel.rechecks import TOLERANCE, numbers_agree
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.differences import centre, check_centre
from seapodym_xr.analysis.uncertainty.surfaces import cost_at

STEPS = 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7  # relative
AGREEMENT = 1e-5
ROUNDING = 1e-14  # of the cost


def _difference(problem: Problem, name: str, step: float) -> float:
    parameter = problem.parameters[name]
    weights = stencil(parameter, parameter.value, step)
    costs = np.array([cost_at(problem, {name: value}) for value in weights])
    return float(np.array(list(weights.values())) @ (costs - costs[0]))


def _differences(problem: Problem, name: str) -> list[float]:
    return [_difference(problem, name, step) for step in STEPS]


def _step_lengths(problem: Problem, name: str) -> Array:
    parameter = problem.parameters[name]
    return size(parameter, parameter.value) * np.array(STEPS)


def _check_differences(problem: Problem, stored: list[float], name: str) -> bool:
    """A difference has the margin of the cost, over the length of its step."""
    margin = TOLERANCE * max(abs(cost_at(problem, {})), 1) / _step_lengths(problem, name)
    return numbers_agree(_differences(problem, name), stored, margin)


def taylor_test(job: Job) -> xr.Dataset:
    names = job.parameters.free
    tasks = [Task(_differences, (name,), check=_check_differences) for name in names]
    results = job.run([*tasks, Task(centre, ({}, names), check=check_centre)])
    cost, *slopes = results.pop()
    differences = np.array(results)
    gradient = np.array(slopes)[:, None]
    gap = abs(differences - gradient)
    lengths = np.array([_step_lengths(job.problem, name) for name in names])
    agrees = (gap <= AGREEMENT * abs(gradient)).any(axis=1)
    # A slope too small to measure to that precision must lie within the rounding of the cost at every small step.
    passed = agrees | (gap <= AGREEMENT * abs(gradient) + ROUNDING * abs(cost) / lengths)[:, 3:].all(axis=1)
    with np.errstate(all="ignore"):
        ratio = differences / gradient
        error = np.where(gap == 0, 0, gap / abs(gradient))
    axes = ("parameter", "step")
    variables = {
        "gradient": ("parameter", slopes, "exact derivative of the cost"),
        "difference": (axes, differences, "second-order difference of the cost"),
        "ratio": (axes, ratio, "difference over gradient, which should tend to 1"),
        "relative_error": (axes, error, "size of their gap, over that of the gradient"),
        "least_error": ("parameter", np.fmin.reduce(error, axis=1), "least relative error at any step"),
        "passed": ("parameter", passed, f"whether they agree to {AGREEMENT:g}, or to the rounding of the cost"),
    }
    failed = ", ".join(np.array(names)[~passed])
    message = "Every gradient passes."
    if failed:
        message = f"The gradient differs for {failed}. The cost may have a corner or a jump here."
    return by_parameter(job.parameters, names, variables, step=list(STEPS)).assign_attrs(message=message)
