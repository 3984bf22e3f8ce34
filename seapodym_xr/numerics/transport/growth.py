"""One implicit step of upwind transport along the cohorts, and its adjoint."""

from seapodym_xr.numerics.autodiff.tape import Adjoint, Array, Tape, Value
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.vector_math import LANES


def grow(tape: Tape, density: Value, onward: Value, loss: Value, newborn: Value) -> Value:
    """Solve (1 + onward_i + loss_i) N'_i = N_i + onward_i-1 N'_i-1, where ``newborn`` (per cell) enters the first.

    Rates are per step. Whatever their size, N' is not negative, and its sum is that of N and the newborn less loss N'.
    """
    grown = Value(aligned_empty(*density.data.shape), tape.tracks(density, onward, loss, newborn))
    kept = onward.data, loss.data, grown.data
    _solve(density.data, newborn.data, *kept)
    seed, adjoints = grown.adjoint, [value.adjoint for value in (density, newborn, onward, loss)]
    shapes = [value.data.shape for value in (density, newborn, onward, loss)]

    def reverse() -> None:
        assert seed is not None
        bars = [(Adjoint(shape) if own is None else own).array for own, shape in zip(adjoints, shapes, strict=True)]
        _solve_adjoint(seed.array, *kept, *bars)

    if seed is not None:
        tape.record(reverse)
    return grown


@kernel
def _solve(density: Array, newborn: Array, onward: Array, loss: Array, grown: Array) -> None:
    for block in range(len(density)):
        for cell in range(density.shape[1]):
            arriving = (
                onward[block - 1, cell, LANES - 1] * grown[block - 1, cell, LANES - 1] if block else newborn[cell]
            )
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
    for cell in range(seed.shape[1]):
        above = 0.0
        for block in range(len(seed) - 1, -1, -1):
            for lane in range(LANES - 1, -1, -1):
                staying = 1 / (1 + onward[block, cell, lane] + loss[block, cell, lane])
                own = (seed[block, cell, lane] + onward[block, cell, lane] * above) * staying
                density_bar[block, cell, lane] += own
                onward_bar[block, cell, lane] += (above - own) * grown[block, cell, lane]
                loss_bar[block, cell, lane] -= own * grown[block, cell, lane]
                above = own
        newborn_bar[cell] += above
