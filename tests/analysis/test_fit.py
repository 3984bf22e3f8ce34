import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from parfile_run.build import perturbed_start
from threadpoolctl import threadpool_info, threadpool_limits

import seapodym_xr as sx
from seapodym_xr.analysis.fitting.fit import fit
from seapodym_xr.cli.request import Request
from seapodym_xr.parameters import ParameterSet


def minimise(function, limit=2000, **bounds):
    """``function(x, y)`` returns the cost and its two slopes. Each keyword is (start, lower, upper)."""

    def objective(values):
        cost, *slopes = function(**values)
        return cost, dict(zip(values, slopes, strict=True))

    start = ParameterSet({name: sx.Parameter(*limits, free=True) for name, limits in bounds.items()})
    return fit(objective, start, limit, False, {})


def valley(x, y):
    """Rosenbrock's, with y a million times smaller."""
    gap = 1e6 * y - x**2
    return (1 - x) ** 2 + 100 * gap**2, -2 * (1 - x) - 400 * x * gap, 2e8 * gap


def test_badly_scaled_valley():
    result = minimise(valley, x=(-1.2, -5, 5), y=(1e-6, 0, 1e-4))
    assert result.converged and result.message.startswith("Converged") and not result.at_bounds
    assert dict(result.parameters) == pytest.approx({"x": 1, "y": 1e-6}, rel=1e-4)
    history = result.history
    assert history["cost"].is_monotonic_decreasing and history.loc[0, "x"] == -1.2
    assert all(valley(row.x, row.y)[0] == row.cost for row in history.itertuples())


def test_parameters_at_bounds_are_listed():
    result = minimise(valley, x=(0, -5, 0.5), y=(1e-6, -np.inf, np.inf))
    assert result.converged and result.at_bounds == ["x"] and result.parameters["x"] == 0.5
    assert "at upper bound" in repr(result)


def test_backs_off_from_points_with_no_cost():
    def holed(x, y):
        if x > 1.02:
            raise sx.UnstableError("too far")
        return (x - 1) ** 2 + (y - 2) ** 2, 2 * (x - 1), 2 * (y - 2)

    result = minimise(holed, x=(0, 0, 100), y=(0, 0, 10))
    assert result.converged and "rejected as unstable" in repr(result)
    assert dict(result.parameters) == pytest.approx({"x": 1, "y": 2}, rel=1e-4)


def test_says_when_instability_bars_the_way_and_fits_the_rest():
    def walled(x, y):
        if x > 0.5:
            raise sx.UnstableError("too far")
        return 100 * (x - 1) ** 2 + (y - 2) ** 2, 200 * (x - 1), 2 * (y - 2)

    result = minimise(walled, x=(0, 0, 2), y=(0, 0, 4))
    assert result.status == "unstable" and "falls with x" in result.message and "too far" in result.message
    assert 0.48 < result.parameters["x"] <= 0.5 and result.parameters["y"] == pytest.approx(2, rel=1e-4)


def test_a_wrong_gradient_is_not_called_converged():
    assert minimise(lambda x, y: (x**2 + y**2, -1.0, -1.0), x=(1, -5, 5), y=(1, -5, 5)).status == "stalled"


def test_limit_and_interrupt_keep_the_best_point():
    calls = []

    def interrupted(x, y):
        calls.append(valley(x, y)[0])
        if len(calls) > 12:
            raise KeyboardInterrupt
        return valley(x, y)

    stopped = minimise(interrupted, x=(-1.2, -5, 5), y=(1e-6, 0, 1e-4))
    limited = minimise(valley, limit=12, x=(-1.2, -5, 5), y=(1e-6, 0, 1e-4))
    assert (stopped.status, limited.status) == ("interrupted", "limit")
    assert stopped.cost == limited.cost == min(calls[:12])


def test_a_fit_finds_the_truth_and_is_stored_whole(parfile, tmp_path):
    experiment = sx.open_experiment(parfile)
    result = experiment.fit(perturbed_start(experiment), progress=False)
    assert result.converged and result.cost <= experiment.cost()
    assert experiment.cost(result.parameters) == result.cost
    for name in ("b_sst_larvae", "b_sst_habitat", "q_sp_fishery/S1", "s_sp_fishery/S1/length_threshold"):
        assert result.parameters[name] == pytest.approx(experiment.parameters[name].value, rel=0.05)
    result.save(tmp_path / "fit.nc")
    again = sx.open_fit(tmp_path / "fit.nc")
    assert (
        repr(again) == repr(result) and again.parameters == result.parameters and again.history.equals(result.history)
    )


def test_a_fit_stored_in_format_1_opens():
    stored = sx.open_fit((Path(__file__).parents[1] / "stored") / "fit-1.nc")
    assert stored.converged and stored.at_bounds == ["x"] and stored.parameters["x"] == 0.5
    assert stored.cost == pytest.approx(0.25) and stored.history.loc[0, "y"] == 1e-6


