"""Which parameters the data can tell apart (Dueri et al. 2012, section 2.4)."""

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, counting, magnitudes
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.uncertainty.hessian import find_hessian
from seapodym_xr.analysis.uncertainty.twin import recoverable

SINGULAR = 1e-14  # an eigenvalue below this share of the largest is rounding


def _condition(eigenvalues: Array) -> float:
    return float(eigenvalues[-1] / eigenvalues[0]) if eigenvalues[0] > SINGULAR * abs(eigenvalues[-1]) else np.inf


def data_alone(problem: Problem, twin: bool) -> Problem:
    """Without priors and, for a ``twin``, with the model's predictions as the data."""
    problem = problem.without_priors()
    return problem.with_own_data(None) if twin else problem


def find_identifiability(job: Job, twin: bool) -> xr.Dataset:
    """The Hessian is scaled by the parameters' values, so that each direction is a relative change."""
    curvature = find_hessian(job, names=recoverable(job.problem, noise=not twin))
    names = [str(name) for name in curvature["parameter"].values]
    scale = magnitudes(job.parameters, names)
    scaled = curvature["hessian"].to_numpy() * np.outer(scale, scale)
    eigenvalues, vectors = np.linalg.eigh(scaled)
    vectors *= np.sign(vectors[abs(vectors).argmax(axis=0), range(len(names))])
    kept = list(range(len(names)))
    order = []
    conditions = [_condition(eigenvalues)]
    while len(kept) > 1:
        weakest = np.linalg.eigh(scaled[np.ix_(kept, kept)])[1][:, 0]
        order.append(names[kept.pop(int(abs(weakest).argmax()))])
        conditions.append(_condition(np.linalg.eigvalsh(scaled[np.ix_(kept, kept)])))
    with np.errstate(invalid="ignore"):
        gain = np.divide(conditions[:-1], conditions[1:])
    variables = {
        "condition_number": ((), conditions[0], "largest over smallest eigenvalue; infinite if that is not positive"),
        "scaled_hessian": (("parameter", "other_parameter"), scaled, "Hessian for relative changes"),
        "eigenvalue": ("mode", eigenvalues, "eigenvalue, from the smallest"),
        "eigenvector": (("mode", "parameter"), vectors.T, "eigenvector"),
        "to_fix": (
            "rank",
            np.array(order, str),
            "the parameter that leads the weakest mode, once those before are fixed",
        ),
        "condition_after": ("rank", conditions[1:], "condition number with it fixed too"),
        "gain": ("rank", gain, "factor by which the condition number falls"),
    }
    message = f"The condition number is {conditions[0]:.3g}."
    if np.isinf(conditions[0]):
        message = "The Hessian is not positive definite: some parameters are not determined, or this is not a minimum."
    modes = counting(len(names)) + 1
    result = by_parameter(job.parameters, names, variables, other_parameter=names, mode=modes, rank=modes[:-1])
    return result.assign_attrs(message=message)
