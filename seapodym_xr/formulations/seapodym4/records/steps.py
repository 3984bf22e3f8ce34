"""Give monthly records to the steps of a run."""

import numpy as np
import pandas as pd

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.observations.overlap import interval_overlap
from seapodym_xr.time import DAYS_PER_MONTH, Timeline


def month_shares(timeline: Timeline, quirks: Quirks) -> pd.DataFrame:
    """The ``share`` that each ``step`` takes of the month ``start``. ``is_first`` marks one step for each month."""
    if timeline.is_monthly or quirks.records_by_step_date:
        table = pd.DataFrame({"start": timeline.months(), "step": np.arange(timeline.count)})
        table["share"] = timeline.step_days / DAYS_PER_MONTH
    else:
        months = np.arange(int(timeline.edges[0]), int(timeline.edges[-1]) + 1)
        overlap = interval_overlap(months.astype(float), months.astype(float) + 1, timeline.edges)
        month, step = np.nonzero(overlap > 1e-6)
        table = pd.DataFrame({"start": months[month], "step": step, "share": overlap[month, step]})
    return table.assign(is_first=~table["start"].duplicated())


def in_steps(table: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Each record once for every step that takes a share of its month, with that share of its effort and catch."""
    table = table.merge(shares, on="start", how="inner", sort=False)
    share = table.pop("share")
    return table.assign(effort=table["effort"] * share, catch=table["catch"] * share)
