"""Rounded corners: in each law, and in the cost of whole models."""

import numpy as np
import pytest
from support import UNFISHED, central_difference, random_ocean, small

import seapodym_xr as sx
from seapodym_xr.formulations.corners import INDEX_WIDTH, SPEED_WIDTH, rounded_hypot, rounded_ramp
from seapodym_xr.formulations.seapodym2.formulation import LAWS
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS

SHARP = {"format": 1}
ROUNDED = SHARP | {"run.corners": "rounded"}

# Each law as a function of the distance from its corner.
CORNERS = {
    "habitat_slope": lambda x, rounded: LAWS["habitat_slope"]((0.6 * x, -0.8 * x), rounded),
    "taxis": lambda x, rounded: LAWS["taxis"](1, 1 + x, 1, rounded),
    "diffusivity": lambda x, rounded: LAWS["diffusivity"](1, 0, 1 + x, 1, 0.9, 0, 1, rounded),
    "swept_area": lambda x, rounded: LAWS["swept_area"](1, x - 1, 1, 1, rounded),
}


@pytest.mark.parametrize("name", CORNERS)
def test_a_rounded_law_has_two_continuous_derivatives_and_is_sharp_outside_the_width(name):
    x, spacing = np.linspace(-2 * INDEX_WIDTH, 2 * INDEX_WIDTH, 4001, retstep=True)
    sharp = CORNERS[name](x, False)
    rounded = CORNERS[name](x, True)
    curvature = np.diff(rounded, 2) / spacing**2
    is_outside = abs(x) >= INDEX_WIDTH
    assert abs(np.diff(sharp, 2)).max() / spacing > 0.5
    assert abs(np.diff(curvature)).max() < 0.01 * abs(curvature).max()
    assert abs(rounded - sharp).max() <= INDEX_WIDTH / 6 + 1e-15
    np.testing.assert_allclose(rounded[is_outside], sharp[is_outside], rtol=0, atol=1e-15)


def test_the_rounded_functions_keep_to_their_bounds():
    x = np.linspace(-2, 2, 4001)
    shortfall = abs(x) - rounded_hypot(x, 0, 1)
    assert -1e-15 <= shortfall.min() <= shortfall.max() <= 1 / 7
    assert rounded_hypot(0, 0, 1) == 0
    assert rounded_ramp(x, 1).min() == 0
    np.testing.assert_allclose(rounded_ramp(x, 1) - rounded_ramp(-x, 1), x, atol=1e-15)


def test_the_cost_is_smooth_so_differences_converge_at_second_order(tmp_path):
    experiment = small(tmp_path, ROUNDED | {"species.skipjack.gradient": "true"})
    gradient = experiment.cost_and_gradient()[1]
    for name in ("sustainable_speed", "adult_temperature_tolerance", "spawning_optimal_temperature"):
        coarse, fine = (central_difference(experiment, name, step) - gradient[name] for step in (4e-4, 2e-4))
        assert coarse / fine == pytest.approx(4, rel=0.1), name


def velocity_x(eastward_current, drift):
    return 0 * eastward_current.isel(layer=0) + drift


@pytest.mark.parametrize("name", ["toy", "apecosm"])
def test_the_slope_of_the_cost_does_not_jump_where_a_drift_changes_sign(tmp_path, name):
    def jump(changes):
        experiment = small(tmp_path, changes, name)
        experiment = experiment.with_law("velocity_x", velocity_x, drift=sx.Parameter(0, -1, 1, free=True))
        west, east = (experiment.cost_and_gradient({"drift": drift})[1]["drift"] for drift in (-1e-11, 1e-11))
        return abs(east / west - 1)

    assert jump(ROUNDED) < 1e-5
    assert jump(SHARP) > 1e-2


@pytest.mark.parametrize("frequency", ["MS", "5D"])
def test_in_still_water_the_added_diffusivity_is_the_same_for_any_step(tmp_path, frequency):
    ocean = random_ocean(np.arange(-1.0, 2), np.arange(180.0, 186), 73 if frequency == "5D" else 12, 0, 0, frequency)
    ocean["eastward_current"] *= 0
    ocean["northward_current"] *= 0
    drifting = UNFISHED | {"species.skipjack.autonomous_age": 1000, "run.rounds": 10}
    added = SPEED_WIDTH * (1000 * EARTH_RADIUS * np.pi / 180) / 6 * 86400 / 1852**2  # nmi2 per day

    def density(changes, diffusivity):
        experiment = small(tmp_path, drifting | changes | {"ocean.passive_diffusivity": diffusivity})
        return experiment.with_forcing(ocean).simulate()["final_density"]

    rounded = density(ROUNDED, 0)
    np.testing.assert_allclose(rounded, density(SHARP, added), rtol=1e-4)
    assert abs(rounded / density(SHARP, 0) - 1).max() > 1e-2


def test_rounding_hardly_changes_the_stock(tmp_path):
    sharp, rounded = (small(tmp_path, changes).simulate()["total_biomass"] for changes in (SHARP, ROUNDED))
    assert 0 < abs(rounded - sharp).sum() < 1e-3 * sharp.sum()


def test_rounding_changes_seapodym4_a_little(parfile, tmp_path):
    recipe = tmp_path / "version4.toml"
    sx.open_experiment(parfile).to_recipe(recipe)
    lines = [line for line in recipe.read_text().splitlines() if not line.startswith("corners")]
    lines.insert(lines.index("[run]") + 1, 'corners = "rounded"')
    recipe.write_text("\n".join(lines))
    sharp, rounded = (sx.open_experiment(path).simulate()["total_biomass"] for path in (parfile, recipe))
    assert 0 < abs(rounded - sharp).sum() < 1e-3 * sharp.sum()
