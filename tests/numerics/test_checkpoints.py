import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seapodym_xr.numerics.autodiff.checkpoints import march
from seapodym_xr.numerics.autodiff.spacing import repeats_needed
from seapodym_xr.numerics.autodiff.tape import Tape, Value


def run(steps, states):
    """x -> x + rate sin x, with the sum of all states as the cost. Counts runs and the states that are alive."""
    rate = Value(0.1, tracked=True)
    alive = weakref.WeakValueDictionary()
    counts = np.zeros(steps, int)
    most = 0

    def step(tape, index, state):
        nonlocal most
        counts[index] += 1
        alive[id(state.data)] = state.data
        most = max(most, len(alive))
        new = Value(state.data + rate.data * np.sin(state.data), tape.recording)
        seed = new.adjoint

        def reverse():
            rate.adjoint.add(seed.array * np.sin(state.data))
            if state.adjoint:
                state.adjoint.add(seed.array * (1 + rate.data * np.cos(state.data)))

        if tape.recording:
            tape.record(reverse)
        return new, [tape.sum(new)]

    tape = Tape(recording=True)
    observed = march(tape, step, Value([0.3, 1.0]), range(steps), states)[1]
    tape.sum(tape.concatenate([values[0] for values in observed])).adjoint.add(1)
    tape.reverse()
    return float(rate.adjoint.array), counts.max() - 1, most


@given(st.integers(1, 120), st.integers(4, 12))
def test_sparse_checkpoints_give_the_same_gradient_within_the_budget(steps, states):
    gradient, repeats, stored = run(steps, states)
    assert gradient == pytest.approx(run(steps, steps)[0], rel=1e-12)
    assert repeats == repeats_needed(steps, states)
    assert stored <= states + 1
