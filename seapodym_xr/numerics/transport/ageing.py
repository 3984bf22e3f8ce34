"""Move fish up from each cohort to the next, and the adjoint of that."""

from collections.abc import Mapping

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import aligned_empty, fill, load, store, window
from seapodym_xr.numerics.runtime.vector_math import LANES

_LAST_LANE = LANES - 1


def age(tape: Tape, density: Value, leaving: Value, ages: Array, newborn: Mapping[int, Value]) -> Value:
    """Each cohort loses ``leaving``, which the next one gains. Some cohorts also gain ``newborn``.

    ``density``, ``leaving`` and the result are (block, cell, lane). ``newborn`` has a (cell,) array for each cohort
    that is born into. ``ages`` is 1 for each cohort that can be left, and 0 for a plus group.
    """
    aged = Value(aligned_empty(*density.data.shape), tape.tracks(density, leaving, *newborn.values()))
    ages = np.append(ages, np.zeros(-len(ages) % LANES)).reshape(-1, LANES)
    _shift(density.data, leaving.data, ages, aged.data)
    for cohort, born in newborn.items():
        aged.data[cohort // LANES, :, cohort % LANES] += born.data
    seed = aged.adjoint
    density_bar = density.adjoint
    leaving_bar = leaving.adjoint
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
    """Overwrite ``aged``. What leaves the last lane of a block enters the first lane of the next."""
    for cell in range(density.shape[1]):
        younger = fill(0.0)
        for block in range(len(density)):
            gone = load(leaving[block], cell) * load(ages, block)
            store(aged[block], cell, (load(density[block], cell) - gone) + window(younger, gone, _LAST_LANE))
            younger = gone


@kernel
def _shift_adjoint(seed: Array, ages: Array, direct: float, adjoint: Array) -> None:
    """Add to the adjoint of ``leaving``. ``direct`` is 1 if that is also the density's adjoint, and otherwise 0."""
    for cell in range(seed.shape[1]):
        older = fill(0.0)
        for block in range(len(seed) - 1, -1, -1):
            current = load(seed[block], cell)
            moved = (window(current, older, 1) - current) * load(ages, block)
            store(adjoint[block], cell, load(adjoint[block], cell) + direct * current + moved)
            older = current
