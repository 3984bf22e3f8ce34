"""Tags given recapture, and fluxes, on every formulation."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from end_to_end.models import BUILDERS, CATCHABILITY, build
from support import central_difference
from tracers.tag_tables import random_tags

from seapodym_xr.experiment import problem_of
from seapodym_xr.simulation.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore:.*tags were recaptured where and when no fishery")

FLUX_QUIRKS = "flux_fishing_times_rank", "flux_own_area", "transport_ignores_cell_area", "flux_own_lengths"
MOVEMENT = {
    "seapodym2": "sustainable_speed",
    "seapodym4": "sustainable_speed",
    "seapodym5": "sustainable_speed",
    "apecosm": "horizontal_speed",
    "drifters": "wandering",
}


@pytest.fixture(scope="module", params=BUILDERS)
def case(request, tmp_path_factory, parfile):
    model = build(request.param, tmp_path_factory.mktemp(request.param), parfile)
    sea = (model.ocean["mask"] > 0).reset_coords(drop=True)
    by_cohort = xr.DataArray(0.8 ** np.arange(model.open().config.formulation.cohorts.count), dims="cohort")
    model.tables["run"] |= {"start": by_cohort * sea * (2 + np.sin(sea["lon"])), "skipped_steps": 0}
    if request.param in ("seapodym4", "seapodym5"):
        model.tables["quirks"] |= dict.fromkeys(FLUX_QUIRKS, False)
    lon = float(model.catch["lon"].median())
    year = int(model.catch["year"].min())
    tags = random_tags(24, year, (lon - 7, lon + 7, -8, 8), [42, 55])
    return SimpleNamespace(model=model, tags=tags, lon=lon, movement=MOVEMENT[request.param])


def test_the_gradient_of_tags_is_exact_with_any_checkpoints(case):
    names = [case.movement, CATCHABILITY]
    tagged = case.model.open({"tags": case.tags, "fisheries.fleet.in_cost": False})
    experiment = tagged.with_parameters(free=dict.fromkeys(names, (0, 1e6)))
    cost, gradient = experiment.cost_and_gradient()
    assert cost > 24
    for name in names:
        step = 1e-5 * experiment.parameters[name].value
        assert gradient[name] != 0
        assert gradient[name] == pytest.approx(central_difference(experiment, name, step), rel=1e-5)

    sparing = Evaluator(experiment.simulation, 1, budget=1)
    assert sparing.plan.repeats > 0
    again = sparing.evaluate(experiment.parameters.values_with(None), names)
    assert again.gradient == pytest.approx(dict(gradient), rel=1e-12)

    chances = problem_of(experiment).evaluator.compare(experiment.parameters.values_with(None))["tags"]
    np.testing.assert_allclose(chances.predicted.data.sum(axis=1), 1, rtol=1e-12)
    np.testing.assert_allclose(chances.draw(np.random.default_rng(0)).sum(axis=1), 1, rtol=1e-12)
    assert len(chances.months) == len(chances.places["lat"]) == len(chances.observed)


def test_unfished_fluxes_conserve_each_donor(case):
    """The border cuts through cells."""
    regions = {"west": (0, case.lon + 0.7, -90, 90), "east": (case.lon + 0.7, 360, -90, 90)}
    fluxes = case.model.open().without_fishing().fluxes(regions)
    np.testing.assert_allclose(fluxes["flux"].sum("recipient"), fluxes["donor_biomass"], rtol=1e-10)
    assert fluxes["flux"].sel(donor="west", recipient="east").sum() > 0

    start = case.model.tables["run"]["start"]
    area = case.model.open().simulation.model.inputs.cell_area
    tonnes = (start * area).sum(["lat", "lon"]) * fluxes["weight"] / 1000
    np.testing.assert_allclose(fluxes["donor_biomass"].isel(time=0).sum("donor"), tonnes, rtol=1e-10)
