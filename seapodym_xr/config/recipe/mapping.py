"""A recipe that is given as Python objects, put in the form that its file would have."""

import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.config.recipe.document import FORMAT_VERSION, require_format
from seapodym_xr.config.recipe.parameters import entry_of
from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.parameters import Parameter

NAME = Path("The mapping")  # in messages
_AMOUNTS = {"catch": ("catch", "catch"), "lengths": ("length", "fish")}  # the kind of data, and the column to sum


def _plain(value: Any, depth: int = 0) -> Any:
    """Data are copied, so that a later change of the caller's does not reach the experiment."""
    limits.require_at_most(depth, limits.NESTING, "levels of nesting", NAME)
    if isinstance(value, xr.Dataset | xr.DataArray | pd.DataFrame):
        return deepcopy(value)
    if isinstance(value, Parameter):
        return entry_of(value)
    if isinstance(value, Mapping | pd.Series):
        return {key: _plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M":
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def tables_of(mapping: Mapping[str, Any]) -> tuple[dict[str, Any], list[Dropped]]:
    """The tables, and the rows of shared DataFrames that no fishery takes."""
    tables = {"format": FORMAT_VERSION} | _plain(mapping)
    require_format(tables["format"], NAME)
    if isinstance(tables.get("forcing"), xr.Dataset | str):
        tables["forcing"] = {"source": tables["forcing"]}
    fishing = tables.get("fishing")
    fisheries = tables.get("fisheries", {})
    if not (isinstance(fisheries, dict) and all(isinstance(table, dict) for table in fisheries.values())):
        return tables, []  # the schema says what is wrong
    dropped = []
    for key in _AMOUNTS:
        for table in fisheries.values():
            if isinstance(table.get(key), pd.DataFrame | str):
                table[key] = {"file": table[key]}
        if isinstance(fishing, dict) and isinstance(fishing.get(key), pd.DataFrame | str):
            fishing[key] = [fishing[key]]
        if isinstance(fishing, dict) and isinstance(fishing.get(key), list):
            dropped += _share_out(fishing, key, fisheries)
    return tables, dropped


def _share_out(fishing: dict[str, Any], key: str, fisheries: dict[str, dict[str, Any]]) -> list[Dropped]:
    """Give each fishery its rows of the DataFrames under ``fishing``, as a table of its own."""
    frames = [item for item in fishing[key] if isinstance(item, pd.DataFrame)]
    if not frames:
        return []
    if len(frames) < len(fishing.pop(key)):
        raise InputError(f"{NAME}: fishing.{key} mixes files and DataFrames. Read the files with sx.read_{key} too.")
    frame = frames[0] if len(frames) == 1 else pd.concat(frames)
    takers = {name: table for name, table in fisheries.items() if key not in table}
    columns = {str(column).strip().lower(): column for column in frame}
    if "fishery" not in columns:
        if len(takers) != 1:
            raise InputError(
                f"{NAME}: the DataFrame under fishing.{key} has no column fishery, so it is not known whose each row "
                f"is. Add one, or give each fishery its own {key}."
            )
        next(iter(takers.values()))[key] = {"file": frame}
        return []
    codes = frame[columns["fishery"]].astype(object).fillna("").astype(str).str.strip().to_numpy()
    if (codes == "").any():
        row = frame.index[np.argmax(codes == "")]
        raise InputError(f"{NAME}: fishing.{key} has rows with no fishery, such as row {row}. Name it, or drop them.")
    is_taken = np.zeros(len(frame), bool)
    for name, table in takers.items():
        is_its = np.char.upper(codes.astype(str)) == str(table.get("code", name)).upper()
        is_taken |= is_its
        table[key] = {"file": frame[is_its]}
        table[key]["file"].attrs = {label: value for label, value in frame.attrs.items() if label != "dropped"}
    data, amount = _AMOUNTS[key]
    dropped = [
        Dropped("all", data, entry["reason"], entry["records"], entry[amount])
        for entry in frame.attrs.get("dropped", ())
    ]
    amounts = pd.to_numeric(frame[columns[amount]], errors="coerce") if amount in columns else np.nan
    rest = pd.DataFrame({"code": codes, "amount": np.broadcast_to(amounts, len(codes))})[~is_taken]
    for code, rows in rest.groupby("code", sort=False)["amount"]:
        dropped.append(Dropped(code, data, "the fishery is not in this run", len(rows), float(rows.sum())))
    return dropped
