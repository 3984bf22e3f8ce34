"""Each observation beside its prediction, as users get it."""

import numpy as np
import pandas as pd

from seapodym_xr.analysis.datasets import Array, require_count
from seapodym_xr.analysis.problem import Problem


def dates_of(months: Array) -> np.ndarray:
    """From months since the start of year 0, on any calendar, to as far into the same month of the usual calendar.

    They are in seconds, which pandas can hold for any year. NaN becomes NaT.
    """
    is_dated = np.isfinite(months)
    months = np.where(is_dated, months, 0)
    whole = np.floor(months + 1e-9)
    month = (whole.astype(np.int64) - 12 * 1970).astype("datetime64[M]")
    start = month.astype("datetime64[s]")
    seconds = ((month + 1).astype("datetime64[s]") - start).astype(float)
    dates = start + np.rint((months - whole) * seconds).astype("timedelta64[s]")
    return np.where(is_dated, dates, np.datetime64("NaT", "s"))


def prediction_table(problem: Problem, seed: int) -> pd.DataFrame:
    require_count("seed", seed, 0)
    table = problem.observations({}, seed)
    return table.assign(month=dates_of(table["month"].to_numpy())).rename(columns={"month": "date"})


def by_source(table: pd.DataFrame) -> pd.DataFrame:
    """A summary of `prediction_table`."""
    sources = table.groupby("source", sort=False)
    return pd.DataFrame(
        {
            "rows": sources.size(),
            "cost": sources["cost"].sum(min_count=1),
            "residual_mean": sources["residual"].mean(),
            "residual_deviation": sources["residual"].std(),
            "residual_method": sources["residual_method"].first(),
        }
    )
