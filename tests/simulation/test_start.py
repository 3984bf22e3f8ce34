"""The start state: an equilibrium or a restart, and then a history, inside the gradient."""

import pickle
import tomllib
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from support import central_difference, small

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.experiment import problem_of
from seapodym_xr.simulation.stretch import Stretch

BIOLOGY = {"predation_decline": (0.1, 0.5), "recruitment_rate": (0.1, 1), "spawning_optimal_temperature": (26, 31)}


def toy(**run):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    return sx.open_experiment(tables | {"run": tables["run"] | run}, threads=1)


def tonnes(run):
    return run.seapodym.biomass().sum(["lat", "lon"])


def assert_exact_gradient(experiment):
    for name, slope in experiment.cost_and_gradient()[1].items():
        step = 1e-5 * experiment.parameters[name].value
        assert slope == pytest.approx(central_difference(experiment, name, step), rel=2e-6), name


@pytest.mark.parametrize("name", shipped_recipes())
def test_each_shipped_stock_holds_steady_in_a_repeating_year(name, tmp_path):
    changes = {"forcing.built_in.cell_size": 5 if name == "apecosm" else 10, "forcing.steps_per_chunk": None}
    if name == "toy":
        changes = {}
    experiment = small(tmp_path, changes, name, format=2).without_fishing()
    experiment = experiment.with_forcing(sx.open_forcing(experiment.config.path).load())
    first = run = experiment.simulate(outputs=["total_biomass"])
    for _ in range(50):
        run = experiment.with_start(run["final_density"]).simulate(outputs=["total_biomass"])
    assert (tonnes(first) > 1e5).all()
    np.testing.assert_allclose(tonnes(run), tonnes(first), rtol=1e-6)


@pytest.mark.parametrize("spin_up", ["equilibrium", "papers"])
def test_the_gradient_passes_through_a_spin_up_and_a_history(spin_up):
    experiment = toy(spin_up=spin_up, first="2002-01").with_parameters(free=BIOLOGY | {"catchability/seine": None})
    assert_exact_gradient(experiment)


def test_a_restart_stays_fixed_but_for_its_scale(tmp_path):
    start = toy().spin_up()
    scaled = toy(start=start / 2, start_scale=sx.Parameter(1, 0.1, 10, free=True))
    scaled = scaled.with_parameters(free=["start_scale", "sustainable_speed"])
    assert_exact_gradient(scaled.with_period("2001-09"))
    xr.testing.assert_allclose(scaled.simulate({"start_scale": 2})["density"], toy().simulate()["density"], rtol=1e-12)
    first_step = scaled.simulate({"recruitment_rate": 0.1})["adult_biomass"][0]
    xr.testing.assert_equal(first_step, scaled.simulate()["adult_biomass"][0])
    with pytest.raises(sx.InputError, match="multiplies a given start state"):
        toy(start_scale=2)


def test_a_restart_s_history_is_written_with_its_date(tmp_path):
    later = toy().with_start(toy().spin_up() / 2).with_period("2001-09").with_period("2002-02")
    later.to_recipe(tmp_path / "later.toml")
    assert sx.open_experiment(tmp_path / "later.toml").cost({"sustainable_speed": 1}) == later.cost(
        {"sustainable_speed": 1}
    )
    with pytest.raises(sx.InputError, match="its history begins in 2002-06"):
        toy(history="2002-06", first="2002-01")


def test_a_fit_from_a_wrong_first_guess_finds_the_true_stock():
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    truth = sx.open_experiment(tables).simulate()
    records = truth["predicted_catch"].sel(fishery="seine").to_dataframe("catch").dropna().reset_index()
    records = records[["time", "lat", "lon", "catch"]].assign(resolution=6, effort=60.0)
    tables["fisheries"]["seine"] |= {"synthetic": None, "catch": records}
    truth = sx.open_experiment(tables).simulate()
    records["catch"] = truth["predicted_catch"].sel(fishery="seine").to_series().dropna().to_numpy()
    tables["species"]["skipjack"]["parameters"]["predation_decline"] = sx.Parameter(0.24, 0.1, 0.5)
    fit = (
        sx.open_experiment(tables).with_parameters(free=["predation_decline", "catchability/seine"]).fit(progress=False)
    )
    assert fit.parameters["catchability/seine"] == pytest.approx(0.003, rel=1e-3)
    np.testing.assert_allclose(tonnes(fit.experiment.simulate()), tonnes(truth), rtol=1e-3)


def test_a_twin_has_the_start_state_that_a_user_would_have():
    free = {"predation_decline": (0.2, 0.4), "catchability/seine": None}
    following = toy().with_parameters(free=free).twin(progress=False)
    fixed = toy(start_follows=False).with_parameters(free=free).twin(progress=False)
    assert abs(following["relative_error"]).max() < 1e-4
    assert abs(fixed["relative_error"]).max() > 1e-2


def test_a_stock_that_cannot_persist_says_so_and_a_search_steps_back():
    with pytest.raises(
        sx.UnstableError, match=r"skipjack cannot persist.*shrinks by \d+\.\d% a year.*larvae to an adult"
    ):
        toy().cost({"recruitment_rate": 1e-4})
    with pytest.raises(sx.UnstableError, match="cannot persist"):
        toy().cost({"recruitment_rate": 0})


