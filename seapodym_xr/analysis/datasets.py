"""What the results of all analyses share: an axis of parameters, and sizes for stepping along it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.parameters import Parameter, ParameterSet

Array = NDArray[np.float64]


def by_parameter(
    parameters: ParameterSet, names: Sequence[str], variables: Mapping[str, Any], **coords: Any
) -> xr.Dataset:
    """Each variable is (axes, values, long name). Parameters are labelled with their tags, units and bounds."""
    labels = {key: ("parameter", [getattr(parameters[name], key) for name in names]) for key in ("tag", "units")}
    labels |= {key: ("parameter", column(parameters, names, key)) for key in ("lower", "upper")}  # type: ignore[misc]
    labels["parameter_units"] = labels.pop("units")
    return described(variables, parameter=list(names), **labels, **coords)


def described(variables: Mapping[str, Any], **coords: Any) -> xr.Dataset:
    named = {name: (dims, np.asarray(values), {"long_name": text}) for name, (dims, values, text) in variables.items()}
    return xr.Dataset(named, coords)


def column(parameters: ParameterSet, names: Sequence[str], attribute: str = "value") -> Array:
    return np.array([getattr(parameters[name], attribute) for name in names], float)


def size(parameter: Parameter, value: float) -> float:
    """What a step is relative to: the value, unless that is nearly 0 or is larger than the range."""
    width = parameter.upper - parameter.lower
    return float(np.clip(abs(value), 1e-3 * width, width)) if np.isfinite(width) else abs(value) or 1.0


def stencil(parameter: Parameter, value: float, relative_step: float) -> dict[float, float]:
    """The values and weights of a second-order derivative: central, or one-sided at a bound."""
    step = (value + relative_step * size(parameter, value)) - value
    if parameter.lower <= value - step and value + step <= parameter.upper:
        return {value + step: 0.5 / step, value - step: -0.5 / step}
    step = step if value + 2 * step <= parameter.upper else -step
    return {value: -1.5 / step, value + step: 2 / step, value + 2 * step: -0.5 / step}


def require_bounds(parameters: ParameterSet, names: Sequence[str]) -> None:
    if unbounded := [name for name in names if not np.isfinite(parameters[name].upper - parameters[name].lower)]:
        raise InputError(f"This analysis needs both bounds of {', '.join(unbounded)}. Give them a min and a max.")


def require_count(name: str, count: Any, least: int = 1) -> None:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}.")
