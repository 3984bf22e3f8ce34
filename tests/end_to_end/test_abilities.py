"""Every ability, on every formulation. Only the fixture knows which one it has."""

from types import SimpleNamespace

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from end_to_end.models import BUILDERS, CATCHABILITY, build, monthly_at
from extending.larval_survey import LarvalSurvey
from scipy import stats
from support import central_difference, fish_in

import seapodym_xr as sx
from seapodym_xr.config.recipe.formulations import NAMES
from seapodym_xr.variables import VARIABLES

MAPS = "time", "lat", "lon"
USUAL = {
    **dict.fromkeys(["larvae", "juveniles", "recruits", "young_biomass", "adult_biomass", "total_biomass"], MAPS),
    **dict.fromkeys(["observed_catch", "predicted_catch"], ("time", "fishery", "lat", "lon")),
    "density": ("time", "cohort", "lat", "lon"),
    "final_density": ("cohort", "lat", "lon"),
    "cell_area": ("lat", "lon"),
    "cost": (),
    "cost_by_term": ("term",),
    "parameter_value": ("parameter",),
}


@pytest.fixture(scope="module", params=BUILDERS)
def case(request, tmp_path_factory, parfile):
    model = build(request.param, tmp_path_factory.mktemp(request.param), parfile)
    start = model.open().spin_up()
    model.tables["run"]["start"] = start
    experiment = model.open()
    return SimpleNamespace(model=model, experiment=experiment, run=experiment.simulate(), start=start)


def assert_same_stock(run, other, rtol=1e-12):
    for name in ("density", "total_biomass", "final_density"):
        xr.testing.assert_allclose(run[name], other[name], rtol=rtol, atol=0)


def assert_exact_gradient(experiment, *names):
    gradient = experiment.with_parameters(free=names).cost_and_gradient()[1]
    for name in names:
        step = 1e-5 * experiment.parameters[name].value
        assert gradient[name] != 0
        assert gradient[name] == pytest.approx(central_difference(experiment, name, step), rel=1e-5), name


def term(experiment, name):
    return experiment.simulate(outputs=[])["cost_by_term"].sel(term=name).item()


def tonnes(run):
    return run.seapodym.biomass().sum(["lat", "lon"])


def warmer(ocean, degrees):
    with xr.set_options(keep_attrs=True):
        return ocean.assign({name: ocean[name] + degrees for name in ("temperature", "sst") if name in ocean})


def refuse_to_compute(*arguments, **options):
    raise AssertionError("A lazy run was computed.")


def test_the_table_has_every_formulation():
    assert set(NAMES) < set(BUILDERS)


def test_results_have_the_same_variables_axes_and_units(case):
    run = case.run
    assert {name: field.dims for name, field in run.items()} == USUAL
    by_cohort = {"cohort", "age", "length", "weight", "maturity", "stage", "is_mature", "is_fished", "cohort_species"}
    assert set(run.coords) == {*MAPS, *by_cohort, "fishery", "catch_units", "term", "parameter"}
    assert (run["is_mature"] <= run["is_fished"]).all()
    counted = "mean_density" if case.experiment.config.recipe.run.biomass == "mean" else "density"
    adults = (case.experiment.simulate(outputs=[counted])[counted] * run["weight"] * run["is_fished"]).sum(
        "cohort", min_count=1
    ) / 1000
    xr.testing.assert_allclose(run["total_biomass"].variable, adults.variable, rtol=1e-12)
    moving = case.experiment.simulate(outputs=["velocity_x", "velocity_y", "diffusivity", "natural_mortality"])
    for name in ("velocity_x", "velocity_y", "diffusivity", "natural_mortality"):
        assert moving[name].attrs["units"] == VARIABLES[name].units
    assert 0.001 < abs(moving["velocity_x"]).mean() < 3  # m/s
    assert 10 < moving["diffusivity"].mean() < 1e6  # m2/s


def test_gradient_and_fit(case):
    assert_exact_gradient(case.experiment, CATCHABILITY, case.model.biological)
    truth = case.experiment.parameters[CATCHABILITY].value
    fit = case.experiment.with_parameters({CATCHABILITY: 1.5 * truth}, free=[CATCHABILITY]).fit(progress=False)
    assert fit.parameters[CATCHABILITY] == pytest.approx(truth, rel=0.05)


