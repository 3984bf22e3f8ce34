"""The table of the catch that was taken in protected areas."""

from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.classic.totals import fishery_maps

_HEADER = "year", "month", "C.tot.wcpfc", "C.fselected.wcpfc", "C.fselected.mpa"
_WCPFC = (115, 210, -5, 45), (115, 230, -45, -5)  # west, east, south, north


def write_protected_catch(study: Study, run: xr.Dataset, folder: Path) -> None:
    """The observed catch in the WCPFC's area: all of it, that of the bound fisheries, and theirs in the areas."""
    protection = study.experiment.simulation.setup.fishing.protection
    rows: list[tuple[object, ...]] = [_HEADER]
    if protection and study.is_fished:
        grid = study.grid
        lon = grid.lon % 360
        lat = grid.lat[:, None]
        boxes = [(lon >= west) & (lon <= east) & (lat >= south) & (lat <= north) for west, east, south, north in _WCPFC]
        counted = np.any(boxes, axis=0)[grid.sea]
        inside = np.isin(protection.numbers[grid.sea], [area.number for area in protection.areas])
        sums = np.zeros((3, run.sizes["time"]))
        for name, _, observed, _ in fishery_maps(study, run):
            sums[0] += observed @ counted
            if name in protection.fisheries:
                sums[1:] += observed @ counted, observed @ (counted & inside)
        rows += [(date.year, date.month, *row) for date, row in zip(run.indexes["time"], sums.T, strict=True)]
    elif not (study.experiment.config.recipe.zones and study.is_fished and study.has_quirk("zones_regrid_records")):
        return
    write_lines(folder / "mpa_stats.txt", (line(row).rstrip() for row in rows))
