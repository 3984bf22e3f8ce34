import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import UNFISHED, small

import seapodym_xr as sx
from seapodym_xr.observations.fisheries.scenarios import Scenario

QUIET = {"progress": False}
TWO_YEARS = {"forcing.built_in.years": 2}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return small(tmp_path_factory.mktemp("recipe"), TWO_YEARS)


def effort_of(experiment):
    """By fishery, in proportion."""
    effort = experiment.with_law("predicted_catch", lambda gridded_effort: gridded_effort)
    return effort.simulate(outputs=["predicted_catch"])["predicted_catch"].fillna(0)


def test_future_effort_is_none_average_or_scaled(experiment):
    real, future = effort_of(experiment), {"start": "2002-01"}
    assert effort_of(experiment.with_effort("none", **future))[12:].sum() == 0
    average = effort_of(experiment.with_effort("average", scale={"PLTRO": 2}, **future))
    np.testing.assert_allclose(average[12:], real[:12] * xr.where(real["fishery"] == "PLTRO", 2, 1))
    np.testing.assert_allclose(average[:12], real[:12])
    both = effort_of(experiment.with_effort("average", reference=("2001-01", "2002-12"), **future))
    np.testing.assert_allclose(both[12:], (real[:12].values + real[12:].values) / 2)
    np.testing.assert_allclose(effort_of(experiment.with_effort("observed", scale=0.5)), real / 2)


def test_a_scenario_is_not_compared_with_data_and_streams(experiment, tmp_path):
    scenario = experiment.with_effort("average", start="2002-01")
    assert scenario.cost() == pytest.approx(experiment.with_period(last="2001-12").cost(), rel=1e-12)
    lazy = small(tmp_path, TWO_YEARS | {"forcing.steps_per_chunk": 7}).with_effort("average", start="2002-01")
    xr.testing.assert_allclose(lazy.simulate()["predicted_catch"].compute(), scenario.simulate()["predicted_catch"])


@pytest.mark.parametrize("redistribute", [False, True])
def test_closed_areas(experiment, redistribute):
    real = effort_of(experiment)
    found = effort_of(experiment.with_effort("observed", closed=[(159, -177, -9, 3)], redistribute=redistribute))
    inside = (real["lon"] > 159) & (real["lon"] < 183) & (real["lat"] > -9) & (real["lat"] < 3)
    assert found.where(inside).sum() == 0 < real.where(inside).sum()
    if redistribute:
        np.testing.assert_allclose(found.sum(["lat", "lon"]), real.sum(["lat", "lon"]))
    else:
        np.testing.assert_allclose(found, real.where(~inside, 0))


def test_the_impact_of_fishing(experiment, parfile):
    found = experiment.fishing_impact(**QUIET).sel(stage="total")
    idle = experiment.simulate({name: 0 for name in experiment.parameters if name.startswith("catchability/")})
    np.testing.assert_allclose(found["unfished_biomass"], idle.seapodym.biomass().sum(["lat", "lon"]), rtol=1e-12)
    assert 0 < found["impact"][0] < found["impact"][-1] < 1
    assert (
        sx.open_experiment(parfile).fishing_impact(regions={"west": (120, 180, -20, 20)}, **QUIET)["impact"] > 0
    ).all()


@pytest.mark.filterwarnings("ignore:.*its fleets are synthetic")
def test_an_ensemble_is_the_runs_of_its_members(experiment, tmp_path):
    fit = experiment.with_parameters(free=["predation_decline", "senescence_slope"]).fit(**QUIET)
    ocean = sx.open_forcing(experiment.config.path)
    ocean.assign(temperature=ocean["temperature"] + 1).to_netcdf(tmp_path / "warm.nc")
    forcings, errors = {"now": ocean, "warm": tmp_path / "warm.nc"}, fit.hessian(**QUIET)
    found = fit.experiment.ensemble(forcings=forcings, hessian=errors, draws=30, **QUIET)
    member = fit.experiment.with_forcing(forcings["warm"]).simulate(found["value"].sel(draw=3).to_series())
    np.testing.assert_allclose(
        found["biomass"].sel(forcing="warm", draw=3, stage="adult"),
        member.seapodym.biomass("adult").sum(["lat", "lon"]),
    )
    np.testing.assert_allclose(found["value"].std("draw"), errors["standard_error"], rtol=0.4)


def monthly(values, calendar="360_day"):
    return xr.DataArray(values, {"time": xr.date_range("1980", periods=len(values), freq="MS", calendar=calendar)})


def test_a_trend_is_that_of_the_annual_means():
    annual = 5 + 0.1 * np.arange(20) + (-1.0) ** np.arange(20)
    found, line = sx.trend(monthly(np.append(np.repeat(annual, 12), 99))), stats.linregress(np.arange(20) / 10, annual)
    np.testing.assert_allclose([found["trend"], found["standard_error"]], [line.slope, line.stderr])
    wave = np.sin(np.arange(40) / 2)
    assert (
        sx.trend(monthly(np.repeat(wave, 12)))["standard_error"] > 3 * stats.linregress(np.arange(40) / 10, wave).stderr
    )


