"""Whether DYM files belong on a run's grid. Their headers are often a little off, so only a wrong shape is an error."""

from pathlib import Path
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid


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
