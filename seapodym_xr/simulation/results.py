"""Collect the outputs of a run step by step, and label them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array, Value
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.runtime.call_tables import CallTables
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.unpacking import unpacking
from seapodym_xr.variables import attributes


class Recorder:
    """Keeps a map of some of a program's outputs for every step."""

    def __init__(self, outputs: Mapping[str, Symbolic], program: Program, mesh: Mesh, steps: int) -> None:
        self._mesh = mesh
        self._call_tables: CallTables | None = None
        self.variables: dict[str, tuple[tuple[str, ...], Array]] = {}
        for name, quantity in outputs.items():
            cohorts = {"cohort": program.cohorts} if program.varies_by_cohort(name) else {}
            sizes = {"time": steps, **dict(zip(quantity.dims, quantity.nodes.shape, strict=True)), **cohorts}
            self.variables[name] = (*sizes, "lat", "lon"), np.empty((*sizes.values(), *mesh.shape))

    def keep(self, step: int, results: Mapping[str, list[Value]], team: Team) -> None:
        arrays: list[Array] = []
        tasks = []
        for name, (dims, maps) in self.variables.items():
            cohorts = maps.shape[-3] if "cohort" in dims else None
            for i, value in enumerate(results[name]):
                if not self._call_tables:
                    tasks += unpacking(self._mesh, len(arrays), len(arrays) + 1, i * (cohorts or 1), cohorts)
                arrays += [value.data, maps[step]]
        if arrays:
            self._call_tables = self._call_tables or CallTables([[[call] for call in tasks]])
            team.hand_off(self._call_tables, arrays)
            if step == len(maps) - 1:
                team.finish_background()


def labelled(
    variables: Mapping[str, Any],
    labels: Mapping[str, tuple[str, Any]],
    grid: Grid,
    dates: Any,
    area: Array,
    terms: Mapping[str, Value] | None,
    units: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """A CF dataset with ascending latitudes and longitudes from 0 to 360. Labels of unused axes are left out."""
    dataset = xr.Dataset(variables, coords={"time": dates, "lat": grid.lat, "lon": grid.lon % 360})
    dataset["cell_area"] = ("lat", "lon"), np.where(grid.sea, area, np.nan)
    if terms is not None:
        costs = np.array([term.data for term in terms.values()], dtype=float)
        dataset["cost"] = costs.sum()
        if terms:
            dataset = dataset.assign_coords(term=list(terms)).assign(cost_by_term=("term", costs))
    dataset = dataset.assign_coords({name: label for name, label in labels.items() if label[0] in dataset.dims})
    for name, variable in dataset.variables.items():
        variable.attrs = attributes(str(name)) | ({"units": units[str(name)]} if units and name in units else {})
    dataset["time"].encoding = {"units": f"days since {int(dataset['time'].dt.year[0]):04d}-01-01", "dtype": "float64"}
    return dataset if dataset.indexes["lon"].is_monotonic_increasing else dataset.sortby("lon")
