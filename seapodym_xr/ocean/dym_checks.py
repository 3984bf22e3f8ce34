"""Whether DYM files fit a run's grid and seasons. Headers are often off, so only a wrong shape is an error."""

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io.dym import DymFile
from seapodym_xr.time import Timeline


def placement_warnings(file: DymFile, grid: Grid) -> dict[str, str]:
    """A sentence for each kind of trouble with a header."""
    if file.shape != grid.shape:
        raise InputError(
            f"{file.path}: its maps have {file.shape[0]} rows of {file.shape[1]} cells, but the run's grid has "
            f"{grid.shape[0]} rows of {grid.shape[1]}. Use files that were made for this grid."
        )
    warnings = {}
    in_place = np.all(abs(grid.unwrap(file.lon) - grid.lon) < grid.dx) and np.all(abs(file.lat - grid.lat) < grid.dy)
    if not in_place:
        warnings["position"] = (
            f"{file.path} has its north-west cell at longitude {file.lon[0]:g}, latitude {file.lat[-1]:g} and lies "
            f"more than a cell from the run's grid, which starts at {grid.lon[0]:g}, {grid.lat[-1]:g}. The "
            "run's positions are used. Check that the file is for this domain."
        )
    if file.mask.any() and np.mean(file.mask[grid.sea] == 0) > 0.05:
        warnings["mask"] = (
            f"{file.path} has land in many cells that the mask makes sea. Check that the mask is north first."
        )
    if file.mask.max() > grid.layers.max():
        warnings["layers"] = (
            f"{file.path} has more layers than the mask. The mask must hold the number of layers, not 1 for sea."
        )
    return warnings


def clock_warnings(file: DymFile, timeline: Timeline) -> dict[str, str]:
    """Its levels are taken one to a step, as in the C++ program, whatever their dates."""
    count = min(len(file.levels), timeline.count)
    days_off = abs(file.levels[:count] - timeline.middles[:count] / 12) * 365
    if days_off.max() <= timeline.step_days + 2:
        return {}
    step = int(days_off.argmax())
    return {
        "dates": f"{file.path}: its level {file.levels[step]:.3f} serves the step of {timeline.label(step)}, since "
        f"levels are taken in order. Check that it has steps of {timeline.step_days:g} days, and covers the run."
    }


def climatology_warnings(file: DymFile, months_per_level: int) -> dict[str, str]:
    """Its levels are taken in order from January, as in the C++ program, whatever their dates."""
    first = file.months[0] % 12
    if first < months_per_level or not np.all(np.diff(file.months) == months_per_level):
        return {}
    return {"season": f"{file.path} is dated from month {first + 1}, but is read as from January. Reorder its levels."}
