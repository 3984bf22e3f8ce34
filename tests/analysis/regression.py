"""A problem whose answers are known: a regression with normal errors of 1, in one or more sources of dated data."""

from dataclasses import dataclass, field, replace

import numpy as np

import seapodym_xr as sx
from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.uncertainty.hessian import find_errors
from seapodym_xr.observations.items.scores import Scores
from seapodym_xr.parameters import ParameterSet


def normal_scores(name, predicted, observed, months, weight=1.0):
    residual = predicted - observed
    information = np.full((len(residual), 1, 1), weight)
    score = weight * residual[:, None]
    dispersion = float(np.mean(residual**2))
    return Scores(name, len(residual), [], predicted, months, score, information, dispersion, weight * dispersion)


@dataclass(frozen=True, eq=False)
class Regression:
    """``model`` takes a vector of values, which may be complex. ``calls`` lists the kinds of work that were done."""

    parameters: ParameterSet
    model: object
    observed: np.ndarray
    months: np.ndarray
    source: np.ndarray
    weights: dict = field(default_factory=dict)
    calls: list = field(default_factory=list)
    threads = 2

    def _vector(self, values):
        return np.array(list(self.parameters.values_with(values).values()))

    def _weight(self):
        return np.array([self.weights.get(name, 1) for name in self.source])

    def _cost(self, predicted):
        return float(self._weight() @ (predicted - self.observed) ** 2 / 2)

    def evaluate(self, values, free=()):
        self.calls.append(("gradient" if free else "run", dict(values)))
        vector = self._vector(values)
        predicted = self.model(vector)
        slopes = [self.model(vector + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(vector))]
        gradient = dict(zip(self.parameters, slopes @ (self._weight() * (predicted - self.observed)), strict=True))
        return self._cost(predicted), {name: float(gradient[name]) for name in free}

    def objective(self, start, free):
        return lambda values: self.evaluate({**start, **values}, free)

    def tolerance(self, start):
        return 0

    def predict(self, values, tolerated=np.inf):
        self.calls.append(("run", dict(values)))
        predicted = self.model(self._vector(values))
        return self._cost(predicted), predicted

    def scores(self, values, free, dispersion=False):
        cost, predicted = self.predict(values)
        rows = {name: self.source == name for name in dict.fromkeys(self.source.tolist())}
        return cost, [
            normal_scores(name, predicted[own], self.observed[own], self.months[own], self.weights.get(name, 1.0))
            for name, own in rows.items()
        ]

    def catch_levels(self, values, tolerated):
        cost, predicted = self.predict(values)
        return cost, {"catchability/F": self.observed.sum() / predicted.sum()}

    def weighted(self, weights):
        return replace(self, weights=dict(weights))

    def describes_noise(self, name):
        return False

    def using(self, *resources):
        return self

    def contents(self):
        return self.observed, dict(self.parameters)


def regression(model, observed, parameters, months=None, source=None):
    """Each parameter is (start, lower, upper)."""
    free = ParameterSet({name: sx.Parameter(*limits, free=True) for name, limits in parameters.items()})
    months = np.arange(len(observed)) if months is None else months
    source = np.full(len(observed), "data") if source is None else source
    return Regression(free, model, np.asarray(observed, float), np.asarray(months) + 0.5, np.asarray(source))


def fitted(problem, limit=2000, checkpoint=None, **options):
    with Job("fit", [problem], False, checkpoint) as job:
        return fit_problem(job, problem, limit, {}, **options)


def errors_at(problem, values):
    at_values = replace(problem, parameters=problem.parameters.changed(values, None))
    return find_errors(Job.within_task(at_values))
