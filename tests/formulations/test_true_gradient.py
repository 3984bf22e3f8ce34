"""Taxis on a habitat that rises evenly, against the gradient that it was built with."""

import numpy as np
import pytest
import xarray as xr
from support import UNFISHED, central_difference, random_ocean, small

import seapodym_xr as sx
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS

FORMAT_1 = {"format": 1}
TRUE = FORMAT_1 | {"species.skipjack.gradient": "true"}
LENGTH = "species.skipjack.parameters.gradient_length"
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
RISE = np.array([3e-4, -4e-4])  # of the habitat index per km, eastwards and northwards


def movement_habitat(primary_production):
    return primary_production / 100


def on_a_slope(experiment, cell, latitude, steepness=1):
    """The movement of each cohort in still water, at the middle of a plane of habitat."""
    offsets = cell * np.arange(-2, 3)
    ocean = random_ocean(latitude + offsets, 180 + offsets, 12, land=0)
    east = (ocean["lon"] - 180) * KM_PER_DEGREE * np.cos(np.radians(latitude))
    north = (ocean["lat"] - latitude) * KM_PER_DEGREE
    habitat = 0.5 + steepness * (RISE[0] * east + RISE[1] * north)
    ocean["primary_production"] = xr.zeros_like(ocean["primary_production"]) + 100 * habitat
    ocean["eastward_current"] *= 0
    ocean["northward_current"] *= 0
    experiment = experiment.with_law("movement_habitat", movement_habitat)
    return ocean.seapodym.movement(experiment).isel(time=0).sel(lat=latitude, lon=180)


def velocity(movement):
    return np.array([movement["velocity_x"], movement["velocity_y"]])


@pytest.fixture(scope="module")
def skipjack(tmp_path_factory):
    return small(tmp_path_factory.mktemp("true"), UNFISHED | TRUE)


def top_speed_of_oldest(experiment):
    return experiment.parameters["sustainable_speed"].value * 0.9 * 0.8015


@pytest.mark.parametrize(("cell", "latitude"), [(2, 0), (0.25, 0), (2, 45), (0.5, -60)])
def test_movement_follows_the_gradient_on_any_grid(skipjack, cell, latitude):
    found = on_a_slope(skipjack, cell, latitude).isel(cohort=-1)
    speed = top_speed_of_oldest(skipjack)
    step = RISE * 120 * 1.852
    saturation = skipjack.parameters["diffusion_saturation"].value
    diffusivity = speed**2 * 86400 / 4 * saturation / (saturation + 0.5) * (1 - 0.9 * np.hypot(*step))
    np.testing.assert_allclose(velocity(found), speed * step, rtol=1e-9)
    np.testing.assert_allclose(found["diffusivity"], diffusivity, rtol=1e-9)


def test_no_gradient_gives_more_than_the_top_speed(skipjack):
    found = on_a_slope(skipjack, 0.1, 45, steepness=20).isel(cohort=-1)
    np.testing.assert_allclose(velocity(found), top_speed_of_oldest(skipjack) * RISE / np.hypot(*RISE), rtol=1e-9)


def test_each_species_has_its_own_kind_of_gradient(tmp_path):
    by_cell = UNFISHED | FORMAT_1
    mixed = by_cell | {"species.bigeye.gradient": "true", "species.bigeye.parameters.gradient_length": "300 km"}
    before = on_a_slope(small(tmp_path, by_cell, "two-species"), 1, 0)
    experiment = small(tmp_path, mixed, "two-species")
    after = on_a_slope(experiment, 1, 0)
    factor = np.where(after["cohort_species"] == "bigeye", 300 / KM_PER_DEGREE, 1)
    assert [name for name in experiment.parameters if "gradient_length" in name] == ["gradient_length/bigeye"]
    np.testing.assert_allclose(velocity(after), velocity(before) * factor, rtol=1e-9)


def test_the_length_exists_only_with_the_true_gradient(tmp_path):
    assert "gradient_length" not in small(tmp_path, FORMAT_1).parameters
    assert small(tmp_path, format=2).parameters["gradient_length"].value == 120
    with pytest.raises(sx.InputError, match=r'species.skipjack.*gradient_length has no effect.*gradient = "true"'):
        small(tmp_path, FORMAT_1 | {LENGTH: 100})


def test_the_length_can_be_estimated(tmp_path):
    experiment = small(tmp_path, TRUE | {LENGTH: {"value": 150, "min": 10, "max": 500, "free": True}})
    slope = experiment.cost_and_gradient()[1]["gradient_length"]
    assert slope != 0
    assert central_difference(experiment, "gradient_length", 1e-3) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize(("cell", "share"), [(0.25, 1), (2, 0.7), (6, 0.7 / 3)])
def test_rounds_allow_for_the_taxis_that_the_grid_can_hold(tmp_path, cell, share):
    """A step of 0.7 across a cell is steeper in a small cell, but fish never pass their top speed."""
    still = {"species.skipjack.parameters.diffusion_scale": 0, "ocean.passive_diffusivity": 0}
    ocean = random_ocean(cell * np.arange(-1, 2), 180 + cell * np.arange(3), 12, land=0)
    experiment = small(tmp_path, UNFISHED | TRUE | still).with_forcing(ocean)
    crossings = (0.7 + share * top_speed_of_oldest(experiment)) * 30.4 * 86.4 / (cell * KM_PER_DEGREE)
    assert experiment.simulation.setup.rounds == pytest.approx((crossings + 3) / 2, rel=0.02, abs=1)
