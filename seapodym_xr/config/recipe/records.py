"""The data of a recipe's fisheries: by their codes in SEAPODYM's files, or as filters on downloads."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.config.recipe.schema import CatchDownload, Common, Download
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.io.downloads.catch import LEADING, read_catch
from seapodym_xr.io.downloads.lengths import as_samples, read_lengths
from seapodym_xr.io.tables.catch import read_catch_files
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.observations.ledger import Dropped, Ledger

SHARED_WATERS = 210, 230  # degrees east, where WCPFC and IATTC both report


def _renamed(table: pd.DataFrame, takers: dict[str, str], recipe: Common) -> pd.DataFrame:
    """From codes to the fisheries that take them. Any other code must not pass for a fishery of the same name."""
    names = {
        name: f"code {name}" for name, one in recipe.fisheries.items() if one.catch or one.code not in (None, name)
    }
    return table.replace({"fishery": names | takers})


def _by_code(recipe: Common, path: Path) -> tuple[pd.DataFrame, tuple[LengthSamples, ...], list[str]]:
    """Each fishery takes the records that bear its code. Those that none takes keep their own."""
    fishing, fisheries = recipe.fishing, {name: one for name, one in recipe.fisheries.items() if not one.catch}
    codes = {name: table.code or name for name, table in fisheries.items()}
    columns = {table.catch_column for table in fisheries.values()}
    if fishing.version == 4 and columns != {1}:
        raise InputError(f"{path}: only catch files of version 2 have several catch columns. Set fishing.version.")
    tables = {column: read_catch_files(fishing.catch, fishing.version, column) for column in sorted(columns)}
    own = {
        name: tables[fisheries[name].catch_column].query("fishery == @code", local_dict={"code": code})
        for name, code in codes.items()
    }
    rest = next(iter(tables.values())).query("fishery not in @codes", local_dict={"codes": list(codes.values())})
    rest = _renamed(rest, {}, recipe)
    catch = pd.concat([*(table.assign(fishery=name) for name, table in own.items()), rest], ignore_index=True)
    sampled = {code: name for name, code in codes.items() if fisheries[name].length_weight}
    if fishing.lengths and len(sampled) < sum(bool(table.length_weight) for table in fisheries.values()):
        raise InputError(
            f"{path}: fisheries that share a code cannot share length samples. Set length_weight = 0 in all but one."
        )
    lengths = tuple(
        LengthSamples(_renamed(file.samples, sampled, recipe), file.counts, file.bin_edges)
        for file in read_length_files(fishing.lengths)
    )
    doubts = [
        f"{', '.join(map(str, fishing.catch))}: fishery {name} has no record with the code {codes[name]}, "
        "so it catches nothing."
        for name, table in own.items()
        if table.empty
    ]
    return catch, lengths, doubts


def _read(reader: Any, download: Download, fishery: str, species: str, ledger: Ledger, **more: str) -> pd.DataFrame:
    options = download.model_dump(exclude={"file", "box", "coarsen_to"}) | {"species": download.species or species}
    table = reader(download.file, **options, **more).assign(fishery=fishery)
    data, amount = ("catch", "catch") if "catch" in table else ("length", "fish")
    ledger.dropped += [
        Dropped(fishery, data, one["reason"], one["records"], one[amount]) for one in table.attrs["dropped"]
    ]
    if not download.box:
        return table
    west, east, south, north = download.box
    lon, lat = (
        (table["lon"], table["lat"])
        if "lon" in table
        else ((table["west"] + table["east"]) / 2, (table["south"] + table["north"]) / 2)
    )
    inside = ((lon - west) % 360 < ((east - west) % 360 or 360)) & (lat >= south) & (lat < north)
    return ledger.drop(table, ~inside, "outside the fishery's box")


def _merged(table: pd.DataFrame, download: CatchDownload) -> pd.DataFrame:
    """One record for each month and square, after any finer squares have moved to the coarse ones."""
    if side := download.coarsen_to:
        fine = table["resolution"] < side
        coarse = {axis: side * (np.floor(table[axis] / side) + 0.5) for axis in ("lat", "lon")} | {
            "resolution": side,
            "width": side,
        }
        table = table.assign(**{name: table[name].mask(fine, value) for name, value in coarse.items()})
    return table.groupby(["fishery", *LEADING[:-2]], as_index=False)[LEADING[-2:]].sum()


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


def with_records(setup: Setup, recipe: Common, path: Path) -> tuple[Setup, list[str]]:
    """The setup with its catch and length data, and any doubts."""
    ledger, downloads, catches, lengths, doubts = Ledger(), {}, [], [], list[str]()
    if coded := [name for name, table in recipe.fisheries.items() if not table.catch]:
        if not recipe.fishing.catch:
            raise InputError(f"{path}: fishery {coded[0]} has no data. Give it a catch file, or remove it.")
        catch, files, doubts = _by_code(recipe, path)
        catches, lengths = [catch], list(files)
    elif recipe.fishing.catch or recipe.fishing.lengths:
        raise InputError(
            f"{path}: every fishery has its own catch file, so those under [fishing] would go unused. Remove them."
        )
    for fishery, table in zip(setup.fisheries, recipe.fisheries.values(), strict=True):
        name = fishery.name
        if table.catch:
            downloads[name] = records = _read(
                read_catch, table.catch, name, fishery.species, ledger, units=table.catch_units
            )
            catches.append(_merged(records, table.catch))
            doubts += [f"{table.catch.file}: fishery {name} has no record, so it catches nothing."] * records.empty
            doubts += [f"{table.catch.file}: {note}" for note in records.attrs["notes"]]
        if table.lengths and len(samples := _read(read_lengths, table.lengths, name, fishery.species, ledger)):
            lengths.append(as_samples(samples, name))
    catch = pd.concat(catches, ignore_index=True)
    catch.attrs = {}
    return replace(setup, catch=catch, lengths=tuple(lengths), dropped=tuple(ledger.dropped)), list(
        dict.fromkeys(doubts + _double_counts(downloads))
    )
