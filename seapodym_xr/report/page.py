"""One HTML page for a run or a fit, with everything inside it."""

import base64
import io
import math
import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from seapodym_xr.analysis.fitting.result import estimate_rows
from seapodym_xr.config.summary import description
from seapodym_xr.errors import InputError
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.io.files.text import read_text
from seapodym_xr.report import plot
from seapodym_xr.report.maps import framer
from seapodym_xr.report.verdict import findings

MOST_FRAMES = 48
LIBRARIES = "seapodym-xr", "numpy", "numba", "scipy", "xarray", "dask"


def _encoded(figure: Any, dpi: int) -> str:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _picture(drawn: Any) -> str:
    figure = (drawn[0] if isinstance(drawn, list) else drawn).figure
    try:
        return _encoded(figure, 100)
    finally:
        plt.close(figure)


def _whole(field: xr.DataArray) -> xr.DataArray:
    return field.sum("species", min_count=1, keep_attrs=True) if "species" in field.dims else field


def _frames(field: xr.DataArray) -> list[tuple[str, str]]:
    field = field.isel(
        time=np.unique(np.linspace(0, field.sizes["time"] - 1, MOST_FRAMES).round().astype(int))
    ).compute()
    figure, show = framer(field)
    try:
        frames = []
        for index in range(field.sizes["time"]):
            frames.append((show(index)[1].get_text(), _encoded(figure, 85)))
            figure.set_layout_engine("none")  # so that the map stays still
        return frames
    finally:
        plt.close(figure)


def _figures(
    run: xr.Dataset, fit: Any, hessian: xr.Dataset | None, errors: xr.Dataset | None, curves: xr.Dataset | None
) -> Iterator[tuple[str, Any]]:
    fished = "observed_catch" in run and "predicted_catch" in run
    if errors is not None:
        yield "Biomass, with its 95% band from the fitted parameters alone", plot.biomass(errors)
    elif "total_biomass" in run:
        yield "Biomass", plot.biomass((run["total_biomass"] * run["cell_area"]).sum(["lat", "lon"]))
    if "total_biomass" in run:
        catch = run["observed_catch"].isel(fishery=(run["catch_units"] == "t").values) if fished else None
        yield (
            "Mean biomass" + ", and observed catch in a step" * fished,
            plot.field_map(
                _whole(run["total_biomass"]), catch if fished and catch is not None and catch.size else None
            ),
        )
    if fished:
        yield "Observed and predicted catch", plot.catch(run)
    if "observed_lengths" in run and run["observed_lengths"].notnull().any():
        yield "Length frequencies", plot.lengths(run)
    for fishery in run["fishery"].values if fished else ():
        yield f"Catch residuals of {fishery}", plot.residuals(run, str(fishery))
    if curves is not None:
        yield "The model's responses", plot.curves(curves)
    if fit is not None:
        yield "The course of the fit", plot.paths(fit)
    if hessian is not None and hessian["positive_definite"]:
        yield "Correlations of the estimates", plot.correlations(hessian)


def _estimates(fit: Any, hessian: xr.Dataset | None) -> list[tuple[str, ...]]:
    errors = {} if hessian is None else hessian["standard_error"].to_series().dropna().map("{:.2g}".format)
    units = fit.experiment.parameters
    return [
        (name, fitted, errors.get(name, ""), units[name].units, start, bounds, note)
        for name, _, start, fitted, bounds, note in estimate_rows(fit)[1:]
    ]


def write_report(
    result: Any, path: str | os.PathLike[str], *, hessian: xr.Dataset | None = None, overwrite: bool = False
) -> None:
    """Write a page that works offline, for a fit, an experiment or a run. A fit's ``hessian`` adds its errors."""
    check_destination(Path(path).expanduser(), overwrite)
    fit = result if hasattr(result, "history") and not isinstance(result, xr.Dataset) else None
    experiment = fit.experiment if fit else None if isinstance(result, xr.Dataset) else result
    if not (hasattr(experiment, "simulate") or (experiment is None and "cell_area" in result)):
        raise InputError("A report is of a fit, an experiment, or the Dataset of a run.")
    if fit and hessian is not None and not math.isclose(hessian["cost"], fit.cost, rel_tol=1e-9, abs_tol=1e-9):
        raise InputError(
            f"The Hessian is at a cost of {float(hessian['cost']):.10g}, and the fit ended at {fit.cost:.10g}. "
            "Give the Hessian of this fit, with the same data and period."
        )
    run = result if experiment is None else experiment.simulate().drop_vars("density", errors="ignore").compute()
    has_errors = (
        experiment is not None and hessian is not None and hessian["positive_definite"] and "total_biomass" in run
    )
    errors = (
        experiment.biomass_errors(hessian=hessian.assign_attrs(doubts=""), progress=False)
        if has_errors and experiment and hessian
        else None
    )
    mapped = next((name for name in ("total_biomass", "spawning_habitat", "larvae") if name in run), None)
    source, dropped = Path(run.attrs.get("experiment", "")), experiment.dropped if experiment else None
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined).get_template(
        "page.html"
    )
    with plt.ioff():
        page = template.render(
            title=f"{'Fit' if fit else 'Run'} of {source.name}",
            findings=findings(fit, hessian, dropped, experiment.simulation.warnings() if experiment else []),
            about=description(experiment.config, experiment.simulation)
            if experiment
            else list(filter(None, [run.attrs.get("model_changes")])),
            cost=float(run["cost"]) if "cost_by_term" in run else None,
            estimates=_estimates(fit, hessian) if fit else [],
            frames=_frames(_whole(run[mapped])) if mapped else [],
            figures=[
                (caption, _picture(drawn))
                for caption, drawn in _figures(run, fit, hessian, errors, experiment.curves() if experiment else None)
            ],
            dropped=[] if dropped is None else list(dropped.itertuples()),
            source=source,
            recipe=read_text(source) if experiment and source.is_file() else None,
            values=run["parameter_value"].to_series().items() if "parameter_value" in run else [],
            made_by=run.attrs.get("source", ""),
            versions=", ".join(
                [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in LIBRARIES)]
            ),
        )
    write_text(Path(path), page, overwrite)
