"""Larval surveys: their likelihoods, their placement, and the ways of giving one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomlkit
import xarray as xr
from parity.release import STORED
from scipy import stats

import seapodym_xr as sx
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import LIKELIHOODS
from seapodym_xr.observations.surveys.misfit import SurveyMisfit
from seapodym_xr.observations.surveys.quirks import NO_QUIRKS, SurveyQuirks

VALUES = {
    "larval_catchability": 0.01,
    "larval_deviation": 1.3,
    "larval_dispersion": 0.6,
    "larval_zero_probability": 0.3,
}
CLASSES = {"classes": (0, 0.5, 1, 5), "last_class_width": 10}
TOWS = pd.DataFrame(
    {
        "time": ["2002-03-04", "2002-07-20", "2002-07-01", "1990-01-01", "2002-03-04", "2002-03-04"],
        "lat": [2, 2, -3, 2, 80, 2],
        "lon": [172, -173, 187, 172, 172, 172],
        "larvae": [3, 0, 1, 1, 1, np.nan],
    }
)


def recipe(**larvae):
    return tomlkit.parse((STORED / "recipes-1/toy.toml").read_text()).unwrap() | ({"larvae": larvae} if larvae else {})


@pytest.fixture(scope="module")
def toy():
    return sx.open_experiment(recipe(), threads=1)


@pytest.fixture(scope="module")
def surveyed(toy):
    return toy.with_observation(sx.LarvalSurvey(TOWS, parameters=VALUES))


@pytest.fixture(scope="module")
def larvae(surveyed):
    return surveyed.simulate(outputs=["larvae"])["larvae"]


def misfit_of(surveyed, likelihood, **keys):
    return SurveyMisfit(surveyed.simulation.model.site, Design(likelihood=likelihood, **keys))


def terms(misfit, observed, predicted, **changes):
    values = {name: Value(value) for name, value in (VALUES | changes).items()}
    observed, predicted = np.broadcast_arrays(np.atleast_1d(observed), predicted)
    return misfit(Tape(recording=False), values, observed=observed, predicted=Value(predicted)).data


def comparison_of(experiment, term="larvae"):
    return experiment._evaluator.compare(experiment.parameters.values_with(None))[term]


def test_terms_are_the_distributions(surveyed):
    counts = np.arange(8)
    extra = 0.3 * (counts == 0)
    expected = {
        "normal": stats.norm.pdf(counts, 2, 1.3) * np.sqrt(2 * np.pi),
        "poisson": stats.poisson.pmf(counts, 2),
        "truncated_poisson": stats.poisson.pmf(counts + 1, 3) / stats.poisson.sf(0, 3),
        "zero_inflated": extra + 0.7 * stats.nbinom.pmf(counts, 0.6 * 2 / 0.7, 0.6 / 1.6),
        "zero_inflated_poisson": extra + 0.7 * stats.poisson.pmf(counts, 2),
    }
    for likelihood, chances in expected.items():
        np.testing.assert_allclose(np.exp(-terms(misfit_of(surveyed, likelihood), counts, 2)), chances, rtol=1e-7)


@pytest.mark.parametrize("classes", [{}, CLASSES])
@pytest.mark.parametrize("likelihood", LIKELIHOODS[1:])
def test_draws_follow_the_terms(surveyed, likelihood, classes):
    misfit = misfit_of(surveyed, likelihood, **classes)
    outcomes = misfit.classes.middles if classes else np.arange(80)
    chances = np.exp(-terms(misfit, outcomes, 2))
    assert chances.sum() == pytest.approx(1, abs=1e-9)
    values = {name: Value(value) for name, value in VALUES.items()}
    drawn = misfit.draw(np.random.default_rng(0), values, np.full(4000, 2.0))
    np.testing.assert_allclose((drawn[:, None] == outcomes).mean(axis=0), chances, atol=0.03)


@pytest.mark.parametrize("quirks", [NO_QUIRKS, SurveyQuirks()])
@pytest.mark.parametrize("classes", [{}, CLASSES])
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_slopes_match_differences(surveyed, likelihood, classes, quirks):
    misfit = misfit_of(surveyed, likelihood, quirks=quirks, **classes)
    observed = np.array([3, 0, 0.25, 10, 0.75, 0])
    predicted = Value([0.4, 1.5, 2, 3, 7, 0.1], tracked=True)
    values = {name: Value(value, tracked=True) for name, value in VALUES.items()}
    tape = Tape(recording=True)
    tape.sum(misfit(tape, values, observed=observed, predicted=predicted)).adjoint.add(1)
    tape.reverse()
    above, below = (terms(misfit, observed, predicted.data + step) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(predicted.adjoint.array, (above - below) / 2e-6, rtol=1e-5, atol=1e-7)
    for name, value in VALUES.items():
        above, below = (terms(misfit, observed, predicted.data, **{name: value + step}).sum() for step in (1e-6, -1e-6))
        assert values[name].adjoint.array == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-7)


def test_each_quirk_can_be_turned_off(surveyed):
    def term(observed, predicted, off=None, **keys):
        quirks = replace(SurveyQuirks(), **{off: False} if off else {})
        return terms(misfit_of(surveyed, "poisson", quirks=quirks, **keys), observed, predicted).item()

    assert term(0, 2) == 0
    assert term(0, 2, "larval_densities_ignore_zeros") == pytest.approx(-stats.norm.logpdf(0, 2, 1.3))
    assert term(0, 2, "improper_larval_terms", **CLASSES) == pytest.approx(2)
    assert term(1, 0) == 50
    with pytest.warns(sx.SeapodymWarning, match="infinite_larval_terms_are_50"):
        assert term(0.25, 900, **CLASSES) == 50
    assert term(0.25, 900, "infinite_larval_terms_are_50", **CLASSES) == pytest.approx(900, abs=2)
    narrow = {"classes": (0,), "last_class_width": 0.3}
    chances = 0.1 * np.exp(-np.array([term(point, 2) for point in (0.05, 0.15, 0.25)]))
    assert term(0.15, 2, **narrow) == pytest.approx(-np.log(chances[:2].sum()))
    assert term(0.15, 2, "truncate_larval_classes", **narrow) == pytest.approx(-np.log(chances.sum()))


def test_dated_tows_meet_their_cells_and_steps(surveyed, larvae):
    comparison = comparison_of(surveyed)
    tows = TOWS[:3]
    at_tows = [
        larvae.sel(time=tow.time[:7]).sel(lat=tow.lat, lon=tow.lon % 360, method="nearest") for tow in tows.itertuples()
    ]
    np.testing.assert_allclose(comparison.predicted.data, 0.01 * np.ravel(at_tows), rtol=1e-12)
    assert comparison.months.astype(int).tolist() == [24026, 24030, 24030]
    assert comparison.places["lon"].tolist() == [172, 187, 187]
    dropped = surveyed.dropped.query("fishery == 'larvae'")
    assert sorted(dropped["reason"]) == ["it has no value", "outside the grid", "outside the period of the run"]


def test_seasons_are_means_over_the_counted_years(toy, larvae):
    maps = xr.ones_like(larvae.isel(time=slice(2), lat=[2], lon=[4])).drop_vars("time").rename(time="season")
    survey = sx.LarvalSurvey(maps, seasons=[11, 3], years=[2002, 2002], name="old")
    comparison = comparison_of(toy.with_observation(survey), "larvae/old")
    series = larvae.isel(lat=2, lon=4).sel(time="2002").to_numpy()
    np.testing.assert_allclose(comparison.predicted.data, [series[[0, 1, 10, 11]].mean(), series[2:10].mean()], 1e-12)
    assert comparison.months is None


def test_a_recipe_holds_a_survey(surveyed, tmp_path):
    mapped = sx.open_experiment(recipe(source=TOWS, parameters=VALUES), threads=1)
    mapped.to_recipe(tmp_path / "surveyed.toml")
    assert sx.open_experiment(tmp_path / "surveyed.toml", threads=1).cost() == pytest.approx(surveyed.cost(), rel=1e-12)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (TOWS.assign(larvae=-999), {}, "value of -999"),
        (TOWS.assign(larvae=5), CLASSES, "numbered from 1 to 4"),
        (TOWS.drop(columns="lat"), {}, "no column lat"),
        (TOWS, {"seasons": [1, 7, 4]}, "in order"),
        (TOWS, {"classes": [0, 1]}, "go together"),
        (TOWS, {"likelihood": "gamma"}, "Choose from"),
        (TOWS, {"parameters": {"catchability": 1}}, "larval_catchability"),
        (TOWS, {"likelihood": "normal", "parameters": {"larval_deviation": 0}}, "above 0"),
        (xr.DataArray([[1]], {"lat": [0], "lon": [0]}), {}, "coordinate time"),
        ("tows.csv", {}, "Give a DataFrame"),
    ],
)
def test_faults_are_refused(data, keys, message):
    with pytest.raises(sx.InputError, match=message):
        sx.LarvalSurvey(data, **keys)
