"""Biomass that moves between regions within each quarter, found by dyeing each region's fish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.transport.tracers import Moves, rows_of
from seapodym_xr.observations.base import Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison, Mask
from seapodym_xr.observations.quirks import TracerQuirks
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tracers import BY_EFFORT, BY_REMOVAL, WANTED, Carrier, Tracer
from seapodym_xr.time import DAYS_PER_MONTH, Timeline, days_of

NAME = "fluxes"
_EQUATORIAL_RADIUS = 6378.1  # km


def schedule(timeline: Timeline, quirks: TracerQuirks) -> tuple[Mask, Mask]:
    """The steps in which the fish are dyed, and those that end a quarter. A step belongs to its date's month."""
    months = np.array([12 * year + month - 1 for year, month, _ in (days_of(date)[0] for date in timeline.dates)])
    if quirks.flux_every_step_of_month:
        return months % 3 == 0, months % 3 == 2
    quarters = months // 3
    slack = timeline.step_days / DAYS_PER_MONTH * 0.999
    starts_whole = timeline.edges[0] < 3 * quarters[0] + slack
    ends_whole = timeline.edges[-1] > 3 * quarters[-1] + 3 - slack
    changes = np.diff(quarters) != 0
    return np.append(starts_whole, changes), np.append(changes, ends_whole)


def reported_steps(timeline: Timeline, quirks: TracerQuirks) -> Mask:
    """Those that end a quarter whose start is in the run."""
    begins, ends = schedule(timeline, quirks)
    return ends & np.logical_or.accumulate(begins)


def _own_area(grid: Grid) -> Array:
    """(lat, 1), in km2: that of a cell which is centred on this one's northern edge."""
    edge = np.radians(grid.lat[:, None] + grid.dy / 2)
    half = np.radians(grid.dy / 2)
    return _EQUATORIAL_RADIUS**2 * np.radians(grid.dx) * (np.sin(edge + half) - np.sin(edge - half))


class Dyes(Tracer):
    """A row is a cohort's fish from one region. They are fished, but neither die naturally nor age.

    A step sees the tonnes in each region, as (row, region): at its start if it dyes, and at its end if it reports.
    """

    def __init__(self, site: Site, shares: Array, quirks: TracerQuirks, has_effort: bool, has_removal: bool) -> None:
        mesh = site.mesh
        self._shares = mesh.pack(shares) * (np.arange(mesh.size) < mesh.count)
        self._area = mesh.pack(site.cell_area)
        self._reported_area = mesh.pack(_own_area(site.grid)) if quirks.flux_own_area else self._area
        self._in_regions = sparse.csr_array(self._shares * self._reported_area)
        self._donors, self._cohorts = np.indices((len(shares), site.cohorts.count)).reshape(2, -1)
        self._tonnes = site.cohorts.weight[self._cohorts] / 1000
        self._begins = schedule(site.timeline, quirks)[0]
        self._reports = reported_steps(site.timeline, quirks)
        self._is_needed = np.zeros(site.timeline.count, bool)  # whether a report will see what a step does
        is_awaited = False
        for step in reversed(range(site.timeline.count)):
            self._is_needed[step] = is_awaited = is_awaited or self._reports[step]
            is_awaited = is_awaited and not self._begins[step]
        self._is_needed &= np.logical_or.accumulate(self._begins)

        self._removes_all = has_removal and quirks.flux_whole_removal
        factors: dict[str, Any] = {}
        if has_effort:
            factors[BY_EFFORT] = self._donors + 1 if quirks.flux_fishing_times_rank else 1
        if has_removal and not self._removes_all:
            factors[BY_REMOVAL] = 1
        self._losses = list(factors)
        self._moves = Moves(self._cohorts, 1.0, list(factors.values()))
        self.needs = [*factors, WANTED] if self._removes_all else self._losses
        self.stored_rows = len(self._cohorts)

    def step(self, tape: Tape, step: int, amounts: Value, carrier: Carrier) -> tuple[Value, list[Value]]:
        if not self._is_needed[step]:
            return amounts, []
        per_density = self._area * carrier.amount_per_fish
        seen = []
        if self._begins[step]:
            density = rows_of(tape, carrier.density, np.unique(self._cohorts)).data
            amounts = Value(((self._shares * per_density)[:, None] * density).reshape(len(self._cohorts), -1))
            seen.append(Value((self._in_regions @ density.T).ravel() * self._tonnes))
        if self._removes_all:
            rates = carrier.rates(self._losses)
            amounts = Value(carrier.mover.move_and_remove(amounts.data, self._moves, rates, carrier.results[WANTED][0]))
        else:
            amounts = carrier.move(tape, amounts, self._moves, self._losses)
        if self._reports[step]:
            weights = self._in_regions.multiply(1 / per_density).tocsr()
            seen.append(Value((weights @ amounts.data.T).T * self._tonnes[:, None]))
        return amounts, seen


@dataclass(eq=False)
class Fluxes(Observation):
    """``shares`` is (region, lat, lon). It adds nothing to the cost, and gives its results along an axis "report"."""

    shares: Array
    quirks: TracerQuirks
    has_effort: bool
    has_removal: bool

    has_data = False

    def place(self, site: Site) -> None:
        self.tracers = {NAME: Dyes(site, self.shares, self.quirks, self.has_effort, self.has_removal)}

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        return fields[NAME]

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        regions = len(self.shares)
        starts = []
        reports = []
        for tonnes in (value.data for seen in samples for value in seen):
            if tonnes.ndim == 1:
                start = tonnes.reshape(regions, -1).T
            else:
                starts.append(start)
                reports.append(tonnes.reshape(regions, -1, regions).transpose(1, 0, 2))
        flux = Value(np.array(reports))
        nothing = np.zeros(len(reports), bool)
        return {NAME: Comparison(flux.data, flux, nothing, None, lambda rng: flux.data, details=np.array(starts))}

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        return {
            "flux": (("report", "cohort", "donor", "recipient"), comparisons[NAME].predicted.data),
            "donor_biomass": (("report", "cohort", "donor"), comparisons[NAME].details),
        }