def test_other_files_are_not_taken_for_fits(tmp_path):
    stored = xr.load_dataset((Path(__file__).parents[1] / "stored") / "fit-1.nc")
    stored.assign_attrs(seapodym_xr_format_version=99).to_netcdf(tmp_path / "new.nc")
    stored.drop_attrs().to_netcdf(tmp_path / "other.nc")
    for name, message in (("new.nc", "newer"), ("other.nc", "not a fit"), ("absent.nc", "cannot be read")):
        with pytest.raises(sx.InputError, match=message):
            sx.open_fit(tmp_path / name)


def test_a_parameter_on_a_plateau_is_pushed_off_it():
    def well(x, y):
        depth = np.exp(-((x - 1) ** 2))
        return 1e4 * (y - 2) ** 2 - depth, 2 * (x - 1) * depth, 2e4 * (y - 2)

    assert minimise(well, x=(5.8, -10, 10), y=(0, -5, 5)).parameters["x"] == pytest.approx(1, abs=1e-3)


def test_the_path_does_not_depend_on_blas_threads_and_leaves_them_as_they_were():
    rng, names = np.random.default_rng(0), [f"x{i}" for i in range(21)]
    mixing, bounds = rng.normal(size=(21, 21)), dict.fromkeys(names, (1, -9, 9))

    def bowl(**values):
        mixed = (mixing * list(values.values())).sum(axis=1)
        return np.hypot(1, mixed).sum(), *(mixing.T * mixed / np.hypot(1, mixed)).sum(axis=1)

    def path(_=None):
        return minimise(bowl, 80, **bounds).history[names].to_numpy().tolist()

    with threadpool_limits(1, "blas"):
        expected = path()
    with threadpool_limits(2, "blas"):
        assert path() == expected
    before = threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(path, range(6))) == 6 * [expected]
    assert threadpool_info() == before


def test_fits_in_several_threads_evaluate_at_the_same_time():
    both = threading.Barrier(2, timeout=60)

    def meeting(x, y):
        both.wait()
        return valley(x, y)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: minimise(meeting, 10, x=(-1.2, -5, 5), y=(1e-6, 0, 1e-4)), range(2))
    assert first.cost == second.cost < valley(-1.2, 1e-6)[0]


def test_a_valid_range_narrows_the_bounds_with_one_warning(parfile):
    experiment = sx.open_experiment(parfile).with_parameters(free={"c_diff_fish": (0.1, 1.4)})
    with pytest.warns(sx.SeapodymWarning, match=r"c_diff_fish .* \[0.1, 1.4\] are narrowed to \[0.1, 1\]"):
        result = experiment.fit(max_evaluations=1, progress=False)
    assert "[0.1, 1]" in repr(result)
    assert experiment.multistart(starts=9, max_evaluations=1, progress=False)["initial"].max() <= 1


def test_weights_multiply_their_terms_and_go_wherever_the_experiment_does(parfile, tmp_path):
    plain = sx.open_experiment(parfile).with_parameters(free=["q_sp_fishery/S1"])
    terms = plain.simulate(outputs=[])["cost_by_term"].to_series()
    weighted = plain.with_weights({"catch/S1": 0.25})
    expected = terms.sum() - 0.75 * terms["catch/S1"]
    run = weighted.simulate(outputs=[])
    assert run["cost_by_term"].sel(term="catch/S1") == 0.25 * terms["catch/S1"]
    weighted.to_recipe(tmp_path / "weighted.toml")
    costs = run["cost"].item(), weighted.cost(), sx.open_experiment(tmp_path / "weighted.toml").cost()
    assert costs == pytest.approx(3 * [expected], rel=1e-13) and plain.cost() == pytest.approx(terms.sum())
    result = weighted.fit(progress=False)
    result.save(tmp_path / "fit.nc")
    assert sx.open_fit(tmp_path / "fit.nc").weights == {"catch/S1": 0.25} and result.experiment.cost() == result.cost
    assert Request(parfile, False, None, 1, from_fit=tmp_path / "fit.nc").open().cost() == result.cost
    plain.fit(max_evaluations=1, progress=False).save(tmp_path / "plain.nc")
    with pytest.warns(sx.SeapodymWarning, match="not taken over: no weights"):
        assert Request(tmp_path / "weighted.toml", False, None, 1, from_fit=tmp_path / "plain.nc").open().weights
    assert weighted.without_fishing().weights == {}
    with pytest.warns(sx.SeapodymWarning, match="no term 'catch/S11'.*catch/S1"):
        plain.with_weights({"catch/S11": 2}).cost()
    for bad in ({"catch/S1": 0}, {"catch/S1": "2"}, {"catch/S1": np.nan}, 2):
        with pytest.raises(sx.InputError, match="weight"):
            plain.with_weights(bad)
