"""A model's responses to temperature, oxygen, size and spawners, straight from its laws."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import LawError
from seapodym_xr.formulations.stepping import run_values
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.data_laws import apply, formula_of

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


def response_curves(
    laws: Mapping[str, Law],
    symbols: Mapping[str, Any],
    gears: Mapping[str, Mapping[str, Any]],
    per_run: Mapping[str, Array],
    numbers: Mapping[str, float],
) -> xr.Dataset:
    """A curve is left out if its law needs more of the ocean than the one thing that is swept."""
    values, cohorts = (
        run_values(per_run, {name: Value(number) for name, number in numbers.items()}),
        len(per_run["length"]),
    )

    def curve(law: str, swept: str | None, more: Mapping[str, Any]) -> xr.DataArray:
        points = SWEEPS[swept][0] if swept else np.zeros(1)
        given = {**symbols, **more, "spawning_habitat": 1, swept or "": Symbolic.input("swept", Varies.CELL)}
        result = apply(
            formula_of(Quantities(laws, given)[law]),
            Tape(recording=False),
            values,
            (len(points), cohorts),
            swept=points[:, None],
        ).data
        if swept is None:
            return xr.DataArray(result[0], dims="cohort")
        field = xr.DataArray(result, {swept: (swept, points, {"units": SWEEPS[swept][1]})}, (swept, "cohort"))
        return field.isel(cohort=0) if np.all(result == result[:, :1]) else field

    found = xr.Dataset(coords={"length": ("cohort", per_run["length"], {"units": "cm"})})
    kindly = {
        "depth_share": Symbolic.fixed([1], "layer"),
        "feeding_level": 0.7,
        "tolerance": 1,
    }  # for a model with depth
    for name, (choices, swept, units, meaning) in CURVES.items():
        with suppress(LawError):
            law = next(law for law in choices if law in laws)
            found[name] = curve(law, swept, {} if swept else kindly).assign_attrs(units=units, long_name=meaning)
    with suppress(LawError):
        if selectivities := [curve("vulnerability", None, gear) for gear in gears.values()]:
            found["selectivity"] = (
                xr.concat(selectivities, "fishery").assign_coords(fishery=list(gears)).assign_attrs(units="1")
            )
    return found
