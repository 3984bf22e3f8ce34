"""Trends of a series, and its correlation with a climate index."""

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError

FEWEST_YEARS = 5


def _monthly(series: xr.DataArray) -> xr.DataArray:
    """Along months that are counted from year 0, whatever its calendar."""
    if not isinstance(series, xr.DataArray) or "time" not in series.indexes or series["time"].dtype.kind not in "MO":
        raise InputError("Give a DataArray with dates along time, such as run.seapodym.by_region(regions).")
    series = series.assign_coords(time=12 * series["time"].dt.year + series["time"].dt.month - 1).compute()
    return series.sortby("time") if series.indexes["time"].is_unique else series.groupby("time").mean()


def trend(series: xr.DataArray) -> xr.Dataset:
    """The least-squares trend of the means of whole years. Its error allows for autocorrelation from year to year."""
    monthly = _monthly(series)
    years = monthly.assign_coords(year=monthly["time"] // 12).groupby("year")
    annual = years.mean(skipna=False).isel(year=np.unique(monthly["time"] // 12, return_counts=True)[1] == 12)
    if (count := annual.sizes["year"]) < FEWEST_YEARS:
        raise InputError(f"A trend needs {FEWEST_YEARS} whole years, and this series has {count}.")
    decades, mean = (annual["year"] - annual["year"].mean()) / 10, annual.mean("year", skipna=False)
    slope = (decades * (annual - mean)).sum("year", skipna=False) / (decades**2).sum()
    residual = annual - mean - slope * decades
    squares = (residual**2).sum("year", skipna=False)
    memory = ((residual * residual.shift(year=1)).sum("year") / squares.where(squares > 0)).fillna(0).clip(0)
    freedom = count * (1 - memory) / (1 + memory) - 2
    error = (squares / freedom.where(freedom > 0) / (decades**2).sum()) ** 0.5
    units = series.attrs.get("units", "1")
    described = {
        "mean": (mean, units, "mean of the whole years"),
        "trend": (slope, units, "change per decade"),
        "standard_error": (error, units, "its standard error; NaN if the years are too alike to give one"),
        "relative_trend": (100 * slope / mean, "%", "change per decade, over the mean"),
    }
    return xr.Dataset(
        {
            name: own.drop_attrs(deep=False).assign_attrs(units=unit, long_name=text)
            for name, (own, unit, text) in described.items()
        }
    )


def lagged_correlation(series: xr.DataArray, index: xr.DataArray, max_lag: int = 24) -> xr.Dataset:
    """The correlation of a series with an index some months earlier, after each loses its mean seasonal cycle."""
    own, other = _monthly(series), _monthly(index)
    shared = np.intersect1d(own["time"], other["time"])
    if not isinstance(max_lag, int) or not 0 <= max_lag <= len(shared) - 36:
        raise InputError(f"The series share {len(shared)} months. They need three years more than max_lag, {max_lag}.")

    def anomaly(values: xr.DataArray) -> xr.DataArray:
        by_month = values.assign_coords(month=values["time"] % 12).groupby("month")
        return (by_month - by_month.mean()).drop_vars("month")

    lags = np.arange(max_lag + 1, dtype=np.int32)
    pairs = [xr.align(own, other.assign_coords(time=other["time"] + lag)) for lag in lags]
    correlation = xr.concat([xr.corr(anomaly(late), anomaly(early), dim="time") for late, early in pairs], "lag")
    correlation = correlation.assign_coords(lag=("lag", lags, {"long_name": "months by which the index leads"}))
    best = abs(correlation).fillna(0).idxmax("lag")
    return xr.Dataset(
        {
            "correlation": correlation.drop_attrs(deep=False),
            "best_lag": best,
            "best_correlation": correlation.sel(lag=best).drop_vars("lag").drop_attrs(deep=False),
        }
    )
