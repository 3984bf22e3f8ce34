"""The tracers of a run's observations, as the time loop carries them."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np

from seapodym_xr.formulations.base import Formulation, Results
from seapodym_xr.formulations.common.tracers import last_transport
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.numerics.transport.tracers import Mover
from seapodym_xr.observations.tracers import AMOUNT_PER_FISH, MOVEMENT, Carrier, Tracer


class Tracers:
    """``by_observation`` has each observation's tracers, by name. It is false if there are none."""

    _transport: Transport

    def __init__(self, formulation: Formulation, mesh: Mesh, by_observation: Sequence[Mapping[str, Tracer]]) -> None:
        self._formulation = formulation
        self._mesh = mesh
        self._keys = [{name: f"tracer {index} {name}" for name in own} for index, own in enumerate(by_observation)]
        self._tracers = {
            keys[name]: tracer
            for keys, own in zip(self._keys, by_observation, strict=True)
            for name, tracer in own.items()
        }

    def __bool__(self) -> bool:
        return bool(self._tracers)

    @property
    def needs(self) -> list[str]:
        """The outputs that a step must give them."""
        own = [name for tracer in self._tracers.values() for name in tracer.needs]
        return list(dict.fromkeys([*MOVEMENT, AMOUNT_PER_FISH, *own])) if self else []

    def moved_by(self, program: Program) -> Self:
        """Ready to move with the transport that this program has."""
        ready = copy(self)
        ready._transport = last_transport(program.outputs["density"]).detail
        return ready

    def start(self) -> list[Value]:
        return [Value(np.zeros((0, self._mesh.size))) for _ in self._tracers]

    def step(
        self, tape: Tape, step: int, amounts: Sequence[Value], density: Value, results: Results, team: Team
    ) -> tuple[list[Value], dict[str, list[Value]]]:
        """The next amounts, and what each tracer saw."""

        def advance(tape: Tape, field: Value) -> Value:
            no_births = [Value(np.zeros(self._mesh.size)) for _ in self._formulation.cohorts.species_names]
            return self._formulation.advance(tape, {**results, "density": [field]}, no_births)

        mover = Mover(self._transport, team.scratches[0].of(("tracers", self._mesh.size)))
        carrier = Carrier(density, results, mover, advance)
        later = []
        seen = {}
        for (key, tracer), before in zip(self._tracers.items(), amounts, strict=True):
            after, seen[key] = tracer.step(tape, step, before, carrier)
            later.append(after)
        return later, seen

    def seen_by(self, observation: int, results: Results) -> dict[str, list[Value]]:
        return {name: results[key] for name, key in self._keys[observation].items()}

    def stored_bytes(self) -> int:
        """What the tape keeps of the fullest step: the rows, and the rates that move them."""
        rows = sum(tracer.stored_rows for tracer in self._tracers.values())
        rates = len(self.needs) * self._formulation.cohorts.count
        return 8 * self._mesh.size * (rows + rates)
