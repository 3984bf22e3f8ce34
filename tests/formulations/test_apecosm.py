"""APECOSM-E, against values worked out from its equations, exact growth, its budget and differences."""

import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special
from support import fish_in, write_recipe

import seapodym_xr as sx
from seapodym_xr.formulations.apecosm import habitats, parameters
from seapodym_xr.formulations.apecosm.formulation import LAWS
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.laws import Quantities
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.transport.growth import grow

QUIET = {"progress": False}
DEFAULTS = {
    name: item.default for name, item in (parameters.ENERGETIC | parameters.ECOLOGICAL | parameters.ADDED).items()
}
UNFISHED = {"fisheries": None, "gears": None}


def coarse(folder, changes=None):
    usual = {"forcing.built_in.cell_size": 5, "forcing.step": None, "run.skipped_steps": 0}
    return sx.open_experiment(write_recipe(folder, usual | (changes or {}), "apecosm", format=2))


def laws(**inputs):
    """In one layer."""
    return Quantities(LAWS, DEFAULTS | {"depth_share": xr.DataArray([1.0], dims="layer")} | inputs)


def test_table_1_has_48_parameters(tmp_path):
    added = parameters.ADDED | parameters.STARVATION | parameters.ADDED_PER_FLEET
    assert sum(name.split("/")[0] not in {*added, "length_deviation"} for name in coarse(tmp_path).parameters) == 48


def test_habitat_values():
    warm = laws(temperature=np.array([20.0, 28, 32]), length=50)
    np.testing.assert_allclose(warm["tolerance"], [0.5, 0.99983, 0.5], atol=5e-6)
    np.testing.assert_allclose(warm["pace"] / warm["tolerance"], [1, 1.57602, 1.96092], atol=5e-6)
    assert laws(oxygen=120 / 44.661)["oxygen_index"] == pytest.approx(0.88080, abs=5e-6)
    assert laws(tolerance=0.5, feeding_level=0.8, oxygen_index=1, maldives_distance=0)["habitat"] == pytest.approx(
        0.4 + 0.6 * 0.299
    )


def test_headings_and_diffusion():
    k = np.geomspace(1e-3, 1e4, 100)
    np.testing.assert_allclose(k * habitats.bessel_ratio(k), special.ive(1, k) / special.ive(0, k), rtol=1e-6)
    assert [habitats.bessel_ratio(1), 1 - 2 * habitats.bessel_ratio(1)] == pytest.approx([0.44639, 0.10722], abs=5e-6)
    flat = laws(habitat=0.4, length=50, face_gradient=lambda field: (0, 0), cell_width=1e5, cell_height=1e5)
    assert flat["diffusivity"] == pytest.approx(1985 + 86400 * 0.3**2 / 4)
    steep = laws(
        habitat=0.4,
        length=50,
        face_gradient=lambda field: (0.06, 0.08),
        cell_width=1e5,
        cell_height=1e5,
        eastward_current=0.1,
    )
    assert steep["velocity_x"] == pytest.approx(0.1 + 0.3 * 0.44639 * 0.6, abs=1e-6)


def test_depth_and_gear():
    layers = {
        name: xr.DataArray(own, dims="layer")
        for name, own in {
            "habitat": [0.5, 0.4, 1],
            "thickness": [10, 70, 70],
            "layer_exists": [1, 1, 0],
            "depth": [5, 45, 115],
        }.items()
    }
    own = Quantities(LAWS, DEFAULTS | layers | {"selectivity_depth": 45, "depth_steepness": 0.3})
    top = 1 / (1 + 7 * np.exp(-2))
    np.testing.assert_allclose(own["depth_share"], [top, 1 - top, 0])
    assert own["availability"] == pytest.approx(top * special.expit(12) + (1 - top) / 2)
    assert LAWS["swept_area"](0.016, 0.113, 24, 100) == pytest.approx(1.6 * np.exp(0.226))
    assert LAWS["catch_misfit"](10, 10 * np.e, 0.5) == pytest.approx(2)


@pytest.mark.parametrize(("length", "fed", "growth", "eggs"), [(60, 0.7, 3.0907, 5435.8), (100, 1, 0, 31742)])
def test_growth_and_fecundity(length, fed, growth, eggs):
    own = laws(length=length, feeding_level=fed, pace=1)
    assert own["growth"] * 3 * 0.25 * own["volume"] ** (2 / 3) == pytest.approx(growth, abs=5e-5)
    assert own["fecundity"] == pytest.approx(eggs, rel=2e-5)


