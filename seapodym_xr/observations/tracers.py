"""Tracers: further state that an observation asks for, which moves as the fish do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.transport.tracers import Indices, Mover, Moves, field_of, rows_of

# The outputs of a step that every formulation gives to tracers. Rates are per step.
MOVEMENT = "tracer diffusion_x", "tracer diffusion_y", "tracer velocity_x", "tracer velocity_y"
AMOUNT_PER_FISH = "tracer amount per fish"  # of what transport conserves, by cell
BY_EFFORT = "tracer mortality by effort"
BY_REMOVAL = "tracer mortality by removal"  # by the fisheries without effort
NATURAL = "tracer natural mortality"  # apart from any that the formulation's `advance` applies
WANTED = "tracer wanted catch"  # by a removal within transport


@dataclass(frozen=True, eq=False)
class Carrier:
    """One step of the fish, as a tracer meets it. Amounts are (row, cell), and each row goes with one cohort."""

    density: Value  # at the start of the step
    results: Mapping[str, list[Value]]
    mover: Mover
    advance: Callable[[Tape, Value], Value]  # ages or grows a field as it does the fish, without births

    @property
    def amount_per_fish(self) -> Array:
        """(cell,): a number of fish times this is an amount."""
        return self.results[AMOUNT_PER_FISH][0].data

    def rates(self, losses: Sequence[str]) -> list[Value]:
        return [self.results[name][0] for name in (*MOVEMENT, *losses)]

    def move(
        self, tape: Tape, amounts: Value, moves: Moves, losses: Sequence[str] = (), guarded: bool = False
    ) -> Value:
        return self.mover.move(tape, amounts, moves, self.rates(losses), guarded)

    def grow(self, tape: Tape, amounts: Value, cohorts: Indices, later_cohorts: Indices) -> Value:
        """Take rows at different cohorts through the formulation's growth, and give the rows of ``later_cohorts``."""
        field = field_of(tape, amounts, cohorts, len(self.density.data))
        return rows_of(tape, self.advance(tape, field), later_cohorts)


class Tracer(ABC):
    """It begins with no rows, and may have other rows in each step. Checkpoints hold it with the fish.

    A step may be taken more than once, so `step` must change nothing. ``needs`` are the outputs that it reads besides
    the movement, and ``stored_rows`` is about how many rows a step keeps for the reverse pass.
    """

    needs: Sequence[str] = ()
    stored_rows = 0

    @abstractmethod
    def step(self, tape: Tape, step: int, amounts: Value, carrier: Carrier) -> tuple[Value, list[Value]]:
        """The amounts for the next step, and what its observation gets as the tracer's field."""
