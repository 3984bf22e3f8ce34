"""The C++ programs' costs of tags: squared differences of recaptures in boxes. They are not likelihoods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.transport.tracers import Indices
from seapodym_xr.observations.base import Fields, Samples, Values
from seapodym_xr.observations.comparison import Comparison, Mask
from seapodym_xr.observations.quirks import TracerQuirks, switch_off
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tags.boxes import Boxes, kernel_widths, spread
from seapodym_xr.observations.tags.elements import BoxSums, counts_by_place
from seapodym_xr.observations.tags.groups import Groups
from seapodym_xr.observations.tags.records import NAME, TagObservation, sea_cells
from seapodym_xr.time import DAYS_PER_MONTH

WEIGHTED_SCALE = 1e-4  # of SEAPODYM 5's cost
_SINGLE = "release_lat", "release_lon", "recapture_lat", "recapture_lon", "release_length"


def _day_number(year: Any, month: Any, day: Any) -> Any:
    """On the 360-day calendar, from 0 for the first day of year 0."""
    return DAYS_PER_MONTH * (12 * year + month - 1) + day - 1


@dataclass(eq=False, kw_only=True)
class BoxCost(TagObservation):
    """SEAPODYM 4.1's cost or, if ``is_weighted``, SEAPODYM 5's.

    ``day`` is that of the month on which steps are dated. ``header`` is the latitudes and longitudes that the primary
    production's file gives the cells, if there is such a file.
    """

    is_weighted: bool
    limits: tuple[float, ...] | None
    box_size: tuple[float, ...]
    has_kernel: bool
    day: int
    header: tuple[Array, Array] | None
    quirks: TracerQuirks

    def place(self, site: Site) -> None:
        if not site.timeline.is_monthly or site.ageing_steps is None or len(site.cohorts.species_names) > 1:
            raise InputError(
                f"{self.source}: the cost of tags by boxes needs one species, monthly steps and cohorts that age "
                'together. Use tags.likelihood = "recapture" or, for a parfile, --no-quirk tag_cost_by_boxes.'
            )
        self._boxes = Boxes.on(site.grid, self.limits, self.box_size, self.source)
        table = self._usable(self._located(site))
        labels = [*self.records.attrs.get("groups", ()), *np.unique(table["group"])]
        ends = {label: self._end_of(label) for label in labels}
        self._labels = sorted((label for label in ends if 0 <= ends[label] < site.timeline.count), key=ends.__getitem__)
        self._ends = np.array([ends[label] for label in self._labels], np.int64)
        table = table.assign(group=pd.Index(self._labels, dtype=object).get_indexer(table["group"]))
        self._sizes = np.bincount(table["group"], minlength=len(self._ends))
        self._counted = self._counted_groups(ends[labels[0]] if labels else -1)
        box_sums = self._boxes.sums(site.grid, site.mesh)
        self._has_sea = box_sums.sum(axis=1) > 0
        self._observed, self._weights = self._observations(table, box_sums)
        releases = table[table["step"] <= table["end"]]
        groups = Groups(releases, self._ends, site.ageing_steps, site.cohorts.count - 1, box_sums, self.quirks)
        self.tracers = {NAME: groups}
        if groups.plus_group_stood_still:
            self._warn("tagged fish stop moving once they are in the plus group", "tag_plus_group_stands_still")
        if late := len(table) - len(releases):
            what = f"{late} tags are observed but never predicted, as their release falls after their file's month"
            self._warn(what, "tag_releases_after_recapture")

    def _warn(self, what: str, quirk: str) -> None:
        self._site.warnings.append(f"{self.source}: as in SEAPODYM, {what}. {switch_off(quirk)}")

    @property
    def _first_day(self) -> int:
        """Of the first step, which is centred on its date."""
        return DAYS_PER_MONTH * round(self._site.timeline.edges[0]) + self.day - 15

    def _end_of(self, group: str) -> int:
        """The step of a group's date."""
        return int((_day_number(*map(int, group.split("-"))) - self._first_day) // DAYS_PER_MONTH)

    def _located(self, site: Site) -> pd.DataFrame:
        """The records with their steps, cells, boxes and cohorts, or -1 for those."""
        table = self._begin(site)
        for name in _SINGLE:  # as the C++ programs hold them
            table[name] = self.records[name].to_numpy(np.float32).astype(float)
        grid = site.grid
        quirks = self.quirks
        days = {}
        cells = {}
        for event in ("release", "recapture"):
            table[f"{event}_lon"] = grid.unwrap(table[f"{event}_lon"])
            year, month, day, lat, lon = (table[f"{event}_{part}"] for part in ("year", "month", "day", "lat", "lon"))
            has_31st = quirks.tag_31st_in_next_month and not (self.is_weighted and event == "release")
            days[event] = _day_number(year, month, day if has_31st else np.minimum(day, DAYS_PER_MONTH))
            cells[event] = sea_cells(site, grid.shape[0] - 1 - grid.row_from_north(lat), grid.column(lon))
        is_loose = table["group"] == ""  # a record that is not from a monthly file goes by its own month
        months = zip(table["recapture_year"][is_loose], table["recapture_month"][is_loose], strict=True)
        table.loc[is_loose, "group"] = [f"{year:04d}-{month:02d}-{self.day:02d}" for year, month in months]
        rounded = np.trunc if quirks.tag_releases_before_start else np.floor
        return table.assign(
            step=rounded((days["release"] - self._first_day) / DAYS_PER_MONTH).astype(int),
            end=table["group"].map({group: self._end_of(group) for group in table["group"].unique()}),
            days=days["recapture"] - days["release"],
            months=((days["recapture"] - days["release"]) / DAYS_PER_MONTH).astype(np.float32).astype(float),
            cell=cells["release"],
            recapture_cell=cells["recapture"],
            box=self._boxes.holding(table["recapture_lat"], table["recapture_lon"]),
            cohort=self._cohorts_of(table["release_length"].to_numpy()),
        )

    def _cohorts_of(self, lengths: Array) -> Indices:
        """By the limits that length samples have in the C++ programs."""
        length = self._site.cohorts.length
        first = int(self._site.cohorts.is_fished.argmax())
        halfway = (np.append(0, length[:-1]) + length)[first:-1] / 2
        edges = np.concatenate([halfway, [1.5 * length[-2] - length[-3] / 2, length[-1] + 2]])
        cohort = first + np.searchsorted(edges, lengths, side="right") - 1
        return np.where((cohort >= first) & (cohort < len(length)), cohort, -1)

    def _usable(self, table: pd.DataFrame) -> pd.DataFrame:
        is_late = (table["step"] > table["end"]) & (not self.quirks.tag_releases_after_recapture)
        return self._keep(
            table,
            [
                ((table["end"] < 0) | (table["end"] >= self._site.timeline.count), "recaptured outside the period"),
                (table["step"] < 0, "released before the run"),
                (table["box"] < 0, "recaptured outside the boxes"),
                (table["recapture_cell"] < 0, "recaptured on land or outside the grid"),
                (table["cell"] < 0, "released on land or outside the grid"),
                (table["cohort"] < 0, "no cohort has its length at release"),
                *self._liberty_tests(table["days"]),
                (is_late, "released after the month of its file"),
            ],
        )

    def _counted_groups(self, first_end: int) -> Mask:
        timeline = self._site.timeline
        months = np.round(timeline.edges[self._ends]).astype(int)
        self._quarters = months // 3
        if not self.quirks.tag_skips_end_quarters:
            return np.ones(len(months), bool)
        quarter_ends = self._ends + 2 - months % 3
        counted: Mask = (quarter_ends > first_end) & (quarter_ends < timeline.count)
        if left := int(self._sizes[~counted].sum()):
            what = f"{left} tags add nothing to the cost, as their quarter ends by the first file or after the run"
            self._warn(what, "tag_skips_end_quarters")
            self._site.ledger.note(NAME, "tag", "its quarter ends by the first file's month or after the run", left)
            self._kept -= left
        self.has_data = self._kept > 0
        return counted

    def _observations(self, table: pd.DataFrame, box_sums: Any) -> tuple[Array, Array]:
        """(group, box): the recaptures, and the weight of each box."""
        site = self._site
        weights = np.array([np.ones(len(table)), *([table["months"]] if self.is_weighted else [])])
        sums = np.zeros((len(weights), len(self._ends), self._boxes.count))
        if self.has_kernel:
            lat, lon = (self.quirks.tag_kernel_on_header_grid and self.header) or (site.grid.lat, site.grid.lon)
            along, across = kernel_widths(table, self.quirks.tag_narrow_kernel)
            table = table.assign(kernel_x=along, kernel_y=across)
            for group, rows in table.groupby("group").indices.items():
                maps = spread(table.iloc[rows], weights[:, rows], lat, site.grid.unwrap(lon), site.grid.sea)
                sums[:, group] = (box_sums @ site.mesh.pack(maps).T).T
        else:
            for total, weight in zip(sums, weights, strict=True):
                np.add.at(total, (table["group"], table["box"]), weight)
        if not self.is_weighted:
            return sums[0], np.ones_like(sums[0])
        if self.quirks.tag_weights_summed:
            return sums[0], sums[1]
        return sums[0], np.divide(sums[1], sums[0], out=np.zeros_like(sums[0]), where=sums[0] > 0)

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        return fields[NAME]

    def _cost(self, tape: Tape, observed: Array, predicted: Value, chosen: Mask) -> Value:
        """With E the sum over a quarter's groups of W (O - P), it adds the squares of E's sums by row and by column.

        The weighted form halves those, and adds the squares of E.
        """
        quarter = np.unique(self._quarters, return_inverse=True)[1]
        weights = self._weights * chosen[:, None]
        errors = np.zeros((quarter.max() + 1, self._boxes.count))
        np.add.at(errors, quarter, weights * (observed - predicted.data))
        errors = errors.reshape(-1, *self._boxes.shape)
        margins = errors.sum(axis=1, keepdims=True) + errors.sum(axis=2, keepdims=True)
        half_slope = WEIGHTED_SCALE * (errors + margins / 2) if self.is_weighted else margins
        slope = -2 * weights * half_slope.reshape(len(errors), -1)[quarter]
        return tape.linear((errors * half_slope).sum(), predicted, lambda seed, adjoint: adjoint.add(seed * slope))

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        if not len(self._ends):
            return {}
        predicted = tape.concatenate([seen for (seen,) in samples])

        def draw(rng: np.random.Generator) -> Array:
            """Each group's fish, among the boxes and the rest of the sea."""
            inside = np.maximum(predicted.data, 0)
            shares = np.column_stack([inside, np.maximum(self._sizes - inside.sum(axis=1), 1e-12)])
            return rng.multinomial(self._sizes, shares / shares.sum(axis=1, keepdims=True))[:, :-1].astype(float)

        def misfit(observed: Array, chosen: Mask) -> Value:
            return self._cost(tape, observed, predicted, chosen)

        months = self._site.timeline.middles[self._ends]
        factors = (WEIGHTED_SCALE / 2, WEIGHTED_SCALE) if self.is_weighted else (1.0, 0.0)
        sums = BoxSums(
            self._boxes, self._has_sea, self._weights, self._quarters, months, *factors, predicted.data, draw
        )

        def totals(observed: Array) -> pd.DataFrame:
            sea = self._has_sea
            places = {axis: centres[sea] for axis, centres in self._boxes.centres.items()}
            counts = {"observed": observed[:, sea], "predicted": predicted.data[:, sea]}
            return counts_by_place(months, self._sizes, places, **counts)

        comparison = Comparison(self._observed, predicted, self._counted, misfit, draw, months)
        return {NAME: replace(comparison, compact=sums.by_sum, totals=totals)}

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        if NAME not in comparisons:
            return {}
        found = self._boxes.variables(("tag_group",), self._observed, comparisons[NAME].predicted.data)
        months = [self._site.timeline.label(step) for step in self._ends]
        return found | {"tag_group": ("tag_group", self._labels), "tag_month": ("tag_group", months)}

    def describe(self) -> dict[str, str]:
        rows, columns = self._boxes.shape
        version = "5" if self.is_weighted else "4.1"
        return self._summary(f"SEAPODYM {version}'s cost, with {len(self._ends)} groups and {columns} x {rows} boxes")
