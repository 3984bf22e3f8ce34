"""Match a run's DYM files to its grid and its months."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io.dym import MISSING, DymFile
from seapodym_xr.ocean.dym_checks import climatology_doubts, placement_doubts
from seapodym_xr.ocean.packed import Series
from seapodym_xr.simulation.restart import start_state
from seapodym_xr.time import Months


class FieldFiles:
    """Opens DYM files for one run. ``doubts`` gains a sentence if their positions or dates look wrong."""

    def __init__(self, grid: Grid, months: Months) -> None:
        self._grid, self._months = grid, months
        self._doubts: dict[str, str] = {}  # the first of each kind
        self._first_months: NDArray[np.int64] | None = None

    @property
    def doubts(self) -> list[str]:
        return list(self._doubts.values())

    def _open(self, path: Path) -> DymFile:
        file = DymFile(path)
        self._doubts = placement_doubts(path, file.lon, file.lat, file.mask, self._grid) | self._doubts
        return file

    def series(self, path: Path, limits: tuple[float, float, str], layer: int = 0, months_per_level: int = 0) -> Series:
        """A monthly series, or a climatology with one level for each 1 or 3 months."""
        file, months = self._open(path), self._months
        wanted = 12 * months.year + months.month - 1 + np.arange(months.count)
        if months_per_level:
            if len(file.levels) != 12 // months_per_level:
                raise InputError(
                    f"{path}: it has {len(file.levels)} levels, but it is said to be a climatology of "
                    f"{12 // months_per_level}. <type_oxy> is 0 for a series, 1 for months and 2 for quarters."
                )
            self._doubts = climatology_doubts(file, months_per_level) | self._doubts
            return Series(str(path), file.read, wanted % 12 // months_per_level, limits, layer, MISSING)
        if np.any(np.diff(file.months) < 1):
            raise InputError(f"{path}: its levels are not successive months. The run needs one level for each month.")
        dates = file.months
        if self._first_months is None:
            self._first_months = dates
        elif not np.isin(wanted, dates).any() and np.array_equal(dates % 12, self._first_months % 12):
            self._doubts.setdefault(
                "dates",
                f"{path} is dated from {dates[0] // 12}, unlike the primary production. It has the same months, so "
                "its levels are taken in order, as in the C++ program. Check that it is the right file.",
            )
            dates = self._first_months
        for step in np.flatnonzero(~np.isin(wanted, dates))[:1]:
            first, last = (f"{month // 12}-{month % 12 + 1:02d}" for month in file.months[[0, -1]])
            raise InputError(
                f"{path}: it runs from {first} to {last} and has no level for {months.label(step)}. "
                "Change the first or last date, or use a file that covers the run."
            )
        return Series(str(path), file.read, np.searchsorted(dates, wanted), limits, layer, MISSING)

    def start_state(self, path: Path, cohorts: int) -> NDArray[np.float64]:
        file = self._open(path)
        if len(file.levels) != cohorts:
            raise InputError(
                f"{path}: it holds {len(file.levels)} cohorts, but the species has {cohorts}. "
                "Use a start state with the same age structure."
            )
        coords = {"lat": self._grid.lat, "lon": self._grid.lon}
        state = xr.DataArray(file.read(np.arange(cohorts)), coords, ("cohort", "lat", "lon"))
        state.encoding["source"] = str(path)
        return start_state(state, self._grid, cohorts)

    def observed_habitat(self, path: Path) -> NDArray[np.float64]:
        """Gaps are 0, which the cost leaves out."""
        series = self.series(path, (0, 1, ""))
        maps = series.read(series.levels).astype(float)
        return np.where(self._grid.sea & (maps < 1e6), maps, 0)
