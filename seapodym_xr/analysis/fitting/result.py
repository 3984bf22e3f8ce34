"""The result of a fit, and its stored form."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.layout import columns, html_summary, section
from seapodym_xr.io.stored.results import read_netcdf, stamp, write_result
from seapodym_xr.parameters import ByParameter, ParameterSet

NEAR_BOUND = 1e-6  # of the range


def bound_reached(values: Any, lower: Any, upper: Any) -> Any:
    """For each value, "lower", "upper" or an empty string."""
    near = NEAR_BOUND * np.nan_to_num(upper - lower, posinf=0)
    return np.where(values <= lower + near, "lower", np.where(values >= upper - near, "upper", ""))


_PROGRESS = "cost", "largest_slope", "evaluations", "seconds"


def describe_fit(
    start: ParameterSet, history: pd.DataFrame, gradient: NDArray[np.float64], attributes: Mapping[str, Any]
) -> xr.Dataset:
    """The stored form. The history's first columns are the progress, then come the free parameters."""
    path = history.to_numpy()[:, len(_PROGRESS) :]
    fitted = start.values_with(dict(zip(start.free, path[-1], strict=True)))
    variables: dict[str, Any] = {
        "value": ("parameter", list(fitted.values())),
        "tag": ("parameter", [parameter.tag for parameter in start.values()]),
        "lower": ("free", [float(start[name].lower) for name in start.free]),
        "upper": ("free", [float(start[name].upper) for name in start.free]),
        "gradient": ("free", gradient),
        "path": (("iteration", "free"), path),
    }
    variables |= {name: ("iteration", history.iloc[:, i].to_numpy()) for i, name in enumerate(_PROGRESS)}
    coords = {"parameter": list(start), "free": start.free, "iteration": np.arange(len(history), dtype=np.int32)}
    return xr.Dataset(variables, coords, stamp("fit", "Parameter fit") | dict(attributes))


class Fit:
    """The best point that a fit found, and how it got there. Print it for a summary."""

    def __init__(self, dataset: xr.Dataset, experiment: Any = None) -> None:
        self._data, self._experiment = dataset, experiment
        self._tags = dataset["tag"].to_series().to_dict()

    @property
    def cost(self) -> float:
        """The negative log-likelihood at the result."""
        return float(self._data["cost"][-1])

    @property
    def parameters(self) -> ByParameter[float]:
        """The value of every parameter, free or fixed, by name or parfile tag."""
        return ByParameter(self._data["value"].to_series().to_dict(), self._tags)

    @property
    def gradient(self) -> ByParameter[float]:
        """The gradient at the result, per natural unit of each free parameter."""
        return ByParameter(self._data["gradient"].to_series().to_dict(), self._tags)

    @property
    def history(self) -> pd.DataFrame:
        """The best cost and free parameters after each iteration. Row 0 is the start."""
        progress = self._data[list(_PROGRESS)].to_dataframe().astype({"evaluations": int})
        return pd.concat([progress, self._data["path"].to_pandas()], axis=1)

    @property
    def status(self) -> str:
        """One of "converged", "limit", "interrupted", "unstable" and "stalled"."""
        return str(self._data.attrs["status"])

    @property
    def converged(self) -> bool:
        """Whether the status is "converged"."""
        return self.status == "converged"

    @property
    def message(self) -> str:
        """Why the fit stopped."""
        return str(self._data.attrs["message"])

    @property
    def attrs(self) -> Mapping[str, Any]:
        """What was fitted, by which version, and with which changes to the model."""
        return dict(self._data.attrs)

    @property
    def at_bounds(self) -> list[str]:
        """The free parameters that ended at a bound."""
        return [name for name, side in self._sides().items() if side]

    def _bounds(self) -> dict[str, tuple[float, float]]:
        table = self._data[["lower", "upper"]].to_dataframe()
        return {name: (lower, upper) for name, lower, upper in table.itertuples()}

    def _sides(self) -> dict[str, str]:
        value, lower, upper = (
            part.to_numpy() for part in (self._data["path"][-1], self._data["lower"], self._data["upper"])
        )
        sides = bound_reached(value, lower, upper)
        return dict(zip(map(str, self._data["free"].values), map(str, sides), strict=True))

    @property
    def experiment(self) -> Any:
        """The experiment at the fitted values, from which any analysis can go on."""
        if self._experiment is None:
            raise InputError(
                "This fit was read from a file, so it has no model. Open the experiment, and give the values to the "
                "analysis: experiment.hessian(fit.parameters)."
            )
        return self._experiment

    def hessian(self, **options: Any) -> xr.Dataset:
        """`Experiment.hessian` at the fitted values: standard errors and correlations."""
        result: xr.Dataset = self.experiment.hessian(**options)
        return result

    def statistics(self) -> xr.Dataset:
        """`Experiment.fit_statistics` at the fitted values."""
        result: xr.Dataset = self.experiment.fit_statistics()
        return result

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a NetCDF file that `open_fit` reads."""
        write_result(self._data, path, overwrite)

    def _rows(self) -> list[tuple[str, ...]]:
        data = self._data
        rows: list[tuple[str, ...]] = [("name", "tag", "start", "fitted", "bounds", "")]
        for name, side in self._sides().items():
            own = data.sel(free=name)
            values = f"{float(own['path'][0]):.6g}", f"{float(own['path'][-1]):.8g}"
            bounds = f"[{float(own['lower']):g}, {float(own['upper']):g}]"
            rows.append((name, self._tags[name], *values, bounds, side and f"at {side} bound"))
        return rows

    def _repr_html_(self) -> str:
        return html_summary(f"Fit, with a cost of {self.cost:.10g}", [self.message], self._rows())

    def __repr__(self) -> str:
        data, attrs, rows = self._data, self._data.attrs, self._rows()
        rejected = f", {attrs['rejected_points']} of them rejected as unstable" if attrs["rejected_points"] else ""
        effort = f"{data.sizes['iteration'] - 1} iterations ({attrs['evaluations']} evaluations{rejected})"
        return "\n".join(
            [
                self.message,
                f"Final cost: {self.cost:.10g}, from {float(data['cost'][0]):.10g} in {effort}.",
                *section("Parameters:", columns(rows)),
                f"At their bounds: {', '.join(self.at_bounds) or 'none'}.",
            ]
        )


def open_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that was saved by `Fit.save` or ``seapodym-xr fit``."""
    return Fit(read_netcdf(path, "fit"))
