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
    """The least-squares trend of the means of whole years. Its error allows for autocorrelation from year to year.

    Parameters
    ----------
    series : xarray.DataArray
        With dates along ``time``, for at least five whole years, such as ``run.seapodym.by_region(regions)``. Any
        other axes are kept.

    Returns
    -------
    xarray.Dataset
        ``mean``, ``trend`` per decade with its ``standard_error``, and ``relative_trend`` in percent per decade.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import numpy as np
    >>> import xarray as xr
    >>> time = xr.date_range("2001-01", periods=120, freq="MS")
    >>> tonnes = xr.DataArray(1000 - 0.5 * np.arange(120), {"time": time})
    >>> round(sx.trend(tonnes)["trend"].item())
    -60
    """
    monthly = _monthly(series)
    years = monthly.assign_coords(year=monthly["time"] // 12).groupby("year")
    _, months_in_year = np.unique(monthly["time"] // 12, return_counts=True)
    annual = years.mean(skipna=False).isel(year=months_in_year == 12)
    count = annual.sizes["year"]
    if count < FEWEST_YEARS:
        raise InputError(f"A trend needs {FEWEST_YEARS} whole years, and this series has {count}.")
    decades = (annual["year"] - annual["year"].mean()) / 10
    mean = annual.mean("year", skipna=False)
    slope = (decades * (annual - mean)).sum("year", skipna=False) / (decades**2).sum()
    residual = annual - mean - slope * decades
    squares = (residual**2).sum("year", skipna=False)
    autocorrelation = ((residual * residual.shift(year=1)).sum("year") / squares.where(squares > 0)).fillna(0).clip(0)
    freedom = count * (1 - autocorrelation) / (1 + autocorrelation) - 2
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
            name: values.drop_attrs(deep=False).assign_attrs(units=unit, long_name=text)
            for name, (values, unit, text) in described.items()
        }
    )


def lagged_correlation(series: xr.DataArray, index: xr.DataArray, max_lag: int = 24) -> xr.Dataset:
    """The correlation of a series with an index some months earlier, after each loses its mean seasonal cycle.

    Parameters
    ----------
    series : xarray.DataArray
        With dates along ``time``. Any other axes are kept.
    index : xarray.DataArray
        Likewise, such as that of `read_climate_index`. They must share three years more than ``max_lag``.
    max_lag : int
        The most months by which the index leads.

    Returns
    -------
    xarray.Dataset
        ``correlation`` by lag. ``best_lag`` and ``best_correlation`` are where its size is greatest.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import numpy as np
    >>> import xarray as xr
    >>> time = xr.date_range("2001-01", periods=120, freq="MS")
    >>> index = xr.DataArray(np.random.default_rng(0).normal(size=120), {"time": time})
    >>> recruits = 50 + 10 * index.shift(time=8).dropna("time")
    >>> int(sx.lagged_correlation(recruits, index)["best_lag"])
    8
    """
    monthly = _monthly(series)
    monthly_index = _monthly(index)
    shared = np.intersect1d(monthly["time"], monthly_index["time"])
    if not isinstance(max_lag, int) or not 0 <= max_lag <= len(shared) - 36:
        raise InputError(f"The series share {len(shared)} months. They need three years more than max_lag, {max_lag}.")

    def anomaly(values: xr.DataArray) -> xr.DataArray:
        by_month = values.assign_coords(month=values["time"] % 12).groupby("month")
        return (by_month - by_month.mean()).drop_vars("month")

    lags = np.arange(max_lag + 1, dtype=np.int32)
    pairs = [xr.align(monthly, monthly_index.assign_coords(time=monthly_index["time"] + lag)) for lag in lags]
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
