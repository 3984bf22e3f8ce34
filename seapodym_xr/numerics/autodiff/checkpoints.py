"""March a state through time, keeping for the reverse pass only as many states as fit.

If every step fits, nothing is repeated. Otherwise the run is cut into stretches that keep only their first state and
are run again when the reverse pass reaches them, with binomial spacing (Griewank 1992).
"""

from collections.abc import Callable
from itertools import chain
from typing import TypeVar

from seapodym_xr.numerics.autodiff.spacing import reach, repeats_needed
from seapodym_xr.numerics.autodiff.tape import Tape, Value

State = TypeVar("State", Value, tuple[Value, ...])

# (tape, step index, state) -> (next state, what was observed during the step)
Step = Callable[[Tape, int, State], tuple[State, list[Value]]]


def march(tape: Tape, step: Step[State], state: State, steps: range, states: int) -> tuple[State, list[list[Value]]]:
    """The last state and each step's observations, storing at most ``states`` states at a time."""
    observed: list[list[Value]] = []
    while tape.recording and len(steps) > states:
        repeats = repeats_needed(len(steps), states)
        length = min(reach(states, repeats - 1), len(steps) - reach(states - 1, repeats - 1))
        state, observed_in_stretch = _stretch(tape, step, state, steps[:length], states)
        observed += observed_in_stretch
        steps = steps[length:]
        states -= 1
    for index in steps:
        state, values = step(tape, index, state)
        observed.append(values)
    return state, observed


def _flatten(state: State, observed: list[list[Value]]) -> list[Value]:
    parts: tuple[Value, ...] = (state,) if isinstance(state, Value) else state
    return [*parts, *chain.from_iterable(observed)]


def _tracked(state: State) -> State:
    if isinstance(state, Value):
        return Value(state.data, tracked=True)
    return tuple(Value(part.data, tracked=True) for part in state)


def _stretch(tape: Tape, step: Step[State], start: State, steps: range, states: int) -> tuple[State, list[list[Value]]]:
    """Run some steps unrecorded, and record how to run them again."""
    end, observed = march(Tape(recording=False), step, start, steps, states)
    end = _tracked(end)
    observed = [[Value(value.data, tracked=True) for value in values] for values in observed]
    seeds = [value.adjoint for value in _flatten(end, observed)]

    def reverse() -> None:
        replay = Tape(recording=True)
        last, repeated = march(replay, step, start, steps, states)
        for value, seed in zip(_flatten(last, repeated), seeds, strict=True):
            if value.adjoint is not None and seed is not None:
                value.adjoint.add(seed.array)
        # Free these before the stretch is reversed, which stores states again.
        seeds.clear()
        del last, repeated
        replay.reverse()

    tape.record(reverse)
    return end, observed
