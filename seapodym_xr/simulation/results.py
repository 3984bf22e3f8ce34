"""Collect the outputs of a run step by step, and label them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.cohorts import Stage
from seapodym_xr.formulations.inputs import Inputs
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


def _labels(inputs: Inputs) -> dict[str, tuple[str, Any]]:
    """The coordinates along each axis but time, lat and lon."""
    cohorts = inputs.cohorts
    domain = inputs.domain
    by_cohort = {
        "cohort": np.arange(cohorts.count, dtype=np.int32),
        "age": cohorts.age,
        "length": cohorts.length,
        "weight": cohorts.weight,
        "maturity": cohorts.maturity,
        "stage": [Stage(stage).name for stage in cohorts.stage],
        "is_mature": cohorts.is_mature,
        "is_fished": cohorts.is_fished,
        "cohort_species": cohorts.species,
    }
    return {name: ("cohort", values) for name, values in by_cohort.items()} | {
        "species": ("species", cohorts.species_names),
        "layer": ("layer", np.arange(domain.layers, dtype=np.int32)),
        "forage": ("forage", list(inputs.formulation.prey) or [group.name for group in domain.forage]),
        "fishery": ("fishery", [fishery.name for fishery in inputs.fisheries]),
        "catch_units": ("fishery", [fishery.catch_units for fishery in inputs.fisheries]),
    }


def labelled(
    inputs: Inputs, variables: Mapping[str, Any], terms: Mapping[str, Value] | None, sea: xr.Variable | None = None
) -> xr.Dataset:
    """A CF dataset with ascending latitudes and longitudes from 0 to 360. Labels of unused axes are left out.

    ``sea`` takes the place of the grid's own, for a lazy run that has not read its mask.
    """
    grid = inputs.domain.grid
    dataset = xr.Dataset(variables, {"time": inputs.domain.timeline.dates, "lat": grid.lat, "lon": grid.lon % 360})
    area = xr.Variable(("lat", "lon"), inputs.cell_area)
    dataset["cell_area"] = area.where(grid.sea if sea is None else sea)
    if terms is not None:
        costs = np.array([term.data for term in terms.values()], dtype=float)
        dataset["cost"] = costs.sum()
        if terms:
            dataset = dataset.assign_coords(term=list(terms)).assign(cost_by_term=("term", costs))
    dataset = dataset.assign_coords(
        {name: label for name, label in _labels(inputs).items() if label[0] in dataset.dims and name not in variables}
    )
    for name, variable in dataset.variables.items():
        variable.attrs = dict(attributes(str(name)))
        if name in inputs.formulation.long_names:
            variable.attrs["long_name"] = inputs.formulation.long_names[name]
    dataset["time"].encoding = {"units": f"days since {int(dataset['time'].dt.year[0]):04d}-01-01", "dtype": "float64"}
    return dataset if dataset.indexes["lon"].is_monotonic_increasing else dataset.sortby("lon")
