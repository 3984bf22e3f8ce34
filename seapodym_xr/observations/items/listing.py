"""Every observation of a run as a row of one table."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.comparison import Comparison, Conditions, Source, sources
from seapodym_xr.observations.items.scores import item_costs
from seapodym_xr.observations.residuals import by_rank

PLACES = "lat", "lon", "effort", "length"


def _costs(source: Source) -> Array:
    """(item, category). They add up to the source's term."""
    shape = len(source.observed), source.observed[0].size
    if source.comparison.terms is None and not source.is_deviance:
        warn_of([f"{source.name} does not give each item's cost, so that is NaN. Make it with Comparison.by_law."])
        return np.full(shape, np.nan)
    totals = item_costs(source)[:, None]
    if shape[1] == 1:
        return totals
    predicted = Value(source.comparison.predicted.data)
    each = source.terms.of(Tape(recording=False), {}, predicted, source.observed).data.reshape(shape)
    each = np.where(source.chosen[:, None], source.weight * each, 0)
    costs: Array = each + (totals - each.sum(axis=1, keepdims=True)) / shape[1]  # what pooling adds
    return costs


def _residuals(name: str, comparison: Comparison, observed: Array, seed: int) -> dict[str, Any]:
    """Each source has its own random numbers, so that adding one changes no other."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    if comparison.replaced_law:
        warn_of(
            [
                f"The law {comparison.replaced_law} is your own, but the residuals of {name} are for the noise of the "
                "usual likelihood. They need not be normal if yours differs."
            ]
        )
    residuals = comparison.residuals or by_rank(comparison.draw, comparison.predicted.data)
    return {
        "residual": residuals(rng, observed).ravel(),
        "residual_method": "exact" if comparison.residuals else "ranks",
    }


def _rows(name: str, comparison: Comparison, observed: Array, source: Source | None, seed: int | None) -> pd.DataFrame:
    items = len(observed)
    width = observed[0].size

    def spread(values: Any) -> Any:
        """From one value, one for each item, or an array by (item, category)."""
        values = np.asarray(values)
        return np.broadcast_to(values[:, None] if values.ndim == 1 else values, (items, width)).ravel()

    kind = name.partition("/")[0]
    table = pd.DataFrame(
        {
            "source": name,
            "kind": kind,
            "item": spread(np.arange(items)),
            "category": spread(np.arange(width)[None]),
            "month": spread(np.nan if comparison.months is None else comparison.months),
            **{place: spread(comparison.places.get(place, np.nan)) for place in PLACES},
            "observed": observed.ravel(),
            "predicted": comparison.predicted.data.ravel(),
            **({} if seed is None else _residuals(name, comparison, observed, seed)),
            "cost": _costs(source).ravel() if source else 0.0,
            "in_cost": spread(source.chosen if source else False),
        }
    )
    if kind != "length":
        return table
    is_used = (table[["observed", "predicted", "cost"]] != 0).any(axis=1)
    return table[is_used.groupby(table["category"]).transform("any")]  # without the cohorts that cannot be caught


def _table(name: str, comparison: Comparison, observed: Array, source: Source | None, seed: int | None) -> pd.DataFrame:
    if source:
        source = source.compact()
        comparison, observed = source.comparison, source.observed
    elif comparison.compact:
        comparison = comparison.compact(observed, np.zeros(len(observed), bool))
        observed = comparison.observed
    return _rows(name, comparison, observed, source, seed) if observed.size else pd.DataFrame()


def listing(
    comparisons: Mapping[str, Comparison], conditions: Conditions, seed: int | None, totals: bool = False
) -> pd.DataFrame:
    """``analysis.problem.Problem.observations`` says what its columns are."""
    counted = {source.name: source for source in sources(comparisons, conditions)}
    tables = []
    for name, comparison in comparisons.items():
        observed = conditions.observed.get(name, comparison.observed)
        if totals and comparison.totals:
            table = comparison.totals(observed).assign(source=name, kind=name.partition("/")[0], category=0)
        else:
            with np.errstate(all="ignore"):
                table = _table(name, comparison, observed, counted.get(name), seed)
        if len(table):
            tables.append(table)
    if not tables:
        raise InputError("This run has no observations to compare with. `check` says what is dropped.")
    return pd.concat(tables, ignore_index=True)
