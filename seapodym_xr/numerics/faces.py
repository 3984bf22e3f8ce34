"""The gradient of a field from its differences across open faces, and its adjoint."""

from collections.abc import Sequence

from seapodym_xr.numerics.cache import helper, kernel
from seapodym_xr.numerics.lanes import load, store
from seapodym_xr.numerics.mesh import Lines, Mesh
from seapodym_xr.numerics.operators import Scratch
from seapodym_xr.numerics.tape import Array


class FaceGradient:
    """field -> its change per cell along (x, y): the mean difference across the open faces, or 0 without any."""

    result_count = 2

    def __init__(self, mesh: Mesh) -> None:
        self._axes = mesh.x, mesh.y

    def scratch_fields(self, reverse: bool) -> int:
        return 0

    def forward(self, inputs: Sequence[Array], results: Sequence[Array], scratch: Scratch, remember: bool) -> None:
        for lines, slope in zip(self._axes, results, strict=True):
            _gradient(lines, inputs[0], slope)

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Scratch
    ) -> None:
        for lines, seed in zip(self._axes, seeds, strict=True):
            _gradient_adjoint(lines, seed, adjoints[0])


@helper
def _stencil(lines: Lines, line: int, p: int) -> tuple[int, int, float]:
    """The cells on either side of position p, or the cell itself at a closed face, and 1/cells between them."""
    before, after = max(p - 1, lines.starts[line]), min(p + 1, lines.starts[line + 1] - 1)
    return lines.cells[before], lines.cells[after], 0.5 if after - before == 2 else 1.0


@kernel
def _gradient(lines: Lines, field: Array, slope: Array) -> None:
    cells, starts, _ = lines
    for line in range(len(starts) - 1):
        for p in range(starts[line], starts[line + 1]):
            before, after, weight = _stencil(lines, line, p)
            store(slope, cells[p], (load(field, after) - load(field, before)) * weight)


@kernel
def _gradient_adjoint(lines: Lines, seed: Array, adjoint: Array) -> None:
    cells, starts, _ = lines
    for line in range(len(starts) - 1):
        if starts[line + 1] - starts[line] > 1:
            for p in range(starts[line], starts[line + 1]):
                before, after, weight = _stencil(lines, line, p)
                term = load(seed, cells[p]) * weight
                store(adjoint, after, load(adjoint, after) + term)
                store(adjoint, before, load(adjoint, before) - term)
