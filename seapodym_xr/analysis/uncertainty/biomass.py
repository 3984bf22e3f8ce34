"""Standard errors of biomass through time, by the delta method: variance = J C J', with J = dB/dtheta."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import stencil
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.parameters import ParameterSet

STEP = 1e-5  # relative

Boxes = Mapping[str, Sequence[float]] | None


def boxes(regions: Boxes) -> Boxes:
    try:
        return None if regions is None else {str(name): [float(side) for side in box] for name, box in regions.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError('Give regions as boxes, such as {"west": (120, 210, -20, 20)}.') from None


def _slope(problem: Problem, name: str, regions: Boxes) -> Any:
    weights = stencil(problem.parameters[name], problem.parameters[name].value, STEP)
    series = np.array([problem.biomass({name: value}, regions) for value in weights])
    return np.einsum("i,i...", list(weights.values()), series - series[0]).tolist()


def covariance_of(parameters: ParameterSet, curvature: xr.Dataset) -> xr.DataArray:
    if not isinstance(curvature, xr.Dataset) or "covariance" not in curvature:
        raise InputError("Give the result of `hessian`, or leave it out.")
    if not curvature["positive_definite"]:
        raise InputError(f"There is no covariance to carry over. {curvature.attrs['message']}")
    if missing := set(parameters.free) - set(curvature["parameter"].values):
        raise InputError(
            f"The Hessian lacks {', '.join(sorted(missing))}. Give one of all the free parameters, or fix those."
        )
    for name, value in curvature["value"].to_series().items():
        if parameters[name].value != value:
            raise InputError(f"The Hessian is for another value of {name}, {value:.10g}. Give the same values to both.")
    fixed = json.loads(curvature.attrs.get("fixed_values", "{}"))
    if other := [
        f"{name} = {value:g}" for name, value in fixed.items() if name in parameters and parameters[name].value != value
    ]:
        warn_of([f"The Hessian was made with {', '.join(other)}, so its errors may not hold here."])
    inner = ~curvature["at_bound"].to_numpy()
    return curvature["covariance"][inner, inner]


def biomass_errors(job: Job, curvature: xr.Dataset, regions: Boxes) -> xr.Dataset:
    covariance = covariance_of(job.parameters, curvature)
    biomass = job.problem.biomass({}, regions).drop_attrs(deep=False)
    slopes = np.array(job.run([Task(_slope, (str(name), regions)) for name in covariance["parameter"].values]))
    error = biomass.copy(data=np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance.to_numpy(), slopes)))
    variables = {
        "biomass": biomass.assign_attrs(units="t", long_name="biomass"),
        "standard_error": error.assign_attrs(units="t", long_name="standard error of the biomass"),
    }
    message = "These errors come from the free parameters alone. They take the start state and the model as known."
    doubts = curvature.attrs.get("doubts", "")
    return xr.Dataset(variables).assign_attrs(message=f"{message} {doubts}".strip(), doubts=doubts)
