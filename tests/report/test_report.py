"""The plots draw the result's own numbers, and the page is whole, offline and safe."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import small

import seapodym_xr as sx


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return small(tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def run(experiment):
    return experiment.simulate().compute()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_map_shows_the_mean_over_time(run):
    field = run["total_biomass"].squeeze()
    drawn = sx.plot.field_map(field).collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(drawn, field.mean("time").sortby("lat"))


def test_the_catch_plot_shows_each_fisherys_totals(run):
    for ax in sx.plot.catch(run):
        own = run.sel(fishery=ax.get_title())
        for line, name in zip(ax.lines, ["observed_catch", "predicted_catch"], strict=True):
            np.testing.assert_allclose(line.get_ydata(), own[name].sum(["lat", "lon"], min_count=1))


def test_length_frequencies_are_shares(run):
    for name in ("observed_lengths", "predicted_lengths"):
        sums = run[name].dropna("fishery").sum("cohort")
        assert sums.size
        np.testing.assert_allclose(sums, 1, rtol=1e-6)


def test_curves_follow_the_parameters(experiment):
    before, after = experiment.curves(), experiment.with_parameters({"senescence_slope": -0.4}).curves()
    assert not np.allclose(before["mortality"], after["mortality"])
    assert before["selectivity"].equals(after["selectivity"])
    assert len(sx.plot.curves(before)) == len(before.data_vars)


def test_a_plot_of_the_wrong_result_says_what_it_needs(run):
    with pytest.raises(sx.InputError, match="hessian"):
        sx.plot.correlations(run)


def test_a_page_is_offline_keeps_names_as_text_and_is_not_overwritten(run, tmp_path):
    name = r"<script>$\bad$</script>"
    sx.write_report(run.isel(time=[0, 1], fishery=[0]).assign_coords(fishery=[name]), path := tmp_path / "page.html")
    page = path.read_text()
    assert name not in page
    assert r"&lt;script&gt;$\bad$" in page
    assert page.count("data-date=") == 2
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    with pytest.raises(sx.OutputError):
        sx.write_report(run, path)


def test_an_experiment_has_a_notebook_display(experiment):
    assert "sustainable_speed" in experiment._repr_html_()
