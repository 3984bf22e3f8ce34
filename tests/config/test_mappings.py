"""Experiments from Python objects, and the recipes that they write."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes

LOGBOOK = pd.DataFrame(
    {"year": 2001, "month": range(3, 13), "lat": 3.0, "lon": 167.0, "resolution": 6, "effort": 50.0, "catch": 1 / 3}
)


@pytest.fixture
def tables():
    return tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))


@pytest.fixture
def fished(tables):
    tables["forcing"] = {"source": sx.open_forcing("toy").load()}
    tables["fisheries"]["seine"] |= {"synthetic": None, "catch": LOGBOOK.copy()}
    return tables


def test_a_mapping_is_its_recipe(tables):
    assert sx.open_experiment(tables).cost() == sx.open_experiment("toy").cost()


def test_objects_give_what_their_files_do(fished, tmp_path):
    in_memory = sx.open_experiment(fished)
    fished["forcing"]["source"].to_netcdf(tmp_path / "ocean.nc")
    LOGBOOK.to_csv(tmp_path / "catch.csv", index=False)
    fished["forcing"]["source"] = tmp_path / "ocean.nc"
    fished["fisheries"]["seine"]["catch"] = {"file": tmp_path / "catch.csv"}
    assert sx.open_experiment(fished).cost() == in_memory.cost()


def test_later_changes_of_the_objects_do_not_reach_the_experiment(fished):
    expected = sx.open_experiment(fished).cost()
    experiment = sx.open_experiment(fished)
    fished["forcing"]["source"]["temperature"].values[...] += 3
    fished["fisheries"]["seine"]["catch"]["effort"] *= 2
    assert experiment.cost() == experiment.with_period("2001-01").cost() == expected


def test_rows_of_a_shared_frame_that_no_fishery_takes_are_counted(fished):
    expected = sx.open_experiment(fished).cost()
    del fished["fisheries"]["seine"]["catch"]
    fished["fishing"] = {"catch": pd.concat([LOGBOOK.assign(fishery="seine"), LOGBOOK[:3].assign(fishery="troll")])}
    experiment = sx.open_experiment(fished)
    assert experiment.cost() == expected
    assert experiment.dropped.set_index("fishery").loc["troll", ["records", "amount"]].tolist() == [3, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forcnig": {}}, "Did you mean 'forcing'"),
        ({"forcing": {"source": np.zeros(3)}}, "Give a name or, from Python, a Dataset"),
        ({"fields": {"larvae": {"source": xr.DataArray([1.0]), "sd": 1}}}, "fields.larvae: its axes"),
        ({"fishing": {"stock": {"biomass": 1, "region": (0, 9, 60, 70)}}}, "grid"),
    ],
)
def test_mistakes_name_their_key(tables, change, message):
    with pytest.raises(sx.InputError, match=message):
        sx.open_experiment(tables | change).cost()


CHANGES = {
    "values": lambda toy: toy.with_parameters({"recruitment_rate": 0.6}, free={"recruitment_rate": (0.1, 1)}),
    "period": lambda toy: toy.with_period("2001-06", "2002-09"),
    "start": lambda toy: toy.with_start(toy.spin_up() / 2).with_period("2001-04"),
    "unfished": lambda toy: toy.without_fishing(),
    "average": lambda toy: toy.with_effort("average", start="2002-03", scale={"seine": 2}, closed=[(160, 171, -4, 9)]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_experiment_is_written_whole(change, tmp_path):
    experiment = CHANGES[change](sx.open_experiment("toy"))
    experiment.to_recipe(tmp_path / "again.toml")
    again = sx.open_experiment(tmp_path / "again.toml").simulate()
    xr.testing.assert_equal(again, experiment.simulate().sel(parameter=again["parameter"]))


def test_a_recipe_is_not_replaced_unasked_and_holds_no_law(fished, tmp_path):
    experiment = sx.open_experiment(fished)
    experiment.to_recipe(tmp_path / "mine.toml")
    written = sorted(tmp_path.rglob("*"))
    with pytest.raises(sx.OutputError, match="exists"):
        experiment.to_recipe(tmp_path / "mine.toml")
    with pytest.raises(sx.OutputError, match="the law natural_mortality"):
        experiment.with_law("natural_mortality", lambda length: 1 / length).to_recipe(tmp_path / "other.toml")
    assert sorted(tmp_path.rglob("*")) == written


def test_a_period_of_dates_picks_weeks(tables):
    tables["forcing"]["step"] = "7 day"
    weekly = sx.open_experiment(tables).without_fishing()
    weekly = weekly.with_start(weekly.spin_up())
    whole = weekly.simulate()["total_biomass"]
    part = weekly.with_period("2001-03-10", pd.Timestamp("2001-04-20")).simulate()["total_biomass"]
    assert part.sizes["time"] == 6
    xr.testing.assert_allclose(part, whole.sel(time=slice("2001-03-10", "2001-04-20")), rtol=1e-12)


def test_rows_without_a_fishery_are_refused(fished):
    del fished["fisheries"]["seine"]["catch"]
    fished["fishing"] = {"catch": [LOGBOOK.assign(fishery="seine"), LOGBOOK]}
    with pytest.raises(sx.InputError, match="rows with no fishery"):
        sx.open_experiment(fished)


def test_an_index_of_dates_is_written(fished, tmp_path):
    dates = pd.date_range("2001-03-01", periods=10, freq="MS")
    fished["fisheries"]["seine"]["catch"] = LOGBOOK.drop(columns=["year", "month"]).set_index(dates)
    experiment = sx.open_experiment(fished)
    experiment.to_recipe(tmp_path / "dated.toml")
    assert sx.open_experiment(tmp_path / "dated.toml").cost() == experiment.cost()


def test_a_field_s_cohort_counts_within_its_species(tables):
    tables["species"]["other"] = tables["species"]["skipjack"] | {"cannibalism": False}
    del tables["fisheries"]
    density = sx.open_experiment(tables).simulate()["density"]
    tables["fields"] = {"density": {"source": density.sel(cohort=8 + 3), "sd": 1, "species": "other", "cohort": 3}}
    assert sx.open_experiment(tables).cost() == 0
