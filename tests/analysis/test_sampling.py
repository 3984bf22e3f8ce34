"""Sampling, against posteriors that are known exactly: those of a straight line with normal errors."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from analysis.test_analyses import BEST, COVARIANCE, DESIGN, Line, LineProblem, line
from scipy import stats

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.cluster import connection
from seapodym_xr.analysis.sampling import sample
from seapodym_xr.analysis.sampling.bounds import Bounds
from seapodym_xr.analysis.sampling.posterior import read_posterior
from seapodym_xr.cli.main import main
from seapodym_xr.io.stored.results import write_result

pytestmark = pytest.mark.filterwarnings("ignore:The chains disagree|The effective sample size|One chain")

QUIET = {"progress": False}
SHORT = {"draws": 15, "chains": 2, "warmup": 15, **QUIET}
MEDIUM = {"draws": 600, "chains": 2, "warmup": 100, **QUIET}
ERRORS = dict(zip("abc", np.sqrt(np.diag(COVARIANCE)), strict=True))


class DatedProblem(LineProblem):
    """With a biomass that an ensemble can label."""

    def biomass(self, values, regions):
        dates = xr.date_range("2000-01", periods=24, freq="MS", use_cftime=True)
        return super().biomass(values, regions).assign_coords(time=dates)


def only_c(lower, upper, value=BEST["c"], **changes):
    """With a and b fixed, c is normal about its best value before any bounds."""
    fixed = {name: sx.Parameter(BEST[name]) for name in "ab"}
    return line(**fixed, c=sx.Parameter(value, lower, upper, free=True), **changes)


def assert_follows(found, name, law):
    summary = found["summary"].sel(parameter=name)
    assert summary["ess_bulk"] > 150
    assert abs(summary["mean"] - law.mean()) < 4 * summary["mcse_mean"]
    assert abs(summary["sd"] - law.std()) < 4 * summary["mcse_sd"]


def cut_normal(mean, deviation, lower, upper):
    return stats.truncnorm((lower - mean) / deviation, (upper - mean) / deviation, mean, deviation)


@pytest.fixture(scope="module")
def normal():
    """With two bounds, one and none. They are too far away to matter."""
    b = sx.Parameter(BEST["b"], upper=30, free=True)
    experiment = line(b=b, c=sx.Parameter(BEST["c"], free=True))
    experiment = Line(DatedProblem(experiment.problem.parameters))
    return experiment, experiment.sample(draws=700, warmup=60, **QUIET)


def test_a_normal_posterior_has_the_means_and_covariance_of_least_squares(normal):
    _, found = normal
    for name in "abc":
        assert_follows(found, name, stats.norm(BEST[name], ERRORS[name]))
    values = found["posterior"]["value"].values.reshape(-1, 3)
    errors = list(ERRORS.values())
    np.testing.assert_allclose(np.corrcoef(values.T), COVARIANCE / np.outer(errors, errors), atol=0.08)
    assert (found["summary"]["r_hat"] < 1.01).all()
    assert found.attrs["doubts"] == ""
    assert found["sample_stats"]["n_steps"].mean() < 7  # as for a round posterior, though a and b are correlated


def test_each_draw_has_its_cost(normal):
    experiment, found = normal
    draw = found["posterior"]["value"][2, 9].to_series().to_dict()
    assert found["sample_stats"]["cost"][2, 9] == pytest.approx(experiment.problem.evaluate(draw)[0])


def test_chains_start_more_spread_out_than_the_posterior():
    initial = line().sample(draws=4, chains=30, warmup=10, **QUIET)["summary"]["initial"]
    assert (initial.std("chain") > 1.4 * np.array(list(ERRORS.values()))).all()


def test_the_transform_has_the_slopes_and_jacobian_that_it_states():
    bounds = Bounds(np.array([1, 1, -np.inf, -np.inf]), np.array([4, np.inf, 4, np.inf]))
    values = np.array([1.5, 2.5, 3.5, -7])
    x = bounds.variables(values)
    point = bounds.mapped(x)
    np.testing.assert_allclose(point.values, values)
    np.testing.assert_allclose((bounds.mapped(x + 1e-7).values - values) / 1e-7, point.slopes, rtol=1e-6)
    assert point.log_jacobian == pytest.approx(np.log(abs(point.slopes)).sum())
    changes = [bounds.mapped(x + step).log_jacobian - point.log_jacobian for step in 1e-7 * np.eye(4)]
    np.testing.assert_allclose(np.array(changes) / 1e-7, point.log_jacobian_gradient, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*(Held by a bound|trajectories diverged)")
@pytest.mark.parametrize("limits", [(-0.5, 1.5), (1, np.inf), (-np.inf, -3), (20, 100)], ids=str)
def test_bounds_truncate_the_posterior_even_if_they_hold_the_estimate(limits):
    deviation = 1 / np.linalg.norm(DESIGN[:, 2])
    lower, upper = BEST["c"] + deviation * np.array(limits)
    found = only_c(lower, upper, np.clip(BEST["c"], lower, upper)).sample(**MEDIUM)
    assert_follows(found, "c", cut_normal(BEST["c"], deviation, lower, upper))
    assert lower <= found["posterior"]["value"].min() < found["posterior"]["value"].max() <= upper


@pytest.mark.filterwarnings("ignore:.*Held by a bound")
def test_a_parameter_at_its_bound_passes_its_spread_to_the_others():
    lower = BEST["a"] + ERRORS["a"]
    found = line(a=sx.Parameter(lower + 1, lower, 30, free=True)).fit(**QUIET).sample(**MEDIUM)
    a = cut_normal(BEST["a"], ERRORS["a"], lower, 30)
    slope = COVARIANCE[0, 1] / COVARIANCE[0, 0]
    variance = COVARIANCE[1, 1] + slope**2 * (a.var() - COVARIANCE[0, 0])
    assert_follows(found, "a", a)
    assert_follows(found, "b", stats.norm(BEST["b"] + slope * (a.mean() - BEST["a"]), np.sqrt(variance)))
    assert "From the Hessian: Held by a bound" in found.attrs["doubts"]


@pytest.mark.filterwarnings("ignore:.*not positive definite")
def test_a_parameter_without_data_keeps_its_flat_prior_and_needs_both_bounds():
    blind = DESIGN * [1, 1, 0]
    assert_follows(only_c(2, 7, design=blind).sample(**MEDIUM), "c", stats.uniform(2, 5))
    with pytest.raises(sx.InputError, match="Neither the data nor bounds confine c"):
        only_c(2, np.inf, design=blind).sample(**SHORT)


def test_points_where_the_model_fails_are_rejected_and_counted():
    deviation = 1 / np.linalg.norm(DESIGN[:, 2])
    wall = BEST["c"] + deviation / 2

    def failing(a, b, c):
        if c > wall:
            raise sx.UnstableError("It blew up.")
        return 0, 0

    with pytest.warns(sx.SeapodymWarning, match="of them the model failed") as caught:
        found = only_c(-30, 30, extra=failing).sample(**MEDIUM | {"draws": 1000})
    statistics = found["sample_stats"]
    assert_follows(found, "c", cut_normal(BEST["c"], deviation, -30, wall))
    assert found["posterior"]["value"].max() <= wall
    assert (statistics["diverging"] == statistics["model_failed"]).all()
    assert f"{statistics['diverging'].sum().item()} of 2000 trajectories diverged" in str(caught[0].message)
    assert statistics["n_steps"].mean() < 30


def test_too_few_draws_or_chains_give_warnings():
    with pytest.warns(sx.SeapodymWarning, match=r"R-hat is not under 1\.01 for .*effective sample size is under 400"):
        line().sample(**SHORT)
    with pytest.warns(sx.SeapodymWarning, match="One chain has no R-hat"):
        line().sample(**SHORT | {"chains": 1})


def test_draws_follow_the_seed_and_not_the_stretches_or_the_workers(monkeypatch):
    found = line().sample(**SHORT)
    values = found["posterior"]["value"]
    assert not np.isin(values[0], values[1]).any()
    assert not np.isin(values, line().sample(seed=1, **SHORT)["posterior"]["value"]).any()
    with connection(None, 2):
        xr.testing.assert_equal(line().sample(**SHORT), found)
    monkeypatch.setattr(sample, "STRETCH", 7)
    xr.testing.assert_equal(line().sample(**SHORT), found)


def test_it_resumes_and_adds_draws_from_a_checkpoint(tmp_path, capsys):
    path = tmp_path / "chains.jsonl"
    whole = line()
    expected = whole.sample(**SHORT | {"draws": 25})
    line().sample(checkpoint=path, **SHORT)
    path.write_text(path.read_text()[:-50])  # as if it was killed in its last stretch
    resumed = line()
    xr.testing.assert_equal(resumed.sample(checkpoint=path, **SHORT | {"draws": 25, "progress": True}), expected)
    assert len(resumed.problem.calls) < len(whole.problem.calls) / 2
    assert "sample: 0 of 15 warm-up draws in each of 2 chains" in capsys.readouterr().err


def test_another_versions_checkpoint_is_checked_by_its_costs(tmp_path):
    path = tmp_path / "chains.jsonl"
    options = {"hessian": line().hessian(**QUIET), "checkpoint": path, **SHORT}
    expected = line().sample(**options)
    heading, *pieces = path.read_text().splitlines(keepends=True)
    path.write_text(json.dumps(json.loads(heading) | {"source": "old", "inputs": "old"}) + "\n" + "".join(pieces))
    resumed = line()
    xr.testing.assert_equal(resumed.sample(**options), expected)
    assert len(resumed.problem.calls) < 5
    with pytest.raises(sx.InputError, match="inputs have changed"):
        line(data=resumed.problem.data + 1).sample(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 3}, "draws must be"),
        ({"chains": 0}, "chains must be"),
        ({"warmup": 0}, "warmup must be"),
        ({"seed": -1}, "seed must be"),
        ({"target_acceptance": 1}, "target_acceptance must be"),
        ({"hessian": xr.Dataset()}, "Give the result of `hessian`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sx.InputError, match=message):
        line().sample(**SHORT | options)


def test_a_hessian_must_be_of_these_values():
    with pytest.raises(sx.InputError, match="Hessian is for another value of a"):
        line().sample({"a": 1}, hessian=line().hessian(**QUIET), **SHORT)


@pytest.mark.parametrize("module", ["mici", "arviz_stats.base"])
def test_a_missing_library_is_named_before_any_work(module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    experiment = line()
    with pytest.raises(sx.SeapodymError, match=r'pip install "seapodym-xr\[sample\]"'):
        experiment.sample(**SHORT)
    assert experiment.problem.calls == []


@pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
def test_arviz_reads_it_from_memory_and_from_a_file(normal, tmp_path):
    import arviz

    _, found = normal
    write_result(found, tmp_path / "posterior.nc", overwrite=False)
    saved = arviz.from_netcdf(tmp_path / "posterior.nc")
    in_memory = arviz.from_datatree(found) if arviz.__version__.startswith("0.") else found
    for data in (in_memory, saved):
        table = arviz.summary(data, round_to="none")
        assert list(table.index) == ["value[a]", "value[b]", "value[c]"]
        for name in ("mean", "sd", "r_hat", "ess_bulk", "mcse_mean"):
            np.testing.assert_allclose(table[name], found["summary"][name], rtol=1e-9)
        np.testing.assert_allclose(
            arviz.ess(data, method="tail", prob=(0.05, 0.95))["value"], found["summary"]["ess_tail"], rtol=1e-9
        )
    assert saved["sample_stats"]["diverging"].dtype == bool
    assert saved.attrs["seapodym_xr_kind"] == "sample"


@pytest.mark.parametrize("name", ["posterior.nc", "posterior.zarr"])
def test_an_ensemble_runs_draws_of_a_saved_posterior(normal, name, tmp_path):
    experiment, found = normal
    write_result(found, tmp_path / name, overwrite=False)
    saved = read_posterior(tmp_path / name)
    xr.testing.assert_identical(saved, found)
    members = experiment.ensemble(posterior=saved, draws=20, **QUIET)
    values = members["value"].values
    assert values[0].tolist() == list(BEST.values())
    assert len(set(map(tuple, values[1:])) & set(map(tuple, found["posterior"]["value"].values.reshape(-1, 3)))) == 20
    np.testing.assert_allclose(members["biomass"][0], values @ DESIGN.T)
    assert "A posterior trusts the likelihood" in members.attrs["message"]


def test_an_ensemble_refuses_a_posterior_that_does_not_fit(normal):
    experiment, found = normal
    for options, message in [
        ({"overrides": {"b": 1}}, "posterior is for another value of b"),
        ({"draws": 2801}, "has 2800 draws"),
        ({"draws": 0}, "how many draws"),
        ({"hessian": experiment.hessian(**QUIET)}, "Give only one"),
        ({"posterior": found["posterior"]}, "whole result of `sample`"),
    ]:
        with pytest.raises(sx.InputError, match=message):
            experiment.ensemble(**{"posterior": found, "draws": 2, **QUIET} | options)


def test_an_ensemble_repeats_the_hessians_doubts_and_notices_other_parameters(normal):
    experiment = Line(DatedProblem(only_c(-30, 30).problem.parameters))
    errors = experiment.hessian(**QUIET).assign_attrs(doubts="The robust errors are 30 times as large.")
    with pytest.warns(sx.SeapodymWarning, match="30 times as large"):
        found = experiment.sample(hessian=errors, **SHORT)
    options = {"posterior": found, "draws": 2, **QUIET}
    with pytest.warns(sx.SeapodymWarning, match="30 times as large"):
        assert "30 times as large" in experiment.ensemble(**options).attrs["doubts"]
    with pytest.warns(sx.SeapodymWarning, match="posterior was made with a = "):
        experiment.ensemble({"a": 1}, **options)
    with pytest.warns(sx.SeapodymWarning, match="other bounds of c"):
        Line(replace(experiment.problem, parameters=only_c(0, 30).problem.parameters)).ensemble(**options)
    with pytest.raises(sx.InputError, match="posterior lacks a, b"):
        normal[0].ensemble(**options)


def test_the_commands_sample_a_model_and_run_its_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    experiment = sx.open_experiment("toy", threads=1).with_period("2001-01", "2001-06")
    experiment.with_start(experiment.spin_up()).to_recipe("short.toml")
    shared = "short.toml --threads 1"
    for command in (
        f"fit {shared} -o fit.nc",
        f"sample {shared} --from-fit fit.nc --draws 5 --chains 2 --warmup 10 -o posterior.nc",
        f"ensemble {shared} --from-fit fit.nc --posterior posterior.nc --draws 2 -o ensemble.nc",
    ):
        monkeypatch.setattr(sys, "argv", ["seapodym-xr", *command.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        assert ending.value.code == 0
    assert "r_hat" in capsys.readouterr().out
    posterior = read_posterior("posterior.nc")
    summary = posterior["summary"]
    assert (abs(summary["mean"] - summary["value"]) < 4 * summary["standard_error"]).all()
    assert np.isin(xr.load_dataset("ensemble.nc")["value"][1:], posterior["posterior"]["value"]).all()
    assert not list(tmp_path.glob("*.checkpoint"))
