"""Whether fits over different periods agree."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.whole_fits import (
    FitRecord,
    check_fit,
    convergence,
    fit_from,
    fit_variables,
    with_errors,
)
from seapodym_xr.errors import InputError
from seapodym_xr.time import Period, period_texts


def named_periods(periods: Mapping[str, Period]) -> dict[str, tuple[str, str]]:
    """Checked, and with their ends as texts."""
    if not isinstance(periods, Mapping) or not periods:
        raise InputError('Give the periods with names, as {"E1": ("1980-01", "1990-12")}.')
    return {name: period_texts(period) for name, period in periods.items()}


def _fit_with_errors(problem: Problem, max_evaluations: int) -> dict[str, Any]:
    names = problem.parameters.free
    return with_errors(problem, names, fit_from(problem, {}, names, max_evaluations))


def _check_period(problem: Problem, stored: FitRecord, max_evaluations: int) -> bool:
    return check_fit(problem, stored, {}, problem.parameters.free, max_evaluations)


def fit_each_period(job: Job, periods: Mapping[str, tuple[str, str]], max_evaluations: int) -> xr.Dataset:
    """The job has a problem for each period."""
    fits = job.run([Task(_fit_with_errors, (max_evaluations,), index, _check_period) for index in range(len(periods))])
    result = by_parameter(
        job.parameters,
        job.parameters.free,
        fit_variables("period", fits),
        period=list(periods),
        first_month=("period", [first for first, _ in periods.values()]),
        last_month=("period", [last for _, last in periods.values()]),
    )
    return result.assign_attrs(message=convergence(fits))
