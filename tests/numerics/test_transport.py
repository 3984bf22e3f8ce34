import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import lanes, random_sea, run_now

from seapodym_xr.formulations.seapodym4.laws.fishing import removal
from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS, Mesh
from seapodym_xr.numerics.transport.operator import LARGE_MESH, Transport

seeds = st.integers(0, 10_000)


def step(operator, fields):
    results = [lanes(np.nan, len(fields[0])) for _ in range(operator.result_count)]
    scratch = Scratch().get
    assert any(run_now(operator.forward(fields, results, scratch, False, retry)) for retry in range(7))
    return results


def on_square(cells, start, diffusion, velocity, rounds, loss=0.0):
    """One step on the unit square, with uniform coefficients."""
    mesh = Mesh(np.ones((cells, cells), bool), 1 / cells, 1 / cells)
    y, x = np.meshgrid(*2 * [(np.arange(cells) + 0.5) / cells], indexing="ij")
    fields = [lanes(value, mesh.size) for value in (mesh.pack(start(x, y))[:, None], *diffusion, *velocity, loss)]
    return x, y, mesh.unpack(step(Transport(mesh, rounds), fields)[0][:, 3])


def orders(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


def test_diffusion_is_second_order_in_space():
    def mode(x, y):
        return np.cos(np.pi * x) * np.cos(2 * np.pi * y)

    errors = []
    for cells in (16, 32, 64):
        x, y, result = on_square(cells, lambda x, y: 1 + mode(x, y), (0.03, 0.01), (0, 0), rounds=400, loss=0.2)
        exact = np.exp(-0.2) * (1 + np.exp(-(np.pi**2) * (0.03 + 4 * 0.01)) * mode(x, y))
        errors.append(abs(result - exact).max())
    assert orders(errors) == pytest.approx(2, abs=0.03)


def test_advection_with_diffusion_is_first_order_in_space():
    def blob(x, y, time=0):
        variance = 0.005 + 2 * 0.002 * time
        return np.exp(-((x - 0.48 - 0.04 * time) ** 2 + (y - 0.51 + 0.02 * time) ** 2) / (2 * variance)) / variance

    errors = []
    for cells in (64, 128, 256):
        x, y, result = on_square(cells, blob, (0.002, 0.002), (0.04, -0.02), rounds=150)
        errors.append(abs(result - blob(x, y, 1)).max() / blob(x, y, 1).max())
    assert orders(errors) == pytest.approx(1, abs=0.1)
    assert errors[-1] < 0.015


def test_rounds_are_second_order_in_time():
    results = [
        on_square(12, lambda x, y: np.exp(x - y), (0.01, 0.02), (0.2, -0.1), n, 0.5)[2] for n in (8, 16, 32, 2000)
    ]
    assert orders([abs(result - results[-1]).max() for result in results[:-1]]) == pytest.approx(2, abs=0.05)


def random_fields(mesh, rng, wanted=False):
    def uniform(low, high):
        return lanes(rng.uniform(low, high, (mesh.size, LANES)), mesh.size)

    fields = [uniform(0.1, 1), uniform(0, 3), uniform(0, 3), uniform(-3, 3), uniform(-3, 3), uniform(0, 1)]
    return [*fields, lanes(uniform(0.01, 1) * (rng.random((mesh.size, 1)) < 0.5), mesh.size)] if wanted else fields


def loss_matrix(number, diffusion, velocity, spacing):
    """The dense operator along the last axis of the grid."""
    matrix = np.zeros((number.max() + 1,) * 2)
    for i, j in zip(number[:, :-1].ravel(), number[:, 1:].ravel(), strict=True):
        if i >= 0 and j >= 0:
            mixing = (diffusion[i] + diffusion[j]) / (2 * spacing**2)
            for source, target, speed in ((i, j, velocity[i]), (j, i, -velocity[j])):
                matrix[[source, target], source] += np.array([1, -1]) * (mixing + max(speed, 0) / spacing)
    return matrix


def sea_with_rings(seed, columns=9):
    sea = random_sea(seed, (7, columns))
    sea[[2, 6]] = True
    return sea


@pytest.mark.parametrize("columns", [2, 3, 8, 9])  # the two ends of a line meet differently if it is odd or even
@given(seeds, st.integers(1, 7), st.booleans(), st.booleans())
def test_step_is_peaceman_rachford(columns, seed, rounds, removes, wrap):
    mesh = Mesh(sea_with_rings(seed, columns), 1.5, 2.0, wrap=wrap)
    fields = random_fields(mesh, np.random.default_rng(seed), wanted=True)
    inputs = fields if removes else fields[:-1]
    results = step(Transport(mesh, rounds, removal if removes else None, mean=True), inputs)
    density, dx, dy, ux, uy, loss, wanted = (field[: mesh.count, seed % LANES] for field in fields)
    along_x = np.pad(mesh.number, ((0, 0), (0, int(wrap))), mode="wrap")
    ax = loss_matrix(along_x, dx, ux, 1.5) + np.diag(loss)
    ay = loss_matrix(mesh.number.T, dy, uy, 2.0)
    two_n = 2 * rounds * np.eye(mesh.count)
    removed = 0
    mean = 0
    for _ in range(rounds):
        half = np.linalg.solve(two_n + ax, (two_n - ay) @ density)
        take = removal(half, wanted) / rounds if removes else 0
        density = np.linalg.solve(two_n + ay, (two_n - ax) @ (half - take))
        removed = removed + take
        mean = mean + half / rounds
    expected_results = [density, removed, mean] if removes else [density, mean]
    for result, expected in zip(results, expected_results, strict=True):
        np.testing.assert_allclose(result[: mesh.count, seed % LANES], expected, rtol=1e-10, atol=1e-13)


def test_diffusion_on_the_sphere_is_second_order():
    """Spherical harmonics of degree l decay at D l (l + 1)/R^2."""
    errors = []
    rate = 0.02
    for rows in (12, 24, 48):
        size = 180 / rows
        lat = size * (np.arange(rows) + 0.5) - 90
        lon = size * np.arange(2 * rows)
        mesh = Mesh(np.ones((rows, 2 * rows), bool), size, size, lat, wrap=True)
        north = np.radians(lat)[:, None]
        east = np.radians(lon)
        first = mesh.pack(np.sin(north))
        second = mesh.pack(np.cos(north) ** 2 * np.cos(2 * east))
        diffusion = rate * EARTH_RADIUS**2
        values = (mesh.area * (3 + first + second))[:, None], diffusion, diffusion, 0, 0, 0
        result = step(Transport(mesh, 200), [lanes(value, mesh.size) for value in values])[0][:, 0] / mesh.area
        error = result - 3 - first * np.exp(-2 * rate) - second * np.exp(-6 * rate)
        errors.append(np.sqrt(np.average(error[: mesh.count] ** 2, weights=mesh.area[: mesh.count])))
        assert mesh.area[: mesh.count].sum() == pytest.approx(4 * np.pi * EARTH_RADIUS**2)
    assert orders(errors) == pytest.approx(2, abs=0.1)


@given(seeds)
def test_a_guarded_step_stays_positive_where_a_plain_one_does_not(seed):
    mesh = Mesh(sea_with_rings(seed), 0.3, 0.3)
    fields = random_fields(mesh, np.random.default_rng(seed))
    assert step(Transport(mesh, 1), fields)[0].min() < 0 <= step(Transport(mesh, 1, guarded=True), fields)[0].min()


def test_a_slightly_negative_start_is_not_taken_for_instability():
    mesh = Mesh(np.ones((5, 6), bool), 1.0, 1.0)
    fields = [lanes(value, mesh.size) for value in (1, 1e-9, 1e-9, 0, 0, 0)]
    fields[0][7] = -1e-3
    operator = Transport(mesh, 2, guarded=True)
    result = lanes(0, mesh.size)
    assert run_now(operator.forward(fields, [result], Scratch().get, False, 0)) and result.min() < 0


@given(seeds, st.floats(0.3, 0.9))
def test_nothing_is_lost_on_random_masks(seed, share):
    sea = random_sea(seed, (12, 15), share)
    sea[4:7] = False
    sea[5] = True
    sea[:, 7] = True
    mesh = Mesh(sea, 1.0, 1.0)
    fields = random_fields(mesh, np.random.default_rng(seed))
    fields[5][...] = 0
    (result,) = step(Transport(mesh, 15), fields)
    np.testing.assert_allclose(result[: mesh.count].sum(0), fields[0][: mesh.count].sum(0), rtol=1e-13)
    assert result.min() > 0


def adjoints_of(operator, fields, weights):
    scratch = Scratch().get
    size = len(fields[0])
    adjoints = [lanes(np.nan, size) for _ in fields]
    unused = [lanes(0, size) for _ in weights]
    retry = next(n for n in range(7) if run_now(operator.forward(fields, unused, scratch, True, n)))
    run_now(operator.reverse(fields, weights, adjoints, scratch, retry))
    return adjoints


@given(seeds, st.sampled_from([1, 4, 5, 12]), st.booleans(), st.booleans())
def test_adjoint_matches_directional_derivatives(seed, rounds, removes, globe):
    rng = np.random.default_rng(seed)
    mesh = Mesh(random_sea(seed), 2.5, 3.0)
    if globe:
        mesh = Mesh(sea_with_rings(seed, 8 + seed % 2), 0.03, 0.02, np.linspace(10, 70, 7), wrap=True)
    operator = Transport(mesh, rounds, removal if removes else None, mean=globe, guarded=globe and not removes)
    fields = random_fields(mesh, rng, wanted=removes)
    weights = [lanes(rng.normal(size=result.shape), mesh.size) for result in step(operator, fields)]
    for index, adjoint in enumerate(adjoints_of(operator, fields, weights)):
        direction = rng.normal(size=adjoint.shape) * fields[index]

        def score(h, index=index, direction=direction):
            moved = [lanes(field + h * direction * (i == index), mesh.size) for i, field in enumerate(fields)]
            return np.vdot(weights, step(operator, moved))

        assert np.vdot(adjoint, direction) == pytest.approx((score(1e-6) - score(-1e-6)) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("removes", [False, True])
def test_a_mesh_too_large_for_the_cache_has_the_same_adjoint(removes, globe, monkeypatch):
    rng = np.random.default_rng(0)
    sea = random_sea(0, (80, 270), 0.8)
    sea[20:23] = True
    mesh = Mesh(sea, 0.03, 0.02, np.linspace(10, 70, 80), wrap=True) if globe else Mesh(sea, 2.5, 3.0)
    assert mesh.size > LARGE_MESH
    fields = random_fields(mesh, rng, wanted=removes)
    options = {"mean": globe, "guarded": globe and not removes}
    operator = Transport(mesh, 19, removal if removes else None, **options)
    results = step(operator, fields)
    weights = [lanes(rng.normal(size=result.shape), mesh.size) for result in results]
    large = adjoints_of(operator, fields, weights)
    if not removes:
        assert np.vdot(large[0], fields[0]) == pytest.approx(np.vdot(weights, results), rel=1e-10)
    monkeypatch.setattr("seapodym_xr.numerics.transport.operator.LARGE_MESH", mesh.size)
    small = adjoints_of(Transport(mesh, 19, removal if removes else None, **options), fields, weights)
    np.testing.assert_allclose(large, small, rtol=1e-11, atol=1e-13)
