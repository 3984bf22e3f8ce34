"""The last steps of a search, on exact gradients, with a test for a minimum that holds at corners too.

It is BFGS with a full matrix and a weak Wolfe line search, which goes on converging along a corner (Lewis and Overton
2013, Mathematical Programming 141, 135-163). No gradient is small there. But at a minimum some weighted mean of the
gradients round the point is small, since every direction then goes uphill on one side or another.
"""

from typing import NamedTuple

import numpy as np

from seapodym_xr.analysis.fitting.course import Stage
from seapodym_xr.analysis.fitting.search import FLAT, NO_GAIN, Point, Vector
from seapodym_xr.analysis.fitting.steps import newton_step, promised_fall, shortest_mean
from seapodym_xr.analysis.parallel.blas import OneBlasThread
from seapodym_xr.errors import UnstableError

NEARBY = 1e-5  # relative: gradients within this distance count as those of one point
TRIALS = 20  # in a line search
PATIENCE = 10  # iterations over which a gain is judged
RESTARTS = 3
LEAST_JUMP = 0.1  # of a slope. Less may be the noise of an iterated start state


class Ending(NamedTuple):
    is_minimum: bool
    note: str = ""


class Finish:
    """``curvature`` is a first guess at the Hessian by x, or None."""

    def __init__(self, stage: Stage, x: Vector, curvature: Vector | None) -> None:
        self._stage = stage
        self._first_curvature = curvature
        self._seen: list[Point] = []
        self._blas = OneBlasThread()
        self.point = Point(x, *stage.objective(x))
        self._seen.append(self.point)

    @property
    def _scale(self) -> float:
        return max(abs(self.point.cost), 1)

    def _slopes(self) -> Vector:
        return self._stage.slopes(self.point.values, self.point.gradient)

    def _evaluate(self, x: Vector) -> Point | None:
        try:
            with self._blas.paused():
                point = Point(x, *self._stage.objective(x))
        except UnstableError:
            return None
        self._seen.append(point)
        return point

    def run(self) -> Ending:
        with self._blas:
            for _ in range(RESTARTS):
                before = self.point.cost
                self._descend()
                if self._slopes().max() <= FLAT * self._scale:
                    return Ending(True)
                if self._is_surrounded():
                    return Ending(True, self._note())
                if before - self.point.cost <= NO_GAIN * self._scale:
                    break
        return Ending(False)

    def _guess(self) -> Vector:
        if self._first_curvature is not None:
            return self._first_curvature
        unit = self._stage.range
        return np.diag(100 * np.linalg.norm(self.point.gradient * unit) / unit**2)  # for a step of 1% of the ranges

    def _descend(self) -> None:
        stage = self._stage
        curvature = self._guess()
        costs = [self.point.cost]
        while True:
            x, _, gradient = origin = self.point
            step = newton_step(gradient, curvature, stage.lower - x, stage.upper - x)
            is_flat = self._slopes().max() <= FLAT * self._scale
            if is_flat and promised_fall(gradient, curvature, step) <= 0.1 * NO_GAIN * self._scale:
                return
            end = self._line_search(step)
            if end is None:
                return
            self.point = end
            stage.course.report(self._slopes().max())
            costs.append(end.cost)
            if len(costs) > PATIENCE and costs[-1 - PATIENCE] - end.cost <= NO_GAIN * self._scale:
                return
            curvature = _updated(curvature, end.values - x, end.gradient - origin.gradient)

    def _line_search(self, step: Vector) -> Point | None:
        """A lower point, where the slope along the step has flattened if there is such a one."""
        stage = self._stage
        x, cost, gradient = self.point
        slope = float(gradient @ step)
        if not slope < 0:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            longest = np.nanmin(np.where(step == 0, np.inf, (np.where(step > 0, stage.upper, stage.lower) - x) / step))
        short, long, length = 0.0, np.inf, 1.0
        lowest = None
        for _ in range(TRIALS):
            end = stage.moved(x, length * step)
            if np.array_equal(end, x):
                break
            point = self._evaluate(end)
            if point is None or not point.cost < cost + 1e-4 * length * slope:
                long = length
            elif point.gradient @ step < 0.9 * slope and length < longest:
                short, lowest = length, point
            else:
                return point
            if np.isinf(long):
                length = min(4 * length, longest)
            elif short == 0 and point is not None:  # the least of a parabola, within limits
                length *= np.clip(-slope * length / 2 / (point.cost - cost - slope * length), 0.05, 0.5)
            else:
                length = (short + long) / 2
        return lowest

    def _is_surrounded(self) -> bool:
        """Whether a mean of nearby gradients is small. Where it is not, it points the way to the next one to try."""
        stage = self._stage
        for _ in range(2 * len(stage.names) + 4):
            x = self.point.values
            size = stage.natural.size(x)
            near = [point.gradient * size for point in self._seen if np.all(abs(point.values - x) <= NEARBY * size)]
            reach = NEARBY * size
            mean = shortest_mean(np.array(near), x - reach <= stage.lower, x + reach >= stage.upper)
            if abs(mean).max() <= FLAT * self._scale:
                return True
            point = self._evaluate(stage.moved(x, -0.1 * reach * mean / abs(mean).max()))
            if point is None:
                return False
            if point.cost < self.point.cost:
                self.point = point
        return False

    def _note(self) -> str:
        """About the steepest parameter. At a corner its slope jumps as much over a short way as over a long one."""
        stage = self._stage
        x, _, gradient = self.point
        index = int(np.argmax(self._slopes()))
        size = stage.natural.size(x)
        across = [point.values for point in self._seen if point.gradient[index] * gradient[index] < 0]
        distance = min([NEARBY, *(np.max(abs(values - x) / size) for values in across)])
        offsets = max(3 * distance, 1e-8) * np.array([-10, -1, 1, 10])[:, None] * np.diag(size)[index]
        points = [self._evaluate(stage.moved(x, offset)) for offset in offsets]
        slopes = [point.gradient[index] * size[index] if point else np.nan for point in points]
        if not slopes[2] - slopes[1] > max((slopes[3] - slopes[0]) / 5, LEAST_JUMP):
            return "What slope is left changes sign within a hundred-thousandth of these values."
        return (
            f"The minimum lies at a corner of the cost: per relative change of {stage.names[index]}, the slope is "
            f"{slopes[1]:,.4g} on one side and {slopes[2]:+,.4g} on the other."
        )


def _updated(curvature: Vector, step: Vector, change: Vector) -> Vector:
    """By the BFGS formula, if the gradient's change shows positive curvature."""
    expected = curvature @ step
    if not (change @ step > 0 and expected @ step > 0):
        return curvature
    return curvature - np.outer(expected, expected) / (expected @ step) + np.outer(change, change) / (change @ step)
