"""Robust errors and reweighting, on regressions whose true variances are known."""

import numpy as np
import pytest
import scipy.signal
from regression import errors_at, regression

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.uncertainty.reweighting import reweighted_fit
from seapodym_xr.analysis.uncertainty.robust import larger_covariance, scatter_of_scores


def mean_of(observed, months, source=None):
    ones = np.ones(len(observed))
    return regression(lambda values: values[0] * ones, observed, {"mean": (observed.mean(), -99, 99)}, months, source)


def test_errors_are_those_of_leaving_out_each_month_in_turn():
    rng = np.random.default_rng(0)
    months = np.repeat(np.arange(20), 5)
    design = np.stack([np.ones(100), rng.normal(size=100), months], axis=1)
    observed = rng.normal(size=100) + 8 * np.repeat((-1) ** np.arange(20) * rng.uniform(0.5, 1, 20), 5)
    best = np.linalg.lstsq(design, observed)[0]
    without = [np.linalg.lstsq(design[months != month], observed[months != month])[0] - best for month in range(20)]
    parameters = {name: (value, -99, 99) for name, value in zip("abc", best, strict=True)}
    found = errors_at(regression(lambda values: design @ values, observed, parameters, months), {})
    assert found["block_months"] == 1
    np.testing.assert_allclose(found["robust_covariance"], np.transpose(without) @ without, rtol=1e-5)
    np.testing.assert_allclose(found["covariance"], np.linalg.inv(design.T @ design), rtol=1e-5)
    assert "Quote robust_standard_error" in found.attrs["doubts"]


@pytest.mark.parametrize(("memory", "spacing"), [(0, 1), (0.7, 1), (0.7, 3)])
def test_errors_match_the_true_spread_of_a_mean_whose_noise_has_a_memory(memory, spacing):
    rng = np.random.default_rng(1)
    count = 240
    ratios = []
    for _ in range(25):
        noise = scipy.signal.lfilter([1], [1, -memory], rng.normal(size=count + 50))[50:]
        found = scatter_of_scores(Job.within_task(mean_of(noise, spacing * np.arange(count))), {"mean": 0}, ["mean"])
        ratios.append(found["variance"][0][0] / (count / (1 - memory) ** 2))
        assert found["block"] >= (5 * spacing if memory else 12)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_copies_of_the_records_add_nothing():
    observed = np.random.default_rng(2).normal(size=60)
    once = errors_at(mean_of(observed, np.arange(60)), {})
    copied = errors_at(mean_of(np.repeat(observed, 25), np.repeat(np.arange(60), 25)), {})
    assert once.attrs["doubts"] == "" and "1 of 1 parameters" in copied.attrs["doubts"]
    assert copied["standard_error"].item() == pytest.approx(once["standard_error"].item() / 5)
    assert copied["sample_size"].item() == 1500
    for name in ("robust_standard_error", "effective_sample_size", "dispersion"):
        assert copied[name].item() == pytest.approx(once[name].item())


@pytest.mark.parametrize("month", [np.nan, 7])
def test_data_without_a_series_are_scaled_by_their_dispersion(month):
    observed = 5 + 10 * np.random.default_rng(3).normal(size=50)
    found = errors_at(mean_of(observed, np.full(50, month)), {})
    assert found["robust_standard_error"].item() == pytest.approx(observed.std() / 50**0.5)
    assert "as independent" in found.attrs["doubts"]


def test_a_prior_is_taken_at_its_word_and_a_bound_leaves_no_error():
    found = errors_at(mean_of(np.array([3.0]), [np.nan], ["prior/mean"]), {})
    assert found["robust_standard_error"].item() == pytest.approx(1) and not found.sizes["source"]
    held = regression(lambda values: values[0] * np.ones(9), np.arange(9.0), {"mean": (5, 5, 9)})
    assert errors_at(held, {})["robust_standard_error"].isnull().all()


def test_a_trend_in_the_residuals_is_more_than_the_blocks_can_vouch_for():
    assert "memory is long" in errors_at(mean_of(np.arange(24.0), np.arange(24)), {}).attrs["doubts"]


