"""Plots of a run and of a model's laws."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from seapodym_xr.constants import NORMAL_95
from seapodym_xr.errors import InputError
from seapodym_xr.report.style import COLOURS, SEQUENTIAL, axes, label, panels, require, styled, years


@styled
def catch(run: xr.Dataset) -> list[Axes]:
    """Observed and predicted catch through time, with a panel for each fishery.

    Parameters
    ----------
    run : xarray.Dataset
        The result of `Experiment.simulate`, with fishing.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each fishery.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> [ax.get_title() for ax in sx.plot.catch(run)]
    ['seine']
    """
    require(run, ["observed_catch", "predicted_catch"], "a fished run")
    totals = run[["observed_catch", "predicted_catch"]].sum(["lat", "lon"], min_count=1).compute()
    grid = panels(run.sizes["fishery"])
    for ax, name in zip(grid, run["fishery"].values, strict=True):
        fishery = totals.sel(fishery=name)
        units = fishery["catch_units"].to_numpy().item()
        ax.plot(years(run), fishery["observed_catch"], "o", color="black", markersize=2.5, label="Observed")
        ax.plot(years(run), fishery["predicted_catch"], label="Predicted")
        ax.set(title=name, xlabel="Year", ylabel=f"Catch in a step ({units})", ylim=0)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.locator_params(axis="x", nbins=4)
    grid[0].legend()
    return grid


@styled
def lengths(run: xr.Dataset) -> list[Axes]:
    """Observed and predicted length frequencies, as means over the samples of each fishery that has some.

    Parameters
    ----------
    run : xarray.Dataset
        The result of `Experiment.simulate`, with length data.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each fishery that has samples.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> (ax,) = sx.plot.lengths(run)
    >>> [line.get_label() for line in ax.lines]
    ['Observed', 'Predicted']
    """
    require(run, ["observed_lengths", "predicted_lengths"], "a run with length data")
    sampled = run[["observed_lengths", "predicted_lengths"]].dropna("fishery")
    if not sampled.sizes["fishery"]:
        raise InputError("None of these fisheries has length samples. Choose one that has.")
    grid = panels(sampled.sizes["fishery"])
    for ax, name in zip(grid, sampled["fishery"].values, strict=True):
        shares = sampled.sel(fishery=name)
        shares = shares.isel(cohort=(shares["predicted_lengths"] + shares["observed_lengths"] > 0).to_numpy())
        ax.plot(shares["length"], shares["observed_lengths"], "o", color="black", markersize=3.5, label="Observed")
        ax.plot(shares["length"], shares["predicted_lengths"], label="Predicted")
        ax.set(title=name, xlabel="Length (cm)", ylabel="Share of the catch", ylim=0)
    grid[0].legend()
    return grid


@styled
def biomass(series: xr.DataArray | xr.Dataset, *, stage: str = "total", ax: Axes | None = None) -> Axes:
    """Biomass through time, with a line for each region.

    Parameters
    ----------
    series : xarray.DataArray or xarray.Dataset
        Tonnes, such as ``run.seapodym.by_region(regions)``. The result of `Experiment.biomass_errors` gets its 95%
        bands.
    stage : {"young", "adult", "total"}
        Which to show, if the series has stages.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> halves = {"west": (140, 170, -18, 18), "east": (170, 200, -18, 18)}
    >>> ax = sx.plot.biomass(run.seapodym.by_region(halves))
    >>> [line.get_label() for line in ax.lines]
    ['west', 'east']
    """
    data = series.to_dataset(name="biomass") if isinstance(series, xr.DataArray) else series
    require(data, ["biomass"], "by_region or biomass_errors")
    if "time" not in data.dims or "lat" in data.dims:
        raise InputError("Give totals through time, such as run.seapodym.by_region(regions).")
    units = data["biomass"].attrs.get("units", "t")
    if units != "t":
        raise InputError(f"This plot is of tonnes, and these values are in {units!r}. Use their own .plot().")
    if "stage" in data.dims:
        data = data.sel(stage=stage)
    data = data.compute()
    ax = axes(ax)
    others = [axis for axis in data["biomass"].dims if axis != "time"]
    for index in np.ndindex(*(data.sizes[axis] for axis in others)):
        member = data.isel(dict(zip(others, index, strict=True)))
        legend = ", ".join(str(member[axis].item()) for axis in others)
        (line,) = ax.plot(years(member), member["biomass"] / 1000, label=legend)
        if "standard_error" in member:
            margin = NORMAL_95 * member["standard_error"]
            low = (member["biomass"] - margin) / 1000
            high = (member["biomass"] + margin) / 1000
            ax.fill_between(years(member), low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    name = f"{stage.capitalize()} biomass" if "stage" in data.coords else "Biomass"
    ax.set(xlabel="Year", ylabel=f"{name} (thousand tonnes)", ylim=0)
    ax.xaxis.set_major_formatter("{x:g}")
    if 0 < len(ax.lines) <= len(COLOURS) * 2 and others:
        ax.legend()
    return ax


def _by_length(ax: Axes, curve: xr.DataArray) -> None:
    """A line for each species, since lengths start again with each."""
    species = curve.coords.get("cohort_species", xr.full_like(curve["length"], "", str)).to_numpy()
    for name in dict.fromkeys(species):
        part = curve.isel(cohort=species == name)
        if part.any():
            ax.plot(part["length"], part, label=str(curve["fishery"].item()) if "fishery" in curve.coords else name)


def _for_four_cohorts(ax: Axes, curve: xr.DataArray, x: xr.DataArray, several_species: bool) -> None:
    """From the shortest to the longest, coloured by length."""
    ranks = np.linspace(0, curve.sizes["cohort"] - 1, 4).astype(int)
    for index in np.argsort(curve["length"].values)[ranks]:
        cohort = curve.isel(cohort=index)
        colour: Any = plt.get_cmap(SEQUENTIAL)(0.9 * float(cohort["length"] / curve["length"].max()))
        name = f"{float(cohort['length']):.0f} cm"
        if several_species:
            name = f"{cohort['cohort_species'].to_numpy().item()}, {name}"
        ax.plot(x, cohort, color=colour, label=name)


def _saturation(recruitment: xr.DataArray) -> float:
    """The spawners at which recruitment reaches 90% of its greatest."""
    highest = recruitment.values.reshape(len(recruitment), -1).max(axis=1)
    return float(recruitment["spawners"][np.argmax(highest > 0.9 * float(recruitment.max()))])


@styled
def curves(result: xr.Dataset) -> list[Axes]:
    """The thermal, oxygen, mortality, selectivity and recruitment curves of a model's laws.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `Experiment.curves`, or some of its variables.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each curve.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> (ax,) = sx.plot.curves(experiment.curves()[["selectivity"]])
    >>> ax.get_xlabel()
    'Length (cm)'
    """
    if not isinstance(result, xr.Dataset) or "length" not in result.coords or not result.data_vars:
        raise InputError("This plot needs the result of experiment.curves().")
    grid = panels(len(result.data_vars))
    several_species = len(set(np.ravel(result.coords.get("cohort_species", [])))) > 1
    for ax, curve in zip(grid, result.values(), strict=True):
        swept = [axis for axis in curve.dims if axis not in ("cohort", "fishery")]
        if swept and "cohort" in curve.dims:
            _for_four_cohorts(ax, curve, curve[swept[0]], several_species)
        elif swept:
            ax.plot(curve[swept[0]], curve)
        elif "fishery" in curve.dims:
            for fishery in curve:
                _by_length(ax, fishery)
        else:
            _by_length(ax, curve)
        ax.set(xlabel=label(curve[swept[0] if swept else "length"]), ylabel=label(curve))
        if curve.name == "mortality" and curve.max() > 100 * curve.min() > 0:
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
        if curve.name == "recruitment":
            ax.set_xlim(0, _saturation(curve))
        if len(ax.lines) > 1:
            ax.legend()
    return grid


@styled
def diet(shares: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Each forage group's share of the food by length, as a plain mean over the times and cells that are given.

    Parameters
    ----------
    shares : xarray.DataArray
        The result of ``forcing.seapodym.diet(species)``, for one species.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> ax = sx.plot.diet(experiment.simulate(outputs=["diet"])["diet"])
    >>> ax.get_ylabel()
    'Share of the diet'
    """
    if not isinstance(shares, xr.DataArray) or not {"forage", "cohort"} <= set(shares.dims):
        raise InputError("This plot needs the result of forcing.seapodym.diet(species).")
    if len(set(np.ravel(shares.coords.get("cohort_species", [])))) > 1:
        raise InputError("This plot shows one species. Select its cohorts by cohort_species.")
    mean = shares.mean([axis for axis in shares.dims if axis not in ("forage", "cohort")]).compute()
    ax = axes(ax)
    ax.stackplot(
        mean["length"],
        (mean / mean.sum("forage")).transpose("forage", ...),
        labels=mean["forage"].values,
        colors=COLOURS,
    )
    ax.set(xlabel="Length (cm)", ylabel="Share of the diet", xmargin=0, ylim=(0, 1))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    return ax
