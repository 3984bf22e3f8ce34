"""Classes of larval density."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array

SPACING = 0.1  # of the points at which a likelihood is summed over a class
WIDEST = 1000  # of all the classes together


class Classes:
    """Class 0 is a sample without larvae, and the others count from 1. Each is held as the density at its middle."""

    def __init__(self, lower_edges: Sequence[float], last_width: float) -> None:
        self.lower = np.array(lower_edges, float)
        self.widths = np.append(np.diff(self.lower), last_width)
        self.count = len(self.lower)
        self.middles = np.append(0, self.lower + self.widths / 2)

    def number_of(self, densities: Array) -> NDArray[np.int64]:
        """The first class has no lower end but 0, and the last has no upper end."""
        return np.where(densities > 0, np.searchsorted(self.lower[1:], densities, side="right") + 1, 0)

    def points(self, number: int, truncated: bool) -> tuple[Array, float]:
        """Evenly spaced densities within a class, and their spacing."""
        width = self.widths[number - 1]
        count = int(width / SPACING) if truncated else max(int(np.ceil(width / SPACING - 1e-9)), 1)
        spacing = SPACING if truncated else width / count
        return self.lower[number - 1] + spacing * (np.arange(count) + 0.5), spacing

    def cut_short(self) -> list[int]:
        """The classes whose truncated points do not span them."""
        spanned = SPACING * np.trunc(self.widths / SPACING)
        return [int(index) + 1 for index in np.flatnonzero(~np.isclose(spanned, self.widths))]
