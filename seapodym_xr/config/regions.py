"""The regions that a parfile or a recipe names, as masks of whole cells."""

import numpy as np

from seapodym_xr.config.config import Config
from seapodym_xr.config.fitted_parfile import parfile_of
from seapodym_xr.config.parfile.areas import read_rectangles
from seapodym_xr.errors import warn_of
from seapodym_xr.grid import Grid
from seapodym_xr.io.tables.maps import read_zones
from seapodym_xr.regions.masks import Mask


def zones_of(config: Config, grid: Grid) -> dict[str, Mask]:
    """By name, in their order. ``grid`` is the run's, with its land."""
    table = config.recipe.zones
    if table is None:
        return {}
    numbers = read_zones(table.mask, grid.sea)
    warn_of(
        f"{table.mask}: no sea cell has the number {number}, so the sums for {name} are 0. Check its id."
        for name, number in table.ids.items()
        if number not in numbers
    )
    return {name: Mask(grid.lat, grid.lon, 1.0 * (numbers == number)) for name, number in table.ids.items()}


def rectangles_of(config: Config) -> list[tuple[str, list[float]]]:
    """The name, and the west, east, south and north, of a parfile's <area> tags or of a recipe's [areas]."""
    if parfile := parfile_of(config):
        return [(str(key), sides) for key, sides in read_rectangles(parfile)]
    areas = getattr(config.recipe, "areas", {})
    return [(name, [west, east + 360 * (east < west), *rest]) for name, (west, east, *rest) in areas.items()]


def areas_of(config: Config, grid: Grid) -> dict[str, Mask]:
    """Those rectangles, each as the cells that SEAPODYM counts as within it."""
    regions: dict[str, Mask] = {}
    for name, (west, east, south, north) in rectangles_of(config):
        shift = grid.unwrap(np.array((west + east) / 2)) - (west + east) / 2
        (rows,), (columns,) = grid.whole_cells([west + shift], [east + shift], [south], [north])
        regions[name] = Mask(grid.lat, grid.lon, np.outer(rows, columns))
    return regions


def regions_of(config: Config, grid: Grid) -> dict[str, Mask]:
    """Its zones if it has any, and otherwise its rectangles, as the C++ program chooses. It may have neither."""
    return zones_of(config, grid) or areas_of(config, grid)
