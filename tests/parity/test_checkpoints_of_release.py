"""Checkpoints that earlier versions wrote resume, and are refused for other inputs.

A search magnifies rounding, so on another processor it may leave its stored path after the first evaluation.
"""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from parity.release import STORED

import seapodym_xr as sx
from seapodym_xr.analysis.parallel import jobs

QUIET = {"progress": False}
WEST = {"west": (140, 171, -10, 10)}


def fit(experiment, path):
    return experiment.fit({"sustainable_speed": 1.0}, checkpoint=path, **QUIET)


def hessian(experiment, path):
    stored = sx.open_fit(STORED / "toy-fit-1.nc")
    return experiment.hessian({name: stored.parameters[name] for name in stored.gradient}, checkpoint=path, **QUIET)


def impact(experiment, path):
    return experiment.fishing_impact(regions=WEST, checkpoint=path, **QUIET)


def twin(experiment, path):
    return experiment.twin(replicates=2, checkpoint=path, **QUIET)


CALLS = {"toy-fit-1": fit, "toy-fit-2": fit, "toy-hessian-1": hessian, "toy-impact-1": impact, "toy-twin-1": twin}


@pytest.fixture(scope="module")
def toy():
    return sx.open_experiment(STORED / "recipes-1/toy.toml")


@pytest.fixture(autouse=True)
def another_version(monkeypatch):
    """So that the stored work is checked, even while the fingerprints or the source happen to be the same."""
    fingerprint = jobs.fingerprint
    monkeypatch.setattr(jobs, "fingerprint", lambda thing: fingerprint([thing, "another version"]))
    monkeypatch.setattr("seapodym_xr.io.stored.journal.source_digest", lambda: "another version")


@pytest.fixture
def gradients(toy, monkeypatch):
    """The values at which searches have asked the model for a gradient."""
    problem_class = type(toy._problem(None))
    make_objective = problem_class.objective
    calls = []

    def counting(problem, start, free):
        objective = make_objective(problem, start, free)

        def counted(values):
            calls.append(values)
            return objective(values)

        return counted

    monkeypatch.setattr(problem_class, "objective", counting)
    return calls


def copy_of(name, folder):
    return shutil.copyfile(STORED / f"{name}.jsonl", folder / f"{name}.jsonl")


def pieces(path):
    entries = [json.loads(line) for line in path.read_text().splitlines() if line]
    return [entry for entry in entries if "key" in entry]


def assert_no_evaluation_is_repeated(path, stored, result, gradients):
    """Except the first, as the check. Only points off the stored path are new."""
    keys = [piece["key"] for piece in pieces(path)]
    assert len(set(keys)) == len(keys)
    assert len(gradients) == 1 + len(keys) - len(stored)
    assert result.history["cost"][0] == stored[0]["result"]["cost"]


def assert_refused(call, experiment, path):
    before = path.read_bytes()
    with pytest.raises(sx.InputError, match="inputs have changed"):
        call(experiment, path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["toy-fit-1", "toy-fit-2"])
def test_a_fit_resumes(name, toy, gradients, tmp_path):
    path = copy_of(name, tmp_path)
    stored = pieces(path)
    result = fit(toy, path)
    assert_no_evaluation_is_repeated(path, stored, result, gradients)
    assert result.converged
    assert result.cost == pytest.approx(sx.open_fit(STORED / "toy-fit-1.nc").cost, rel=1e-9)


def test_a_fit_of_a_parfile_goes_on(parfile, gradients, tmp_path):
    path = copy_of("parfile-fit-1", tmp_path)
    stored = pieces(path)
    result = sx.open_experiment(parfile).fit(max_evaluations=6, checkpoint=path, **QUIET)
    assert_no_evaluation_is_repeated(path, stored, result, gradients)
    assert len(pieces(path)) >= len(stored) + 2


@pytest.mark.parametrize("kept", [1, 3])
def test_a_hessian_resumes(kept, toy, tmp_path):
    path = copy_of("toy-hessian-1", tmp_path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: 1 + kept]))
    found = hessian(toy, path)
    assert len(pieces(path)) == 3 + 1  # the stored tasks, and the data's scatter
    expected = xr.load_dataset(STORED / "toy-hessian-1.nc")
    np.testing.assert_allclose(found["standard_error"], expected["standard_error"], rtol=1e-6)


def test_a_fishing_impact_resumes(toy, tmp_path):
    path = copy_of("toy-impact-1", tmp_path)
    stored = pieces(path)
    found = impact(toy, path)
    assert pieces(path) == stored
    assert found["biomass"].values.tolist() == stored[0]["result"]["data"]


def test_twins_resume(toy, gradients, tmp_path):
    path = copy_of("toy-twin-1", tmp_path)
    stored = pieces(path)
    found = twin(toy, path)
    assert pieces(path) == stored
    assert found["value"].values.tolist() == [piece["result"]["values"] for piece in stored]
    assert len(gradients) <= 14  # the first steps of one fit


@pytest.mark.parametrize("name", CALLS)
def test_another_fixed_parameter_is_refused(name, toy, tmp_path):
    changed = toy.with_parameters({"predation_mortality": 0.5001})
    assert_refused(CALLS[name], changed, copy_of(name, tmp_path))


@pytest.mark.parametrize("name", CALLS)
def test_other_data_are_refused(name, tmp_path):
    recipe = tmp_path / "toy.toml"
    recipe.write_text((STORED / "recipes-1/toy.toml").read_text().replace("effort = 60", "effort = 60.1"))
    assert_refused(CALLS[name], sx.open_experiment(recipe), copy_of(name, tmp_path))


@pytest.mark.parametrize("name", ["toy-fit-1", "toy-fit-2", "toy-twin-1"])
def test_other_free_parameters_are_refused(name, toy, tmp_path):
    assert_refused(CALLS[name], toy.with_parameters(free=["sustainable_speed"]), copy_of(name, tmp_path))


@pytest.mark.parametrize("name", ["toy-fit-2", "toy-twin-1"])
def test_other_bounds_are_refused(name, toy, tmp_path):
    changed = toy.with_parameters(free={"sustainable_speed": (0.1, 3), "catchability/seine": None})
    assert_refused(CALLS[name], changed, copy_of(name, tmp_path))


def test_one_changed_catch_record_is_refused(folder, tmp_path):
    def short_fit(experiment, path):
        return experiment.fit(max_evaluations=4, checkpoint=path, **QUIET)

    changed = folder.edit(r"\S+\s*$", "77\n", file="fisheries/catch.txt").open()
    assert_refused(short_fit, changed, copy_of("parfile-fit-1", tmp_path))
