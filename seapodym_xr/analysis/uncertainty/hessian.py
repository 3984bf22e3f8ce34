"""The Hessian of the cost, and the errors that follow from it."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.analysis.datasets import Array, by_parameter, column, described
from seapodym_xr.analysis.fitting.result import bound_reached
from seapodym_xr.analysis.fitting.steps import shortest_mean
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.uncertainty.differences import differentiate
from seapodym_xr.analysis.uncertainty.robust import sandwich, scatter_of_scores
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet

STEP = 1e-6  # relative. It is small so as to cross few of the model's corners
CORRELATED = 0.8
MISMATCH = 2  # between plain and robust errors
LEAST_EIGENVALUE = 1e-9  # of the Hessian with a unit diagonal
FAR_FROM_MINIMUM = 0.5  # the fall in cost that a Newton step promises; it is then one standard error long


class Curvature(NamedTuple):
    """Covariances are NaN for parameters that a bound holds, and all are if the rest is not positive definite."""

    hessian: Array
    covariance: Array
    held: NDArray[np.bool_]
    is_definite: bool
    promised_fall: float
    weakest: list[str]  # the parameters along the least curved direction


def curvature(
    parameters: ParameterSet, names: Sequence[str], values: Array, gradients: Array, columns: Array
) -> Curvature:
    """The gradients are as from `differentiate`."""
    gradient = gradients[0]
    side = bound_reached(values, column(parameters, names, "lower"), column(parameters, names, "upper"))
    held = ((side == "lower") & (gradient > 0)) | ((side == "upper") & (gradient < 0))
    hessian = (columns + columns.T) / 2
    covariance = np.full_like(columns, np.nan)
    if held.all():
        return Curvature(hessian, covariance, held, False, np.nan, [])
    inner = np.ix_(~held, ~held)
    diagonal = np.sqrt(abs(np.diag(hessian[inner])))
    diagonal = np.where(diagonal > 0, diagonal, 1)
    scale = np.outer(diagonal, diagonal)
    eigenvalues, vectors = np.linalg.eigh(hessian[inner] / scale)
    share = abs(vectors[:, 0])
    weakest = [str(name) for name in np.array(names)[~held][share > 0.5 * share.max()]]
    noise = np.linalg.norm((columns - hessian)[inner] / scale @ vectors[:, 0])  # the differences' own error
    if not eigenvalues[0] > max(noise, LEAST_EIGENVALUE):
        return Curvature(hessian, covariance, held, False, np.nan, weakest)
    covariance[inner] = (vectors / eigenvalues) @ vectors.T / scale
    in_errors = gradients[:, ~held] / diagonal @ vectors / np.sqrt(eigenvalues)
    nowhere = np.zeros(len(diagonal), bool)
    promised_fall = float(np.sum(shortest_mean(in_errors, nowhere, nowhere) ** 2)) / 2
    return Curvature(hessian, covariance, held, True, promised_fall, weakest)


def _warnings(found: Curvature, names: Sequence[str]) -> list[str]:
    warnings = []
    held = ", ".join(np.array(names)[found.held])
    if held:
        warnings.append(f"Held by a bound, and so without an error: {held}. Other errors take these as known.")
    if found.weakest and not found.is_definite:
        warnings.append(
            "The Hessian is not positive definite, so there are no standard errors. Either this point is not a "
            f"minimum, or the data do not determine {', '.join(found.weakest)}. Fit further, or see `identifiability`."
        )
    if found.promised_fall > FAR_FROM_MINIMUM:
        warnings.append(
            f"This point is not a minimum: the cost can fall by about {found.promised_fall:.3g}. "
            "Fit further before quoting these errors."
        )
    return warnings


def correlated_pairs(names: Sequence[str], correlation: Any) -> list[str]:
    flagged = np.triu(abs(correlation) > CORRELATED, 1)
    return [f"{names[i]} and {names[j]} ({correlation[i, j]:.2f})" for i, j in np.argwhere(flagged)]


def find_hessian(job: Job, step: float = STEP, names: Sequence[str] = ()) -> xr.Dataset:
    """For some of the free parameters, or all. Its attribute "doubts" holds its warnings."""
    if not 1e-12 <= step <= 0.1:
        raise InputError(f"The step is relative, from 1e-12 to 0.1, and cannot be {step}.")
    parameters = job.parameters
    names = list(names or parameters.free)
    values = {name: parameters[name].value for name in names}
    cost, gradients, columns = differentiate(job.run, parameters, values, step)
    found = curvature(parameters, names, column(parameters, names), gradients, columns)
    error = np.sqrt(np.diag(found.covariance))
    correlation = found.covariance / np.outer(error, error)
    flagged = (abs(correlation) > CORRELATED) & ~np.eye(len(names), dtype=bool)
    pairs = correlated_pairs(names, correlation)
    square = ("parameter", "other_parameter")
    variables = {
        "value": ("parameter", column(parameters, names), "value of the parameter"),
        "standard_error": ("parameter", error, "standard error, in the parameter's units"),
        "gradient": ("parameter", gradients[0], "derivative of the cost"),
        "at_bound": ("parameter", found.held, "whether a bound holds the parameter"),
        "hessian": (square, found.hessian, "second derivatives of the cost, in natural units"),
        "covariance": (square, found.covariance, "covariance of the estimates"),
        "correlation": (square, correlation, "correlation of the estimates"),
        "correlated": (square, flagged, f"whether the correlation's size is above {CORRELATED}"),
        "positive_definite": ((), found.is_definite, "whether the Hessian is positive definite"),
        "cost": ((), cost, "negative log-likelihood"),
    }
    warnings = _warnings(found, names)
    findings = []
    if found.is_definite:
        findings.append("The Hessian is positive definite.")
    findings += warnings
    if pairs:
        findings.append(f"Correlated above {CORRELATED}: {'; '.join(pairs)}.")
    result = by_parameter(parameters, names, variables, other_parameter=names)
    fixed = json.dumps({name: parameter.value for name, parameter in parameters.items() if name not in names})
    return result.assign_attrs(message=" ".join(findings), doubts=" ".join(warnings), fixed_values=fixed)


def _robust_warnings(names: Sequence[str], ratio: Array) -> list[str]:
    warnings = []
    if np.any(ratio > MISMATCH):
        worst = int(np.nanargmax(ratio))
        warnings.append(
            "The data scatter more than their likelihoods say, or are not independent. Robust errors are over twice "
            f"the plain ones for {np.sum(ratio > MISMATCH)} of {np.isfinite(ratio).sum()} parameters, and "
            f"{ratio[worst]:.3g} times for {names[worst]}. Quote robust_standard_error."
        )
    if np.any(ratio < 1 / MISMATCH):
        few = ", ".join(np.array(names)[ratio < 1 / MISMATCH])
        warnings.append(
            f"Robust errors are under half the plain ones for {few}: the data scatter less than their likelihoods "
            "say, or cover too few months. Quote standard_error for these."
        )
    return warnings


def find_errors(job: Job, step: float = STEP) -> xr.Dataset:
    """The Hessian, with robust errors and each source's scatter."""
    result = find_hessian(job, step)
    names = job.parameters.free
    values = {name: job.parameters[name].value for name in names}
    held = result["at_bound"].to_numpy()
    scatter = scatter_of_scores(job, values, np.array(names)[~held].tolist())
    covariance = sandwich(result["covariance"].to_numpy(), held, scatter)
    error = np.sqrt(np.diag(covariance))
    sources = scatter["sources"]

    def by_source(key: str, kind: type = float) -> Array:
        return np.array([source[key] for source in sources.values()], kind)

    variables = {
        "robust_standard_error": ("parameter", error, "standard error that allows for the data's own scatter"),
        "robust_covariance": (("parameter", "other_parameter"), covariance, "sandwich covariance of the estimates"),
        "block_months": ((), np.int32(scatter["block"]), "length of the blocks of time behind the robust errors"),
        "sample_size": ("source", by_source("items", np.int32), "number of records or samples in the cost"),
        "dispersion": ("source", by_source("dispersion"), "variance of the residuals over the likelihood's"),
        "variance_inflation": ("source", by_source("inflation"), "variance of its score over its information"),
        "effective_sample_size": ("source", by_source("effective"), "independent records that would tell as much"),
    }
    warnings = _robust_warnings(names, error / result["standard_error"].to_numpy())
    notes = []
    if result["positive_definite"]:
        warnings += scatter["warnings"]
        notes = scatter["notes"]
    return result.merge(described(variables, source=np.array(list(sources), str))).assign_attrs(
        result.attrs,
        message=" ".join([result.attrs["message"], *notes, *warnings]),
        doubts=" ".join([result.attrs["doubts"], *warnings]).strip(),
    )


def larger_errors(curvature: xr.Dataset) -> xr.DataArray:
    """The plain or the robust error of each parameter. A Hessian that an early version stored has only the plain."""
    plain = curvature["standard_error"]
    return plain.copy(data=np.fmax(plain, curvature.get("robust_standard_error", plain)))
