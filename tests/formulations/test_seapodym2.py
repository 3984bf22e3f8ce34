"""Budgets, biology and gradients of whole ``seapodym2`` runs."""

import importlib
from functools import partial

import numpy as np
import pytest
import xarray as xr
from support import UNFISHED, central_difference, difference_errors, fish_in, random_ocean, small

import seapodym_xr as sx

BUDGET = ["density", "births", "natural_deaths", "fishing_deaths", "predicted_catch"]
STILL = {"predation_mortality": 0, "senescence_mortality": 0, "recruitment_rate": 0}
DOMAINS = {
    "polar, across the date line": (np.arange(61.0, 80, 3), (np.arange(165.0, 200, 5) + 180) % 360 - 180, 0.15),
    "across the prime meridian": (np.arange(-70.0, -40, 5), np.arange(-15.0, 20, 5), 0.15),
    "round the globe": (np.arange(-75.0, 80, 30), np.arange(15.0, 360, 30), 0.05),
}


def random_start(ocean, cohorts=19):
    shape = cohorts, *ocean["mask"].shape
    values = np.random.default_rng(1).lognormal(0, 2, shape)
    return xr.DataArray(values, ocean["mask"].coords, ("cohort", "lat", "lon")).where(ocean["mask"] > 0)


@pytest.mark.parametrize(("lat", "lon", "land"), DOMAINS.values(), ids=DOMAINS)
def test_fish_are_conserved_for_ten_years(tmp_path, lat, lon, land):
    ocean = random_ocean(lat, lon, 120, land=land)
    start = random_start(ocean)
    run = ocean.seapodym.simulate(small(tmp_path, UNFISHED), STILL, start=start)
    start = start.assign_coords(lon=start["lon"] % 360)
    np.testing.assert_allclose(fish_in(run["density"], run), float(fish_in(start, run)), rtol=1e-12)
    assert run["density"].min() >= 0 and abs(run["density"][-1].sum("cohort") - start.sum("cohort")).max() > 1
    band = np.sin(np.radians(lat + (lat[1] - lat[0]) / 2)) - np.sin(np.radians(lat - (lat[1] - lat[0]) / 2))
    np.testing.assert_allclose(run["cell_area"].max("lon"), 6371**2 * np.radians(lon[1] - lon[0]) * band, rtol=1e-5)


def test_a_global_run_has_no_seam_unless_asked(tmp_path):
    ocean = random_ocean(*DOMAINS["round the globe"][:2], 12, land=0.05)
    for wrap in (True, False):
        experiment = small(tmp_path, UNFISHED | {"forcing.wrap": None if wrap else False})
        usual, turned = (data.seapodym.simulate(experiment)["density"] for data in (ocean, ocean.roll(lon=5)))
        assert np.allclose(usual.roll(lon=5), turned, rtol=1e-10, equal_nan=True) == wrap


@pytest.mark.parametrize("step", [30, 7.5])
def test_births_deaths_and_catch_close_the_budget(tmp_path, step):
    changes = {f"fisheries.{name}.catch_units": "fish" for name in ("purse_seine", "longline")}
    experiment = small(tmp_path, changes | {"forcing.step": step}, "two-species")
    start = experiment.spin_up()
    run = experiment.with_start(start).simulate(outputs=BUDGET)
    for species, fishery in (("skipjack", "purse_seine"), ("bigeye", "longline")):
        own = (run["cohort_species"] == species).to_numpy()
        born, died, fished = (fish_in(run[name].sel(species=species), run) for name in BUDGET[1:4])
        caught = run["predicted_catch"].sel(fishery=fishery).sum(["lat", "lon"])
        np.testing.assert_allclose(caught, fished, rtol=1e-12)
        change = fish_in(run["final_density"][own] - start[own], run)
        assert float((born - died - caught).sum() - change) == pytest.approx(0, abs=1e-12 * float(born.sum()))
        assert caught.min() > 1e-5 * born.max()


def test_fish_pass_through_cohorts_of_unequal_width_as_the_manual_says(tmp_path):
    ocean = random_ocean(np.arange(3.0), np.arange(3.0), 2, land=0)
    start = random_start(ocean)
    experiment = small(tmp_path, UNFISHED | {"species.skipjack.starvation": "none"})
    even = {"predation_mortality": 0.2, "predation_decline": 0, "senescence_mortality": 0}
    run = ocean.seapodym.simulate(experiment, even, start=start)
    before, share = run["density"][-1], np.exp(-0.6) / np.exp(-0.2 * np.arange(1, 4)).sum()
    for cohort, kept, joining in ((1, 0, 1), (3, 1 - share, 1), (4, 1 - share, share), (18, 1, share)):
        expected = kept * before[cohort] + joining * before[cohort - 1]
        np.testing.assert_allclose(run["final_density"][cohort], expected, rtol=1e-12)


