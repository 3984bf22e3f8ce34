"""How well predicted catches match the observed: in space, month by month, and by rank, year by year.

Baselines that need no model stand beside it. They are made from the fitted records alone.
"""

import warnings

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import described
from seapodym_xr.analysis.diagnostics import baselines
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.time import Period, span_of

FEWEST_RECORDS = 3
PARTS = "fitted", "held_out"
PREDICTORS = "model", "effort", "cell_mean"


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


SKILLS = {
    "monthly_correlation": "mean over the months of the correlation of observed and predicted catch",
    "correlation_of_catch": "correlation of observed and predicted catch over all the records of this part",
    "correlation_of_cpue": "the same, for catch per effort",
    "correlation_of_catch_anomaly": "the same, for catch less its cell's mean in the fitted part",
    "correlation_of_cpue_anomaly": "the same, for catch per effort less its cell's mean in the fitted part",
    "log_score": "mean log density of the observed catches, with the fitted part's dispersion; higher is better",
}


def _anomalies(records: pd.DataFrame, values: pd.Series) -> pd.Series:
    """NaN in a cell with fewer than two fitted records."""
    known = records.assign(value=values, rows=1)[records["part"] == PARTS[0]]
    sums = baselines.by_cell(known, records, ["value", "rows"])
    anomalies = values - sums["value"] / sums["rows"].where(sums["rows"] > 1)
    return anomalies.mask(abs(anomalies) < 1e-10 * abs(values), 0)  # rounding is no anomaly


def _skill(records: pd.DataFrame, predicted: pd.Series, scores: pd.Series) -> list[list[float]]:
    """(part, skill), for one fishery and predictor."""
    catch = records["observed"], predicted
    cpue = tuple(values / records["effort"] for values in catch)
    anomalies = [tuple(_anomalies(records, values) for values in pair) for pair in (catch, cpue)]
    found = []
    for part in PARTS:
        chosen = (records["part"] == part) & predicted.notna()
        months = records[chosen].groupby("time").groups.values()
        monthly = pd.Series([_correlation(catch[0][rows], predicted[rows]) for rows in months], dtype=float)
        pooled = [_correlation(a[chosen].dropna(), b[chosen].dropna()) for a, b in (catch, cpue, *anomalies)]
        found.append([monthly.mean(), *pooled, scores[chosen].mean()])
    return found


def _beside_baselines(records: pd.DataFrame) -> list[list[list[float]]]:
    """(predictor, part, skill), for one fishery."""
    records = records.reset_index(drop=True)
    is_fitted = records["part"] == PARTS[0]
    fitted = records[is_fitted]
    by_effort = baselines.overall_mean(fitted, records)
    by_cell = baselines.cell_mean(fitted, records)
    # A cell's mean holds the very record that it is to predict, which would make its dispersion too small.
    by_others = by_cell.mask(is_fitted, baselines.cell_mean_of_others(fitted))

    def scores(predicted: pd.Series) -> pd.Series:
        columns = records["observed"], predicted, by_effort, is_fitted
        return pd.Series(baselines.log_scores(*(column.to_numpy() for column in columns)))

    return [
        _skill(records, records["predicted"], scores(records["predicted"])),
        _skill(records, records["effort"], scores(by_effort)),  # correlations need no level
        _skill(records, by_cell, scores(by_others)),
    ]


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
    skills = np.array([_beside_baselines(catches[catches["fishery"] == name]) for name in fisheries])
    for skill, (name, text) in zip(skills.transpose(3, 0, 2, 1), SKILLS.items(), strict=True):
        variables[name] = ("fishery", "part", "predictor"), skill, text
    time = [cftime.Datetime360Day(number // 12, number % 12 + 1, 15) for number in months]
    return described(
        variables,
        fishery=fisheries,
        time=time,
        year=yearly["year"].to_numpy(),
        part=list(PARTS),
        predictor=list(PREDICTORS),
        held_out=(held_out.dims, held_out.sel(fishery=fisheries).values, {"long_name": "left out of the fit"}),
    )


def skill_table(statistics: xr.Dataset) -> str:
    """The model beside the baselines, to print."""
    table = statistics[list(SKILLS)].to_dataframe(["fishery", "part", "predictor"]).dropna(how="all")
    table = table.rename(columns=lambda name: name.removeprefix("correlation_of_").removesuffix("_correlation"))
    return str(table.to_string(float_format="{:.3f}".format, na_rep="-"))