@pytest.mark.filterwarnings("ignore:.*[Rr]obust errors")
def test_scoring_and_robust_errors(case):
    truth = case.experiment.parameters[CATCHABILITY].value
    experiment = case.experiment.with_parameters({CATCHABILITY: 1.5 * truth}, free=[CATCHABILITY])
    fit = experiment.fit(method="scoring", phases=[], progress=False)
    assert fit.converged and fit.cost == pytest.approx(experiment.fit(progress=False).cost, rel=1e-8)
    robust = fit.hessian(progress=False)["robust_standard_error"].item() / truth
    catch = case.model.catch["catch"]
    of_total = 0.1 * np.linalg.norm(catch) / catch.sum()  # the records scatter by 10%
    elasticity = fit.experiment.sensitivity(progress=False)["elasticity"].sel(prediction="catch").item() / 2
    assert 1 / 3 < robust / (of_total / elasticity) < 3


def test_predictions_add_up_to_the_cost_and_a_twins_residuals_are_normal(case):
    assert case.experiment.predictions()["cost"].sum() == pytest.approx(case.experiment.cost(), rel=1e-10)
    twin = case.experiment._problem(None).with_own_data(np.random.default_rng(0)).observations({}, 0)
    assert set(twin["residual_method"]) == {"exact"}
    assert stats.kstest(twin["residual"], "norm").pvalue > 1e-3


def test_a_peel_is_a_fit_to_a_shorter_run(case):
    experiment = case.experiment.with_parameters(free=[CATCHABILITY])
    found = experiment.hindcast(peels=1, months=2, progress=False)
    shorter = experiment.with_period(None, found["last_month"].item()).fit(progress=False)
    assert found["value"].item() == pytest.approx(shorter.parameters[CATCHABILITY], rel=1e-4)
    assert found["mase"].sel(source="catch/fleet", baseline="mean") < 1


def test_chunked_zarr_runs_lazily_through_the_accessor(case, tmp_path):
    case.model.ocean.drop_encoding().chunk(time=5).to_zarr(tmp_path / "ocean.zarr", zarr_format=2)
    forcing = xr.open_zarr(tmp_path / "ocean.zarr")
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = forcing.seapodym.simulate(case.experiment)
    assert lazy["total_biomass"].chunksizes["time"][0] == 5
    lazy = lazy.compute()
    assert_same_stock(lazy, case.run)
    xr.testing.assert_allclose(lazy["predicted_catch"], case.run["predicted_catch"], rtol=1e-12)


def test_dask_forcing_gives_the_same_cost_and_gradient(case):
    cost, gradient = case.experiment.with_forcing(case.model.ocean.chunk(time=4)).cost_and_gradient()
    assert (cost, dict(gradient)) == (case.experiment.cost(), dict(case.experiment.cost_and_gradient()[1]))


def test_maps_of_movement_come_from_the_accessor(case):
    movement = case.model.ocean.chunk(time=6).seapodym.movement(case.experiment)
    assert movement["velocity_x"].chunks
    assert np.isfinite(movement["diffusivity"].mean())


def test_a_warmer_ocean_is_one_opened_so(case):
    ocean = warmer(case.model.ocean, 2)
    run = case.experiment.with_forcing(ocean).simulate()
    assert_same_stock(run, case.model.open({"forcing.source": ocean}).simulate(), rtol=0)
    assert abs(tonnes(run)[-1] / tonnes(case.run)[-1] - 1) > 1e-3


def test_a_law_takes_any_variable_of_the_forcing(case):
    ph = xr.full_like(case.model.ocean["temperature"].isel(layer=0, drop=True), 7.9, float).drop_attrs()
    experiment = case.experiment.with_forcing(case.model.ocean.assign(ph=ph))

    def acid_mortality(ph, acid_effect, length):
        return 1 / (1 + length) + acid_effect * (8.1 - ph)

    acid = experiment.with_law("natural_mortality", acid_mortality, acid_effect=sx.Parameter(0.5, 0, 2))
    plain = case.experiment.with_law("natural_mortality", lambda length: 1 / (1 + length) + 0.1)
    assert acid.cost() == pytest.approx(plain.cost(), rel=1e-6)
    assert_exact_gradient(acid, "acid_effect")
    lazy = case.model.ocean.assign(ph=ph).chunk(time=7).seapodym.simulate(acid)
    assert_same_stock(lazy.compute(), acid.simulate())


