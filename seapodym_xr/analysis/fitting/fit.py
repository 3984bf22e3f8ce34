"""Fit the free parameters, keep the history, and say plainly why the search stopped."""

import time
from collections.abc import Mapping

import numpy as np
import pandas as pd

from seapodym_xr.analysis.datasets import require_count
from seapodym_xr.analysis.fitting.result import Fit, describe_fit
from seapodym_xr.analysis.fitting.search import OutOfEvaluations, Search, Vector
from seapodym_xr.analysis.fitting.transforms import Logarithm, Sine
from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.problem import Objective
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
    names, began = start.free, time.monotonic()
    values, lower, upper = (
        np.array([getattr(start[n], key) for n in names], float) for key in ("value", "lower", "upper")
    )
    rows: list[list[float]] = []
    gradients: dict[bytes, Vector] = {}  # in natural units
    natural = (Sine if sine else Logarithm)(values, lower, upper)

    def on_vectors(x: Vector) -> tuple[float, Vector]:
        cost, slopes = objective(dict(zip(names, natural(x).tolist(), strict=True)))
        gradient = gradients[x.tobytes()] = np.array([slopes[name] for name in names])
        return cost, gradient * natural.slope(x)

    with progress_display(progress, "Evaluating the start") as show:

        def report(search: Search) -> None:
            cost, slope = search.best.cost, search.slopes.max()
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
            status, message = "limit", f"Not converged: the limit of {max_evaluations} evaluations was reached."
        except KeyboardInterrupt:
            status, message = "interrupted", "Not converged: the fit was interrupted. This is the best point so far."
        if idle := [
            name
            for name, old, new, slope in zip(
                names, natural.start, search.best.values, search.best.gradient, strict=True
            )
            if old == new and slope == 0
        ]:
            message += f" The cost does not depend on {', '.join(idle)}, so nothing was learnt there."
        if search.best.cost < rows[-1][0]:
            report(search)
    history = pd.DataFrame(rows, columns=["cost", "largest_slope", "evaluations", "seconds", *names])
    counts = {"evaluations": search.evaluations, "rejected_points": search.rejected}
    attributes = {**provenance, "status": status, "message": message, **counts}
    return Fit(describe_fit(start, history, gradients[search.best.values.tobytes()], attributes))
