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
from seapodym_xr.numerics.transport.upwind import with_rounding

NOTHING = np.zeros((0, LANES))  # in place of an input or a result that is left out
MOST_DOUBLINGS = 6  # of a guarded step's rounds
LARGE_MESH = 16384  # cells. Beyond this, the cache cannot hold a batch of solutions beside the factors
_LARGE_BATCH = 3 * BATCH  # so they bypass it, and more of them are summed at once


def step_kernels(removal: Callable[[Any, Any], Any] | None) -> tuple[Any, Any]:
    """The step and its adjoint, with a removal law compiled in."""
    density, wanted, seed = (Symbolic.input(name, Varies.FIELD) for name in ("density", "wanted", "seed"))
    removed = Symbolic.of(removal(density, wanted)).node if removal else constant(0)
    inputs = [density.node, wanted.node]
    slopes = pull_back([(removed, seed.node)], inputs)
    forward, key = lane_function(inputs, [removed])
    backward, _ = lane_function([*inputs, seed.node], [slopes.get(node, constant(0)) for node in inputs])
    return (
        specialise(kernels.step, key, removal=forward),
        specialise(kernels.step_adjoint, key, removal=forward, removal_adjoint=backward),
    )


def _fields(arrays: Sequence[Array]) -> Fields:
    """A step's inputs, or their adjoints. The last, ``wanted``, may be left out."""
    if len(arrays) < len(Fields._fields):
        arrays = [*arrays, NOTHING]
    return Fields(*arrays)


class Transport:
    """(amount, Dx, Dy, Ux, Uy, loss) -> (amount,), in the mesh's lengths and per step. Movement conserves it.

    Given a ``removal(amount, wanted)`` law, it takes ``wanted`` as a last input and also returns what was removed.
    With ``mean``, it also returns the mean amount during the step, so that the loss rate times that is what was lost.
    With ``guarded``, a block that goes negative anywhere is done again with twice the rounds.
    With ``rounding``, the corner of upwinding is rounded where a velocity is within that much of 0.
    """

    def __init__(
        self,
        mesh: Mesh,
        rounds: int,
        removal: Callable[[Any, Any], Any] | None = None,
        *,
        mean: bool = False,
        guarded: bool = False,
        rounding: float = 0,
    ) -> None:
        self.mesh = mesh
        self.axes = (with_rounding(mesh.x, rounding), with_rounding(mesh.y, rounding))
        self.rounds = rounds
        self.guarded = guarded
        self._batch = min(rounds, _LARGE_BATCH) if mesh.size > LARGE_MESH else BATCH  # transposed solutions at a time
        self._has_result = (True, removal is not None, mean)  # in the order of Results
        self.result_count = sum(self._has_result)
        self._step, self._step_adjoint = step_kernels(removal)

    def scratch_fields(self, reverse: bool) -> int:
        """How many (cell, lane) work arrays it uses."""
        count = 13  # what `_work` asks for, with the solutions of one round
        if reverse:
            count += 2 * self.rounds + 2 * (self._batch + 3)
        return count

    def _results(self, arrays: Sequence[Array]) -> Results:
        """A step's results, or their seeds, with NOTHING for those that this operator does not give."""
        remaining = iter(arrays)
        return Results(*(next(remaining) if has_result else NOTHING for has_result in self._has_result))

    def _work(self, scratch: Arrays, kept_rounds: int) -> Work:
        """The work arrays, with room for the solutions of so many rounds."""
        size = self.mesh.size
        return Work(
            factors=scratch("factors", 5, size, LANES),
            solutions=scratch(("solutions", kept_rounds), 2, kept_rounds, size, LANES),
            line=scratch("line", size, LANES),
            response=scratch("response", size, LANES),
            removal_cells=scratch("removal_cells", size).view(np.int64),
            column=scratch("column", 3, size, LANES),
        )

    def forward(
        self, inputs: Sequence[Array], results: Sequence[Array], scratch: Arrays, remember: bool, retry: int
    ) -> list[Call]:
        """The calls that take one block through the step and, if guarded, stop the task if it went negative."""
        mesh = self.mesh
        rounds = self.rounds * 2**retry
        work = self._work(scratch, rounds if remember else 1)
        calls = [Call(self._step, (*self.axes, rounds, _fields(inputs), work, self._results(results)))]
        if self.guarded and retry < MOST_DOUBLINGS:
            calls += [Call(went_negative, (inputs[0], result, mesh.count)) for result in results]
        return calls

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Arrays, retry: int
    ) -> list[Call]:
        """The call that overwrites the adjoints of one block's inputs."""
        mesh = self.mesh
        rounds = self.rounds * 2**retry
        spare = scratch("spare", 2, 3 + self._batch, mesh.size, LANES)
        work = self._work(scratch, rounds)
        arguments = (*self.axes, rounds, _fields(inputs), work, self._results(seeds), _fields(adjoints), spare)
        return [Call(self._step_adjoint, arguments)]
