"""Standard errors of biomass through time, by the delta method: variance = J C J', with J = dB/dtheta."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import stencil
from seapodym_xr.analysis.matching import require_same_values
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.robust import larger_covariance
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.regions import as_regions

STEP = 1e-5  # relative

Boxes = Mapping[str, Any] | None  # regions of any kind by name, or None for the whole grid


def boxes(regions: Any) -> Boxes:
    """Regions of any kind in their plain forms, which a task can carry and a checkpoint can hash."""
    if regions is None:
        return None
    if isinstance(regions, Mapping) and not regions:
        return {}
    return {name: region.plain() for name, region in as_regions(regions).items()}


def _slope(problem: Problem, name: str, regions: Boxes) -> Any:
    """The derivative of the biomass by one parameter, in a form that suits JSON."""
    parameter = problem.parameters[name]
    weights = stencil(parameter, parameter.value, STEP)
    series = np.array([problem.biomass({name: value}, regions) for value in weights])
    return np.einsum("i,i...", list(weights.values()), series - series[0]).tolist()


def covariance_of(parameters: ParameterSet, curvature: xr.Dataset) -> xr.DataArray:
    """That of the parameters that are not at a bound: in each direction, the plain or the robust one if larger."""
    plain, robust = _covariances(parameters, curvature)
    return plain.copy(data=larger_covariance(plain.to_numpy(), robust.to_numpy()))


def errors_used(curvature: xr.Dataset) -> tuple[str, str]:
    """A sentence for a result that is made from this Hessian, and its warnings."""
    doubts = curvature.attrs.get("doubts", "")
    if "robust_covariance" in curvature:
        return "The larger of the plain and the robust errors is used.", doubts
    old = "This Hessian has no robust errors, so on real data these are too small. Work it out again."
    return "", f"{doubts} {old}".strip()


def _covariances(parameters: ParameterSet, curvature: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The plain and the robust one, from a Hessian that was made at these values."""
    if not isinstance(curvature, xr.Dataset) or "covariance" not in curvature:
        raise InputError("Give the result of `hessian`, or leave it out.")
    if not curvature["positive_definite"]:
        raise InputError(f"There is no covariance to carry over. {curvature.attrs['message']}")
    require_same_values(parameters, curvature, "Hessian")
    within_bounds = ~curvature["at_bound"].to_numpy()
    robust = curvature.get("robust_covariance", curvature["covariance"])
    return curvature["covariance"][within_bounds, within_bounds], robust[within_bounds, within_bounds]


def biomass_errors(job: Job, curvature: xr.Dataset, regions: Boxes) -> xr.Dataset:
    """Biomass by time, stage and region, with the standard error that the free parameters give it."""
    covariances = _covariances(job.parameters, curvature)
    biomass = job.problem.biomass({}, regions).drop_attrs(deep=False).assign_attrs(units="t")
    tasks = [Task(_slope, (str(name), regions)) for name in covariances[0]["parameter"].values]
    slopes = np.array(job.run(tasks))
    variances = [np.einsum("i...,ij,j...->...", slopes, covariance.to_numpy(), slopes) for covariance in covariances]
    plain, robust = np.sqrt(np.maximum(variances, 0))

    def error(data: Any, long_name: str) -> xr.DataArray:
        return biomass.copy(data=data).assign_attrs(long_name=long_name)

    variables = {
        "biomass": biomass.assign_attrs(long_name="biomass"),
        "standard_error": error(np.maximum(plain, robust), "standard error of the biomass: the larger of the two"),
        "plain_standard_error": error(plain, "standard error that takes the likelihoods at their word"),
    }
    if "robust_covariance" in curvature:
        variables["robust_standard_error"] = error(robust, "standard error that allows for the data's own scatter")
    used, warnings = errors_used(curvature)
    message = "These errors come from the free parameters alone. They take the model, and any fixed start, as known."
    message = " ".join(filter(None, [message, used, warnings]))
    return xr.Dataset(variables).assign_attrs(message=message, doubts=warnings)
