"""The one time loop. Fish, habitats alone, spin-ups, lazy blocks and forage all run through it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from seapodym_xr.formulations.inputs import STATE
from seapodym_xr.numerics.autodiff.checkpoints import march
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.program import CellInputs, Program
from seapodym_xr.numerics.transport.stability import negative_share
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.tracers import Tracers
from seapodym_xr.time import Timeline

Results = Mapping[str, list[Value]]
State = tuple[Value, ...]  # the fish, and then each tracer


@dataclass(frozen=True, eq=False, kw_only=True)
class Loop:
    """Each step runs the program, makes the next state from its results, and is observed."""

    program: Program
    timeline: Timeline
    sea_cells: int
    cell_inputs: CellInputs
    advance: Callable[[Tape, Results], Value] | None  # None leaves the state as it is
    observe: Callable[[Tape, int, Value, Results, Value], list[Value]]  # of the step, with the states before and after
    advice: str  # for when densities go negative
    checked: str | None = None  # the result that must not be negative, in place of the next state
    tracers: Tracers | None = None  # what each one sees joins the step's results

    def run(self, evaluation: Evaluation, values: Mapping[str, Value], start: Value) -> tuple[Value, list[list[Value]]]:
        """The last state, and what was observed in each step."""
        steps = self.timeline.count
        compute = self.program.start(evaluation.tape, values, evaluation.team, self.cell_inputs, steps)

        def watch(field: Value, index: int) -> None:
            shares = negative_share(field.data, self.sea_cells)[: self.program.cohorts]
            evaluation.watch(shares, self.timeline.label(index), self.advice)

        def step(tape: Tape, index: int, whole: State) -> tuple[State, list[Value]]:
            state, *amounts = whole
            results = compute(tape, index, {STATE: state})
            if self.tracers:
                amounts, seen = self.tracers.step(tape, index, amounts, state, results, evaluation.team)
                results |= seen
            after = self.advance(tape, results) if self.advance else state
            observed = self.observe(tape, index, state, results, after)
            if self.advance:
                watch(results[self.checked][0] if self.checked else after, index)
            return (after, *amounts), observed

        first: State = (start, *(self.tracers.start() if self.tracers else ()))
        (final, *_), observed = march(evaluation.tape, step, first, range(steps), evaluation.stored_steps)
        if self.advance and self.checked:
            watch(final, steps - 1)
        return final, observed
