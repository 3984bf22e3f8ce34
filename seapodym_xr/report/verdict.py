"""What a reader must know before trusting a result."""

from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from seapodym_xr.analysis.uncertainty.hessian import CORRELATED, correlated_pairs


class Finding(NamedTuple):
    is_good: bool
    text: str


def findings(fit: Any, hessian: xr.Dataset | None, dropped: pd.DataFrame | None, doubts: list[str]) -> list[Finding]:
    found = []
    if fit is None:
        found.append(Finding(True, "This is a run at given values, and not a fit."))
    else:
        found.append(Finding(fit.converged, fit.message))
        at_bounds = ", ".join(fit.at_bounds)
        found.append(
            Finding(not at_bounds, f"At a bound: {at_bounds}." if at_bounds else "No parameter is at a bound.")
        )
    if hessian is not None:
        pairs = correlated_pairs(list(hessian["parameter"].values), hessian["correlation"].values)
        found += [Finding(False, hessian.attrs["doubts"])] * bool(hessian.attrs["doubts"])
        if hessian["positive_definite"]:
            apart = f"No two estimates are correlated above {CORRELATED}."
            text = f"Poorly told apart: {'; '.join(pairs)}." if pairs else apart
            found.append(Finding(not pairs, text))
    elif fit is not None:
        found.append(
            Finding(False, "There are no standard errors, so it is not known which parameters the data determine.")
        )
    if dropped is not None:
        counts = dropped.groupby("data")["records"].sum()
        kinds = " and ".join(f"{count:,} {kind} records" for kind, count in counts.items())
        found.append(
            Finding(
                not kinds,
                f"Left out of the cost: {kinds}. The table below says why." if kinds else "No data are dropped.",
            )
        )
    return found + [Finding(False, doubt) for doubt in doubts]