def test_densities_stay_positive_in_currents_far_above_those_planned_for(tmp_path):
    ocean = random_ocean(np.arange(6.0), np.arange(6.0), 12)
    ocean["eastward_current"] *= 25
    run = ocean.seapodym.simulate(small(tmp_path, UNFISHED), {"sustainable_speed": 4})
    assert run["density"].min() >= 0 and run["total_biomass"].max() > 0


def test_species_compete_for_food_and_eat_each_others_young(tmp_path):
    pair = small(tmp_path, UNFISHED, "two-species")
    start = pair.spin_up()
    alone = start.where(start["cohort_species"] == "skipjack", 0)
    both, one = (
        pair.with_start(state).simulate(outputs=["food_deficit", "juvenile_habitat"]).isel(time=0)
        for state in (start, alone)
    )
    assert (both["food_deficit"][10] > one["food_deficit"][10]).any()
    assert not (both["food_deficit"][10] < one["food_deficit"][10]).any()
    assert both["juvenile_habitat"][1].mean() < one["juvenile_habitat"][1].mean()
    single = small(tmp_path, UNFISHED | {"species.bigeye": None}, "two-species").with_start(start[:19])
    expected = single.simulate()["total_biomass"]
    np.testing.assert_allclose(pair.with_start(alone).simulate()["total_biomass"].sel(species="skipjack"), expected)


@pytest.mark.parametrize("name", ["skipjack", "bigeye", "albacore", "two-species"])
def test_recipes_run_as_shipped(name):
    run = sx.open_experiment(name).simulate(outputs=["total_biomass", "predicted_catch", "observed_catch"])
    assert np.isfinite(run["cost"]) and 1e4 < run.seapodym.biomass()[-1].sum() < 1e8
    predicted, observed = (run[f"{kind}_catch"].sum(["time", "lat", "lon"]) for kind in ("predicted", "observed"))
    np.testing.assert_allclose(observed, predicted, rtol=0.25)


def check_biology(forcing):
    with pytest.warns(sx.SeapodymWarning, match="unfished"):
        tonnes = forcing.seapodym.simulate("skipjack", outputs=["total_biomass"]).seapodym.biomass().compute()
    warm = (forcing["temperature"].isel(layer=0) > 26).compute()
    assert tonnes.where(warm).mean() > 4 * tonnes.where(~warm).mean()
    diet = forcing.seapodym.diet("bigeye").mean(["time", "lat", "lon"]).compute()
    np.testing.assert_allclose(diet.sum("forage"), 1)
    deep = diet.sel(forage=["meso", "bathy", "mbathy"]).sum("forage")  # these never reach the top layer
    assert deep[0] < 0.2 and deep[-1] > 0.6 and (diet.sel(forage="bathy").diff("cohort") > 0).all()


def test_skipjack_keep_to_warm_water_and_bigeye_eat_deeper_as_they_grow():
    check_biology(sx.open_forcing("skipjack").isel(time=slice(12)))


def test_the_same_in_the_real_tropical_pacific(data):
    check_biology(sx.open_forcing(data / "reference/3-skipjack-fished/parfile.xml"))


def every_option(folder):
    """Two species with opposite options, and a fleet for each likelihood."""
    changes = {"forcing.built_in": {"west": 140, "east": 200, "south": -12, "north": 48, "cell_size": 6, "years": 1}}
    changes |= {"species.skipjack.starvation": "penalty", "species.skipjack.autonomous_age": 6, "fisheries": {}}
    changes |= {f"species.bigeye.cohorts.{stage}": {"count": 2, "width": 12} for stage in ("young", "adults")}
    changes |= {"species.bigeye.parameters.oxygen_threshold": {"value": 3, "prior": {"mean": 2, "sd": 0.5}}}
    for species in ("skipjack", "bigeye"):
        changes |= {f"species.{species}.parameters.daily_ration": 0.5}
    kinds = "concentrated", "normal", "log_normal", "poisson", "truncated_poisson", "negative_binomial", "zero_inflated"
    for i, kind in enumerate(kinds):
        changes[f"fisheries.{kind}"] = {
            "species": ("skipjack", "bigeye")[i % 2],
            "selectivity": ("dome", "sigmoid", "saturating")[i % 3],
            "likelihood": kind,
            "compare": "cpue" if i < 2 else "catch",
            "synthetic": {"effort": 50, "lon": 170, "lat": 5 * i, "lon_spread": 8, "lat_spread": 8},
            "parameters": {
                "catchability": 0.003,
                "catchability_trend": 0.002,
                "selectivity_shape": (20, 0.1, 30)[i % 3],
                "selectivity_length": 55,
                "selectivity_asymptote": 0.2,
                "catch_dispersion": 0.5,
                "zero_catch_probability": 0.2,
            },
        }
    return small(folder, changes, "two-species", threads=1)


