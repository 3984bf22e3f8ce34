"""Bounded quasi-Newton minimisation of a cost that cannot be evaluated everywhere.

SciPy's L-BFGS-B does the work, in passes. Each starts afresh, and the search ends when a pass gains nothing. A trial
point with no cost makes the line search step back. If such points keep barring the way, the parameter that leads into
them gets a fence: an extra bound, just short of the trouble, which is lifted if the trouble moves away.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.analysis.parallel.blas import OneBlasThread
from seapodym_xr.errors import UnstableError

Vector = NDArray[np.float64]

FIRST_STEP = 0.1  # of each parameter's range
MARGIN = 0.004  # likewise, between a fence and the trouble
SETBACKS = 6  # rejected points that end a pass
LIFTS = 3  # times that fences may be lifted, or a plateau left
NO_GAIN = 1e-9  # of the cost, or of 1 if the cost is smaller
FLAT = 1e-3  # likewise, for the change of the cost per relative change of a parameter


class Point(NamedTuple):
    values: Vector
    cost: float
    gradient: Vector


class Search:
    """``best`` is the lowest point reached, never an unstable one. ``report`` is called after every iteration."""

    def __init__(
        self,
        objective: Callable[[Vector], tuple[float, Vector]],
        start: Vector,
        bounds: tuple[Vector, Vector],
        size: Callable[[Vector], Vector],
        report: Callable[["Search"], None],
    ) -> None:
        self._objective = objective
        self._report = report
        self._start = start
        self._size = size
        self._bounds = np.array(bounds)
        self._fenced = self._bounds.copy()
        width = bounds[1] - bounds[0]
        self._range = np.where(np.isfinite(width), width, np.where(start == 0, 1, abs(start)))
        self._current = Point(start, *objective(start))
        self.best = self._current
        self.rejected = 0
        self.obstacle = ""  # why the latest rejected point was rejected
        self._blas = OneBlasThread()

    def _pressing(self, point: Point, bounds: Vector) -> NDArray[np.bool_]:
        lower, upper = bounds
        return ((point.values <= lower) & (point.gradient > 0)) | ((point.values >= upper) & (point.gradient < 0))

    @property
    def blocked(self) -> NDArray[np.bool_]:
        """The parameters that a fence keeps from lowering the cost."""
        return self._pressing(self.best, self._fenced) & ~self._pressing(self.best, self._bounds)

    @property
    def slopes(self) -> Vector:
        """The size of the cost's change per relative change of each parameter, or 0 if its way is barred."""
        size = self._size(self.best.values)
        return np.where(self._pressing(self.best, self._fenced), 0, abs(self.best.gradient) * size)

    @property
    def is_flat(self) -> bool:
        return bool(self.slopes.max() <= FLAT * max(abs(self.best.cost), 1))

    def run(self) -> None:
        with self._blas:
            self._run_passes()

    def _run_passes(self) -> None:
        scale = FIRST_STEP * self._range
        lifts = LIFTS
        fences = 3 * len(scale) + LIFTS
        while True:
            before = self._current.cost
            rejected = self.rejected
            scale = self._descend(scale)
            if self.rejected - rejected >= SETBACKS and fences and self._put_up_fence():
                scale = FIRST_STEP * self._range
                fences -= 1
            elif before - self._current.cost <= NO_GAIN * max(abs(before), 1):
                if not (lifts and (self._lift_fences() or self._leave_plateau())):
                    return
                scale = FIRST_STEP * self._range
                lifts -= 1

    def _evaluate(self, values: Vector) -> Point | UnstableError:
        if np.array_equal(values, self._current.values):
            return self._current
        try:
            with self._blas.paused():
                return Point(values, *self._objective(values))
        except UnstableError as error:
            self.rejected += 1
            self.obstacle = str(error)
            return error

    def _move_to(self, point: Point) -> None:
        self._current = point
        if point.cost < self.best.cost:
            self.best = point

    def _nudged(self, index: int, margins: float) -> Vector:
        """The current point, with one parameter moved downhill."""
        values = self._current.values.copy()
        values[index] -= np.sign(self._current.gradient[index]) * margins * MARGIN * self._range[index]
        return np.clip(values, *self._bounds)

    def _put_up_fence(self) -> bool:
        """Find the parameter that does most harm when it moves downhill, and hold it back."""
        probes = [self._evaluate(self._nudged(index, 2)) for index in range(len(self._range))]
        harm = [probe.severity if isinstance(probe, UnstableError) else 0 for probe in probes]
        culprit = int(np.argmax(harm))
        if not harm[culprit]:
            return False
        retreat = self._evaluate(self._nudged(culprit, -1))
        if not isinstance(retreat, Point):
            return False
        side = 1 if self._current.gradient[culprit] < 0 else 0  # upper or lower
        self._fenced[side, culprit] = retreat.values[culprit]
        self._move_to(retreat)
        return True

    def _lift_fences(self) -> bool:
        in_the_way = self._pressing(self._current, self._fenced) & ~self._pressing(self._current, self._bounds)
        clear = []
        for index in np.flatnonzero(in_the_way).tolist():
            if isinstance(self._evaluate(self._nudged(index, 3)), Point):
                clear.append(index)
        self._fenced[:, clear] = self._bounds[:, clear]
        return bool(clear)

    def _leave_plateau(self) -> bool:
        """Give a long push to each parameter that has hardly moved, since its slope may be too slight to follow."""
        origin = self._current
        idle = (abs(origin.values - self._start) < MARGIN * self._range) & (origin.gradient != 0)
        for index in np.flatnonzero(idle & ~self._pressing(origin, self._fenced)).tolist():
            point = self._evaluate(np.clip(self._nudged(index, FIRST_STEP / MARGIN), *self._fenced))
            if isinstance(point, Point) and point.cost < self._current.cost:
                self._move_to(point)
        return origin.cost - self._current.cost > NO_GAIN * max(abs(origin.cost), 1)

    def _descend(self, scale: Vector) -> Vector:
        """One pass, in units of ``scale``. Returns a scale that suits the curvature that it met."""
        from scipy.optimize import minimize  # slow to import

        origin = self._current
        anchor = origin  # where the present line search began
        latest = origin  # the last point that had a cost
        lower, upper = self._fenced
        low = (lower - origin.values) / scale
        high = (upper - origin.values) / scale
        free = ~self._pressing(origin, self._fenced)
        unit = float(np.linalg.norm((origin.gradient * scale)[free]))  # makes the first step one scale long
        if unit == 0:
            return scale
        setbacks = 0

        def scaled(x: Vector) -> tuple[float, Vector]:
            nonlocal latest, setbacks
            values = np.clip(origin.values + x * scale, lower, upper)
            values = np.where(x <= low, lower, np.where(x >= high, upper, values))
            point = self._evaluate(values)
            if isinstance(point, Point):
                latest = point
                if point.cost < self._current.cost:
                    self._move_to(point)
                return point.cost / unit, point.gradient * scale / unit
            # Answer as a parabola would whose minimum is a quarter of the way here.
            setbacks += 1
            rise = abs(float(anchor.gradient @ (values - anchor.values)))
            return (anchor.cost + rise) / unit, -3 * anchor.gradient * scale / unit

        def accepted(intermediate_result: object) -> None:
            nonlocal anchor
            gain = anchor.cost - latest.cost
            anchor = latest
            self._report(self)
            if gain <= 1e-3 * NO_GAIN * max(abs(anchor.cost), 1) or setbacks >= SETBACKS:
                raise StopIteration

        options = {"maxcor": 60, "ftol": 0, "gtol": 0, "maxls": 12, "maxiter": 10**9, "maxfun": 10**9}
        bounds = list(zip(low, high, strict=True))
        result = minimize(
            scaled, np.zeros(len(scale)), jac=True, method="L-BFGS-B", bounds=bounds, callback=accepted, options=options
        )
        if not hasattr(result, "hess_inv"):  # every parameter is fenced in
            return scale
        spread = scale * np.sqrt(abs(np.diag(result.hess_inv.todense()))) / self._range
        return FIRST_STEP * self._range * np.clip(np.nan_to_num(spread / spread.max(), nan=1), 1e-4, 1)
