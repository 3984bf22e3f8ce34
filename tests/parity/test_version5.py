"""Parity with SEAPODYM 5 (C++, commit ff2b4eb)."""

import json

import numpy as np
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.classic.files import write_run
from seapodym_xr.classic.study import Study
from seapodym_xr.config.parfile.document import Parfile

FISHED = "15-five-skipjack-fished"
LARVAE = "16-five-albacore-larvae"

pytestmark = pytest.mark.filterwarnings("ignore:.*as in the C\\+\\+ program:seapodym_xr.SeapodymWarning")


def expected_of(data, case):
    return json.loads((data / "reference" / case / "expected/values.json").read_text())


def opened(data, case, folder, changes, **options):
    """With some places of its parfile changed. A tag that is not there is added."""
    original = Parfile(data / "reference" / case / "parfile.xml")
    text = original.changed({place: str(value) for place, value in changes.items() if original.elements(place)})
    for place in [place for place in changes if not original.elements(place)]:
        tag, attribute = place.split("@")
        text = text.replace("</par>", f'<{tag} {attribute}="{changes[place]}"/></par>')
    (folder / "parfile.xml").write_text(text.replace('"../', f'"{data}/reference/'))
    return sx.open_experiment(folder / "parfile.xml", threads=1, **options)


def assert_same_table(found, expected):
    assert found.read_text() == expected.read_text()


@pytest.mark.filterwarnings("ignore:.*as in SEAPODYM:seapodym_xr.SeapodymWarning")
def test_the_fished_case(data, tmp_path):
    expected = expected_of(data, FISHED)
    experiment = opened(data, FISHED, tmp_path, {})
    cost, gradient = experiment.cost_and_gradient()
    assert cost == pytest.approx(expected["cost"], rel=1e-7)
    assert {gradient.tags[name]: slope for name, slope in gradient.items()} == pytest.approx(
        expected["gradient"], rel=1e-4
    )
    assert "{kept} of {read} are used".format(**expected["tag_records"]) in experiment.check()
    run = write_run(Study(experiment), None, tmp_path / "output")
    terms = run["cost_by_term"].to_series()
    for part in ("stock", "tags"):
        assert terms[part] == pytest.approx(expected["cost_by_part"][part], rel=1e-7)
    for fishery, parts in expected["cost_by_fishery"].items():
        for part, value in parts.items():
            assert terms.get(f"{part}/{fishery}", 0) == pytest.approx(value, rel=1e-7)
    np.testing.assert_allclose(run["final_density"].sum(["lat", "lon"]), expected["final_density_sum_by_cohort"], 1e-6)
    assert_same_table(tmp_path / "output/SumDym.txt", data / "reference" / FISHED / "expected/SumDym.txt")


def test_the_larval_case(data, tmp_path):
    expected = expected_of(data, LARVAE)
    experiment = opened(data, LARVAE, tmp_path, {})
    cost, gradient = experiment.cost_and_gradient()
    assert cost == pytest.approx(expected["cost"], rel=1e-7)
    assert {gradient.tags[name]: slope for name, slope in gradient.items()} == pytest.approx(
        expected["gradient"], rel=1e-4
    )
    assert f"{expected['larvae_observations']} observed classes" in experiment.check()
    sx.write_old_files(experiment, tmp_path / "output")
    home = data / "reference" / LARVAE / "expected"
    assert_same_table(tmp_path / "output/SumDym.txt", home / "SumDym.txt")
    ours, theirs = (xr.load_dataarray(path / "alb_early_larvae.dym").fillna(0) for path in (tmp_path / "output", home))
    assert np.all(abs(ours.values - theirs.values).max(axis=(1, 2)) <= 1e-5 * theirs.values.max(axis=(1, 2)))
    final = xr.load_dataarray(tmp_path / "output/alb_cohorts2000_12.dym").astype(float)
    np.testing.assert_allclose(final.sum(["lat", "lon"]), expected["final_density_sum_by_cohort"], 1e-6)


@pytest.mark.parametrize("number", range(12))
def test_variants_of_the_larval_case(data, tmp_path, number):
    variant = expected_of(data, LARVAE)["variants"][number]
    assert opened(data, LARVAE, tmp_path, variant["set"]).cost() == pytest.approx(variant["cost"], rel=1e-7)


def test_the_habitat_fit(data, tmp_path):
    variant = expected_of(data, LARVAE)["habitat_fit"]
    experiment = opened(data, LARVAE, tmp_path, variant["set"], habitat_only=True)
    assert float(experiment.simulate()["cost"]) == pytest.approx(variant["cost"], rel=1e-7)