def exact_length(days):
    """At 28 degrees and f = 0.7, growth is von Bertalanffy's, towards 70 cm."""
    rate = 1.57602 * 0.99983 * 18 / (3 * (2800 + 0.8 * 0.7 * 850))
    return 70 - (70 - 5.24e-4 ** (1 / 3) / 0.25) * np.exp(-rate * days)


@pytest.mark.parametrize(("exponent", "replacement"), [(1.53, 1.07), (1, 95_000)])
def test_lifetime_replacement(exponent, replacement):
    assert exact_length(365 * np.arange(1, 4)) == pytest.approx([45.7, 61.5, 67.0], abs=0.05)
    days = np.geomspace(1e-5, 20_000, 100_000)
    own = laws(length=xr.DataArray(exact_length(days)), feeding_level=0.7, temperature=28, predation_exponent=exponent)
    alive = np.exp(-integrate.cumulative_trapezoid(own["daily_mortality"], days, initial=0))
    eggs = integrate.trapezoid(alive * own["fecundity"] * (exact_length(days) >= 45) / 2, days)
    assert eggs == pytest.approx(replacement, rel=0.02)


def still_water(steps, frequency):
    time = xr.date_range("1984", periods=steps, freq=frequency, calendar="360_day")
    ones = xr.DataArray(
        np.ones((20, steps, 3, 3)), {"layer": range(20), "time": time, "lat": [-22, -21, -20], "lon": [90, 91, 92]}
    )
    values = {"temperature": 28, "oxygen": 5, "zooplankton": 0.35, "eastward_current": 0, "northward_current": 0}
    return xr.Dataset({name: value * ones for name, value in values.items()})


def test_growth_in_still_water_tends_to_the_exact_curve(tmp_path):
    deaths = ["predation_mortality", "temperature_mortality", "starvation_mortality", "ageing_acceleration"]
    immortal = dict.fromkeys([*deaths, "egg_efficiency"], 0)
    errors = []
    for classes in (32, 64, 128):
        experiment = coarse(tmp_path, UNFISHED | {"sizes.classes": classes}).with_forcing(still_water(720, "D"))
        start = xr.DataArray(np.arange(classes) == 0, dims="cohort") * still_water(1, "D")["oxygen"][0, 0]
        density = experiment.with_start(start).simulate(immortal, outputs=["density"])["density"].sum(["lat", "lon"])
        errors.append(
            abs(density["length"].weighted(density).mean("cohort") - exact_length(np.arange(720)))[180:].max()
        )
    assert errors[0] > 1.7 * errors[1] > 1.7**2 * errors[2] and errors[2] < 0.6


def test_survival_of_larvae_hardly_depends_on_the_classes(tmp_path):
    stocks = []
    for classes in (40, 120):
        experiment = coarse(tmp_path, UNFISHED | {"sizes.classes": classes}).with_forcing(still_water(12, "MS"))
        stocks.append(float(experiment.simulate()["adult_biomass"].mean()))
    assert stocks[0] == pytest.approx(stocks[1], rel=0.15)


@given(st.integers(0, 1000), st.sampled_from([1e-3, 1, 1e4]))
def test_the_growth_step_conserves_and_has_its_adjoint(seed, stiffness):
    rng = np.random.default_rng(seed)
    density, onward, loss, weights, *changes = rng.random((7, 16, 8))
    onward, born, born_change = stiffness * onward * (np.arange(16) < 15)[:, None], *rng.random((2, 8))

    def run(tape, step):
        fields = [
            to_blocks(field + step * change) for field, change in zip((density, onward, loss), changes, strict=True)
        ]
        given = [Value(field, tracked=True) for field in (*fields, born + step * born_change)]
        return given, grow(tape, *given)

    given, grown = run(tape := Tape(recording=True), 0)
    after = from_blocks(grown.data, 16)
    assert after.min() >= 0
    np.testing.assert_allclose((after * (1 + loss)).sum(axis=0), density.sum(axis=0) + born, rtol=1e-11)
    grown.adjoint.add(to_blocks(weights))
    tape.reverse()
    slope = sum(
        (own.adjoint.array * change).sum()
        for own, change in zip(given, [*map(to_blocks, changes), born_change], strict=True)
    )
    ahead, behind = (from_blocks(run(Tape(recording=False), step)[1].data, 16) for step in (1e-6, -1e-6))
    assert slope == pytest.approx(((ahead - behind) * weights).sum() / 2e-6, rel=1e-6)


