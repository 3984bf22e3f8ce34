"""Advection, diffusion and loss over one time step, as an operator that laws can call."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seapodym_xr.numerics import rounds as kernels
from seapodym_xr.numerics.cache import specialise
from seapodym_xr.numerics.derivative import pull_back
from seapodym_xr.numerics.expression import Varies, constant
from seapodym_xr.numerics.fusion import lane_function
from seapodym_xr.numerics.mesh import Mesh
from seapodym_xr.numerics.operators import Scratch
from seapodym_xr.numerics.rounds import BATCH, Fields, Work
from seapodym_xr.numerics.symbolic import Symbolic
from seapodym_xr.numerics.tape import Array
from seapodym_xr.numerics.vector_math import LANES

_NOTHING = np.zeros((0, LANES))


class Transport:
    """(density, Dx, Dy, Ux, Uy, loss) -> (density,), in units of the mesh spacing and of one step.

    Given a ``removal(density, wanted)`` law, it takes ``wanted`` as a last input and also returns what was removed.
    """

    def __init__(self, mesh: Mesh, rounds: int, removal: Callable[[Any, Any], Any] | None = None) -> None:
        self._mesh, self._rounds = mesh, rounds
        self.result_count = 2 if removal else 1
        density, wanted, seed = (Symbolic.input(name, Varies.FIELD) for name in ("density", "wanted", "seed"))
        removed = Symbolic.of(removal(density, wanted) if removal else 0).node
        inputs = [density.node, wanted.node]
        slopes = pull_back([(removed, seed.node)], inputs)
        forward, key = lane_function(inputs, [removed])
        backward, _ = lane_function([*inputs, seed.node], [slopes.get(node, constant(0)) for node in inputs])
        self._step = specialise(kernels.step, key, removal=forward)
        self._step_adjoint = specialise(kernels.step_adjoint, key, removal=forward, removal_adjoint=backward)

    def scratch_fields(self, reverse: bool) -> int:
        return 13 + (2 * self._rounds + 2 * (BATCH + 4) if reverse else 0)

    def _work(self, scratch: Scratch, remember: bool) -> Work:
        size, kept = self._mesh.size, self._rounds if remember else 1
        return Work(
            factors=scratch.get((self, "factors"), 2, 3, size, LANES),
            solutions=scratch.get((self, "solutions", kept), 2, kept, size, LANES),
            line=scratch.get((self, "line"), size, LANES),
            takers=scratch.get((self, "takers"), size).view(np.int64),
            column=scratch.get((self, "column"), 3, size, LANES),
        )

    def forward(self, inputs: Sequence[Array], results: Sequence[Array], scratch: Scratch, remember: bool) -> None:
        fields, work = Fields(*[*inputs, _NOTHING][:7]), self._work(scratch, remember)
        self._step(self._mesh.x, self._mesh.y, self._rounds, fields, work, *[*results, _NOTHING][:2])

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Scratch
    ) -> None:
        fields, bars = Fields(*[*inputs, _NOTHING][:7]), Fields(*[*adjoints, _NOTHING][:7])
        spare = scratch.get((self, "spare"), 2, BATCH + 4, self._mesh.size, LANES)
        work = self._work(scratch, remember=True)
        self._step_adjoint(self._mesh.x, self._mesh.y, self._rounds, fields, work, (*seeds, _NOTHING)[:2], bars, spare)
