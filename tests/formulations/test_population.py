"""Budgets, options and labels of a run, on the synthetic Pacific."""

from dataclasses import fields

import numpy as np
import pytest
import xarray as xr
from support import as_skipjack, with_every_option

import seapodym_xr as sx
from seapodym_xr.formulations.seapodym4.quirks import Quirks

IMMORTAL = {"Mp_mean_max": 0, "Ms_mean_max": 0}


def start_state(folder):
    return xr.load_dataarray(folder.path / "ocean/init/tun_cohorts.dym").astype(float)


def test_results_are_labelled(parfile):
    run = sx.open_experiment(parfile).simulate()
    assert run["density"].dims == ("time", "cohort", "lat", "lon")
    assert run["final_density"].dims == ("cohort", "lat", "lon")
    assert run["lat"].values[[0, -1]].tolist() == [-33, 33] and run["lon"].values[[0, -1]].tolist() == [113, 287]
    assert run["time"].dt.calendar == "360_day" and str(run["time"].values[0]) == "2001-01-15 00:00:00"
    land = np.loadtxt(parfile.parent / "ocean/mask.txt")[::-1] == 0
    for name, variable in run.data_vars.items():
        assert variable.attrs["long_name"]
        if "lat" in variable.dims:
            assert (variable.isnull().to_numpy() == land).all(), name
    tonnes = (run["density"] * run["weight"] / 1000).isel(cohort=slice(3, None)).sum("cohort", skipna=False)
    xr.testing.assert_allclose(run["total_biomass"], tonnes)
    assert float(run["cost"]) == sx.open_experiment(parfile).cost()


@pytest.mark.parametrize("by_area", [False, True])
def test_without_deaths_every_cohort_is_conserved(folder, by_area):
    experiment = folder.set_list("mask_fishery_sp", "0 0 0").open(quirks={"transport_ignores_cell_area": not by_area})
    run = experiment.simulate(IMMORTAL)
    weight = run["cell_area"] if by_area else 1
    totals, start = ((field * weight).sum(["lat", "lon"]).to_numpy() for field in (run["density"], start_state(folder)))
    np.testing.assert_allclose(totals[0], start, rtol=1e-12)
    np.testing.assert_allclose(totals[1:, 1:-1], totals[:-1, :-2], rtol=1e-12)
    np.testing.assert_allclose(totals[1:, -1], totals[:-1, -2:].sum(axis=1), rtol=1e-12)


def test_catch_that_is_removed_is_what_the_stock_loses(folder):
    experiment = folder.set_list("mask_fishery_sp", "0 0 1").open(quirks={"transport_ignores_cell_area": False})
    run = experiment.simulate(IMMORTAL).isel(time=0)
    lost = ((start_state(folder) - run["density"]) * run["weight"] / 1000 * run["cell_area"]).sum()
    assert float(run["predicted_catch"].sum()) == pytest.approx(float(lost), rel=1e-9)
    assert float(run["predicted_catch"].sum()) == pytest.approx(float(run["observed_catch"].sum()), rel=0.01)


def test_a_restart_continues_the_run(folder):
    whole = folder.open().simulate()
    first = folder.edit('year="2001" month="12"', 'year="2001" month="6"').open().simulate()
    sx.write_dym(first["final_density"], folder.path / "ocean/init/tun_cohorts.dym", overwrite=True)
    folder.edit('month="6"', 'month="12"').edit('month="1"', 'month="7"')
    second = folder.open().simulate({"catchability_trend/S1": 0.002 / 1.012, "q_sp_fishery/S1": 0.003 * 1.012})
    xr.testing.assert_allclose(second["density"], whole["density"][6:], rtol=1e-6)


