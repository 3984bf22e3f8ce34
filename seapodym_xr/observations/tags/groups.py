"""Tagged fish as the C++ programs move them: in groups by month of recapture, with no deaths."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.transport.tracers import Indices, Moves
from seapodym_xr.observations.quirks import TracerQuirks
from seapodym_xr.observations.tags.records import links, over_cells, regrouped
from seapodym_xr.observations.tracers import Carrier, Tracer


class _Step(NamedTuple):
    regrouping: Any  # sparse (row, last step's row). It also ages the fish
    release_rows: Indices
    release_cells: Indices
    moves: Moves
    ending_rows: Indices
    ending_groups: Any  # sparse (group that ends, ending row)


class Groups(Tracer):
    """A row is a cohort of a group. Each step sees the fish of the groups that end in it, as (group, box).

    ``releases`` has the columns group, step, cohort and cell. ``ends`` is each group's last step, in rising order.
    """

    def __init__(
        self, releases: pd.DataFrame, ends: Indices, ages: Any, oldest: int, box_sums: Any, quirks: TracerQuirks
    ) -> None:
        self._box_sums = box_sums
        self._steps = []
        self.plus_group_stood_still = False
        groups, steps, cohorts, cells = (releases[name].to_numpy() for name in ("group", "step", "cohort", "cell"))
        shape = len(ends), oldest + 1, 2  # a row's key: its group, its cohort, and whether it moves as a new release
        released = np.ravel_multi_index((groups, cohorts, np.full(len(groups), int(not quirks.tag_whole_steps))), shape)
        sources = carried = np.zeros(0, np.int64)  # last step's rows that go on, and their keys now
        gained = np.zeros(len(ends), bool)  # whether each plus group has gained fish since the last ageing
        count = 0
        for step, is_ageing in enumerate(ages):
            now = steps == step
            keys, rows = np.unique(np.concatenate([carried, released[now]]), return_inverse=True)
            group, cohort, is_new = np.unravel_index(keys, shape)
            is_ending = ends[group] == step
            durations = np.ones(len(keys)) if quirks.tag_whole_steps else 1 - is_new / 2 - is_ending / 2
            gained[groups[now & (cohorts == oldest)]] = True
            if quirks.tag_plus_group_stands_still:
                is_still = (cohort == oldest) & ~gained[group]
                durations[is_still] = 0
                self.plus_group_stood_still |= bool(is_still.any())
            ending = np.flatnonzero(is_ending)
            first, last = np.searchsorted(ends, [step, step + 1])
            self._steps.append(
                _Step(
                    regrouping=links(rows[: len(carried)], sources, (len(keys), count)),
                    release_rows=rows[len(carried) :],
                    release_cells=cells[now],
                    moves=Moves(cohort, durations),
                    ending_rows=ending,
                    ending_groups=links(group[ending] - first, range(len(ending)), (last - first, len(ending))),
                )
            )
            if is_ageing:
                gained[:] = False
                gained[group[cohort == oldest - 1]] = True
                cohort = np.minimum(cohort + 1, oldest)
            sources = np.flatnonzero(~is_ending)
            carried = np.ravel_multi_index((group[sources], cohort[sources], 0 * sources), shape)
            count = len(keys)
        self.stored_rows = max(step.moves.count for step in self._steps)

    def step(self, tape: Tape, step: int, amounts: Value, carrier: Carrier) -> tuple[Value, list[Value]]:
        plan = self._steps[step]
        per_fish = carrier.amount_per_fish
        before = regrouped(tape, plan.regrouping, amounts)
        np.add.at(before.data, (plan.release_rows, plan.release_cells), per_fish[plan.release_cells])
        after = carrier.move(tape, before, plan.moves)
        ended = regrouped(tape, plan.ending_groups, tape.take(after, plan.ending_rows))
        return after, [over_cells(tape, ended, self._box_sums.multiply(1 / per_fish).tocsr())]
