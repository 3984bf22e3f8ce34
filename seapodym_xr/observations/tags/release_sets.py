"""Tagged fish in sets that were released together, each followed until its last recapture."""

from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.tracers import Indices, Moves, rows_of
from seapodym_xr.observations.comparison import shares
from seapodym_xr.observations.data_laws import DataLaw
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tags.records import links, over_cells, regrouped
from seapodym_xr.observations.tracers import BY_EFFORT, BY_REMOVAL, NATURAL, Carrier, Tracer

_NO_FISHING = 1e-30  # per step: where there is none at all, every cell is as likely


def _of_arrays(law: Law) -> DataLaw:
    return DataLaw(law(*(Symbolic.input(name, Varies.FIELD) for name in signature(law).parameters)))


_SUM = _of_arrays(lambda first, second: first + second)
_NUMBERS = _of_arrays(lambda amounts, per_amount: np.maximum(amounts * per_amount, 0))
_CAUGHT = _of_arrays(
    lambda fishing, floor, fish, strays, total: (np.maximum(fishing, 0) + floor + _NO_FISHING) * (fish + strays * total)
)


class Reporting(NamedTuple):
    """How a tagged fish comes to be reported."""

    places: Any  # sparse (place, cell): the chance of each reported place, given the cell of capture
    stray_share: float
    unseen_effort: float


class _Step(NamedTuple):
    """Its rows are those that go on to the next step, and then a copy of a set's rows for each of its recaptures."""

    regrouping: Any  # sparse (row, last step's row)
    release_rows: Indices
    release_cells: Indices
    moves: Moves
    growth: list[tuple[slice, Indices, Indices]]  # of size classes: each set's rows, and its classes before and after
    going_on: int
    caught_cohorts: Indices
    items: Any  # sparse (item, caught row)