def test_every_parameter_matches_central_differences_with_every_option_on(tmp_path):
    experiment = every_option(tmp_path)
    moved = {name: 0.98 * parameter.value for name, parameter in experiment.parameters.items()}
    checked = list(difference_errors(experiment.with_parameters(moved, free=list(moved)), 10.0 ** -np.arange(4, 8)))
    for name, slope, errors in checked:
        assert any(error < 1e-6 * abs(slope) + rounding for error, rounding in errors), name
    assert {name.split("/")[0] for name, *_ in checked} == {name.split("/")[0] for name in moved}


def test_a_gradient_is_the_same_on_any_threads_and_budget_and_a_law_can_be_replaced(tmp_path):
    def lopsided(temperature, optimal_temperature, temperature_tolerance, skew):
        excess = (temperature - optimal_temperature) / temperature_tolerance
        return np.exp(-(excess**2) / 2) / (1 + skew * np.exp(excess))

    usual, tight = (
        small(tmp_path, **options).with_law("thermal_index", lopsided, skew=sx.Parameter(0.3, free=True))
        for options in ({"threads": 1}, {"threads": 3, "memory": "1kB"})
    )
    cost, gradient = usual.cost_and_gradient()
    assert tight.cost_and_gradient() == (cost, pytest.approx(dict(gradient), rel=1e-10))
    assert gradient["skew"] == pytest.approx(central_difference(usual, "skew", 1e-7), rel=1e-5)


def test_a_law_may_transport_twice(tmp_path):
    usual = small(tmp_path).with_parameters(free=["sustainable_speed"])
    once = usual.laws["transported"]

    def twice(transport, start_density, diffusivity, velocity_x, velocity_y, total_mortality, cell_area, step_months):
        rest = diffusivity, velocity_x, velocity_y, total_mortality, cell_area, step_months / 2
        halfway, first_mean = once(transport, start_density, *rest)
        end, second_mean = once(transport, halfway, *rest)
        return end, (first_mean + second_mean) / 2

    changed = usual.with_law("transported", twice)
    slope = changed.cost_and_gradient()[1]["sustainable_speed"]
    assert slope == pytest.approx(central_difference(changed, "sustainable_speed", 1e-7), rel=1e-5)


def test_two_species_are_fitted_together(tmp_path):
    experiment = small(tmp_path, name="two-species")
    truth = {
        name: experiment.parameters[name].value for name in ("sustainable_speed/skipjack", "catchability/longline")
    }
    fit = experiment.with_parameters(free=list(truth)).fit({k: 1.3 * v for k, v in truth.items()}, progress=False)
    assert fit.converged and {name: fit.parameters[name] for name in truth} == pytest.approx(truth, rel=0.03)


def test_a_law_keeps_its_modules_values_and_its_bound_keywords(tmp_path, monkeypatch):
    source = "HALF = 1\n\n\ndef law(oxygen):\n    return oxygen / (HALF + oxygen)\n"
    (tmp_path / "changing_laws.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    module, experiment = importlib.import_module("changing_laws"), small(tmp_path, UNFISHED)
    changed, module.HALF = experiment.with_law("oxygen_index", module.law), 5
    index = changed.simulate(outputs=["oxygen_index"])["oxygen_index"].isel(layer=0)
    oxygen = sx.open_forcing(tmp_path / "recipe.toml")["oxygen"].isel(layer=0).where(index.notnull())
    np.testing.assert_allclose(index, oxygen / (1 + oxygen))
    bound = experiment.with_law("oxygen_index", partial(experiment.laws["oxygen_index"], oxygen_threshold=1.0))
    expected = experiment.curves({"oxygen_threshold": 1})["oxygen_index"]
    np.testing.assert_allclose(bound.curves()["oxygen_index"], expected)


def test_the_fish_that_gears_see_cannot_differ_by_fishery(tmp_path):
    with pytest.raises(sx.LawError, match="'mean_density' must give one value per cell and cohort"):
        small(tmp_path).with_law("mean_density", lambda density, selectivity_length: density * selectivity_length)


def test_spawners_are_summed_over_a_region(tmp_path):
    run = small(tmp_path, UNFISHED).simulate(outputs=["spawners"])
    total = run.seapodym.by_region({"all": (0, 360, -90, 90)}, "spawners")
    np.testing.assert_allclose(total.squeeze(), (run["spawners"] * run["cell_area"]).sum(["lat", "lon"]).squeeze())


def test_a_default_argument_is_not_taken_over_by_a_later_input(tmp_path):
    experiment = small(tmp_path, UNFISHED)
    expected = experiment.with_law("mean_mortality", lambda length: 4 / (40 + length)).simulate()["density"]
    with pytest.warns(sx.SeapodymWarning, match="keeps its default"):
        changed = experiment.with_law("mean_mortality", lambda length, maturity=40, sst=4: sst / (maturity + length))
    assert changed.simulate()["density"].equals(expected)
