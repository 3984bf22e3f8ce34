"""What the answer must not depend on, in every formulation. Each run here starts from its own equilibrium."""

import tomllib
from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from end_to_end.models import BUILDERS, CATCHABILITY, build
from support import central_difference, small

import seapodym_xr as sx


@pytest.fixture(scope="module", params=BUILDERS)
def case(request, tmp_path_factory, parfile):
    model = build(request.param, tmp_path_factory.mktemp(request.param), parfile)
    experiment = model.open()
    return SimpleNamespace(name=request.param, model=model, experiment=experiment, run=experiment.simulate())


def tonnes(run):
    return run.seapodym.biomass().sum(["lat", "lon"]).to_numpy()


def assert_same_answer(run, other, rtol=1e-8):
    np.testing.assert_allclose(tonnes(run), tonnes(other), rtol=rtol)
    np.testing.assert_allclose(run["predicted_catch"].sum(), other["predicted_catch"].sum(), rtol=rtol)


def guessing(case, value):
    """The mapping with another first guess of its biological parameter."""
    place = ".".join(case.experiment.config.places[case.model.biological])
    return {f"{place}.value": value}


def test_the_first_guess(case):
    name = case.model.biological
    truth = case.experiment.parameters[name].value
    rounds = {"run.rounds": case.experiment.simulation.setup.rounds}
    guessed = case.model.open(guessing(case, 0.9 * truth) | rounds)
    assert guessed.cost() != case.experiment.cost()
    assert guessed.cost({name: truth}) == case.experiment.cost()


def test_the_gradient_passes_through_the_equilibrium_and_the_history(case):
    later = case.experiment.with_period(case.run["time"][6].item())
    later = later.with_parameters(free=[case.model.biological, CATCHABILITY])
    for name, slope in later.cost_and_gradient()[1].items():
        step = 1e-5 * later.parameters[name].value
        assert slope == pytest.approx(central_difference(later, name, step), rel=2e-4), name


def test_where_a_run_is_split(case):
    dates = case.run["time"].values
    values = {CATCHABILITY: 3 * case.experiment.parameters[CATCHABILITY].value}
    whole = case.experiment.simulate(values)
    before = case.experiment.with_period(last=dates[5]).simulate(values)
    after = case.experiment.with_period(dates[6])
    for later in (after, after.with_start(before["final_density"]), after.with_forcing(case.model.ocean.chunk(time=4))):
        assert_same_answer(later.simulate(values).compute(), whole.isel(time=slice(6, None)), rtol=1e-12)


def test_depletion_in_a_later_period_is_that_of_the_whole_run(case):
    whole = case.experiment.fishing_impact(progress=False)
    later = case.experiment.with_period(case.run["time"][6].item()).fishing_impact(progress=False)
    xr.testing.assert_allclose(later["impact"], whole["impact"][6:], rtol=1e-9)
    assert "never fished" in later.attrs["message"]


def test_the_spelling_of_units_and_longitudes(case):
    ocean = case.model.ocean.copy()
    for name, scale, offset, units in [
        ("temperature", 1, 273.15, "K"),
        ("eastward_current", 100, 0, "cm s-1"),
        ("northward_current", 86.4, 0, "km/day"),
    ]:
        ocean[name] = (ocean[name].astype(float) * scale + offset).assign_attrs(units=units)
    ocean = ocean.assign_coords(lon=(ocean["lon"] + 180) % 360 - 180).sortby("lon").sortby("lat", ascending=False)
    catch = case.model.catch.eval("lon = (lon + 180) % 360 - 180").eval("catch = 1000 * catch").assign(catch_units="kg")
    respelt = case.model.open({"forcing.source": ocean, "fisheries.fleet.catch": catch}).simulate()
    assert_same_answer(respelt, case.run)
    assert respelt["cost"] == pytest.approx(case.run["cost"].item(), rel=1e-7)


