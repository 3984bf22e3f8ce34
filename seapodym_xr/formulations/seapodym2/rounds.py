"""Choose the number of transport rounds."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from seapodym_xr.formulations.seapodym2 import movement
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS

STRONG_CURRENT = 0.7  # m/s
STEEP_HABITAT = 0.7  # change of the index across a cell
HIGH_MORTALITY = 3.0  # per month


def narrowest_cell(grid: Grid) -> float:
    """In metres."""
    return float(1000 * EARTH_RADIUS * np.radians(min(grid.dx * np.cos(np.radians(abs(grid.lat).max())), grid.dy)))


def choose_rounds(setup: Setup, values: Mapping[str, float], grid: Grid, step_days: float) -> int:
    """Enough for the fastest fish in the narrowest cell, in a strong current and on a steep habitat.

    Densities cannot go negative while a cell's rates out along each axis add up to at most twice the rounds. The
    choice does not look at the forcing, so that it is the same for any part of a run. Transport doubles it if need be.
    """
    metres, fastest = narrowest_cell(grid), 0.0
    for species in setup.species:
        speed, decline, scale = (
            values[setup.parameter_name(name, species)]
            for name in ("sustainable_speed", "speed_decline", "diffusion_scale")
        )
        body = movement.body_speed(species.length, species.length / species.length[-1], decline).max()
        swimming = movement.largest_diffusivity(speed * body, body, scale, species.diffusion_at_top_speed)
        diffusivity = max(swimming, values["passive_diffusivity"] * movement.NMI2_PER_DAY)
        fastest = max(fastest, (STRONG_CURRENT + STEEP_HABITAT * speed * body) / metres + 2 * diffusivity / metres**2)
    return max(ceil(step_days * (fastest * movement.SECONDS_PER_DAY + HIGH_MORTALITY / 30) / 2), 4)
