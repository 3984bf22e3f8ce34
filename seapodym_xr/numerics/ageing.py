"""Move fish up from each cohort to the next, and the adjoint of that."""

from collections.abc import Mapping

import numpy as np

from seapodym_xr.numerics.cache import kernel
from seapodym_xr.numerics.lanes import aligned_empty
from seapodym_xr.numerics.tape import Array, Tape, Value
from seapodym_xr.numerics.vector_math import LANES


def age(tape: Tape, density: Value, leaving: Value, ages: Array, newborn: Mapping[int, Value]) -> Value:
    """Each cohort loses ``leaving``, which the next one gains. Some cohorts also gain ``newborn`` (per cell).

    ``ages`` is 1 for each cohort that can be left, and 0 for a plus group.
    """
    aged = Value(aligned_empty(*density.data.shape), tape.tracks(density, leaving, *newborn.values()))
    ages = np.pad(ages, (0, -len(ages) % LANES)).reshape(-1, LANES)
    _shift(density.data, leaving.data, ages, aged.data)
    for cohort, born in newborn.items():
        aged.data[cohort // LANES, :, cohort % LANES] += born.data
    seed, density_bar, leaving_bar = aged.adjoint, density.adjoint, leaving.adjoint
    newborn_bars = {cohort: born.adjoint for cohort, born in newborn.items() if born.adjoint is not None}

    def reverse() -> None:
        assert seed is not None
        if density_bar is not None:
            density_bar.add(seed.array)
        if leaving_bar is not None:
            _shift_adjoint(seed.array, ages, leaving_bar.array)
        for cohort, adjoint in newborn_bars.items():
            adjoint.add(seed.array[cohort // LANES, :, cohort % LANES])

    if seed is not None:
        tape.record(reverse)
    return aged


@kernel
def _shift(density: Array, leaving: Array, ages: Array, aged: Array) -> None:
    for block in range(len(density)):
        for cell in range(density.shape[1]):
            arriving = leaving[block - 1, cell, LANES - 1] * ages[block - 1, LANES - 1] if block else 0.0
            for lane in range(LANES):
                gone = leaving[block, cell, lane] * ages[block, lane]
                aged[block, cell, lane] = (density[block, cell, lane] - gone) + arriving
                arriving = gone


@kernel
def _shift_adjoint(seed: Array, ages: Array, adjoint: Array) -> None:
    for block in range(len(seed)):
        for cell in range(seed.shape[1]):
            above = seed[block + 1, cell, 0] if block + 1 < len(seed) else 0.0
            for lane in range(LANES - 1, -1, -1):
                own = seed[block, cell, lane]
                adjoint[block, cell, lane] += (above - own) * ages[block, lane]
                above = own