def test_the_larger_covariance_covers_both():
    rng = np.random.default_rng(4)
    plain, robust = (root.T @ root for root in (rng.normal(size=(9, 4)), 3 * rng.normal(size=(2, 4))))
    larger = larger_covariance(plain, robust)
    assert min(np.linalg.eigvalsh(larger - plain)[0], np.linalg.eigvalsh(larger - robust)[0]) > -1e-9
    np.testing.assert_allclose(larger_covariance(plain, 4 * plain), 4 * plain)
    np.testing.assert_allclose(larger_covariance(plain, plain / 4), plain)


def reweighted(problem, checkpoint=None, **options):
    with Job("fit", [problem], False, checkpoint) as job:
        return reweighted_fit(job, problem, 500, {}, **options)


@pytest.mark.parametrize("method", ["gradient", "scoring"])
def test_reweighting_finds_each_source_s_variance_and_resumes(method, tmp_path):
    observed = 5 + np.random.default_rng(5).normal(size=1600) * np.repeat([0.5, 10], 800)
    problem = mean_of(observed, np.tile(np.arange(800), 2), np.repeat(["good", "bad"], 800))
    result = reweighted(problem, tmp_path / "fit", method=method)
    assert result.converged and "settled" in result.message and "Weights:" in repr(result)
    assert result.weights == pytest.approx({"good": 4, "bad": 0.01}, rel=0.2)
    weights = np.repeat(list(result.weights.values()), 800)
    assert result.parameters["mean"] == pytest.approx(np.average(observed, weights=weights))
    first = result.history.iloc[0]
    assert first["mean"] == observed.mean() and first["cost"] == problem.weighted(result.weights).evaluate({})[0]
    problem.calls.clear()
    assert reweighted(problem, tmp_path / "fit").weights == result.weights and len(problem.calls) == 1


def test_data_without_scatter_cannot_be_reweighted():
    with pytest.warns(sx.SeapodymWarning, match="No source of data can be reweighted"):
        result = reweighted(mean_of(np.full(30, 2.0), np.arange(30)))
    assert result.parameters["mean"] == 2 and not result.weights


def test_an_interrupt_between_the_fits_keeps_the_last_one(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    problem = mean_of(np.arange(30.0), np.arange(30))
    monkeypatch.setattr(type(problem), "scores", interrupt)
    result = reweighted(problem)
    assert result.status == "interrupted" and result.parameters["mean"] == 14.5


def test_a_short_series_is_not_given_weight_for_a_chance_agreement_between_its_months():
    observed = np.tile([-1.0, 1], 40)
    result = reweighted(mean_of(observed + 5, np.repeat(np.arange(4), 20)))
    assert result.weights.get("data", 1) == pytest.approx(1)


def test_a_brief_source_gets_blocks_of_its_own_and_a_warning():
    rng = np.random.default_rng(6)
    long = scipy.signal.lfilter([1], [1, -0.8], rng.normal(size=120))
    brief = 4 * np.array([1.0, -2, 0.5, 1.5, -1])
    is_brief = np.arange(125) >= 120
    means = {"long": (long.mean(), -9, 9), "brief": (0, -9, 9)}
    months, source = np.r_[0:120, 50:55], np.where(is_brief, "brief", "long")
    found = errors_at(regression(lambda values: values[is_brief * 1], np.r_[long, brief], means, months, source), {})
    assert found["block_months"] > 5 and "series of brief" in found.attrs["doubts"]
    assert found["robust_standard_error"].sel(parameter="brief") > brief.std(ddof=1) / 5**0.5


def test_a_weak_effect_of_each_year_is_allowed_for():
    rng = np.random.default_rng(7)
    variances = []
    for _ in range(25):
        noise = rng.normal(size=360) + np.repeat(rng.normal(0, 0.5, 30), 12)
        found = scatter_of_scores(Job.within_task(mean_of(noise, np.arange(360))), {"mean": 0}, ["mean"])
        variances.append(found["variance"][0][0])
    assert np.mean(variances) == pytest.approx(360 + 30 * (12 * 0.5) ** 2, rel=0.2)
