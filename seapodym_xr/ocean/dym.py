"""An ocean in SEAPODYM's DYM files. It reads them directly, which is far faster than the way through xarray."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.grid import ForageGroup, Grid
from seapodym_xr.io.dym import MISSING, DymFile
from seapodym_xr.io.dym_backend import DymBackend
from seapodym_xr.io.tables.maps import read_mask, read_topography
from seapodym_xr.ocean.axes import timeline_of
from seapodym_xr.ocean.base import AXES, SEAPODYM_FORCING, Domain, Ocean
from seapodym_xr.ocean.dataset import DatasetOcean, wraps
from seapodym_xr.ocean.dym_checks import climatology_warnings, clock_warnings, placement_warnings
from seapodym_xr.ocean.packed import PLAUSIBLE, STEPS_PER_BLOCK, Series
from seapodym_xr.time import Clock, Timeline, month_label
from seapodym_xr.variables import attributes

LAYERS = 3


class Extent(NamedTuple):
    west: float
    north: float
    dx: float
    dy: float
    shape: tuple[int, int]


class OceanFiles(NamedTuple):
    """DYM files, mask and topography. ``paths`` has one file for each layer or forage group of a variable."""

    extent: Extent
    forage: tuple[ForageGroup, ...]
    paths: Mapping[str, list[Path]]
    oxygen_months: int  # per level of a climatology, or 0 for a series
    day: int | None = None  # if given, levels are whole months, as SEAPODYM 4 takes them, and are dated on this day
    clock: Clock | None = None  # if given, it dates the levels instead, and every series is read level by level


class _Levels(NamedTuple):
    file: DymFile
    of_step: NDArray[np.int64]  # -1 where the file has none


class DymOcean(Ocean):
    """Its steps are those of the primary production. ``warnings`` has a sentence for each kind of doubtful header.

    Files of whole months need to hold only the ``months`` of the run. The ocean then spans as much as they all do.
    """

    bytes_per_value = 4
    layers = LAYERS

    def __init__(
        self,
        files: OceanFiles,
        source: str,
        wrap: bool | None = None,
        needed: Sequence[str] = SEAPODYM_FORCING,
        months: range | None = None,
    ) -> None:
        west, north, dx, dy, shape = files.extent
        self.source = source
        self.forage = files.forage
        self.grid = Grid(west, north, dx, dy, read_mask(files.paths["mask"][0], shape, LAYERS))
        self.blank_grid = replace(self.grid, layers=np.ones(shape, int))
        self.wrap = wraps(dx * shape[1], wrap, source)
        self._topography = np.ones(shape)
        if "topography" in files.paths:
            self._topography = read_topography(files.paths["topography"][0], self.grid.sea)
        self.variables = {name: axis for name, axis in AXES.items() if name in files.paths}
        for name in needed:
            if name == "forage_biomass" and name not in self.variables:
                raise InputError(f"{source}: there are no forage files. Name them, or add a table [forcing.forage].")
            if name not in self.variables:
                raise InputError(f"{source}: the model needs {name}, which DYM files do not give. Use forcing.source.")
        self._files = files._replace(day=None) if files.clock else files
        self._months = None if files.clock else months
        self._warnings: dict[str, str] = {}
        self.production = self._open(files.paths["primary_production"][0])
        self.timeline = self._whole_timeline()
        self._levels: dict[str, list[_Levels]] = {}
        self._faults: dict[str, str] = {}
        for name in sorted(self.variables, key=lambda name: (name not in needed, name != "primary_production")):
            try:
                self._add(name, may_shorten=name in needed)
            except InputError as error:
                if name in needed:
                    raise
                self._faults[name] = str(error)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    @property
    def kinds_of_warning(self) -> set[str]:
        return set(self._warnings)

    @property
    def level_numbers(self) -> NDArray[np.int64]:
        """Each step's, in the primary production's file."""
        return self._levels["primary_production"][0].of_step

    def _open(self, path: Path) -> DymFile:
        file = DymFile(path)
        self._warnings = placement_warnings(file, self.grid) | self._warnings
        return file

    def _whole_timeline(self) -> Timeline:
        file = self.production
        if clock := self._files.clock:
            first = _first_level(file, clock)
            return clock.timeline(range(-first, len(file.levels) - first))
        if self._files.day is not None and file.months[0] >= 12 and not _holds_cohorts(file):
            _require_months(file)
            return Timeline.of_months(range(file.months[0], file.months[-1] + 1), self._files.day)
        dates = xr.open_dataset(file.path, engine=DymBackend)
        if not isinstance(dates.indexes.get("time"), xr.CFTimeIndex):
            raise InputError(f"{file.path}: its levels are not dates. Give them as years, such as 1980.04.")
        return timeline_of(dates, str(file.path))

    def _add(self, name: str, may_shorten: bool) -> None:
        """Match a variable's files to the steps."""
        members = []
        for path in self._files.paths[name]:
            file = self._open(path)
            is_climatology = name == "oxygen" and self._files.oxygen_months
            members.append(_Levels(file, self._seasons(file) if is_climatology else self._dated(file)))
        is_held = np.all([member.of_step >= 0 for member in members], axis=0)
        if not is_held.all() and not (may_shorten and (self._files.day or self._files.clock) and is_held.any()):
            raise InputError(
                f"{self._files.paths[name][0]}: it lacks some dates of the primary production. "
                "Use files for the same period."
            )
        self._levels[name] = members
        if not is_held.all():
            vars(self).update(vars(self[self._stretch(is_held)]))

    def _stretch(self, is_held: NDArray[np.bool_]) -> range:
        """The unbroken stretch of held steps around the run."""
        inside = int(self._months.start - self.timeline.edges[0]) if self._months else int(is_held.argmax())
        gaps = np.flatnonzero(~is_held)
        return range(gaps[gaps < inside].max(initial=-1) + 1, gaps[gaps > inside].min(initial=len(is_held)))

    def _seasons(self, file: DymFile) -> NDArray[np.int64]:
        count = len(file.levels)
        said = 12 // self._files.oxygen_months
        if count not in ((said,) if self._files.day or self._files.clock else (4, 12)):
            raise InputError(
                f"{file.path}: it has {count} levels, but it is said to be a climatology of {said}. In version 4, "
                "<type_oxy> is 0 for a series, 1 for months and 2 for quarters."
            )
        self._warnings = climatology_warnings(file, 12 // count) | self._warnings
        months = self.timeline.months() if self._files.clock else np.floor(self.timeline.middles).astype(np.int64)
        return months % 12 * count // 12

    def _dated(self, file: DymFile) -> NDArray[np.int64]:
        """The level of each step, or -1."""
        if self._files.clock:
            self._warnings = clock_warnings(file, self.timeline) | self._warnings
            levels = np.arange(self.timeline.count)
            return np.where(levels < len(file.levels), levels, -1)
        if self._files.day is None:
            tolerance = 0.1 * self.timeline.step_days / 365
            nearest = np.searchsorted(file.levels, self.production.levels - tolerance).clip(0, len(file.levels) - 1)
            return np.where(abs(file.levels[nearest] - self.production.levels) <= tolerance, nearest, -1)
        _require_months(file)
        steps = self.timeline.edges[:-1].astype(np.int64)
        wanted = steps if self._months is None else np.array(self._months)
        dates = file.months
        if not np.isin(wanted, dates).any() and np.array_equal(dates % 12, self.production.months % 12):
            dates = self.production.months
            if file.path != self.production.path:
                self._warnings.setdefault(
                    "dates",
                    f"{file.path} is dated from {file.months[0] // 12}, unlike the primary production. It has the same "
                    "months, so its levels are taken in order, as in the C++ program. Check that it is the right file.",
                )
        absent = wanted[~np.isin(wanted, dates)]
        if self._months and len(absent):
            raise InputError(
                f"{file.path}: it runs from {month_label(file.months[0])} to {month_label(file.months[-1])} and has no "
                f"level for {month_label(absent[0])}. Change the first or last date, or use a file that covers the run."
            )
        return np.where(np.isin(steps, dates), np.searchsorted(dates, steps), -1)

    def read_beside(self, path: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Another file of this grid, dated as the forcing is: the middles of the steps that it holds, and its maps."""
        file = self._open(path)
        levels = self._dated(file)
        return self.timeline.middles[levels >= 0], file.read(levels[levels >= 0]).astype(float)

    def __getitem__(self, steps: range) -> Self:
        part = copy(self)
        part.timeline = self.timeline[steps]
        part._levels = {
            name: [member._replace(of_step=member.of_step[steps]) for member in members]
            for name, members in self._levels.items()
        }
        return part

    def select(self, names: Iterable[str]) -> Self:
        part = copy(self)
        part.variables = {name: self.variables[name] for name in names}
        for name in part.variables:
            if name in self._faults:
                raise InputError(self._faults[name])
        return part

    def domain(self) -> Domain:
        return self.blank_domain()._replace(grid=self.grid, topography=self._topography)

    def mask(self) -> xr.Variable:
        return xr.Variable(("lat", "lon"), self.grid.layers)

    def series(self, name: str) -> list[Series]:
        layers = self.needed_layers(self.variables[name])
        return [
            Series(str(file.path), file.read, levels, PLAUSIBLE[name], layer, MISSING)
            for (file, levels), layer in zip(self._levels[name], layers, strict=True)
        ]

    def dataset(self) -> xr.Dataset:
        import dask.array

        fields: dict[str, Any] = {}
        for name, axis in self.variables.items():
            if name in self._faults:
                continue
            members = [_lazy_maps(*member) for member in self._levels[name]]
            dims = "time", "lat", "lon"
            fields[name] = ((axis, *dims), dask.array.stack(members)) if axis else (dims, members[0])
        fields["mask"] = self.mask()
        fields["topography"] = ("lat", "lon"), self._topography
        coords = {
            "time": ("time", self.timeline.dates, attributes("time")),
            "lat": self.grid.lat,
            "lon": self.grid.lon,
            "forage": [group.name for group in self.forage],
            "day_layer": ("forage", [group.day_layer for group in self.forage]),
            "night_layer": ("forage", [group.night_layer for group in self.forage]),
        }
        data = xr.Dataset(fields, coords)
        if "forage_biomass" not in data:
            data = data.drop_dims("forage")
        needed = [name for name in SEAPODYM_FORCING if name in data]
        return DatasetOcean(data, self.source, needed=needed).dataset()


def _first_level(file: DymFile, clock: Clock) -> int:
    """That of step 0: the first that is not before it, compared in single precision as the C++ program does."""
    is_late_enough = (file.levels + 1e-4 * clock.step_days).astype(np.float32) >= np.float32(clock.decimal_year(0))
    if not is_late_enough.any():
        raise InputError(
            f"{file.path}: its last level is {file.levels[-1]:.3f}, which is before the run starts. "
            "Change the first date, or use a file that covers the run."
        )
    return int(is_late_enough.argmax())


def _holds_cohorts(file: DymFile) -> bool:
    return np.array_equal(file.levels, np.arange(len(file.levels)) + 1)


def _require_months(file: DymFile) -> None:
    if np.any(np.diff(file.months) < 1):
        raise InputError(f"{file.path}: its levels are not successive months. The run needs one level for each month.")


def _read_filled(file: DymFile, levels: NDArray[np.int64]) -> NDArray[np.float32]:
    maps = file.read(levels)
    return np.where(maps <= MISSING, np.float32(0), maps)


def _lazy_maps(file: DymFile, levels: NDArray[np.int64]) -> Any:
    import dask.array
    from dask.delayed import delayed

    blocks = np.split(levels, range(STEPS_PER_BLOCK, len(levels), STEPS_PER_BLOCK))
    return dask.array.concatenate(
        [
            dask.array.from_delayed(delayed(_read_filled)(file, block), (len(block), *file.shape), np.float32)
            for block in blocks
        ]
    )
