"""Differences of exact gradients, one task for each column of the Hessian.

The cost has many small corners, where the gradient jumps. A jump inside a small step would swamp its column, and a
minimum can lie on one. So a column whose two halves disagree gets two more points, and the median of its four slopes.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import Array, size, stencil
from seapodym_xr.analysis.parallel.jobs import Task
from seapodym_xr.analysis.parallel.rechecks import costs_agree, gradients_agree
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.parameters import Parameter, ParameterSet

DISAGREEMENT = 1e-3  # of a column's size
BESIDE = 1e-5  # relative

Gradients = dict[float, Any]  # by the value of one parameter


def centre(problem: Problem, values: Values, names: Sequence[str]) -> list[float]:
    """The cost, then the gradient."""
    cost, gradient = problem.evaluate(values, names)
    return [cost, *(gradient[name] for name in names)]


def check_centre(problem: Problem, stored: Sequence[float], values: Values, names: Sequence[str]) -> bool:
    cost, *slopes = centre(problem, values, names)
    gradient = dict(zip(names, slopes, strict=True))
    return costs_agree(cost, stored[0]) and gradients_agree(problem.parameters, values, cost, gradient, stored[1:])


def hessian_column(problem: Problem, values: Values, name: str, points: Sequence[float]) -> list[list[float]]:
    return [centre(problem, {**values, name: point}, list(values))[1:] for point in points]


def _check_column(problem: Problem, stored: Sequence[Any], values: Values, name: str, points: Sequence[float]) -> bool:
    """Its first gradient is enough."""
    cost, *slopes = centre(problem, {**values, name: points[0]}, list(values))
    return gradients_agree(problem.parameters, values, cost, dict(zip(values, slopes, strict=True)), stored[0])


def _column_tasks(values: Values, points: dict[str, list[float]]) -> list[Task]:
    return [Task(hessian_column, (values, name, points[name]), check=_check_column) for name in points]


def _slopes(gradients: Gradients) -> Array:
    points = sorted(gradients)
    return np.diff([gradients[point] for point in points], axis=0) / np.diff(points)[:, None]


def _halves_disagree(gradients: Gradients, sizes: Array) -> bool:
    first, second = _slopes(gradients) * sizes
    return bool(np.linalg.norm(first - second) > DISAGREEMENT * np.linalg.norm(first + second))


def _points_beyond(parameter: Parameter, gradients: Gradients) -> list[float]:
    """The two nearest further steps that lie within the bounds."""
    low = min(gradients)
    high = max(gradients)
    step = (high - low) / 2
    beyond = [low - step, high + step, low - 2 * step, high + 2 * step]
    return [point for point in beyond if parameter.lower <= point <= parameter.upper][:2]


def differentiate(
    run: Callable[[Sequence[Task]], list[Any]], parameters: ParameterSet, values: Values, step: float
) -> tuple[float, Array, Array]:
    """The cost, some gradients, and the columns of the Hessian, for the parameters in ``values``.

    The first gradient is the point's own. Any others are from across corners that lie right beside it.
    """
    weights = {name: stencil(parameters[name], value, step) for name, value in values.items()}
    points = {name: [point for point in weights[name] if point != value] for name, value in values.items()}
    results = run([*_column_tasks(values, points), Task(centre, (values, list(values)), check=check_centre)])
    cost, *gradient = results.pop()

    known: dict[str, Gradients] = {}
    columns = {}
    for name, gradients in zip(values, results, strict=True):
        known[name] = {values[name]: gradient, **dict(zip(points[name], gradients, strict=True))}
        terms = [weight * np.subtract(known[name][point], gradient) for point, weight in weights[name].items()]
        columns[name] = sum(terms)

    sizes = np.array([size(parameters[name], value) for name, value in values.items()])
    cornered = [name for name in values if _halves_disagree(known[name], sizes)]
    more_points = {name: _points_beyond(parameters[name], known[name]) for name in cornered}
    for name, gradients in zip(cornered, run(_column_tasks(values, more_points)), strict=True):
        known[name].update(zip(more_points[name], gradients, strict=True))
        columns[name] = np.median(_slopes(known[name]), axis=0)
    across = [one for name in cornered for one in known[name].values()] if step <= BESIDE else []
    return cost, np.array([gradient, *across]), np.array(list(columns.values()))
