"""The analyses, on a model whose answers are known: a straight line with normal errors."""

import json
import shutil
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from regression import normal_scores
from scipy import stats

import seapodym_xr as sx
from seapodym_xr.analysis.diagnostics.statistics import fit_statistics
from seapodym_xr.parameters import ParameterSet

TIME = np.arange(24.0)
DESIGN = np.stack([np.ones(24), TIME, np.cos(TIME)], axis=1)
DATA = DESIGN @ [10, 2, 3] + np.random.default_rng(1).normal(size=24)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN)
BEST = dict(zip("abc", COVARIANCE @ DESIGN.T @ DATA, strict=True))
QUIET = {"progress": False}


@dataclass(frozen=True, eq=False)
class LineProblem:
    """``extra(values)`` adds a cost and its slopes."""

    parameters: ParameterSet
    data: np.ndarray = field(default_factory=DATA.copy)
    design: np.ndarray = field(default_factory=DESIGN.copy)
    counted: np.ndarray = field(default_factory=lambda: np.ones(24))
    extra: object = None
    calls: list = field(default_factory=list)
    weights: dict = field(default_factory=dict)
    threads = 2
    span = (24000.0, 24024.0)

    def evaluate(self, values, free=()):
        self.calls.append(values)
        values = self.parameters.values_with(values)
        residual = self.counted * (self.design @ list(values.values()) - self.data)
        cost, slopes = self.extra(**values) if self.extra else (0, 0)
        gradient = dict(zip(values, (self.design.T @ residual + slopes).tolist(), strict=True))
        return float(residual @ residual / 2 + cost), {name: gradient[name] for name in free}

    def objective(self, start, free):
        return lambda values: self.evaluate({**start, **values}, free)

    def predict(self, values, tolerated=np.inf):
        counted = self.counted.astype(bool)
        return self.evaluate(values)[0], self.biomass(values, None).values[counted]

    def scores(self, values, free, dispersion=False):
        cost, predicted = self.predict(values)
        counted = self.counted.astype(bool)
        return cost, [normal_scores("line", predicted, self.data[counted], 24000.5 + TIME[counted])]

    def from_guesses(self, values):
        return self

    def within(self, first, last):
        return replace(self, counted=(first <= 24000 + TIME) & (last > 24000 + TIME))

    def squared_predictions(self, kind):
        return replace(self, data=0 * DATA, counted=self.counted * (kind == "catch"))

    def with_own_data(self, rng):
        return replace(self, data=self.biomass({}, None).values + (rng.normal(size=24) if rng else 0))

    def biomass(self, values, regions):
        return xr.DataArray(self.design @ list(self.parameters.values_with(values).values()), dims="time")

    def catches(self):
        table = {"observed": self.data, "predicted": self.biomass({}, None), "effort": 1 + TIME % 5}
        table |= {"lat": 0.0, "lon": TIME % 6}
        return pd.DataFrame({"fishery": "F", "in_cost": True, "month": 24010.5 + TIME // 6, **table})

    def costs_by_source(self, values):
        early = self.within(24000, 24012).evaluate(values)[0]
        return {"early": early, "late": self.evaluate(values)[0] - early}

    def signatures(self):
        return {"line": {"data": str(self.data.sum()), "likelihood": 1.0}}

    def contents(self):
        return self.data, dict(self.parameters)

    def using(self, *resources):
        return self

    def describes_noise(self, name):
        return False

    def without_priors(self):
        return self


class Line(sx.Experiment):
    """The analyses of an experiment, on that problem."""

    def __init__(self, problem):
        self.problem = problem

    def __repr__(self):
        return "<Line>"

    def with_parameters(self, values=None):
        return Line(replace(self.problem, parameters=self.problem.parameters.changed(values, None)))

    def _problem(self, overrides, needs_free=True):
        return self.with_parameters(overrides).problem

    def _twin_problem(self, overrides):
        return self._problem(overrides)

    def _unchecked(self):
        return self.problem

    def _provenance(self):
        return {}

    def _whole(self):
        return self

    def _replaced_laws(self):
        return []

    def _grid(self):
        return ""


def line(limits=(-30, 30), **changes):
    parameters = {name: sx.Parameter(value, *limits, free=True) for name, value in BEST.items()}
    parameters |= {name: changes.pop(name) for name in "abc" if name in changes}
    return Line(LineProblem(ParameterSet(parameters), **changes))


def test_errors_and_correlations_are_those_of_least_squares():
    found = line().fit({"a": 1, "b": 1}, **QUIET).hessian(**QUIET)
    np.testing.assert_allclose(found["hessian"], DESIGN.T @ DESIGN, atol=1e-5)
    np.testing.assert_allclose(found["covariance"], COVARIANCE, rtol=1e-5)
    np.testing.assert_allclose(found["standard_error"], np.sqrt(np.diag(COVARIANCE)), rtol=1e-6)
    assert found["positive_definite"] and found["correlated"].values.sum() == 2
    assert "a and b (-0.86)" in found.attrs["message"]


@given(st.sampled_from([0.0, 1e-9, 0.5, 1 - 1e-9, 1.0]))
def test_steps_keep_within_the_bounds(value):
    def cubic(a, b, c):
        assert 0 <= c <= 1
        return 100 * c**3, np.array([0, 0, 300 * c**2])

    with pytest.warns(sx.SeapodymWarning):
        found = line(c=sx.Parameter(value, 0, 1, free=True), extra=cubic).hessian(**QUIET)
    assert float(found["hessian"][2, 2]) == pytest.approx(DESIGN[:, 2] @ DESIGN[:, 2] + 600 * value, rel=1e-4)


def test_a_parameter_held_by_its_bound_has_no_error():
    with pytest.warns(sx.SeapodymWarning, match="Held by a bound.*: c"):
        found = line(c=sx.Parameter(1, 0, 2, free=True)).fit(**QUIET).hessian(**QUIET)
    expected = np.sqrt(np.diag(np.linalg.inv(DESIGN[:, :2].T @ DESIGN[:, :2])))
    np.testing.assert_allclose(found["standard_error"], [*expected, np.nan], rtol=1e-6)


@pytest.mark.parametrize("offset", [0, 3e-7, -1e-6])
def test_a_corner_inside_the_step_does_not_swamp_the_hessian(offset):
    def corner(a, b, c):
        gap = b - BEST["b"] + c - BEST["c"] - offset
        return 0.1 * abs(gap), np.copysign(0.1, gap) * np.array([0, 1, 1])

    np.testing.assert_allclose(line(extra=corner).hessian(**QUIET)["hessian"], DESIGN.T @ DESIGN, atol=1e-4)


SADDLE = {"extra": lambda a, b, c: (-20 * c**2, np.array([0, 0, -40 * c]))}


@pytest.mark.parametrize("changes", [SADDLE, {"design": DESIGN * [1, 1, 0]}, {"design": DESIGN[:, [0, 1, 1]]}])
def test_no_errors_without_a_definite_hessian(changes):
    with pytest.warns(sx.SeapodymWarning, match=r"not positive definite.*determine (b, )?c"):
        found = line(**changes).hessian(**QUIET)
    assert (
        not found["positive_definite"] and found["standard_error"].isnull().all() and found["hessian"].notnull().all()
    )
    with pytest.raises(sx.InputError, match="no covariance"):
        line(**changes).biomass_errors(hessian=found, **QUIET)


def test_errors_away_from_the_minimum_come_with_a_warning():
    with pytest.warns(sx.SeapodymWarning, match="not a minimum: the cost can fall by about 12"):
        line().hessian({"a": BEST["a"] + 1}, **QUIET)


def test_identifiability_names_the_weakest_parameter_first():
    design = DESIGN * [1, 1, 1e-3]
    found = line(design=design).identifiability(**QUIET)
    scaled = design * list(BEST.values())
    np.testing.assert_allclose(found["eigenvalue"], np.linalg.eigvalsh(scaled.T @ scaled), rtol=1e-3)
    np.testing.assert_allclose(found["condition_after"], [np.linalg.cond(scaled[:, :2]) ** 2, 1], rtol=1e-5)
    assert found["to_fix"].values.tolist() == ["c", "a"] and found["eigenvector"].sel(mode=1, parameter="c") > 0.999
    assert float(found["gain"].prod()) == pytest.approx(float(found["condition_number"]))


def test_sensitivities_follow_their_definitions():
    model, theta = line(), np.array(list(BEST.values()))
    predicted = DESIGN @ theta
    first = model.sensitivity(**QUIET)
    np.testing.assert_allclose(first["sensitivity"][0], 2 * predicted @ DESIGN / (predicted @ predicted))
    assert float(first["elasticity"][0].sum()) == pytest.approx(2) and first["sensitivity"][1].isnull().all()
    second = model.sensitivity(method="bounds", **QUIET)["sensitivity"]
    assert second.sel(bound="lower", parameter="b") == pytest.approx(
        model.problem.evaluate({"b": -30})[0] / model.problem.evaluate({})[0] - 1
    )
    third = model.sensitivity(method="periods", periods=2, **QUIET)
    residual = (predicted - DATA).reshape(2, 12)
    local = np.einsum("pt,ptk->pk", residual, DESIGN.reshape(2, 12, 3)) * theta / (residual**2 / 2).sum(1)[:, None]
    share = abs(local) / abs(local).sum(1)[:, None]
    assert third["period"].values.tolist() == ["2000-01 to 2000-12", "2001-01 to 2001-12"]
    np.testing.assert_allclose(third["sensitivity"], local)
    np.testing.assert_allclose(
        [third["mean_share"], third["share_spread"]], [share.mean(0), share.std(0, ddof=1)], atol=1e-12
    )


def test_twins_recover_the_truth_and_their_intervals_cover_it():
    exact, noisy = line().twin(replicates=3, **QUIET), line().twin(noise=True, replicates=200, **QUIET)
    np.testing.assert_allclose(abs(exact["initial"] - exact["truth"]), 12)
    assert abs(exact["relative_error"]).max() < 1e-6 and (exact["path"][:, 0] == exact["initial"]).all()
    np.testing.assert_allclose(noisy["value"].std("replicate"), np.sqrt(np.diag(COVARIANCE)), rtol=0.15)
    assert ((noisy["coverage"] > 0.9) & (noisy["coverage"] < 0.99)).all()


def test_a_projection_is_the_cost_on_a_grid_and_nan_where_the_model_fails():
    def fragile(a, b, c):
        if a < -20:
            raise sx.UnstableError("too low")
        return 0, 0

    found = line(extra=fragile).likelihood_projection({"a": 3, "c": [5, 4]}, **QUIET)["cost"]
    assert found.sel(a=30, c=4) == line().problem.evaluate({"a": 30, "c": 4})[0]
    assert found.isnull().values.tolist() == [[True] * 2, [False] * 2, [False] * 2]


def test_a_profile_gives_the_exact_interval():
    found, error = line().profile("b", 6, **QUIET), COVARIANCE[1, 1] ** 0.5
    np.testing.assert_allclose(found["cost_rise"], (found["point"] - BEST["b"]) ** 2 / (2 * error**2), atol=1e-6)
    np.testing.assert_allclose(found["interval"], stats.norm.interval(0.95, BEST["b"], error), rtol=1e-6)
    assert line().profile("b", [BEST["b"] + error], **QUIET)["interval"].isnull().all()


def test_a_profile_is_split_by_source():
    def fragile(a, b, c):
        if b < 0:
            raise sx.UnstableError("too low")
        return 0, 0

    found = line(extra=fragile).profile("b", [-1, 1.9, 2, 2.1], **QUIET)
    others = DESIGN[:, [0, 2]]
    expected = []
    for slope in (1.9, 2, 2.1):
        rest = DATA - slope * TIME
        residual = rest - others @ np.linalg.lstsq(others, rest)[0]
        expected.append((residual**2 / 2).reshape(2, 12).sum(axis=1))
    assert found["source"].values.tolist() == ["early", "late"]
    assert found["cost_by_source"][0].isnull().all()
    np.testing.assert_allclose(found["cost_by_source"][1:], expected, rtol=1e-5)
    np.testing.assert_allclose(found["cost_rise_by_source"][1:], expected - np.min(expected, axis=0), atol=1e-4)


def test_many_starts_find_the_deeper_of_two_minima():
    def wells(a, b, c):
        return 1000 * (c**2 - 1) ** 2, np.array([0, 0, 4000 * c * (c**2 - 1)])

    found = line(c=sx.Parameter(-1, -2, 2, free=True), extra=wells).multistart(starts=6, **QUIET)
    assert found["value"][0, 2] < -0.9 and found["best"][2] > 0.9 and (found["status"] == "converged").all()


@pytest.mark.parametrize("start", [0, 1.5, 2])
def test_the_sine_transform_finds_the_same_minimum(start):
    model = line(c=sx.Parameter(start, 0, 2, free=True))
    plain, sine = model.fit(**QUIET), model.fit(transform="sine", **QUIET)
    assert dict(sine.parameters) == pytest.approx(dict(plain.parameters), rel=1e-4) and sine.converged
    assert sine.at_bounds == ["c"] and sine.gradient["c"] == pytest.approx(plain.gradient["c"], rel=1e-3)


def test_the_taylor_test_catches_a_wrong_gradient():
    found = line(extra=lambda a, b, c: (c**3, np.array([0, 0, 3.001 * c**2]))).check_gradient({"a": 5}, **QUIET)
    assert found["passed"].values.tolist() == [True, True, False] and "differs for c" in found.attrs["message"]


def test_fit_statistics_in_and_outside_the_fitted_period():
    found, table = line().fit_statistics(fitted=("2000-11", "2001-01")).sel(fishery="F"), line().problem.catches()
    monthly = [stats.pearsonr(month.observed, month.predicted)[0] for _, month in table.groupby("month")]
    np.testing.assert_allclose(found["spatial_correlation"], monthly)
    np.testing.assert_allclose(found["mean_spatial_correlation"], [np.mean(monthly[:3]), monthly[3]])
    assert found["effort_correlation"][3] == pytest.approx(stats.pearsonr(table.observed[18:], table.effort[18:])[0])
    assert found["spearman"].sel(year=2001) == stats.spearmanr(table.observed[12:], table.predicted[12:])[0]


def test_a_fishery_outside_the_cost_is_held_out():
    table = line().problem.catches()
    found = fit_statistics(pd.concat([table, table.assign(fishery="E", in_cost=False)]), (24010, 24014))
    for name in ("mean_spatial_correlation", "overall_spearman"):
        fitted, other = found[name].sel(fishery="F"), found[name].sel(fishery="E")
        assert other.sel(part="held_out") == fitted.sel(part="fitted")
        assert other.sel(part="fitted").isnull()
    assert found["held_out"].sel(fishery="E").all() and not found["held_out"].sel(fishery="F").any()


def test_biomass_errors_are_those_of_the_fitted_line():
    found = line().biomass_errors(**QUIET)
    robust = line().hessian(**QUIET)["robust_covariance"].values
    expected = np.sqrt([np.diag(DESIGN @ covariance @ DESIGN.T) for covariance in (COVARIANCE, robust)])
    np.testing.assert_allclose([found["plain_standard_error"], found["robust_standard_error"]], expected, rtol=1e-5)
    np.testing.assert_allclose(found["standard_error"], expected.max(axis=0), rtol=1e-5)
    assert "larger of the plain and the robust" in found.attrs["message"]
    with pytest.raises(sx.InputError, match="another value of a"):
        line().biomass_errors({"a": 3}, hessian=line().hessian(**QUIET))


def test_a_checkpoint_spares_finished_work_and_refuses_other_inputs(tmp_path):
    path, model = tmp_path / "grid.checkpoint", line()
    whole = model.likelihood_projection({"a": 9}, checkpoint=path, **QUIET)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:8]) + lines[8][:20])  # as a kill leaves it
    for still_to_do in (4, 0):
        model.problem.calls.clear()
        xr.testing.assert_identical(model.likelihood_projection({"a": 9}, checkpoint=path, **QUIET), whole)
        assert len(model.problem.calls) == still_to_do
    for other in (line(data=DATA + 1e-3), line(limits=(-31, 30)), line().with_parameters({"c": 1})):
        with pytest.raises(sx.InputError, match="inputs have changed"):
            other.likelihood_projection({"a": 9}, checkpoint=path)
    with pytest.raises(sx.InputError, match="another analysis"):
        model.hessian(checkpoint=path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(sx.InputError, match="not a checkpoint"):
        model.hessian(checkpoint=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_resumed_fit_is_the_unbroken_one(tmp_path):
    model = line().with_parameters({"a": -20, "c": 20})
    whole = model.fit(**QUIET)
    model.fit(max_evaluations=6, checkpoint=tmp_path / "fit.checkpoint", **QUIET)
    model.problem.calls.clear()
    resumed = model.fit(checkpoint=tmp_path / "fit.checkpoint", **QUIET)
    assert resumed.parameters == whole.parameters and len(model.problem.calls) <= whole.attrs["evaluations"] - 6


def test_a_checkpoint_stored_in_format_1_resumes(tmp_path):
    model = line(data=TIME, **{name: sx.Parameter(1.0, -1, 1, free=True) for name in "abc"})
    path = shutil.copy((Path(__file__).parents[1] / "stored") / "checkpoint-1.jsonl", tmp_path)
    found = model.likelihood_projection({"a": 3}, checkpoint=path, **QUIET)
    assert len(model.problem.calls) <= 1  # at most a check
    assert found["cost"][1] == pytest.approx(np.sum(np.cos(TIME) ** 2) / 2)


def test_periods_can_be_days():
    days = [("2000-01-01", np.datetime64("2000-12-31")), ("2001-01-16", "2001-12")]
    found = line().sensitivity(method="periods", periods=days, **QUIET)
    squares = (DESIGN @ list(BEST.values()) - DATA) ** 2 / 2
    assert found["period"].values.tolist() == ["2000-01-01 to 2000-12-31", "2001-01-16 to 2001-12"]
    np.testing.assert_allclose(found["cost"], [squares[:12].sum(), squares[13:].sum()])
    skill = line().fit_statistics(fitted=("2000-11-20", "2001-01-20"))
    assert skill["held_out"].values.tolist() == [[True, False, False, True]]


def resumable(model, method, path, /, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.SeapodymWarning)  # a Hessian away from the minimum
        return getattr(model, method)(checkpoint=path, **arguments, **QUIET)


def as_from_another_version(path, format_version):
    """With another digest and fingerprint. Format 1 has neither the digest nor the table of parameters."""
    heading, table, *pieces = path.read_text().splitlines(keepends=True)
    heading = json.loads(heading) | {"format_version": format_version, "source": "other", "inputs": "other"}
    if format_version == 1:
        del heading["source"]
        table = ""
    path.write_text("".join([json.dumps(heading) + "\n", table, *pieces]))


def assert_refused(model, method, path, /, **arguments):
    before = path.read_bytes()
    with pytest.raises(sx.InputError, match="inputs have changed"):
        resumable(model, method, path, **arguments)
    assert path.read_bytes() == before


ANALYSES = [
    ("fit", {"overrides": {"a": 1}}),
    ("hessian", {}),
    ("sensitivity", {"method": "bounds"}),
    ("sensitivity", {"method": "periods"}),
    ("likelihood_projection", {"axes": {"a": 5}}),
    ("profile", {"name": "b", "points": 4}),
    ("multistart", {"starts": 4}),
    ("check_gradient", {}),
    ("biomass_errors", {}),
]


@pytest.mark.parametrize("format_version", [1, 2])
@pytest.mark.parametrize(("method", "arguments"), ANALYSES)
def test_another_versions_checkpoint_resumes_only_for_the_same_inputs(method, arguments, format_version, tmp_path):
    path = tmp_path / "checkpoint"
    expected = resumable(line(), method, path, **arguments)
    as_from_another_version(path, format_version)
    before = path.read_bytes()
    found = resumable(line(), method, path, **arguments)
    assert path.read_bytes() == before
    if method == "fit":
        assert found.parameters == expected.parameters
    else:
        xr.testing.assert_identical(found, expected)
    assert_refused(line(data=DATA + 1e-3 * (TIME == 23)), method, path, **arguments)
    moved = line(c=sx.Parameter(3.5, -30, 30, free=True))
    if (method, format_version) == ("multistart", 1):  # only its first start depends on the values, and is done again
        xr.testing.assert_identical(resumable(moved, method, path, **arguments), moved.multistart(**arguments, **QUIET))
    else:
        assert_refused(moved, method, path, **arguments)


@pytest.mark.parametrize(("method", "arguments"), ANALYSES)
def test_format_2_refuses_other_bounds_or_free_parameters_from_any_version(method, arguments, tmp_path):
    path = tmp_path / "checkpoint"
    resumable(line(), method, path, **arguments)
    as_from_another_version(path, 2)
    assert_refused(line(limits=(-31, 30)), method, path, **arguments)
    assert_refused(line(c=sx.Parameter(BEST["c"])), method, path, **arguments)


@pytest.mark.parametrize("changed", [sx.Parameter(1, 0, 5, free=True), sx.Parameter(1, 0, 1.5, free=True)])
def test_a_whole_fit_in_format_1_is_refused_for_other_bounds(changed, tmp_path):
    path = tmp_path / "checkpoint"
    resumable(line(c=sx.Parameter(1, 0, 2, free=True)), "multistart", path, starts=1)
    as_from_another_version(path, 1)
    assert_refused(line(c=changed), "multistart", path, starts=1)


def test_another_versions_failures_prove_nothing_and_are_tried_again(tmp_path):
    def failing_below(limit):
        def extra(a, b, c):
            if a < limit:
                raise sx.UnstableError("too low")
            return 0, 0

        return line(extra=extra)

    for limit, name in ((-20, "some"), (99, "all")):
        resumable(failing_below(limit), "likelihood_projection", tmp_path / name, axes={"a": 3})
        as_from_another_version(tmp_path / name, 2)
    assert resumable(line(), "likelihood_projection", tmp_path / "some", axes={"a": 3})["cost"].notnull().all()
    assert_refused(failing_below(99), "likelihood_projection", tmp_path / "all", axes={"a": 3})


def test_work_added_to_another_versions_checkpoint_keeps_its_fingerprint(tmp_path):
    path = tmp_path / "checkpoint"
    resumable(line(), "likelihood_projection", path, axes={"a": 3})
    as_from_another_version(path, 1)
    resumable(line(), "likelihood_projection", path, axes={"a": 5})
    assert_refused(line(limits=(-30, 31)), "likelihood_projection", path, axes={"a": 5})


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("likelihood_projection", {"axes": {"a": 3, "b": 3, "c": 3}}, "one or two"),
        ("likelihood_projection", {"axes": {"aa": 3}}, "Did you mean 'a'"),
        ("likelihood_projection", {"axes": {"a": 0.5}}, "whole number"),
        ("sensitivity", {"method": "SA-1"}, "Choose from"),
        ("sensitivity", {"method": "periods", "periods": [("1990-01", "1990-12")]}, "no data from 1990-01"),
        ("fit_periods", {"periods": {"E1": (1980, 1990)}}, "not a month"),
        ("multistart", {"max_evaluations": -3}, "max_evaluations"),
        ("fit", {"max_evaluations": 0}, "max_evaluations"),
        ("twin", {"distance": 0.7}, "distance"),
        ("multistart", {"starts": 0}, "at least 1"),
        ("fit", {"transform": "log"}, "sine"),
    ],
)
def test_mistakes(method, arguments, message):
    with pytest.raises(sx.InputError, match=message):
        getattr(line(), method)(**arguments, **QUIET)
