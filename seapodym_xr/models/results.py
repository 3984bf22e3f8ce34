"""Collect the outputs of a run step by step, and label them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import cftime
import numpy as np
import xarray as xr

from seapodym_xr.grid import Grid, Months
from seapodym_xr.numerics.mesh import Mesh
from seapodym_xr.numerics.program import Program
from seapodym_xr.numerics.symbolic import Symbolic
from seapodym_xr.numerics.tape import Array, Value
from seapodym_xr.numerics.threads import Team
from seapodym_xr.variables import attributes


class Recorder:
    """Keeps a map of some of a program's outputs for every step."""

    def __init__(self, outputs: Mapping[str, Symbolic], program: Program, mesh: Mesh, steps: int) -> None:
        self._mesh = mesh
        self.variables: dict[str, tuple[tuple[str, ...], Array]] = {}
        for name, quantity in outputs.items():
            cohorts = {"cohort": program.cohorts} if program.varies_by_cohort(name) else {}
            sizes = {"time": steps, **dict(zip(quantity.dims, quantity.nodes.shape, strict=True)), **cohorts}
            self.variables[name] = (*sizes, "lat", "lon"), np.empty((*sizes.values(), *mesh.shape))

    def keep(self, step: int, results: Mapping[str, list[Value]], team: Team) -> None:
        team.hand_off(partial(self._unpack, step, results))

    def _unpack(self, step: int, results: Mapping[str, list[Value]]) -> None:
        for name, (_, maps) in self.variables.items():
            parts = maps[step].reshape(len(results[name]), -1, *self._mesh.shape) if results[name] else []
            for value, part in zip(results[name], parts, strict=True):
                self._mesh.unpack_into(value.data, part)


def labelled(variables: Mapping[str, Any], labels: Mapping[str, Any], grid: Grid, months: Months) -> xr.Dataset:
    """A CF dataset with ascending latitudes and longitudes from 0 to 360. Labels of unused axes are left out."""
    dates = [cftime.Datetime360Day(*months.date(step), months.day) for step in range(months.count)]
    dataset = xr.Dataset(variables, coords={"time": dates, "lat": grid.lat, "lon": grid.lon % 360})
    dataset = dataset.assign_coords(
        {name: (dims, values) for name, (dims, values) in labels.items() if set(dims) <= set(dataset.dims)}
    )
    for name, variable in dataset.variables.items():
        variable.attrs = attributes(str(name))
    dataset["time"].encoding = {
        "units": f"days since {months.year:04d}-01-01",
        "calendar": "360_day",
        "dtype": "float64",
    }
    return dataset if dataset.indexes["lon"].is_monotonic_increasing else dataset.sortby("lon")
