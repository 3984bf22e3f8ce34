"""Match a run's DYM files to its grid and its months."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.forcing.packed import Series, first_bad_value
from seapodym_xr.grid import Grid, Months
from seapodym_xr.io.dym import DymFile
from seapodym_xr.models.base import NEGATIVE_LIMIT


class FieldFiles:
    """Opens DYM files for one run. ``doubts`` gains a sentence if their positions or dates look wrong."""

    def __init__(self, grid: Grid, months: Months) -> None:
        self._grid, self._months = grid, months
        self.doubts: list[str] = []
        self._reported: set[str] = set()
        self._first_months: NDArray[np.int64] | None = None

    def _doubt(self, kind: str, sentence: str) -> None:
        if kind not in self._reported:
            self._reported.add(kind)
            self.doubts.append(sentence)

    def _open(self, path: Path) -> DymFile:
        file, grid = DymFile(path), self._grid
        if file.shape != grid.shape:
            raise InputError(
                f"{path}: its maps have {file.shape[0]} rows of {file.shape[1]} cells, but the parfile's grid has "
                f"{grid.shape[0]} rows of {grid.shape[1]}. Use files that were made for this grid."
            )
        near = np.all(abs(grid.unwrap(file.lon) - grid.lon) < grid.dx) and np.all(abs(file.lat - grid.lat) < grid.dy)
        if not near:
            self._doubt(
                "position",
                f"{path} has its north-west cell at longitude {file.lon[0]:g}, latitude {file.lat[-1]:g} and lies more "
                f"than a cell from the parfile's grid, which starts at {grid.lon[0]:g}, {grid.lat[-1]:g}. The "
                "parfile's positions are used. Check that the file is for this domain.",
            )
        return file

    def series(self, path: Path, months_per_level: int = 0) -> Series:
        """A monthly series, or a climatology with one level for each 1 or 3 months."""
        file, months = self._open(path), self._months
        wanted = 12 * months.year + months.month - 1 + np.arange(months.count)
        if months_per_level:
            if len(file.levels) != 12 // months_per_level:
                raise InputError(
                    f"{path}: it has {len(file.levels)} levels, but <type_oxy> says that it is a climatology of "
                    f"{12 // months_per_level}. Use 0 for a series, 1 for months and 2 for quarters."
                )
            return Series(str(path), file.read, wanted % 12 // months_per_level)
        if np.any(np.diff(file.months) < 1):
            raise InputError(f"{path}: its levels are not successive months. The run needs one level for each month.")
        dates = file.months
        if self._first_months is None:
            self._first_months = dates
        elif not np.isin(wanted, dates).any() and np.array_equal(dates % 12, self._first_months % 12):
            self._doubt(
                "dates",
                f"{path} is dated from {dates[0] // 12}, unlike the primary production. It has the same months, so "
                "its levels are taken in order, as in the C++ program. Check that it is the right file.",
            )
            dates = self._first_months
        for step in np.flatnonzero(~np.isin(wanted, dates))[:1]:
            first, last = (f"{month // 12}-{month % 12 + 1:02d}" for month in file.months[[0, -1]])
            raise InputError(
                f"{path}: it runs from {first} to {last} and has no level for {months.label(step)}. "
                "Change <save_first_date> or <save_last_date>, or use a file that covers the run."
            )
        return Series(str(path), file.read, np.searchsorted(dates, wanted))

    def start_state(self, path: Path, cohorts: int) -> NDArray[np.float64]:
        file = self._open(path)
        if len(file.levels) != cohorts:
            raise InputError(
                f"{path}: it holds {len(file.levels)} cohorts, but <nb_cohort_life_stage> adds up to {cohorts}. "
                "Use a start state with the same age structure."
            )
        state = self._at_sea(path, file.read(np.arange(cohorts)), [f"cohort {a}" for a in range(cohorts)])
        negative = -state.clip(None, 0).sum(axis=(1, 2)) > NEGATIVE_LIMIT * abs(state).sum(axis=(1, 2))
        for cohort in np.flatnonzero(negative)[:1]:
            raise InputError(
                f"{path}: cohort {cohort} has negative densities at sea, down to {state[cohort].min():g}. "
                "Fill the gaps, or use the restart of a stable run."
            )
        return state

    def observed_habitat(self, path: Path) -> NDArray[np.float64]:
        series = self.series(path)
        maps = series.read(series.levels)
        return self._at_sea(path, np.where(np.isnan(maps), 0, maps), list(map(self._months.label, range(len(maps)))))

    def _at_sea(self, path: Path, maps: NDArray[np.float32], labels: list[str]) -> NDArray[np.float64]:
        values = np.where(self._grid.sea, maps, 0).astype(float)
        if problem := first_bad_value(values.reshape(len(maps), -1), np.arange(maps[0].size), self._grid, labels, 1e15):
            raise InputError(f"{path}: {problem}")
        return values
