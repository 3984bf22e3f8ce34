"""Recipes, version 2.0 parfiles, and converting parfiles to recipes."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tomlkit
import xarray as xr
from support import UNFISHED, RunFolder, small, with_every_option, write_recipe

import seapodym_xr as sx
from seapodym_xr.cli.commands import convert

HERE = Path(__file__).parents[1]
SPEED = "species.skipjack.parameters.sustainable_speed"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run.skiped_steps": 1}, "run: 'skiped_steps' is not a key. Did you mean 'skipped_steps'"),
        ({f"{SPEED}_": 1}, "Did you mean 'sustainable_speed'"),
        ({"species.skipjack.parameters.MSS_species": 1}, "Write 'sustainable_speed'"),
        ({SPEED: None}, "sustainable_speed is missing"),
        ({SPEED: "1 degC"}, "sustainable_speed: the units 'degC' cannot be converted"),
        ({SPEED: "__import__('os').getcwd()"}, "not a number with units"),
        ({SPEED: "2 m**9**9**9"}, "cannot be converted"),
        ({SPEED: -1}, "must lie from 0"),
        ({SPEED: True}, "Write a number"),
        ({SPEED: {"value": 1, "min": 2, "max": 1, "free": True}}, "min below max"),
        ({"estimates.E1.sustainable_sped": 1}, "estimates.E1: .*Did you mean"),
        ({"use_estimates": "E4"}, "no such table"),
        ({"format": 3}, "Upgrade"),
        ({"format": None}, "Put format = 2"),
        ({"run.last": "2003-01"}, "forcing is from 2001-01 to 2001-12"),
        ({"run.first": "2001-07", "run.last": "2001-06"}, "2001-06, is before run.first"),
        ({"run.first": "2001"}, "Write a date"),
        ({"forcing.step": "60 day"}, "narrower than a step"),
        ({"forcing.wrap": True}, "does not go round the globe"),
        ({"species.skipjack.growth": None}, "19 values each"),
        ({"fisheries.PLTRO.likelihood": "poison"}, "'poisson'"),
        ({"fisheries.PLTRO.likelihood": "normal"}, "catch_dispersion is missing"),
        ({"fisheries.PLTRO.synthetic": None}, "PLTRO has no data"),
        ({"fishing.catch": ["absent.txt"]}, "absent.txt"),
        ({"forcing.source": "absent.zarr"}, "absent.zarr: cannot be opened"),
    ],
)
def test_mistakes_name_the_place_and_the_fix(tmp_path, changes, message):
    with pytest.raises(sx.InputError, match=message):
        small(tmp_path, changes)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("predation_mortality", "6 /year", 0.5),
        ("senescence_age", "2.5 year", 30),
        ("spawning_optimal_temperature", "302.15 K", 29),
        ("spawning_temperature_tolerance", "3 K", 3),
        ("spawning_temperature_tolerance", "3 °C", 3),
        ("forage_saturation", "2000 mg m-2", 2),
    ],
)
def test_units_are_converted(tmp_path, name, text, value):
    experiment = small(tmp_path, UNFISHED | {f"species.skipjack.parameters.{name}": text})
    assert experiment.parameters[name].value == value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_recipes_as_people_save_them(tmp_path, encoding):
    path = write_recipe(tmp_path, {"title": "Bonite rayée"})
    parameters = dict(sx.open_experiment(path).parameters)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert dict(sx.open_experiment(path).parameters) == parameters


@pytest.mark.parametrize(("name", "sets"), [("skipjack", ["E1", "E2", "E3"]), ("bigeye", ["ESSIC", "IPSL"])])
def test_every_published_estimate_is_within_its_bounds_and_runs(tmp_path, name, sets):
    experiment = small(tmp_path, name=name)
    assert list(experiment.estimates) == sets
    for values in experiment.estimates.values():
        assert not experiment.with_parameters(values).parameters.outside_bounds()
    assert len({experiment.cost(values) for values in experiment.estimates.values()}) == len(sets)


def test_a_prior_adds_its_term(tmp_path):
    experiment = small(tmp_path, UNFISHED | {SPEED: {"value": 1.3, "prior": {"mean": 1, "sd": 0.2}, "free": True}})
    cost, gradient = experiment.cost_and_gradient()
    assert (cost, gradient["MSS_species"]) == pytest.approx((1.125, 7.5))


def test_a_recipe_stored_in_format_1_gives_what_it_gave():
    experiment = sx.open_experiment(HERE / "stored/recipe-1.toml")
    assert experiment.parameters["senescence_age"].value == 30 and len(experiment.parameters.free) == 2
    assert experiment.simulate()["density"].shape == (12, 7, 4, 6)


def test_a_recipe_stored_in_format_2_gives_what_it_gave():
    run = sx.open_experiment(HERE / "stored/recipe-2.toml").without_fishing().simulate()
    assert run.seapodym.biomass().sum() == pytest.approx(373390073.261981, rel=1e-8)


def test_a_converted_version_4_parfile_gives_the_same_results(folder, tmp_path):
    with_every_option(folder, "5 2 1")
    convert(folder.parfile, tmp_path / "elsewhere/recipe.toml", False, False)
    old, new = folder.open(), sx.open_experiment(tmp_path / "elsewhere/recipe.toml")
    assert new.cost_and_gradient() == old.cost_and_gradient()
    assert dict(new.parameters) == dict(old.parameters)


def test_the_published_parfiles_and_the_habitat_example_convert(data, tmp_path):
    for name in ("skipjack", "albacore", "bigeye"):
        convert(data / f"parfiles/{name}.xml", tmp_path / f"{name}.toml", False, False)
        with pytest.raises(sx.InputError, match="Missing inputs"):
            sx.open_experiment(tmp_path / f"{name}.toml")
    for index, path in enumerate([data / "habitat-example/habitat.xml", *data.glob("reference/[1-4]-*/parfile.xml")]):
        convert(path, tmp_path / f"{index}.toml", False, False)
        assert sx.open_experiment(tmp_path / f"{index}.toml").cost() == sx.open_experiment(path).cost()


@pytest.fixture
def version2(folder):
    shutil.copy(HERE / "parfile_run/version2.xml", folder.parfile)
    catch = folder.path / "fisheries/catch.txt"
    catch.write_text(re.sub(r"\t18\.0\t", "\t5\t", catch.read_text()))
    return RunFolder(folder.path)


def test_a_version_2_parfile_runs_and_converts(version2, tmp_path):
    experiment = version2.open()
    run, slope = experiment.simulate(), experiment.parameters["a_oxy_habitat"]
    assert "seapodym2" in experiment.check() and run.sizes["time"] == 12
    assert run["age"].values.tolist() == [0.5, 1.5, 2.5, 4.5, 7.5, 12, 18]
    assert run["stage"].values.tolist() == ["larva", "juvenile", "juvenile", "young", "young", "adult", "adult"]
    assert (slope.value, slope.upper) == (pytest.approx(np.log(0.02)), 0)
    assert experiment.parameters.free == ["spawning_optimal_temperature", "oxygen_slope", "catchability/S1"]
    convert(version2.parfile, tmp_path / "recipe.toml", False, False)
    converted = sx.open_experiment(tmp_path / "recipe.toml")
    xr.testing.assert_equal(converted.simulate(), run)
    assert converted.cost_and_gradient() == experiment.cost_and_gradient()


def test_version_2_catch_files_have_codes_for_their_squares(version2):
    run = version2.set_catch("1 2001 6 15 S 0 182 T 100 70").open().simulate()
    fished = run["observed_catch"].isel(time=5, fishery=0)
    assert float(fished.sum()) == pytest.approx(70) and (fished > 0).sum() == 2 * 4
    with pytest.raises(sx.InputError, match=r"catch.txt, line 4: the resolution code is '2'"):
        version2.set_catch("1 2001 6 15 S 0 182 2 100 70").open()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign_coords(lon=x["lon"] - 40), "oxygen_1.dym has its north-west cell at"),
        (lambda x: x.assign_coords(mask=x["mask"] * (x["lat"] > 0)), "oxygen_1.dym has land in many cells"),
    ],
)
def test_dym_forcing_from_another_domain_gets_a_warning_on_every_route(version2, change, message):
    version2.change_field("oxygen_1.dym", change)
    with pytest.warns(sx.SeapodymWarning, match=message):
        assert message in version2.open().check()
    with pytest.warns(sx.SeapodymWarning, match=message):
        sx.open_forcing(version2.parfile)


def test_production_needs_dates(version2):
    version2.change_field("primary_production.dym", lambda x: x.rename(time="cohort"))
    with pytest.raises(sx.InputError, match=r"primary_production\.dym: its levels are not dates"):
        version2.open()


def test_a_dym_restart_from_another_domain_gets_a_warning(tmp_path):
    state = small(tmp_path, UNFISHED).spin_up()
    sx.write_dym(state, tmp_path / "own.dym")
    sx.write_dym(state.assign_coords(lat=state["lat"] - 20), tmp_path / "other.dym")
    assert "own.dym has" not in small(tmp_path, UNFISHED | {"run.start": "own.dym"}).check()
    with pytest.warns(sx.SeapodymWarning, match=r"other\.dym has its north-west cell"):
        small(tmp_path, UNFISHED | {"run.start": "other.dym"})


def test_overrides_outside_the_ranges_of_a_recipe_get_a_warning(tmp_path, recwarn):
    experiment = small(tmp_path, UNFISHED)
    experiment.with_parameters({"speed_decline": 1}).with_parameters({"speed_decline": 1 + 1e-6})
    assert not recwarn
    with pytest.warns(sx.SeapodymWarning, match="speed_decline is set to 2, but has a meaning only from 0 to 1"):
        experiment.curves({"speed_decline": 2})
    with pytest.warns(sx.SeapodymWarning, match="its exponential"):
        experiment.with_parameters({"a_oxy_habitat": np.exp(-8)})


def test_a_fisherys_name_does_not_take_the_data_of_that_code(version2, tmp_path):
    recipe, lengths = tmp_path / "recipe.toml", version2.path / "fisheries/lengths.txt"
    lengths.write_text(lengths.read_text().replace("P2\t2", "P2\t1"))  # where S1 fishes
    convert(version2.parfile, recipe, False, False)
    tables, expected = tomlkit.parse(recipe.read_text("utf-8")).unwrap(), sx.open_experiment(recipe).cost()
    tables["fisheries"] = {"P2": tables["fisheries"]["S1"]}
    recipe.write_text(tomlkit.dumps(tables), "utf-8")
    assert sx.open_experiment(recipe).cost() == expected


def test_a_saved_run_is_a_start_for_its_own_next_month_and_cohorts(tmp_path, recwarn):
    two_years = UNFISHED | {"forcing.built_in.years": 2}
    small(tmp_path, two_years | {"run.last": "2001-12"}).simulate(outputs=[]).to_netcdf(tmp_path / "a.nc")
    experiment = small(tmp_path, two_years | {"run.start": "a.nc", "run.first": "2002-01"})
    assert not [one for one in recwarn if issubclass(one.category, sx.SeapodymWarning)]
    with pytest.warns(sx.SeapodymWarning, match="state for 2002-01, but it is used for 2001-01"):
        small(tmp_path, two_years | {"run.start": "a.nc"})
    with pytest.raises(sx.InputError, match="other ages"):
        experiment.with_start(xr.load_dataset(tmp_path / "a.nc")["final_density"][::-1])


def test_check_says_what_takes_no_part(tmp_path, version2):
    assert re.search("use_estimates replaces: .*sustainable_speed", small(tmp_path).check())
    with pytest.warns(sx.SeapodymWarning, match="skips 12 steps"):
        small(tmp_path, {"run.skipped_steps": 12})
    with pytest.warns(sx.SeapodymWarning, match="S1 has no record in the period"):
        version2.set_catch("1 1990 6 15 S 0 182 T 100 70").open()
