"""Forcing on the model's sea cells, read and checked a block of steps at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid, Months

STEPS_PER_BLOCK = 12
MISSING = -9  # values at or below this read as 0
LARGEST = 1e6  # and values above this are fill values


class Series(NamedTuple):
    """One field through time."""

    source: str  # for messages
    read: Callable[[NDArray[np.int64]], NDArray[np.float32]]  # indices of levels -> (level, lat, lon)
    levels: NDArray[np.int64]  # the level of each step
    layer: int = 0  # it needs a value only in cells that have this layer


def first_bad_value(
    values: NDArray[Any], cells: NDArray[np.int64], grid: Grid, labels: Sequence[str], largest: float
) -> str | None:
    """What is wrong with (level, cell) values, if anything. ``cells`` are flat indices into the grid."""
    for level, cell in np.argwhere(~(abs(values) <= largest))[:1]:
        row, column = np.unravel_index(cells[cell], grid.shape)
        return (
            f"the value in {labels[level]} at longitude {grid.lon[column]:g}, latitude {grid.lat[row]:g} is "
            f"{values[level, cell]:g}, but the mask says that this is sea. "
            "Fill the gap, or make the cell land in the mask."
        )
    return None


class PackedForcing:
    """Called with a step, gives each variable as (cell,), or (layer or group, cell) if it has several series.

    Blocks are kept while they fit in ``budget`` bytes. Beyond that they are read again when needed.
    """

    def __init__(
        self,
        series: Mapping[str, Series | list[Series]],
        grid: Grid,
        months: Months,
        cells: NDArray[np.int64],
        budget: int,
    ) -> None:
        self._series, self._grid, self._months, self._cells = series, grid, months, cells
        count = sum(len(item) if isinstance(item, list) else 1 for item in series.values())
        block_bytes, self._block_count = 4 * count * len(cells) * STEPS_PER_BLOCK, -(-months.count // STEPS_PER_BLOCK)
        self._kept_blocks = min(self._block_count, budget // block_bytes)
        self.bytes = block_bytes * min(self._block_count, self._kept_blocks + 2)
        self._kept: dict[int, dict[str, NDArray[np.float32]]] = {}
        self._latest: tuple[int, dict[str, NDArray[np.float32]]] = -1, {}

    def __call__(self, step: int) -> dict[str, NDArray[np.float32]]:
        index, within = divmod(step, STEPS_PER_BLOCK)
        return {name: values[..., within, :] for name, values in self._block(index).items()}

    def validate(self) -> None:
        """Read everything now, so that a fault shows before a run starts."""
        for index in range(self._block_count):
            self._block(index)

    def _block(self, index: int) -> dict[str, NDArray[np.float32]]:
        latest_index, latest = self._latest
        if block := latest if index == latest_index else self._kept.get(index):
            return block
        steps = range(self._months.count)[index * STEPS_PER_BLOCK :][:STEPS_PER_BLOCK]
        block = {
            name: np.stack([self._read(one, steps) for one in item])
            if isinstance(item, list)
            else self._read(item, steps)
            for name, item in self._series.items()
        }
        self._latest = index, block
        if index < self._kept_blocks:
            self._kept[index] = block
        return block

    def _read(self, series: Series, steps: range) -> NDArray[np.float32]:
        values = series.read(series.levels[steps]).reshape(len(steps), -1).take(self._cells, axis=1)
        if not (values.min() > MISSING and values.max() <= LARGEST):
            absent = self._grid.layers.ravel()[self._cells] <= series.layer
            values[(values <= MISSING) | (absent & ~(values <= LARGEST))] = 0
            if problem := first_bad_value(
                values, self._cells, self._grid, list(map(self._months.label, steps)), LARGEST
            ):
                raise InputError(f"{series.source}: {problem}")
        return values
