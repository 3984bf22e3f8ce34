"""Parity with SEAPODYM 4.1 (C++, commit 6dd0b24)."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.io.tables.lengths import read_length_files

TROPICAL = "1-skipjack-unfished", "2-albacore-islands", "3-skipjack-fished", "4-skipjack-catch-removal"
OPTIONS = {  # each with its arguments for open_experiment, and the quirk that it must warn of
    "8-skipjack-zones": ({}, "zones_regrid_records"),
    "9-skipjack-weekly": ({}, "repeat_length_samples"),
    "10-skipjack-closures": ({}, "protected_areas_lose_effort"),
    "11-skipjack-variants": ({}, "one_sided_exponential"),
    "12-skipjack-density-fit": ({"density_fit": True}, "shift_field_blocks"),
    "13-albacore-feeding-habitat": ({"habitat_only": True}, "habitat_fit_follows_previous_entry"),
    "14-skipjack-global": ({}, "no_removal_across_seam"),
}
FIELDS = {
    "larve": "larvae",
    "juvnl": "juveniles",
    "recru": "recruits",
    "young": "young_biomass",
    "adult": "adult_biomass",
    "totbm": "total_biomass",
    "cohorts2000_12": "final_density",
    "Cobs": "observed_catch",
    "Cpred": "predicted_catch",
    "Ha_oldest": "adult_habitat",
}


@pytest.mark.parametrize("case", TROPICAL)
def test_fields(data, case):
    run = sx.open_experiment(data / "reference" / case / "parfile.xml").simulate(outputs=list(FIELDS.values()))
    files = list((data / "reference" / case / "expected").glob("*.dym"))
    assert len(files) >= 8
    for path in files:
        ours = run[FIELDS[path.stem.split("_", 1)[1]]]
        ours = ours.sum("fishery") if "fishery" in ours.dims else ours
        ours = ours.isel(cohort=-1) if ours.name == "adult_habitat" else ours
        expected = xr.load_dataarray(path).fillna(0).to_numpy()
        errors = abs(ours.fillna(0).to_numpy() - expected).max(axis=(1, 2))
        assert np.all(errors <= 1e-5 * expected.max(axis=(1, 2))), path.name


@pytest.mark.parametrize("case", [*TROPICAL, "pacific-forward", "pacific-gradient"])
def test_cost_densities_and_gradient(data, case, request):
    expected = json.loads((data / "reference" / case / "expected/values.json").read_text())
    home = request.getfixturevalue("pacific") if case.startswith("pacific") else data / "reference"
    assert_matches(sx.open_experiment(home / case / "parfile.xml"), expected)


@pytest.mark.parametrize("case", OPTIONS)
def test_the_other_options(data, case):
    arguments, quirk = OPTIONS[case]
    with pytest.warns(sx.SeapodymWarning) as caught:
        experiment = sx.open_experiment(data / "reference" / case / "parfile.xml", **arguments)
    assert any(f"Turn off {quirk}" in str(warning.message) for warning in caught)
    assert_matches(experiment, json.loads((data / "reference" / case / "expected/values.json").read_text()))


def assert_matches(experiment, expected):
    run = experiment.simulate(outputs=[])
    assert float(run["cost"]) == pytest.approx(expected["cost"], rel=1e-7)
    if "final_density_sum_by_cohort" in expected:
        sums = run["final_density"].sum(["lat", "lon"])
        np.testing.assert_allclose(sums, expected["final_density_sum_by_cohort"], 1e-6)
    terms = run["cost_by_term"].to_series() if "term" in run else {}
    for fishery, parts in expected.get("cost_by_fishery", {}).items():
        for part, value in parts.items():
            assert terms.get(f"{part}/{fishery}", 0) == pytest.approx(value, rel=1e-5)
    if "gradient" in expected:
        cost, gradient = experiment.cost_and_gradient()
        assert cost == pytest.approx(expected["cost"], rel=1e-7)
        assert {gradient.tags[name]: slope for name, slope in gradient.items()} == pytest.approx(
            expected["gradient"], rel=1e-4
        )


def test_habitat_example(data):
    experiment = sx.open_experiment(data / "habitat-example/habitat.xml")
    assert experiment.cost() == pytest.approx(2030.48, abs=0.005)
    fit, truth = experiment.fit(progress=False), sx.open_experiment(data / "habitat-example/habitat_input.xml")
    assert fit.converged and len(fit.gradient) == 5
    for name in fit.gradient:
        assert fit.parameters[name] == pytest.approx(truth.parameters[name].value, rel=0.01)


def test_the_fit_of_real_data_converges_and_has_errors(data, tmp_path):
    parfile = data / "reference/3-skipjack-fished/parfile.xml"
    command = [sys.executable, "-m", "seapodym_xr", "fit", parfile, "-o", "fit.nc", "-o", "fitted.xml"]
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    fit, fitted = sx.open_fit(tmp_path / "fit.nc"), sx.open_experiment(tmp_path / "fitted.xml")
    assert fit.converged and fit.cost <= 20_800 and "at a corner" in fit.message
    assert "c_diff_fish has a meaning only from 0 to 1" in done.stderr
    assert fitted.cost() == pytest.approx(fit.cost, rel=1e-12)
    with pytest.warns(sx.SeapodymWarning, match="narrowed"), pytest.warns(match="Quote robust_standard_error"):
        errors = fitted.hessian(progress=False).drop_sel(parameter=fit.at_bounds)
    assert (errors["robust_standard_error"] > 2 * errors["standard_error"]).all()
    assert "not a minimum" not in errors.attrs["doubts"]


@pytest.mark.parametrize(("name", "cohorts"), [("skipjack", 37), ("albacore", 151), ("bigeye", 85)])
def test_check_reads_the_published_parfiles(data, name, cohorts, tmp_path):
    command = [sys.executable, "-m", "seapodym_xr", "check", data / f"parfiles/{name}.xml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"{cohorts} cohorts" in done.stdout and "str_file_maskEEZ" in done.stdout
    for missing in ("<str_file_mask>", "<strfile_pp>", "Fbiom_hmbathy.dym", "_cohorts.dym", "<file_catch_data>"):
        assert missing in done.stderr


def test_basin_length_files(data):
    paths = [data / "pacific-2deg" / name for name in ("skj_LF_11f_WCPO_L8mod.txt", "skj_LF_5f_PS_EPO_filtered.txt")]
    west, east = read_length_files(paths)
    assert len(west.samples) + len(east.samples) == 24_009
    assert east.samples.loc[0, ["fishery", "west", "east", "south", "north"]].tolist() == ["S10", 274, 276, 2, 4]
