"""Several regions as one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.base import Cells, Region
from seapodym_xr.regions.boxes import Box
from seapodym_xr.regions.lattice import lattice_areas
from seapodym_xr.regions.masks import Mask
from seapodym_xr.regions.polygons import Polygons, polygon_parts, polygons_of
from seapodym_xr.regions.rectangles import Array, Rectangles


@dataclass(frozen=True)
class Union(Region):
    """At each place, the largest weight of its parts. Boxes and polygons weigh 1, and no part is a union."""

    parts: tuple[Region, ...]

    def plain(self) -> dict[str, Any]:
        return {"union": [part.plain() for part in self.parts]}

    def __str__(self) -> str:
        return f"the union of {' and '.join(map(str, self.parts))}"

    def areas_in(self, rectangles: Rectangles, on_sphere: bool) -> Array:
        lattices = [part.lattice() for part in self.parts if isinstance(part, Box | Mask)]
        shapes = [
            shape for part in self.parts if isinstance(part, Polygons) for shape in polygon_parts(part.geometry())
        ]
        polygons = polygons_of(shapes) if shapes else None
        if polygons is not None and not lattices:
            return polygons.areas_in(rectangles, on_sphere)
        return lattice_areas(lattices, rectangles, on_sphere, also=polygons)

    def on_cells(self, cells: Cells, name: str) -> Array:
        masks = [part for part in self.parts if isinstance(part, Mask)]
        others = [part for part in self.parts if not isinstance(part, Mask)]
        if not masks:
            return super().on_cells(cells, name)
        weights = np.max([mask.on_cells(cells, name) for mask in masks], axis=0)
        if not others:
            return weights
        return weights + (1 - weights) * union(others).on_cells(cells, name)


def union(regions: Iterable[Region]) -> Region:
    """One region in which overlaps count once. Where masks overlap, the largest weight counts."""
    parts: list[Region] = []
    for region in regions:
        parts += region.parts if isinstance(region, Union) else [region]
    if not parts:
        raise InputError("There are no regions to join. Give a list of one or more.")
    return parts[0] if len(parts) == 1 else Union(tuple(parts))
