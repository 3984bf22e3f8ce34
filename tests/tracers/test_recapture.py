"""The likelihood given recapture, against what can be worked out by hand."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from extending.drifters import Drifters
from scipy import stats
from support import random_ocean
from tracers.analyses import SWIMMING, checked_parts, curvature
from tracers.tag_tables import random_tags

import seapodym_xr as sx
from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.uncertainty.robust import scatter_of_scores
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.experiment import problem_of

pytestmark = pytest.mark.filterwarnings("ignore:.*no fishery of this run")

KM_PER_DEGREE = 6371 * np.pi / 180
SPEED = 0.3  # m/s
EXACT = {"position_error": 0, "stray_share": 1e-12, "unseen_effort": 1e-12, "time_precision": 1, "mortality": False}


@pytest.fixture(scope="module")
def channel():
    """A steady eastward current along the equator, and fish that only drift."""
    ocean = random_ocean(np.arange(-1.5, 2), np.arange(150.5, 200), steps=6, land=0)
    ocean["mask"][:] = 3
    ocean["eastward_current"][:] = SPEED
    ocean["northward_current"][:] = 0
    ocean = ocean.fillna(1)
    return {"formulation": Drifters(), "forcing": ocean, "parameters": {"wandering": 0, "best_temperature": 27}}


def one_tag(released, recaptured, lon=160.2):
    places = {"release_lat": 0.5, "release_lon": 152.5, "recapture_lat": 0.5, "recapture_lon": lon}
    return pd.DataFrame([{"release_date": released, "recapture_date": recaptured, "release_length": 40, **places}])


def run_with(channel, tags, fisheries=None, **keys):
    table = {"files": tags, "without_stock": True, **EXACT, **keys}
    return sx.open_experiment({**channel, "tags": table, "fisheries": fisheries or {}}).simulate(outputs=[])


@pytest.mark.parametrize(
    ("released", "recaptured", "days"),
    [("2001-04-03", "2001-04-13", 10), ("2001-04-27", "2001-06-08", 41), ("2001-04-10", "2001-04-10", 0)],
)
def test_fish_move_for_their_true_time_at_liberty(channel, released, recaptured, days):
    """Each date is rounded to a whole day of 30-day months."""
    found = run_with(channel, one_tag(released, recaptured))["predicted_tags"]
    a_day = SPEED * 86.4 / KM_PER_DEGREE
    assert float((found * found["tag_lon"]).sum()) == pytest.approx(152.5 + days * a_day, abs=1.01 * a_day)


def test_effort_weights_the_places_and_dispersion_the_cost(channel):
    tag = one_tag("2001-04-01", "2001-05-10")
    even = run_with(channel, tag)["predicted_tags"].sel(tag_lat=0.5)
    lon = even["tag_lon"].to_numpy()
    effort = 1.0 + (lon - 150) % 5
    catch = pd.DataFrame({"year": 2001, "month": 5, "lat": 0.5, "lon": lon, "resolution": 1, "effort": effort})
    parameters = {"catchability": 1e-5, "selectivity_shape": 0.2, "selectivity_length": "30 cm"}
    fleet = {"selectivity": "sigmoid", "in_cost": False, "catch": catch.assign(catch=1.0), "parameters": parameters}
    run = run_with(channel, tag, {"fleet": fleet}, dispersion=2)
    expected = even * effort / (even * effort).sum()
    np.testing.assert_allclose(run["predicted_tags"].sel(tag_lat=0.5), expected, atol=1e-9)
    assert float(run["cost"]) == pytest.approx(-np.log(float(expected.sel(tag_lon=160.5))) / 2, rel=1e-8)


def test_a_position_error_adds_its_variance_and_strays_bound_the_cost(channel):
    tag = one_tag("2001-04-01", "2001-06-10", lon=199)
    variances = []
    for error in (0, 100):
        found = run_with(channel, tag, position_error=error)["predicted_tags"].sum("tag_lat")
        variances.append(float(found["tag_lon"].weighted(found).var()))
    in_degrees = (100 / KM_PER_DEGREE) ** 2 + 1 / 6  # with the true and the reported place within their cells
    assert variances[1] - variances[0] == pytest.approx(in_degrees, rel=0.01)
    assert float(run_with(channel, tag, stray_share=0.01)["cost"]) == pytest.approx(-np.log(0.01 / 200), rel=1e-3)


def test_squares_pool_the_cells(channel):
    tag = one_tag("2001-04-01", "2001-05-10")
    cells = run_with(channel, tag)["predicted_tags"]
    squares = run_with(channel, tag, resolution=2)["predicted_tags"]
    np.testing.assert_allclose(squares, cells.coarsen(tag_lat=2, tag_lon=2).sum(), atol=1e-15)


def test_unusable_tags_are_listed_and_missing_fleets_are_warned_of(channel):
    tags = pd.concat(
        [
            one_tag("2001-04-01", "2001-05-10"),
            one_tag("2000-12-31", "2001-05-10"),
            one_tag("2001-04-01", "2001-07-01"),
            one_tag("2001-04-01", "2001-03-10"),
            one_tag("2001-04-01", "2001-04-03"),
            one_tag("2001-04-01", "2001-05-10", lon=210),
            one_tag("2001-04-01", "2001-05-10").assign(release_length=400),
            one_tag("2001-04-01", None),
        ]
    )
    with pytest.warns(sx.SeapodymWarning, match="no fishery of this run fishes where"):
        experiment = sx.open_experiment({**channel, "tags": {"files": tags, "liberty": [5, 500]}})
    assert experiment.dropped["records"].tolist() == [1] * 7
    assert "1 of 8 are used" in repr(experiment)
    with pytest.raises(sx.InputError, match="does not use kernel"):
        sx.open_experiment({**channel, "tags": {"files": tags, "kernel": False}})


def toy_with(tags, **keys):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    tables["fisheries"]["seine"]["in_cost"] = False
    tables["tags"] = {"files": tags, **keys}
    return sx.open_experiment(tables).with_parameters(free=["sustainable_speed"])


def toy_tags(count, year=2001, seed=0):
    return random_tags(count, year, (155, 185, -8, 8), [42, 55], seed)


def test_a_twin_of_tags_alone_and_its_recipe(tmp_path):
    experiment = toy_with(toy_tags(300))
    assert list(experiment.simulate(outputs=[])["term"]) == ["tags"]
    twin = problem_of(experiment).with_own_data(None)
    assert abs(twin.evaluate({}, ["sustainable_speed"])[1]["sustainable_speed"]) < 1e-8
    assert twin.evaluate({"sustainable_speed": 1.0})[0] > twin.evaluate({})[0] + 0.01

    experiment.to_recipe(tmp_path / "tagged.toml")
    assert sx.open_experiment(tmp_path / "tagged.toml").cost() == pytest.approx(experiment.cost(), rel=1e-12)


def test_scores_residuals_and_fits_of_drawn_tags():
    experiment = toy_with(toy_tags(2000), dispersion=2)
    twin = problem_of(experiment).with_own_data(np.random.default_rng(0))
    information, scores, rows = checked_parts(twin)
    assert len(rows) == scores.items == 2000 - experiment.dropped.query("data == 'tag'")["records"].sum()
    np.testing.assert_allclose(rows["cost"], -np.log(rows["predicted"]) / 2)
    assert stats.kstest(rows["residual"], "norm").pvalue > 0.01
    assert information == pytest.approx(curvature(twin), rel=0.2)
    assert scores.dispersion == pytest.approx(1 / 2, rel=0.3)

    _, in_window, rows = checked_parts(twin.within(12 * 2001 + 4, 12 * 2001 + 7).weighted({"tags": 3}))
    assert 0 < in_window.items < len(rows) == scores.items
    job = Job.within_task(twin)
    one, other = (fit_problem(job, twin, 100, {}, method=method) for method in ("scoring", "gradient"))
    assert one.converged and not one.at_bounds
    assert one.parameters[SWIMMING] == pytest.approx(other.parameters[SWIMMING], rel=1e-4)


def test_copies_of_tags_raise_their_dispersion_and_inflation():
    found = []
    for copies in (1, 3):
        problem = problem_of(toy_with(pd.concat(copies * [toy_tags(100)])))
        found.append(scatter_of_scores(Job.within_task(problem), {SWIMMING: 1.3}, [SWIMMING])["sources"]["tags"])
    for figure in ("items", "dispersion", "inflation"):
        assert found[1][figure] == pytest.approx(3 * found[0][figure], rel=1e-6)


def test_signatures_tell_the_tags_and_not_their_sets():
    tags = toy_tags(40)

    def signature(tags, **keys):
        return problem_of(toy_with(tags, **keys)).signatures()["tags"]

    usual = signature(tags)
    assert signature(tags, time_precision=30) == usual | {"likelihood": pytest.approx(usual["likelihood"])}
    assert signature(tags, dispersion=2)["likelihood"] == pytest.approx(usual["likelihood"] / 2)
    assert signature(tags, resolution=10)["data"] != usual["data"]
    assert signature(tags.assign(recapture_lon=tags["recapture_lon"] + 5))["data"] != usual["data"]


def test_a_hindcast_compares_counts_by_month_and_place():
    experiment = toy_with(pd.concat([toy_tags(40), toy_tags(40, 2002)]))
    skill = experiment.hindcast(peels=1, months=12, progress=False).sel(source="tags", peel=1)
    rows = experiment.predictions().query("source == 'tags' and date >= '2002'")
    counts = rows.groupby([rows["date"].dt.month, "lat", "lon"]).size()
    places = int(experiment.simulate(outputs=[])["predicted_tags"].count())
    even = counts.groupby(level=0).transform("sum") / places
    values = rows["date"].dt.month.nunique() * places
    assert skill["observations"] == values
    error = 2 * (len(rows) - np.minimum(counts, even).sum()) / values
    assert skill["mean_absolute_error"].sel(predictor="mean").item() == pytest.approx(error)
    assert np.isfinite(skill["mase"]).all()
