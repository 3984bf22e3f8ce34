"""Regions of the ocean: boxes, masks, polygons and their unions."""

from seapodym_xr.regions.base import Region
from seapodym_xr.regions.given import as_region, as_regions, closed_areas
from seapodym_xr.regions.totals import over_regions
from seapodym_xr.regions.unions import union

__all__ = ["Region", "as_region", "as_regions", "closed_areas", "over_regions", "union"]
