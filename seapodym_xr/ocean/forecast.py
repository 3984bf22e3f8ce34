"""An ocean that goes on beyond its last month, on its monthly means."""

from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.ocean.base import Ocean
from seapodym_xr.ocean.derived import DerivedOcean, Kept
from seapodym_xr.ocean.packed import Series
from seapodym_xr.time import Timeline

Means = dict[str, NDArray[np.float64]]  # each is (layer or group, calendar month, lat, lon)


def _calendar_months(timeline: Timeline) -> NDArray[np.int64]:
    return np.floor(timeline.middles).astype(np.int64) % 12


def _monthly_means(ocean: Ocean) -> Means:
    grid = ocean.domain().grid
    forcing = copy(ocean).packed(grid, np.flatnonzero(grid.sea), budget=0)
    months = _calendar_months(ocean.timeline)
    means = {name: np.zeros((len(ocean.series(name)), 12, *grid.shape)) for name in ocean.variables}
    for step, month in enumerate(months):
        for name, values in forcing(step).items():
            means[name][:, month, grid.sea] += values.astype(float) / np.sum(months == month)
    return means


def _years_later(date: Any, years: int) -> Any:
    if isinstance(date, np.datetime64):
        return (pd.Timestamp(date) + pd.DateOffset(years=years)).to_datetime64()
    return date.replace(year=date.year + years, day=min(date.day, 28) if date.month == 2 else date.day)


def _extended(timeline: Timeline, years: int) -> Timeline:
    later = [_years_later(date, year + 1) for year in range(years) for date in timeline.dates[-12:]]
    edges = timeline.edges[0] + np.arange(timeline.count + len(later) + 1)
    return Timeline(np.concatenate([timeline.dates, later]), edges, timeline.step_days)


class ForecastOcean(DerivedOcean):
    """The monthly steps of another ocean, and then ``years`` of the means of its ``reference`` steps."""

    def __init__(self, inner: Ocean, reference: range, years: int) -> None:
        outline = inner.timeline[reference].outline
        super().__init__(inner, f"{inner.source}, and after {inner.timeline.label(-1)} its means of {outline}")
        self.timeline = _extended(inner.timeline, years)
        self._known = inner.timeline.count  # how many of its steps are the inner ocean's
        self._reference = inner[reference]
        self._by_selection: dict[tuple[str, ...], tuple[Kept[Means], Kept[Any]]] = {}
        self._take_means()

    def _take_means(self) -> None:
        """Those of its variables, both here and as a Dask task. All its copies share them."""
        names = tuple(self.variables)
        now = Kept(partial(_selected_means, self._reference, names))
        task = Kept(partial(_means_task, self._reference, names), travels=False)
        self._means, self._task = self._by_selection.setdefault(names, (now, task))

    def __getitem__(self, steps: range) -> Self:
        part = copy(self)
        known = range(self._known)[steps.start : steps.stop]
        part.inner = self.inner[known or range(1)]  # one step keeps its cells
        part.timeline = self.timeline[steps]
        part._known = len(known)
        return part

    def select(self, names: Iterable[str]) -> Self:
        part = copy(self)
        part.inner = self.inner.select(names)
        part.variables = part.inner.variables
        if hasattr(self, "_reference"):  # the part that a task holds has its means already
            part._take_means()
        return part

    def series(self, name: str) -> list[Series]:
        steps = np.arange(self.timeline.count)
        return [
            series._replace(read=partial(self._read, name, member, series), levels=steps)
            for member, series in enumerate(self.inner.series(name))
        ]

    def _read(self, name: str, member: int, series: Series, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        maps = np.empty((len(steps), *self.blank_grid.shape))
        is_known = steps < self._known
        if is_known.any():
            maps[is_known] = series.read(series.levels[steps[is_known]])
        if not is_known.all():
            maps[~is_known] = self._means()[name][member, _calendar_months(self.timeline)[steps[~is_known]]]
        return maps

    def dataset(self) -> xr.Dataset:
        known = self.inner.dataset().isel(time=slice(self._known))
        reference = self._reference.dataset()
        months = _calendar_months(self._reference.timeline)
        later = _calendar_months(self.timeline)[self._known :]
        fields = {}
        for name, field in known.data_vars.items():
            if "time" not in field.dims:
                fields[name] = field.variable
                continue
            values = reference[name].variable.astype(float)
            means = [values.isel(time=months == month).mean("time", skipna=False) for month in range(12)]
            future = xr.Variable.concat(means, "time").transpose(*field.dims).isel(time=later)
            fields[name] = xr.Variable.concat([field.variable, future], "time")
        return known.drop_dims("time").assign(fields).assign_coords(time=self.timeline.dates)

    def for_task(self) -> Any:
        from dask.delayed import delayed

        means = self._task() if self._known < self.timeline.count else {}
        shell = self.shell("_reference", "_by_selection", "_means", "_task")
        return delayed(ForecastOcean._holding)(shell, self.inner.for_task(), means)

    def _holding(self, inner: Ocean, means: Means) -> Self:
        part = copy(self)
        part.inner = inner
        part._means = Kept(partial(dict, means))
        return part


def _selected_means(reference: Ocean, names: tuple[str, ...]) -> Means:
    return _monthly_means(reference.select(names))


def _means_task(reference: Ocean, names: tuple[str, ...]) -> Any:
    from dask.delayed import delayed

    return delayed(_monthly_means)(reference.select(names).for_task())
