"""Compare stored work with the same work done again, to tell whether a checkpoint is for the present inputs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import size
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.errors import UnstableError
from seapodym_xr.parameters import ParameterSet

TOLERANCE = 1e-9  # relative. It leaves room for the rounding of another processor or another order of sums

Check = Callable[..., bool]  # check(problem, stored result, *arguments of the task)


def has_numbers(result: Any) -> bool:
    """A failure, or a result of nothing but zeros, would be the same for many inputs, and so proves nothing."""
    if isinstance(result, Mapping):
        return "severity" not in result and any(map(has_numbers, result.values()))
    if isinstance(result, list):
        return any(map(has_numbers, result))
    return isinstance(result, float) and bool(np.isfinite(result)) and result != 0


def numbers_agree(found: Any, stored: Any, margin: Any) -> bool:
    """Whether two arrays have one shape, and differ by at most ``margin``."""
    found = np.asarray(found, float)
    stored = np.asarray(stored, float)
    if found.shape != stored.shape:
        return False
    return bool(np.all((abs(found - stored) <= margin) | (np.isnan(found) & np.isnan(stored))))


def results_agree(found: Any, stored: Any, tolerance: float = TOLERANCE) -> bool:
    """Arrays of floats may differ by ``tolerance`` of their largest number. Anything else must be equal."""
    if isinstance(found, Mapping):
        if not isinstance(stored, Mapping) or not stored.keys() <= found.keys():
            return False
        return all(results_agree(found[key], stored[key], tolerance) for key in stored)
    if not has_numbers(found):
        return bool(found == stored)
    return has_numbers(stored) and numbers_agree(found, stored, tolerance * np.nanmax(np.abs(found)))


def costs_agree(found: float, stored: float) -> bool:
    return numbers_agree(found, stored, TOLERANCE * max(abs(found), 1))


def gradients_agree(
    parameters: ParameterSet, values: Values, cost: float, found: Values, stored: Sequence[float]
) -> bool:
    """Near a minimum a slope is a small sum of large terms, so its margin follows the size of the cost too."""
    slopes = np.array(list(found.values()))
    sizes = np.array([size(parameters[name], values.get(name, parameters[name].value)) for name in found])
    return numbers_agree(slopes, stored, TOLERANCE * np.maximum(abs(slopes), max(abs(cost), 1) / sizes))


def recheck(
    problem: Problem, function: Callable[..., Any], check: Check | None, arguments: Sequence[Any], stored: Any
) -> bool:
    """Whether a task would give its stored result. Without a ``check``, it is done again."""
    try:
        if check:
            return check(problem, stored, *arguments)
        return results_agree(function(problem, *arguments), stored)
    except UnstableError:
        return False