def test_any_law_can_be_an_output(parfile):
    experiment = sx.open_experiment(parfile)
    run = experiment.simulate(
        outputs=["time_in_layer", "temperature", "thermal_index", "optimal_temperature", "temperature_tolerance"]
    )
    assert run["time_in_layer"].dims == ("time", "layer", "cohort", "lat", "lon") and "density" not in run
    assert np.nanmax(abs(run["time_in_layer"].sum("layer", skipna=False) - 1)) < 1e-14
    again = experiment.laws["thermal_index"](
        run["temperature"], run["optimal_temperature"], run["temperature_tolerance"]
    )
    xr.testing.assert_allclose(run["thermal_index"], again.transpose(*run["thermal_index"].dims), rtol=1e-12)
    with pytest.raises(sx.InputError, match="Did you mean 'feeding_habitat'"):
        experiment.simulate(outputs=["feeding_habitats"])


def test_cohorts_share_the_habitat_of_the_youngest_of_their_group(folder):
    folder.add("<age_compute_habitat> <tun>0 1 2 3 4" + " 5" * 10 + " 6" * 9 + "</tun> </age_compute_habitat>")
    habitat = folder.open().simulate(outputs="feeding_habitat")["feeding_habitat"].fillna(0).to_numpy()
    same = [np.array_equal(habitat[:, a], habitat[:, a - 1]) for a in range(4, 24)]
    assert np.flatnonzero(np.logical_not(same)).tolist() == [0, 1, 11]


QUIRKS = [item.name for item in fields(Quirks)]


@pytest.mark.filterwarnings("ignore:.*mixes resolutions")
@pytest.mark.parametrize("quirk", QUIRKS[: QUIRKS.index("trim_habitat_fit")])  # the later ones need other options
def test_each_quirk_can_be_turned_off(folder, quirk):
    with_every_option(folder, "4 4 1").set(cannibalism_juv=0, b_sst_spawning=29).add(
        '<degrade_fishery_reso_deg value="20"/>'
    )
    folder.edit(r"\t18.0\t", "\t12.0\t", "fisheries/catch.txt").edit(
        r"(\n1\t2001\t1\t15\tS\t\S+\t)\S+([^\n]*)\n[^\n]*", r"\g<1>160\2\g<1>163\2", "fisheries/catch.txt"
    )
    as_skipjack(folder)
    usual, changed = folder.open().simulate(), folder.open(quirks={quirk: False}).simulate()
    assert changed.attrs["model_changes"] == f"quirk {quirk} is off"
    assert not usual.equals(changed)


def test_habitat_run(folder):
    habitat = folder.open().simulate(outputs="spawning_habitat")["spawning_habitat"]
    sx.write_dym(habitat, folder.path / "output/tun_spawning_habitat_input.dym")
    experiment = folder.open(habitat_only=True).with_parameters(free=["a_sst_larvae", "b_sst_larvae"])
    fit = experiment.fit({"a_sst_larvae": 3, "b_sst_larvae": 26}, progress=False)
    assert (fit.parameters["a_sst_larvae"], fit.parameters["b_sst_larvae"]) == pytest.approx((2, 28.5), rel=1e-5)
    run = experiment.simulate({"b_sst_larvae": 22})
    squares = ((run["spawning_habitat"] - run["observed_habitat"]) ** 2).where(run["observed_habitat"] > 0)[3:]
    assert float(run["cost"]) == pytest.approx(float(squares[:, 1:, :-1].sum()))
    whole = folder.open(habitat_only=True, quirks={"trim_habitat_fit": False})
    assert whole.cost({"b_sst_larvae": 22}) == pytest.approx(float(squares.sum()))


