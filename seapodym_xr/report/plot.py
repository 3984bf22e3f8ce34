"""``sx.plot``: each function takes a result, and returns matplotlib's axes, a list of them, or an animation."""

from seapodym_xr.report.biology import biomass, catch, curves, diet, lengths
from seapodym_xr.report.diagnostics import correlations, eigenvectors, paths, recovery, sensitivity, surface
from seapodym_xr.report.maps import animate, field_map, movement, residuals

__all__ = [
    "animate",
    "biomass",
    "catch",
    "correlations",
    "curves",
    "diet",
    "eigenvectors",
    "field_map",
    "lengths",
    "movement",
    "paths",
    "recovery",
    "residuals",
    "sensitivity",
    "surface",
]
