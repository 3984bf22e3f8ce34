"""What the results of all analyses share: their labels, an axis of parameters, and sizes for stepping along it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError, SeapodymWarning
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.parameters import Parameter, ParameterSet

Array = NDArray[np.float64]
Result = TypeVar("Result", xr.Dataset, xr.DataTree)


def by_parameter(
    parameters: ParameterSet, names: Sequence[str], variables: Mapping[str, Any], **coords: Any
) -> xr.Dataset:
    """Each variable is (axes, values, long name). Parameters are labelled with their tags, units and bounds."""
    labels = {
        "tag": ("parameter", [parameters[name].tag for name in names]),
        "lower": ("parameter", column(parameters, names, "lower")),
        "upper": ("parameter", column(parameters, names, "upper")),
        "parameter_units": ("parameter", [parameters[name].units for name in names]),
    }
    return described(variables, parameter=list(names), **labels, **coords)


def described(variables: Mapping[str, Any], **coords: Any) -> xr.Dataset:
    named = {name: (dims, np.asarray(values), {"long_name": text}) for name, (dims, values, text) in variables.items()}
    return xr.Dataset(named, coords)


def finished(title: str, result: Result, provenance: Mapping[str, str]) -> Result:
    """Stamp the result of an analysis, and give its warnings as from the caller's caller."""
    if result.attrs.get("doubts"):
        warnings.warn(result.attrs["doubts"], SeapodymWarning, stacklevel=3)
    heading = stamp(title, title.replace("_", " ").capitalize())
    result.attrs = {**heading, **provenance, "message": "", **result.attrs}
    return result


def counting(count: int) -> NDArray[np.int32]:
    """The labels 0, 1, ... of an axis, in a type that every NetCDF format has."""
    return np.arange(count, dtype=np.int32)


def column(parameters: ParameterSet, names: Sequence[str], attribute: str = "value") -> Array:
    return np.array([getattr(parameters[name], attribute) for name in names], float)


def size(parameter: Parameter, value: float) -> float:
    """What a step is relative to: the value, unless that is nearly 0 or is larger than the range."""
    width = parameter.upper - parameter.lower
    if not np.isfinite(width):
        return abs(value) or 1.0
    return float(np.clip(abs(value), 1e-3 * width, width))


def magnitudes(parameters: ParameterSet, names: Sequence[str]) -> Array:
    """What an error is relative to: each value's size, or a small part of the range for a value of 0."""
    return np.array([abs(parameters[name].value) or size(parameters[name], 0) for name in names])


def stencil(parameter: Parameter, value: float, relative_step: float) -> dict[float, float]:
    """The values and weights of a second-order derivative: central, or one-sided at a bound."""
    step = (value + relative_step * size(parameter, value)) - value
    if parameter.lower <= value - step and value + step <= parameter.upper:
        return {value + step: 0.5 / step, value - step: -0.5 / step}
    if value + 2 * step > parameter.upper:
        step = -step
    return {value: -1.5 / step, value + step: 2 / step, value + 2 * step: -0.5 / step}


def require_bounds(parameters: ParameterSet, names: Sequence[str]) -> None:
    unbounded = [name for name in names if not np.isfinite(parameters[name].upper - parameters[name].lower)]
    if unbounded:
        raise InputError(f"This analysis needs both bounds of {', '.join(unbounded)}. Give them a min and a max.")


def require_count(name: str, count: Any, least: int = 1) -> None:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}.")
