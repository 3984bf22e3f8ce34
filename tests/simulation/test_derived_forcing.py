"""Forage that is simulated within a run, and forecasts on monthly means."""

import pickle
import tomllib

import dask
import numpy as np
import pytest
import xarray as xr
from support import random_ocean

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.simulation import forage

FORAGE = {"preset": "manual", "overrides": {"life_span": 1500}, "transform_temperature": False, "spin_up_years": 1}
FORECAST = {"years": 2, "after": "2002-12"}


def tuna(source, run=None, **keys):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    del tables["fisheries"]
    return sx.open_experiment(tables | {"format": 1, "forcing": {"source": source, **keys}, "run": run or {}})


def biomass(experiment):
    return experiment.simulate()["total_biomass"].compute(scheduler="synchronous")


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-12, atol=0)


@pytest.fixture(scope="module")
def physics():
    """It straddles longitude 0, so the grid's order is not that of its datasets."""
    return random_ocean(np.arange(-10.0, 15, 5), np.arange(-10.0, 20, 5), 24).drop_dims("forage")


@pytest.fixture(scope="module")
def expected(physics):
    return biomass(tuna(physics.seapodym.with_forage(**FORAGE)))


def test_it_equals_the_run_on_prepared_forcing_in_any_period(physics, expected):
    experiment = tuna(physics, forage=FORAGE)
    assert_same(biomass(experiment), expected)
    assert "with simulated forage" in experiment.check()
    later = tuna(physics.seapodym.with_forage(**FORAGE), {"first": "2001-08"})
    assert_same(biomass(experiment.with_period("2001-08")), biomass(later))


def test_a_warmer_ocean_has_its_own_forage(physics, tmp_path):
    warmer = physics.assign(temperature=physics["temperature"] + 2)
    prepared = warmer.seapodym.with_forage(**FORAGE)
    moved = tuna(physics, forage=FORAGE).with_forcing(warmer)
    found = biomass(moved)
    assert_same(found, biomass(tuna(prepared)))
    moved.to_recipe(tmp_path / "warmer.toml")
    assert_same(biomass(sx.open_experiment(tmp_path / "warmer.toml")), found)
    written = sx.open_forcing(tmp_path / "warmer.toml")["forage_biomass"].compute(scheduler="synchronous")
    np.testing.assert_allclose(written, prepared["forage_biomass"].roll(lon=-2), rtol=1e-12)


def test_a_lazy_run_simulates_each_block_of_forage_once(physics, expected, monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    blocks = []
    run_block = forage._run_block
    monkeypatch.setattr(forage, "_run_block", lambda *arguments: blocks.append(1) or run_block(*arguments))
    with dask.config.set(scheduler=refuse):
        lazy = tuna(physics.chunk(time=5), forage=FORAGE).simulate()["total_biomass"]
    assert lazy.chunks and not blocks
    assert_same(lazy.compute(scheduler="synchronous"), expected)
    assert len(blocks) == 2


def test_both_can_be_sent_to_workers(physics):
    keys = {"forage": FORAGE, "forecast": FORECAST}
    eager = tuna(physics, **keys)
    lazy = tuna(physics.chunk(time=7), **keys).simulate()["total_biomass"]
    assert_same(pickle.loads(pickle.dumps(lazy)).compute(scheduler="threads"), biomass(eager))
    ocean = eager.simulation.ocean
    grid = ocean.domain().grid
    unheld = ocean.packed(grid, np.flatnonzero(grid.sea), budget=0)
    np.testing.assert_equal(pickle.loads(pickle.dumps(unheld))(30), unheld(30))


def test_the_forcings_own_forage_is_replaced_with_a_warning(physics, expected):
    other = physics.seapodym.with_forage(spin_up_years=0)
    with pytest.warns(sx.SeapodymWarning, match="forage of its own"):
        assert_same(biomass(tuna(other, forage=FORAGE)), expected)


def test_capped_production_is_the_same_as_clipped_forcing(physics):
    capped = physics.seapodym.with_forage({"max_production": 30}, spin_up_years=1)
    clipped = physics.assign(primary_production=physics["primary_production"].clip(max=30))
    assert_same(capped["forage_biomass"], clipped.seapodym.with_forage(spin_up_years=1)["forage_biomass"])
    assert capped["primary_production"].max() > 30


def test_a_forecast_keeps_the_past_and_then_repeats_the_mean_year(physics, expected, tmp_path):
    past = physics.seapodym.with_forage(**FORAGE)
    series = past.drop_vars("mask")
    year = series.groupby("time.month").mean().rename(month="time").drop_vars("time")
    whole = xr.concat([series.drop_vars("time"), year, year], "time").assign(mask=past["mask"])
    whole["time"] = xr.date_range("2001-01-01", periods=48, freq="MS", calendar="noleap", use_cftime=True)
    experiment = tuna(physics, forage=FORAGE, forecast=FORECAST)
    found = biomass(experiment)
    assert_same(found[:24], expected)
    assert_same(found, biomass(tuna(whole)))
    assert_same(biomass(tuna(experiment.simulation.whole_ocean.dataset())), found)
    experiment.to_recipe(tmp_path / "forecast.toml")
    with pytest.warns(sx.SeapodymWarning, match="the forcing after 2002-12"):
        assert_same(biomass(sx.open_experiment(tmp_path / "forecast.toml")), found)


def test_a_forecast_never_hides_a_new_forcing(physics):
    longer = random_ocean(physics["lat"].values, physics["lon"].values, 48, seed=1).drop_dims("forage")
    moved = tuna(physics, forage=FORAGE, forecast=FORECAST).with_forcing(longer)
    assert_same(biomass(moved), biomass(tuna(longer, forage=FORAGE)))


def test_a_forecast_that_changes_the_spin_up_says_so(physics):
    with pytest.warns(sx.SeapodymWarning, match="enter the spin-up"):
        tuna(physics, forage=FORAGE, forecast=FORECAST | {"reference": ["2002-01", "2002-12"]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"no variable 'forage_biomass'.*\[forcing.forage\]"),
        ({"forage": {"preset": "manuel"}}, "forcing.forage: There is no preset.*manual"),
        ({"forage": {"preset": "zooplankton"}}, "gives carbon"),
        ({"forage": {"overrides": {"share/epi": 0.9}}}, "add up to"),
        ({"forage": {}, "forecast": {"years": 1, "after": "2005-12"}}, "is to follow 2005-12"),
        ({"forage": {}, "forecast": FORECAST | {"reference": ["2002-03", "2002-12"]}}, "a year or more"),
    ],
)
def test_mistakes(physics, keys, message):
    with pytest.raises(sx.InputError, match=message):
        tuna(physics, **keys)


def test_a_model_that_eats_no_forage_refuses_it():
    tables = tomllib.loads(shipped_recipes()["apecosm"].read_text("utf-8"))
    tables["forcing"]["forage"] = {}
    with pytest.raises(sx.InputError, match="eats no forage"):
        sx.open_experiment(tables)
