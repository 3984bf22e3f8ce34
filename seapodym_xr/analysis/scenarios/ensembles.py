"""Biomass without fishing, and over many forcings and parameter draws."""

from collections.abc import Sequence
from typing import Any

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, column, require_count
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.sampling.posterior import TRUSTS_LIKELIHOOD, posterior_draws
from seapodym_xr.analysis.uncertainty.biomass import Boxes, covariance_of, errors_used
from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.parameters import ParameterSet

TRIES = 1000  # for each draw that must fall within the bounds


def _biomass(problem: Problem, values: Values, regions: Boxes) -> dict[str, Any]:
    """In a form that suits JSON. A draw at which the model fails has no values."""
    try:
        series = problem.biomass(values, regions)
    except UnstableError:
        if not values:
            raise
        return {"data": np.nan}
    time = series["time"].dt
    dates = np.stack([time.year, time.month, time.day, time.hour], axis=1).tolist()
    labels = {str(axis): series[axis].values.tolist() for axis in series.dims[1:]}
    return {"data": series.values.tolist(), "dates": dates, "calendar": time.calendar, "labels": labels}


def _labelled(results: Sequence[dict[str, Any]], axis: str) -> xr.DataArray:
    """Results of `_biomass` along a new axis, with the labels of the first."""
    first = results[0]
    coords = {
        "time": [cftime.datetime(*date, calendar=first["calendar"]) for date in first["dates"]],
        **first["labels"],
    }
    data = np.broadcast_arrays(*(result["data"] for result in results))
    return xr.DataArray(np.array(data), coords, (axis, *coords), attrs={"units": "t", "long_name": "biomass"})


def fishing_impact(job: Job, regions: Boxes, message: str) -> xr.Dataset:
    """Biomass with fishing and without. The job has the problem as it is, and then without fishing."""
    tasks = [Task(_biomass, ({}, regions), problem) for problem in (0, 1)]
    fished, unfished = _labelled(job.run(tasks), "case")
    if (fished == unfished).all():
        raise InputError("Nothing is caught in this run, so fishing has no impact. `check` lists its fisheries.")

    impact = 1 - fished / unfished
    variables = {
        "biomass": fished,
        "unfished_biomass": unfished.assign_attrs(long_name="unfished biomass"),
        "impact": impact.assign_attrs(units="1", long_name="share of the unfished biomass that fishing has removed"),
    }
    return xr.Dataset(variables).assign_attrs(message=message)


def _draws(parameters: ParameterSet, curvature: xr.Dataset, count: int, seed: int) -> tuple[list[str], Array]:
    """The names of the parameters, and rows of their values: the present ones, then `count` draws within bounds."""
    covariance = covariance_of(parameters, curvature)
    names = [str(name) for name in covariance["parameter"].values]
    centre = column(parameters, names, "value")
    lower = column(parameters, names, "lower")
    upper = column(parameters, names, "upper")

    noise = np.random.default_rng(seed).standard_normal((TRIES * count, len(names)))
    points = centre + noise @ np.linalg.cholesky(covariance.to_numpy()).T
    points = points[np.all((points >= lower) & (points <= upper), axis=1)]
    if len(points) < count:
        raise InputError(
            "The errors are so wide that hardly any draw lies within the bounds. Fix the worst parameters."
        )
    return names, np.vstack([centre, points[:count]])


def _require_same_months(labels: Sequence[str], runs: Sequence[xr.DataArray]) -> None:
    months = runs[0]["time"].dt.strftime("%Y-%m")
    for label, run in zip(labels, runs, strict=True):
        if not np.array_equal(run["time"].dt.strftime("%Y-%m"), months):
            raise InputError(
                f"The forcings {labels[0]} and {label} cover different months. Choose a period with with_period."
            )


def ensemble(
    job: Job,
    labels: Sequence[str],
    curvature: xr.Dataset | None,
    draws: int,
    seed: int,
    regions: Boxes,
    posterior: xr.DataTree | None = None,
) -> xr.Dataset:
    """Biomass by forcing and draw. The job has a problem for each forcing. Draw 0 has the experiment's values."""
    require_count("draws", draws, 0)
    names: list[str] = []
    points: Array = np.zeros((1, 0))
    used = warnings = ""
    if posterior is not None:
        if curvature is not None:
            raise InputError("Draws come from a Hessian or from a posterior. Give only one.")
        if not draws:
            raise InputError("Say how many draws to take from the posterior, or leave it out.")
        names, points = posterior_draws(job.parameters, posterior, draws, seed)
        used = f"The draws are from a posterior, and are not widened to the robust errors. {TRUSTS_LIKELIHOOD}"
        warnings = posterior.attrs.get("doubts", "")
    elif draws:
        if curvature is None:
            raise InputError(
                "Parameter draws need the result of `hessian` or of `sample`. Give one, or leave out the draws."
            )
        names, points = _draws(job.parameters, curvature, draws, seed)
        used, warnings = errors_used(curvature)

    members: list[dict[str, float]] = [{}]
    for point in points[1:].tolist():
        members.append(dict(zip(names, point, strict=True)))
    tasks = [Task(_biomass, (values, regions), problem) for problem in range(len(labels)) for values in members]
    results = job.run(tasks)
    runs = [_labelled(results[first : first + len(members)], "draw") for first in range(0, len(results), len(members))]
    _require_same_months(labels, runs)

    variables = {
        "biomass": xr.concat(runs, "forcing", join="override"),
        "value": (("draw", "parameter"), points, {"long_name": "value of the parameter"}),
    }
    coords = {
        "forcing": list(labels),
        "draw": np.arange(len(members), dtype=np.int32),
        "parameter": np.array(names, str),
    }
    message = f"{len(results)} runs."
    failed = sum("dates" not in result for result in results)
    if failed:
        message += f" The model failed in {failed}, which are NaN."
    message = " ".join(filter(None, [message, used, warnings]))
    return xr.Dataset(variables, coords).assign_attrs(message=message, doubts=warnings)
