"""Bounded quasi-Newton minimisation of a cost that cannot be evaluated everywhere.

SciPy's L-BFGS-B does the work, in passes. Each starts afresh from the best point so far, and the search ends when a
pass gains nothing. A trial point with no cost makes the line search step back. If such points bar the way, the
parameters that lead into them are held while the others move.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from seapodym_xr.errors import UnstableError

Vector = NDArray[np.float64]

FIRST_STEP = 0.1  # of each parameter's range
PROBE = 1e-3  # likewise, for finding the parameters that lead into instability
NO_GAIN = 1e-9  # of the cost, or of 1 if the cost is smaller
FLAT = 1e-3  # likewise, for the change of the cost per relative change of a parameter


class Point(NamedTuple):
    values: Vector
    cost: float
    gradient: Vector


class OutOfEvaluations(Exception):
    pass


class Search:
    """``best`` is always a point that was evaluated without trouble. ``report`` is called after every iteration."""

    def __init__(
        self,
        objective: Callable[[Vector], tuple[float, Vector]],
        start: Vector,
        bounds: tuple[Vector, Vector],
        max_evaluations: int,
        report: Callable[["Search"], None],
    ) -> None:
        self._objective, self._max_evaluations, self._report = objective, max_evaluations, report
        self.lower, self.upper = bounds
        size = np.where(start == 0, 1, abs(start))
        self._range = np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, size)
        self.best = Point(start, *objective(start))
        self.evaluations, self.rejected = 1, 0
        self.obstacle = ""  # why the latest rejected point was rejected
        self.blocked = np.zeros(len(start), dtype=bool)  # parameters that cannot move downhill without instability

    @property
    def slopes(self) -> Vector:
        """The size of the cost's change per relative change of each parameter, or 0 if a bound is in the way."""
        values, _, gradient = self.best
        stopped = ((values <= self.lower) & (gradient > 0)) | ((values >= self.upper) & (gradient < 0))
        return np.where(stopped, 0, abs(gradient) * np.clip(abs(values), PROBE * self._range, self._range))

    @property
    def is_flat(self) -> bool:
        return bool(self.slopes.max() <= FLAT * max(abs(self.best.cost), 1))

    def run(self) -> None:
        scale = FIRST_STEP * self._range
        while True:
            before, rejected = self.best.cost, self.rejected
            scale = self._descend(self.lower, self.upper, scale)
            self.blocked[:] = False
            if self.rejected > rejected and not self.is_flat:
                self._slide()
            if before - self.best.cost <= NO_GAIN * max(abs(before), 1):
                return

    def _try(self, values: Vector) -> Point | None:
        if np.array_equal(values, self.best.values):
            return self.best
        if self.evaluations >= self._max_evaluations:
            raise OutOfEvaluations
        self.evaluations += 1
        try:
            point = Point(values, *self._objective(values))
        except UnstableError as error:
            self.rejected, self.obstacle = self.rejected + 1, str(error)
            return None
        if point.cost < self.best.cost:
            self.best = point
        return point

    def _slide(self) -> None:
        """Move along the edge of the unstable region."""
        values, _, gradient = self.best
        nudged = np.clip(values - np.sign(gradient) * PROBE * self._range, self.lower, self.upper)
        for i in range(len(values)):
            self.blocked[i] = self._try(np.where(np.arange(len(values)) == i, nudged, values)) is None
        if self.blocked.any():
            values = self.best.values
            lower = np.where(self.blocked & (gradient > 0), values, self.lower)
            upper = np.where(self.blocked & (gradient < 0), values, self.upper)
            self._descend(lower, upper, FIRST_STEP * self._range)

    def _descend(self, lower: Vector, upper: Vector, scale: Vector) -> Vector:
        """One pass, in units of ``scale``. Returns a scale that suits the curvature that it met."""
        origin = anchor = latest = self.best
        low, high = (lower - origin.values) / scale, (upper - origin.values) / scale
        free = ~(((low >= 0) & (origin.gradient > 0)) | ((high <= 0) & (origin.gradient < 0)))
        unit = float(np.linalg.norm((origin.gradient * scale)[free]))  # makes the first step one scale long
        if unit == 0:
            return scale
        setbacks = 0

        def scaled(x: Vector) -> tuple[float, Vector]:
            nonlocal latest, setbacks
            values = np.where(x <= low, lower, np.where(x >= high, upper, np.clip(origin.values + x * scale, lower, upper)))
            if point := self._try(values):
                latest = point
                return point.cost / unit, point.gradient * scale / unit
            # Answer as a parabola would whose minimum is a quarter of the way here.
            setbacks += 1
            rise = abs(anchor.gradient @ (values - anchor.values))
            return (anchor.cost + rise) / unit, -3 * anchor.gradient * scale / unit

        def accepted(intermediate_result: object) -> None:
            nonlocal anchor
            gain, anchor = anchor.cost - latest.cost, latest
            self._report(self)
            if gain <= 1e-3 * NO_GAIN * max(abs(anchor.cost), 1) or setbacks > 12:
                raise StopIteration

        options = {"maxcor": 60, "ftol": 0, "gtol": 0, "maxls": 12, "maxiter": 10**9, "maxfun": 10**9}
        bounds = list(zip(low, high, strict=True))
        result = minimize(
            scaled, np.zeros(len(scale)), jac=True, method="L-BFGS-B", bounds=bounds, callback=accepted, options=options
        )
        if not hasattr(result, "hess_inv"):  # every parameter was held
            return scale
        spread = scale * np.sqrt(abs(np.diag(result.hess_inv.todense()))) / self._range
        return FIRST_STEP * self._range * np.clip(np.nan_to_num(spread / spread.max(), nan=1), 1e-4, 1)
