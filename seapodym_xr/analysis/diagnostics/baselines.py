"""Predictions that need no model, and a score that treats them and the model alike.

Tables have the columns month, lat, lon, effort and observed, and are of one source and category.
"""

import numpy as np
import pandas as pd
from scipy.special import i1e

from seapodym_xr.analysis.datasets import Array

CELL = ["lat", "lon"]
SUMMED = ["observed", "effort"]
STRAY_SHARE = 0.01  # of a scored prediction, which follows effort alone, so that no catch is impossible
LOG_DISPERSIONS = -12, 12  # for catches with a mean of 1


def by_cell(known: pd.DataFrame, wanted: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """For each wanted row, the sums over the known rows of its cell. NaN if there are none."""
    sums = known.groupby(CELL, dropna=False)[columns].sum().reset_index()
    return wanted[CELL].merge(sums, how="left", on=CELL)[columns].set_axis(wanted.index)


def overall_mean(known: pd.DataFrame, wanted: pd.DataFrame) -> pd.Series:
    """Effort times the mean catch per effort of all the known rows."""
    return wanted["effort"] * (known["observed"].sum() / known["effort"].sum() if len(known) else np.nan)


def cell_mean(known: pd.DataFrame, wanted: pd.DataFrame) -> pd.Series:
    """Effort times its cell's mean catch per effort. A cell that was not seen has the overall mean."""
    sums = by_cell(known, wanted, SUMMED)
    return (wanted["effort"] * sums["observed"] / sums["effort"]).fillna(overall_mean(known, wanted))


def cell_mean_of_others(known: pd.DataFrame) -> pd.Series:
    """The same for the known rows themselves, each from the other rows of its cell."""
    sums = by_cell(known.assign(rows=1), known, [*SUMMED, "rows"])
    others = (sums[SUMMED] - known[SUMMED]).where(sums["rows"] > 1)
    return (known["effort"] * others["observed"] / others["effort"]).fillna(overall_mean(known, known))


def persistence(known: pd.DataFrame, wanted: pd.DataFrame) -> pd.Series:
    """Effort times its cell's latest catch per effort. A cell that was not seen has the latest month's mean."""
    known = known.assign(month=np.floor(known["month"]))
    latest = known[known["month"] == known.groupby(CELL, dropna=False)["month"].transform("max")]
    sums = by_cell(latest, wanted, SUMMED)
    last_month = known[known["month"] == known["month"].max()]
    return (wanted["effort"] * sums["observed"] / sums["effort"]).fillna(overall_mean(last_month, wanted))


def log_density(observed: Array, mean: Array, dispersion: float) -> Array:
    """Tweedie's distribution with the variance dispersion x mean^1.5: a Poisson number of exponential hauls.

    It is the logarithm of a chance for a zero, and of a density for any other catch.
    """
    hauls = 2 * np.sqrt(mean) / dispersion
    root = np.sqrt(np.where(observed > 0, observed, 1))
    distance = 2 * (root - np.sqrt(mean)) ** 2 / (dispersion * np.sqrt(mean))
    positive = np.log(2 / (dispersion * root) * i1e(4 * root / dispersion)) - distance
    return np.where(observed > 0, positive, -hauls)


def log_scores(observed: Array, predicted: Array, by_effort: Array, is_fitted: np.ndarray) -> Array:
    """Each record's log density, with the dispersion that suits the fitted ones best. NaN if those have no catch."""
    from scipy.optimize import minimize_scalar  # slow to import

    if not (observed[is_fitted] > 0).any():
        return np.full(len(observed), np.nan)
    mean = (1 - STRAY_SHARE) * np.maximum(predicted, 0) + STRAY_SHARE * by_effort
    scale = np.sqrt(abs(observed[is_fitted]).mean())

    def cost(logarithm: float) -> float:
        return -float(log_density(observed[is_fitted], mean[is_fitted], scale * np.exp(logarithm)).mean())

    best = minimize_scalar(cost, bounds=LOG_DISPERSIONS, method="bounded", options={"xatol": 1e-8})
    return log_density(observed, mean, scale * np.exp(best.x))
