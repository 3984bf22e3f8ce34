"""The area of polygons within many rectangles, as an integral along their boundary.

By Green's theorem, the area within a rectangle is the integral, along the clockwise boundary and between the
rectangle's west and east, of the height of the rectangle that lies south of the boundary. Edges are straight in
longitude and latitude, so each has a closed form. Nearby edges are summed in a binary tree, and a rectangle opens
only the groups that its sides pass through.
"""

from typing import NamedTuple

import numpy as np

from seapodym_xr.regions.rectangles import Array, Indices, Rectangles, height

RECTANGLES_AT_ONCE = 2048


class _Groups(NamedTuple):
    """One level of the tree."""

    bounds: Rectangles
    run: Array  # the change in longitude along the group's edges
    area: Array  # between its edges and the equator, with the sign of the run

    def paired(self) -> "_Groups":
        starts = np.arange(0, len(self.run), 2)
        bounds = Rectangles(
            np.minimum.reduceat(self.bounds.west, starts),
            np.maximum.reduceat(self.bounds.east, starts),
            np.minimum.reduceat(self.bounds.south, starts),
            np.maximum.reduceat(self.bounds.north, starts),
        )
        return _Groups(bounds, np.add.reduceat(self.run, starts), np.add.reduceat(self.area, starts))


class Boundary:
    """Edges from `start` to `end`, each (edge, 2) in longitude and latitude, with the inside on their right."""

    def __init__(self, start: Array, end: Array, on_sphere: bool) -> None:
        has_run = start[:, 0] != end[:, 0]
        order = np.flatnonzero(has_run)[_nearby_together((start + end)[has_run] / 2)]
        self.start = start[order]
        self.end = end[order]
        self.on_sphere = on_sphere

        west, south = np.minimum(self.start, self.end).T
        east, north = np.maximum(self.start, self.end).T
        run = self.end[:, 0] - self.start[:, 0]
        edges = _Groups(Rectangles(west, east, south, north), run, run * self._mean_height(south, north))
        self.levels = [edges]
        while len(self.levels[-1].run) > 1:
            self.levels.append(self.levels[-1].paired())

    def areas_in(self, rectangles: Rectangles) -> Array:
        """The rectangles must be in the same turn of longitude as the edges."""
        bounds = self.levels[-1].bounds
        near = np.flatnonzero(
            (rectangles.west < bounds.east)
            & (rectangles.east > bounds.west)
            & (rectangles.south < bounds.north)
            & (rectangles.north > bounds.south)
        )
        areas = np.zeros(len(rectangles.west))
        for first in range(0, len(near), RECTANGLES_AT_ONCE):
            batch = near[first : first + RECTANGLES_AT_ONCE]
            areas[batch] = self._descend(rectangles.take(batch))
        return areas

    def _descend(self, rectangles: Rectangles) -> Array:
        """Walk down the tree with the pairs of a rectangle and a group that are not yet settled."""
        count = len(rectangles.west)
        heights = height(rectangles.south, rectangles.north, self.on_sphere)
        bases = height(0, rectangles.south, self.on_sphere)
        areas = np.zeros(count)
        which = np.arange(count)
        group = np.zeros(count, np.intp)
        for level in reversed(self.levels):
            if level is not self.levels[-1]:
                which = np.concatenate([which, which])
                group = np.concatenate([2 * group, 2 * group + 1])
                exists = group < len(level.run)
                which = which[exists]
                group = group[exists]
            sides = rectangles.take(which)
            bounds = level.bounds.take(group)
            counts = (bounds.east > sides.west) & (bounds.west < sides.east) & (bounds.north > sides.south)
            between = counts & (bounds.west >= sides.west) & (bounds.east <= sides.east)
            above = between & (bounds.south >= sides.north)
            inside = between & ~above & (bounds.south >= sides.south) & (bounds.north <= sides.north)
            areas += np.bincount(which[above], level.run[group[above]], count) * heights
            within = level.area[group[inside]] - level.run[group[inside]] * bases[which[inside]]
            areas += np.bincount(which[inside], within, count)
            unsettled = counts & ~above & ~inside
            which = which[unsettled]
            group = group[unsettled]
        return areas + np.bincount(which, self._under_edges(group, rectangles.take(which)), count)

    def _under_edges(self, edge: Indices, sides: Rectangles) -> Array:
        """The area of each rectangle that lies south of its edge, with the sign of the edge's run."""
        start_lon, start_lat = self.start[edge].T
        end_lon, end_lat = self.end[edge].T
        slope = (end_lat - start_lat) / (end_lon - start_lon)
        entry = start_lon.clip(sides.west, sides.east)
        leave = end_lon.clip(sides.west, sides.east)
        entry_lat = start_lat + slope * (entry - start_lon)
        leave_lat = start_lat + slope * (leave - start_lon)
        low = np.minimum(entry_lat, leave_lat)
        high = np.maximum(entry_lat, leave_lat)

        def share_north_of(lat: Array) -> Array:
            level = (low >= lat).astype(float)
            return np.divide(high - lat, high - low, out=level, where=high > low).clip(0, 1)

        above = share_north_of(sides.north)
        inside = share_north_of(sides.south) - above
        mean = self._mean_height(low.clip(sides.south, sides.north), high.clip(sides.south, sides.north))
        full = height(sides.south, sides.north, self.on_sphere)
        return (leave - entry) * (above * full + inside * (mean - height(0, sides.south, self.on_sphere)))

    def _mean_height(self, low: Array, high: Array) -> Array:
        """The mean height above the equator of an edge that runs evenly between two latitudes."""
        middle = height(0, (low + high) / 2, self.on_sphere)
        return middle * np.sinc((high - low) / 360) if self.on_sphere else middle


def _nearby_together(points: Array) -> Indices:
    """An order in which each group of the tree is compact: every group is halved across its longer side."""
    order = np.arange(len(points))
    size = 1 << (len(points) - 1).bit_length()
    while size > 4:
        starts = np.arange(0, len(points), size)
        placed = points[order]
        spans = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
        group = np.arange(len(points)) // size
        along = np.where(spans.argmax(axis=1)[group] == 0, placed[:, 0], placed[:, 1])
        order = order[np.argsort(1000 * group + along)]  # coordinates span less than 1000 degrees
        size //= 2
    return order
