"""Tags in the compact forms that scoring, robust errors, tables and hindcasts take."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.tracers import Indices
from seapodym_xr.observations import residuals
from seapodym_xr.observations.comparison import Comparison, Draw, Mask, Terms
from seapodym_xr.observations.data_laws import DataLaw
from seapodym_xr.observations.tags.boxes import Boxes
from seapodym_xr.observations.tags.records import links

_OBSERVED, _PREDICTED, _FACTOR, _COST = (
    Symbolic.input(name, Varies.FIELD) for name in ("observed", "predicted", "factor", "cost")
)
_SQUARED_ERROR = DataLaw(_FACTOR * (_OBSERVED - _PREDICTED) ** 2)
_SCALED = DataLaw(_FACTOR * _COST)


def counts_by_place(months: Array, tags: Indices, places: Mapping[str, Array], **counts: Array) -> pd.DataFrame:
    """A row for each time with tags and each place, from (time, place) counts. Its effort is that time's tags."""
    time, place = np.nonzero(np.broadcast_to(tags[:, None] > 0, (len(tags), len(places["lat"]))))
    return pd.DataFrame(
        {
            "month": months[time],
            "effort": tags[time].astype(float),
            **{axis: centres[place] for axis, centres in places.items()},
            **{name: count[time, place] for name, count in counts.items()},
        }
    )


class Recaptures(NamedTuple):
    """The likelihood given recapture, at one run's (item, place) chances."""

    law: DataLaw
    values: Mapping[str, Value]
    chances: Array
    sizes: Indices  # the tags of each item
    dispersion: float
    months: Array  # by item
    places: Mapping[str, Array]  # lat and lon, by place

    def by_tag(self, shares: Array, item: Indices, place: Indices, chosen: Mask) -> Comparison:
        """An element for each tag, whose observed value is 1. ``item`` and ``place`` are where the shares are not 0.

        Data without noise have fractions of a tag.
        """
        counts = self.sizes[item] * shares[item, place]
        copies = np.maximum(np.rint(counts), 1).astype(np.int64)
        tags = np.repeat(counts / copies, copies)
        item, place, copies = (np.repeat(column, copies) for column in (item, place, copies))
        sizes = self.sizes[item]
        counted = chosen[item]

        def each(tape: Tape, changed: Mapping[str, Value], predicted: Value, observed: Array) -> Value:
            data = {"observed": observed * copies / sizes, "sample_size": sizes / self.dispersion}
            cost = self.law(tape, {**self.values, **changed}, predicted=predicted, **data)
            return _SCALED(tape, {}, factor=1 / copies, cost=cost)

        def dispersion() -> float:
            return self._dispersion(item[counted], place[counted], tags[counted])

        by_place = np.bincount(place[counted], tags[counted], self.chances.shape[1])
        return Comparison(
            observed=tags,
            predicted=Value(self.chances[item, place]),
            counted=counted,
            misfit=None,
            draw=lambda rng: tags,  # other draws would have other elements
            months=self.months[item],
            places={axis: centres[place] for axis, centres in self.places.items()},
            terms=Terms(each, self.law.input_names, are_picked_by_data=True, dispersion=dispersion),
            residuals=lambda rng, observed: self._residuals(rng, item, place),
            identity=np.column_stack([*self.places.values(), by_place])[by_place > 0],
        )

    def _rows(self, item: Indices) -> Iterator[tuple[Array, slice]]:
        """Each item's chances, and its elements."""
        items, starts, lengths = np.unique(item, return_index=True, return_counts=True)
        for one, start, length in zip(items, starts, lengths, strict=True):
            yield self.chances[one], slice(start, start + length)

    def _residuals(self, rng: np.random.Generator, item: Indices, place: Indices) -> Array:
        found = np.zeros(len(item))
        for chances, own in self._rows(item):
            found[own] = residuals.of_categories(rng, chances, place[own])
        return found

    def _dispersion(self, item: Indices, place: Indices, tags: Array) -> float:
        """The squared departures of the items' summed ln p from their means, over their variances.

        It is k if the fish are found in schools of k, and rises too if they are found in unlikely places.
        """
        squares = variance = 0.0
        for chances, own in self._rows(item):
            logarithms = np.log(np.where(chances > 0, chances, 1))
            departures = logarithms - (chances * logarithms).sum()
            squares += (tags[own] * departures[place[own]]).sum() ** 2
            variance += tags[own].sum() * (chances * departures**2).sum()
        return float(squares / variance / self.dispersion) if variance > 1e-20 else np.nan


class BoxSums(NamedTuple):
    """A cost by boxes, at one run's (group, box) predictions."""

    boxes: Boxes
    has_sea: Mask  # by box
    weights: Array  # (group, box)
    quarters: Indices  # by group
    months: Array  # by group
    line_factor: float  # of the square of a row's or a column's sum
    box_factor: float  # of the square of a box's
    predicted: Array
    draw: Draw

    def by_sum(self, observed: Array, chosen: Mask) -> Comparison:
        """An element for each sum that is squared: a quarter's rows, then its columns, and then any boxes.

        The groups of a quarter that are not chosen have sums of their own.
        """
        keys, part = np.unique(2 * self.quarters + chosen, return_inverse=True)
        in_parts = links(part, range(len(part)), (len(keys), len(part)))
        rows, columns = self.boxes.shape

        def sums(counts: Array) -> Array:
            """(part, sum)."""
            by_box = in_parts @ (self.weights * counts)
            maps = by_box.reshape(-1, rows, columns)
            return np.hstack([maps.sum(axis=2), maps.sum(axis=1), *([by_box] if self.box_factor else [])])

        used = np.nonzero(sums(self.has_sea | (observed != 0)))
        part_of, sum_of = used
        factor = np.where(sum_of < rows + columns, self.line_factor, self.box_factor)
        counted = keys[part_of] % 2 == 1
        data = sums(observed)[used]
        predicted = sums(self.predicted)[used]
        centres = self.boxes.centres
        lat = np.concatenate([centres["lat"][::columns], np.full(columns, np.nan), centres["lat"]])
        lon = np.concatenate([np.full(rows, np.nan), centres["lon"][:columns], centres["lon"]])

        def each(tape: Tape, changed: Mapping[str, Value], predicted: Value, observed: Array) -> Value:
            return _SQUARED_ERROR(tape, {}, observed=observed, predicted=predicted, factor=factor)

        def dispersion() -> float:
            """As `scores` has it, for the normal likelihood that these squares would be."""
            expected = np.sum((2 * factor * predicted**2)[counted])
            found = np.sum((2 * factor * (data - predicted) * predicted)[counted] ** 2)
            return float(found / expected) if expected > 0 else np.nan

        return Comparison(
            observed=data,
            predicted=Value(predicted),
            counted=counted,
            misfit=None,
            draw=lambda rng: sums(self.draw(rng))[used],
            months=(np.bincount(part, self.months) / np.bincount(part))[part_of],
            places={"lat": lat[sum_of], "lon": lon[sum_of]},
            terms=Terms(each, dispersion=dispersion),
        )
