"""The diagnostics on real models, and their commands."""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from extending.larval_survey import LarvalSurvey
from scipy import stats

import seapodym_xr as sx
from seapodym_xr.cli.main import main

STORED = Path(__file__).parents[1] / "stored"
RECIPE = STORED / "recipes-1/toy.toml"
QUIET = {"progress": False}


def toy_with(fleet=None, parameters=None, **tables):
    recipe = tomllib.loads(RECIPE.read_text("utf-8")) | tables
    seine = recipe["fisheries"]["seine"]
    seine |= fleet or {}
    seine["parameters"] |= parameters or {}
    if "catch" in seine:
        del seine["synthetic"]
    return sx.open_experiment(recipe, threads=1)


@pytest.fixture(scope="module")
def toy():
    return sx.open_experiment(RECIPE, threads=1)


@pytest.fixture(scope="module")
def logbook(toy):
    rows = toy.predictions().query("kind == 'catch'")
    dates = {"year": rows["date"].dt.year, "month": rows["date"].dt.month}
    return rows[["lat", "lon", "effort"]].assign(**dates, resolution=5, catch=rows["observed"])


def twin_rows(experiment):
    return experiment._problem(None).with_own_data(np.random.default_rng(0)).observations({}, 0)


def assert_normal(residuals):
    assert stats.kstest(residuals, "norm").pvalue > 1e-3


def assert_costs_add_up(experiment, table):
    terms = experiment.simulate(outputs=[])["cost_by_term"].to_series()
    np.testing.assert_allclose(table.groupby("source")["cost"].sum()[terms.index], terms, rtol=1e-9)


def test_every_kind_of_observation_has_its_rows(toy):
    maps = toy.simulate(outputs=["spawning_habitat"])["spawning_habitat"]
    tows = pd.DataFrame({"time": "2001-07-04", "lat": 2, "lon": np.linspace(165, 195, 300), "towed_area": 0.01})
    experiment = toy_with(
        parameters={"selectivity_shape": {"value": 0.2, "prior": {"mean": 0.23, "sd": 0.02}}},
        fishing={"stock": {"biomass": 900, "west": 140, "east": 200, "south": -18, "north": 18}},
        fields={"spawning": {"source": maps + 0.05, "output": "spawning_habitat", "sd": 0.1}},
    ).with_observation(LarvalSurvey(tows.assign(count=3)))
    table = experiment.predictions()
    assert_costs_add_up(experiment, table)
    kinds = dict(list(table.groupby("kind")))
    assert set(kinds) == {"catch", "length", "stock", "field", "prior", "larval_survey"}
    assert np.isfinite(table["residual"]).all()
    assert (table["residual_method"] == "ranks").equals(table["kind"] == "larval_survey")
    assert table["date"].isna().equals(table["kind"].isin(["stock", "prior"]))
    assert (kinds["larval_survey"]["date"] == "2001-07-04").all()
    assert kinds["prior"]["residual"].item() == pytest.approx(1.5)
    np.testing.assert_allclose(kinds["length"].groupby("item")[["observed", "predicted"]].sum(), 1)
    assert kinds["length"][["lat", "lon", "length"]].notna().all(axis=None)
    field = kinds["field"]
    np.testing.assert_allclose(field["residual"], 0.5, rtol=1e-5)
    steps = 12 * (field["date"].dt.year - 2001) + field["date"].dt.month - 1
    places = {axis: xr.DataArray(field[axis].to_numpy()) for axis in ("lat", "lon")}
    np.testing.assert_allclose(field["predicted"], maps.sel(places).isel(time=xr.DataArray(steps.to_numpy())))
    twin = twin_rows(experiment)
    for kind in ("catch", "length", "field", "larval_survey"):
        assert_normal(twin["residual"][twin["kind"] == kind])


class Trial(sx.extend.Observation):
    """Two measurements of the speed, each with a place. Its draws have no noise."""

    def __init__(self, by_item):
        self.by_item = by_item

    def place(self, site):
        self.misfit = site.law("stock_misfit")

    def compare(self, tape, values, samples):
        speed = tape.concatenate([values["sustainable_speed"]] * 2)
        places = {"lat": [1, 2], "lon": [150, 160]}
        found = sx.extend.Comparison.by_law(self.misfit, tape, values, [1, 2], speed, lambda rng: speed.data, **places)
        return {"trial": found if self.by_item else replace(found, terms=None)}


