"""Catch, effort and length data, as an observation. They also say where the fisheries fish."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.base import Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.fisheries.catch import FisheryComparer
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fisheries.sampler import Sampler
from seapodym_xr.observations.fishery import Compositions, Records
from seapodym_xr.observations.ledger import Dropped, Ledger
from seapodym_xr.observations.overlap import dense_rows
from seapodym_xr.observations.site import Site

BY_RECORD = "_catch_at_age"  # an output for the old length tables
FISHING_OUTPUTS = "observed_catch", "predicted_catch", "fishing_effort"  # from the records, unless a law gives one


class PlacedData(NamedTuple):
    """The part of the work that does not depend on the laws."""

    data: FishingData  # with the start of any scenario made plain
    records: list[Records]
    compositions: dict[str, Compositions]
    dropped: list[Dropped]


def placed_data(site: Site, data: FishingData) -> PlacedData:
    site = replace(site, ledger=Ledger())
    if data.scenario:
        data = replace(data, scenario=replace(data.scenario, start=data.scenario.first_month(data.active_records())))
    records = site.placement.records(site, data) if data.fisheries else []
    compositions = site.placement.samples(site, data, records) if records and data.lengths else {}
    return PlacedData(data, records, compositions, [*data.dropped, *site.ledger.dropped])


class Fishing(Observation):
    """With ``every_record``, even fisheries without effort give each record's catch at age."""

    def __init__(self, placed: PlacedData, every_record: bool = False) -> None:
        self.data, self.records, self.compositions, self._dropped = placed
        self._every_record = every_record

    def place(self, site: Site) -> None:
        self._site = site
        data = self.data
        site.ledger.dropped += self._dropped
        self._comparers = [
            FisheryComparer(site, records, self.compositions.get(records.fishery.name), self._every_record)
            for records in self.records
        ]
        self.has_data = bool(self.compositions) or any(records.compared.any() for records in self.records)
        self._roles = ["exposed" if fishery.has_effort else "exposed_to_removal" for fishery in data.fisheries]
        self.needs = list(dict.fromkeys(self._roles))
        if data.removing:
            self.needs.append("removed_catch")
        self._removals = {
            index: _by_step(records.step, records.removal, site.timeline.count, site.mesh.size)
            for index, records in enumerate(self.records)
            if not records.fishery.has_effort
        }
        self._samplers: list[tuple[list[int], Sampler]] | None = None

    def gridded(self, step: int) -> Array:
        """(fishery, cell): effort, or catch for a fishery without effort."""
        return dense_rows([records.gridded for records in self.records], step, self._site.mesh.size)

    def _exposed(self, fields: Fields, index: int) -> Value:
        views = fields[self._roles[index]]
        return views[index if len(views) > 1 else 0]

    def _shared_samplers(self, fields: Fields) -> list[tuple[list[int], Sampler]]:
        """One for each set of fisheries that see the same field."""
        if self._samplers is None:
            sharing: dict[int, list[int]] = {}
            for index in range(len(self.records)):
                sharing.setdefault(id(self._exposed(fields, index)), []).append(index)
            steps = self._site.timeline.count
            rows = [(comparer.step, comparer.exposure) for comparer in self._comparers]
            self._samplers = [
                (members, Sampler([rows[index] for index in members], steps, self._site.cohorts.count))
                for members in sharing.values()
            ]
        return self._samplers

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        """The fish that each sampler sees, and then the catch of each fishery without effort."""
        seen = [
            sampler.observe(tape, step, self._exposed(fields, members[0]))
            for members, sampler in self._shared_samplers(fields)
        ]
        for index, (_, shares) in self._removals.items():
            seen.append(tape.multiply(shares[step], fields["removed_catch"][index]))
        return seen

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        series = iter(zip(*samples, strict=True))
        exposed: dict[int, Value] = {}
        for members, sampler in self._samplers or ():
            exposed.update(zip(members, sampler.regroup(tape, next(series)), strict=True))
        removed = {
            index: tape.take(tape.concatenate(next(series)), rows) for index, (rows, _) in self._removals.items()
        }
        found: dict[str, Comparison] = {}
        for index, comparer in enumerate(self._comparers):
            found |= comparer.compare(tape, values, exposed[index], removed.get(index))
        return found

    def outputs(self) -> Mapping[str, tuple[str, ...]]:
        names = [name for name in FISHING_OUTPUTS if name not in self._site.laws]
        return dict.fromkeys(names if self.records else (), ("fishery",))

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        if not self.records:
            return {}
        wanted = [name for name in wanted if name in (*self.outputs(), BY_RECORD)]
        predictions = [comparisons[f"catch/{name}"].details for name in self.data.names]
        amounts = {
            "observed_catch": [records.table["catch"].to_numpy(float) for records in self.records],
            "predicted_catch": [prediction.catch.data for prediction in predictions],
            "fishing_effort": [records.table["effort"].fillna(0).to_numpy(float) for records in self.records],
        }
        dims = "time", "fishery", "lat", "lon"
        found: dict[str, Any] = {name: (dims, self._maps(amounts[name])) for name in amounts if name in wanted}
        scenario = self.data.scenario
        if "observed_catch" in found and scenario and scenario.start is not None:
            found["observed_catch"][1][self._site.timeline.middles > scenario.start] = np.nan
        if BY_RECORD in wanted:
            found |= self._by_record([prediction.at_age.data for prediction in predictions])
        return found | self._length_frequencies(comparisons)

    def _maps(self, amounts: list[Array]) -> Array:
        mesh = self._site.mesh
        maps = np.empty((self._site.timeline.count, len(amounts), *mesh.shape))
        for index, (records, amount) in enumerate(zip(self.records, amounts, strict=True)):
            maps[:, index] = mesh.unpack(records.maps(amount).toarray())
        return maps

    def _by_record(self, at_age: list[Array]) -> dict[str, Any]:
        columns = {
            "record_fishery": [np.full(len(records.table), index) for index, records in enumerate(self.records)],
            "record_month": [records.table["start"].to_numpy(float) for records in self.records],
            "record_lat": [records.centres[0] for records in self.records],
            "record_lon": [records.centres[1] for records in self.records],
        }
        found: dict[str, Any] = {name: ("record", np.concatenate(parts)) for name, parts in columns.items()}
        return found | {BY_RECORD: (("record", "cohort"), np.concatenate(at_age))}

    def _length_frequencies(self, comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        """The mean proportions over each fishery's samples."""
        if not self.compositions:
            return {}
        observed, predicted = np.full((2, len(self.records), self._site.cohorts.count), np.nan)
        for index, name in enumerate(self.data.names):
            if comparison := comparisons.get(f"length/{name}"):
                observed[index] = comparison.observed.mean(axis=0)
                predicted[index] = comparison.predicted.data.mean(axis=0)
        dims = "fishery", "cohort"
        return {"observed_lengths": (dims, observed), "predicted_lengths": (dims, predicted)}

    def describe(self) -> dict[str, str]:
        lines = {}
        for records in self.records:
            fishery = records.fishery
            parts = [
                "by effort" if fishery.has_effort else "catch removed",
                fishery.species,
                f"{records.table['catch'].sum():,.0f} {fishery.catch_units} in {len(records.table)} monthly squares",
                fishery.term,
            ]
            if fishery.in_cost:
                lengths = self.compositions.get(fishery.name)
                parts.append(f"{len(lengths.start) if lengths else 0} length samples")
            lines[f"Fishery {fishery.name}"] = "; ".join(parts)
        return lines or {"Fisheries": "none: the run is unfished"}

    def working_bytes(self, reverse: bool) -> int:
        rows = [len(comparer.step) for comparer in self._comparers]
        copies = sum(rows) * (8 if reverse else 3) + 8 * max(rows, default=0)
        return 8 * self._site.cohorts.count * copies


def _by_step(step: Any, weights: Any, steps: int, cells: int) -> tuple[Any, list[Any]]:
    """Where each row comes when they are sorted by step, and each step's rows of the weights."""
    order = np.argsort(step, kind="stable")
    weights = weights.tocsr()[order]
    weights.resize(len(order), cells)
    ends = np.searchsorted(step[order], np.arange(steps + 1))
    return np.argsort(order), [weights[start:stop] for start, stop in pairwise(ends)]
