"""What the stages of one fit share: the count of evaluations, the best point and the history."""

import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from seapodym_xr.analysis.datasets import column
from seapodym_xr.analysis.fitting.search import Point, Vector
from seapodym_xr.analysis.fitting.transforms import Logarithm, Sine
from seapodym_xr.analysis.problem import Objective
from seapodym_xr.errors import UnstableError
from seapodym_xr.parameters import ParameterSet


class OutOfEvaluations(Exception):
    pass


class Course:
    """Vectors have all the free parameters, in their own units. The best point's gradient is NaN until it is known."""

    def __init__(
        self, objective: Objective, start: ParameterSet, max_evaluations: int, show: Callable[[str], None]
    ) -> None:
        self.parameters = start
        self.names = start.free
        self.unknown = np.full(len(self.names), np.nan)
        self.best = Point(column(start, self.names), np.inf, self.unknown)
        self.evaluations = 0
        self.rejected = 0
        self.rounds = 0  # of tasks that can run at once
        self.runs = 0  # forward runs in those rounds
        self.label = ""  # of the present stage
        self._objective = objective
        self._max_evaluations = max_evaluations
        self._show = show
        self._rows: list[list[float]] = []
        self._began = time.monotonic()

    def named(self, values: Vector) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def count(self, spare: int = 0) -> None:
        """Call it before each evaluation. ``spare`` ones must be left after it."""
        if self.evaluations + spare >= self._max_evaluations:
            raise OutOfEvaluations
        self.evaluations += 1

    def evaluate(self, values: Vector) -> Point:
        """With the exact gradient."""
        is_best = np.array_equal(values, self.best.values)
        if is_best and np.isfinite(self.best.gradient).all():
            return self.best
        self.count()
        try:
            cost, slopes = self._objective(self.named(values))
        except UnstableError:
            self.rejected += 1
            raise
        point = Point(values, cost, np.array([slopes[name] for name in self.names]))
        if is_best or cost < self.best.cost:
            self.best = point
        return point

    def reach(self, values: Vector, cost: float) -> None:
        """Take note of a point that a forward run has found."""
        if cost < self.best.cost:
            self.best = Point(values, cost, self.unknown)

    def report(self, slope: float = np.nan) -> None:
        """Add the best point to the history."""
        cost = self.best.cost
        text = f"{self.label}iteration {len(self._rows)}  evaluations {self.evaluations}  cost {cost:.10g}"
        self._show(text if np.isnan(slope) else f"{text}  largest slope {slope:.2g}")
        self._rows.append([cost, slope, self.evaluations, time.monotonic() - self._began, *self.best.values])

    @property
    def has_history(self) -> bool:
        return bool(self._rows)

    def report_best(self) -> None:
        """The same, if it is not there yet."""
        if not self._rows or self._rows[-1][4:] != self.best.values.tolist():
            stage = Stage(self, self.names)
            x = stage.natural.start
            self.report(stage.slopes(x, stage.gradient_at(x, self.best)).max())

    def history(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["cost", "largest_slope", "evaluations", "seconds", *self.names])


class Stage:
    """Some of the free parameters, from the best point so far, in the variables x of a transform."""

    def __init__(self, course: Course, names: Sequence[str], transform: type[Logarithm | Sine] = Logarithm) -> None:
        self.course = course
        self.names = list(names)
        self.index = [course.names.index(name) for name in names]
        self._others = course.best.values
        limits = column(course.parameters, names, "lower"), column(course.parameters, names, "upper")
        self.natural = transform(course.best.values[self.index], *limits)
        self.lower: Vector = self.natural.bounds[0]
        self.upper: Vector = self.natural.bounds[1]
        start = self.natural.start
        self.range = np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, abs(start) + (start == 0))

    def range_at(self, x: Vector) -> Vector:
        """For a parameter without both bounds, it grows with the value."""
        return np.where(np.isfinite(self.upper - self.lower), self.range, np.maximum(self.range, abs(x)))

    def values(self, x: Vector) -> Vector:
        values = self._others.copy()
        values[self.index] = self.natural(x)
        return values

    def gradient_at(self, x: Vector, point: Point) -> Vector:
        return point.gradient[self.index] * self.natural.slope(x)

    def objective(self, x: Vector) -> tuple[float, Vector]:
        point = self.course.evaluate(self.values(x))
        return point.cost, self.gradient_at(x, point)

    def slopes(self, x: Vector, gradient: Vector) -> Vector:
        """The size of the cost's change per relative change of each parameter, or 0 if a bound bars its way."""
        is_pressing = ((x <= self.lower) & (gradient > 0)) | ((x >= self.upper) & (gradient < 0))
        return np.where(is_pressing, 0, abs(gradient) * self.natural.size(x))

    def moved(self, x: Vector, step: Vector) -> Vector:
        """A step that ends on a bound, to within rounding, ends exactly on it."""
        margin = 1e-12 * self.range
        end = x + step
        end = np.where((step < 0) & (end <= self.lower + margin), self.lower, end)
        return np.where((step > 0) & (end >= self.upper - margin), self.upper, end)