def test_a_user_s_variable_has_no_false_values(case):
    ocean = case.model.ocean
    is_water = xr.DataArray(np.arange(ocean.sizes["layer"]), dims="layer") < ocean["mask"]
    ph = xr.full_like(ocean["temperature"], 8.0, float).drop_attrs().where(is_water)

    def deep_mortality(ph, length):
        return 1 / (1 + length) + ph.isel(layer=-1) / 80

    def run_with(ph):
        experiment = case.experiment.with_forcing(ocean.assign(ph=ph))
        return experiment.with_law("natural_mortality", deep_mortality).simulate()

    assert_same_stock(run_with(ph), run_with(ph.fillna(8)))
    with pytest.raises(sx.InputError, match="ph in layer 0"):
        run_with(ph.where(ph["time"] != ph["time"][3], -999))


def test_a_start_state_s_units_are_converted(case):
    per_m2 = (case.start / 1e6).assign_attrs(units="m-2")
    assert_same_stock(case.experiment.with_start(per_m2).simulate(), case.run)


def test_effort_that_has_nowhere_to_go_is_reported(case):
    with pytest.warns(sx.SeapodymWarning, match="100% of its effort has nowhere to go"):
        case.experiment.with_effort("observed", closed=[(0, 360, -20, 20)], redistribute=True)


def test_no_effort_is_no_fishing(case):
    unfished = case.experiment.without_fishing().simulate()
    assert_same_stock(case.experiment.with_effort("observed", scale=0).simulate(), unfished)
    first_month = case.run["time"].dt.strftime("%Y-%m")[0].item()
    assert_same_stock(case.experiment.with_effort("none", start=first_month).simulate(), unfished)
    assert (tonnes(unfished) > tonnes(case.run))[1:].all()


def test_scaled_effort_is_a_table_with_more_effort(case):
    doubled = case.model.open({"fisheries.fleet.catch": case.model.catch.eval("effort = 2 * effort")})
    assert_same_stock(case.experiment.with_effort("observed", scale=2).simulate(), doubled.simulate())


def test_a_closed_polygon_is_a_table_without_its_records(case):
    catch = case.model.catch
    half = catch["resolution"][0] / 2
    west, east = np.quantile(catch["lon"].unique(), [0.3, 0.7], method="nearest") + np.array([-half, half])
    ring = [[west, -30], [east, -30], [east, 30], [west, 30], [west, -30]]
    run = case.experiment.with_effort("observed", closed={"type": "Polygon", "coordinates": [ring]}).simulate()
    assert run["predicted_catch"].sel(lon=slice(west, east)).max() == 0
    outside = case.model.open({"fisheries.fleet.catch": catch[~catch["lon"].between(west, east)]})
    assert_same_stock(run, outside.simulate())
    with pytest.raises(sx.InputError, match="grid"):
        case.experiment.with_effort("observed", closed=[(0, 10, 60, 70)])


def test_a_run_without_a_start_spins_up(case):
    assert (fish_in(case.start, case.run) > 0).all()
    assert_same_stock(case.model.open({"run.start": None}).simulate(), case.run)
    lazy = case.model.open({"run.start": None, "forcing.source": case.model.ocean.chunk(time=5)}).simulate()
    assert_same_stock(lazy.compute(), case.run)


def test_another_grid_needs_another_start(case):
    smaller = case.model.ocean.isel(lon=slice(1, None))
    with pytest.raises(sx.InputError, match="spin_up"):
        case.experiment.with_forcing(smaller)
    moved = case.experiment.with_forcing(smaller, start="spin_up")
    assert_same_stock(moved.simulate(), case.model.open({"run.start": None, "forcing.source": smaller}).simulate())


