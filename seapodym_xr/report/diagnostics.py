"""Plots of a fit and of its analyses."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from seapodym_xr.constants import RISE_95
from seapodym_xr.errors import InputError
from seapodym_xr.report.style import COLOURS, DIVERGING, SEQUENTIAL, axes, panels, require, styled


def _tall(ax: Axes | None, names: Any, width: float = 7) -> Axes:
    """With a row for each parameter."""
    ax = axes(ax, width, 1.6 + 0.3 * len(names))
    ax.set_yticks(range(len(names)), list(map(str, names)))
    ax.set_ylim(len(names) - 0.5, -0.5)
    return ax


def _bars(ax: Axes, groups: xr.DataArray, spread: xr.DataArray | None = None) -> None:
    """A bar for each group in each parameter's row. ``groups`` is (group, parameter)."""
    axis = groups.dims[0]
    for i, group in enumerate(groups):
        rows = np.arange(len(group)) + 0.8 * ((i + 0.5) / len(groups) - 0.5)
        name = f"{axis} {group[axis].item()}"
        ax.barh(rows, group, 0.8 / len(groups), xerr=spread, color=COLOURS[i % len(COLOURS)], label=name)
    ax.axvline(0, color="0.3", linewidth=0.6)
    if len(groups) > 1:
        ax.legend()


@styled
def paths(fit: Any) -> list[Axes]:
    """The cost and each free parameter, by iteration.

    Parameters
    ----------
    fit : Fit
        From `Experiment.fit` or `open_fit`.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for the cost, then one for each free parameter.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> fit = sx.open_experiment("toy").fit(progress=False)
    >>> [ax.get_title() for ax in sx.plot.paths(fit)]
    ['cost', 'sustainable_speed', 'catchability/seine']
    """
    if not hasattr(fit, "history"):
        raise InputError("This plot needs a fit.")
    history = fit.history
    names = ["cost", *fit.gradient]
    grid = panels(len(names), columns=3 if len(names) < 10 else 4, height=1.9)
    for ax, name in zip(grid, names, strict=True):
        ax.plot(history.index, history[name], color="black" if name == "cost" else COLOURS[0])
        ax.set(title=name, xlabel="Iteration")
    return grid


