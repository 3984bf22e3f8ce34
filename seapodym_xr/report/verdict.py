"""What a reader must know before trusting a result."""

from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from seapodym_xr.analysis.uncertainty.hessian import CORRELATED, correlated_pairs


class Finding(NamedTuple):
    is_good: bool
    text: str


def findings(fit: Any, hessian: xr.Dataset | None, dropped: pd.DataFrame | None, warnings: list[str]) -> list[Finding]:
    found = _of_fit(fit)
    if hessian is not None:
        found += _of_hessian(hessian)
    elif fit is not None:
        text = "There are no standard errors, so it is not known which parameters the data determine."
        found.append(Finding(False, text))
    if dropped is not None:
        found.append(_of_dropped_data(dropped))
    return found + [Finding(False, warning) for warning in warnings]


def _of_fit(fit: Any) -> list[Finding]:
    if fit is None:
        return [Finding(True, "This is a run at given values, and not a fit.")]
    found = [Finding(fit.converged, fit.message)]
    if fit.at_bounds:
        found.append(Finding(False, f"At a bound: {', '.join(fit.at_bounds)}."))
    else:
        found.append(Finding(True, "No parameter is at a bound."))
    return found


def _of_hessian(hessian: xr.Dataset) -> list[Finding]:
    found = []
    if hessian.attrs["doubts"]:
        found.append(Finding(False, hessian.attrs["doubts"]))
    if hessian["positive_definite"] and "robust_standard_error" not in hessian:
        found.append(Finding(False, "This Hessian has no robust errors, so on real data its errors are too small."))
    if hessian["positive_definite"]:
        pairs = correlated_pairs(list(hessian["parameter"].values), hessian["correlation"].values)
        if pairs:
            found.append(Finding(False, f"Poorly told apart: {'; '.join(pairs)}."))
        else:
            found.append(Finding(True, f"No two estimates are correlated above {CORRELATED}."))
    return found


def _of_dropped_data(dropped: pd.DataFrame) -> Finding:
    counts = dropped.groupby("data")["records"].sum()
    if counts.empty:
        return Finding(True, "No data are dropped.")
    kinds = " and ".join(f"{count:,} {kind} records" for kind, count in counts.items())
    return Finding(False, f"Left out of the cost: {kinds}. The table below says why.")