def test_periods_take_dates(case):
    dates = case.run["time"].dt.strftime("%Y-%m-%d").to_numpy()
    part = case.experiment.with_period(dates[4], dates[9]).simulate()
    xr.testing.assert_equal(part["time"], case.run["time"][4:10])
    xr.testing.assert_allclose(part["density"], case.run["density"][4:10], rtol=1e-12)


def test_an_ensemble_is_its_members(case):
    ocean = warmer(case.model.ocean, 1)
    ensemble = case.experiment.ensemble(forcings={"now": case.model.ocean, "warm": ocean}, progress=False)
    biomass = ensemble["biomass"].sel(stage="total").squeeze()
    np.testing.assert_allclose(biomass.sel(forcing="now"), tonnes(case.run), rtol=1e-12)
    warm = case.experiment.with_forcing(ocean).simulate()
    np.testing.assert_allclose(biomass.sel(forcing="warm"), tonnes(warm), rtol=1e-12)


def test_a_prior_adds_its_term(case):
    value = case.experiment.parameters[CATCHABILITY].value
    entry = {"value": value, "min": 0, "max": 1, "free": True, "prior": {"mean": 2 * value, "sd": value / 2}}
    experiment = case.model.open({"fisheries.fleet.parameters.catchability": entry})
    assert experiment.cost() - case.experiment.cost() == pytest.approx(2)
    assert_exact_gradient(experiment, CATCHABILITY)