class ReleaseSets(Tracer):
    """Each step sees, for each item that is recaptured in it, the chance of each reported place.

    ``sets`` has the step, the part of that step, the cell and the size of each release. The size is an age in steps or,
    for size classes, a cohort. ``items`` has the set, the step and the part of each time of recapture, by step.
    A step has ``parts`` parts.
    """

    def __init__(
        self,
        site: Site,
        species: str,
        sets: pd.DataFrame,
        items: pd.DataFrame,
        parts: int,
        reporting: Reporting,
        has_deaths: bool,
    ) -> None:
        self._reporting = reporting
        self._losses = (BY_EFFORT, BY_REMOVAL, NATURAL) if has_deaths else ()
        self.needs = self._losses or (BY_EFFORT, BY_REMOVAL)
        area = site.mesh.pack(site.cell_area) * (np.arange(site.mesh.size) < site.mesh.count)
        self._even = area / area.sum()
        cohorts = site.cohorts
        self._own = np.flatnonzero((cohorts.species == species) & cohorts.is_fished)
        self._has_ages = bool(np.isfinite(cohorts.age[self._own]).all())
        step_months = float(np.diff(site.timeline.edges).mean())
        self._age_limits = (cohorts.age + cohorts.width / 2)[self._own[:-1]] / step_months
        self._sets = {name: column.to_numpy() for name, column in sets.items()}
        self._parts = parts
        self._last = items.groupby("set")["step"].max().to_numpy()
        self._steps = []
        held: dict[int, range] = {}
        for step in range(site.timeline.count):
            now = items[items["step"] == step]
            plan, held = self._plan(step, now["set"].to_numpy(), now["part"].to_numpy(), held)
            self._steps.append(plan)
        self.stored_rows = max(step.moves.count + 4 * len(step.caught_cohorts) for step in self._steps)

    def _cohorts(self, member: int, step: int) -> Indices:
        """Those that a set has in a step. Size classes grow between steps, but not those released late in one."""
        steps = step - self._sets["step"][member]
        size = self._sets["size"][member]
        if self._has_ages:
            return self._own[np.searchsorted(self._age_limits, [size + steps + 0.5])]
        has_grown = steps > (2 * self._sets["part"][member] > self._parts)
        return self._own[self._own >= size] if has_grown else np.array([size])

    def _plan(
        self, step: int, caught: Indices, caught_parts: Indices, held: dict[int, range]
    ) -> tuple[_Step, dict[int, range]]:
        """``held`` is each set's rows at the start of the step. It also returns those of the next."""
        going_on = np.flatnonzero((self._sets["step"] <= step) & (self._last > step))
        members = np.concatenate([going_on, caught])
        end_parts = np.concatenate([np.full(len(going_on), self._parts), caught_parts])
        is_new = self._sets["step"][members] == step
        durations = np.maximum(end_parts - is_new * self._sets["part"][members], 0) / self._parts
        cohorts = [self._cohorts(member, step) for member in members]
        sizes = np.array([len(own) for own in cohorts], np.int64)
        starts = np.append(0, np.cumsum(sizes))
        row_cohorts = np.concatenate([np.zeros(0, np.int64), *cohorts])
        old_rows = np.flatnonzero(np.repeat(~is_new, sizes))
        sources = [row for member in members[~is_new] for row in held[member]]

        growth = []
        later = {}
        count = 0
        for index, member in enumerate(going_on.tolist()):
            later_cohorts = cohorts[index]
            if not self._has_ages:
                later_cohorts = self._cohorts(member, step + 1)
                growth.append((slice(starts[index], starts[index + 1]), cohorts[index], later_cohorts))
            later[member] = range(count, count + len(later_cohorts))
            count += len(later_cohorts)

        first_caught = starts[len(going_on)]
        item_of_row = np.repeat(np.arange(len(caught)), sizes[len(going_on) :])
        plan = _Step(
            regrouping=links(old_rows, sources, (starts[-1], sum(map(len, held.values())))),
            release_rows=starts[:-1][is_new],
            release_cells=self._sets["cell"][members[is_new]],
            moves=Moves(row_cohorts, np.repeat(durations, sizes), [1] * len(self._losses)),
            growth=growth,
            going_on=first_caught,
            caught_cohorts=row_cohorts[first_caught:],
            items=links(item_of_row, range(len(item_of_row)), (len(caught), len(item_of_row))),
        )
        return plan, later

    def step(self, tape: Tape, step: int, amounts: Value, carrier: Carrier) -> tuple[Value, list[Value]]:
        plan = self._steps[step]
        before = regrouped(tape, plan.regrouping, amounts)
        before.data[plan.release_rows, plan.release_cells] = 1
        after = carrier.move(tape, before, plan.moves, self._losses, guarded=True)
        seen = []
        if len(plan.caught_cohorts):
            seen.append(self._reports(tape, tape.take(after, slice(plan.going_on, None)), plan, carrier))
        if not plan.growth:
            return tape.take(after, slice(plan.going_on)), seen
        grown = []
        for rows, cohorts, later_cohorts in plan.growth:
            own = tape.take(after, rows)
            is_unchanged = len(later_cohorts) == 1 and later_cohorts[0] < self._own[-1]
            grown.append(own if is_unchanged else carrier.grow(tape, own, cohorts, later_cohorts))
        return tape.concatenate(grown), seen

    def _reports(self, tape: Tape, amounts: Value, plan: _Step, carrier: Carrier) -> Value:
        """(item, place): sum k e p/sum e p."""
        places, stray_share, unseen_effort = self._reporting
        kinds, kind_of = np.unique(plan.caught_cohorts, return_inverse=True)
        by_effort, by_removal = (rows_of(tape, carrier.results[name][0], kinds) for name in (BY_EFFORT, BY_REMOVAL))
        by_kind = _SUM(tape, {}, first=by_effort, second=by_removal)
        floors = self._weighted_sums(tape, by_kind, unseen_effort * self._even)
        picks = links(range(len(kind_of)), kind_of, (len(kind_of), len(kinds)))
        fish = _NUMBERS(tape, {}, amounts=amounts, per_amount=1 / carrier.amount_per_fish)
        caught = _CAUGHT(
            tape,
            {},
            fishing=regrouped(tape, picks, by_kind),
            floor=regrouped(tape, picks, floors),
            fish=fish,
            strays=stray_share / (1 - stray_share) * self._even,
            total=tape.sum(fish, axis=1),
        )
        return shares(tape, over_cells(tape, regrouped(tape, plan.items, caught), places))

    @staticmethod
    def _weighted_sums(tape: Tape, rows: Value, weights: Array) -> Value:
        """(row, 1)."""
        sums = (rows.data * weights).sum(axis=1, keepdims=True)
        return tape.linear(sums, rows, lambda seed, adjoint: adjoint.add(seed * weights))
