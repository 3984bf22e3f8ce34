"""How long a block of time must be to hold the memory of a source's residuals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.analysis.datasets import Array

MOST_MEMORY = 0.9  # a correlation from one period to the next
LEAST_SHARE = 0.1  # of a parameter's variance, for a source's memory to count
LEAST_HELD = 0.5  # the share of a variance that blocks are taken to hold. A series cannot vouch for more than this
BEYOND_CHANCE = 3  # standard errors of a correlation
LONGER_MEMORY = 1.5  # likewise, by which sums must show more memory than single periods imply
COARSER = 3, 12  # periods that are summed, to show a memory that is weak but long
FEWEST_SUMS = 12


class Memory(NamedTuple):
    """The correlation from each of ``periods`` to the next, which is ``months`` later."""

    correlation: float
    months: float
    periods: int

    @property
    def block(self) -> float:
        """The length in months that it needs, by the rule of Andrews (1991) for Bartlett's weights."""
        ratio = 2 * self.correlation / (1 - self.correlation**2)
        return float(self.months * 1.1447 * (ratio**2 * self.periods) ** (1 / 3))

    @property
    def is_sure(self) -> bool:
        return bool(self.correlation > BEYOND_CHANCE / np.sqrt(self.periods))

    def held(self, length: int) -> float:
        """The share of the variance that blocks of this length hold, if the memory is of the first order."""
        return max(1 - self._lost(max(length / self.months, 1)), LEAST_HELD)

    def _lost(self, size: float) -> float:
        return float(2 * self.correlation * (1 - self.correlation**size) / (size * (1 - self.correlation**2)))

    def of_sums(self, size: int) -> float:
        """The correlation that it implies between sums of this many periods."""
        return self._lost(size) * (1 - self.correlation**size) / (2 * (1 - self._lost(size)))


def _correlation(influence: Array) -> float:
    """From one row to the next: the mean over the columns, or one column's if that stands out."""
    centred = influence - influence.mean(axis=0)
    spread = np.sum(centred**2, axis=0)
    if not spread.any():
        return 0.0
    rows, columns = centred.shape
    each = np.sum(centred[1:] * centred[:-1], axis=0)[spread > 0] / spread[spread > 0]
    found = max(each.mean(), each.max() - np.sqrt(2 * np.log(columns) / rows))
    return float(np.clip(found + (1 + 3 * found) / rows, 0, MOST_MEMORY))  # such an estimate is biased low


def _longest_memory(influence: Array, spacing: float) -> Memory:
    """Among the rows as they are, and among their sums over longer periods where those show more."""
    found = [Memory(_correlation(influence), spacing, len(influence))]
    for periods in COARSER:
        count = len(influence) // periods
        if count >= FEWEST_SUMS:
            sums = influence[: count * periods].reshape(count, periods, -1).sum(axis=1)
            memory = Memory(_correlation(sums), spacing * periods, count)
            if memory.correlation > found[0].of_sums(periods) + LONGER_MEMORY / np.sqrt(count):
                found.append(memory)
    return max(found, key=lambda memory: memory.block)


def memories(
    influences: Mapping[str, Array], occupied: Mapping[str, NDArray[np.bool_]]
) -> tuple[dict[str, Memory], list[str]]:
    """Each source's memory, and the sources that bear on some parameter's error.

    An influence is (month, parameter): what that month's data do to the estimate.
    """
    total = np.sum([np.sum(influence**2, axis=0) for influence in influences.values()], axis=0)
    found = {}
    bearing = []
    for name, influence in influences.items():
        matters = np.sum(influence**2, axis=0) > LEAST_SHARE * total
        if matters.any():
            influence = influence[:, matters]
            bearing.append(name)
        spacing = float(np.median(np.diff(np.flatnonzero(occupied[name]))))
        found[name] = _longest_memory(influence[occupied[name]], spacing)
    return found, bearing