def test_a_commission_s_download_is_its_records(case, tmp_path):
    lon = 5 * (case.model.catch["lon"].median() // 5)
    corner = f"{lon:03.0f}E" if lon < 180 else f"{360 - lon:03.0f}W"
    year = case.model.catch["year"][0]
    rows = [f"{year},{month},05S,{corner},{10 * month},{7 * month}" for month in range(1, 13)]
    (tmp_path / "wcpfc.csv").write_text("\n".join(["YY,MM,LAT5,LON5,DAYS,SKJ_C", *rows]))
    download = case.model.open({"fisheries.fleet.catch": {"file": tmp_path / "wcpfc.csv", "species": "skipjack"}})
    months = np.arange(1, 13)
    table = pd.DataFrame({"year": year, "month": months, "lat": -2.5, "lon": lon + 2.5, "resolution": 5})
    plain = case.model.open({"fisheries.fleet.catch": table.assign(effort=10 * months, catch=7 * months)})
    assert download.cost() == plain.cost() != 0
    assert download.simulate()["observed_catch"].sum() == pytest.approx(7 * months.sum())


def test_the_stock_term_is_the_squared_gap_in_thousand_tonnes(case):
    box = 50, 190, -15, 15
    skipped = case.model.tables["run"].get("skipped_steps", 0)
    inside = case.run.seapodym.by_region({"box": box})[skipped:].mean().item() / 1000
    experiment = case.model.open({"fishing.stock": {"biomass": inside - 3, "region": box}})
    is_ceiling = experiment.config.formulation.name == "seapodym5"  # which has half the square
    assert term(experiment, "stock") == pytest.approx(4.5 if is_ceiling else 9, rel=1e-6)
    assert_exact_gradient(experiment, case.model.biological)


def test_a_fit_to_a_field_finds_the_value_that_made_it(case):
    name = case.model.biological
    truth = 1.05 * case.experiment.parameters[name].value
    unfished = {"fisheries": None, "run.skipped_steps": 0}
    observed = case.model.open(unfished).simulate({name: truth})["adult_biomass"][::2]
    observed[:, :2] = np.nan
    sd = 0.01 * observed.mean().item()
    experiment = case.model.open(unfished | {"fields.adult_biomass": {"source": observed, "sd": sd}})
    gaps = (experiment.simulate()["adult_biomass"] - observed) / sd
    assert experiment.cost() == pytest.approx((gaps**2).sum().item() / 2, rel=1e-10)
    fit = experiment.with_parameters(free=[name]).fit(progress=False)
    assert fit.parameters[name] == pytest.approx(truth, rel=1e-4)


def test_catch_without_effort_is_removed(case):
    catch = case.model.catch.drop(columns="effort").eval("catch = catch / 10")
    experiment = case.model.open({"fisheries.fleet.catch": catch, "fisheries.fleet.has_effort": False})
    run = experiment.simulate()
    landed = monthly_at(catch, run["predicted_catch"].sel(fishery="fleet"))
    np.testing.assert_allclose(landed, catch["catch"], rtol=0.01)
    unfished = case.experiment.without_fishing().simulate()
    lost = (tonnes(unfished) - tonnes(run))[0] / run["predicted_catch"][0].sum()
    assert 0.5 < lost < 1.5  # of the first step's catch, some would have died and the rest would have grown
    assert_same_stock(experiment.with_effort("observed", scale=0).simulate(), unfished)
    with_stock = {"fishing.stock": {"biomass": 0, "region": (50, 190, -15, 15)}}
    changes = {"fisheries.fleet.catch": catch, "fisheries.fleet.has_effort": False} | with_stock
    assert_exact_gradient(case.model.open(changes), "selectivity_length/fleet", case.model.biological)


def test_an_observation_of_your_own_joins_the_cost(case):
    tows = case.model.catch[:40].assign(time=case.run["time"][6].item(), towed_area=1.0, count=3)
    experiment = case.experiment.with_observation(LarvalSurvey(tows))
    seen = experiment.config.formulation.roles.get("larvae", "larvae")
    larvae = experiment.simulate(outputs=[seen])[seen][6].sel(
        lat=xr.DataArray(tows["lat"]), lon=xr.DataArray(tows["lon"])
    )
    expected = 0.5 * larvae.to_numpy() + 1e-9
    assert term(experiment, "larval_survey") == pytest.approx((expected - 3 * np.log(expected)).sum(), rel=1e-12)
    assert_exact_gradient(experiment, "net_efficiency", case.model.biological)


def test_the_old_files_hold_the_run(case, tmp_path):
    sx.write_old_files(case.experiment, tmp_path / "old")
    species = case.run["cohort_species"][0].item()
    maps = xr.load_dataarray(tmp_path / f"old/{species}_totbm.dym")
    np.testing.assert_allclose(maps.fillna(0), case.run["total_biomass"].fillna(0), rtol=1e-6, atol=1e-30)
    totals = pd.read_csv(tmp_path / "old/SumDym.txt", sep="\t")
    predicted = case.run["predicted_catch"].sum(["fishery", "lat", "lon"])
    np.testing.assert_allclose(totals[f"pred C_{species}_fleet"], predicted, rtol=1e-5)


def test_a_report_is_written(case, tmp_path):
    sx.write_report(case.experiment.with_period(last=case.run["time"][5].item()), tmp_path / "run.html")
    assert "Catch residuals of fleet" in (tmp_path / "run.html").read_text("utf-8")


def test_a_recipe_opens_as_the_experiment_that_wrote_it(case, tmp_path):
    lon = case.model.catch["lon"].median()
    triangle = {"type": "Polygon", "coordinates": [[[lon, -9], [lon + 20, 0], [lon, 9], [lon, -9]]]}
    experiment = case.experiment.with_parameters({case.model.biological: 0.9}, free=[CATCHABILITY])
    experiment = experiment.with_effort("observed", scale=1.5, closed=triangle, redistribute=True)
    if case.model.tables["formulation"] not in NAMES:
        with pytest.raises(sx.OutputError, match="holds no code"):
            experiment.to_recipe(tmp_path / "again.toml")
        return
    (tmp_path / "first").mkdir()
    experiment.to_recipe(tmp_path / "first/again.toml")
    again = sx.open_experiment((tmp_path / "first").rename(tmp_path / "moved") / "again.toml")
    assert dict(again.parameters) == dict(experiment.parameters)
    assert again.cost() == experiment.cost()
    assert_same_stock(again.simulate(), experiment.simulate(), rtol=0)


def test_names_complete_and_parameters_are_a_table(case):
    parameters = case.experiment.parameters
    assert CATCHABILITY in parameters._ipython_key_completions_()
    assert "natural_mortality" in case.experiment.laws._ipython_key_completions_()
    assert parameters.to_dataframe().loc[CATCHABILITY, "value"] == parameters[CATCHABILITY].value
    assert "<table" in parameters._repr_html_()
    assert len(repr(parameters).splitlines()) > len(parameters)
