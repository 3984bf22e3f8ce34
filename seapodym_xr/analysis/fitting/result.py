"""The result of a fit, and its stored form."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.analysis.datasets import counting
from seapodym_xr.errors import InputError
from seapodym_xr.io.layout import columns, html_summary, section
from seapodym_xr.io.stored.results import read_netcdf, stamp, write_result
from seapodym_xr.parameters import ByParameter, ParameterSet

NEAR_BOUND = 1e-6  # of the range
COUNTS = "evaluations", "rejected_points", "rounds", "forward_runs"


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
    """The best point that a fit found, and how it got there. Print it for a summary.

    `Experiment.fit` and `open_fit` make one.

    Parameters
    ----------
    dataset : xarray.Dataset
        The stored form, as `save` writes it.
    experiment : Experiment, optional
        The experiment at the fitted values.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> fit = sx.open_experiment("toy").fit(progress=False)
    >>> fit.status
    'converged'
    >>> {name: round(fit.parameters[name], 3) for name in fit.gradient}
    {'sustainable_speed': 1.304, 'catchability/seine': 0.003}
    """

    def __init__(self, dataset: xr.Dataset, experiment: Any = None) -> None:
        self._data = dataset
        self._experiment = experiment
        self._tags = dataset["tag"].to_series().to_dict()

    @property
    def cost(self) -> float:
        """The negative log-likelihood at the result."""
        return float(self._data["cost"][-1])

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the cost, plus twice the number of free parameters. See `compare_fits`."""
        return 2 * self.cost + 2 * self._data.sizes["free"]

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
    def weights(self) -> dict[str, float]:
        """What the terms of the cost were multiplied by, as for `Experiment.with_weights`."""
        return dict(json.loads(self._data.attrs.get("weights", "{}")))

    @property
    def at_bounds(self) -> list[str]:
        """The free parameters that ended at a bound."""
        return [name for name, side in _sides(self._data).items() if side]

    @property
    def experiment(self) -> Any:
        """The experiment at the fitted values, from which any analysis can go on."""
        if self._experiment is None:
            raise InputError(
                "This fit was read from a file, so it has no model. Open the experiment, and give the values to the "
                f"analysis: experiment{'.with_weights(fit.weights)' if self.weights else ''}.hessian(fit.parameters)."
            )
        return self._experiment

    def hessian(self, **options: Any) -> xr.Dataset:
        """Standard errors and correlations at the fitted values.

        Parameters
        ----------
        **options
            Those of `Experiment.hessian`, such as ``progress`` and ``checkpoint``.

        Returns
        -------
        xarray.Dataset
            As from `Experiment.hessian`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fit = sx.open_experiment("toy").fit(progress=False)
        >>> errors = fit.hessian(progress=False)
        >>> round(errors["standard_error"].sel(parameter="sustainable_speed").item(), 3)
        0.003
        """
        result: xr.Dataset = self.experiment.hessian(**options)
        return result

    def sample(self, **options: Any) -> xr.DataTree:
        """Draws from the posterior, by NUTS from around the fitted values.

        Parameters
        ----------
        **options
            Those of `Experiment.sample`, such as ``draws``, ``chains``, ``hessian`` and ``checkpoint``.

        Returns
        -------
        xarray.DataTree
            As from `Experiment.sample`.

        Examples
        --------
        >>> import warnings
        >>> import seapodym_xr as sx
        >>> fit = sx.open_experiment("toy").with_parameters(free=["sustainable_speed"]).fit(progress=False)
        >>> with warnings.catch_warnings(action="ignore"):  # that these are far too few draws
        ...     found = fit.sample(draws=5, chains=1, warmup=10, progress=False)
        >>> round(found["summary"]["mean"].item(), 1)
        1.3
        """
        result: xr.DataTree = self.experiment.sample(**options)
        return result

    def statistics(self) -> xr.Dataset:
        """How well the predicted catches match the observed, at the fitted values.

        Returns
        -------
        xarray.Dataset
            As from `Experiment.fit_statistics`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fit = sx.open_experiment("toy").fit(progress=False)
        >>> fit.statistics()["mean_spatial_correlation"].sel(fishery="seine", part="fitted").item() > 0.9
        True
        """
        result: xr.Dataset = self.experiment.fit_statistics()
        return result

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a NetCDF file that `open_fit` reads.

        Parameters
        ----------
        path : str or path
            The name of the file.
        overwrite : bool
            Whether it may replace an existing file.

        Returns
        -------
        None

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fit = sx.open_experiment("toy").fit(progress=False)
        >>> fit.save("toy-fit.nc", overwrite=True)
        >>> sx.open_fit("toy-fit.nc").cost == fit.cost
        True
        """
        write_result(self._data, path, overwrite)

    def _repr_html_(self) -> str:
        return html_summary(f"Fit, with a cost of {self.cost:.10g}", [self.message], estimate_rows(self))

    def __repr__(self) -> str:
        data = self._data
        attrs = data.attrs
        rejected = f", {attrs['rejected_points']} of them rejected as unstable" if attrs["rejected_points"] else ""
        effort = f"{data.sizes['iteration'] - 1} iterations ({attrs['evaluations']} evaluations{rejected})"
        weights = [(name, f"{weight:.4g}") for name, weight in self.weights.items()]
        return "\n".join(
            [
                self.message,
                f"Final cost: {self.cost:.10g}, from {float(data['cost'][0]):.10g} in {effort}.",
                *section("Parameters:", columns(estimate_rows(self))),
                *(section("Weights:", columns(weights)) if weights else []),
                f"At their bounds: {', '.join(self.at_bounds) or 'none'}.",
            ]
        )


def _sides(data: xr.Dataset) -> dict[str, str]:
    """The bound that each free parameter ended at, or an empty string."""
    sides = bound_reached(data["path"][-1].to_numpy(), data["lower"].to_numpy(), data["upper"].to_numpy())
    return dict(zip(map(str, data["free"].values), map(str, sides), strict=True))


def with_experiment(fit: Fit, experiment: Any) -> Fit:
    """The same fit, with the experiment at its fitted values."""
    return Fit(fit._data, experiment)


def with_status(fit: Fit, status: str, message: str) -> Fit:
    return Fit(fit._data.assign_attrs(status=status, message=message))


def in_sequence(fits: Sequence[Fit], start_cost: float, sentence: str) -> Fit:
    """The last of some fits, with the work of them all, and the first one's start at this cost as its first row."""
    last = fits[-1]._data
    counts = {name: sum(fit._data.attrs[name] for fit in fits) for name in COUNTS}
    if len(fits) > 1:
        start = fits[0]._data.isel(iteration=[0]).assign(cost=("iteration", [start_cost]))
        start["largest_slope"] = "iteration", [np.nan]
        earlier = {name: sum(float(fit._data[name][-1]) for fit in fits[:-1]) for name in ("evaluations", "seconds")}
        rest = last.assign({name: last[name] + amount for name, amount in earlier.items()})
        rows = xr.concat([data[["path", *_PROGRESS]] for data in (start, rest)], "iteration")
        last = last.drop_dims("iteration").assign(rows.assign_coords(iteration=counting(rows.sizes["iteration"])))
    return Fit(last.assign_attrs(counts, message=f"{fits[-1].message} {sentence}"))


