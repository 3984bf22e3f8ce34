"""The C++ program's fished skipjack, taken all the way from its DYM files to a fit and its scenarios."""

import dask
import numpy as np
import pytest
import xarray as xr

import seapodym_xr as sx

pytestmark = pytest.mark.filterwarnings("ignore::seapodym_xr.errors.SeapodymWarning")  # about the case's own files

FIELDS = ["density", "total_biomass", "larvae", "predicted_catch", "final_density"]


@pytest.fixture(scope="module")
def parfile(data):
    return data / "reference/3-skipjack-fished/parfile.xml"


@pytest.fixture(scope="module")
def zarr(parfile, tmp_path_factory):
    store = tmp_path_factory.mktemp("forcing") / "ocean.zarr"
    sx.open_forcing(parfile).drop_encoding().chunk(time=5).to_zarr(store, zarr_format=2)
    return xr.open_zarr(store)


@pytest.fixture(scope="module")
def fitted(parfile, zarr):
    experiment = sx.open_experiment(parfile).with_forcing(zarr)
    fit = experiment.fit(max_evaluations=12, progress=False)
    assert fit.cost < experiment.cost()
    return fit.experiment


def tonnes(run):
    return run.seapodym.biomass().sum(["lat", "lon"]).compute()


def test_chunked_zarr_runs_lazily_and_equals_the_dym_run(parfile, zarr):
    with dask.config.set(scheduler=lambda *arguments, **options: pytest.fail("A lazy run was computed.")):
        lazy = zarr.seapodym.simulate(parfile)
    assert lazy["density"].chunks
    xr.testing.assert_allclose(lazy[FIELDS].compute(), sx.open_experiment(parfile).simulate()[FIELDS], rtol=1e-12)


def test_the_fit_takes_a_polygon_closure(fitted):
    usual = fitted.simulate().compute()
    catch = usual["predicted_catch"].sum(["time", "fishery"])
    peak = catch.isel(catch.argmax(...))
    lon, lat = peak["lon"].item(), peak["lat"].item()
    diamond = [[lon - 14, lat], [lon, lat - 10], [lon + 14, lat], [lon, lat + 10], [lon - 14, lat]]
    closed = fitted.with_effort("observed", closed={"type": "Polygon", "coordinates": [diamond]}).simulate().compute()
    assert closed["predicted_catch"].sel(lon=lon, lat=lat).sum() == 0
    assert 0 < closed["predicted_catch"].sum() < usual["predicted_catch"].sum()
    unfished = fitted.without_fishing().simulate()
    assert tonnes(usual)[-1] < tonnes(closed)[-1] < tonnes(unfished)[-1]


def test_the_fit_takes_a_warmer_ocean(fitted, zarr):
    with xr.set_options(keep_attrs=True):
        warmer = zarr.assign(temperature=zarr["temperature"] + 2, sst=zarr["sst"] + 2)
    lazy = warmer.seapodym.simulate(fitted)
    assert abs(tonnes(lazy)[-1] / tonnes(fitted.simulate())[-1] - 1) > 0.01
    np.testing.assert_allclose(tonnes(lazy), tonnes(fitted.with_forcing(warmer.compute()).simulate()), rtol=1e-12)


def test_its_effort_scaled_by_0_is_no_fishing(fitted):
    idle = fitted.with_effort("observed", scale=0).simulate().compute()
    xr.testing.assert_allclose(idle["density"], fitted.without_fishing().simulate()["density"], rtol=1e-13, atol=0)
    assert idle["predicted_catch"].sum() == 0


def test_closing_water_that_no_fleet_fishes_changes_nothing(data):
    experiment = sx.open_experiment(data / "reference/4-skipjack-catch-removal/parfile.xml")
    closed = experiment.with_effort("observed", closed=[(155, 160, -25, 25)])
    catches = [one.simulate()["predicted_catch"].sum(["lat", "lon"]) for one in (experiment, closed)]
    xr.testing.assert_allclose(*catches, rtol=1e-12)


@pytest.fixture(scope="module")
def protected(data):
    return sx.open_experiment(data / "reference/10-skipjack-closures/parfile.xml")


def test_observed_effort_leaves_protected_areas_as_they_were(protected):
    same = protected.with_effort("observed").simulate(outputs=[])["final_density"]
    np.testing.assert_allclose(same, protected.simulate(outputs=[])["final_density"], rtol=1e-12)


def test_a_protected_area_spreads_no_effort_into_a_closure(protected):
    box = 155.5, 161.5, -0.5, 13.5
    inside = {"lon": slice(*box[:2]), "lat": slice(*box[2:])}
    assert protected.simulate()["predicted_catch"].sel(inside).sum() > 1e5
    assert protected.with_effort("observed", closed=[box]).simulate()["predicted_catch"].sel(inside).sum() == 0


def test_the_same_forcing_keeps_the_cost_of_tags(data):
    path = data / "reference/5-skipjack-tags/parfile.xml"
    with pytest.warns(sx.SeapodymWarning, match="tag_kernel_on_header_grid"):
        tagged = sx.open_experiment(path)
    assert tagged.with_forcing(sx.open_forcing(path).load()).cost() == pytest.approx(tagged.cost(), rel=1e-9)


def test_a_weekly_run_takes_its_own_first_month(data):
    weekly = sx.open_experiment(data / "reference/9-skipjack-weekly/parfile.xml")
    first = weekly.with_period("2000-01", "2000-03").simulate(outputs=["larvae"])["time"][0]
    assert first.dt.strftime("%Y-%m-%d") == "2000-01-19"


def test_a_converted_recipe_keeps_its_regions_for_fluxes(data, tmp_path):
    experiment = sx.open_experiment(data / "reference/7-skipjack-fluxes/parfile.xml")
    experiment.to_recipe(tmp_path / "7.toml")
    np.testing.assert_array_equal(sx.open_experiment(tmp_path / "7.toml").fluxes()["flux"], experiment.fluxes()["flux"])
