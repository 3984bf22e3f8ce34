"""The C++ programs' costs of tags and their fluxes, on a synthetic parfile run, with each quirk on and off."""

import shutil
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from parfile_run.options import in_steps_of
from support import RunFolder, central_difference
from tracers.analyses import checked_parts, curvature
from tracers.tag_tables import add_to_parfile, random_tags

import seapodym_xr as sx
from seapodym_xr.cli.commands import note_dropped
from seapodym_xr.cli.main import main
from seapodym_xr.config.recipe.schema import Tags
from seapodym_xr.experiment import problem_of
from seapodym_xr.observations.fluxes import schedule
from seapodym_xr.observations.quirks import TracerQuirks, tracer_quirks
from seapodym_xr.time import Timeline

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(s in SEAPODYM|s in seapodym_fluxes|when no fishery|overwrite_larvae)"
)

QUIRKS = [item.name for item in fields(TracerQuirks)]
AREAS = """<nb_region value="3"/><area0 area_id="1" lgmin="110" lgmax="170" ltmin="-36" ltmax="36"/>
<area1 area_id="2" lgmin="170" lgmax="230" ltmin="-36" ltmax="36"/>
<area2 area_id="3" lgmin="230" lgmax="290" ltmin="-36" ltmax="36"/>
<nb_region_sp_B tun="2"/><area_sp_B><tun>3 2</tun></area_sp_B>"""
SHARED_HABITATS = f"<age_compute_habitat><tun>{' '.join(str(n // 3) for n in range(24))}</tun></age_compute_habitat>"


@pytest.fixture(scope="module")
def tagged(parfile, tmp_path_factory):
    """With a tag for each quirk of the calendar."""
    folder = RunFolder(shutil.copytree(parfile.parent, tmp_path_factory.mktemp("tagged") / "run"))
    tags = random_tags(60, 2001, (170, 220, -12, 12), [40, 50, 65])
    dates = [
        ("2000-12-20", "2001-04-09"),
        ("2001-01-20", "2001-03-09"),
        ("2001-05-31", "2001-05-31"),
        ("2001-07-31", "2001-09-02"),
    ]
    odd = tags[:4].assign(
        release_date=pd.to_datetime([first for first, _ in dates]),
        recapture_date=pd.to_datetime([last for _, last in dates]),
    )
    tags = pd.concat([tags[tags["recapture_date"].dt.month > 2], odd])
    add_to_parfile(folder, tags, AREAS + SHARED_HABITATS)
    header = bytearray((path := folder.path / "ocean/primary_production.dym").read_bytes())
    header[36 : 36 + 4 * 360] = (np.frombuffer(header, "<f4", 360, 36) + np.float32(0.375)).tobytes()
    path.write_bytes(header)
    return folder


def tag_cost(experiment):
    return experiment.simulate(outputs=[])["cost_by_term"].sel(term="tags").item()


def changed_tags(experiment, table):
    recipe = experiment.config.recipe.model_copy(update={"tags": table})
    return sx.Experiment(replace(experiment.config, recipe=recipe), 1, 10**9)


def weighted(experiment, **keys):
    """With SEAPODYM 5's cost."""
    keys["likelihood"] = "weighted_boxes"
    return changed_tags(experiment, experiment.config.recipe.tags.model_copy(update=keys))


def command(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["seapodym-xr", *map(str, arguments)])
    try:
        main()
    except SystemExit as stop:
        assert not stop.code, stop.code


@pytest.mark.parametrize("quirk", [name for name in QUIRKS if name.startswith("tag_")])
def test_each_quirk_of_tags_changes_the_cost(tagged, quirk):
    usual, changed = tagged.open(), tagged.open(quirks={quirk: False})
    if quirk == "tag_weights_summed":
        usual, changed = weighted(usual), weighted(changed)
    assert tag_cost(changed) != pytest.approx(tag_cost(usual), rel=1e-9)


