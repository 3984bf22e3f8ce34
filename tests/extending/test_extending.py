"""A formulation and a kind of observation that the package knows nothing of get every ability."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from extending.drifters import Drifters
from extending.larval_survey import LarvalSurvey
from support import central_difference, fish_in

import seapodym_xr as sx

HERE = Path(__file__).parent
TRUTH = {"best_temperature": 27.5, "net_efficiency": 0.3}


@pytest.fixture(scope="module")
def ocean():
    return sx.open_forcing("toy").load()


@pytest.fixture(scope="module")
def drifters(ocean):
    parameters = {"best_temperature": sx.Parameter(26, 20, 32, free=True)}
    return sx.open_experiment({"formulation": Drifters(), "forcing": ocean, "parameters": parameters})


def tows_in(run, efficiency):
    """A tow in every sea cell, every third month, with Poisson counts."""
    tows = run["larvae"][::3].to_dataframe().dropna().reset_index().assign(towed_area=20.0)
    tows["time"] = [date.strftime("%Y-%m-%d") for date in tows["time"]]
    return tows.assign(count=np.random.default_rng(0).poisson(efficiency * 20 * tows["larvae"]))


@pytest.fixture(scope="module")
def surveyed(drifters):
    truth = drifters.with_parameters({"best_temperature": TRUTH["best_temperature"]})
    return drifters.with_observation(LarvalSurvey(tows_in(truth.simulate(), TRUTH["net_efficiency"])))


@pytest.mark.parametrize("name", ["drifters.py", "larval_survey.py"])
def test_each_is_short_uses_only_public_names_and_is_what_the_docs_teach(name):
    source = (HERE / name).read_text("utf-8")
    assert len(source.splitlines()) < 100
    assert set(re.findall(r"from (seapodym_xr\S*)", source)) <= {"seapodym_xr", "seapodym_xr.extend"}
    assert f"```python\n{source}```" in (HERE.parents[1] / "docs/extending.md").read_text("utf-8")


def test_its_fish_are_all_accounted_for(drifters):
    run = drifters.simulate(outputs=["density", "births", "natural_deaths"])
    fish = fish_in(run["density"], run).to_numpy()
    change = fish_in(run["births"], run)[:-1].to_numpy() - fish_in(run["natural_deaths"], run)[1:].to_numpy()
    assert fish.min() > 0
    np.testing.assert_allclose(np.diff(fish), change, atol=1e-10 * fish.max())


def test_the_cost_is_that_of_the_counts(surveyed):
    tows = surveyed.config.observations[0].tows
    larvae = surveyed.simulate()["larvae"][::3].to_series().dropna().to_numpy()
    expected = 0.5 * 20 * larvae + 1e-9
    assert surveyed.cost() == pytest.approx((expected - tows["count"] * np.log(expected)).sum(), rel=1e-12)


def test_gradients_match_differences(surveyed):
    everything = surveyed.with_parameters(free=dict.fromkeys(surveyed.parameters, (0, 100000.0)))
    for name, slope in everything.cost_and_gradient()[1].items():
        step = 1e-5 * everything.parameters[name].value
        assert slope == pytest.approx(central_difference(everything, name, step), rel=1e-6), name


def test_a_fit_finds_the_truth_and_is_reported(surveyed, tmp_path):
    fit = surveyed.fit(progress=False)
    hessian = fit.hessian(progress=False)
    for name, truth in TRUTH.items():
        error = hessian["standard_error"].sel(parameter=name).item()
        assert error < 0.02 * truth
        assert abs(fit.parameters[name] - truth) < 3 * error
    sx.write_report(fit, tmp_path / "fit.html", hessian=hessian)
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "Model: drifters" in page
    assert "net_efficiency" in page
    assert "Observed and predicted: larval_survey" in page


def test_a_twin_draws_its_own_counts(surveyed):
    twin = surveyed.twin(noise=True, progress=False)
    assert abs(twin["relative_error"]).max() < 0.03


def test_lazy_runs_equal_plain_ones(surveyed, ocean):
    lazy = ocean.chunk(time=5).seapodym.simulate(surveyed)
    assert lazy["total_biomass"].chunks
    xr.testing.assert_allclose(lazy["density"], surveyed.simulate()["density"], rtol=1e-12)


def test_tows_that_cannot_be_used_are_counted(drifters):
    tows = pd.DataFrame(
        {
            "time": ["2001-05-15", "1999-05-15", "2001-05-15"],
            "lat": [3, 3, 60],
            "lon": [-175, 185, 185],
            "towed_area": 1,
            "count": 4,
        }
    )
    dropped = drifters.with_observation(LarvalSurvey(tows)).dropped
    assert dropped.set_index("reason")["records"].to_dict() == {
        "outside the period of the run": 1,
        "outside the grid": 1,
    }


def test_a_law_that_is_missing_or_misnamed_is_named(ocean):
    class Unborn(Drifters):
        laws = {name: law for name, law in Drifters.laws.items() if name != "diffusivity"}

    with pytest.raises(sx.LawError, match="diffusivity"):
        sx.open_experiment({"formulation": Unborn(), "forcing": ocean, "parameters": {"best_temperature": 26}}).cost()