@pytest.mark.filterwarnings("ignore:.*Check its sign")
@pytest.mark.filterwarnings("ignore:.*has a meaning only")
def test_instability_is_an_error_and_slight_negatives_a_warning(folder):
    experiment = folder.open()
    with pytest.raises(sx.UnstableError, match=r"cohort \d+ is negative in 2001-\d\d.*iterationNumber"):
        experiment.simulate({"c_diff_fish": 10})
    with pytest.warns(sx.NegativeDensityWarning):
        experiment.cost({"c_diff_fish": 1.15})
    with pytest.raises(sx.UnstableError, match="not a finite number"):
        experiment.cost({"a_sst_larvae": 0, "beta_hsp_predator": 0, "a_oxy_habitat": -1})
    with pytest.raises(sx.UnstableError, match="not finite in catch/S1"):
        experiment.cost({"likelihood_parameters/S1": -1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.cost({"MSS_specie": 1}), "Did you mean 'MSS_species'"),
        (lambda e: e.cost({"MSS_species": np.nan}), "finite number"),
        (lambda e: e.cost({"MSS_species": 1, "sustainable_speed": 2}), "two values"),
        (lambda e: e.with_law("thermal_index", lambda weight: np.exp(weight, out=weight)), "cannot write into"),
        (lambda e: e.with_law("thermal", np.exp), "Did you mean 'thermal_index'"),
        (lambda e: e.with_law("thermal_index", lambda k: k), "Declare it as a new parameter"),
        (lambda e: e.with_law("thermal_index", lambda k: k, k=3), "Declare k as Parameter"),
        (lambda e: e.with_law("thermal_index", lambda: 1, k=sx.Parameter(1)), "depends on k"),
        (lambda e: e.with_law("thermal_index", lambda weight: weight, weight=sx.Parameter(1)), "another name"),
        (lambda e: e.with_law("spawning_switch", lambda: 1), "does not use the law"),
        (lambda e: e.with_law("drift", lambda oxygen: oxygen), "one per layer"),
        (lambda e: e.with_parameters(free=[]).fit(), "no parameter is free"),
        (lambda e: e.with_parameters(free={"MSS_species": (2, 1)}), "below"),
        (lambda e: e.fit({"MSS_species": 4}), r"MSS_species starts at 4, outside its bounds \[0, 3\]"),
    ],
)
def test_mistaken_calls_are_explained(parfile, call, message):
    with pytest.raises(sx.SeapodymError, match=message):
        call(sx.open_experiment(parfile))


def test_a_value_of_an_impossible_sign_gets_a_warning(parfile):
    experiment = sx.open_experiment(parfile).with_parameters(free=[])
    for call in (experiment.cost, experiment.with_parameters):
        with pytest.warns(sx.SeapodymWarning, match=r"sustainable_speed is set to -0.1.*\[0, 3\]"):
            call({"MSS_species": -0.1})


def test_larvae_are_reported_to_drift_at_the_true_speed_of_the_current(parfile):
    run = sx.open_experiment(parfile).simulate(outputs=["velocity_x", "velocity_y"]).isel(cohort=0)
    surface = sx.open_forcing(parfile).isel(layer=0).where(run["cell_area"].notnull())
    np.testing.assert_allclose(run["velocity_x"], surface["eastward_current"], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(run["velocity_y"], surface["northward_current"], rtol=1e-6, atol=1e-12)


def test_a_later_period_keeps_the_trend_in_catchability_or_says_that_it_does_not(parfile, tmp_path):
    with pytest.warns(sx.SeapodymWarning, match="catchability_trend/S1 counts afresh"):
        sx.open_experiment(parfile).with_period("2001-07")
    recipe = tmp_path / "recipe.toml"
    sx.open_experiment(parfile).to_recipe(recipe)
    recipe.write_text(recipe.read_text("utf-8").replace("format = 1", "format = 2"))
    experiment = sx.open_experiment(recipe)
    assert experiment.parameters["catchability_trend/S1"].value > 0
    later = experiment.with_period("2001-07").simulate()["predicted_catch"]
    np.testing.assert_allclose(later, experiment.simulate()["predicted_catch"][6:], rtol=1e-10)


def test_other_cells_or_no_topography_come_with_a_warning(parfile):
    experiment = sx.open_experiment(parfile).without_fishing()
    ocean = sx.open_forcing(parfile)
    with pytest.warns(sx.SeapodymWarning, match="Fishing is then 4 times as hard"):
        experiment.with_forcing(ocean.isel(lat=slice(0, None, 2), lon=slice(0, None, 2)), start="spin_up")
    with pytest.warns(sx.SeapodymWarning, match="uses a topography"):
        experiment.with_forcing(ocean.drop_vars("topography"))
