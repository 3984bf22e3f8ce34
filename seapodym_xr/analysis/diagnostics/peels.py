"""Fits without the last years of data. Each is of a run that ends earlier, so nothing in it knows those years."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter, counting, require_count
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.whole_fits import FitRecord, convergence, fit_task, fit_variables
from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.time import month_label


def peeled_problems(whole: Problem, ending: Callable[[str], Problem], peels: int, months: int) -> list[Problem]:
    """The whole problem, and then ever shorter ones. ``ending`` gives the problem whose run ends in some month."""
    require_count("peels", peels)
    require_count("months", months)
    first, end = map(round, whole.span)
    if end - peels * months <= first:
        raise InputError(
            f"The cost counts {end - first} months, so {peels} peels of {months} months would leave nothing to fit. "
            "Ask for fewer peels, or fewer months in each."
        )
    return [whole, *(ending(month_label(end - peel * months - 1)) for peel in range(1, peels + 1))]


def fit_peels(job: Job, peels: range, max_evaluations: int) -> dict[int, FitRecord]:
    """All start from the job's own values, and none from another's result."""
    task = fit_task({}, job.parameters.free, max_evaluations)
    fits = job.run([task._replace(problem=peel) for peel in peels])
    if all(record["status"] == "failed" for record in fits):
        raise UnstableError(f"The model fails in every peel: {fits[0]['message']}")
    return dict(zip(peels, fits, strict=True))


def at_each_fit(
    job: Job, fits: dict[int, FitRecord], task_for: Callable[[int, dict[str, float]], Task]
) -> dict[int, Any]:
    """By peel, the result of a task at the fitted values. A fit that failed has none."""
    tasks = {
        peel: task_for(peel, dict(zip(job.parameters.free, record["values"], strict=True)))
        for peel, record in fits.items()
        if record["status"] != "failed"
    }
    return dict(zip(tasks, job.run(list(tasks.values())), strict=True))


def by_peel(job: Job, fits: dict[int, FitRecord], message: str, doubts: Sequence[str] = ()) -> xr.Dataset:
    """The fits, with a warning of any that did not converge."""
    records = list(fits.values())
    last_months = [month_label(round(job.problems[peel].span[1]) - 1) for peel in fits]
    result = by_parameter(
        job.parameters,
        job.parameters.free,
        fit_variables("peel", records),
        peel=counting(len(job.problems))[list(fits)],
        last_month=("peel", last_months, {"long_name": "last month that was fitted"}),
    )
    doubts = list(doubts)
    if any(record["status"] != "converged" for record in records):
        doubts.append(f"Only {convergence(records)} Any that failed are left out, and the others may mislead.")
    else:
        message = f"{convergence(records)} {message}"
    return result.assign_attrs(message=" ".join([message, *doubts]), doubts=" ".join(doubts))
