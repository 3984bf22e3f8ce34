"""The chance that a fish which was caught in one cell is reported from another."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.transport.mesh import EARTH_RADIUS
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tags.records import links, sea_cells

REACH = 4  # standard deviations
FURTHEST = 20  # cells


def _chance_of_offset(offset: int, deviation: Any) -> Any:
    """That a point anywhere in a cell, with a normal error, lands so many cells away. The deviation is in cells."""

    def twice_integrated(distance: float) -> Any:
        scaled = distance / deviation
        return distance * ndtr(scaled) + deviation * np.exp(-(scaled**2) / 2) / np.sqrt(2 * np.pi)

    below = -abs(offset)  # on this side the terms are small, and do not cancel
    return np.maximum(twice_integrated(below + 1) - 2 * twice_integrated(below) + twice_integrated(below - 1), 0)


def _offsets(deviation: Any) -> range:
    reach = min(int(np.ceil(REACH * np.max(deviation))), FURTHEST)
    return range(-reach, reach + 1)


def reported_cells(site: Site, kilometres: float) -> Any:
    """Sparse (reported cell, true cell), for an error with this deviation along each axis. Each column sums to 1."""
    grid = site.grid
    mesh = site.mesh
    cells = np.arange(mesh.count)
    shape = mesh.size, mesh.size
    if kilometres == 0:
        return links(cells, cells, shape)
    row, column = np.divmod(mesh.flat_index[: mesh.count], grid.shape[1])
    degrees = np.degrees(kilometres / EARTH_RADIUS)
    across = degrees / grid.dy
    along: Array = degrees / (grid.dx * np.cos(np.radians(grid.lat[row])))
    chances = sparse.csr_array(shape)
    for east in _offsets(along):
        target_column = (column + east) % grid.shape[1] if site.wrap else column + east
        for north in _offsets(across):
            target = sea_cells(site, row + north, target_column)
            chance = _chance_of_offset(east, along) * _chance_of_offset(north, across)
            chances += links(target[target >= 0], cells[target >= 0], shape, chance[target >= 0])
    return chances.multiply(1 / np.maximum(chances.sum(axis=0), 1e-300)).tocsr()
