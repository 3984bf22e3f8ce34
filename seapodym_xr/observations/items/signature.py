"""What a term of the cost was made from, in a form that tells whether two fits' costs can be compared.

A likelihood is known by its value at made-up predictions, so neither the model nor the version of the code matters.
"""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.comparison import Source

TRIAL_VALUE = 0.5  # of each parameter that a likelihood can estimate


def _term(source: Source, predicted: Array, changed: Mapping[str, float]) -> float:
    tape = Tape(recording=False)
    values = {name: Value(value) for name, value in changed.items()}
    each = source.terms.of(tape, values, Value(predicted), source.observed).data[source.chosen]
    if source.terms.pooled:
        return float(source.terms.pooled(tape, Value(np.where(np.isfinite(each), each, 0)), source.chosen).data)
    return float(each[np.isfinite(each)].sum())


def _trial_cost(source: Source, values: Mapping[str, float]) -> float:
    """A parameter that leaves the cost of perfect predictions as it is can only be a weight, and keeps its value."""
    observed = source.observed
    trial = {name: TRIAL_VALUE for name in values if name in source.terms.inputs}
    perfect = _term(source, observed, trial)
    estimable = {
        name: TRIAL_VALUE
        for name in trial
        if not np.isclose(_term(source, observed, trial | {name: TRIAL_VALUE / 2}), perfect, rtol=1e-9, atol=1e-9)
    }
    return _term(source, 0.8 * observed + 0.1 * observed[source.chosen].mean() + 0.01, estimable)


def signature(source: Source, values: Mapping[str, float]) -> dict[str, Any]:
    """``data`` is a hash of the observed values, in any order. ``likelihood`` is None if it cannot be tried."""
    identity = source.comparison.identity
    numbers = (np.sort(source.observed[source.chosen], axis=None) if identity is None else identity).astype("<f4")
    with np.errstate(all="ignore"):
        likelihood = _trial_cost(source, values) if source.comparison.terms else np.nan
    return {
        "data": hashlib.sha256(numbers.tobytes()).hexdigest()[:16],
        "likelihood": likelihood if np.isfinite(likelihood) else None,
    }
