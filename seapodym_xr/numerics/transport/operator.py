"""Advection, diffusion and loss over one time step, as an operator that laws can call."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.derivative import pull_back
from seapodym_xr.numerics.compiler.expression import Varies, constant
from seapodym_xr.numerics.compiler.fusion import lane_function
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.runtime.cache import specialise
from seapodym_xr.numerics.runtime.call_tables import Call
from seapodym_xr.numerics.runtime.operators import Arrays
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport import rounds as kernels
from seapodym_xr.numerics.transport.adi import BATCH
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.rounds import Fields, Results, Work
from seapodym_xr.numerics.transport.stability import went_negative

NOTHING = np.zeros((0, LANES))
MOST_DOUBLINGS = 6
LARGE_MESH = 16384  # cells. Beyond this, the cache cannot hold a batch of solutions beside the factors
_LARGE_BATCH = 3 * BATCH  # so they bypass it, and more of them are summed at once


def step_kernels(removal: Callable[[Any, Any], Any] | None) -> tuple[Any, Any]:
    """The step and its adjoint, with a removal law compiled in."""
    density, wanted, seed = (Symbolic.input(name, Varies.FIELD) for name in ("density", "wanted", "seed"))
    removed = Symbolic.of(removal(density, wanted) if removal else 0).node
    inputs = [density.node, wanted.node]
    slopes = pull_back([(removed, seed.node)], inputs)
    forward, key = lane_function(inputs, [removed])
    backward, _ = lane_function([*inputs, seed.node], [slopes.get(node, constant(0)) for node in inputs])
    return (
        specialise(kernels.step, key, removal=forward),
        specialise(kernels.step_adjoint, key, removal=forward, removal_adjoint=backward),
    )


class Transport:
    """(amount, Dx, Dy, Ux, Uy, loss) -> (amount,), in the mesh's lengths and per step. Movement conserves it.

    Given a ``removal(amount, wanted)`` law, it takes ``wanted`` as a last input and also returns what was removed.
    With ``mean``, it also returns the mean amount during the step, so that the loss rate times that is what was lost.
    With ``guarded``, a block that goes negative anywhere is done again with twice the rounds.
    """

    def __init__(
        self,
        mesh: Mesh,
        rounds: int,
        removal: Callable[[Any, Any], Any] | None = None,
        *,
        mean: bool = False,
        guarded: bool = False,
    ) -> None:
        self._mesh, self._rounds, self._guarded = mesh, rounds, guarded
        self._held = min(rounds, _LARGE_BATCH) if mesh.size > LARGE_MESH else BATCH  # transposed solutions at a time
        self._given = True, removal is not None, mean
        self.result_count = sum(self._given)
        self._step, self._step_adjoint = step_kernels(removal)

    def scratch_fields(self, reverse: bool) -> int:
        return 13 + (2 * self._rounds + 2 * (self._held + 3) if reverse else 0)

    def _results(self, arrays: Sequence[Array]) -> Results:
        remaining = iter(arrays)
        return Results(*(next(remaining) if given else NOTHING for given in self._given))

    def _work(self, scratch: Arrays, kept: int) -> Work:
        size = self._mesh.size
        return Work(
            factors=scratch("factors", 5, size, LANES),
            solutions=scratch(("solutions", kept), 2, kept, size, LANES),
            line=scratch("line", size, LANES),
            response=scratch("response", size, LANES),
            takers=scratch("takers", size).view(np.int64),
            column=scratch("column", 3, size, LANES),
        )

    def forward(
        self, inputs: Sequence[Array], results: Sequence[Array], scratch: Arrays, remember: bool, retry: int
    ) -> list[Call]:
        fields, mesh, rounds = Fields(*[*inputs, NOTHING][:7]), self._mesh, self._rounds << retry
        work = self._work(scratch, rounds if remember else 1)
        checked = results if self._guarded and retry < MOST_DOUBLINGS else ()
        return [
            Call(self._step, (mesh.x, mesh.y, rounds, fields, work, self._results(results))),
            *(Call(went_negative, (inputs[0], result, mesh.count)) for result in checked),
        ]

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Arrays, retry: int
    ) -> list[Call]:
        fields, bars = Fields(*[*inputs, NOTHING][:7]), Fields(*[*adjoints, NOTHING][:7])
        mesh, rounds = self._mesh, self._rounds << retry
        spare = scratch("spare", 2, 3 + self._held, mesh.size, LANES)
        work = self._work(scratch, rounds)
        return [Call(self._step_adjoint, (mesh.x, mesh.y, rounds, fields, work, self._results(seeds), bars, spare))]