def test_a_users_observation_has_what_it_gives_and_nan_for_the_rest(toy):
    rows = toy.with_observation(Trial(by_item=True)).predictions().query("source == 'trial'")
    np.testing.assert_allclose(rows[["lat", "lon", "cost"]], [[1, 150, 0.09], [2, 160, 0.49]])
    assert rows["residual"].isna().all()
    with pytest.warns(sx.SeapodymWarning, match="trial does not give each item's cost"):
        table = toy.with_observation(Trial(by_item=False)).predictions()
    assert table["cost"].isna().equals(table["source"] == "trial")


def test_residuals_follow_their_seed(toy):
    table = toy.predictions()
    assert table.equals(toy.predictions(seed=0))
    assert not table["residual"].equals(toy.predictions(seed=1)["residual"])
    assert_normal(table.query("kind == 'catch'")["residual"])
    assert toy.predictions({"catchability/seine": 0.002}).query("kind == 'catch'")["residual"].mean() > 5


@pytest.mark.parametrize("likelihood", ["concentrated", "zero_inflated"])
def test_a_likelihood_gets_its_own_parameters(likelihood):
    shape = {"catch_dispersion": 0.3, "zero_catch_probability": 0.2} if likelihood == "zero_inflated" else {}
    fleet = {"likelihood": likelihood, "length_likelihood": "dirichlet_multinomial"}
    experiment = toy_with(fleet, shape | {"length_concentration": 0.1})
    assert_costs_add_up(experiment, experiment.predictions())
    for _, rows in twin_rows(experiment).groupby("kind"):
        assert_normal(rows["residual"])


def test_a_parfiles_predictions(parfile):
    experiment = sx.open_experiment(parfile, threads=1)
    table = experiment.predictions()
    assert_costs_add_up(experiment, table)
    assert table[["date", "lat", "lon"]].notna().all(axis=None)
    for _, rows in twin_rows(experiment).groupby("kind"):
        assert_normal(rows["residual"].dropna())


def test_a_fishery_outside_the_cost_has_rows_without_cost(logbook):
    table = toy_with({"catch": logbook, "in_cost": False}).predictions()
    assert len(table) == len(logbook)
    assert not table["in_cost"].any()
    assert not table["cost"].any()


def squares(observed, predicted):
    return (observed - predicted) ** 2 / 2000


def test_a_users_misfit_has_ranks_of_the_usual_noise(toy):
    with pytest.warns(sx.SeapodymWarning, match="catch_misfit is your own.*usual likelihood"):
        table = toy.with_law("catch_misfit", squares).predictions()
    assert (table["residual_method"] == "ranks").equals(table["kind"] == "catch")
    assert_normal(table.query("kind == 'catch'")["residual"])


def test_peels_know_nothing_of_the_peeled_catches(logbook):
    changed = logbook.assign(catch=logbook["catch"] * np.where(logbook["year"] == 2002, 2, 1))
    usual, doubled = (toy_with({"catch": table}).retrospective(peels=1, **QUIET) for table in (logbook, changed))
    xr.testing.assert_equal(usual.sel(peel=1)[["value", "biomass"]], doubled.sel(peel=1)[["value", "biomass"]])
    assert abs(usual["mohns_rho"]).max() < 0.01 < doubled["mohns_rho"].sel(stage="adult")


def test_a_hindcast_is_of_a_fit_to_the_earlier_months(toy):
    found = toy.hindcast(peels=1, months=7, **QUIET)
    fit = toy.with_period(None, "2002-05").fit(**QUIET)
    table = toy.predictions(fit.parameters)
    later = table[table["date"] >= "2002-06"]
    errors = abs(later["observed"] - later["predicted"]).groupby(later["source"]).mean()
    np.testing.assert_allclose(found["mean_absolute_error"].sel(peel=1, predictor="model"), errors, rtol=1e-3)
    lengths = table[table["kind"] == "length"].pivot(index="date", columns="category", values="observed")
    stale = abs(lengths["2002-06":] - lengths[:"2002-03"].iloc[-1]).mean(axis=None)  # not the quarter of the cut
    persistence = found["mean_absolute_error"].sel(peel=1, source="length/seine", predictor="persistence")
    assert persistence == pytest.approx(stale)


