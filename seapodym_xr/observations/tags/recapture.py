"""The likelihood of where tags were found, given when and that they were found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.transport.tracers import Indices
from seapodym_xr.observations.base import Fields, Samples, Values
from seapodym_xr.observations.comparison import Comparison, Mask, with_residuals
from seapodym_xr.observations.fisheries.lengths import cohort_edges
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tags.boxes import Boxes
from seapodym_xr.observations.tags.elements import Recaptures, counts_by_place
from seapodym_xr.observations.tags.position_error import reported_cells
from seapodym_xr.observations.tags.records import NAME, TagObservation, links, sea_cells
from seapodym_xr.observations.tags.release_sets import ReleaseSets, Reporting

MOST_CHANCES = 250_000_000  # items times places
_EVENTS = "release", "recapture"


def tag_misfit(observed: Quantity, predicted: Quantity, sample_size: Quantity) -> Quantity:
    """What the tags that were reported from one place add to the negative log-likelihood.

    -n o ln p, where n is `sample_size`, the tags of one release and time of recapture over their dispersion factor.
    o is the `observed` share of them that were reported from the place, and p is its `predicted` chance.
    Source: the multinomial likelihood, conditioned on recapture.
    """
    return -sample_size * observed * np.log(predicted)


LAWS = by_name(tag_misfit)


def _times(table: pd.DataFrame, event: str) -> tuple[Array, Indices]:
    """The noon of each day in months since the start of year 0, and the day's number on the real calendar."""
    months = (12 * table[f"{event}_year"] + table[f"{event}_month"] - 1).to_numpy(np.int64)
    first, after = (
        (months - 12 * 1970 + n).astype("datetime64[M]").astype("datetime64[D]").astype(int) for n in (0, 1)
    )
    day = np.minimum(table[f"{event}_day"].to_numpy(np.int64), after - first)
    return months + (day - 0.5) / (after - first), first + day


