"""Steps that come before a run: they move the fish on, and are compared with nothing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.ocean.base import Domain
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.model import Forcing, Model
from seapodym_xr.simulation.setup import Setup


@dataclass(frozen=True, eq=False)
class Stretch:
    """``births`` is the role of the law that makes larvae."""

    setup: Setup
    domain: Domain
    forcing: Forcing
    births: str = "births"

    @cached_property
    def model(self) -> Model:
        return Model(self.setup, self.domain, births=self.births)

    @cached_property
    def parameters(self) -> list[str]:
        """Those that it depends on."""
        inputs = {node.detail[0] for node in self.model.program.per_run.inputs}
        return [name for name in self.setup.parameters if name in inputs]

    def __reduce__(self) -> tuple[Any, ...]:
        return Stretch, (self.setup, self.domain, self.forcing, self.births)

    def run(self, evaluation: Evaluation, state: Value) -> Value:
        return self.model.advance(evaluation, self.forcing, state)

    def run_unrecorded(self, evaluation: Evaluation, state: Value) -> Value:
        unrecorded = replace(evaluation, tape=Tape(recording=False))
        end = self.run(unrecorded, state)
        evaluation.negatives = unrecorded.negatives
        return end

    def reverse(self, evaluation: Evaluation, state: Value, seed: Array) -> None:
        """Run it again on a tape of its own, and add to the adjoints of the state and the parameters.

        ``seed`` is the adjoint of the last state.
        """
        replay = replace(evaluation, tape=Tape(recording=True))
        end = self.run(replay, state)
        if end.adjoint is not None:
            end.adjoint.add(seed)
            replay.tape.reverse()

    def run_and_forget(self, evaluation: Evaluation, state: Value) -> Value:
        """It keeps only its first state, and is run again when the run after it has been reversed and has let go."""
        end = self.run_unrecorded(evaluation, state)
        end = Value(end.data, evaluation.tape.tracks(state, *(evaluation.values[name] for name in self.parameters)))
        if (adjoint := end.adjoint) is not None:
            evaluation.tape.record(lambda: self.reverse(evaluation, state, adjoint.array))
        return end