def test_a_run_of_a_stock_that_cannot_persist_has_the_others_alone(tmp_path):
    changes = {"forcing.built_in.cell_size": 12, "fisheries": None}
    both = small(tmp_path, changes, "two-species", format=2)
    with pytest.warns(sx.SeapodymWarning, match="bigeye cannot persist.*starts without it"):
        run = both.simulate({"recruitment_rate/bigeye": 1e-6})
    with pytest.raises(sx.UnstableError, match="bigeye cannot persist"):
        both.cost({"recruitment_rate/bigeye": 1e-6})
    alone = small(tmp_path, changes | {"species.bigeye": None}, "two-species", format=2).simulate()
    assert tonnes(run).sel(species="bigeye").max() == 0
    np.testing.assert_allclose(tonnes(run).sel(species="skipjack"), tonnes(alone), rtol=1e-8)


def test_a_stock_that_is_seeded_far_too_thinly_finds_the_same_equilibrium():
    thin = toy().with_law("spin_up_births", lambda spawning_habitat: 1e-4 * spawning_habitat)
    xr.testing.assert_allclose(thin.spin_up(), toy().spin_up(), rtol=1e-7)


def test_the_memory_of_a_gradient_does_not_grow_with_the_years_of_spin_up(monkeypatch):
    years = []
    run = Stretch.run
    monkeypatch.setattr(Stretch, "run", lambda *arguments: years.append(1) or run(*arguments))
    experiment = toy().with_parameters(free=BIOLOGY)
    experiment.cost_and_gradient()

    def years_and_peak(rate):
        years.clear()
        tracemalloc.start()
        experiment.cost_and_gradient({"recruitment_rate": rate})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return len(years), peak

    few, little = years_and_peak(1)
    many, much = years_and_peak(0.002)
    assert many > 1.5 * few
    assert much < 1.1 * little


def test_a_worker_gets_the_same_start():
    problem = problem_of(toy(first="2002-01").with_parameters(free=BIOLOGY))
    values = {"recruitment_rate": 0.4}
    assert pickle.loads(pickle.dumps(problem)).evaluate(values, list(BIOLOGY)) == problem.evaluate(
        values, list(BIOLOGY)
    )


def test_biomass_is_the_mean_of_the_step_and_hardly_depends_on_it(tmp_path):
    unfished = {"fisheries": None, "estimates": None}
    monthly = small(tmp_path, unfished, format=2).simulate(outputs=["total_biomass", "mean_density"])
    mean = (monthly["mean_density"] * monthly["weight"] * monthly["is_fished"]).sum("cohort", min_count=1) / 1000
    np.testing.assert_allclose(monthly["total_biomass"], mean, rtol=1e-12)
    short = small(tmp_path, unfished | {"forcing.step": "5 day"}, format=2).simulate(outputs=["total_biomass"])
    assert tonnes(short).mean() == pytest.approx(tonnes(monthly).mean().item(), rel=0.05)


def test_bigeye_is_scarcer_beside_a_competitor(tmp_path):
    box = {"west": 100, "east": 290, "south": -40, "north": 40, "cell_size": 10}
    changes = {f"forcing.built_in.{key}": value for key, value in box.items()}
    alone, together = (small(tmp_path, changes, name, format=2).without_fishing() for name in ("bigeye", "two-species"))
    assert (tonnes(together.simulate()).sel(species="bigeye") < tonnes(alone.simulate())).all()


@pytest.mark.parametrize("rate", [0.08, 0.09, 0.1, 0.11, 0.12])
def test_a_small_separate_basin_has_its_own_equilibrium(rate):
    ocean = sx.open_forcing("toy").isel(time=slice(12)).load()
    is_east = ocean["lon"] > ocean["lon"][5]
    with xr.set_options(keep_attrs=True):
        ocean["temperature"] = ocean["temperature"] - 7 * is_east
    ocean["mask"] = ocean["mask"].where(ocean["lon"] != ocean["lon"][5], 0)

    def east_of(ocean):
        experiment = toy().without_fishing().with_forcing(ocean)
        return tonnes(experiment.simulate({"recruitment_rate": rate, "recruitment_saturation": 0.01}).where(is_east))

    np.testing.assert_allclose(east_of(ocean), east_of(ocean.assign(mask=ocean["mask"].where(is_east, 0))), rtol=1e-3)


def test_a_new_start_state_is_not_scaled_again():
    scaled = toy(start=toy().spin_up() / 2, start_scale=2)
    going_on = scaled.with_period("2002-01").with_start(scaled.with_period(last="2001-12").simulate()["final_density"])
    xr.testing.assert_allclose(going_on.simulate()["density"], toy().simulate()["density"][12:], rtol=1e-12)


def test_the_history_after_a_fixed_spin_up_follows_scenarios_and_values():
    changed = toy(start_follows=False).with_effort("observed", scale=3).with_parameters({"sustainable_speed": 1})
    later = changed.with_period("2002-06")
    xr.testing.assert_allclose(later.simulate()["density"], changed.simulate()["density"][17:], rtol=1e-12)
    assert_exact_gradient(later)


def test_new_forcing_keeps_the_date_of_a_history():
    ocean = sx.open_forcing("toy").load()
    dated = toy(history="2001-07", first="2002-01").without_fishing()
    restarted = toy(start=toy().spin_up() / 2).without_fishing().with_period("2002-01")
    fixed = toy(start_follows=False, first="2002-01").without_fishing()
    for experiment in (dated, restarted, fixed):
        moved = experiment.with_forcing(ocean.chunk(time=5), period=("2002-01", "2002-12"))
        xr.testing.assert_allclose(moved.simulate()["density"], experiment.simulate()["density"], rtol=1e-12)
