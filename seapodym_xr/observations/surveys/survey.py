"""A survey of larvae on the cells and steps of a run."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.observations import base
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.misfit import PRODUCT, SurveyMisfit
from seapodym_xr.observations.surveys.parameters import SURVEY
from seapodym_xr.observations.surveys.table import Samples
from seapodym_xr.time import days_of

Indices = NDArray[np.int64]


class Survey(base.Observation):
    """Its laws and parameters are the experiment's. ``name`` sets one of several surveys apart."""

    def __init__(self, samples: Samples, design: Design, place: str, depth_effect: bool, name: str = "") -> None:
        self.samples = samples._replace(value=design.densities(samples.value, place))
        self.design = design
        self.suffix = f"/{name}" if name else ""
        self.term = f"larvae{self.suffix}"
        self.needs = ["spawning_habitat" if design.habitat_only else "larvae"]
        if depth_effect:
            self.needs.append("larval_availability")

    def place(self, site: Site) -> None:
        design = self.design
        self._site = site
        self._species = self._species_index()
        steps, kept, cell = self._located()
        self._observed = self.samples.value[kept]
        self._places = {"lat": self.samples.lat[kept], "lon": self.samples.lon[kept] % 360}
        self._months = None if design.seasons else self.samples.time[kept]
        # Each step samples the cells of its items, and an item is the mean of its samples.
        by_step = sparse.csr_array(steps[:, kept])
        self._cells = np.split(cell[kept][by_step.indices], by_step.indptr[1:-1])
        weights = 1 / np.bincount(by_step.indices)[by_step.indices]
        shape = len(self._observed), by_step.nnz
        self._means = sparse.csr_array((weights, (by_step.indices, np.arange(by_step.nnz))), shape)
        self.has_data = bool(self._observed.size)
        self._misfit = SurveyMisfit(site, design)
        used = {"larval_catchability", *self._misfit.input_names} & set(SURVEY)
        site.used_names.update(name + self.suffix for name in used)
        site.warnings.extend(self._warnings())

    def _species_index(self) -> int:
        names = self._site.cohorts.species_names
        species = self.design.species
        if species not in names and (species or len(names) > 1):
            raise InputError(f"The survey {self.term} needs its species: one of {', '.join(names)}.")
        return names.index(species) if species else 0

    def _located(self) -> tuple[sparse.csc_array, NDArray[np.bool_], Indices]:
        """(step, item): where an item is sampled; which items count; and their cells. The ledger hears of the rest."""
        site = self._site
        design = self.design
        grid = site.grid
        time, lat, lon, value = self.samples
        year, month, _ = np.array([days_of(date)[0] for date in site.timeline.dates]).T
        step_number = np.arange(site.timeline.count)
        first_year, last_year = design.years or (year[0], year[-1])
        in_years = (year >= first_year) & (year <= last_year)
        takes_skipped = design.habitat_only or (design.seasons and design.quirks.larval_seasons_include_skipped_steps)
        is_skipped = step_number < (0 if takes_skipped else site.skipped_steps)
        self._counted_steps = step_number[in_years & ~is_skipped]
        if design.seasons:
            group = design.season_of(time)
            step_group = design.season_of(month - 1)
            in_time = [(~np.isin(group, step_group[self._counted_steps]), "its season has no counted step")]
        else:
            group = site.timeline.step_of(time)
            step_group = step_number
            in_time = [
                (group < 0, "outside the period of the run"),
                (is_skipped[group], "its step is skipped"),
                (~in_years[group], "outside the years that count"),
            ]
        row = np.floor((lat - grid.south) / grid.dy).astype(int)
        column = np.floor((lon - grid.west) % 360 / grid.dx).astype(int)
        is_inside = (row >= 0) & (row < grid.shape[0]) & (column < grid.shape[1])
        cell = site.mesh.number[row * is_inside, column * is_inside]
        kept = np.ones(len(value), bool)
        in_space = [(np.isnan(value), "it has no value"), (~is_inside, "outside the grid"), (cell < 0, "on land")]
        for unwanted, reason in [*in_space, *in_time]:
            count = int(np.sum(kept & unwanted))
            site.ledger.note(self.term, "observation", reason, count)
            kept &= ~unwanted
            if count and design.seasons and reason == in_time[0][1]:
                site.warnings.append(
                    f"The survey {self.term} has {count} observations in seasons that have no counted step, so they "
                    "are left out. Lengthen the run or the years that count."
                )
        groups = len(design.seasons or step_number)
        of_steps = _members(self._counted_steps, step_group[self._counted_steps], site.timeline.count, groups)
        of_items = _members(np.flatnonzero(kept), group[kept], len(value), groups)
        return (of_steps @ of_items.T).tocsc(), kept, cell

    def _warnings(self) -> list[str]:
        design = self.design
        quirks = design.quirks
        opening = f"The survey {self.term}"
        if not self.has_data:
            return [f"{opening} has no observation that this run can use. Check its dates and positions."]
        found = []
        zeros = np.sum(self._observed == 0)
        if zeros and design.classes is None and design.zero_weight and not design.weight_of_zeros:
            found.append(
                f"{opening} has {zeros} zeros, which as in the C++ program add nothing to this likelihood. To count "
                "them, turn off larval_densities_ignore_zeros."
            )
        if design.spans and design.likelihood != "normal" and quirks.truncate_larval_classes:
            short = np.intersect1d(design.spans.cut_short(), design.spans.number_of(self._observed))
            if short.size:
                found.append(
                    f"{opening}: as in the C++ program, class {short[0]} is summed over less than its width. To take "
                    "all of it, turn off truncate_larval_classes."
                )
        if not design.habitat_only and self._counted_steps[0] < self._site.skipped_steps:
            found.append(
                f"{opening}: as in the C++ program, its seasons include the skipped steps. To leave those out, turn "
                "off larval_seasons_include_skipped_steps."
            )
        return found

    def sample(self, tape: Tape, step: int, fields: base.Fields) -> list[Value]:
        if not len(self._cells[step]):
            return []
        members = [fields[need][self._species if len(fields[need]) > 1 else 0] for need in self.needs]
        seen, *shares = (self._site.gather(tape, field, self._cells[step]) for field in members)
        return [PRODUCT(tape, {}, x=seen, y=shares[0]) if shares else seen]

    def compare(self, tape: Tape, values: base.Values, samples: base.Samples) -> dict[str, Comparison]:
        if not self.has_data:
            return {}
        own = {**values, **{name: values[name + self.suffix] for name in SURVEY}}
        larvae = tape.multiply(self._means, tape.concatenate([seen for step in samples for seen in step]))
        predicted = PRODUCT(tape, {}, x=larvae, y=own["larval_catchability"])
        misfit = self._misfit
        comparison = Comparison.by_law(
            misfit,
            tape,
            own,
            self._observed,
            predicted,
            lambda rng: misfit.draw(rng, own, predicted.data),
            self._months,
        )
        assert comparison.terms
        terms = comparison.terms.renamed({name: name + self.suffix for name in SURVEY})
        comparison = replace(comparison, places=self._places, is_least_at_truth=misfit.is_least_at_truth, terms=terms)
        return {self.term: comparison}

    def describe(self) -> dict[str, str]:
        design = self.design
        parts = [
            f"{self._observed.size} observed {'classes' if design.classes is not None else 'densities'}",
            f"in {len(design.seasons)} seasons" if design.seasons else "by date",
            f"compared with the {'spawning habitat' if design.habitat_only else 'larvae'}",
            design.likelihood,
        ]
        return {f"Survey {self.term}": "; ".join(parts)}

    def working_bytes(self, reverse: bool) -> int:
        spans = self.design.spans
        points = sum(len(spans.points(number + 1, False)[0]) for number in range(spans.count)) if spans else 1
        return 48 * int(self._means.nnz + points * np.count_nonzero(self._observed))


def _members(rows: Indices, groups: Indices, row_count: int, group_count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, groups)), (row_count, group_count))
