"""The labels of a ``seapodym4`` result, and the lines that describe its grid and period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.setup import LAYERS, Setup
from seapodym_xr.numerics.autodiff.tape import Value
from seapodym_xr.simulation.results import labelled

OWN_UNITS = {"diffusivity": "nautical_mile2 (30 day)-1"}


def dataset(setup: Setup, variables: Mapping[str, Any], terms: Mapping[str, Value]) -> xr.Dataset:
    species, fisheries = setup.species, setup.fishing.fisheries
    labels = {
        "cohort": ("cohort", np.arange(species.cohorts, dtype=np.int32)),
        **{name: ("cohort", getattr(species, name)) for name in ("length", "weight", "maturity")},
        "layer": ("layer", np.arange(LAYERS, dtype=np.int32)),
        "forage": ("forage", [group.name for group in setup.forage]),
        "fishery": ("fishery", [fishery.name for fishery in fisheries]),
        "catch_units": ("fishery", ["t" if fishery.in_tonnes else "fish" for fishery in fisheries]),
    }
    return labelled(variables, labels, setup.grid, setup.months.dates, geometry.cell_area(setup), terms, OWN_UNITS)


def describe(setup: Setup) -> dict[str, str]:
    months = setup.months
    skipped = f"; the first {setup.skipped_steps} are left out of the cost" if setup.skipped_steps else ""
    period = f"{months.label(0)} to {months.label(months.count - 1)}, {months.count} steps of 30 days{skipped}"
    return {"Grid": f"{setup.grid.outline}; {setup.grid.sea.sum()} cells at sea", "Period": period}
