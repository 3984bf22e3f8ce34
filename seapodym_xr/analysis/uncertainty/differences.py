"""Differences of exact gradients, one task for each column of the Hessian.

The cost has many small corners, where the gradient jumps. A jump inside a small step would swamp its column, and a
minimum can lie on one. So a column whose two halves disagree gets two more points, and the median of its four slopes.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import Array, size, stencil
from seapodym_xr.analysis.parallel.jobs import Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.parameters import ParameterSet

DISAGREEMENT = 1e-3  # of a column's size


def centre(problem: Problem, values: Values, names: Sequence[str]) -> list[float]:
    """The cost, then the gradient."""
    cost, gradient = problem.evaluate(values, names)
    return [cost, *(gradient[name] for name in names)]


def hessian_column(problem: Problem, values: Values, name: str, points: Sequence[float]) -> list[list[float]]:
    return [centre(problem, {**values, name: point}, list(values))[1:] for point in points]


def _slopes(gradients: dict[float, Any]) -> Array:
    points = sorted(gradients)
    return np.diff([gradients[point] for point in points], axis=0) / np.diff(points)[:, None]


def differentiate(
    run: Callable[[Sequence[Task]], list[Any]], parameters: ParameterSet, values: Values, step: float
) -> tuple[float, Array, Array]:
    """The cost, its gradient, and the columns of its Hessian, for the parameters in ``values``."""
    weights = {name: stencil(parameters[name], value, step) for name, value in values.items()}
    points = {name: [point for point in weights[name] if point != value] for name, value in values.items()}
    tasks = [Task(hessian_column, (values, name, own)) for name, own in points.items()]
    *sides, (cost, *gradient) = run([*tasks, Task(centre, (values, list(values)))])
    known = {
        name: {values[name]: gradient, **dict(zip(points[name], side, strict=True))}
        for name, side in zip(values, sides, strict=True)
    }
    columns = {
        name: sum(w * np.subtract(known[name][p], gradient) for p, w in weights[name].items()) for name in values
    }
    sizes, more = np.array([size(parameters[name], value) for name, value in values.items()]), {}
    for name, own in known.items():
        first, second = _slopes(own) * sizes
        if np.linalg.norm(first - second) > DISAGREEMENT * np.linalg.norm(first + second):
            low, high, limits = min(own), max(own), parameters[name]
            beyond = [end + k * side * (high - low) / 2 for k in (1, 2) for end, side in ((low, -1), (high, 1))]
            more[name] = [point for point in beyond if limits.lower <= point <= limits.upper][:2]
    for (name, own_points), side in zip(
        more.items(), run([Task(hessian_column, (values, *item)) for item in more.items()]), strict=True
    ):
        columns[name] = np.median(_slopes(known[name] | dict(zip(own_points, side, strict=True))), axis=0)
    return cost, np.array(gradient), np.array(list(columns.values()))