@dataclass(eq=False, kw_only=True)
class RecaptureLikelihood(TagObservation):
    """An item is the tags of one release set that were recaptured at one time. It is a row of shares, by place.

    ``position_error`` is in km, ``resolution`` in degrees and ``time_precision`` in days. A place is a sea cell, or a
    square of whole cells that is about ``resolution`` wide.
    """

    position_error: float
    resolution: float | None
    time_precision: float
    stray_share: float
    unseen_effort: float
    dispersion: float
    has_deaths: bool

    def place(self, site: Site) -> None:
        self._misfit = site.law("tag_misfit", "sample_size")
        parts = max(round(site.timeline.step_days / self.time_precision), 1)
        table = self._usable(self._located(site, parts))
        in_places = self._place_sums()
        keys = table[["release_step", "release_part", "release_cell", "size"]].to_numpy(np.int64)
        releases, set_of = np.unique(keys, axis=0, return_inverse=True)
        keys = np.column_stack([table["recapture_step"], table["recapture_part"], set_of.ravel()]).astype(np.int64)
        times, item_of, self._sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        item_of = item_of.ravel()
        if len(times) * in_places.shape[0] > MOST_CHANCES:
            raise InputError(
                f"{self.source}: {len(times):,} sets of tags in {in_places.shape[0]:,} places are more than the "
                f"limit of {MOST_CHANCES:,} chances. Raise tags.resolution or tags.time_precision."
            )
        self._observed = np.zeros((len(times), in_places.shape[0]))
        place_of_cell = in_places.T @ np.arange(in_places.shape[0])
        place_of = place_of_cell[table["recapture_cell"]].astype(np.int64)
        np.add.at(self._observed, (item_of, place_of), 1 / self._sizes[item_of])
        self._seen = np.unique(np.column_stack([item_of, place_of]), axis=0).T
        means = table.groupby(item_of)[["recapture_time", "release_lat", "release_lon"]].mean()
        self._months = means["recapture_time"].to_numpy()
        self._places = {"lat": means["release_lat"].to_numpy(), "lon": means["release_lon"].to_numpy()}
        self._steps = times[:, 0]
        self._set_count = len(releases)
        if self.has_data:
            sets = pd.DataFrame(releases, columns=["step", "part", "cell", "size"])
            items = pd.DataFrame(times, columns=["step", "part", "set"])
            places = in_places @ reported_cells(site, self.position_error)
            reporting = Reporting(places, self.stray_share, self.unseen_effort)
            self.tracers = {NAME: ReleaseSets(site, self.species, sets, items, parts, reporting, self.has_deaths)}
        self._warn_of_unfished(table)

    def _warn_of_unfished(self, table: pd.DataFrame) -> None:
        """The model's fleets may not be those that found the tags."""
        site = self._site
        unfished = 0
        for step, rows in table.groupby("recapture_step")["recapture_cell"]:
            unfished += int((~site.fished_cells(step, self.species)[rows]).sum())
        self._unfished = unfished
        if unfished == len(table) > 0:
            site.warnings.append(
                f"{self.source}: no fishery of this run fishes where and when the tags were recaptured. Where there is "
                "no effort at all, capture is taken to be as likely everywhere, so fish seem drawn to the real fleets. "
                "Add the fisheries, with in_cost = false if their catch is not to count."
            )
        elif unfished > len(table) / 4:
            site.warnings.append(
                f"{self.source}: {unfished} of {len(table)} tags were recaptured where and when no fishery of this run "
                "fishes. Add the fisheries that found them, or raise tags.unseen_effort."
            )

    def _place_sums(self) -> Any:
        """Sparse (place, cell). The squares cover the grid, and those without sea are left out."""
        grid = self._site.grid
        width, height = (max(round((self.resolution or 0) / side), 1) for side in (grid.dx, grid.dy))
        rows, columns = grid.shape
        self._boxes = Boxes(
            grid.west + grid.dx * np.append(np.arange(0, columns, width), columns),
            grid.north - grid.dy * np.append(np.arange(0, rows, height), rows),
        )
        sums = self._boxes.sums(grid, self._site.mesh)
        self._sea_boxes = np.flatnonzero(sums.sum(axis=1))
        return sums[self._sea_boxes]

    def _located(self, site: Site, parts: int) -> pd.DataFrame:
        table = self._begin(site)
        grid = site.grid
        edges = site.timeline.edges
        days = {}
        for event in _EVENTS:
            time, days[event] = _times(table, event)
            step = site.timeline.step_of(time)
            row = np.floor((table[f"{event}_lat"].to_numpy() - grid.south) / grid.dy).astype(int)
            column = np.floor((table[f"{event}_lon"].to_numpy() - grid.west) % 360 / grid.dx).astype(int)
            table[f"{event}_time"] = time
            table[f"{event}_step"] = step
            table[f"{event}_part"] = np.round(parts * (time - edges[step]) / np.diff(edges)[step]).astype(int)
            table[f"{event}_cell"] = sea_cells(site, row, column)
        return table.assign(days=days["recapture"] - days["release"], size=self._sizes_at_release(table))

    def _sizes_at_release(self, table: pd.DataFrame) -> Indices:
        """The age in whole steps at the middle of the step of release, or else the size class. -1 if there is none."""
        cohorts = self._site.cohorts
        timeline = self._site.timeline
        caught, edges = cohort_edges(cohorts, self.species)
        length = table["release_length"].to_numpy()
        is_known = (length > 0) & (length < edges[-1])
        length = np.where(is_known, length, 0)
        if not np.isfinite(cohorts.age[caught]).all():
            return np.where(is_known, np.flatnonzero(caught)[np.searchsorted(edges, length, side="right") - 1], -1)
        own = cohorts.species == self.species
        age = np.interp(length, cohorts.length[own], cohorts.age[own])
        age += timeline.middles[table["release_step"]] - table["release_time"].to_numpy()
        step_months = np.diff(timeline.edges).mean()
        youngest, oldest = (cohorts.age - cohorts.width / 2)[caught][[0, -1]] / step_months
        steps = np.clip(np.floor(age / step_months), np.floor(youngest + 1e-9), np.ceil(oldest - 1e-9))
        return np.where(is_known, steps, -1).astype(np.int64)

    def _usable(self, table: pd.DataFrame) -> pd.DataFrame:
        return self._keep(
            table,
            [
                (table["recapture_step"] < 0, "recaptured outside the period"),
                *self._liberty_tests(table["days"]),
                (table["release_step"] < 0, "released before the run"),
                (table["recapture_step"] < self._site.skipped_steps, "its step of recapture is skipped"),
                (table["recapture_cell"] < 0, "recaptured on land or outside the grid"),
                (table["release_cell"] < 0, "released on land or outside the grid"),
                (table["size"] < 0, "no cohort has its length at release"),
            ],
        )

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        return fields.get(NAME, [])

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        if not self.has_data:
            return {}
        predicted = tape.concatenate([rows for seen in samples for rows in seen])

        def misfit(observed: Array, chosen: Mask) -> Value:
            item, place = self._with_tags(observed)
            seen = item[chosen[item]], place[chosen[item]]
            sizes = self._sizes[seen[0]] / self.dispersion
            chances = tape.take(predicted, seen)
            return tape.sum(self._misfit(tape, values, observed=observed[seen], predicted=chances, sample_size=sizes))

        def draw(rng: np.random.Generator) -> Array:
            return rng.multinomial(self._sizes, predicted.data) / self._sizes[:, None]

        places = {axis: centres[self._sea_boxes] for axis, centres in self._boxes.centres.items()}
        found = Recaptures(self._misfit, values, predicted.data, self._sizes, self.dispersion, self._months, places)

        def compact(observed: Array, chosen: Mask) -> Comparison:
            item, place = self._with_tags(observed)
            tags = found.by_tag(observed, item, place, chosen)
            return with_residuals(tags, tags.residuals, self._site.laws, "tag_misfit")

        def totals(observed: Array) -> pd.DataFrame:
            timeline = self._site.timeline
            by_step = links(self._steps, range(len(self._steps)), (timeline.count, len(self._steps)), self._sizes)
            counts = {"observed": by_step @ observed, "predicted": by_step @ predicted.data}
            return counts_by_place(timeline.middles, by_step.sum(axis=1), places, **counts)

        counted = np.ones(len(self._sizes), bool)
        comparison = Comparison(self._observed, predicted, counted, misfit, draw, self._months, self._places)
        return {NAME: replace(comparison, compact=compact, totals=totals)}

    def _with_tags(self, observed: Array) -> Any:
        """The items and places that have a share of the tags. Only they add anything, and real data have few."""
        return self._seen if observed is self._observed else np.nonzero(observed)

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        if NAME not in comparisons:
            return {}
        observed, predicted = np.full((2, self._boxes.count), np.nan)
        observed[self._sea_boxes] = np.einsum("i,ip", self._sizes.astype(float), self._observed)
        predicted[self._sea_boxes] = np.einsum("i,ip", self._sizes.astype(float), comparisons[NAME].predicted.data)
        return self._boxes.variables((), observed, predicted)

    def describe(self) -> dict[str, str]:
        return self._summary(
            f"likelihood given recapture, with {self._set_count} release sets and {len(self._sea_boxes)} places; "
            f"{self._unfished} were recaptured in a cell and step without fishing"
        )

    def working_bytes(self, reverse: bool) -> int:
        return self._observed.nbytes * (4 if reverse else 2)
