"""From a recipe's table of tags to an observation."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io.downloads.tags import read_tags
from seapodym_xr.io.dym import DymFile
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.quirks import tracer_quirks
from seapodym_xr.observations.tags.box_cost import BoxCost
from seapodym_xr.observations.tags.recapture import RecaptureLikelihood
from seapodym_xr.observations.tags.records import TagObservation


def _species(config: Config, chosen: str | None) -> str:
    names = config.formulation.cohorts.species_names
    if chosen in names or (chosen is None and len(names) == 1):
        return chosen or names[0]
    raise InputError(f"{config.path}: tags.species must be one of {', '.join(names)}.")


def _header(config: Config, grid: Grid) -> tuple[Array, Array] | None:
    """The latitudes and longitudes in the DYM file of primary production, if the recipe has one for this grid."""
    files = config.recipe.forcing.files
    if files is None:
        return None
    path = Path(files.ocean().paths["primary_production"][0])
    extent = files.ocean().extent
    is_same_grid = np.allclose(
        [extent.west, extent.north, extent.dx, extent.dy], [grid.west, grid.north, grid.dx, grid.dy]
    )
    if config.forcing is not None and not (is_same_grid and path.is_file()):
        return None
    file = DymFile(path)
    return (file.lat, file.lon) if file.shape == grid.shape else None


def _header_warnings(header: tuple[Array, Array], grid: Grid) -> list[str]:
    shift = max(abs(header[0] - grid.lat).max(), abs((header[1] - grid.lon + 180) % 360 - 180).max())
    if shift < 0.01 * min(grid.dx, grid.dy):
        return []
    return [
        "As in SEAPODYM, recaptures are spread over the positions in the primary production's file, which are up to "
        f"{shift:.3g} degrees from the run's. That changes the cost. Turn off tag_kernel_on_header_grid."
    ]


def open_tags(config: Config, grid: Grid) -> tuple[TagObservation, list[str]]:
    """The observation, and warnings about its files."""
    table = config.recipe.tags
    assert table
    records = read_tags(table.files)
    shared: dict[str, Any] = {
        "records": records,
        "species": _species(config, table.species),
        "liberty": tuple(table.liberty or (0, np.inf)),
        "source": str(config.path),
    }
    quirks = tracer_quirks(getattr(config.recipe, "quirks", {}), default=True)
    notes = records.attrs["notes"]
    tags: TagObservation
    if table.likelihood == "recapture" or not quirks.tag_cost_by_boxes:
        tags = RecaptureLikelihood(
            position_error=table.position_error,
            resolution=table.resolution,
            time_precision=table.time_precision,
            stray_share=table.stray_share,
            unseen_effort=table.unseen_effort,
            dispersion=table.dispersion,
            has_deaths=table.mortality,
            **shared,
        )
    else:
        header = _header(config, grid)
        if header and table.kernel and quirks.tag_kernel_on_header_grid:
            notes = [*notes, *_header_warnings(header, grid)]
        tags = BoxCost(
            is_weighted=table.likelihood == "weighted_boxes",
            limits=tuple(table.box) if table.box else None,
            box_size=tuple(table.box_size),
            has_kernel=table.kernel,
            day=config.recipe.run.dym_day or 15,
            header=header,
            quirks=quirks,
            **shared,
        )
    return tags, notes


def empty_ocean(config: Config, grid: Grid) -> xr.DataArray:
    """The start state of a run that has tags and no stock."""
    if config.recipe.fishing.stock or any(fishery.in_cost or not fishery.has_effort for fishery in config.fisheries):
        raise InputError(
            f"{config.path}: with tags.without_stock there are no fish to catch. Remove any stock estimate and any "
            "fishery without effort, and give the others in_cost = false."
        )
    empty = np.zeros((config.formulation.cohorts.count, *grid.shape))
    return xr.DataArray(empty, {"lat": grid.lat, "lon": grid.lon}, ("cohort", "lat", "lon"))
