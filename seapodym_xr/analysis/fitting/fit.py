"""Fit the free parameters, stage by stage, and say plainly why the search stopped."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from seapodym_xr.analysis.datasets import require_bounds, require_count
from seapodym_xr.analysis.fitting.course import Course, OutOfEvaluations, Stage
from seapodym_xr.analysis.fitting.finish import Ending, Finish
from seapodym_xr.analysis.fitting.phases import Phases, free_by_phase, level_catchabilities
from seapodym_xr.analysis.fitting.result import Fit, describe_fit
from seapodym_xr.analysis.fitting.scoring import Scoring
from seapodym_xr.analysis.fitting.search import Search
from seapodym_xr.analysis.fitting.transforms import Logarithm, Sine
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.parallel.progress import progress_display
from seapodym_xr.analysis.problem import Objective, Problem, Values
from seapodym_xr.errors import InputError, UnstableError
from seapodym_xr.parameters import ParameterSet

METHODS = "gradient", "scoring"
CONVERGED = "Converged: a fresh search from here could not lower the cost, and the gradient is small."


class Plan(NamedTuple):
    """How a fit goes about it. With no phases, all the parameters are free at once."""

    phases: Sequence[Sequence[str]] = ()
    levels: Callable[[dict[str, float]], Mapping[str, Any]] | None = None  # see `level_catchabilities`
    scoring: Scoring | None = None
    sine: bool = False


def _converged(ending: Ending) -> tuple[str, str]:
    if ending.note:
        return "converged", f"Converged: no direction from here lowers the cost. {ending.note}"
    return "converged", "Converged: no step promises to lower the cost, and the gradient is small."


def _by_gradient(course: Course, names: Sequence[str], sine: bool, is_last: bool) -> tuple[str, str]:
    """The status and message at which it ends."""
    stage = Stage(course, names, Sine if sine else Logarithm)
    natural = stage.natural
    search = Search(
        stage.objective, natural.start, natural.bounds, natural.size, lambda search: course.report(search.slopes.max())
    )
    if not course.has_history:
        course.report(search.slopes.max())
    search.run()
    if search.blocked.any():
        others = "The other parameters have converged" if search.is_flat else "Nor have the others converged"
        blocked = ", ".join(np.array(names)[search.blocked])
        return "unstable", (
            f"Stopped at the edge of stability: the cost still falls with {blocked}, "
            f"but the model fails just beyond this point. {others}. The failure: {search.obstacle}"
        )
    if search.is_flat or not is_last:
        return "converged", CONVERGED
    stage = Stage(course, names)
    ending = Finish(stage, stage.natural.start, None).run()
    if ending.is_minimum:
        return _converged(ending)
    steepest = names[int(np.argmax(search.slopes))]
    return "stalled", (
        f"Not converged: no step lowers the cost, though its gradient is not small, least of all for {steepest}. "
        "The cost may have a jump here. Try another start."
    )


def _by_scoring(course: Course, names: Sequence[str], scoring: Scoring, is_last: bool) -> tuple[str, str]:
    stage = Stage(course, names)
    x, information = scoring.run(stage)
    if not is_last:
        return "converged", ""
    ending = Finish(stage, x, information).run()
    if ending.is_minimum:
        return _converged(ending)
    return _by_gradient(course, names, False, is_last)  # it can feel its way along the edge of stability


def _follow(course: Course, plan: Plan) -> tuple[str, str]:
    if plan.levels or plan.scoring:
        course.evaluate(course.best.values)
        course.report_best()
    if plan.levels:
        level_catchabilities(course, plan.levels)
        if not plan.scoring:
            course.evaluate(course.best.values)
        course.report_best()
    phases = plan.phases or [course.names]
    for number, names in enumerate(phases, 1):
        course.label = f"phase {number} of {len(phases)}  " if len(phases) > 1 else ""
        if plan.scoring:
            verdict = _by_scoring(course, names, plan.scoring, number == len(phases))
        else:
            verdict = _by_gradient(course, names, plan.sine, number == len(phases))
    return verdict


def fit(
    objective: Objective,
    start: ParameterSet,
    max_evaluations: int,
    progress: bool,
    provenance: Mapping[str, str],
    plan: Plan | None = None,
) -> Fit:
    require_count("max_evaluations", max_evaluations)
    plan = plan or Plan()
    with progress_display(progress, "Evaluating the start") as show:
        course = Course(objective, start, max_evaluations, show)
        first = course.best.values
        try:
            status, message = _follow(course, plan)
        except OutOfEvaluations:
            status = "limit"
            message = f"Not converged: the limit of {max_evaluations} evaluations was reached."
            course.evaluate(course.best.values)  # one was kept for this, if its gradient is not known
        except KeyboardInterrupt:
            if np.isinf(course.best.cost):
                raise
            status = "interrupted"
            message = "Not converged: the fit was interrupted. This is the best point so far."
        course.report_best()
    is_idle = np.isclose(course.best.values, first, rtol=1e-12, atol=0) & (course.best.gradient == 0)
    if is_idle.any():
        idle = ", ".join(np.array(course.names)[is_idle])
        message += f" The cost does not depend on {idle}, so nothing was learnt there."
    attributes = {
        **provenance,
        "status": status,
        "message": message,
        "method": METHODS[plan.scoring is not None],
        "evaluations": course.evaluations,
        "rejected_points": course.rejected,
        "rounds": course.rounds,
        "forward_runs": course.runs,
    }
    return Fit(describe_fit(start, course.history(), course.best.gradient, attributes))


def default_method(job: Job) -> str:
    """On one worker scoring takes from half to twice as long as the gradient search. Only scoring gains from more."""
    return "scoring" if job.has_workers else "gradient"


def fit_problem(
    job: Job,
    problem: Problem,
    max_evaluations: int,
    provenance: Mapping[str, str],
    *,
    start: Values | None = None,
    free: Sequence[str] | None = None,
    method: str | None = None,
    phases: Phases | None = None,
    transform: str | None = None,
    offset: float = 0,
    label: int = 0,
) -> Fit:
    """A fit that keeps its work in the job's checkpoint, where ``label`` tells apart the fits of one job.

    It begins at ``start``, varies the ``free`` parameters, and sees the cost less ``offset``.
    """
    if transform not in (None, "sine"):
        raise InputError(f'The transform is {transform!r}. It can only be "sine" or None.')
    if method not in (None, *METHODS):
        raise InputError(f'The method is {method!r}. It can be "gradient", "scoring" or None.')
    if transform and method == "scoring":
        raise InputError('The sine transform is for the method "gradient". Leave out either.')
    require_count("max_evaluations", max_evaluations)
    fixed = dict(start or {})
    parameters = problem.parameters.changed(fixed, free)
    if transform:
        require_bounds(parameters, parameters.free)
    by_phase = free_by_phase(parameters, () if phases is None else phases)
    # A checkpoint that names no method is of a plain gradient search, which must be retraced as it was.
    settled = job.settle("method", method or ("gradient" if transform else default_method(job)))
    method = method or ("gradient" if transform else settled)
    exact = problem.objective(fixed, parameters.free)
    tolerance = cache(lambda: problem.tolerance(fixed))

    def objective(values: Values) -> tuple[float, Values]:
        cost, gradient = exact(values)
        return cost - offset, gradient

    def levels(values: dict[str, float]) -> Mapping[str, Any]:
        def work() -> dict[str, Any]:
            try:
                cost, ratios = problem.catch_levels({**fixed, **values}, tolerance())
            except UnstableError:
                return {"cost": np.nan, "ratios": {}}
            return {"cost": cost - offset, "ratios": ratios}

        return job.keep("levels", (label, values), work)

    has_levels = phases is None and settled and any(name.startswith("catchability/") for name in parameters.free)
    plan = Plan(
        phases=by_phase,
        levels=levels if has_levels else None,
        scoring=Scoring(job, problem, label, fixed, tolerance(), offset) if method == "scoring" else None,
        sine=transform == "sine",
    )
    if problem.weights:
        provenance = {**provenance, "weights": json.dumps(dict(problem.weights))}
    return fit(job.remembering(objective, label), parameters, max_evaluations, job.progress, provenance, plan)
