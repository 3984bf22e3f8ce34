"""Each source's score and expected information for the parameters, on a Jacobian whose columns are tasks.

With J the derivatives of the predictions, s those of the cost by each prediction and W their expected curvatures, the
gradient is J's and the information is J'WJ. Parameters that a misfit reads itself add rows of their own to J.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seapodym_xr.analysis.datasets import Array, size
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Scores, Values
from seapodym_xr.errors import UnstableError

STEP = 1e-6  # relative


class Part(NamedTuple):
    """The sums over some of one source's data."""

    source: Scores
    month: float  # since the start of year 0, or NaN
    gradient: Array
    information: Array


class Linearised(NamedTuple):
    cost: float
    names: Sequence[str]
    sources: Sequence[Scores]
    jacobian: Array  # (parameter, element)

    def parts(self, by_month: bool) -> Iterator[Part]:
        """One for each source, or for each of its months."""
        start = 0
        for source in self.sources:
            jacobian = self.jacobian[:, start : start + len(source.predicted)]
            start += len(source.predicted)
            if not by_month:
                yield Part(source, np.nan, *self._sums(source, jacobian, slice(None)))
                continue
            months, group = np.unique(np.floor(source.months), return_inverse=True)
            order = np.argsort(group, kind="stable")
            for month, rows in zip(months, np.split(order, np.cumsum(np.bincount(group)))[:-1], strict=True):
                yield Part(source, float(month), *self._sums(source, jacobian, rows))

    def pull(self, change: Array, predicted: Array) -> Array:
        """What it adds to the gradient that the predictions after a change have strayed from their straight line."""
        stray = predicted - np.concatenate([source.predicted for source in self.sources]) - change @ self.jacobian
        curvature = np.concatenate([source.information[:, 0, 0] for source in self.sources])
        result: Array = self.jacobian @ (curvature * stray)
        return result

    def _sums(self, source: Scores, jacobian: Array, rows: slice | np.ndarray) -> tuple[Array, Array]:
        slopes = jacobian[:, rows]
        score = source.score[rows]
        expected = source.information[rows]
        direct = np.eye(len(self.names))[:, [self.names.index(name) for name in source.direct]]
        gradient = slopes @ score[:, 0] + direct @ score[:, 1:].sum(axis=0)
        mixed = slopes @ expected[:, 0, 1:] @ direct.T
        information = (slopes * expected[:, 0, 0]) @ slopes.T + mixed + mixed.T
        return gradient, information + direct @ expected[:, 1:, 1:].sum(axis=0) @ direct.T


def _scores(problem: Problem, values: Values, names: Sequence[str], dispersion: bool) -> tuple[float, Sequence[Scores]]:
    return problem.scores(values, names, dispersion)


def jacobian_column(problem: Problem, values: Values, name: str) -> tuple[float, Array]:
    """A step in one parameter, and the predictions after it. It goes down if it cannot go up."""
    parameter = problem.parameters[name]
    value = values[name]
    step = STEP * size(parameter, value)
    if value + step <= parameter.upper:
        try:
            return (value + step) - value, problem.predict({**values, name: value + step})[1]
        except UnstableError:
            if value - step < parameter.lower:
                raise
    return (value - step) - value, problem.predict({**values, name: value - step})[1]


def linearise(
    job: Job, values: Values, names: Sequence[str], problem: int = 0, dispersion: bool = False, title: str = ""
) -> Linearised:
    """One round of tasks: a run for the scores, and one for each parameter that can change a prediction.

    With a ``title``, it shows its progress.
    """
    moving = [name for name in names if not job.problems[problem].describes_noise(name)]
    tasks = [Task(jacobian_column, (values, name), problem) for name in moving]
    (cost, sources), *columns = job.compute([Task(_scores, (values, names, dispersion), problem), *tasks], title)
    predicted = np.concatenate([source.predicted for source in sources])
    jacobian = np.zeros((len(names), len(predicted)))
    for name in reversed(moving):
        step, moved = columns.pop()
        jacobian[names.index(name)] = (moved - predicted) / step
    return Linearised(cost, names, sources, jacobian)


def positive_part(information: Array) -> Array:
    """With no negative curvature, which the draws behind an expected information can leave."""
    scale = np.sqrt(abs(np.diag(information)))
    scale = np.outer(*2 * [np.where(scale > 0, scale, 1)])
    eigenvalues, vectors = np.linalg.eigh(information / scale)
    result: Array = (vectors * abs(eigenvalues)) @ vectors.T * scale
    return result
