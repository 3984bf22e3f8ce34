"""Transport with the corner of upwinding rounded."""

import numpy as np
import pytest
from support import lanes, random_sea, run_now

from seapodym_xr.numerics.runtime.operators import Scratch
from seapodym_xr.numerics.runtime.vector_math import LANES
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport

WIDTH = 0.8
LATITUDES = np.linspace(-30, 60, 7)
EAST, NORTH, LOSS = 3, 4, 5  # places among the fields


def globe(sea, latitudes=LATITUDES):
    return Mesh(sea, 0.03, 0.02, latitudes, wrap=True)


def sea_with_a_ring(seed):
    sea = random_sea(seed, share=0.7)
    sea[2] = True
    return sea


def random_maps(seed):
    """(field, lane, row, column). Half of the velocities are within the width, and some are exactly 0."""
    rng = np.random.default_rng(seed)
    limits = (0.1, 1), (0, 3), (0, 3), (-2 * WIDTH, 2 * WIDTH), (-2 * WIDTH, 2 * WIDTH), (0, 1)
    maps = np.array([rng.uniform(low, high, (LANES, 7, 9)) for low, high in limits])
    maps[[EAST, NORTH]] *= rng.random((2, LANES, 7, 9)) < 0.8
    return maps


def packed(mesh, maps):
    return [lanes(mesh.pack(field).T, mesh.size) for field in maps]


def step(mesh, fields, rounding=WIDTH, seeds=None):
    """The results, or the adjoints of the fields if the results have seeds."""
    operator = Transport(mesh, 12, mean=True, guarded=True, rounding=rounding)
    scratch = Scratch().get
    results = [lanes(np.nan, mesh.size) for _ in range(2)]
    assert run_now(operator.forward(fields, results, scratch, True, 0))
    if seeds is None:
        return results
    adjoints = [lanes(np.nan, mesh.size) for _ in fields]
    run_now(operator.reverse(fields, seeds, adjoints, scratch, 0))
    return adjoints


def random_seeds(mesh):
    return [lanes(values, mesh.size) for values in np.random.default_rng(0).normal(size=(2, mesh.size, LANES))]


@pytest.mark.parametrize("seed", range(5))
def test_fish_are_conserved_and_stay_positive_without_diffusion(seed):
    mesh = globe(sea_with_a_ring(seed))
    maps = random_maps(seed)
    maps[0] *= maps[0] > 0.7
    maps[[1, 2, LOSS]] = 0
    fields = packed(mesh, maps)
    after = step(mesh, fields)[0][: mesh.count]
    np.testing.assert_allclose(after.sum(0), fields[0][: mesh.count].sum(0), rtol=1e-13)
    assert after.min() >= 0


@pytest.mark.parametrize("seed", range(5))
def test_mirroring_north_to_south_mirrors_the_result(seed):
    sea = sea_with_a_ring(seed)
    maps = random_maps(seed)
    mirrored_maps = maps[:, :, ::-1].copy()
    mirrored_maps[NORTH] *= -1
    mesh = Mesh(sea, 2, 2, 2.0 * np.arange(7), wrap=True)
    mirror = Mesh(sea[::-1], 2, 2, 2.0 * np.arange(-6, 1), wrap=True)
    km = np.array([1, 1e4, 1e4, 100, 100, 1])[:, None, None, None]
    result = mesh.unpack(step(mesh, packed(mesh, maps * km), 100 * WIDTH)[0].T)
    mirrored = mirror.unpack(step(mirror, packed(mirror, mirrored_maps * km), 100 * WIDTH)[0].T)
    np.testing.assert_allclose(mirrored[:, ::-1], result, rtol=1e-12)


def test_speeds_beyond_the_width_are_not_touched():
    mesh = globe(sea_with_a_ring(0))
    maps = random_maps(0)
    maps[[EAST, NORTH]] += np.copysign(WIDTH, maps[[EAST, NORTH]])
    fields = packed(mesh, maps)
    np.testing.assert_allclose(step(mesh, fields), step(mesh, fields, rounding=0), rtol=1e-14)


def test_at_rest_it_adds_a_diffusivity_of_a_sixth_of_width_times_spacing():
    mesh = Mesh(sea_with_a_ring(0), 1.5, 2.0)
    maps = random_maps(0)
    maps[[EAST, NORTH]] = 0
    rounded = step(mesh, packed(mesh, maps))
    maps[1] += WIDTH * 1.5 / 6
    maps[2] += WIDTH * 2.0 / 6
    np.testing.assert_allclose(rounded, step(mesh, packed(mesh, maps), rounding=0), rtol=1e-12)


@pytest.mark.parametrize("index", range(6))
def test_the_adjoint_matches_differences_across_rest(index):
    mesh = globe(sea_with_a_ring(index))
    fields = packed(mesh, random_maps(index))
    seeds = random_seeds(mesh)
    direction = np.random.default_rng(1).normal(size=fields[0].shape)

    def score(shift):
        moved = list(fields)
        moved[index] = lanes(fields[index] + shift * direction, mesh.size)
        return np.vdot(seeds, step(mesh, moved))

    slope = np.vdot(step(mesh, fields, seeds=seeds)[index], direction)
    assert slope == pytest.approx((score(1e-6) - score(-1e-6)) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("index", [EAST, NORTH])
@pytest.mark.parametrize("speed", [-WIDTH, 0, WIDTH])
def test_the_gradient_has_no_jump_where_the_sharp_one_has(index, speed):
    mesh = globe(sea_with_a_ring(0))
    fields = packed(mesh, random_maps(0))

    def jump(rounding):
        sides = []
        for shift in (-1e-9, 1e-9):
            fields[index][...] = speed + shift
            sides.append(step(mesh, fields, rounding, random_seeds(mesh))[index])
        return abs(sides[1] - sides[0]).max() / abs(sides[0]).max()

    assert jump(WIDTH) < 1e-7
    if speed == 0:
        assert jump(0) > 0.1
