"""The linear operators do what they say, and pass the dot-product test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import lanes, random_sea, run_now

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.runtime.call_tables import CallTables
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.ageing import age
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.sampling import sample
from seapodym_xr.numerics.transport.stability import negative_share
from seapodym_xr.numerics.transport.unpacking import unpacking

seeds = st.integers(0, 10_000)
cohort_counts = st.integers(2, 26)


def assert_transposes(operation, *arrays):
    tape = Tape(recording=True)
    inputs = [Value(array, tracked=True) for array in arrays]
    result = operation(tape, *inputs)
    weights = np.random.default_rng(0).normal(size=result.data.shape)
    result.adjoint.add(weights)
    tape.reverse()
    assert sum(np.vdot(x.adjoint.array, x.data) for x in inputs) == pytest.approx(np.vdot(weights, result.data))
    return result.data


@given(seeds)
def test_face_gradient(seed):
    rng = np.random.default_rng(seed)
    mesh = Mesh(random_sea(seed), 1, 1)
    field = lanes(rng.normal(size=(mesh.size, LANES)), mesh.size)
    slopes = [lanes(np.nan, mesh.size) for _ in "xy"]
    run_now(FaceGradient(mesh).forward([field], slopes, Scratch().get, False, 0))
    maps = np.pad(mesh.unpack(field[:, 0]), 1, constant_values=np.nan)
    for axis, slope in zip((1, 0), slopes, strict=True):
        faces = np.ma.masked_invalid([np.roll(maps, -1, axis) - maps, maps - np.roll(maps, 1, axis)])
        expected = faces.mean(0).filled(0)[1:-1, 1:-1]
        np.testing.assert_allclose(slope[: mesh.count, 0], mesh.pack(expected)[: mesh.count], atol=1e-14)
    weights = [lanes(rng.normal(size=field.shape), mesh.size) for _ in "xy"]
    adjoint = lanes(np.nan, mesh.size)
    run_now(FaceGradient(mesh).reverse([field], weights, [adjoint], Scratch().get, 0))
    assert np.vdot(adjoint, field) == pytest.approx(np.vdot(weights, slopes))


@given(seeds, cohort_counts)
def test_ageing(seed, cohorts):
    rng = np.random.default_rng(seed)
    density, leaving = rng.random((2, cohorts, 8))
    newborn = rng.random(8)
    born_into = seed % cohorts
    ages = np.append(rng.random(cohorts - 1) < 0.8, 0.0)
    fields = to_blocks(density), to_blocks(leaving), newborn
    aged = assert_transposes(lambda tape, n, out, born: age(tape, n, out, ages, {born_into: born}), *fields)
    expected = density - leaving * ages[:, None] + np.roll(leaving * ages[:, None], 1, axis=0)
    expected[born_into] += newborn
    np.testing.assert_allclose(aged, to_blocks(expected), atol=1e-15)


@given(seeds, cohort_counts)
def test_sampling(seed, cohorts):
    rng = np.random.default_rng(seed)
    weights = sparse.random_array((5, 16), density=0.3, format="csr", rng=rng)
    blocks = to_blocks(rng.random((cohorts, 16)))
    sums = assert_transposes(lambda tape, field: sample(tape, weights, field, cohorts), blocks)
    np.testing.assert_allclose(sums, weights @ from_blocks(blocks, cohorts).T)


@pytest.mark.parametrize(
    "operation",
    [
        lambda tape, x: tape.sum(x),
        lambda tape, x: tape.sum(x, axis=1),
        lambda tape, x: tape.take(x, np.array([2, 0])),
        lambda tape, x: tape.multiply(np.arange(6.0).reshape(2, 3), x),
        lambda tape, x: tape.concatenate([x, tape.take(x, slice(1, 2)), x]),
    ],
)
def test_tape_operations(operation):
    assert_transposes(operation, np.random.default_rng(1).normal(size=(3, 4)))


@pytest.mark.parametrize(("shape", "cohorts"), [((2, 3), 3), ((5, 7), 8), ((4, 6), 19)])
def test_unpacking_puts_each_cohort_in_its_map(shape, cohorts):
    rng = np.random.default_rng(0)
    mesh = Mesh(rng.random(shape) < 0.7, 1, 1)
    packed = rng.random((cohorts, mesh.size))
    maps = np.zeros((cohorts + 2, *shape))
    calls = unpacking(mesh, 0, 1, 0, cohorts) + unpacking(mesh, 2, 1, cohorts, None)
    with Team(1) as team:
        team.hand_off(CallTables([[[call] for call in calls]]), [to_blocks(packed), maps, packed[0]])
    np.testing.assert_array_equal(maps[:-1], mesh.unpack(packed[[*range(cohorts), 0]]))
    assert not maps[-1].any()


def test_the_negative_share_is_nan_only_where_a_density_is_not_finite():
    density = np.array([[1, 3], [-1, 3], [0, 0], [np.inf, 1], [-np.inf, 1], [np.nan, 1]], float)
    np.testing.assert_array_equal(negative_share(to_blocks(density), 2)[:6], [0, 0.25, 0, np.nan, np.nan, np.nan])
