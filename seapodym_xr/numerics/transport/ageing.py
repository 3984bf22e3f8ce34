"""Move fish up from each cohort to the next, and the adjoint of that."""

from collections.abc import Mapping

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import aligned_empty, fill, load, store, window
from seapodym_xr.numerics.runtime.vector_math import LANES

_LAST = LANES - 1


def age(tape: Tape, density: Value, leaving: Value, ages: Array, newborn: Mapping[int, Value]) -> Value:
    """Each cohort loses ``leaving``, which the next one gains. Some cohorts also gain ``newborn`` (per cell).

    ``ages`` is 1 for each cohort that can be left, and 0 for a plus group.
    """
    aged = Value(aligned_empty(*density.data.shape), tape.tracks(density, leaving, *newborn.values()))
    ages = np.append(ages, np.zeros(-len(ages) % LANES)).reshape(-1, LANES)
    _shift(density.data, leaving.data, ages, aged.data)
    for cohort, born in newborn.items():
        aged.data[cohort // LANES, :, cohort % LANES] += born.data
    seed, density_bar, leaving_bar = aged.adjoint, density.adjoint, leaving.adjoint
    newborn_bars = {cohort: born.adjoint for cohort, born in newborn.items() if born.adjoint is not None}

    def reverse() -> None:
        assert seed is not None
        if density_bar is not None and density_bar is not leaving_bar:
            density_bar.add(seed.array)
        if leaving_bar is not None:
            _shift_adjoint(seed.array, ages, float(density_bar is leaving_bar), leaving_bar.array)
        for cohort, adjoint in newborn_bars.items():
            adjoint.add(seed.array[cohort // LANES, :, cohort % LANES])

    if seed is not None:
        tape.record(reverse)
    return aged


@kernel
def _shift(density: Array, leaving: Array, ages: Array, aged: Array) -> None:
    for cell in range(density.shape[1]):
        younger = fill(0.0)
        for block in range(len(density)):
            gone = load(leaving[block], cell) * load(ages, block)
            store(aged[block], cell, (load(density[block], cell) - gone) + window(younger, gone, _LAST))
            younger = gone


@kernel
def _shift_adjoint(seed: Array, ages: Array, direct: float, adjoint: Array) -> None:
    """``direct`` is 1 if this is also the adjoint of the density, and otherwise 0."""
    for cell in range(seed.shape[1]):
        older = fill(0.0)
        for block in range(len(seed) - 1, -1, -1):
            own = load(seed[block], cell)
            moved = (window(own, older, 1) - own) * load(ages, block)
            store(adjoint[block], cell, load(adjoint[block], cell) + direct * own + moved)
            older = own
