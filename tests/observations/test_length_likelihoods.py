"""The likelihoods of length samples, their periods, and catches that a likelihood cannot hold."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import central_difference

import seapodym_xr as sx
from seapodym_xr.formulations.common.fishing import length_misfit
from seapodym_xr.observations.likelihoods import effective_size
from seapodym_xr.observations.noise import draw_counts

RECIPES = Path(__file__).parents[1] / "stored/recipes-1"
DIRICHLET = {"length_likelihood": "dirichlet_multinomial"}
THETA = "length_concentration/seine"
SIGMA = "length_deviation/seine"
SQUARE = {"year": 2001, "lat": 3, "lon": 167, "resolution": 6}


def toy(parameters=None, recipe_format=1, **keys):
    tables = tomllib.loads((RECIPES / "toy.toml").read_text("utf-8"))
    tables["format"] = recipe_format
    fleet = tables["fisheries"]["seine"]
    fleet["parameters"] |= parameters or {}
    fleet |= keys
    if "catch" in keys:
        del fleet["synthetic"]
    return sx.open_experiment(tables)


def apecosm(recipe_format=1, **keys):
    """With its first fleet alone, as "seine"."""
    tables = tomllib.loads((RECIPES / "apecosm.toml").read_text("utf-8"))
    tables["format"] = recipe_format
    tables["forcing"]["built_in"] |= {"cell_size": 10, "years": 1}
    tables["sizes"] = {"classes": 10}
    tables["fisheries"] = {"seine": next(iter(tables["fisheries"].values())) | keys}
    return sx.open_experiment(tables)


def catches(catch=5.0, effort=10.0):
    return {"file": pd.DataFrame(SQUARE | {"month": range(4, 10), "effort": effort, "catch": catch})}


def measured(fish=(30, 70), **dates):
    """A sample of two lengths for each date."""
    samples = pd.DataFrame(SQUARE | dates).merge(pd.DataFrame({"length": [40, 60], "fish": fish}), how="cross")
    return {"file": samples, "bin_width": 1}


def lengths_of(experiment):
    evaluator = experiment._problem(None).evaluator
    return evaluator.compare(experiment.parameters.values_with(None))["length/seine"]


def length_cost(experiment):
    return experiment.simulate(outputs=[])["cost_by_term"].sel(term="length/seine").item()


def dirichlet_cost(counts, predicted, concentration):
    size = counts.sum(axis=-1, keepdims=True)
    arguments = "dirichlet_multinomial", size, 1 / len(predicted), concentration
    with np.errstate(all="raise"):
        return length_misfit(counts / size, predicted, predicted.sum(), 1, *arguments).sum()


@pytest.mark.parametrize("concentration", [1e-3, 0.1, 30])
@pytest.mark.parametrize("predicted", [[5.0, 30, 60, 5], [0.0, 30, 70, 0]])
def test_the_law_is_scipys(concentration, predicted):
    counts = np.array([3, 0, 41, 16])
    shares = (1 - 1e-6) * (np.array(predicted) + 1e-9 / 4) / (100 + 1e-9) + 1e-6 / 4
    expected = -stats.dirichlet_multinomial.logpmf(counts, 60 * concentration * shares, 60)
    assert dirichlet_cost(counts, np.array(predicted), concentration) == pytest.approx(expected, rel=1e-10)


def test_the_law_is_finite_and_continuous_where_no_fish_are_predicted():
    counts = np.array([10, 20])
    for none, few in ([0.0, 50], [1e-15, 50]), ([0.0, 0], [1e-20, 0]):
        assert dirichlet_cost(counts, np.array(none), 0.1) == pytest.approx(dirichlet_cost(counts, np.array(few), 0.1))
    assert dirichlet_cost(counts, np.array([0.0, 50]), 0.1) > dirichlet_cost(counts, np.array([1e-3, 50]), 0.1)


def test_draws_have_the_effective_size_and_give_it_back():
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    counts = draw_counts(np.random.default_rng(0), np.tile(shares, (4000, 1)), np.full(4000, 200), 0.25)
    np.testing.assert_allclose(shares * (1 - shares) / (counts / 200).var(axis=0), effective_size(200, 0.25), rtol=0.08)
    found = optimize.minimize_scalar(lambda theta: dirichlet_cost(counts, shares, theta), bounds=(0.01, 5))
    assert found.x == pytest.approx(0.25, rel=0.05)


def test_the_cost_of_a_run_is_scipys_times_the_weight():
    experiment = toy({"length_concentration": 0.3}, length_weight=2, **DIRICHLET)
    lengths = lengths_of(experiment)
    counts = np.rint(500 * lengths.observed[:, 3:])
    expected = -stats.dirichlet_multinomial.logpmf(counts, 150 * lengths.predicted.data[:, 3:], 500).sum()
    assert length_cost(experiment) == pytest.approx(2 * expected, rel=1e-10)


def test_the_normal_form_with_a_deviation_is_scipys():
    experiment = toy({"length_deviation": 0.02}, length_weight=2)
    lengths = lengths_of(experiment)
    each = -stats.norm.logpdf(lengths.observed, lengths.predicted.data, 0.02)[:, 3:] - np.log(2 * np.pi) / 2
    assert length_cost(experiment) == pytest.approx(2 * each.sum(), rel=1e-10)


@pytest.mark.parametrize(
    ("make", "noise"),
    [
        (lambda: toy(length_period="month", **DIRICHLET), THETA),
        (lambda: toy({"length_deviation": 0.02}), SIGMA),
        (lambda: apecosm(length_period="month", **DIRICHLET), THETA),
    ],
)
def test_gradients(make, noise):
    names = noise, "selectivity_length/seine"
    experiment = make().with_parameters(free=names)
    gradient = experiment.cost_and_gradient()[1]
    for name in names:
        step = 1e-5 * experiment.parameters[name].value
        assert gradient[name] == pytest.approx(central_difference(experiment, name, step), rel=1e-5)


def test_a_parameter_exists_only_with_its_option():
    def noise(experiment):
        return {name: experiment.parameters[name].value for name in (THETA, SIGMA) if name in experiment.parameters}

    assert noise(toy()) == noise(apecosm()) == noise(apecosm(2, length_deviation=0.1)) == {}
    assert noise(toy(recipe_format=2)) == {THETA: 1}
    assert noise(toy(recipe_format=2, length_likelihood="normal")) == noise(apecosm(2)) == {SIGMA: 0.05}


def test_settings_that_would_go_unused_or_have_no_meaning_are_refused():
    with pytest.raises(sx.InputError, match='belongs to length_likelihood = "normal"'):
        toy({"length_deviation": 0.1}, **DIRICHLET)
    with pytest.raises(sx.InputError, match="length_deviation would go unused"):
        apecosm(length_deviation=0.1, **DIRICHLET)
    with pytest.raises(sx.InputError, match="length_concentration: its value and bounds"):
        toy({"length_concentration": 0}, **DIRICHLET)


def test_the_law_can_be_replaced_and_the_recipe_written(tmp_path):
    experiment = toy(length_period="month", **DIRICHLET)

    def replacement(observed, sample_size, even_share, length_concentration):
        return observed * sample_size * length_concentration

    assert length_cost(experiment.with_law("length_misfit", replacement)) == pytest.approx(22 * 500)
    experiment.to_recipe(tmp_path / "again.toml")
    assert sx.open_experiment(tmp_path / "again.toml").cost() == pytest.approx(experiment.cost(), rel=1e-12)


def test_a_twin_without_noise_is_least_at_the_truth():
    free = {THETA: (0.01, 10), "selectivity_length/seine": (30, 60)}
    experiment = toy(**DIRICHLET).with_parameters(free=free)
    gradient = experiment._problem(None).with_own_data(None).evaluate({}, list(free))[1]
    assert gradient == pytest.approx(dict.fromkeys(free, 0), abs=1e-6)
    twin = experiment.twin(progress=False)
    assert twin["parameter"].values.tolist() == ["selectivity_length/seine"]
    assert abs(twin["relative_error"]).max() < 1e-5


@pytest.mark.parametrize(("name", "keys"), [("length_concentration", DIRICHLET), ("length_deviation", {})])
def test_a_twin_with_noise_finds_the_scatter(name, keys):
    experiment = toy({name: 0.04}, length_period="month", **keys).with_parameters(free={f"{name}/seine": (0.005, 0.3)})
    twin = experiment.twin(noise=True, replicates=8, progress=False)
    assert abs(twin["relative_error"].mean()) < 0.15  # each replicate has an error of up to 0.17


def test_synthetic_fleets_sample_with_their_concentration():
    experiment = toy({"length_concentration": 0.04}, length_period="month", **DIRICHLET)
    fit = experiment.with_parameters(free={THETA: (0.005, 5)}).fit(progress=False)
    assert fit.parameters[THETA] == pytest.approx(0.04, rel=0.5)


@pytest.mark.parametrize("make", [toy, apecosm])
def test_synthetic_fleets_sample_by_month(make):
    assert set(lengths_of(make(length_period="month")).months % 3) == {0.5, 1.5, 2.5}
    assert set(lengths_of(make()).months % 3) == {1.5}


def test_a_month_is_compared_with_its_own_catch():
    data = {"catch": catches(), "lengths": measured(month=[4, 5, 6])}
    monthly = lengths_of(toy(length_period="month", **data))
    assert (monthly.months % 12).tolist() == [3.5, 4.5, 5.5]
    experiment = toy(**data)
    values = experiment.parameters.values_with(None)
    at_age = experiment._problem(None).evaluator.compare(values)["catch/seine"].details.at_age.data[:3]
    np.testing.assert_allclose(monthly.predicted.data, at_age / at_age.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(lengths_of(experiment).predicted.data, [at_age.sum(axis=0) / at_age.sum()])


def test_a_sample_without_a_month_keeps_its_quarter():
    data = {"catch": catches(), "lengths": measured(quarter=[2, 3, 4], month=[4, np.nan, 11])}
    with pytest.warns(sx.SeapodymWarning, match="1 of its 3 length samples have no month"):
        experiment = toy(length_period="month", **data)
    np.testing.assert_array_equal(lengths_of(experiment).predicted.data[1], lengths_of(toy(**data)).predicted.data[1])
    assert experiment.dropped["reason"].tolist() == ["the fishery has no effort in its region and month"]


def test_months_that_may_stand_for_quarters_and_shares_that_may_pass_for_counts_get_warnings():
    with pytest.warns(sx.SeapodymWarning, match="same month of their quarters"):
        toy(catch=catches(), lengths=measured(month=[2, 5, 8]), length_period="month")
    with pytest.warns(sx.SeapodymWarning, match="adds up to 1,"):
        toy(catch=catches(), lengths=measured((0.3, 0.7), month=[4, 5]), **DIRICHLET)


def test_samples_where_a_fishery_without_effort_caught_nothing_are_left_out():
    data = {"catch": catches([0, 1, 1, 1, 1, 1]), "lengths": measured(month=[4, 5])}
    experiment = toy(has_effort=False, length_period="month", **data, **DIRICHLET)
    assert experiment.dropped["reason"].tolist() == ["the fishery has no catch in its region and month"]
    assert np.isfinite(experiment.cost())


@pytest.mark.parametrize(
    "text",
    [
        "Year,MonthStart,MonthEnd,Grid,FirstClassLow,SizeInterval,C001\n"
        "1996,4,4,6205055,10,2,3\n1996,4,6,6205055,10,2,3\n",
        "yr,qtr,mon,tstrat,west,east,south,north,len,lstrat,freq\n"
        "1996,2,4,M,150,160,0,10,40,1,3\n1996,2,4,Q,150,160,0,10,40,1,3\n",
        "1 1 2\n1 150 160 0 10\n1 20 2\n1996 2 4 S1 1 3\n1996 2 1 S1 1 3\n",
    ],
)
def test_readers_keep_a_month_only_where_the_file_has_one(text, tmp_path):
    (tmp_path / "lengths.csv").write_text(text)
    table = sx.read_lengths(tmp_path / "lengths.csv")
    np.testing.assert_array_equal(table["month"], [4, np.nan])
    pd.testing.assert_frame_equal(sx.read_lengths(table), table)


@pytest.mark.parametrize(("compare", "unit"), [("catch", 1), ("cpue", 10)])
def test_the_truncated_poisson_leaves_out_values_under_one(compare, unit):
    catch = catches(unit * np.array([0, 0.3, 0.9, 1, 2, 3]))
    experiment = toy(catch=catch, likelihood="truncated_poisson", compare=compare)
    assert experiment.dropped["records"].tolist() == [1, 2]
    assert experiment.dropped["amount"].tolist() == pytest.approx([0, 1.2 * unit])


@pytest.mark.filterwarnings("ignore:.*under 1")
@pytest.mark.parametrize("catch", [[0, 0, 0, 0, 0, 0], [0.3, 0.3, 0.3, 0.3, 0.3, 1]])
@pytest.mark.parametrize(
    "likelihood",
    ["concentrated", "normal", "log_normal", "poisson", "truncated_poisson", "negative_binomial", "zero_inflated"],
)
def test_no_catch_term_keeps_falling_as_the_fish_vanish(likelihood, catch):
    data = {"catch": catches(catch), "lengths": measured(month=[4])}
    experiment = toy({"catch_dispersion": 1}, likelihood=likelihood, **data)
    few, fewer = (experiment.cost({"catchability/seine": q}) for q in (1e-8, 1e-11))
    assert fewer > few - 0.1


def test_a_truncated_poisson_that_leaves_out_most_records_gets_a_warning():
    with pytest.warns(sx.SeapodymWarning, match="most of its values are under 1"):
        toy(catch=catches([0.3, 0.3, 0.3, 0.3, 2, 2]), likelihood="truncated_poisson")
