"""Biomass without fishing, and over many forcings and parameter draws."""

from collections.abc import Sequence
from typing import Any

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, column, require_count
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.biomass import Boxes, covariance_of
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
    time, labels = series["time"].dt, {str(axis): series[axis].values.tolist() for axis in series.dims[1:]}
    dates = np.stack([time.year, time.month, time.day, time.hour], axis=1).tolist()
    return {"data": series.values.tolist(), "dates": dates, "calendar": time.calendar, "labels": labels}


def _labelled(results: Sequence[dict[str, Any]], axis: str) -> xr.DataArray:
    first = results[0]
    coords = {
        "time": [cftime.datetime(*date, calendar=first["calendar"]) for date in first["dates"]],
        **first["labels"],
    }
    data = np.broadcast_arrays(*(one["data"] for one in results))
    return xr.DataArray(np.array(data), coords, (axis, *coords), attrs={"units": "t", "long_name": "biomass"})


def fishing_impact(job: Job, regions: Boxes) -> xr.Dataset:
    """The job has the problem as it is, and then without fishing."""
    fished, unfished = _labelled(job.run([Task(_biomass, ({}, regions), index) for index in (0, 1)]), "case")
    if (fished == unfished).all():
        raise InputError("Nothing is caught in this run, so fishing has no impact. `check` lists its fisheries.")
    impact = (1 - fished / unfished).assign_attrs(
        units="1", long_name="share of the unfished biomass that fishing has removed"
    )
    result = xr.Dataset(
        {"biomass": fished, "unfished_biomass": unfished.assign_attrs(long_name="unfished biomass"), "impact": impact}
    )
    return result.assign_attrs(message="Both runs have the same start state, so earlier fishing is not counted.")


def _draws(parameters: ParameterSet, curvature: xr.Dataset, count: int, seed: int) -> tuple[list[str], Array]:
    covariance = covariance_of(parameters, curvature)
    names = [str(name) for name in covariance["parameter"].values]
    centre, lower, upper = (column(parameters, names, key) for key in ("value", "lower", "upper"))
    noise = np.random.default_rng(seed).standard_normal((TRIES * count, len(names)))
    points = centre + noise @ np.linalg.cholesky(covariance.to_numpy()).T
    points = points[np.all((points >= lower) & (points <= upper), axis=1)]
    if len(points) < count:
        raise InputError(
            "The errors are so wide that hardly any draw lies within the bounds. Fix the worst parameters."
        )
    return names, np.vstack([centre, points[:count]])


def ensemble(
    job: Job, labels: Sequence[str], curvature: xr.Dataset | None, draws: int, seed: int, regions: Boxes
) -> xr.Dataset:
    """The job has a problem for each forcing. Draw 0 has the experiment's own values."""
    require_count("draws", draws, 0)
    if draws and curvature is None:
        raise InputError("Parameter draws need the result of `hessian`. Give it, or leave out the draws.")
    names, points = _draws(job.parameters, curvature, draws, seed) if curvature and draws else ([], np.zeros((1, 0)))
    members = [{}, *(dict(zip(names, point, strict=True)) for point in points[1:].tolist())]
    results = job.run([Task(_biomass, (values, regions), index) for index in range(len(labels)) for values in members])
    runs = [_labelled(results[i : i + len(members)], "draw") for i in range(0, len(results), len(members))]
    for label, run in zip(labels, runs, strict=True):
        if not np.array_equal(run["time"].dt.strftime("%Y-%m"), runs[0]["time"].dt.strftime("%Y-%m")):
            raise InputError(
                f"The forcings {labels[0]} and {label} cover different months. Choose a period with with_period."
            )
    biomass = xr.concat(runs, "forcing", join="override")
    failed = sum("dates" not in one for one in results)
    result = xr.Dataset(
        {"biomass": biomass, "value": (("draw", "parameter"), points, {"long_name": "value of the parameter"})},
        {"forcing": list(labels), "draw": np.arange(len(members), dtype=np.int32), "parameter": np.array(names, str)},
    )
    doubts = curvature.attrs.get("doubts", "") if curvature and draws else ""
    message = f"{len(results)} runs. " + f"The model failed in {failed}, which are NaN. " * bool(failed) + doubts
    return result.assign_attrs(message=message.strip(), doubts=doubts)
