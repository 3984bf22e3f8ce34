"""The regions and the quirks of an experiment's fluxes."""

from typing import Any

import numpy as np

from seapodym_xr.config.config import Config
from seapodym_xr.config.fitted_parfile import parfile_of
from seapodym_xr.config.parfile.regions import rectangles
from seapodym_xr.config.regions import regions_of
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.quirks import TracerQuirks, tracer_quirks
from seapodym_xr.regions import as_regions


def flux_quirks(config: Config) -> TracerQuirks:
    """They are on only for a formulation that follows a C++ program."""
    choices = getattr(config.recipe, "quirks", None)
    return tracer_quirks(choices or {}, default=choices is not None)


def _own_regions(config: Config, grid: Grid) -> tuple[dict[str, Array], list[str]]:
    """``seapodym_fluxes`` takes a parfile's areas by their places, where the other sums take them by their ids."""
    parfile = parfile_of(config)
    by_place = rectangles(parfile, grid) if parfile and not config.recipe.zones else None
    try:
        named = {name: region.cell_shares(grid, name) for name, region in regions_of(config, grid).items()}
    except InputError:
        if by_place is None:
            raise
        return by_place, []
    if by_place is None:
        return named, []
    moved = [name for name in by_place if name not in named or not np.allclose(named[name], by_place[name])]
    warnings = [
        f"{config.path}: as in seapodym_fluxes, region {name} is the <area> in that place of the list, and not the one "
        "with that area_id, which other sums use. Number the ids in order, from 1."
        for name in moved
    ]
    return by_place, warnings


def flux_regions(config: Config, grid: Grid, regions: Any) -> tuple[dict[str, Array], list[str]]:
    """Each region's share of each (lat, lon) cell, and any warnings. By default, zones or a parfile's areas."""
    tags = config.recipe.tags
    if not config.has_fish or (tags and tags.without_stock):
        raise InputError(f"{config.path}: this run has no stock of fish, so it has no fluxes.")
    if regions is not None:
        return {name: region.cell_shares(grid, name) for name, region in as_regions(regions).items()}, []
    shares, warnings = _own_regions(config, grid)
    if not shares:
        raise InputError(
            f'{config.path} has no zones or areas. Give regions, as {{"west": (120, 170, -20, 20)}} or with --region.'
        )
    empty = [name for name, share in shares.items() if not share[grid.sea].any()]
    return shares, warnings + [f"{config.path}: region {name} has no sea cell, so its fluxes are 0." for name in empty]
