"""The figures of a report, as images that lie inside its page."""

import base64
import io
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from seapodym_xr.report import plot
from seapodym_xr.report.maps import framer
from seapodym_xr.report.style import axes, styled

MOST_FRAMES = 48
MOST_POINTS = 5000


class Results(NamedTuple):
    """What a report shows. All but the run may be missing."""

    run: xr.Dataset
    fit: Any
    hessian: xr.Dataset | None
    biomass_errors: xr.Dataset | None
    curves: xr.Dataset | None
    other_data: Mapping[str, tuple[Any, Any]]  # observed and predicted, apart from the fisheries'


def _encoded(figure: Any, dpi: int) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _picture(drawn: Any) -> str:
    figure = (drawn[0] if isinstance(drawn, list) else drawn).figure
    try:
        return _encoded(figure, 100)
    finally:
        plt.close(figure)


def _all_species(field: xr.DataArray) -> xr.DataArray:
    return field.sum("species", min_count=1, keep_attrs=True) if "species" in field.dims else field


def _evenly(count: int, most: int) -> Any:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def frames(run: xr.Dataset) -> list[tuple[str, str]]:
    """Dates with their maps, of the first of these outputs that the run has."""
    names = [name for name in ("total_biomass", "spawning_habitat", "larvae") if name in run]
    if not names:
        return []
    field = _all_species(run[names[0]]).isel(time=_evenly(run.sizes["time"], MOST_FRAMES)).compute()
    figure, show = framer(field)
    try:
        dated = []
        for index in range(field.sizes["time"]):
            title = show(index)[1]
            dated.append((title.get_text(), _encoded(figure, 85)))
            figure.set_layout_engine("none")  # so that the map stays still
        return dated
    finally:
        plt.close(figure)


@styled
def _against_each_other(observed: Any, predicted: Any) -> Axes:
    shown = _evenly(observed.size, MOST_POINTS)
    ax = axes(None, 4.5, 4.5)
    ax.plot(predicted.ravel()[shown], observed.ravel()[shown], "o", markersize=3, alpha=0.5)
    middle = predicted.mean()
    ax.axline((middle, middle), slope=1, color="0.4", linewidth=0.8)
    ax.set(xlabel="Predicted", ylabel="Observed", title=f"{len(shown):,} of {observed.size:,} values")
    return ax


def _mean_biomass(run: xr.Dataset, is_fished: bool) -> tuple[str, Any]:
    biomass = _all_species(run["total_biomass"])
    if is_fished and (run["catch_units"] == "t").any():
        catch = run["observed_catch"].isel(fishery=(run["catch_units"] == "t").values)
        return "Mean biomass, and observed catch in a step", plot.field_map(biomass, catch)
    return "Mean biomass", plot.field_map(biomass)


def _drawings(results: Results) -> Iterator[tuple[str, Any]]:
    run = results.run
    is_fished = "observed_catch" in run and "predicted_catch" in run
    if results.biomass_errors is not None:
        kind = "the larger of their plain and robust" if "robust_standard_error" in results.biomass_errors else "their"
        yield (
            f"Biomass, with a 95% band from the fitted parameters alone, by {kind} errors",
            plot.biomass(results.biomass_errors),
        )
    elif "total_biomass" in run:
        yield "Biomass", plot.biomass((run["total_biomass"] * run["cell_area"]).sum(["lat", "lon"]))
    if "total_biomass" in run:
        yield _mean_biomass(run, is_fished)
    if is_fished:
        yield "Observed and predicted catch", plot.catch(run)
    if "observed_lengths" in run and run["observed_lengths"].notnull().any():
        yield "Length frequencies", plot.lengths(run)
    if is_fished:
        for fishery in run["fishery"].values:
            yield f"Catch residuals of {fishery}", plot.residuals(run, str(fishery))
    for name, (observed, predicted) in results.other_data.items():
        yield f"Observed and predicted: {name}", _against_each_other(observed, predicted)
    if results.curves is not None and results.curves.data_vars:
        yield "The model's responses", plot.curves(results.curves)
    if results.fit is not None:
        yield "The course of the fit", plot.paths(results.fit)
    if results.hessian is not None and results.hessian["positive_definite"]:
        yield "Correlations of the estimates", plot.correlations(results.hessian)


def figures(results: Results) -> list[tuple[str, str]]:
    """Captions with their images."""
    return [(caption, _picture(drawn)) for caption, drawn in _drawings(results)]
