"""The order in which a fit frees its parameters, and the first move of one that is given no order."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import column, require_count
from seapodym_xr.analysis.fitting.course import Course
from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.parameters import ParameterSet

Phases = Sequence[str | Sequence[str]] | Mapping[str, int]

LEVELLINGS = 4  # catch is not in proportion to catchability where fishing depletes the stock
LEVEL_ENOUGH = 0.02


def _members(parameters: ParameterSet, key: Any) -> list[str]:
    """The free parameters that a name, a tag, or the part of either before a slash stands for."""
    labels = {name: (name, parameter.tag) for name, parameter in parameters.items()}
    named = [name for name, pair in labels.items() if key in pair]
    named = named or [name for name, pair in labels.items() if any(text.startswith(f"{key}/") for text in pair)]
    if not named:
        hint = suggestion(str(key), [*parameters, *(name.partition("/")[0] for name in parameters)])
        raise InputError(f"The phases name {key!r}, which is not a parameter.{hint}")
    if not any(parameters[name].free for name in named):
        raise InputError(f"The phases name {key}, which is not free. Free it, or leave it out.")
    return [name for name in named if parameters[name].free]


def free_by_phase(parameters: ParameterSet, phases: Phases) -> list[list[str]]:
    """Each phase frees its own parameters and those of earlier ones. The last has them all."""
    groups: Sequence[Any] = [phases] if isinstance(phases, str) else phases  # type: ignore[assignment]
    if isinstance(phases, Mapping):
        for key, number in phases.items():
            require_count(f"The phase of {key}", number)
        groups = [[key for key in phases if phases[key] == number] for number in sorted(set(phases.values()))]
    if not isinstance(groups, Sequence):
        raise InputError('Give the phases as a list, such as ["catchability", ["selectivity_length", "MSS_species"]].')
    freed: set[str] = set()
    found = []
    for group in [*groups, parameters.free]:
        keys = group if isinstance(group, Sequence) and not isinstance(group, str) else [group]
        added = {name for key in keys for name in _members(parameters, key)} - freed
        if added:
            freed |= added
            found.append([name for name in parameters.free if name in freed])
    return found


def level_catchabilities(course: Course, levels: Callable[[dict[str, float]], Mapping[str, Any]]) -> None:
    """Move each free catchability to where the total catch is matched, for as long as that lowers the cost.

    ``levels`` gives the cost at some values, and the ratios of observed to predicted catch, by catchability.
    """
    lower = column(course.parameters, course.names, "lower")
    upper = column(course.parameters, course.names, "upper")
    values = course.best.values
    for attempt in range(LEVELLINGS + 1):
        course.count(spare=1)
        found = levels(course.named(values))
        course.rounds += 1
        course.runs += 1
        if attempt and not found["cost"] < course.best.cost:
            return
        course.reach(values, found["cost"])
        ratios = np.array([found["ratios"].get(name, 1.0) for name in course.names])
        moved = np.where(ratios > 0, np.clip(values * ratios, lower, upper), values)
        if np.all(abs(moved - values) <= LEVEL_ENOUGH * abs(values)):
            return
        values = moved
