"""Move every cohort up one, and the adjoint of that."""

from seapodym_xr.numerics.cache import kernel
from seapodym_xr.numerics.lanes import aligned_empty
from seapodym_xr.numerics.tape import Array, Tape, Value
from seapodym_xr.numerics.vector_math import LANES


def age(tape: Tape, density: Value, newborn: Value, cohorts: int) -> Value:
    """The first cohort becomes ``newborn`` (per cell). The last keeps its own and gains the one below."""
    aged = Value(aligned_empty(*density.data.shape), tape.tracks(density, newborn))
    _shift(density.data, newborn.data, cohorts, aged.data)
    seed, density_bar, newborn_bar = aged.adjoint, density.adjoint, newborn.adjoint

    def reverse() -> None:
        assert seed is not None
        if density_bar is not None:
            _shift_adjoint(seed.array, cohorts, density_bar.array)
        if newborn_bar is not None:
            newborn_bar.add(seed.array[0, :, 0])

    if seed is not None:
        tape.record(reverse)
    return aged


@kernel
def _shift(density: Array, newborn: Array, cohorts: int, aged: Array) -> None:
    last_block, last_lane = divmod(cohorts - 1, LANES)
    for block in range(last_block + 1):
        for cell in range(density.shape[1]):
            for lane in range(1, LANES):
                aged[block, cell, lane] = density[block, cell, lane - 1]
            aged[block, cell, 0] = density[block - 1, cell, LANES - 1] if block else newborn[cell]
            if block == last_block:
                aged[block, cell, last_lane] += density[block, cell, last_lane]
                for lane in range(last_lane + 1, LANES):
                    aged[block, cell, lane] = 0.0


@kernel
def _shift_adjoint(seed: Array, cohorts: int, adjoint: Array) -> None:
    last_block, last_lane = divmod(cohorts - 1, LANES)
    for block in range(last_block + 1):
        for cell in range(seed.shape[1]):
            for lane in range(LANES - 1 if block < last_block else last_lane):
                adjoint[block, cell, lane] += seed[block, cell, lane + 1]
            if block < last_block:
                adjoint[block, cell, LANES - 1] += seed[block + 1, cell, 0]
            else:
                adjoint[block, cell, last_lane] += seed[block, cell, last_lane]
