"""The C++ program's search by random values, one parameter at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.parameters import ParameterSet

TRIALS = 25  # for each parameter


def random_search(
    cost_of: Callable[[Mapping[str, float]], float], parameters: ParameterSet, names: Sequence[str], counts_start: bool
) -> Iterator[tuple[str, dict[str, float], float]]:
    """After each parameter's trials: its name, the best values so far and their cost.

    Unless it ``counts_start``, the first trials have nothing to beat, so it can end above the cost it started from.
    """
    for name in names:
        if not math.isfinite(parameters[name].upper - parameters[name].lower):
            raise InputError(f"A random search needs a min and a max for {name}. Give them, or fix it.")
    rng = np.random.default_rng(0)
    best = parameters.values_with(None)
    least = cost_of(best) if counts_start else math.inf
    for name in names:
        for value in rng.uniform(parameters[name].lower, parameters[name].upper, TRIALS):
            trial = {**best, name: float(value)}
            try:
                cost = cost_of(trial)
            except UnstableError:
                continue
            if cost < least:
                best = trial
                least = cost
        yield name, best, least
