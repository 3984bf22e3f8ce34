"""Whether an earlier result, such as a Hessian or a posterior, belongs to the present parameters."""

import json

import xarray as xr

from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.parameters import ParameterSet


def fixed_values(parameters: ParameterSet) -> str:
    """For the attribute of that name."""
    return json.dumps({name: parameter.value for name, parameter in parameters.items() if not parameter.free})


def require_same_values(parameters: ParameterSet, result: xr.Dataset, noun: str) -> None:
    """The result must have every free parameter, at its present ``value``. Other fixed values give a warning."""
    missing = set(parameters.free) - set(result["parameter"].values)
    if missing:
        raise InputError(
            f"The {noun} lacks {', '.join(sorted(missing))}. Give one of all the free parameters, or fix those."
        )
    for name, value in result["value"].to_series().items():
        if parameters[name].value != value:
            raise InputError(f"The {noun} is for another value of {name}, {value:.10g}. Give the same values to both.")

    changed = []
    for name, value in json.loads(result.attrs.get("fixed_values", "{}")).items():
        if name in parameters and parameters[name].value != value:
            changed.append(f"{name} = {value:g}")
    if changed:
        warn_of([f"The {noun} was made with {', '.join(changed)}, so its errors may not hold here."])
