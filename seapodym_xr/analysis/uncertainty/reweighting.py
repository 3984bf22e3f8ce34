"""Weigh each source of data by its own scatter, fit again, and repeat until the weights settle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.fitting.result import Fit, in_sequence, with_status
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.robust import scatter_of_scores
from seapodym_xr.errors import warn_of

MOST_FITS = 8
SETTLED = 1.1  # the largest factor by which a settled weight would still change
LEAST_INFLATION = 1e-6  # below it, the data are as good as their predictions, and no weight would suit them


def reweighted_fit(
    job: Job, problem: Problem, max_evaluations: int, provenance: Mapping[str, str], **options: Any
) -> Fit:
    """The last of the fits. Its weights make the variance of each source's score equal to its information.

    So they allow for dispersion and for correlation, as those of Francis (2011) do for length samples.
    """
    fits: list[Fit] = []
    while True:
        result = fit_problem(job, problem, max_evaluations, provenance, label=len(fits), **options)
        fits.append(result)
        if result.status in ("interrupted", "limit"):
            sentence = f"This is fit {len(fits)} of the reweighting, whose weights have not settled."
            break
        values = {name: result.parameters[name] for name in result.gradient}
        try:
            factors = _inflations(job, problem, values, [name for name in values if name not in result.at_bounds])
        except KeyboardInterrupt:
            fits[-1] = with_status(result, "interrupted", "Not converged: the reweighting was interrupted.")
            sentence = f"This is its fit {len(fits)}."
            break
        if not factors:
            sentence = "No source of data can be reweighted: none has both a scatter and a hold on the parameters."
            warn_of([sentence])
            break
        change = float(np.exp(np.max(abs(np.log(list(factors.values()))))))
        if change <= SETTLED:
            sentence = f"The weights settled in fit {len(fits)}."
            break
        if len(fits) == MOST_FITS:
            sentence = f"After {MOST_FITS} fits a weight would still change by a factor of {change:.2g}."
            warn_of([sentence])
            break
        weights = {name: problem.weights.get(name, 1) / factor for name, factor in factors.items()}
        problem = problem.weighted({**problem.weights, **weights})
        options |= {"start": values, "phases": ()}
    return in_sequence(fits, problem.evaluate({})[0], sentence)


def _inflations(job: Job, problem: Problem, values: Values, names: list[str]) -> dict[str, float]:
    sources = scatter_of_scores(job, values, names, job.number_of(problem))["sources"]
    return {name: source["inflation"] for name, source in sources.items() if source["inflation"] > LEAST_INFLATION}