def test_mirroring_the_ocean_north_to_south(case):
    """Daylight goes by the calendar, and apecosm's Maldives lie in the north, so those are made the same for both."""
    changes = {
        "seapodym4": {"quirks.latitude_at_northern_edge": False},
        "seapodym5": {"quirks.latitude_at_northern_edge": False},
        "apecosm": {"parameters.maldives_attraction": 0},
    }.get(case.name, {})

    def run_in(ocean, catch):
        experiment = case.model.open(changes | {"forcing.source": ocean, "fisheries.fleet.catch": catch})
        inputs = type(experiment.simulation.model.inputs)
        usual = inputs.step_inputs

        def even_days(self, step):
            given = usual(self, step)
            return given | {name: 0 * given[name] + 0.5 for name in ("daylight", "daylength_change") if name in given}

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(inputs, "step_inputs", even_days)
            return experiment.simulate()

    ocean = case.model.ocean
    with xr.set_options(keep_attrs=True):
        mirrored = ocean.assign(northward_current=-ocean["northward_current"]).assign_coords(lat=-ocean["lat"])
    run = run_in(ocean, case.model.catch)
    other = run_in(mirrored, case.model.catch.eval("lat = -lat"))
    np.testing.assert_allclose(other["total_biomass"][:, ::-1], run["total_biomass"], rtol=1e-6, atol=1e-12)


def test_the_order_of_fisheries_and_of_records(case):
    fleet = case.model.tables["fisheries"]["fleet"]
    catch = case.model.catch
    second = deepcopy(fleet) | {"catch": catch[catch["lat"] > 0].eval("effort = 3 * effort")}
    second["parameters"]["selectivity_length"] = 40
    one_way = case.model.open({"fisheries": {"fleet": fleet, "second": second}}).simulate()
    shuffled = fleet | {"catch": catch.sample(frac=1, random_state=0)}
    other_way = case.model.open({"fisheries": {"second": second, "fleet": shuffled}}).simulate()
    assert_same_answer(other_way, one_way, rtol=1e-11)
    terms = other_way["cost_by_term"].sel(term=one_way["term"])
    np.testing.assert_allclose(terms, one_way["cost_by_term"], rtol=1e-10)


def test_the_order_of_species(tmp_path):
    changes = {"forcing.built_in.cell_size": 12, "fisheries": None}
    experiment = small(tmp_path, changes, "two-species", format=2)
    tables = tomllib.loads(experiment.config.path.read_text("utf-8"))
    tables["species"] = dict(reversed(tables["species"].items()))
    biomass = experiment.simulate()["total_biomass"]
    other = sx.open_experiment(tables).simulate()["total_biomass"]
    assert list(other["species"]) != list(biomass["species"])
    xr.testing.assert_allclose(other.sel(species=biomass["species"]), biomass, rtol=1e-7)


def smooth_ocean(case, cell, days):
    """A still ocean, the same all year, of the formulation's own kind: warm in the middle, and cooler to the edges."""
    column = case.model.ocean.drop_vars(["mask", "topography"]).sel(
        lat=0, lon=case.model.catch["lon"].median(), method="nearest"
    )
    column = column.mean("time", keep_attrs=True).reset_coords(drop=True)
    lat = np.arange(-12 + cell / 2, 12, cell)
    lon = np.arange(160 + cell / 2, 184, cell)
    time = xr.date_range("2001-01-01", periods=360 // days, freq=f"{days}D", calendar="360_day", use_cftime=True)
    ocean = column.expand_dims(time=time + pd.Timedelta(days=days / 2), lat=lat, lon=lon)
    cooling = (ocean["lat"] / 10) ** 2 + ((ocean["lon"] - 172) / 12) ** 2
    with xr.set_options(keep_attrs=True):
        still = {name: 0 * ocean[name] for name in ("eastward_current", "northward_current")}
        return ocean.assign(**still, temperature=ocean["temperature"] - cooling)


@pytest.mark.parametrize("sizes", [[(6, 30), (3, 30), (1.5, 30)], [(6, 30), (6, 10), (6, 5)]], ids=["cells", "steps"])
def test_the_stock_converges_as_they_shrink(case, sizes):
    if case.name in ("seapodym4", "seapodym5"):
        pytest.skip("its steps are monthly, and its swimming is per cell")
    changes = {"fisheries": None, "run.skipped_steps": 0}
    stocks = [
        tonnes(case.model.open(changes | {"forcing.source": smooth_ocean(case, *size)}).simulate()).mean()
        for size in sizes
    ]
    first, second = abs(np.diff(stocks)) / stocks[-1]
    assert second < max(0.7 * first, 1e-3)
    assert second < 0.05
