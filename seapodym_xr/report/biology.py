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
    """Observed and predicted catch through time, with a panel for each fishery."""
    require(run, ["observed_catch", "predicted_catch"], "a fished run")
    totals = run[["observed_catch", "predicted_catch"]].sum(["lat", "lon"], min_count=1).compute()
    grid = panels(run.sizes["fishery"])
    for ax, name in zip(grid, run["fishery"].values, strict=True):
        own = totals.sel(fishery=name)
        ax.plot(years(run), own["observed_catch"], "o", color="black", markersize=2.5, label="Observed")
        ax.plot(years(run), own["predicted_catch"], label="Predicted")
        ax.set(title=name, xlabel="Year", ylabel=f"Catch in a step ({own['catch_units'].to_numpy().item()})", ylim=0)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.locator_params(axis="x", nbins=4)
    grid[0].legend()
    return grid


@styled
def lengths(run: xr.Dataset) -> list[Axes]:
    """Observed and predicted length frequencies, as means over the samples of each fishery that has some."""
    require(run, ["observed_lengths", "predicted_lengths"], "a run with length data")
    sampled = run[["observed_lengths", "predicted_lengths"]].dropna("fishery")
    if not sampled.sizes["fishery"]:
        raise InputError("None of these fisheries has length samples. Choose one that has.")
    grid = panels(sampled.sizes["fishery"])
    for ax, name in zip(grid, sampled["fishery"].values, strict=True):
        own = sampled.sel(fishery=name)
        own = own.isel(cohort=(own["predicted_lengths"] + own["observed_lengths"] > 0).to_numpy())
        ax.plot(own["length"], own["observed_lengths"], "o", color="black", markersize=3.5, label="Observed")
        ax.plot(own["length"], own["predicted_lengths"], label="Predicted")
        ax.set(title=name, xlabel="Length (cm)", ylabel="Share of the catch", ylim=0)
    grid[0].legend()
    return grid


@styled
def biomass(series: xr.DataArray | xr.Dataset, *, stage: str = "total", ax: Axes | None = None) -> Axes:
    """Tonnes through time, with a line for each region. The result of `biomass_errors` gets its 95% bands."""
    data = series.to_dataset(name="biomass") if isinstance(series, xr.DataArray) else series
    require(data, ["biomass"], "by_region or biomass_errors")
    if "time" not in data.dims or "lat" in data.dims:
        raise InputError("Give totals through time, such as run.seapodym.by_region(regions).")
    if (units := data["biomass"].attrs.get("units", "t")) != "t":
        raise InputError(f"This plot is of tonnes, and these values are in {units!r}. Use their own .plot().")
    data, ax = (data.sel(stage=stage) if "stage" in data.dims else data).compute(), axes(ax)
    others = [axis for axis in data["biomass"].dims if axis != "time"]
    for index in np.ndindex(*(data.sizes[axis] for axis in others)):
        own = data.isel(dict(zip(others, index, strict=True)))
        (line,) = ax.plot(years(own), own["biomass"] / 1000, label=", ".join(str(own[axis].item()) for axis in others))
        if "standard_error" in own:
            low, high = ((own["biomass"] + side * NORMAL_95 * own["standard_error"]) / 1000 for side in (-1, 1))
            ax.fill_between(years(own), low, high, color=line.get_color(), alpha=0.25, linewidth=0)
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
        own = curve.isel(cohort=species == name)
        if own.any():
            ax.plot(own["length"], own, label=str(curve["fishery"].item()) if "fishery" in curve.coords else name)


@styled
def curves(result: xr.Dataset) -> list[Axes]:
    """The thermal, oxygen, mortality, selectivity and recruitment curves of `Experiment.curves`."""
    if not isinstance(result, xr.Dataset) or "length" not in result.coords or not result.data_vars:
        raise InputError("This plot needs the result of experiment.curves().")
    grid = panels(len(result.data_vars))
    several_species = len(set(np.ravel(result.coords.get("cohort_species", [])))) > 1
    for ax, curve in zip(grid, result.values(), strict=True):
        swept = [axis for axis in curve.dims if axis not in ("cohort", "fishery")]
        if not swept:
            for own in curve if "fishery" in curve.dims else [curve]:
                _by_length(ax, own)
        elif "cohort" in curve.dims:
            for cohort in np.argsort(curve["length"].values)[np.linspace(0, curve.sizes["cohort"] - 1, 4).astype(int)]:
                own = curve.isel(cohort=cohort)
                colour: Any = plt.get_cmap(SEQUENTIAL)(0.9 * float(own["length"] / curve["length"].max()))
                name = f"{own['cohort_species'].to_numpy().item()}, " if several_species else ""
                ax.plot(curve[swept[0]], own, color=colour, label=f"{name}{float(own['length']):.0f} cm")
        else:
            ax.plot(curve[swept[0]], curve)
        ax.set(xlabel=label(curve[swept[0] if swept else "length"]), ylabel=label(curve))
        if curve.name == "mortality" and curve.max() > 100 * curve.min() > 0:
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
        if curve.name == "recruitment":
            ax.set_xlim(
                0,
                float(
                    curve["spawners"][
                        np.argmax(curve.values.reshape(len(curve), -1).max(axis=1) > 0.9 * float(curve.max()))
                    ]
                ),
            )
        if len(ax.lines) > 1:
            ax.legend()
    return grid


@styled
def diet(shares: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Each forage group's share of the food by length, as a plain mean over the times and cells that are given."""
    if not isinstance(shares, xr.DataArray) or not {"forage", "cohort"} <= set(shares.dims):
        raise InputError("This plot needs the result of forcing.seapodym.diet(species).")
    if len(set(np.ravel(shares.coords.get("cohort_species", [])))) > 1:
        raise InputError("This plot shows one species. Select its cohorts by cohort_species.")
    mean, ax = shares.mean([axis for axis in shares.dims if axis not in ("forage", "cohort")]).compute(), axes(ax)
    ax.stackplot(
        mean["length"],
        (mean / mean.sum("forage")).transpose("forage", ...),
        labels=mean["forage"].values,
        colors=COLOURS,
    )
    ax.set(xlabel="Length (cm)", ylabel="Share of the diet", xmargin=0, ylim=(0, 1))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    return ax
