"""Whether DYM files fit a run's grid and seasons. Headers are often off, so only a wrong shape is an error."""

from pathlib import Path
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io.dym import DymFile


def placement_doubts(path: Path, lon: Any, lat: Any, mask: Any, grid: Grid) -> dict[str, str]:
    """A sentence for each kind of trouble with a header. Its rows are given south first."""
    if mask.shape != grid.shape:
        raise InputError(
            f"{path}: its maps have {mask.shape[0]} rows of {mask.shape[1]} cells, but the run's grid has "
            f"{grid.shape[0]} rows of {grid.shape[1]}. Use files that were made for this grid."
        )
    doubts = {}
    if not (np.all(abs(grid.unwrap(lon) - grid.lon) < grid.dx) and np.all(abs(lat - grid.lat) < grid.dy)):
        doubts["position"] = (
            f"{path} has its north-west cell at longitude {lon[0]:g}, latitude {lat[-1]:g} and lies more "
            f"than a cell from the run's grid, which starts at {grid.lon[0]:g}, {grid.lat[-1]:g}. The "
            "run's positions are used. Check that the file is for this domain."
        )
    if mask.any() and np.mean(mask[grid.sea] == 0) > 0.05:
        doubts["mask"] = f"{path} has land in many cells that the mask makes sea. Check that the mask is north first."
    if mask.max() > grid.layers.max():
        doubts["layers"] = (
            f"{path} has more layers than the mask. The mask must hold the number of layers, not 1 for sea."
        )
    return doubts


def climatology_doubts(file: DymFile, months_per_level: int) -> dict[str, str]:
    """Its levels are taken in order from January, as in the C++ program, whatever their dates."""
    first = file.months[0] % 12
    if first < months_per_level or not np.all(np.diff(file.months) == months_per_level):
        return {}
    return {"season": f"{file.path} is dated from month {first + 1}, but is read as from January. Reorder its levels."}