def test_plain_bugs_are_warned_of(tagged):
    with pytest.warns(sx.SeapodymWarning) as given:
        tagged.open().fluxes()
    named = {name for name in QUIRKS for warning in given if f"--no-quirk {name}," in str(warning.message)}
    assert named == {
        *("tag_skips_end_quarters", "tag_plus_group_stands_still", "tag_releases_after_recapture"),
        *("flux_fishing_times_rank", "flux_whole_removal"),
    }


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_gradient_matches_differences(tagged, is_weighted):
    experiment = tagged.open(quirks={"tag_whole_steps": is_weighted})
    experiment = weighted(experiment) if is_weighted else experiment
    without = changed_tags(experiment, None)
    name = "sustainable_speed"
    slope = experiment.cost_and_gradient()[1][name] - without.cost_and_gradient()[1][name]
    difference = central_difference(experiment, name, 1e-4) - central_difference(without, name, 1e-4)
    assert slope == pytest.approx(difference, rel=1e-4)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_sums_that_are_squared_are_the_elements(tagged, is_weighted):
    """The window cuts through two quarters."""
    experiment = weighted(tagged.open()) if is_weighted else tagged.open()
    others = {name: 1e-30 for name in problem_of(experiment).costs_by_source({}) if name != "tags"}
    problem = problem_of(experiment.with_weights(others))
    checked_parts(problem)
    drawn = problem.with_own_data(np.random.default_rng(0)).within(12 * 2001 + 4, 12 * 2001 + 8)
    _, scores, rows = checked_parts(drawn)
    assert set(scores.months - 12 * 2001) == {5, 7}
    assert np.isfinite(scores.dispersion)
    assert rows["residual"].std() == pytest.approx(1, abs=0.25)
    exact = problem.with_own_data(None)
    assert checked_parts(exact)[0] == pytest.approx(curvature(exact), rel=1e-3)


def test_tags_in_weekly_steps_have_an_exact_gradient(tagged, tmp_path):
    """A cohort is several steps wide."""
    folder = in_steps_of(RunFolder(shutil.copytree(tagged.path, tmp_path / "run")), 7)
    experiment = folder.open(quirks={"tag_cost_by_boxes": False, "repeat_length_samples": False})
    assert not all(experiment.simulation.model.site.ageing_steps)
    without = changed_tags(experiment, None)
    name = "sustainable_speed"
    slope = experiment.cost_and_gradient()[1][name] - without.cost_and_gradient()[1][name]
    above, below = (
        problem_of(experiment).costs_by_source({name: experiment.parameters[name].value + step})["tags"]
        for step in (1e-6, -1e-6)
    )
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5)
    assert slope != 0


def test_the_note_counts_tags_apart(tagged, capsys):
    experiment = tagged.open()
    note_dropped(experiment)
    counts = experiment.dropped.groupby(experiment.dropped["data"] == "tag")["records"].sum()
    assert f"{counts[False]} fishery records and {counts[True]} tags are left out" in capsys.readouterr().out


