"""Areas of regions whose weight is constant between some meridians and parallels: masks, and sets of boxes."""

from collections.abc import Sequence

import numpy as np

from seapodym_xr.regions.base import Region
from seapodym_xr.regions.rectangles import Array, Rectangles, cut

Lattice = tuple[Array, Array, Array]  # ascending edges in longitude and in latitude, and weights by (lat, lon)


def overlay(lattices: Sequence[Lattice]) -> Lattice:
    """One lattice over the whole globe, which has the largest of the weights at each place."""
    lon_edges = np.unique(np.concatenate([[0, 360], *(lon % 360 for lon, _, _ in lattices)]))
    lat_edges = np.unique(np.concatenate([[-np.inf, np.inf], *(lat for _, lat, _ in lattices)]))
    lon_centres = (lon_edges[:-1] + lon_edges[1:]) / 2
    lat_centres = (lat_edges[:-1] + lat_edges[1:]) / 2
    largest = np.zeros((len(lat_centres), len(lon_centres)))
    for lon, lat, weights in lattices:
        column = np.searchsorted(lon, lon[0] + (lon_centres - lon[0]) % 360, side="right") - 1
        row = np.searchsorted(lat, lat_centres, side="right") - 1
        has_column = column < weights.shape[1]
        has_row = (row >= 0) & (row < weights.shape[0])
        covered = np.ix_(has_row, has_column)
        largest[covered] = np.maximum(largest[covered], weights[np.ix_(row[has_row], column[has_column])])
    return lon_edges, lat_edges, largest


def lattice_areas(
    lattices: Sequence[Lattice], rectangles: Rectangles, on_sphere: bool, also: Region | None = None
) -> Array:
    """The area in each rectangle, times the largest weight at each place. Within `also`, the weight is 1."""
    lon_edges, lat_edges, weights = overlay(lattices)
    areas = np.zeros(len(rectangles.west))
    also_shares = np.zeros(len(areas)) if also is None else also.shares(*rectangles, on_sphere=on_sphere)
    is_crossed = (also_shares > 0) & (also_shares < 1)
    for pieces in cut(rectangles, lon_edges, lat_edges):
        weight = weights[pieces.row, pieces.column]
        covered = weight * pieces.rectangles.areas(on_sphere)
        crossed = is_crossed[pieces.parent] & (weight < 1)
        if also is not None and crossed.any():
            covered[crossed] += (1 - weight[crossed]) * also.areas_in(pieces.rectangles.take(crossed), on_sphere)
        areas += np.bincount(pieces.parent, covered, len(areas))
    return np.where(also_shares == 1, rectangles.areas(on_sphere), areas)
