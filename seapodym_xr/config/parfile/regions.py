"""The rectangles between which a parfile's fluxes are reported."""

import numpy as np

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array


def rectangles(parfile: Parfile, grid: Grid) -> dict[str, Array] | None:
    """1 in each one's (lat, lon) cells. An entry e of ``area_sp_B`` chooses the e-th area, and is its name.

    It is None if some entry is no such place.
    """
    areas = parfile.integer("nb_region@value", 0, default=0)
    count = parfile.integer(f"nb_region_sp_B@{parfile.species}", 0, default=0) if areas else 0
    place = f"area_sp_B/{parfile.species}"
    found = {}
    for entry in parfile.numbers(place, count):
        if entry not in range(1, areas + 1):
            return None
        if f"{entry:g}" in found:
            parfile.fail(place, f"it lists {entry:g} twice. List each area once.")
        sides = "lgmin", "lgmax", "ltmin", "ltmax"
        west, east, south, north = (parfile.number(f"area{entry - 1:g}@{side}") for side in sides)
        east += 360 * (east < west)
        shift = float(grid.unwrap(np.array((west + east) / 2))) - (west + east) / 2
        rows, columns = grid.whole_cells([west + shift], [east + shift], [south], [north])
        found[f"{entry:g}"] = np.outer(rows, columns)
    return found
