"""Small problems in a few dozen unknowns: the best step on a quadratic model, and the shortest mean of gradients."""

import numpy as np

from seapodym_xr.analysis.fitting.search import Vector

LEAST_CURVATURE = 1e-13  # of a matrix with a unit diagonal


def promised_fall(gradient: Vector, curvature: Vector, step: Vector) -> float:
    return -float(gradient @ step + step @ curvature @ step / 2)


def newton_step(gradient: Vector, curvature: Vector, lower: Vector, upper: Vector) -> Vector:
    """The step from ``lower`` to ``upper`` that makes g'd + d'Bd/2 least."""
    from scipy.optimize import lsq_linear  # slow to import

    scale = np.sqrt(abs(np.diag(curvature)))
    scale = np.where(scale > 0, scale, 1)
    eigenvalues, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    roots = np.sqrt(np.maximum(abs(eigenvalues), LEAST_CURVATURE))
    length = float(np.linalg.norm(gradient / scale)) or 1.0  # the solver's tolerances are absolute
    target = -(vectors.T @ (gradient / scale)) / roots / length
    unit = length / scale
    solved = lsq_linear(roots[:, None] * vectors.T, target, (lower / unit, upper / unit), method="bvls", tol=1e-14)
    step: Vector = np.clip(solved.x * unit, lower, upper)
    return step


def trusted_step(gradient: Vector, curvature: Vector, lower: Vector, upper: Vector, radius: float) -> Vector:
    """The same, and about ``radius`` long at most: the curvature is raised until it is (Levenberg and Marquardt)."""

    def damped(damping: float) -> Vector:
        return newton_step(gradient, curvature + damping * np.eye(len(gradient)), lower, upper)

    enough = float(np.linalg.norm(gradient)) / radius
    too_little = 1e-14 * enough
    step = damped(too_little)
    if np.linalg.norm(step) <= radius:
        return step
    while enough > 1.05 * too_little:
        damping = np.sqrt(enough * too_little)
        length = np.linalg.norm(damped(damping))
        if length > radius:
            too_little = damping
            continue
        enough = damping
        if length > 0.9 * radius:
            break
    return damped(enough)


def shortest_mean(gradients: Vector, at_lower: np.ndarray, at_upper: np.ndarray) -> Vector:
    """The shortest weighted mean of the rows, less any part that only presses on a bound."""
    from scipy.optimize import nnls  # slow to import

    length = float(abs(gradients).max()) or 1.0
    identity = np.eye(gradients.shape[1])
    columns = np.hstack([gradients.T / length, -identity[:, at_lower], identity[:, at_upper]])
    is_gradient = np.arange(columns.shape[1]) < len(gradients)
    # The row that asks for a sum of 1 only scales the weights, and leaves their ratios as they should be.
    target = np.append(np.zeros(len(identity)), 1)
    weights = nnls(np.vstack([columns, is_gradient]), target, maxiter=100 * columns.shape[1])[0]
    mean: Vector = length * columns @ weights / weights[is_gradient].sum()
    return mean
