"""How well predicted catches match the observed: in space, month by month, and by rank, year by year."""

import warnings

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import described

FEWEST_RECORDS = 3
PARTS = "fitted", "held_out"


def _correlation(a: pd.Series, b: pd.Series) -> float:
    if len(a) < FEWEST_RECORDS or not (np.ptp(a) > 1e-12 * abs(a).max() and np.ptp(b) > 1e-12 * abs(b).max()):
        return np.nan
    return float(np.corrcoef(a / abs(a).max(), b / abs(b).max())[0, 1])


def _in_space(records: pd.DataFrame) -> pd.Series:
    observed, predicted, effort = records["observed"], records["predicted"], records["effort"]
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

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # constant data, which give NaN
        found = (
            stats.spearmanr(records["observed"], records["predicted"])
            if len(records) >= FEWEST_RECORDS
            else (np.nan,) * 2
        )
    return pd.Series({"spearman": found[0], "spearman_p_value": found[1]})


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


def fit_statistics(catches: pd.DataFrame, fitted: tuple[float, float]) -> xr.Dataset:
    """``fitted`` is in months since the start of year 0. A fishery that is not in the cost is held out throughout."""
    month = np.floor(catches["month"]).astype(int)
    is_fitted = catches["month"].between(*fitted) & catches["in_cost"]
    catches = catches.assign(time=month, year=month // 12, part=np.where(is_fitted, *PARTS))
    fisheries, months = list(catches["fishery"].unique()), np.arange(month.min(), month.max() + 1)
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
        found[f"mean_{name}"] = both.sum("time") / both.count("time").where(lambda n: n > 0), f"monthly mean of {name}"
    found["overall_spearman"] = by_part["spearman"], "rank correlation over all the records of this part"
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