def test_a_profiles_sources_add_up(toy):
    found = toy.with_parameters(free=["sustainable_speed"]).profile("sustainable_speed", [1.29, 1.31], **QUIET)
    assert found["source"].values.tolist() == ["catch/seine", "length/seine"]
    np.testing.assert_allclose(found["cost_by_source"].sum("source"), found["cost"], rtol=1e-12)


def test_only_fits_to_the_same_data_and_likelihoods_are_ranked(logbook):
    def fit(catch=logbook, likelihood="negative_binomial", **parameters):
        experiment = toy_with({"catch": catch, "likelihood": likelihood}, {"catch_dispersion": 5} | parameters)
        return experiment.with_parameters(free=["catchability/seine"]).fit(**QUIET)

    base = fit()
    alike = fit(logbook[::-1], catch_dispersion=2, selectivity_shape=0.3)
    assert sx.compare_fits([base, alike])["delta_aic"].notna().all()
    for other, message in ((fit(logbook[:-1]), "the data"), (fit(likelihood="normal"), "the likelihood")):
        with pytest.warns(sx.SeapodymWarning, match=f"{message} of catch/seine"):
            sx.compare_fits([base, other])


def test_a_parameter_that_only_weighs_a_misfit_makes_another_likelihood(toy):
    def weighed(observed, predicted, spread):
        return (observed - predicted) ** 2 / spread

    experiment = toy.with_law("catch_misfit", weighed, spread=sx.Parameter(2000))
    one, other = (experiment._problem({"spread": spread}).signatures()["catch/seine"] for spread in (2000, 4000))
    assert one["likelihood"] == pytest.approx(2 * other["likelihood"])


def test_a_stored_fit_has_an_aic():
    fit = sx.open_fit(STORED / "toy-fit-1.nc")
    assert fit.aic == 2 * fit.cost + 4


def test_effort_alone_explains_real_catches(data):
    found = sx.open_experiment(data / "reference/3-skipjack-fished/parfile.xml").fit_statistics()
    by_effort = found["monthly_correlation"].sel(fishery=["S5", "S7"], part="fitted", predictor="effort")
    assert ((by_effort > 0.8) & (by_effort < 0.95)).all()


def test_commands(toy, tmp_path, monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["seapodym-xr", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code or capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    assert "length/seine" in run("predictions", RECIPE, "-o", "rows.csv")
    rows = pd.read_csv("rows.csv", parse_dates=["date"])
    np.testing.assert_allclose(rows["residual"], toy.predictions()["residual"])
    assert rows["date"].dt.year.unique().tolist() == [2001, 2002]
    assert "already exists" in run("predictions", RECIPE, "-o", "rows.csv")
    assert "ends in .csv" in run("predictions", RECIPE, "-o", "rows.nc")
    assert "cell_mean" in run("fit-statistics", RECIPE, "--fitted", "2001-01:2001-12")
    assert "persistence" in run("hindcast", RECIPE, "--peels", 1, "-o", "hindcast.nc")
    assert " in west" in run("retrospective", RECIPE, "--peels", 1, "--region", "west=140,170,-9,9", "-o", "peels.nc")
    assert xr.load_dataset("peels.nc")["mohns_rho"].dims == ("stage", "region")
    run("fit", RECIPE, "-o", "both.nc")
    run("fit", RECIPE, "--free", "catchability/seine", "--set", "sustainable_speed=1", "-o", "slow.nc")
    assert "akaike_weight" in run("compare-fits", "both.nc", "slow.nc", "-o", "fits.csv")
    assert pd.read_csv("fits.csv", index_col="fit")["delta_aic"].idxmin() == "both.nc"
