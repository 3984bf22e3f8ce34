"""How well fits predict the months after their data, beside predictions that need no model."""

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import described
from seapodym_xr.analysis.diagnostics import baselines
from seapodym_xr.analysis.diagnostics.peels import at_each_fit, by_peel, fit_peels
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.errors import InputError, UnstableError

BASELINES = {"persistence": baselines.persistence, "mean": baselines.overall_mean, "cell_mean": baselines.cell_mean}
PREDICTORS = "model", *BASELINES


def _predictable(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with dates, but no catch without effort, which is an input. Other data have an effort of 1."""
    is_input = (table["kind"] == "catch") & table["effort"].isna()
    table = table[table["month"].notna() & table["observed"].notna() & ~is_input]
    return table.assign(effort=table["effort"].where(table["effort"] > 0, 1.0))


def _latest_months(problem: Problem) -> dict[str, float]:
    """The time of each source's last observation."""
    return dict(_predictable(problem.observations({}, None, totals=True)).groupby("source")["month"].max().items())


def _errors(table: pd.DataFrame, cut: float, latest: float) -> pd.DataFrame:
    """Each predictor's absolute error in the rows after the cut, for one source and category."""
    known = table[table["month"] <= latest]  # a sample whose quarter spans the cut was not fitted, and is not known
    wanted = table[(table["month"] >= cut) & (table["month"] > latest)]
    if known.empty:
        wanted = wanted[:0]
    predictions = {"model": wanted["predicted"]} | {name: predict(known, wanted) for name, predict in BASELINES.items()}
    return pd.DataFrame(predictions).sub(wanted["observed"], axis=0).abs()


def _hindcast_errors(problem: Problem, values: Values, cut: float, latest: Values) -> dict[str, list[float]] | None:
    """By source, the number of rows after the cut, and each predictor's summed error. None if the run fails."""
    try:
        table = _predictable(problem.observations(values, None, totals=True))
    except UnstableError:
        return None
    found = {}
    for source, rows in table.groupby("source", sort=False):
        errors = pd.concat([_errors(part, cut, latest.get(source, -np.inf)) for _, part in rows.groupby("category")])
        if len(errors):
            found[source] = [float(len(errors)), *errors.sum().tolist()]
    return found


def find_hindcast(job: Job, max_evaluations: int) -> xr.Dataset:
    """The job's problems are those of `peeled_problems`. Each peel's values are tried in the next longer run."""
    table = job.problem.observations({}, None, totals=True)
    if not (_predictable(table)["month"] >= job.problems[-1].span[1]).any():
        raise InputError(
            "The peeled months have no observation to predict. Ask for more peels, or more months in each."
        )
    peels = range(1, len(job.problems))
    fits = fit_peels(job, peels, max_evaluations)
    fitted = [peel for peel in peels if fits[peel]["status"] != "failed"]
    latest = dict(zip(fitted, job.run([Task(_latest_months, (), peel) for peel in fitted]), strict=True))

    def task_for(peel: int, values: Values) -> Task:
        return Task(_hindcast_errors, (values, job.problems[peel].span[1], latest[peel]), peel - 1)

    results = at_each_fit(job, fits, task_for)
    found = [results.get(peel) or {} for peel in fits]
    every_source = list(table["source"].unique())
    sources = [source for source in every_source if any(source in errors for errors in found)]
    sums = np.zeros((len(sources), len(fits), 1 + len(PREDICTORS)))
    for index, errors in enumerate(found):
        for source, numbers in errors.items():
            sums[sources.index(source), index] = numbers
    totals = sums.sum(axis=1)
    with np.errstate(all="ignore"):
        mean_error = sums[..., 1:] / sums[..., :1]
        mase = totals[:, 1:2] / totals[:, 2:]
    variables = {
        "observations": (("source", "peel"), sums[..., 0].astype(np.int32), "number of values that were predicted"),
        "mean_absolute_error": (("source", "peel", "predictor"), mean_error, "in the units of the data"),
        "mase": (("source", "baseline"), mase, "the model's mean absolute error over the baseline's, in all peels"),
    }
    skill = described(variables, source=sources, predictor=list(PREDICTORS), baseline=list(BASELINES))
    message = (
        f"Of {len(sources)} sources, the model beats persistence in {np.sum(mase[:, 0] < 1)}, "
        f"and every baseline in {np.sum((mase < 1).all(axis=1))}."
    )
    if unscored := [source for source in every_source if source not in sources]:
        message += f" Not scored, being inputs or lacking data on both sides of a cut: {', '.join(unscored)}."
    doubts = [
        f"The model fails after the end of peel {peel}, which is left out. That flatters its skill."
        for peel, errors in results.items()
        if errors is None
    ]
    return by_peel(job, fits, message, doubts).assign(skill.data_vars)
