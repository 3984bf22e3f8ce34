"""Forcing on the model's sea cells, read and checked a block of steps at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.time import Timeline

STEPS_PER_BLOCK = 12

# What an ocean can hold, in the model's units. Anything else is a fill value or is in other units.
PLAUSIBLE = {
    "temperature": (-4, 45, "degC"),
    "sst": (-4, 45, "degC"),
    "eastward_current": (-9, 9, "m/s"),
    "northward_current": (-9, 9, "m/s"),
    "oxygen": (-1, 20, "mL/L"),
    "primary_production": (0, 1e4, "mmol/m^2/day"),
    "forage_biomass": (0, 1e4, "g/m^2"),
    "zooplankton": (0, 1000, "mmol/m^3"),
    "euphotic_depth": (0, 2000, "m"),
}
ANY_NUMBER = -1e19, 1e19, "in its own units"  # for a variable of the user's. Fill values lie beyond
USUAL_FILL_VALUES = -999, -9999, -99999, -32767, -32768

Block = dict[str, NDArray[Any]]


class Series(NamedTuple):
    """One field through time."""

    source: str  # for messages
    read: Callable[[NDArray[np.int64]], NDArray[Any]]  # indices of levels -> (level, lat, lon)
    levels: NDArray[np.int64]  # the level of each step
    limits: tuple[float, float, str]  # least, most, units
    layer: int = 0  # it needs a value only in cells that have this layer
    missing: float = -np.inf  # values at or below this read as 0


class PackedForcing:
    """Called with a step, gives each variable as (cell,), or (layer or group, cell) if it has several series.

    Blocks are kept while they fit in ``budget`` bytes. Beyond that they are read again when needed.
    """

    def __init__(
        self,
        series: Mapping[str, Series | list[Series]],
        grid: Grid,
        timeline: Timeline,
        cells: NDArray[np.int64],
        budget: int,
        bytes_per_value: int,
    ) -> None:
        self._series = series
        self._grid = grid
        self._timeline = timeline
        self._cells = cells
        self._cells_from_north = np.arange(grid.layers.size).reshape(grid.shape)[::-1].ravel()[cells]
        series_count = sum(len(item) if isinstance(item, list) else 1 for item in series.values())
        block_bytes = bytes_per_value * series_count * len(cells) * STEPS_PER_BLOCK
        self._block_count = -(-timeline.count // STEPS_PER_BLOCK)
        self._kept_blocks = min(self._block_count, budget // block_bytes)
        self.bytes = block_bytes * min(self._block_count, self._kept_blocks + 2)
        self._is_checked = False
        self._kept: dict[int, Block] = {}
        self._latest: tuple[int, Block] = -1, {}

    def __call__(self, step: int) -> Block:
        index, within = divmod(step, STEPS_PER_BLOCK)
        return {name: values[..., within, :] for name, values in self._block(index).items()}

    def validate(self) -> None:
        """Read everything now, so that a fault shows before a run starts."""
        if not self._is_checked:
            for index in range(self._block_count):
                self._block(index)
        self._is_checked = True

    def __iter__(self) -> Iterator[Block]:
        return map(self._block, range(self._block_count))

    def __getstate__(self) -> dict[str, Any]:
        """If it all fits in the budget, the values travel, and the files are not needed at the other end."""
        if self._kept_blocks < self._block_count:
            return vars(self) | {"_kept": {}, "_latest": (-1, {})}
        return vars(self) | {"_kept": dict(enumerate(self)), "_latest": (-1, {}), "_series": {}}

    def _block(self, index: int) -> Block:
        latest_index, latest = self._latest
        if index == latest_index:
            return latest
        if index in self._kept:
            return self._kept[index]
        steps = range(self._timeline.count)[index * STEPS_PER_BLOCK :][:STEPS_PER_BLOCK]
        block = {}
        for name, item in self._series.items():
            if isinstance(item, list):
                block[name] = np.stack([self._read(member, steps) for member in item])
                if name not in PLAUSIBLE:
                    self._carry_down(block[name], item)
            else:
                block[name] = self._read(item, steps)
        self._latest = index, block
        if index < self._kept_blocks:
            self._kept[index] = block
        return block

    def _carry_down(self, values: NDArray[Any], members: list[Series]) -> None:
        """Below the sea floor, a user's variable has the value of the deepest layer there is."""
        layers = self._grid.layers.ravel()[self._cells]
        if [member.layer for member in members] == list(range(len(members))):
            for layer in range(1, len(members)):
                values[layer] = np.where(layers > layer, values[layer], values[layer - 1])

    def _read(self, series: Series, steps: range) -> NDArray[Any]:
        maps = series.read(series.levels[steps])
        cells = self._cells
        if maps.strides[1] < 0:  # stored north first, so spare a copy
            maps = maps[:, ::-1]
            cells = self._cells_from_north
        values = maps.reshape(len(steps), -1).take(cells, axis=1)
        least, most, _ = series.limits
        lowest = values.min()
        if not (lowest >= least and lowest > series.missing and values.max() <= most):
            self._mend(values, series, steps)
        return values

    def _mend(self, values: NDArray[Any], series: Series, steps: range) -> None:
        """Put 0 where a value is marked as missing or is not needed. Any other that is implausible is an error."""
        least, most, units = series.limits
        if np.isfinite(series.missing):
            values[values <= series.missing] = 0
        is_bad = ~((values >= least) & (values <= most))
        is_too_shallow = self._grid.layers.ravel()[self._cells] <= series.layer
        values[is_bad & is_too_shallow] = 0
        faults = np.argwhere(is_bad & ~is_too_shallow)
        if not len(faults):
            return
        level, cell = faults[0]
        row, column = np.unravel_index(self._cells[cell], self._grid.shape)
        value = values[level, cell]
        fix = "Check the units" if abs(value) < 1e6 else "Fill the gap, or make the cell land in the mask"
        raise InputError(
            f"{series.source}: the value in {self._timeline.label(steps[level])} at longitude "
            f"{self._grid.lon[column]:g}, latitude {self._grid.lat[row]:g} is {value:g}. At sea it must lie "
            f"from {least:g} to {most:g} {units}. {fix}."
        )
