"""One implicit step of upwind transport along the cohorts, and its adjoint."""

from seapodym_xr.numerics.autodiff.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.vector_math import LANES


def grow(tape: Tape, density: Value, onward: Value, loss: Value, newborn: Value) -> Value:
    """Solve (1 + onward_i + loss_i) N'_i = N_i + onward_i-1 N'_i-1, where ``newborn`` (per cell) enters the first.

    Rates are per step. Whatever their size, N' is not negative, and its sum is that of N and the newborn less loss N'.
    ``density``, ``onward``, ``loss`` and the result are (block, cell, lane).
    """
    grown = Value(aligned_empty(*density.data.shape), tape.tracks(density, onward, loss, newborn))
    kept = (onward.data, loss.data, grown.data)  # what the reverse step needs
    _solve(density.data, newborn.data, *kept)
    seed = grown.adjoint
    adjoints = [value.adjoint for value in (density, newborn, onward, loss)]
    shapes = [value.data.shape for value in (density, newborn, onward, loss)]

    def reverse() -> None:
        assert seed is not None
        # The kernel writes all four adjoints, so an input that has none gets one that is thrown away.
        arrays = [(adjoint or Adjoint(shape)).array for adjoint, shape in zip(adjoints, shapes, strict=True)]
        _solve_adjoint(seed.array, *kept, *arrays)

    if seed is not None:
        tape.record(reverse)
    return grown


@kernel
def _solve(density: Array, newborn: Array, onward: Array, loss: Array, grown: Array) -> None:
    """Overwrite ``grown``, from the first cohort to the last."""
    for block in range(len(density)):
        for cell in range(density.shape[1]):
            if block:
                arriving = onward[block - 1, cell, LANES - 1] * grown[block - 1, cell, LANES - 1]
            else:
                arriving = newborn[cell]
            for lane in range(LANES):
                staying = 1 / (1 + onward[block, cell, lane] + loss[block, cell, lane])
                grown[block, cell, lane] = (density[block, cell, lane] + arriving) * staying
                arriving = onward[block, cell, lane] * grown[block, cell, lane]


@kernel
def _solve_adjoint(
    seed: Array,
    onward: Array,
    loss: Array,
    grown: Array,
    density_bar: Array,
    newborn_bar: Array,
    onward_bar: Array,
    loss_bar: Array,
) -> None:
    """Add to the four adjoints, by solving the transposed system from the last cohort to the first."""
    for cell in range(seed.shape[1]):
        larger = 0.0  # the transposed solution in the next cohort up
        for block in range(len(seed) - 1, -1, -1):
            for lane in range(LANES - 1, -1, -1):
                staying = 1 / (1 + onward[block, cell, lane] + loss[block, cell, lane])
                current = (seed[block, cell, lane] + onward[block, cell, lane] * larger) * staying
                density_bar[block, cell, lane] += current
                onward_bar[block, cell, lane] += (larger - current) * grown[block, cell, lane]
                loss_bar[block, cell, lane] -= current * grown[block, cell, lane]
                larger = current
        newborn_bar[cell] += larger