def test_the_budget_of_fish_closes_and_none_are_negative(tmp_path):
    experiment = coarse(tmp_path, {"fisheries.BB.catch_units": "fish"})
    start = experiment.spin_up()
    for month in ("1984-01", "1984-07"):
        one = experiment.with_period(month, month).with_start(start)
        run = one.simulate(outputs=["density", "births", "loss", "fishing_deaths"]).isel(time=0)
        deaths = fish_in(run["loss"] * run["final_density"], run) + fish_in(run["fishing_deaths"], run)
        assert float(fish_in(run["final_density"], run) + deaths) == pytest.approx(
            float(fish_in(start, run) + fish_in(run["births"], run)), rel=1e-12
        )
    others = {f"catchability/PS{i}": 0 for i in (1, 2, 3)}
    run = experiment.simulate(others, outputs=["density", "fishing_deaths", "predicted_catch"])
    np.testing.assert_allclose(
        fish_in(run["fishing_deaths"], run), run["predicted_catch"].sum(["fishery", "lat", "lon"]), rtol=1e-12
    )
    assert run["density"].min() >= 0


def test_every_parameter_passes_the_taylor_test(tmp_path):
    experiment = coarse(
        tmp_path, {"parameters.heat_production": 10, "forcing.built_in.east": 85, "forcing.built_in.north": 15}
    )
    names = [name for name in experiment.parameters if not name.startswith("catch_dispersion")]
    through_start = experiment.with_parameters(free=["assimilation_rate", "horizontal_speed"])
    assert through_start.check_gradient(**QUIET)["passed"].all()
    found = experiment.with_start(experiment.spin_up()).with_parameters(free=names).check_gradient(**QUIET)
    assert found["passed"].all() and (found["gradient"] != 0).all() and len(names) == 58


def test_analyses_work_on_it_unchanged(tmp_path):
    experiment = coarse(tmp_path)
    free = ["maldives_attraction", "catchability/PS1", "selectivity_depth/BB"]
    experiment = experiment.with_start(experiment.spin_up()).with_parameters(free=free)
    assert abs(experiment.twin(priors=False, **QUIET)["relative_error"]).max() < 1e-5
    noisy = experiment.twin(noise=True, **QUIET)
    assert (abs(noisy["value"] - noisy["truth"]) < 4 * noisy["standard_error"]).all()
    fit = experiment.fit(**QUIET)
    assert (fit.experiment.biomass_errors(**QUIET)["standard_error"][-1] > 0).all()
    assert (fit.statistics()["mean_spatial_correlation"].sel(part="fitted") > 0.5).all()
    assert pickle.loads(pickle.dumps(experiment._problem(None))).evaluate({})[0] == experiment.cost()
    assert experiment.fishing_impact(**QUIET)["impact"].sel(stage="adult").min() > 0


def test_it_runs_lazily_on_prepared_forcing_with_iotc_records(tmp_path):
    water = still_water(12, "MS").isel(layer=slice(4)).rename(layer="depth", zooplankton="zmeso")
    water = water.assign_coords(depth=("depth", [0, 100, 300, 600], {"units": "m"}))
    for name, units in zip(water, ("degC", "mL/L", "mmol m-3", "m/s", "m/s"), strict=True):
        water[name].attrs["units"] = units
    forcing = sx.prepare(water, layers="apecosm")
    header = "Fleet,Gear,Year,MonthStart,MonthEnd,Grid,Effort,EffortUnits,CatchUnits,SKJ.FS,SKJ.LS\n"
    (tmp_path / "iotc.csv").write_text(
        header + "EUFRA,PS,1984,9,9,5220090,12,FHOURS,MT,5,2\nMDV,BB,1984,9,9,5220090,30,TRIPS,MT,NA,4\n"
    )
    fleets = {f"fisheries.PS{i}": None for i in (2, 3)}
    fleets |= {f"fisheries.{name}.catch": {"file": "iotc.csv", "gear": name[:2]} for name in ("PS1", "BB")}
    experiment = coarse(tmp_path, fleets)
    lazy, eager = (experiment.with_forcing(one).simulate() for one in (forcing.chunk(time=5), forcing.compute()))
    np.testing.assert_allclose(eager["observed_catch"].sum(["time", "lat", "lon"]), [7, 4])
    xr.testing.assert_identical(lazy["predicted_catch"].compute(), eager["predicted_catch"])
    with pytest.raises(sx.InputError, match="20 layers"):
        experiment.with_forcing(sx.prepare(water, layers=(50, 200, 500)).compute()).simulate()


def test_the_output_maturity_follows_its_parameter(tmp_path):
    experiment = sx.open_experiment(write_recipe(tmp_path, {"forcing.built_in.cell_size": 5}, "apecosm"))
    maturity = experiment.simulate({"mature_length": 60}, outputs=["maturity"])["maturity"]
    assert maturity.where(maturity["length"] < 55).max() == 0
