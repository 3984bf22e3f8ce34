"""What each option of the old command line does. Its files replace those of an earlier run, as they always have."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from seapodym_xr.analysis.fitting.fit import fit
from seapodym_xr.analysis.fitting.result import Fit
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.twin import recoverable, start_away
from seapodym_xr.classic import estimates
from seapodym_xr.classic.arguments import OldCall
from seapodym_xr.classic.files import write_run
from seapodym_xr.classic.random_search import random_search
from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.classic.taylor import taylor_table
from seapodym_xr.classic.tracers import write_tag_tables
from seapodym_xr.cli.commands import note_bounds, note_dropped, run_summary, stop_if_interrupted
from seapodym_xr.config.fitted_parfile import fitted_parfile
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.version5 import is_version5
from seapodym_xr.constants import MAX_EVALUATIONS, TWIN_DISTANCE
from seapodym_xr.errors import InputError, NegativeDensityWarning, UnstableError, warn_of
from seapodym_xr.experiment import problem_of
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.opening import open_experiment


def _parfile(study: Study) -> Parfile:
    if study.parfile is None:
        raise InputError(f"{study.experiment.config.path} is a recipe. Of the old options it takes only -s.")
    return study.parfile


def _places(study: Study, name: str, old_place: Path) -> list[Path]:
    """In the output folder, and where the C++ program puts it if that can be written."""
    is_other = old_place.resolve() != (study.folder / name).resolve() and os.access(old_place.parent, os.W_OK)
    return [study.folder / name, old_place] if is_other else [study.folder / name]


def _write_table(study: Study, name: str, old_place: Path, lines: Iterable[str]) -> None:
    lines = list(lines)
    for path in _places(study, name, old_place):
        write_lines(path, lines)
        print(f"Wrote {path}.")


def _write_parfile(study: Study, values: Mapping[str, float], cost: float, old_folder: Path) -> None:
    for path in _places(study, "newparfile.xml", old_folder / "newparfile.xml"):
        write_text(path, fitted_parfile(study.experiment.config, _parfile(study), values, cost, path), overwrite=True)
        print(f"Wrote {path}.")


def _write_run(study: Study, values: Mapping[str, float], with_tags: bool = False) -> float:
    run = write_run(study, values, study.folder)
    if with_tags:
        write_tag_tables(study, run, Path("tags"))
    print(*run_summary(run), f"Wrote the maps and tables in {study.folder}.", sep="\n")
    return float(run["cost"])


def _fit(study: Study, problem: Problem, start: Values, names: list[str], offset: float = 0) -> Fit:
    """Fit, and write its path and the parfile. The search sees the cost less ``offset``."""
    objective = problem.objective(start, names)
    gradients = {}
    limit = _parfile(study).integer("max_nb_function_evaluations@value", 0, 10**9, default=MAX_EVALUATIONS)

    def noted(values: Values) -> tuple[float, Values]:
        cost, gradient = objective(values)
        gradients[cost - offset] = dict.fromkeys(problem.parameters.free, 0.0) | dict(gradient)
        return cost - offset, gradient

    result = fit(noted, problem.parameters.changed(start, names), max(limit, 1), True, {})  # 0 evaluates the start
    print(result)
    history = result.history
    home = _parfile(study).path.parent
    idle = {name: result.parameters[name] for name in problem.parameters.free if name not in names}
    lines = estimates.statistics(study, history.assign(**idle), [gradients[cost] for cost in history["cost"]])
    _write_table(study, "statistics.out", home / "optim.rep", lines)
    _write_parfile(study, result.parameters, result.cost + offset, home)
    stop_if_interrupted(result)
    return result


def _twin(study: Study, noise: bool) -> None:
    problem = problem_of(study.experiment)
    rng = np.random.default_rng(0)
    names = recoverable(problem, noise)
    start = dict(zip(names, start_away(problem.parameters, names, TWIN_DISTANCE, rng).tolist(), strict=True))
    twin = problem.with_own_data(rng if noise else None)
    result = _fit(study, twin, start, names, offset=0 if noise else twin.evaluate({})[0])
    print("N\tparameter\ttrue\trecovered")
    for number, (name, label) in enumerate(estimates.old_labels(problem.parameters).items(), 1):
        print(line([number, label, float(problem.parameters[name].value), result.parameters[name]]).rstrip())


def _sensitivity(study: Study, of_cost: bool) -> None:
    found = study.experiment.sensitivity(method="bounds" if of_cost else "predictions")
    table = found["sensitivity"].to_pandas()
    print(line(["N", "parameter", "relative sensitivity", *table.index]).rstrip())
    for number, (name, label) in enumerate(estimates.old_labels(study.experiment.parameters).items(), 1):
        largest = table[name].iloc[np.argmax(table[name].abs().fillna(-1))]
        print(line([number, label, abs(largest) if of_cost else largest, *table[name]]).rstrip())
    print(found.attrs["message"])


def _random_search(study: Study) -> None:
    experiment = study.experiment
    problem_of(experiment)  # it refuses a run with no data or no free parameter
    labels = estimates.old_labels(experiment.parameters)
    counts_start = not study.has_quirk("search_forgets_start")
    at_start = experiment.cost()
    print("N\tparameter\tvalue\tcost")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NegativeDensityWarning)  # of trials far from any sensible value
        steps = random_search(experiment.cost, experiment.parameters, list(labels), counts_start)
        for number, (name, values, cost) in enumerate(steps, 1):
            print(line([number, labels[name], values[name], cost]).rstrip(), flush=True)
    if not np.isfinite(cost):
        raise UnstableError("Every trial of the random search was unstable. Narrow the parameters' bounds.")
    if cost > at_start:
        warn_of(
            [
                f"The search ends at a cost of {cost:g}, above the {at_start:g} of its starting values, which the C++ "
                "program does not count as a trial. Add --no-quirk search_forgets_start."
            ]
        )
    _write_parfile(study, values, experiment.cost(values), Path())


def run(call: OldCall) -> None:
    experiment = open_experiment(
        call.parfile,
        habitat_only=call.program == "habitats" or None,
        density_fit=call.program == "densities",
        quirks=dict.fromkeys(call.quirks_off, False),
    )
    study = Study(experiment)
    note_dropped(experiment)
    if call.mode == "taylor" or (call.word == "-t" and is_version5(_parfile(study))):
        print(*taylor_table(study), sep="\n")
        return
    if call.mode != "sensitivity" or call.flag == 2:
        check_destination(study.folder / "newparfile.xml", overwrite=True)
    if call.mode in ("fit", "simulation") and not study.writes_one_map:
        study.region_cells()  # so that a fault in the regions shows now
    match call.mode:
        case "simulation":
            note_bounds(experiment)
            values = experiment.parameters.values_with(None)
            cost = _write_run(study, values, with_tags=True)
            if study.parfile:
                _write_parfile(study, values, cost, Path())
        case "fit":
            problem = problem_of(experiment)
            _write_run(study, _fit(study, problem, {}, problem.parameters.free).parameters)
        case "hessian":
            found = experiment.hessian()
            _write_table(
                study, "Hessian.out", Path("Hessian.out"), estimates.hessian_table(experiment.parameters, found)
            )
        case "projection":
            axes = estimates.projection_axes(_parfile(study), experiment.parameters)
            costs = experiment.likelihood_projection(axes)["cost"].to_numpy()
            _write_table(study, "hyperproj.out", Path("hyperproj.out"), estimates.projection_table(axes, costs))
        case "sensitivity" if call.flag == 3:
            print(f"Cost: {experiment.cost():.12g}")
        case "sensitivity" if call.flag == 2:
            _random_search(study)
        case "sensitivity":
            _sensitivity(study, bool(call.flag))
        case "twin":
            _twin(study, bool(call.flag))
