"""The gradient of a field from its differences across open faces, and its adjoint."""

from collections.abc import Sequence

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper, kernel
from seapodym_xr.numerics.runtime.call_tables import Call
from seapodym_xr.numerics.runtime.lanes import clear, load, store
from seapodym_xr.numerics.runtime.operators import Arrays
from seapodym_xr.numerics.transport.mesh import Lines, Mesh


class FaceGradient:
    """An operator that gives a field's change per cell along x and along y.

    That is the mean difference across the cell's open faces, or 0 if it has none.
    """

    result_count = 2

    def __init__(self, mesh: Mesh) -> None:
        self._axes = (mesh.x, mesh.y)

    def scratch_fields(self, reverse: bool) -> int:
        return 0

    def forward(
        self, inputs: Sequence[Array], results: Sequence[Array], scratch: Arrays, remember: bool, retry: int
    ) -> list[Call]:
        return [Call(_gradient, (lines, inputs[0], slope)) for lines, slope in zip(self._axes, results, strict=True)]

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Arrays, retry: int
    ) -> list[Call]:
        return [Call(_gradient_adjoint, (*self._axes, *seeds, adjoints[0]))]


@helper
def _stencil(lines: Lines, p: int) -> tuple[int, int, float]:
    """The cells on either side of position p, or the cell itself at a closed face, and 1/cells between them."""
    before = lines.before[p]
    after = lines.after[p]
    open_faces = (before != p) + (after != p)
    return lines.cells[before], lines.cells[after], (0.5 if open_faces == 2 else open_faces)


@kernel
def _gradient(lines: Lines, field: Array, slope: Array) -> None:
    """Overwrite ``slope`` with the gradient along one axis. Both arrays are (cell, lane)."""
    for p in range(len(lines.cells)):
        before, after, weight = _stencil(lines, p)
        store(slope, lines.cells[p], (load(field, after) - load(field, before)) * weight)


@kernel
def _gradient_adjoint(x: Lines, y: Lines, seed_x: Array, seed_y: Array, adjoint: Array) -> None:
    """Overwrite the adjoint of the field, given those of its two slopes."""
    clear(adjoint)
    _add_along(x, seed_x, adjoint)
    _add_along(y, seed_y, adjoint)


@helper
def _add_along(lines: Lines, seed: Array, adjoint: Array) -> None:
    """Add the transpose of `_gradient` along one axis."""
    for p in range(len(lines.cells)):
        before, after, weight = _stencil(lines, p)
        term = load(seed, lines.cells[p]) * weight
        store(adjoint, after, load(adjoint, after) + term)
        store(adjoint, before, load(adjoint, before) - term)
