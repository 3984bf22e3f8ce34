"""Scoring, phases and corners, on problems whose minima are known."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from regression import errors_at, fitted, regression
from scipy.optimize import minimize

import seapodym_xr as sx
from seapodym_xr.analysis.fitting.phases import free_by_phase
from seapodym_xr.analysis.fitting.steps import newton_step, promised_fall, shortest_mean, trusted_step
from seapodym_xr.parameters import ParameterSet

TIME = np.linspace(0, 5, 30)
TRUTH = {"catchability/F": 0.004, "rate": 0.8, "floor": 0.3}
METHODS = pytest.mark.parametrize("method", ["scoring", "gradient"])


def decay(values):
    return 1e5 * values[0] * (np.exp(-values[1] * TIME) + values[2])


def catches(model=decay, **parameters):
    bounds = {"catchability/F": (0.05, 0, 1), "rate": (2.5, 0.01, 5), "floor": (-0.1, -1, 1)}
    return regression(model, decay(np.array(list(TRUTH.values()))), bounds | parameters)


def free_values(result):
    return {name: result.parameters[name] for name in result.gradient}


@METHODS
def test_it_finds_the_truth_and_keeps_an_honest_history(method):
    problem = catches()
    result = fitted(problem, method=method)
    assert result.converged and result.attrs["method"] == method
    assert free_values(result) == pytest.approx(TRUTH, rel=1e-6)
    assert dict(result.gradient) == problem.evaluate(result.parameters, TRUTH)[1]
    history = result.history
    assert history["cost"].is_monotonic_decreasing and history.loc[0, "rate"] == 2.5
    assert [problem.evaluate(row)[0] for _, row in history[list(TRUTH)].iterrows()] == history["cost"].tolist()


def test_scoring_leaves_little_to_exact_gradients():
    problem = catches()
    result = fitted(problem, method="scoring")
    kinds = [kind for kind, _ in problem.calls]
    assert kinds.count("gradient") <= 5 and kinds.count("run") == result.attrs["forward_runs"]


def test_both_methods_stop_at_the_same_bound_and_never_cross_it():
    problems = catches(rate=(2.5, 1, 5)), catches(rate=(2.5, 1, 5))
    scoring, gradient = fitted(problems[0], method="scoring"), fitted(problems[1], method="gradient")
    assert scoring.converged and scoring.at_bounds == ["rate"] and scoring.parameters["rate"] == 1
    assert free_values(scoring) == pytest.approx(free_values(gradient), rel=1e-5)
    assert min(values["rate"] for _, values in problems[0].calls) == 1


def test_scoring_says_when_instability_bars_the_way():
    def walled(values):
        if values[1].real < 1.5:
            raise sx.UnstableError("too slow")
        return decay(values)

    result = fitted(catches(walled), method="scoring")
    assert result.status == "unstable" and "falls with rate" in result.message
    assert 1.5 <= result.parameters["rate"] < 1.55


@pytest.mark.parametrize("limit", [1, 2, 7, 12])
def test_scoring_keeps_to_its_limit_and_still_gives_a_gradient(limit):
    problem = catches()
    result = fitted(problem, limit, method="scoring")
    assert result.status == "limit" and result.attrs["evaluations"] <= limit
    assert (result.cost, dict(result.gradient)) == problem.evaluate(result.parameters, TRUTH)


@pytest.mark.parametrize("runs", [3, 10, 25])
def test_interrupted_scoring_resumes_on_the_same_path_with_the_same_method(runs, tmp_path):
    whole = catches()
    expected = fitted(whole, method="scoring")

    def interrupted(values):
        if len(broken.calls) > runs:
            raise KeyboardInterrupt
        return decay(values)

    broken = catches(interrupted)
    stopped = fitted(broken, checkpoint=tmp_path / "fit", method="scoring")
    assert stopped.status == "interrupted" and stopped.cost in expected.history["cost"].tolist()
    again = catches()
    resumed = fitted(again, checkpoint=tmp_path / "fit")
    assert resumed.history.drop(columns="seconds").equals(expected.history.drop(columns="seconds"))
    assert len(again.calls) < len(whole.calls)
    fitted(done := catches(), checkpoint=tmp_path / "fit")
    assert not done.calls


def test_with_no_phases_catchability_first_matches_the_total_catch():
    problem = catches(floor=(0.1, -1, 1))
    first = fitted(problem).history.loc[1, list(TRUTH)]
    assert (first["rate"], first["floor"]) == (2.5, 0.1)
    assert decay(first.to_numpy()).sum() == pytest.approx(problem.observed.sum())
    assert fitted(problem, phases=[]).history.loc[1, "rate"] != 2.5


def test_levelling_that_would_raise_the_cost_is_left_out():
    problem = regression(lambda values: values[0] * np.array([1, 9]), [9, 1], {"catchability/F": (0.25, 0, 5)})
    result = fitted(problem)
    assert result.history["cost"].is_monotonic_decreasing and 1 not in result.history["catchability/F"].tolist()
    assert result.parameters["catchability/F"] == pytest.approx(18 / 82)


@METHODS
def test_each_phase_moves_only_its_own_parameters(method):
    result = fitted(catches(floor=(0.1, -1, 1)), method=method, phases=["catchability", ["rate"]])
    moved = result.history[list(TRUTH)].ne(result.history.loc[0, list(TRUTH)]).idxmax()
    assert 0 < moved["catchability/F"] < moved["rate"] < moved["floor"]
    assert result.converged and free_values(result) == pytest.approx(TRUTH, rel=1e-5)


def test_phases_are_named_in_several_ways():
    free = sx.Parameter(1, 0, 2, free=True)
    parameters = ParameterSet(
        {"q/A": replace(free, tag="old/A"), "q/B": free, "q/C": sx.Parameter(1), "speed": free, "rest": free}
    )
    expected = [["q/A", "q/B"], ["q/A", "q/B", "speed"], ["q/A", "q/B", "speed", "rest"]]
    for phases in (["q", "speed"], [["old", "q/B"], ["speed"], ["rest"]], {"speed": 5, "q": 2}):
        assert free_by_phase(parameters, phases) == expected
    for phases, message in ((["sped"], "speed"), (["q/C"], "not free"), ({"q": 0}, "at least 1"), (3, "as a list")):
        with pytest.raises(sx.InputError, match=message):
            free_by_phase(parameters, phases)


def test_an_unknown_method_is_refused():
    with pytest.raises(sx.InputError, match='"gradient", "scoring"'):
        fitted(catches(), method="newton")
    with pytest.raises(sx.InputError, match="sine"):
        fitted(catches(), method="scoring", transform="sine")


def ridge(values):
    """Its cost has a corner along y = x^2, and is least on it at x = 1.5."""
    x, y = values
    gap = y - x**2
    return np.array([30 + 5 * gap * np.sign(gap.real), 3 * (x - 1.5)])


@METHODS
def test_a_minimum_along_a_curved_corner_is_found_and_named(method):
    problem = regression(ridge, [0, 0], {"x": (0.3, -3, 3), "y": (2, -3, 5)})
    result = fitted(problem, method=method)
    assert result.converged and "at a corner" in result.message
    assert free_values(result) == pytest.approx({"x": 1.5, "y": 2.25}, rel=2e-3)
    name, left, right = re.search(r"of (\w), the slope is (\S+) on one side and (\S+) on", result.message).groups()
    jump = 2 * 150 * {"x": 2 * 1.5**2, "y": 2.25}[name]
    assert float(right) - float(left) == pytest.approx(jump, rel=0.01)


def test_the_hessian_takes_a_corner_for_a_minimum_only_where_it_is_one():
    def vee(values):
        return np.array([30 + 5 * (values[0] - 1) * np.sign(values[0].real - 1 + 1e-12), 3 * (values[1] - 1.5)])

    problem = regression(vee, [0, 0], {"x": (1, -3, 3), "y": (1.5, -3, 5)})
    at_minimum = errors_at(problem, {})
    assert "not a minimum" not in at_minimum.attrs["doubts"]
    np.testing.assert_allclose(at_minimum["standard_error"], [1 / 5, 1 / 3], rtol=1e-4)
    assert "not a minimum" in errors_at(problem, {"y": 2}).attrs["doubts"]


@given(st.integers(0, 10**6))
def test_steps_solve_their_quadratic_problem(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(6, 4)) * 10 ** rng.uniform(-1, 1, 4)
    curvature, gradient = root.T @ root, rng.normal(size=4)
    lower, upper = -rng.random(4) * rng.integers(0, 2, 4), rng.random(4)
    step = newton_step(gradient, curvature, lower, upper)
    bounds = list(zip(lower, upper, strict=True))
    other = minimize(lambda d: -promised_fall(gradient, curvature, d), 0 * step, bounds=bounds)
    assert np.all((lower <= step) & (step <= upper)) and promised_fall(gradient, curvature, step) >= -other.fun - 1e-9
    short = trusted_step(gradient, curvature, lower, upper, 0.05)
    assert np.linalg.norm(short) <= 0.05 * (1 + 1e-9) and promised_fall(gradient, curvature, short) >= 0


def test_the_shortest_mean_of_gradients():
    nowhere = np.zeros(2, bool)
    gradients = np.array([[-1.0, 2], [3, 2]])
    np.testing.assert_allclose(shortest_mean(gradients, nowhere, nowhere), [0, 2], atol=1e-12)
    np.testing.assert_allclose(shortest_mean(gradients, np.array([False, True]), nowhere), [0, 0], atol=1e-12)
    np.testing.assert_allclose(shortest_mean(gradients, nowhere, np.array([False, True])), [0, 2], atol=1e-12)


def test_scoring_s_steps_grow_with_a_parameter_that_has_no_upper_bound():
    problem = regression(lambda values: values[0] * TIME, 50 * TIME, {"slope": (1e-4, 0, np.inf)})
    result = fitted(problem, 120, method="scoring")
    assert result.converged and result.parameters["slope"] == pytest.approx(50)


@pytest.mark.parametrize("limit", range(1, 8))
def test_the_sine_transform_keeps_to_its_limit_after_levelling(limit):
    result = fitted(catches(floor=(0.1, -1, 1)), limit, transform="sine")
    assert result.status == "limit" and result.attrs["evaluations"] <= limit
