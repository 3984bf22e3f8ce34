"""The processes that an APECOSM-E recipe may turn on, and the stock of the shipped recipe."""

import pickle

import numpy as np
import pytest
import xarray as xr
from support import write_recipe

import seapodym_xr as sx
from seapodym_xr.formulations.apecosm.formulation import Apecosm
from seapodym_xr.formulations.apecosm.options import OPTIONS
from seapodym_xr.numerics.compiler.laws import Quantities


def coarse(folder, changes=None):
    usual = {"forcing.built_in.cell_size": 5, "forcing.step": None, "run.skipped_steps": 0}
    return sx.open_experiment(write_recipe(folder, usual | (changes or {}), "apecosm", format=2))


def laws(option, **inputs):
    declared = Apecosm.parameters | OPTIONS[option].parameters
    defaults = {name: declaration.default for name, declaration in declared.items()}
    return Quantities(Apecosm.laws | OPTIONS[option].laws, defaults | inputs)


def test_starvation_begins_where_growth_ends():
    fed = xr.DataArray([1, 0.8, 0.4, 0])
    values = laws(
        "starvation", length=80, feeding_level=fed, temperature=28, depth_share=xr.DataArray([1], dims="layer")
    )
    np.testing.assert_allclose(values["food_shortfall"], [0, 0, 0.5, 1], atol=1e-12)
    np.testing.assert_allclose(values["growth"][1:], 0, atol=1e-12)
    np.testing.assert_allclose(
        values["daily_mortality"] - values["daily_mortality"][0], [0, 0, 0.005, 0.01], atol=1e-12
    )


def test_less_food_never_lowers_mortality_in_a_layer():
    mortality = laws(
        "starvation",
        length=xr.DataArray(np.geomspace(0.3, 400, 60), dims="cohort"),
        feeding_level=xr.DataArray(np.linspace(1, 0, 101), dims="food"),
        temperature=xr.DataArray([10, 20, 28, 33], dims="water"),
        depth_share=xr.DataArray([1], dims="layer"),
    )["daily_mortality"]
    assert mortality.diff("food").min() >= 0
    assert (mortality.isel(food=-1) > mortality.isel(food=0)).all()


def mortality_by_hunger(folder, half_saturations, forage_weight):
    experiment = coarse(folder).without_fishing()
    experiment = experiment.with_start(experiment.spin_up())  # a starving stock has no equilibrium
    runs = [
        experiment.simulate(
            {"forage_half_saturation": half, "forage_weight": forage_weight}, outputs=["natural_mortality"]
        )
        for half in half_saturations
    ]
    return xr.concat([run["natural_mortality"] for run in runs], "hunger")


def test_less_food_never_lowers_the_mortality_of_fish_that_keep_their_depth(tmp_path):
    mortality = mortality_by_hunger(tmp_path, [0.01, 0.05, 0.15, 0.5, 2, 20, 1e4], forage_weight=0)
    assert mortality.diff("hunger").min() >= 0


def test_famine_raises_mortality_at_every_size_when_fish_follow_the_food(tmp_path):
    mortality = mortality_by_hunger(tmp_path, [0.15, 0.5, 2, 20, 1e4], forage_weight=1)
    assert mortality.diff("hunger").min() > 0


def test_starvation_is_the_default_of_format_2_alone(tmp_path):
    unsaid = {"starvation": None, "parameters.starvation_mortality": None}
    assert coarse(tmp_path, unsaid).parameters["starvation_mortality"].value == 0.01
    assert "starvation_mortality" not in coarse(tmp_path, unsaid | {"format": 1}).parameters
    assert "starvation_mortality" in coarse(tmp_path, unsaid | {"format": 1, "starvation": True}).parameters
    with pytest.raises(sx.InputError, match=r"parameters\.starvation_mortality.*starvation = true"):
        coarse(tmp_path, {"starvation": False, "parameters.starvation_mortality": 0.02})


def test_the_oxygen_threshold_follows_the_arrhenius_factor():
    threshold = 100 * np.array([1, 1.57602, 1.96092]) / 44.661
    values = laws("oxygen_by_temperature", temperature=np.array([20.0, 28, 32]), oxygen=threshold)
    np.testing.assert_allclose(values["oxygen_index"], 0.5, atol=2e-5)


def test_longer_fish_keep_closer_to_the_best_layer():
    share = laws(
        "depth_by_size",
        length=xr.DataArray([0, 50, 100], dims="cohort"),
        habitat=xr.DataArray([0.5, 0.4], dims="layer"),
        thickness=10,
        layer_exists=1,
    )["depth_share"]
    np.testing.assert_allclose(share.isel(layer=0), 1 / (1 + np.exp([0, -1, -2])))


def test_the_options_have_their_gradients_and_can_be_sent_to_workers(tmp_path):
    changes = dict.fromkeys(OPTIONS, True) | {"sizes.classes": 16, "parameters.predation_exponent": 1.1}
    names = ["starvation_mortality", "oxygen_half_saturation", "vertical_speed", "forage_half_saturation"]
    experiment = coarse(tmp_path, changes).with_parameters(free=names)
    found = experiment.check_gradient(progress=False)
    assert found["passed"].all() and (found["gradient"] != 0).all()
    assert pickle.loads(pickle.dumps(experiment._problem(None))).evaluate({})[0] == experiment.cost()


def test_the_stock_of_the_shipped_recipe_persists(tmp_path):
    experiment = coarse(tmp_path)
    run = experiment.simulate()
    megatonnes = []
    for _ in range(30):
        megatonnes.append(float((run["total_biomass"] * run["cell_area"]).sum(["lat", "lon"]).mean()) / 1e6)
        run = experiment.with_start(run["final_density"]).simulate()
    assert min(megatonnes) > 1.5 and max(megatonnes) < 5
    assert megatonnes[-1] == pytest.approx(megatonnes[-2], rel=1e-3)