@styled
def sensitivity(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Bars of each parameter's sensitivity.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `Experiment.sensitivity`, by any method.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> ax = sx.plot.sensitivity(experiment.sensitivity(method="bounds", progress=False))
    >>> ax.get_xlabel()
    'Relative change of the cost'
    """
    require(result, ["sensitivity"], "experiment.sensitivity()")
    ax = _tall(ax, result["parameter"].values)
    if "mean_share" in result:
        _bars(ax, result["mean_share"].expand_dims(period=["all"]), result["share_spread"].fillna(0))
        ax.set_xlabel("Share of the sensitivity: mean and spread over the periods")
    elif "elasticity" in result:
        _bars(ax, result["elasticity"])
        ax.set_xlabel("Relative change of the squared predictions, per relative change")
    else:
        _bars(ax, result["sensitivity"])
        ax.set_xscale("symlog", linthresh=0.01)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlabel("Relative change of the cost")
    return ax


@styled
def correlations(hessian: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The correlations of the estimates. Those above 0.8 are written in.

    Parameters
    ----------
    hessian : xarray.Dataset
        The result of `Experiment.hessian` or `Fit.hessian`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> fit = sx.open_experiment("toy").fit(progress=False)
    >>> ax = sx.plot.correlations(fit.hessian(progress=False))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['sustainable_speed', 'catchability/seine']
    """
    require(hessian, ["correlation"], "hessian()")
    names = hessian["parameter"].values
    ax = _tall(axes(ax, 5 + 0.3 * len(names), 3.2 + 0.3 * len(names)), names)
    image = ax.imshow(hessian["correlation"], cmap=DIVERGING, vmin=-1, vmax=1)
    ax.set_xticks(range(len(names)), names, rotation=60, ha="right", rotation_mode="anchor")
    ax.set(facecolor="0.75", title="" if hessian["positive_definite"] else "Not positive definite: no correlations")
    for row, column in np.argwhere(hessian["correlated"].values):
        text = f"{float(hessian['correlation'][row, column]):.2f}"
        ax.text(column, row, text, ha="center", va="center", color="white", size=6)
    ax.figure.colorbar(image, ax=ax, label="Correlation", shrink=0.7)
    return ax


@styled
def eigenvectors(result: xr.Dataset, modes: int = 2, *, ax: Axes | None = None) -> Axes:
    """The directions that the data determine least.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `Experiment.identifiability`.
    modes : int
        How many directions to show, from the weakest.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> ax = sx.plot.eigenvectors(experiment.identifiability(twin=True, progress=False))
    >>> ax.get_title()
    'Condition number ...'
    """
    require(result, ["eigenvector"], "experiment.identifiability()")
    ax = _tall(ax, result["parameter"].values)
    _bars(ax, result["eigenvector"][:modes])
    ax.set(
        xlabel="Part in the eigenvector",
        xlim=(-1, 1),
        title=f"Condition number {float(result['condition_number']):.3g}",
    )
    return ax


def _axis_label(axis: xr.DataArray) -> str:
    units = axis.attrs.get("units", "1")
    name = str(axis.attrs.get("long_name", axis.name))
    return name if units in ("", "1") else f"{name} ({units})"


@styled
def surface(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """A likelihood projection over one or two parameters, or a profile with its interval.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `Experiment.likelihood_projection` or `Experiment.profile`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> ax = sx.plot.surface(experiment.likelihood_projection({"sustainable_speed": 5}, progress=False))
    >>> ax.get_xlabel()
    'sustainable_speed (body_length/s)'
    """
    require(result, ["cost"], "likelihood_projection or profile")
    rise = result.get("cost_rise", result["cost"] - result["cost"].min())
    ax = axes(ax, 6)
    if rise.ndim not in (1, 2) or not all("long_name" in rise[axis].attrs for axis in rise.dims):
        raise InputError("This plot needs the result of likelihood_projection or profile.")
    x = rise[rise.dims[0]]
    if rise.ndim == 1:
        ax.plot(x, rise, "o-")
        ax.set(xlabel=_axis_label(x), ylabel="Cost above the least")
        if "interval" in result:
            ax.axhline(RISE_95, color="0.4", linestyle=":", label="95% limit")
            ax.plot(result["interval"], [RISE_95] * 2, "|", color=COLOURS[1], markersize=14)
            ax.legend()
        return ax
    y = rise[rise.dims[1]]
    mesh = ax.pcolormesh(x, y, 1 + rise.T, cmap=f"{SEQUENTIAL}_r", norm=LogNorm())
    ax.figure.colorbar(mesh, ax=ax, label="1 + cost above the least", format="{x:g}")
    ax.plot(x.attrs["value"], y.attrs["value"], "+", color=COLOURS[1], markersize=12)
    ax.set(xlabel=_axis_label(x), ylabel=_axis_label(y), facecolor="0.75")
    return ax


@styled
def recovery(twin: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """How near a twin experiment came to the truth.

    With noise, it shows each replicate's error in standard errors. Without, the first one's errors by iteration.

    Parameters
    ----------
    twin : xarray.Dataset
        The result of `Experiment.twin`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> ax = sx.plot.recovery(experiment.twin(progress=False))
    >>> [line.get_label() for line in ax.lines]
    ['sustainable_speed', 'catchability/seine']
    """
    require(twin, ["relative_error"], "experiment.twin()")
    names = twin["parameter"].values
    if "coverage" in twin:
        ax = _tall(ax, [f"{name} ({share:.0%})" for name, share in zip(names, twin["coverage"].values, strict=True)])
        scores = ((twin["value"] - twin["truth"]) / twin["standard_error"]).transpose("replicate", ...).values
        ax.axvspan(-1.96, 1.96, color="0.9")
        ax.plot(scores.ravel(), np.tile(range(len(names)), len(scores)), "o", markersize=3, alpha=0.5)
        ax.set_xlabel("Error, in standard errors\nGrey is the 95% interval; in brackets, its coverage")
        return ax
    ax = axes(ax, 9, 4.5)
    ax.semilogy(twin["iteration"], abs(twin["path"][0] - twin["truth"]) / abs(twin["truth"]), label=names, linewidth=1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Iteration", ylabel="Relative error")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