def bounds_of(fit: Fit) -> dict[str, tuple[float, float]]:
    """The lower and upper bound of each free parameter."""
    table = fit._data[["lower", "upper"]].to_dataframe()
    return {name: (lower, upper) for name, lower, upper in table.itertuples()}


def estimate_rows(fit: Fit) -> list[tuple[str, ...]]:
    """A heading, then texts for each free parameter: its name, tag, start, fitted value, bounds and a note."""
    rows: list[tuple[str, ...]] = [("name", "tag", "start", "fitted", "bounds", "")]
    for name, side in _sides(fit._data).items():
        parameter = fit._data.sel(free=name)
        start = f"{float(parameter['path'][0]):.6g}"
        fitted = f"{float(parameter['path'][-1]):.8g}"
        bounds = f"[{float(parameter['lower']):g}, {float(parameter['upper']):g}]"
        note = f"at {side} bound" if side else ""
        rows.append((name, fit._tags[name], start, fitted, bounds, note))
    return rows


def open_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that was saved by `Fit.save` or ``seapodym-xr fit``.

    Parameters
    ----------
    path : str or path
        The name of the file.

    Returns
    -------
    Fit
        It has no experiment. To go on from it, give its ``parameters`` to an experiment's methods.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy").fit(progress=False).save("saved-fit.nc", overwrite=True)
    >>> fit = sx.open_fit("saved-fit.nc")
    >>> round(fit.parameters["sustainable_speed"], 2)
    1.3
    """
    return Fit(read_netcdf(path, "fit"))
