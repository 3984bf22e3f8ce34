"""One HTML page for a run or a fit, with everything inside it."""

import math
import os
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import xarray as xr

from seapodym_xr.analysis.fitting.result import Fit, estimate_rows
from seapodym_xr.analysis.uncertainty.hessian import larger_errors
from seapodym_xr.config.recipe import mapping
from seapodym_xr.config.summary import description
from seapodym_xr.config.upgrade import old_default_warnings
from seapodym_xr.errors import InputError
from seapodym_xr.experiment import Experiment
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.io.files.text import read_text
from seapodym_xr.report import pictures
from seapodym_xr.report.verdict import findings

LIBRARIES = "seapodym-xr", "numpy", "numba", "scipy", "xarray", "dask"


def _estimates(fit: Fit, hessian: xr.Dataset | None) -> list[tuple[str, ...]]:
    errors = {}
    if hessian is not None:
        for name, error in larger_errors(hessian).to_series().dropna().items():
            kind = "robust" if error > hessian["standard_error"].sel(parameter=name) else "plain"
            errors[name] = f"{error:.2g} ({kind})"
    parameters = fit.experiment.parameters
    return [
        (name, fitted, errors.get(name, ""), parameters[name].units, start, bounds, note)
        for name, _, start, fitted, bounds, note in estimate_rows(fit)[1:]
    ]


def _sources(hessian: xr.Dataset | None, weights: Mapping[str, float]) -> list[tuple[str, ...]]:
    if hessian is None or "dispersion" not in hessian:
        return []
    table = hessian[["sample_size", "dispersion", "effective_sample_size"]].to_dataframe()
    return [
        (name, f"{size:,}", f"{weights.get(name, 1):.3g}", *("" if math.isnan(x) else f"{x:,.3g}" for x in figures))
        for name, size, *figures in table.itertuples()
    ]


def _require_same_cost(fit: Fit, hessian: xr.Dataset) -> None:
    if not math.isclose(hessian["cost"], fit.cost, rel_tol=1e-9, abs_tol=1e-9):
        raise InputError(
            f"The Hessian is at a cost of {float(hessian['cost']):.10g}, and the fit ended at {fit.cost:.10g}. "
            "Give the Hessian of this fit, with the same data and period."
        )


def _results_of(experiment: Experiment, fit: Fit | None, hessian: xr.Dataset | None) -> pictures.Results:
    run = experiment.simulate().drop_vars("density", errors="ignore").compute()
    errors = None
    if hessian is not None and hessian["positive_definite"] and "total_biomass" in run:
        errors = experiment.biomass_errors(hessian=hessian.assign_attrs(doubts=""), progress=False)
    other_data = experiment.simulation.other_data(experiment.parameters.values_with(None))
    return pictures.Results(run, fit, hessian, errors, experiment.curves(), other_data)


def _about(experiment: Experiment | None, results: pictures.Results) -> dict[str, Any]:
    """The words of the page."""
    run = results.run
    source = Path(run.attrs.get("experiment", ""))
    is_mapping = source == mapping.NAME
    versions = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in LIBRARIES)]
    words: dict[str, Any] = {
        "title": f"{'Fit' if results.fit else 'Run'} of {'a model made in Python' if is_mapping else source.name}",
        "findings": findings(None, results.hessian, None, []),
        "about": [run.attrs["model_changes"]] if run.attrs.get("model_changes") else [],
        "cost": float(run["cost"]) if "cost_by_term" in run else None,
        "terms": run["cost_by_term"].to_series().items() if "cost_by_term" in run else [],
        "sources": _sources(results.hessian, results.fit.weights if results.fit else {}),
        "estimates": _estimates(results.fit, results.hessian) if results.fit else [],
        "dropped": [],
        "source": None if is_mapping else source,
        "recipe": None,
        "values": run["parameter_value"].to_series().items() if "parameter_value" in run else [],
        "made_by": run.attrs.get("source", ""),
        "versions": ", ".join(versions),
    }
    if experiment:
        dropped = experiment.dropped
        warnings = experiment.simulation.warnings()
        if results.fit:
            warnings += old_default_warnings(experiment.config, experiment.simulation)
        words["findings"] = findings(results.fit, results.hessian, dropped, warnings)
        words["about"] = description(experiment.config, experiment.simulation)
        words["dropped"] = list(dropped.itertuples())
        words["recipe"] = read_text(source) if source.is_file() else None
    return words


def write_report(
    result: Fit | Experiment | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    hessian: xr.Dataset | None = None,
    overwrite: bool = False,
) -> None:
    """Write an HTML page that works offline: a verdict, estimates, figures and the data left out.

    Parameters
    ----------
    result
        A fit, an experiment, or the Dataset of a run.
    path
        The file to write.
    hessian
        That of the fit. It adds standard errors, correlations and a band around the biomass.
    overwrite
        Whether a file that is there may be replaced.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.write_report(sx.open_experiment("toy").with_period(last="2001-06"), "toy.html")
    """
    check_destination(Path(path).expanduser(), overwrite)
    experiment = None
    if isinstance(result, Fit):
        if hessian is not None:
            _require_same_cost(result, hessian)
        experiment = result.experiment
        results = _results_of(experiment, result, hessian)
    elif isinstance(result, Experiment):
        experiment = result
        results = _results_of(experiment, None, hessian)
    elif isinstance(result, xr.Dataset) and "cell_area" in result:
        results = pictures.Results(result, None, hessian, None, None, {})
    else:
        raise InputError("A report is of a fit, an experiment, or the Dataset of a run.")
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    with plt.ioff():
        images = {"frames": pictures.frames(results.run), "figures": pictures.figures(results)}
    write_text(Path(path), pages.get_template("page.html").render(_about(experiment, results) | images), overwrite)
