"""Fisher scoring in a trust region, within bounds. All its work is forward runs, which are tasks.

Each iteration takes one Jacobian, and then tries a short step and a long one at once. The cost has curved valleys,
so a step that falls short of its promise is bent: the model is told how far the predictions strayed from their
straight line, and the step is worked out again. That takes one run, where a new Jacobian takes one a parameter.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from seapodym_xr.analysis.fitting.course import Stage
from seapodym_xr.analysis.fitting.search import NO_GAIN, Vector
from seapodym_xr.analysis.fitting.steps import promised_fall, trusted_step
from seapodym_xr.analysis.information import linearise, positive_part
from seapodym_xr.analysis.parallel.blas import OneBlasThread
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.errors import UnstableError

FIRST_RADIUS = 0.1  # in ranges, for the short step
LARGEST_RADIUS = 0.5  # for the long one
SMALL_RADIUS = 0.003
LEAST_RADIUS = 1e-6
LONGER = 3  # the long step over the short one
BENDS = 2
GOOD = 0.75  # of a promised fall
POOR = 0.25
NEAR = 1e-4  # a fall in cost that is left to exact gradients
CRAWLS = 4  # iterations in a row with small steps and poor gains, as along a corner. Exact gradients do better there


def trial(problem: Problem, values: Values, tolerated: float) -> tuple[float, Vector | None]:
    """The cost and the predictions. Where the model fails, the cost is infinite."""
    try:
        return problem.predict(values, tolerated)
    except UnstableError:
        return np.inf, None


class Trial(NamedTuple):
    radius: float
    step: Vector
    cost: float
    fall: float
    promised: float  # by the straight step


class Model:
    """The cost near the point x, as the gradient and the expected information there describe it."""

    def __init__(self, scoring: "Scoring", stage: Stage, x: Vector) -> None:
        self._scoring = scoring
        self._stage = stage
        self.x = x
        self._values = scoring.values(stage, x)
        self._linear = cache(lambda: linearise(scoring.job, self._values, stage.names, problem=scoring.problem))
        stage.course.count(spare=1)
        found = scoring.job.keep("information", (scoring.label, self._values, stage.names), self._sums)
        stage.course.rounds += 1
        stage.course.runs += 1 + sum(not scoring.job.problem.describes_noise(name) for name in stage.names)
        self._slope = stage.natural.slope(x)
        self.cost = found["cost"] - scoring.offset
        self.gradient = np.array(found["gradient"]) * self._slope
        self.information = np.array(found["information"]) * np.outer(self._slope, self._slope)

    def _sums(self) -> dict[str, Any]:
        linear = self._linear()
        with OneBlasThread():
            parts = list(linear.parts(by_month=False))
            gradient = np.sum([part.gradient for part in parts], axis=0)
            information = positive_part(np.sum([part.information for part in parts], axis=0))
        return {"cost": linear.cost, "gradient": gradient.tolist(), "information": information.tolist()}

    def step(self, radius: float, pull: Vector | float = 0) -> Vector:
        unit = self._stage.range_at(self.x)
        lower = (self._stage.lower - self.x) / unit
        upper = (self._stage.upper - self.x) / unit
        curvature = self.information * np.outer(unit, unit)
        with OneBlasThread():
            return unit * trusted_step((self.gradient + pull) * unit, curvature, lower, upper, radius)

    def promised(self, step: Vector) -> float:
        return promised_fall(self.gradient, self.information, step)

    def tried(self, steps: Sequence[Vector]) -> list[tuple[float, Vector]]:
        """One round of runs. For each step, the cost and the pull."""
        scoring = self._scoring
        course = self._stage.course
        points = [scoring.values(self._stage, self._stage.moved(self.x, step)) for step in steps]

        def work() -> dict[str, Any]:
            runs = scoring.job.compute([Task(trial, (point, scoring.tolerated), scoring.problem) for point in points])
            linear = self._linear()
            results = []
            for step, (cost, predicted) in zip(steps, runs, strict=True):
                with OneBlasThread():
                    pull = 0 * step if predicted is None else linear.pull(step * self._slope, predicted)
                results.append([cost, pull.tolist()])
            return {"cost": sum(cost for cost, _ in runs if np.isfinite(cost)), "trials": results}

        course.count(spare=1)
        trials = scoring.job.keep("trials", (scoring.label, self._values, points), work)["trials"]
        course.rounds += 1
        course.runs += len(steps)
        course.rejected += sum(cost == np.inf for cost, _ in trials)
        return [(cost - scoring.offset, np.array(pull) * self._slope) for cost, pull in trials]


class Scoring:
    """``label`` tells apart the fits of one job. The fit sees costs less ``offset``."""

    def __init__(self, job: Job, problem: Problem, label: int, fixed: Values, tolerated: float, offset: float) -> None:
        self.job = job
        self.problem = job.number_of(problem)
        self.label = label
        self.tolerated = tolerated
        self.offset = offset
        self._fixed = fixed

    def values(self, stage: Stage, x: Vector) -> dict[str, float]:
        return {**self._fixed, **stage.course.named(stage.values(x))}

    def run(self, stage: Stage) -> tuple[Vector, Vector]:
        """Go on until exact gradients would do better. It gives the last point, and the information near it."""
        x = stage.natural.start
        radius = FIRST_RADIUS
        crawls = 0
        model = Model(self, stage, x)
        while radius >= LEAST_RADIUS and model.promised(model.step(radius)) > NO_GAIN * max(abs(model.cost), 1):
            trials = _bent_trials(model, radius)
            best = max(trials, key=lambda one: one.fall)
            length = min(best.radius, float(np.linalg.norm(best.step / stage.range_at(x))))
            if best.fall <= 0:
                radius = min(radius, length) / LONGER**2
                continue
            radius = _next_radius(best, length)
            x = stage.moved(x, best.step)
            stage.course.reach(stage.values(x), best.cost)
            stage.course.report(stage.slopes(model.x, model.gradient).max())
            is_crawling = radius < SMALL_RADIUS and trials[-1].fall < POOR * trials[-1].promised
            crawls = crawls + 1 if is_crawling else 0
            if model.promised(model.step(LARGEST_RADIUS)) < NEAR or crawls == CRAWLS:
                break
            model = Model(self, stage, x)
        return x, model.information


def _next_radius(best: Trial, length: float) -> float:
    if best.fall < POOR * best.promised:
        length /= LONGER
    elif best.fall <= GOOD * best.promised:
        length /= LONGER**0.5
    return min(length, LARGEST_RADIUS / LONGER)


def _bent_trials(model: Model, radius: float) -> list[Trial]:
    """The best that was found for a short step and a long one, or for one if they are the same."""
    steps = {reach: model.step(reach) for reach in (radius, LONGER * radius)}
    if np.allclose(steps[radius], steps[LONGER * radius], rtol=1e-6, atol=0):
        del steps[LONGER * radius]
    promised = {reach: model.promised(step) for reach, step in steps.items()}
    best: dict[float, Trial] = {}
    for _ in range(BENDS + 1):
        bent = {}
        for (reach, step), (cost, pull) in zip(steps.items(), model.tried(list(steps.values())), strict=True):
            if reach in best and cost >= best[reach].cost:
                continue
            best[reach] = Trial(reach, step, cost, model.cost - cost, promised[reach])
            if -np.inf < best[reach].fall < 0.95 * promised[reach]:
                bent[reach] = model.step(reach, pull)
        steps = bent
        if not steps or max(one.fall for one in best.values()) > GOOD * max(promised.values()):
            break
    return list(best.values())
