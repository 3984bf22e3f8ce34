"""The Taylor test: differences of the cost must tend to the gradient as their step shrinks."""

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter, size, stencil
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.differences import centre
from seapodym_xr.analysis.uncertainty.surfaces import cost_at

STEPS = 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7  # relative
AGREEMENT = 1e-5
ROUNDING = 1e-14  # of the cost


def _differences(problem: Problem, name: str) -> list[float]:
    own, found = problem.parameters[name], []
    for step in STEPS:
        weights = stencil(own, own.value, step)
        costs = np.array([cost_at(problem, {name: value}) for value in weights])
        found.append(float(np.array(list(weights.values())) @ (costs - costs[0])))
    return found


def check_gradient(job: Job) -> xr.Dataset:
    parameters, names = job.parameters, job.parameters.free
    *rows, (cost, *slopes) = job.run([*(Task(_differences, (name,)) for name in names), Task(centre, ({}, names))])
    differences, gradient = np.array(rows), np.array(slopes)[:, None]
    gap, lengths = (
        abs(differences - gradient),
        np.outer([size(parameters[n], parameters[n].value) for n in names], STEPS),
    )
    agrees = (gap <= AGREEMENT * abs(gradient)).any(axis=1)
    # A slope too small to measure to that precision must lie within the rounding of the cost at every small step.
    passed = agrees | (gap <= AGREEMENT * abs(gradient) + ROUNDING * abs(cost) / lengths)[:, 3:].all(axis=1)
    with np.errstate(all="ignore"):
        ratio, error = differences / gradient, np.where(gap == 0, 0, gap / abs(gradient))
    axes = "parameter", "step"
    variables = {
        "gradient": ("parameter", slopes, "exact derivative of the cost"),
        "difference": (axes, differences, "second-order difference of the cost"),
        "ratio": (axes, ratio, "difference over gradient, which should tend to 1"),
        "relative_error": (axes, error, "size of their gap, over that of the gradient"),
        "least_error": ("parameter", np.fmin.reduce(error, axis=1), "least relative error at any step"),
        "passed": ("parameter", passed, f"whether they agree to {AGREEMENT:g}, or to the rounding of the cost"),
    }
    failed = ", ".join(np.array(names)[~passed])
    message = (
        f"The gradient differs for {failed}. The cost may have a corner or a jump here."
        if failed
        else "Every gradient passes."
    )
    return by_parameter(parameters, names, variables, step=list(STEPS)).assign_attrs(message=message)
