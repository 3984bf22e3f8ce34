"""Parity with the tags of SEAPODYM 4.1, with seapodym_fluxes and with SPC's seamove."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import seapodym_xr as sx
from seapodym_xr.classic.study import Study
from seapodym_xr.classic.tracers import write_flux_files, write_tag_tables

pytestmark = pytest.mark.filterwarnings("ignore:.*s in (SEAPODYM|SPC's seamove)")


def opened(data, case):
    """The basin-size cases are long, and run only if SEAPODYM_BASIN_CASES names the folder that they were built in."""
    home = data / "reference"
    if case.startswith("pacific"):
        home = Path(os.environ.get("SEAPODYM_BASIN_CASES") or pytest.skip("SEAPODYM_BASIN_CASES is not set"))
    expected = data / "reference" / case / "expected"
    return sx.open_experiment(home / case / "parfile.xml"), expected, json.loads((expected / "values.json").read_text())


def assert_same_text(found, expected):
    """The same words, with numbers that differ by at most 1 in their sixth digit."""
    ours, theirs = (path.read_text().split("\n") for path in (found, expected))
    for line, other in zip(ours, theirs, strict=True):
        if line != other:
            assert [len(text.split("\t")) for text in (line, other)] == [other.count("\t") + 1] * 2
            numbers = [np.array(text.split(), float) for text in (line, other)]
            np.testing.assert_allclose(*numbers, rtol=1.01e-5, atol=1e-300, err_msg=expected.name)


@pytest.mark.parametrize("case", ["5-skipjack-tags", "6-skipjack-tags-only", "pacific-tags"])
def test_tags(data, case, tmp_path):
    experiment, folder, expected = opened(data, case)
    cost, gradient = experiment.cost_and_gradient()
    assert cost == pytest.approx(expected["cost"], rel=1e-7)
    by_tag = {gradient.tags[name]: slope for name, slope in gradient.items()}
    assert by_tag == pytest.approx(expected["gradient"], rel=1e-4)
    if case != "pacific-tags":
        write_tag_tables(Study(experiment), experiment.simulate(outputs=[]), tmp_path)
        assert {path.name for path in tmp_path.iterdir()} == {path.name for path in (folder / "tags").iterdir()}
        for path in tmp_path.iterdir():
            assert_same_text(path, folder / "tags" / path.name)


@pytest.mark.parametrize("case", ["7-skipjack-fluxes", "pacific-fluxes"])
def test_fluxes(data, case, tmp_path):
    experiment, folder, expected = opened(data, case)
    fluxes = experiment.fluxes()
    final = fluxes["final_density"].sum(["lat", "lon"])
    np.testing.assert_allclose(final, expected["final_density_sum_by_cohort"], rtol=1e-6)
    write_flux_files(Study(experiment), fluxes, tmp_path)
    for cohort in range(37):
        name = f"skj_FluxesRegion_age{cohort}.txt"
        assert_same_text(tmp_path / name, folder / name)

    for name, options in expected.get("movement", {}).items():
        cohorts = options.pop("first_cohort"), options.pop("last_cohort")
        sx.write_mfcl_movement(sx.movement_probabilities(fluxes, cohorts=cohorts, **options), tmp_path / name)
        # seamove reads the tables, which have six digits.
        np.testing.assert_allclose(np.loadtxt(tmp_path / name), np.loadtxt(folder / name), rtol=1e-5, atol=1.1e-10)
        headings = [[line for line in (home / name).open() if line[0] == "#"] for home in (tmp_path, folder)]
        assert headings[0] == headings[1]


@pytest.mark.filterwarnings("ignore:.*zones_regrid_records")
def test_fluxes_with_zones(data, tmp_path):
    experiment, folder, _ = opened(data, "8-skipjack-zones")
    fluxes = experiment.fluxes()
    expected = json.loads((folder / "fluxes/values.json").read_text())["final_density_sum_by_cohort"]
    np.testing.assert_allclose(fluxes["final_density"].sum(["lat", "lon"]), expected, rtol=1e-6)
    write_flux_files(Study(experiment), fluxes, tmp_path)
    for cohort in (0, 2, 3, 13, 24, 36):
        name = f"skj_FluxesRegion_age{cohort}.txt"
        assert_same_text(tmp_path / name, folder / "fluxes" / name)