def test_the_weighted_cost_by_hand(tagged):
    experiment = weighted(tagged.open(quirks={"tag_skips_end_quarters": False}), kernel=False, liberty=[15, 120])
    run = experiment.simulate(outputs=[])
    tags = sx.read_tags(tagged.path / "tagged")
    days = 30 * (12 * (tags["recapture_year"] - tags["release_year"]) + tags["recapture_month"] - tags["release_month"])
    days += tags["recapture_day"] - np.minimum(tags["release_day"], 30)
    weights = xr.zeros_like(run["observed_tags"])
    for tag, liberty in zip(tags.itertuples(), days, strict=True):
        if 15 <= liberty <= 120:
            box = weights.sel(tag_lat=tag.recapture_lat, tag_lon=tag.recapture_lon, method="nearest")
            weights.loc[tag.group, box["tag_lat"], box["tag_lon"]] += liberty / 30
    quarter = xr.DataArray([(int(month[5:]) - 1) // 3 for month in run["tag_month"].values], dims="tag_group")
    errors = (weights * (run["observed_tags"] - run["predicted_tags"])).groupby(quarter).sum()
    margins = (errors.sum("tag_lat") ** 2).sum() + (errors.sum("tag_lon") ** 2).sum()
    assert tag_cost(experiment) == pytest.approx(1e-4 * float((errors**2).sum() + margins / 2), rel=1e-6)


def test_tags_alone_need_no_stock_and_convert(tagged, tmp_path, monkeypatch):
    folder = RunFolder(shutil.copytree(tagged.path, tmp_path / "run")).add('<tag_likelihood_only value="1"/>')
    shutil.rmtree(folder.path / "fisheries")
    shutil.rmtree(folder.path / "ocean/init")
    expected = tag_cost(tagged.open())
    assert folder.open().cost() == pytest.approx(expected, rel=1e-12)
    monkeypatch.chdir(tmp_path)
    command(monkeypatch, "convert", folder.parfile, "-o", "converted.toml")
    assert sx.open_experiment("converted.toml").cost() == pytest.approx(expected, rel=1e-12)
    with pytest.raises(sx.InputError, match="no stock"):
        folder.open().fluxes()

    command(monkeypatch, "-s", folder.parfile)
    assert sx.open_experiment("newparfile.xml").cost() == pytest.approx(expected, rel=1e-12)
    predicted = np.loadtxt("tags/tun_tags_pred_20010615.txt", skiprows=2)
    in_run = folder.open().simulate(outputs=[])["predicted_tags"].sel(tag_group="2001-06-15")
    np.testing.assert_allclose(predicted, in_run[::-1], rtol=1e-5)

    (folder.path / "tagged/tags_20010615.txt").unlink()
    with pytest.raises(sx.InputError, match=r"<file_tag_data>: .*tags_20010615"):
        folder.open()


def test_quirks_of_fluxes(tagged):
    usual = tagged.open().fluxes()["flux"]
    assert usual["donor"].values.tolist() == ["3", "2"]
    for quirk in ("flux_fishing_times_rank", "flux_whole_removal", "flux_own_lengths", "flux_own_area"):
        assert not np.allclose(tagged.open(quirks={quirk: False}).fluxes()["flux"], usual, rtol=1e-6), quirk


def test_without_quirks_the_order_and_the_joining_of_regions_do_not_matter(tagged):
    experiment = tagged.open(quirks=dict.fromkeys(QUIRKS, False))
    parts = experiment.fluxes({"a": (110, 170, -36, 36), "b": (170, 230, -36, 36), "c": (230, 290, -36, 36)})
    joined = experiment.fluxes({"c": (230, 290, -36, 36), "ab": (110, 230, -36, 36)})
    in_parts = parts["flux"].sel(donor=["a", "b"], recipient="c").sum("donor")
    np.testing.assert_allclose(in_parts, joined["flux"].sel(donor="ab", recipient="c"), rtol=1e-10)
    grouped = sx.movement_probabilities(parts, groups={"c": ["c"], "ab": [1, "b"]})
    xr.testing.assert_allclose(grouped, sx.movement_probabilities(joined), rtol=1e-10)
    xr.testing.assert_allclose(joined["final_density"], experiment.simulate(outputs=[])["final_density"], rtol=1e-12)


def test_the_command_for_fluxes(tagged, tmp_path, monkeypatch):
    folder = RunFolder(shutil.copytree(tagged.path, tmp_path / "run"))
    monkeypatch.chdir(folder.path)
    options = "--mfcl", "mfcl.txt", "--cohorts", "3:23", "--class-width", "5"
    command(monkeypatch, "fluxes", "parfile.xml", "--old-files", "-o", "fluxes.nc", *options)
    fluxes = xr.load_dataset("fluxes.nc")
    table = np.loadtxt("output/tun_FluxesRegion_age7.txt", skiprows=5).reshape(4, 2, 2)
    np.testing.assert_allclose(table, fluxes["flux"].sel(cohort=7), rtol=1e-5)
    second_class = fluxes["flux"].isel(time=0).sel(cohort=slice(8, 12)).sum("cohort")
    np.testing.assert_allclose(
        np.loadtxt("mfcl.txt")[2:4], (second_class / second_class.sum("recipient")).T, atol=1e-10
    )


def test_age_classes_and_the_quirks_of_seamove(tagged):
    fluxes = tagged.open().fluxes()
    with pytest.warns(sx.SeapodymWarning, match="movement_plus_group_twice"):
        twice = sx.movement_probabilities(fluxes, cohorts=(16, 23), groups=[[2], [1]])
    once = sx.movement_probabilities(fluxes.assign_attrs(quirks=""), cohorts=(16, 23), groups=[[2], [1]])
    assert twice["last_cohort"].values.tolist() == [18, 21, 23, 23]
    assert once["last_cohort"].values.tolist() == [18, 21, 22, 23]
    assert (twice["donor"].values.tolist(), once["donor"].values.tolist()) == (["3", "2"], ["2", "3"])
    with pytest.raises(sx.InputError, match="fluxes are from 2001"):
        sx.movement_probabilities(fluxes, years=[2002])


def test_quarters_of_weekly_steps():
    dates = pd.date_range("2001-02-05", periods=36, freq="7D")
    edges = 24013 + (1 + 7 * np.arange(37)) * 12 / 365
    timeline = Timeline(dates.to_pydatetime(), edges, 7)
    begins, ends = schedule(timeline, tracer_quirks({}, default=False))
    assert dates[begins].strftime("%m-%d").tolist() == ["04-02", "07-02", "10-01"]
    assert dates[ends].strftime("%m-%d").tolist() == ["03-26", "06-25", "09-24"]
    begins, ends = schedule(timeline, TracerQuirks())
    assert (begins.sum(), ends.sum()) == (12, 12)


def test_the_quirks_and_keys_are_explained():
    pages = {
        name: (Path(__file__).parents[2] / f"docs/{name}.md").read_text("utf-8")
        for name in ("tags", "fluxes", "recipes")
    }
    assert [name for name in QUIRKS if f"`{name}`" not in pages["tags"] + pages["fluxes"]] == []
    assert [key for key in Tags.model_fields if f"`{key}`" not in pages["recipes"]] == []
