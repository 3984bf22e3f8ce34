"""What must hold for the scores and the table of any cost of tags."""

import numpy as np
import pytest

from seapodym_xr.analysis.information import linearise
from seapodym_xr.analysis.parallel.jobs import Job

SWIMMING = "sustainable_speed"


def checked_parts(problem):
    """The information on the speed, the tags' scores and their rows, once the parts are seen to add up."""
    values = {SWIMMING: problem.parameters[SWIMMING].value}
    linear = linearise(Job.within_task(problem), values, [SWIMMING], dispersion=True)
    cost, gradient = problem.evaluate({}, [SWIMMING])
    parts = list(linear.parts(by_month=True))
    information = sum(part.information.item() for part in parts)
    total = sum(part.gradient.item() for part in parts)
    assert total == pytest.approx(gradient[SWIMMING], rel=1e-4, abs=1e-4 * np.sqrt(information))

    table = problem.observations({}, 0)
    assert table["cost"].sum() == pytest.approx(cost, rel=1e-12)
    rows = table[table["source"] == "tags"]
    (scores,) = [source for source in linear.sources if source.name == "tags"]
    np.testing.assert_array_equal(rows["predicted"][rows["in_cost"]], scores.predicted)
    return information, scores, rows


def curvature(problem):
    speed = problem.parameters[SWIMMING].value
    above, below = (problem.evaluate({SWIMMING: speed + step}, [SWIMMING])[1][SWIMMING] for step in (1e-6, -1e-6))
    return (above - below) / 2e-6
