"""Many rows through one factorisation: against dense matrices, and the adjoint against differences."""

import numpy as np
import pytest

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.runtime.lanes import to_blocks
from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.numerics.transport.tracers import Mover, Moves

ROUNDS = 7
COHORTS = np.array([0, 5, 5, 2, 5, 5, 5, 5, 5, 1, 4, 2, 3])
DURATIONS = np.array([1, 1, 1, 0.5, 1, 1, 1, 1, 1, 0, 1, 1, 0.25])
FACTORS = np.array([1, 2, 2, 1, 2, 2, 2, 2, 1, 1, 3, 1, 1])


@pytest.fixture(scope="module")
def problem():
    """Some rows go right round the globe, and the loss is the same for every cohort."""
    rng = np.random.default_rng(0)
    sea = rng.random((6, 9)) > 0.2
    sea[2] = True
    mesh = Mesh(sea, 1.0, 1.5, wrap=True)
    rates = [to_blocks(rng.uniform(low, 2, (6, mesh.size))) for low in (0, 0, -2, -2)]
    return mesh, rng.random((len(COHORTS), mesh.size)), [*rates, rng.random(mesh.size)]


def moved(mesh, tape, amounts, rates, rounds=ROUNDS, **options):
    mover = Mover(Transport(mesh, rounds), Scratch().of("test"))
    return mover.move(tape, amounts, Moves(COHORTS, DURATIONS, [FACTORS]), rates, **options)


def loss_matrix(mesh, axis, spacing, diffusion, velocity):
    matrix = np.zeros((mesh.size, mesh.size))
    beyond = np.roll(mesh.number, -1, axis)
    if axis == 0:
        beyond[-1] = -1
    for here, there in zip(mesh.number.flat, beyond.flat, strict=True):
        if min(here, there) >= 0:
            mixing = (diffusion[here] + diffusion[there]) / (2 * spacing**2)
            for source, target, speed in ((here, there, velocity[here]), (there, here, -velocity[there])):
                matrix[[source, target], source] += np.array([1, -1]) * (mixing + max(speed, 0) / spacing)
    return matrix


def test_each_row_takes_the_step_of_its_cohort(problem):
    mesh, amounts, rates = problem
    found = moved(mesh, Tape(False), Value(amounts), list(map(Value, rates))).data
    diagonal = 2 * ROUNDS * np.eye(mesh.size)
    for row, (cohort, duration, factor) in enumerate(zip(COHORTS, DURATIONS, FACTORS, strict=True)):
        dx, dy, ux, uy = (duration * field[cohort // 4, :, cohort % 4] for field in rates[:4])
        along_x = loss_matrix(mesh, 1, 1.0, dx, ux) + np.diag(duration * factor * rates[4])
        along_y = loss_matrix(mesh, 0, 1.5, dy, uy)
        expected = amounts[row]
        for _ in range(ROUNDS):
            half = np.linalg.solve(diagonal + along_x, (diagonal - along_y) @ expected)
            expected = np.linalg.solve(diagonal + along_y, (diagonal - along_x) @ half)
        np.testing.assert_allclose(found[row], expected, rtol=1e-11)


def test_the_adjoint_of_every_input(problem):
    mesh, amounts, rates = problem
    rng = np.random.default_rng(1)
    weights = rng.normal(size=amounts.shape)
    tape = Tape(True)
    inputs = [Value(array, tracked=True) for array in (amounts, *rates)]
    moved(mesh, tape, inputs[0], inputs[1:]).adjoint.add(weights)
    tape.reverse()
    for index, value in enumerate(inputs):
        direction = rng.normal(size=value.data.shape)
        costs = []
        for step in (1e-6, -1e-6):
            changed = [Value(one.data + step * direction) if one is value else one for one in inputs]
            costs.append((moved(mesh, Tape(False), changed[0], changed[1:]).data * weights).sum())
        assert (value.adjoint.array * direction).sum() == pytest.approx((costs[0] - costs[1]) / 2e-6, rel=1e-6), index


def test_a_guarded_point_release_stays_positive(problem):
    mesh, amounts, rates = problem
    points = Value(np.eye(*amounts.shape, 10))
    fast = [Value(20 * field) for field in rates[:4]] + [Value(rates[4])]
    assert moved(mesh, Tape(False), points, fast, rounds=1).data.min() < -0.01
    assert moved(mesh, Tape(False), points, fast, rounds=1, guarded=True).data.min() > -1e-4
