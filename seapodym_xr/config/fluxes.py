"""The regions and the quirks of an experiment's fluxes."""

from typing import Any

from seapodym_xr.config.config import Config
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.regions import rectangles
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io.tables.maps import read_zones
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.quirks import TracerQuirks, tracer_quirks
from seapodym_xr.regions import as_regions


def flux_quirks(config: Config) -> TracerQuirks:
    """They are on only for a formulation that follows a C++ program."""
    choices = getattr(config.recipe, "quirks", None)
    return tracer_quirks(choices or {}, default=choices is not None)


def _own_regions(config: Config, grid: Grid) -> dict[str, Array]:
    if zones := config.recipe.zones:
        numbers = read_zones(zones.mask, grid.sea)
        return {name: (numbers == number).astype(float) for name, number in zones.ids.items()}
    if config.is_parfile:
        return rectangles(Parfile(config.folder / config.path.name), grid)
    return {}


def flux_regions(config: Config, grid: Grid, regions: Any) -> tuple[dict[str, Array], list[str]]:
    """Each region's share of each (lat, lon) cell, and any warnings. By default, zones or a parfile's areas."""
    tags = config.recipe.tags
    if not config.has_fish or (tags and tags.without_stock):
        raise InputError(f"{config.path}: this run has no stock of fish, so it has no fluxes.")
    if regions is not None:
        return {name: region.cell_shares(grid, name) for name, region in as_regions(regions).items()}, []
    shares = _own_regions(config, grid)
    if not shares:
        raise InputError(
            f'{config.path} has no zones or areas. Give regions, as {{"west": (120, 170, -20, 20)}} or with --region.'
        )
    empty = [name for name, share in shares.items() if not share[grid.sea].any()]
    return shares, [f"{config.path}: region {name} has no sea cell, so its fluxes are 0." for name in empty]
