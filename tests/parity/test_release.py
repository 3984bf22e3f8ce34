"""What the release gave, stored and offered still holds."""

import json
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from parity import release
from parity.release import STORED

import seapodym_xr as sx

RECORDED = json.loads((STORED / "release-1.json").read_text())


def assert_as_released(name, experiment):
    expected, found = RECORDED["numbers"][name], release.numbers(experiment)
    steepest = max([abs(value) for key, value in expected.items() if key.startswith("gradient")], default=0)
    for key, value in expected.items():
        rounding = 1e-13 * steepest if key.startswith("gradient") else 0  # a small slope is a sum of large terms
        assert found[key] == pytest.approx(value, rel=1e-10, abs=rounding), key


@pytest.fixture(scope="module")
def toy():
    return release.stored_recipe("toy")


@pytest.mark.parametrize("name", release.RECIPES)
def test_recipes(name):
    assert_as_released(name, release.stored_recipe(name))


@pytest.mark.parametrize("name", release.VARIANTS)
def test_changed_experiments(name, toy):
    assert_as_released(name, release.VARIANTS[name](toy))


@pytest.mark.parametrize("case", release.REFERENCE_CASES)
def test_reference_cases(case, data):
    assert_as_released(case, sx.open_experiment(data / "reference" / case / "parfile.xml"))


@pytest.mark.parametrize("case", release.BASIN_CASES)
def test_basin_cases(case, pacific):
    assert_as_released(case, sx.open_experiment(pacific / case / "parfile.xml"))


def test_habitat_example(data):
    assert_as_released("habitat example", sx.open_experiment(data / "habitat-example/habitat.xml"))


def test_parfiles_and_their_recipe(folder, tmp_path):
    assert_as_released("version 4", folder.open())
    assert_as_released("version 4, later period", folder.open().with_period("2001-05"))
    assert_as_released("version 4", sx.open_experiment(shutil.copy(STORED / "recipes-1/version4.toml", folder.path)))
    assert_as_released("version 2.0", sx.open_experiment(release.version2_parfile(folder.parfile, tmp_path)))


def test_signatures_only_grow():
    found = release.signatures()
    for name, expected in RECORDED["signatures"].items():
        assert set(expected) <= set(found[name]), name
        if not name.startswith("command"):
            by_position = [argument for argument in expected if "POSITIONAL" in argument]
            assert found[name][: len(by_position)] == by_position, name
            assert not [new for new in set(found[name]) - set(expected) if new.endswith("required")], name


@pytest.mark.parametrize("name", RECORDED["laws"])
def test_laws_keep_their_names_and_arguments(name, parfile):
    experiment = sx.open_experiment(parfile) if name == "version 4" else release.stored_recipe(name)
    found = release.law_arguments(experiment)
    for law, arguments in RECORDED["laws"][name].items():
        assert found[law][: len(arguments)] == arguments, law


def test_a_stored_run_is_a_start_state(toy):
    run = xr.load_dataset(STORED / "toy-run-1.nc")
    rest = toy.with_period("2001-07").with_start(run["final_density"]).simulate()
    xr.testing.assert_allclose(rest["final_density"], toy.simulate()["final_density"], rtol=1e-10)


def test_stored_forcing_runs(toy):
    with pytest.warns(sx.SeapodymWarning, match="its fleets are synthetic"):
        run = toy.with_forcing(STORED / "toy-forcing-1.nc").simulate()
    assert float(run["total_biomass"].sum()) == pytest.approx(116.80297713760395, rel=1e-10)


def test_a_stored_fit_hessian_and_run_are_reported(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    fit = sx.open_fit("toy-fit-1.nc")
    assert toy.cost(fit.parameters) == pytest.approx(fit.cost, rel=1e-10)
    report = [sys.executable, "-m", "seapodym_xr", "report"]
    subprocess.run([*report, "toy-fit-1.nc", "--hessian", "toy-hessian-1.nc", "-o", tmp_path / "fit.html"], check=True)
    subprocess.run([*report, "toy-run-1.nc", "-o", tmp_path / "run.html"], check=True)
    assert "catchability/seine" in (tmp_path / "fit.html").read_text("utf-8")
    assert "Biomass" in (tmp_path / "run.html").read_text("utf-8")
