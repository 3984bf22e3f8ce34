"""The gradient of whole runs, on the synthetic Pacific."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from support import as_skipjack, central_difference, difference_errors, with_every_option

import seapodym_xr as sx


def simplest(folder):
    folder.set(vertical_movement=0, uncouple_sst_larvae=0).set_list("likelihood_types", "3 6 4")
    return as_skipjack(
        folder.edit('<function_type value="2"', '<function_type value="1"').edit('P2 tun="0.25"', 'P2 tun="30"')
    )


def all_free(experiment):
    """With fish that dive, so that the deepest forage matters too."""
    diver = {"a_sst_habitat": 6, "b_sst_habitat": 18, "b_oxy_habitat": 2.5}
    return experiment.with_parameters(diver, free=list(experiment.parameters))


CONFIGURATIONS = {"every option": lambda folder: with_every_option(folder, "5 2 1"), "simplest": simplest}


@pytest.mark.parametrize("configure", CONFIGURATIONS.values(), ids=CONFIGURATIONS)
def test_every_parameter_matches_central_differences(folder, configure):
    """The model has corners (upwinding, |habitat gradient|), so the step must be short enough to cross none."""
    checked = list(difference_errors(all_free(configure(folder).open(threads=1)), 10.0 ** -np.arange(3, 9)))
    for name, slope, errors in checked:
        assert any(error < 1e-7 * abs(slope) + rounding for error, rounding in errors), name
    assert len(checked) >= 40


def without_corners(experiment):
    """The same model in a drift that no cell swims against, and with the square of the habitat step for its size."""
    laws = experiment.laws

    def velocity_x(drift, felt_current_x, taxis, current_x, is_adult, secant):
        return 500 + 0.2 * laws["velocity_x"](drift, felt_current_x, taxis, current_x, is_adult, secant)

    def velocity_y(drift, felt_current_y, taxis, current_y, is_adult):
        return -500 + 0.2 * laws["velocity_y"](drift, felt_current_y, taxis, current_y, is_adult)

    def diffusion_x(diffusivity, habitat_step, passive_diffusivity, is_adult, secant):
        return laws["diffusion_x"](diffusivity, [s**2 for s in habitat_step], passive_diffusivity, is_adult, secant)

    def diffusion_y(diffusivity, habitat_step, passive_diffusivity, is_adult):
        return laws["diffusion_y"](diffusivity, [s**2 for s in habitat_step], passive_diffusivity, is_adult)

    for law in (velocity_x, velocity_y, diffusion_x, diffusion_y):
        experiment = experiment.with_law(law.__name__, law)
    return experiment


@pytest.mark.filterwarnings("ignore:.*(Check its sign|has a meaning only)")
def test_away_from_corners_the_error_falls_as_h_squared_for_every_parameter(folder):
    experiment = all_free(without_corners(with_every_option(folder, "5 2 1").set(stock_likelihood=0).open(threads=1)))
    for name, _, errors in difference_errors(experiment, 0.256 / 2.0 ** np.arange(10, -1, -1)):
        orders = (np.log2(coarse / fine) for (fine, rounding), (coarse, _) in pairwise(errors) if fine > 30 * rounding)
        assert next(orders, None) == pytest.approx(2, abs=0.15), name  # at the shortest step that rounding spares


def test_a_users_thermal_law_with_a_new_parameter_gets_an_exact_gradient(parfile):
    def skewed(temperature, optimal_temperature, temperature_tolerance, heat_intolerance):
        excess = (temperature - optimal_temperature) / temperature_tolerance
        return np.exp(-(excess**2) / 2) / (1 + heat_intolerance * np.exp(excess))

    usual = sx.open_experiment(parfile)
    changed = usual.with_law("thermal_index", skewed, heat_intolerance=sx.Parameter(0.3, 0, 2, free=True))
    cost, gradient = changed.cost_and_gradient()
    assert abs(cost - usual.cost()) > 10
    assert changed.cost({"heat_intolerance": 0}) == pytest.approx(usual.cost(), rel=1e-12)
    for name in ("heat_intolerance", "b_sst_habitat"):
        assert gradient[name] == pytest.approx(central_difference(changed, name, 1e-5), rel=1e-6)
    assert "heat_intolerance" not in usual.parameters
    assert changed.with_parameters(free=["heat_intolerance"]).fit(progress=False).parameters["heat_intolerance"] < 0.03


def test_a_users_law_can_depend_on_the_stock(parfile):
    def crowded(mean_mortality, start_density, weight, crowding):
        return mean_mortality * (1 + crowding * (start_density * weight).sum("cohort"))

    changed = sx.open_experiment(parfile).with_law("natural_mortality", crowded, crowding=sx.Parameter(1e-3, free=True))
    gradient = changed.cost_and_gradient()[1]
    for name in ("crowding", "recruitment_rate"):
        assert gradient[name] == pytest.approx(central_difference(changed, name, 1e-8), rel=1e-6)


def test_gradient_is_right_where_swimming_speed_is_zero(folder):
    for name in ("eastward_current_0.dym", "northward_current_0.dym"):  # still water is a corner of upwinding
        folder.change_field(name, lambda current: current + 0.01)
    experiment = folder.open().with_parameters({"MSS_species": 0})
    gradient = experiment.cost_and_gradient()[1]
    assert gradient["MSS_species"] == pytest.approx(central_difference(experiment, "MSS_species", 1e-6), rel=1e-4)


def test_threads_and_memory_budget_change_nothing(folder):
    with_every_option(folder, "4 3 1")
    cost, gradient = folder.open(threads=1).cost_and_gradient()
    assert folder.open(threads=3).cost_and_gradient() == (cost, gradient)
    tight = folder.open(memory="1kB")
    assert "4 steps are stored" in tight.check()
    assert tight.cost_and_gradient() == (cost, pytest.approx(dict(gradient), rel=1e-11))


def test_one_experiment_serves_several_threads(parfile):
    experiment, points = sx.open_experiment(parfile), [{"MSS_species": speed} for speed in (0.2, 0.5, 0.9, 1.3)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(experiment.cost_and_gradient, points)) == [experiment.cost_and_gradient(p) for p in points]
