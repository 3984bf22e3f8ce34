"""A model's responses to temperature, oxygen, size and spawners, straight from its laws."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import LawError
from seapodym_xr.formulations.inputs import Inputs
from seapodym_xr.formulations.stepping import run_values
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.data_laws import DataLaw

SWEEPS = {
    "temperature": (np.linspace(2, 36, 137), "degC"),
    "oxygen": (np.linspace(0, 6, 121), "mL L-1"),
    "spawners": (np.geomspace(0.01, 1000, 101), "km-2"),
}
# Each curve: the laws that may give it, what is swept, its units and its meaning.
CURVES = {
    "thermal_index": (("thermal_index", "tolerance"), "temperature", "1", "thermal index"),
    "oxygen_index": (("oxygen_index",), "oxygen", "1", "oxygen index"),
    "mortality": (("mean_mortality", "natural_mortality"), None, "month-1", "mean natural mortality"),
    "recruitment": (("newborn", "births"), "spawners", "km-2", "larvae born in a step, in the best habitat"),
}
# For the mortality of a model with depth.
KIND_WATER = {"depth_share": Symbolic.fixed([1], "layer"), "feeding_level": 0.7, "tolerance": 1}


def response_curves(inputs: Inputs, laws: Mapping[str, Law], numbers: Mapping[str, float]) -> xr.Dataset:
    """A curve is left out if its law needs more of the ocean than the one thing that is swept."""
    values = run_values(inputs.per_run, {name: Value(number) for name, number in numbers.items()})
    symbols = inputs.curve_symbols(numbers)
    cohorts = inputs.cohorts

    def curve(law: str, swept: str | None, more: Mapping[str, Any]) -> xr.DataArray:
        points = SWEEPS[swept][0] if swept else np.zeros(1)
        given = {**symbols, **more, "spawning_habitat": 1, swept or "": Symbolic.input("swept", Varies.CELL)}
        shape = len(points), cohorts.count
        result = DataLaw(Quantities(laws, given)[law])(Tape(recording=False), values, shape, swept=points[:, None]).data
        if swept is None:
            return xr.DataArray(result[0], dims="cohort")
        field = xr.DataArray(result, {swept: (swept, points, {"units": SWEEPS[swept][1]})}, (swept, "cohort"))
        return field.isel(cohort=0) if np.all(result == result[:, :1]) else field

    found = xr.Dataset(
        coords={"length": ("cohort", cohorts.length, {"units": "cm"}), "cohort_species": ("cohort", cohorts.species)}
    )
    for name, (choices, swept, units, meaning) in CURVES.items():
        with suppress(LawError):
            law = next((law for law in choices if law in laws), choices[0])
            found[name] = curve(law, swept, {} if swept else KIND_WATER).assign_attrs(units=units, long_name=meaning)
    if inputs.fisheries:
        with suppress(LawError):
            gears = [curve("vulnerability", None, inputs.gear_symbols(fishery)) for fishery in inputs.fisheries]
            names = [fishery.name for fishery in inputs.fisheries]
            found["selectivity"] = xr.concat(gears, "fishery").assign_coords(fishery=names).assign_attrs(units="1")
    return found
