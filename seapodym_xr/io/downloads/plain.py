"""Effort and catch from a table that follows no commission's layout."""

import pandas as pd

from seapodym_xr.io.downloads.choice import SPECIES, Choice
from seapodym_xr.io.downloads.effort import effort_column, in_one_effort_unit
from seapodym_xr.io.downloads.sheet import Sheet

# For tonnes and for fish: the units that can be converted, with their sizes.
CATCH_UNITS = {
    "t": {"T": 1.0, "MT": 1.0, "TONNE": 1.0, "TONNES": 1.0, "KG": 1e-3},
    "fish": {"FISH": 1.0, "N": 1.0, "NO": 1.0, "NUMBER": 1.0, "NUMBERS": 1.0},
}
_EFFORT_UNITS = {"effort": None, "e": None, "effort_set": "sets", "effort_day": "days"}  # by the column's name
_SPECIES_COLUMNS = "catch_(?!units?$|t$|mt$|kg$).*|skj|yft|bet|alb|skipjack|yellowfin|bigeye|albacore"


def _effort(sheet: Sheet, choice: Choice) -> pd.Series:
    """Of several columns, one that has values, in the unit that was asked for if there is such."""
    present = [name for name in _EFFORT_UNITS if sheet.find(name)]
    filled = [name for name in present if sheet.numbers(name, optional=True).notna().any()]
    preferred = [name for name in filled if _EFFORT_UNITS[name] == choice.effort_units]
    name = sheet.find(*preferred, *filled, *present) or "effort"
    units = _EFFORT_UNITS[name]
    if units:
        choice.found_effort(units)
    return effort_column(sheet, choice, name, optional=True)


def _catch_column(sheet: Sheet, choice: Choice) -> str:
    """Catch is one column, with or without a column of species, or a column for each species."""
    by_species = {name.removeprefix("catch_"): name for name in sheet.matching(_SPECIES_COLUMNS)}
    has_one_column = sheet.find("catch", "c")
    if choice.is_reread and has_one_column:  # an added column such as catch_rate is no species
        by_species = {word: name for word, name in by_species.items() if word in {*SPECIES, *SPECIES.values()}}
    if by_species and not sheet.find("species") and (choice.species or not has_one_column):
        return by_species[choice.code(list(by_species))]
    return sheet.column("catch", "c")


def _in_stated_units(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Follow any columns that give each row's units. A blank unit of catch is the one that was asked for."""
    if sheet.find("catch_units", "catch_unit"):
        words = sheet.words("catch_units", "catch_unit")[table.index].replace("", choice.catch_units.upper())
        is_known = words.isin([*CATCH_UNITS["t"], *CATCH_UNITS["fish"]])
        sheet.require(words, is_known, "the unit of catch is {}, and not t, kg or fish.")
        sizes = words.map(CATCH_UNITS[choice.catch_units])
        table = table.assign(catch=table["catch"] * sizes.fillna(1))
        table = choice.drop(table, sizes.isna(), "reported in another unit, as counted here")
    if sheet.find("effort_units", "effort_unit"):
        table = in_one_effort_unit(table, sheet.words("effort_units", "effort_unit"), choice)
    return table


def plain_records(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Add effort and catch to a table of months, squares and labels."""
    effort = _effort(sheet, choice)
    catch = sheet.numbers(_catch_column(sheet, choice), optional=True)
    table = table.assign(effort=effort, catch=catch)
    if sheet.find("species"):
        table = choice.select_species(table, sheet.words("species"))
    return _in_stated_units(choice.select(table), sheet, choice)


def note_corners(table: pd.DataFrame, choice: Choice) -> None:
    """Say so if the positions look like corners."""
    is_off_corner = (table["lat"] % table["resolution"]).any() or (table["lon"] % table["width"]).any()
    if len(table) > 1 and not is_off_corner and not choice.is_reread:
        choice.note("Its positions are all multiples of the resolution, as corners are, but are taken as centres.")
