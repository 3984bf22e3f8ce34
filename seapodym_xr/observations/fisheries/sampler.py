"""Collect, step by step, the weighted sums of density that fishery data are compared with."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.transport.sampling import sample


class Sampler:
    """Groups of rows. Each group is (the step of each row, sparse (row, cell) weights)."""

    def __init__(self, groups: Sequence[tuple[NDArray[np.int64], Any]], steps: int, cohorts: int) -> None:
        self._cohorts = cohorts
        step_of_row = np.concatenate([group[0] for group in groups])
        order = np.argsort(step_of_row, kind="stable")
        weights = sparse.vstack([group[1] for group in groups], format="csr")[order]
        weights.indices = weights.indices.astype(np.int64)
        weights.indptr = weights.indptr.astype(np.int64)
        self._by_step = [weights[a:b] for a, b in pairwise(np.searchsorted(step_of_row[order], np.arange(steps + 1)))]
        self._rows = np.split(np.argsort(order), np.cumsum([len(group[0]) for group in groups])[:-1])

    def observe(self, tape: Tape, step: int, density: Value) -> Value:
        return sample(tape, self._by_step[step], density, self._cohorts)

    def regroup(self, tape: Tape, observed: Sequence[Value]) -> list[Value]:
        """From what each step observed, each group's (row, cohort) sums."""
        everything = tape.concatenate(observed)
        return [tape.take(everything, rows) for rows in self._rows]