def test_a_lag_is_found_through_a_seasonal_cycle_and_across_calendars():
    index = np.random.default_rng(0).normal(size=200)
    found = sx.lagged_correlation(
        monthly(9 * np.sin(np.arange(200) * np.pi / 6) - np.roll(index, 8)), monthly(index, "standard")
    )
    assert found["best_lag"] == 8 and found["best_correlation"] == pytest.approx(-1)


def test_under_warming_bigeye_spawn_further_poleward_and_east(tmp_path):
    run = small(tmp_path, {"forcing.built_in.years": 24}, "bigeye-climate", format=2).simulate()
    assert run["larvae"].chunks and "density" not in run
    larvae = (run["larvae"] * run["cell_area"]).compute().fillna(0)
    early, late = larvae[:48].sum("time"), larvae[-48:].sum("time")
    assert abs(run["lat"]).weighted(late).mean() > abs(run["lat"]).weighted(early).mean() + 2
    tropics = {"lat": slice(-10, 10)}
    assert run["lon"].weighted(late.sel(tropics)).mean() > run["lon"].weighted(early.sel(tropics)).mean() + 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": "mean"}, "Choose from"),
        ({"effort": "average"}, "after the run"),
        ({"effort": "average", "start": "2001-06"}, "a year or more"),
        ({"effort": "observed", "scale": {"PLTR": 2}}, "Did you mean 'PLTRO'"),
        ({"effort": "observed", "closed": (160, 180, -5, 5)}, "list of"),
    ],
)
def test_mistakes(experiment, options, message):
    with pytest.raises(sx.InputError, match=message):
        experiment.with_effort(**options)


def test_closed_areas_that_overlap_count_once(experiment):
    box = 150, 160, -10, 5
    once, twice = (
        effort_of(experiment.with_effort("observed", closed=boxes)) for boxes in ([box], [box, (152, 158, -8, 3)])
    )
    xr.testing.assert_allclose(once, twice)


def test_a_fleet_whose_records_end_early_is_averaged_over_its_own_years():
    months = {"A": np.arange(12 * 2016, 12 * 2021), "B": np.arange(12 * 2016, 12 * 2018 + 5)}
    table = pd.concat(
        [pd.DataFrame({"fishery": name, "year": own // 12, "month": own % 12 + 1}) for name, own in months.items()],
        ignore_index=True,
    )
    table, scenario = table.assign(lat=0, lon=180, resolution=5, width=5, effort=100.0, catch=1.0), Scenario("average")
    assert scenario.records(table, 12 * 2022).query("is_scenario")["effort"].tolist() == [100] * 24
    assert "B cover 29 of the 60 months" in scenario.warnings(table, 12 * 2022)[0]


def test_a_closure_cuts_the_squares_of_records_and_not_the_cells(tmp_path):
    rows = [f"2001,{month},2.5,{lon},5,100,10" for month in range(1, 13) for lon in (177.5, 182.5)]
    (tmp_path / "c.csv").write_text("\n".join(["year,month,lat,lon,resolution,effort,catch", *rows]))
    own = {"catchability": 1e-3, "selectivity_shape": 0.2, "selectivity_length": 40}
    fishery = {"catch": {"file": "c.csv"}, "selectivity": "sigmoid", "parameters": own}
    experiment = small(tmp_path, UNFISHED | {"fisheries": {"A": fishery}})

    def left(box, redistribute=False):
        closure = experiment.with_effort("observed", closed=[box], redistribute=redistribute)
        return float(effort_of(closure).sum() / effort_of(experiment).sum())

    with pytest.warns(sx.SeapodymWarning, match="nowhere to go"):
        assert left((175, 185, 0, 5)) == left((175, -175, 0, 5), redistribute=True) == 0
    assert left((185, 200, 0, 5)) == left((175, 185, 5, 10)) == pytest.approx(1)
    assert left((176, 181, -20, 20)) == pytest.approx(0.5)
    assert left((176, 181, -20, 20), redistribute=True) == pytest.approx(1)


def test_a_length_sample_that_a_scenario_cuts_short_is_left_out(experiment):
    dropped = experiment.with_effort("none", start="2001-08").dropped
    assert dropped["reason"].str.contains("scenario takes the place").any()


def test_scenarios_and_ensembles_say_what_would_mislead(experiment):
    with pytest.raises(sx.InputError, match="has a reference"):
        experiment.with_effort("observed", reference=("2001-01", "2001-12"))
    ocean = sx.open_forcing(experiment.config.path)
    with pytest.warns(sx.SeapodymWarning, match="different grids"):
        experiment.without_fishing().ensemble(forcings={"a": ocean, "b": ocean.sel(lon=slice(100, 200))}, **QUIET)
