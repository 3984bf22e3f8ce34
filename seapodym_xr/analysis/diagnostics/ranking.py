"""Fits side by side, ranked by AIC if their costs can be compared."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.analysis.fitting.result import Fit, open_fit
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.errors import InputError, warn_of

FitOrFile = Fit | str | os.PathLike[str]

DATA_ATTRIBUTE = "fitted_data"
SAME_LIKELIHOOD = 1e-6  # relative


def data_attribute(problem: Problem) -> dict[str, str]:
    """What a fit must record of its data and likelihoods, for `compare_fits`."""
    return {DATA_ATTRIBUTE: json.dumps(problem.signatures())}


def _named(fits: Any) -> dict[str, Fit]:
    if isinstance(fits, Mapping):
        pairs = [(str(name), fit) for name, fit in fits.items()]
    elif isinstance(fits, Iterable) and not isinstance(fits, str):
        pairs = [(f"fit {number}" if isinstance(fit, Fit) else str(fit), fit) for number, fit in enumerate(fits, 1)]
    else:
        pairs = []
    if not pairs or not all(isinstance(fit, Fit | str | os.PathLike) for _, fit in pairs):
        raise InputError('Give fits or their files, in a list or by name, as {"base": fit, "other": "other.nc"}.')
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"A fit is given twice among {', '.join(name for name, _ in pairs)}. Give each once.")
    return {name: fit if isinstance(fit, Fit) else open_fit(fit) for name, fit in pairs}


def _stored(name: str, fit: Fit, attribute: str) -> dict[str, Any]:
    try:
        return dict(json.loads(fit.attrs.get(attribute, "{}")))
    except (TypeError, ValueError):
        raise InputError(f"{name}: its attribute {attribute} is damaged. Fit it again.") from None


def _same_likelihood(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=SAME_LIKELIHOOD)


def _differences(pair: Mapping[str, Fit]) -> list[str]:
    """What keeps the costs of two fits from being compared."""
    one, other = (_stored(name, fit, DATA_ATTRIBUTE) for name, fit in pair.items())
    found = []
    if one and other:
        for source in one | other:
            if source not in one or source not in other or one[source]["data"] != other[source]["data"]:
                found.append(f"the data of {source}")
            elif not _same_likelihood(one[source]["likelihood"], other[source]["likelihood"]):
                found.append(f"the likelihood of {source}")
    one, other = (_stored(name, fit, "weights") for name, fit in pair.items())
    return found + [f"the weight of {source}" for source in one | other if one.get(source, 1) != other.get(source, 1)]


def _obstacle(fits: Mapping[str, Fit]) -> str:
    for first, second in combinations(fits, 2):
        if differences := _differences({first: fits[first], second: fits[second]}):
            return (
                f"The costs of {first} and {second} cannot be compared, so the fits are not ranked. They differ in "
                f"{', '.join(differences)}. Judge them by `hindcast` or `fit_statistics`."
            )
    return ""


def compare_fits(fits: Mapping[str, FitOrFile] | Iterable[FitOrFile]) -> pd.DataFrame:
    """A table of fits, with their costs, AIC and estimates.

    Costs can be compared only if the data, priors, likelihoods and weights are the same. If they are not, there is a
    warning that says how they differ, and ``delta_aic`` and ``akaike_weight`` are NaN.

    Parameters
    ----------
    fits : mapping or sequence
        Fits, or the files that they were saved in. A mapping gives them names.

    Returns
    -------
    pandas.DataFrame
        A row for each fit: its ``status``, ``cost``, the numbers of ``free_parameters`` and of those ``at_bounds``,
        ``aic``, ``delta_aic`` above the least, ``akaike_weight``, and each parameter that is free in any fit.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> toy = sx.open_experiment("toy")
    >>> slow = toy.with_parameters({"sustainable_speed": 1.0}, free=["catchability/seine"])
    >>> table = sx.compare_fits({"free": toy.fit(progress=False), "slow": slow.fit(progress=False)})
    >>> table["delta_aic"].idxmin()
    'free'
    """
    named = _named(fits)
    obstacle = _obstacle(named)
    warnings = [obstacle] if obstacle else []
    if unknown := [name for name, fit in named.items() if DATA_ATTRIBUTE not in fit.attrs]:
        warnings.append(
            f"There is no record of the data of {', '.join(unknown)}, which an earlier version fitted. The ranking "
            "holds only if all the fits had the same data and likelihoods. Fit again to have that checked."
        )
    if unconverged := [name for name, fit in named.items() if not fit.converged]:
        warnings.append(f"Not converged, so the AIC may be too high: {', '.join(unconverged)}.")
    warn_of(warnings)
    rows = [
        {
            "status": fit.status,
            "cost": fit.cost,
            "free_parameters": len(fit.gradient),
            "at_bounds": len(fit.at_bounds),
            "aic": fit.aic,
        }
        for fit in named.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(named), name="fit"))
    table["delta_aic"] = np.nan if obstacle else table["aic"] - table["aic"].min()
    support = np.exp(-table["delta_aic"] / 2)
    table["akaike_weight"] = support / support.sum()
    free = list(dict.fromkeys(name for fit in named.values() for name in fit.gradient))
    values = pd.DataFrame([dict(fit.parameters) for fit in named.values()], table.index)
    return table.join(values[free].rename(columns={name: f"{name}_value" for name in table}))
