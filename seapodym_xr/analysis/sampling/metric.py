"""The normal approximation of the posterior in the variables without bounds, from the Hessian of the cost.

The cost is taken as quadratic. The transform's Jacobian adds -log(distance) for each bound, so the sum is least
strictly within the bounds, and is curved there even for a parameter that a bound holds or the data do not determine.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.analysis.datasets import Array, column, size
from seapodym_xr.analysis.parallel.blas import OneBlasThread
from seapodym_xr.analysis.sampling.bounds import Bounds
from seapodym_xr.analysis.uncertainty.hessian import LEAST_EIGENVALUE
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet

FIRST_GAP = 1e-9  # between a bound and the start of the search, relative to the parameter's size
NEWTON_STEPS = 2000
CLOSE_ENOUGH = 1e-6  # standard deviations


def _scaled_modes(matrix: Array) -> tuple[Array, Array, Array]:
    """The scales that give it a unit diagonal, and then its eigenvalues and eigenvectors."""
    scale = np.sqrt(abs(np.diag(matrix)))
    scale[scale == 0] = 1
    eigenvalues, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return scale, eigenvalues, vectors


def _convex(hessian: Array, held: NDArray[np.bool_]) -> Array:
    """As it is, if it curves upward. Otherwise the held parameters are set apart, and downward curves are turned up."""
    if _scaled_modes(hessian)[1][0] > 0:
        return hessian
    coupled = np.outer(~held, ~held) | np.eye(len(held), dtype=bool)
    scale, eigenvalues, vectors = _scaled_modes(hessian * coupled)
    return np.asarray((vectors * abs(eigenvalues)) @ vectors.T * np.outer(scale, scale))


def _require_proper(names: NDArray[np.str_], hessian: Array, unconfined: NDArray[np.bool_]) -> None:
    """A flat prior without an end needs data that confine the parameter."""
    if not unconfined.any():
        return
    _, eigenvalues, vectors = _scaled_modes(hessian[np.ix_(unconfined, unconfined)])
    if eigenvalues[0] <= LEAST_EIGENVALUE:
        share = abs(vectors[:, 0])
        weakest = ", ".join(names[unconfined][share > 0.5 * share.max()])
        raise InputError(
            f"Neither the data nor bounds confine {weakest}, so there may be no posterior. "
            "Give a min and a max, or a prior, or fit further."
        )


def _mode(bounds: Bounds, estimate: Array, gradient: Array, hessian: Array, gaps: Array) -> tuple[Array, Array]:
    """The least point of the sum, and a square root of the inverse of its curvature there, in natural units.

    Newton steps that are damped by 1/(1 + their length in standard deviations) never reach a bound.
    """
    values = np.clip(estimate, bounds.lower + gaps, bounds.upper - gaps)
    for _ in range(NEWTON_STEPS):
        from_lower = 1 / (values - bounds.lower)
        from_upper = 1 / (bounds.upper - values)
        slope = gradient + hessian @ (values - estimate) - from_lower + from_upper
        scale, eigenvalues, vectors = _scaled_modes(hessian + np.diag(from_lower**2 + from_upper**2))
        root = vectors / np.sqrt(np.maximum(eigenvalues, np.finfo(float).eps)) / scale[:, None]
        step = root.T @ slope
        length = np.linalg.norm(step)
        if length < CLOSE_ENOUGH:
            break
        values = values - root @ step / (1 + length)
    return values, root


def normal_approximation(parameters: ParameterSet, curvature: xr.Dataset) -> tuple[Array, Array]:
    """A centre and a factor, such that x = centre + factor z has about the posterior's law for standard normal z."""
    names = parameters.free
    curvature = curvature.sel(parameter=names, other_parameter=names)
    hessian = curvature["hessian"].to_numpy()
    held = curvature["at_bound"].to_numpy()
    gradient = np.where(held, curvature["gradient"], 0)  # elsewhere, a slope at a minimum is one side of a corner
    bounds = Bounds(column(parameters, names, "lower"), column(parameters, names, "upper"))
    gaps = FIRST_GAP * np.array([size(parameters[name], parameters[name].value) for name in names])
    with OneBlasThread():
        _require_proper(np.array(names), hessian, ~bounds.has_both & ~held)
        values, root = _mode(bounds, column(parameters, names), gradient, _convex(hessian, held), gaps)
    centre = bounds.variables(values)
    return centre, root / bounds.mapped(centre).slopes[:, None]
