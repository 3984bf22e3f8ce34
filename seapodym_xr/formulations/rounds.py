"""Choose the number of transport rounds in a step."""

import numpy as np

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS

STRONG_CURRENT = 0.7  # m/s
HIGH_MORTALITY = 3.0  # per month
FEWEST_ROUNDS = 4


def narrowest_cell(grid: Grid) -> float:
    """In metres."""
    return float(1000 * EARTH_RADIUS * np.radians(min(grid.dx * np.cos(np.radians(abs(grid.lat).max())), grid.dy)))


def outflow(speed: float, diffusivity: float, grid: Grid) -> float:
    """The rate per second at which fish leave the narrowest cell along one axis, swimming in a strong current.

    Densities cannot go negative while such rates over a step add up to at most twice the rounds.
    """
    metres = narrowest_cell(grid)
    return (STRONG_CURRENT + speed) / metres + 2 * diffusivity / metres**2
