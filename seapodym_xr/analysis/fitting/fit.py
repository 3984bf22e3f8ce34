"""Fit the free parameters, keep the history, and say plainly why the search stopped."""

import time
from collections.abc import Mapping

import numpy as np
import pandas as pd

from seapodym_xr.analysis.datasets import column, require_bounds, require_count
from seapodym_xr.analysis.fitting.result import Fit, describe_fit
from seapodym_xr.analysis.fitting.search import OutOfEvaluations, Search, Vector
from seapodym_xr.analysis.fitting.transforms import Logarithm, Sine
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.problem import Objective, Problem
from seapodym_xr.errors import InputError
from seapodym_xr.parameters import ParameterSet


def _verdict(search: Search, names: list[str]) -> tuple[str, str]:
    """(status, message) for a search that could gain no more."""
    if search.blocked.any():
        others = "The other parameters have converged" if search.is_flat else "Nor have the others converged"
        blocked = ", ".join(np.array(names)[search.blocked])
        return "unstable", (
            f"Stopped at the edge of stability: the cost still falls with {blocked}, "
            f"but the model fails just beyond this point. {others}. The failure: {search.obstacle}"
        )
    if search.is_flat:
        return "converged", "Converged: a fresh search from here could not lower the cost, and the gradient is small."
    steepest = names[int(np.argmax(search.slopes))]
    return "stalled", (
        f"Not converged: no step lowers the cost, though its gradient is not small, least of all for {steepest}. "
        "The cost may have a corner or a jump here. Try another start."
    )


def fit(
    objective: Objective,
    start: ParameterSet,
    max_evaluations: int,
    progress: bool,
    provenance: Mapping[str, str],
    sine: bool = False,
) -> Fit:
    require_count("max_evaluations", max_evaluations)
    names = start.free
    began = time.monotonic()
    rows: list[list[float]] = []
    gradients: dict[bytes, Vector] = {}  # in natural units
    transform = Sine if sine else Logarithm
    natural = transform(column(start, names), column(start, names, "lower"), column(start, names, "upper"))

    def on_vectors(x: Vector) -> tuple[float, Vector]:
        cost, slopes = objective(dict(zip(names, natural(x).tolist(), strict=True)))
        gradient = np.array([slopes[name] for name in names])
        gradients[x.tobytes()] = gradient
        return cost, gradient * natural.slope(x)

    with progress_display(progress, "Evaluating the start") as show:

        def report(search: Search) -> None:
            cost = search.best.cost
            slope = search.slopes.max()
            show(
                f"iteration {len(rows)}  evaluations {search.evaluations}  cost {cost:.10g}  largest slope {slope:.2g}"
            )
            best = natural(search.best.values)
            rows.append([cost, slope, search.evaluations, time.monotonic() - began, *best])

        search = Search(on_vectors, natural.start, natural.bounds, natural.size, max_evaluations, report)
        report(search)
        try:
            search.run()
            status, message = _verdict(search, names)
        except OutOfEvaluations:
            status = "limit"
            message = f"Not converged: the limit of {max_evaluations} evaluations was reached."
        except KeyboardInterrupt:
            status = "interrupted"
            message = "Not converged: the fit was interrupted. This is the best point so far."
        is_idle = (search.best.values == natural.start) & (search.best.gradient == 0)
        if is_idle.any():
            idle = ", ".join(np.array(names)[is_idle])
            message += f" The cost does not depend on {idle}, so nothing was learnt there."
        if search.best.cost < rows[-1][0]:
            report(search)
    history = pd.DataFrame(rows, columns=["cost", "largest_slope", "evaluations", "seconds", *names])
    counts = {"evaluations": search.evaluations, "rejected_points": search.rejected}
    attributes = {**provenance, "status": status, "message": message, **counts}
    return Fit(describe_fit(start, history, gradients[search.best.values.tobytes()], attributes))


def resumable_fit(
    job: Job,
    problem: Problem,
    max_evaluations: int,
    provenance: Mapping[str, str],
    transform: str | None = None,
    label: int = 0,
) -> Fit:
    """A fit that keeps its evaluations in the job's checkpoint. ``label`` tells apart the fits of one job."""
    if transform not in (None, "sine"):
        raise InputError(f'The transform is {transform!r}. It can only be "sine" or None.')
    parameters = problem.parameters
    if transform:
        require_bounds(parameters, parameters.free)
    objective = job.remembering(problem.objective({}, parameters.free), label)
    return fit(objective, parameters, max_evaluations, job.progress, provenance, sine=transform == "sine")
