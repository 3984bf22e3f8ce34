"""The data of a recipe's fisheries: by their codes in SEAPODYM's files, or as filters on downloads and DataFrames."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.config.config import Config
from seapodym_xr.config.recipe.schema import CatchDownload, Common, Download
from seapodym_xr.errors import InputError
from seapodym_xr.io.tables.catch import read_catch_files
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.observations.fisheries.fishing_data import CATCH_COLUMNS, FishingData
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.ledger import Dropped, Ledger

SHARED_WATERS = 210, 230  # degrees east, where WCPFC and IATTC both report


def _renamed(table: pd.DataFrame, takers: dict[str, str], recipe: Common) -> pd.DataFrame:
    """From codes to the fisheries that take them. Any other code must not pass for a fishery of the same name."""
    hidden = [name for name, fleet in recipe.fisheries.items() if fleet.catch or fleet.code not in (None, name)]
    names = {name: f"code {name}" for name in hidden} | takers
    names = {code: name for code, name in names.items() if code != name}
    return table.replace({"fishery": names}) if names else table


def _catch_by_code(recipe: Common, path: Path) -> pd.DataFrame:
    """Each fishery takes the records that bear its code. Those that none takes keep their own."""
    fishing = recipe.fishing
    fleets = {name: fleet for name, fleet in recipe.fisheries.items() if not fleet.catch}
    columns = sorted({fleet.catch_column for fleet in fleets.values()})
    if fishing.version == 4 and columns != [1]:
        raise InputError(f"{path}: only catch files of version 2 have several catch columns. Set fishing.version.")
    tables = {column: read_catch_files(fishing.catch, fishing.version, column) for column in columns}
    first = tables[columns[0]]
    rows_of = first.groupby("fishery").indices
    parts = [
        tables[fleet.catch_column].iloc[rows_of.get(fleet.code or name, [])].assign(fishery=name)
        for name, fleet in fleets.items()
    ]
    rest = first[~first["fishery"].isin([fleet.code or name for name, fleet in fleets.items()])]
    return pd.concat([*parts, _renamed(rest, {}, recipe)], ignore_index=True)


def _lengths_by_code(recipe: Common, path: Path) -> list[LengthSamples]:
    sampled = [
        (fleet.code or name, name)
        for name, fleet in recipe.fisheries.items()
        if fleet.length_weight and not (fleet.catch and fleet.lengths)
    ]
    takers = dict(sampled)
    if len(takers) < len(sampled):
        raise InputError(
            f"{path}: fisheries that share a code cannot share length samples. Set length_weight = 0 in all but one."
        )
    takers = {code: name for code, name in takers.items() if _takes_coded_lengths(recipe, name)}
    files = read_length_files(recipe.fishing.lengths)
    return [replace(file, samples=_renamed(file.samples, takers, recipe)) for file in files]


def _takes_coded_lengths(recipe: Common, name: str) -> bool:
    """One with a catch table of its own does so only if that is a DataFrame, or if it is given a code."""
    fleet = recipe.fisheries[name]
    return not fleet.catch or fleet.code is not None or isinstance(fleet.catch.file, pd.DataFrame)


def _read(reader: Any, download: Download, fishery: Fishery, ledger: Ledger, **more: Any) -> pd.DataFrame:
    options = {key: value for key, value in download if key not in ("file", "box", "coarsen_to")}
    options["species"] = download.species or fishery.species
    table = reader(download.file, **options, **more).assign(fishery=fishery.name)
    data, amount = ("catch", "catch") if "catch" in table else ("length", "fish")
    for entry in table.attrs["dropped"]:
        ledger.dropped.append(Dropped(fishery.name, data, entry["reason"], entry["records"], entry[amount]))
    if not download.box:
        return table
    west, east, south, north = download.box
    lon = table["lon"] if "lon" in table else (table["west"] + table["east"]) / 2
    lat = table["lat"] if "lat" in table else (table["south"] + table["north"]) / 2
    inside = ((lon - west) % 360 < ((east - west) % 360 or 360)) & (lat >= south) & (lat < north)
    return ledger.drop(table, ~inside, "outside the fishery's box")


def _coarsened(table: pd.DataFrame, download: CatchDownload) -> pd.DataFrame:
    """With any finer squares moved to the coarse ones."""
    side = download.coarsen_to
    if not side:
        return table
    coarse = {axis: side * (np.floor(table[axis] / side) + 0.5) for axis in ("lat", "lon")}
    coarse |= {"resolution": side, "width": side}
    is_fine = table["resolution"] < side
    return table.assign(**{name: table[name].mask(is_fine, value) for name, value in coarse.items()})


def _double_counts(tables: dict[str, pd.DataFrame]) -> list[str]:
    sources = {
        name: table.attrs["source"] for name, table in tables.items() if table["lon"].between(*SHARED_WATERS).any()
    }
    return [
        f"{a} and {b} both have records from 150W to 130W, which WCPFC and IATTC both report. "
        "Give each a box, so that no catch counts twice."
        for a, b in combinations(sources, 2)
        if {sources[a], sources[b]} == {"WCPFC", "IATTC"} and tables[a].attrs["gear"] == tables[b].attrs["gear"]
    ]


def _source_of(download: Download) -> str:
    return "The DataFrame" if isinstance(download.file, pd.DataFrame) else str(download.file)


def with_records(data: FishingData, config: Config) -> tuple[FishingData, list[str]]:
    """The fisheries with their catch and length data, and any warnings."""
    recipe = config.recipe
    path = config.path
    coded = [name for name, fleet in recipe.fisheries.items() if not fleet.catch]
    if coded and not recipe.fishing.catch:
        raise InputError(f"{path}: fishery {coded[0]} has no data. Give it a catch file, or remove it.")
    takes_lengths = any(_takes_coded_lengths(recipe, name) for name in recipe.fisheries)
    if (recipe.fishing.catch and not coded) or (recipe.fishing.lengths and not takes_lengths):
        raise InputError(
            f"{path}: every fishery has its own catch file, so those under [fishing] would go unused. Remove them."
        )
    catches = [_catch_by_code(recipe, path)] if coded else []
    lengths = _lengths_by_code(recipe, path) if recipe.fishing.lengths else []
    sources = dict.fromkeys(coded, ", ".join(map(str, recipe.fishing.catch)))
    ledger = Ledger()
    downloads = {}
    warnings = []
    for fishery in data.fisheries:
        fleet = recipe.fisheries[fishery.name]
        if fleet.catch:
            from seapodym_xr.io.downloads.catch import read_catch

            if fleet.catch_column != 1:
                warnings.append(
                    f"{path}: {fishery.name} has its own catch file, so catch_column has no effect. Use species."
                )
            options = {"units": fishery.catch_units, "has_effort": fishery.has_effort}
            records = downloads[fishery.name] = _read(read_catch, fleet.catch, fishery, ledger, **options)
            sources[fishery.name] = _source_of(fleet.catch)
            catches.append(config.formulation.placement.tidy(_coarsened(records, fleet.catch)[CATCH_COLUMNS]))
            warnings += [f"{sources[fishery.name]}: {note}" for note in records.attrs["notes"]]
        if fleet.lengths:
            from seapodym_xr.io.downloads.lengths import as_samples, read_lengths

            samples = _read(read_lengths, fleet.lengths, fishery, ledger)
            if len(samples):
                # The size of each month's sample shows whether it holds counts, as the Dirichlet-multinomial needs.
                by_month = fishery.length_period == "month" or fishery.length_likelihood == "dirichlet_multinomial"
                lengths.append(as_samples(samples, fishery.name, by_month))
    catch = pd.concat(catches, ignore_index=True)
    catch.attrs = {}
    dropped = *config.dropped, *ledger.dropped
    data = replace(data, catch=catch, lengths=tuple(lengths), dropped=dropped, sources=sources)
    return data, list(dict.fromkeys(warnings + _double_counts(downloads)))
