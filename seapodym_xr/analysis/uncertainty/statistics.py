"""How well predicted catches match the observed: in space, month by month, and by rank, year by year."""

import warnings

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import described
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.time import Period, span_of

FEWEST_RECORDS = 3
PARTS = "fitted", "held_out"


def _varies(values: pd.Series) -> bool:
    return bool(np.ptp(values) > 1e-12 * abs(values).max())


def _correlation(a: pd.Series, b: pd.Series) -> float:
    if len(a) < FEWEST_RECORDS or not (_varies(a) and _varies(b)):
        return np.nan
    return float(np.corrcoef(a / abs(a).max(), b / abs(b).max())[0, 1])


def _in_space(records: pd.DataFrame) -> pd.Series:
    observed = records["observed"]
    predicted = records["predicted"]
    effort = records["effort"]
    return pd.Series(
        {
            "spatial_correlation": _correlation(observed, predicted),
            "cpue_correlation": _correlation(observed / effort, predicted / effort),
            "effort_correlation": _correlation(observed, effort),
            "records": len(records),
            "observed_catch": observed.sum(),
            "predicted_catch": predicted.sum(),
        }
    )


def _by_rank(records: pd.DataFrame) -> pd.Series:
    from scipy import stats  # slow to import

    if len(records) < FEWEST_RECORDS:
        return pd.Series({"spearman": np.nan, "spearman_p_value": np.nan})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # constant data, which give NaN
        correlation, p_value = stats.spearmanr(records["observed"], records["predicted"])
    return pd.Series({"spearman": correlation, "spearman_p_value": p_value})


MEANINGS = {
    "spatial_correlation": "correlation of observed and predicted catch over a month's records",
    "cpue_correlation": "the same, for catch per effort",
    "effort_correlation": "correlation of observed catch and effort: the skill of a catch proportional to effort",
    "records": "number of records",
    "observed_catch": "total observed catch, in the fishery's units",
    "predicted_catch": "total predicted catch, in the fishery's units",
    "spearman": "rank correlation of observed and predicted catch over a year's records",
    "spearman_p_value": "its two-sided p-value, if the records were independent",
}


def catch_statistics(problem: Problem, whole: Problem | None, fitted: Period | None) -> xr.Dataset:
    """``whole``, if given, is the problem over a longer period, and supplies the records outside this one's."""
    window = problem.span if fitted is None else span_of(fitted)
    catches = problem.catches()
    if whole is not None:
        others = whole.catches()
        outside = others[~others["month"].between(*problem.span)]
        catches = pd.concat([catches, outside], ignore_index=True)
    return fit_statistics(catches, window)


def fit_statistics(catches: pd.DataFrame, fitted: tuple[float, float]) -> xr.Dataset:
    """``fitted`` is in months since the start of year 0. A fishery that is not in the cost is held out throughout."""
    month = np.floor(catches["month"]).astype(int)
    is_fitted = catches["month"].between(*fitted) & catches["in_cost"]
    catches = catches.assign(time=month, year=month // 12, part=np.where(is_fitted, *PARTS))
    fisheries = list(catches["fishery"].unique())
    months = np.arange(month.min(), month.max() + 1)
    columns = ["observed", "predicted", "effort"]
    monthly = catches.groupby(["fishery", "time"])[columns].apply(_in_space).to_xarray().reindex(time=months)
    yearly = catches.groupby(["fishery", "year"])[columns].apply(_by_rank).to_xarray()
    by_part = catches.groupby(["fishery", "part"])[columns].apply(_by_rank).to_xarray().reindex(part=list(PARTS))
    outside = xr.DataArray((months + 0.5 < fitted[0]) | (months + 0.5 > fitted[1]), dims="time")
    held_out = ~catches.groupby("fishery")["in_cost"].all().to_xarray() | outside
    chosen = held_out == (by_part["part"] == PARTS[1])
    found = {name: (field, MEANINGS[str(name)]) for name, field in {**monthly, **yearly}.items()}
    for name in ("spatial_correlation", "cpue_correlation", "effort_correlation"):
        both = monthly[name].where(chosen & monthly["spatial_correlation"].notnull())
        count = both.count("time")
        found[f"mean_{name}"] = (both.sum("time") / count.where(count > 0), f"monthly mean of {name}")
    found["overall_spearman"] = (by_part["spearman"], "rank correlation over all the records of this part")
    variables = {
        str(name): (field.dims, field.sel(fishery=fisheries).values, text) for name, (field, text) in found.items()
    }
    time = [cftime.Datetime360Day(number // 12, number % 12 + 1, 15) for number in months]
    return described(
        variables,
        fishery=fisheries,
        time=time,
        year=yearly["year"].to_numpy(),
        part=list(PARTS),
        held_out=(held_out.dims, held_out.sel(fishery=fisheries).values, {"long_name": "left out of the fit"}),
    )
