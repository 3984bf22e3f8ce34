"""Effort and catch from each commission's layout.

Every reader takes the months, squares and labels of the whole sheet, and adds effort and catch to the rows it keeps.
"""

import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice
from seapodym_xr.io.downloads.dates import months
from seapodym_xr.io.downloads.effort import effort_column, in_one_effort_unit
from seapodym_xr.io.downloads.places import squares
from seapodym_xr.io.downloads.plain import note_corners, plain_records
from seapodym_xr.io.downloads.sheet import Sheet

_WCPFC_CATCH = r"[a-z]{3}_[cn](_[a-z]+)?"
_OTHER_UNITS = {"t": "fish", "fish": "t"}
_UNIT_NAMES = {"t": "tonnes", "fish": "numbers of fish"}


def _require_tonnes(choice: Choice) -> None:
    if choice.catch_units != "t":
        raise InputError(f'{choice.name}: its catches are in tonnes only. Ask for units "t".')


def _in_one_catch_unit(
    table: pd.DataFrame, sheet: Sheet, choice: Choice, suffixes: dict[str, str], code: str
) -> pd.DataFrame:
    """A zero is no zero if the row, or this species in it, was reported only in the other unit.

    ``suffixes`` says what follows a species' code in the names of its columns of tonnes and of fish.
    """
    other_units = _OTHER_UNITS[choice.catch_units]
    wanted_suffix = suffixes[choice.catch_units]
    other_suffix = suffixes[other_units]

    def has_any_species(suffix: str) -> pd.Series:
        return sheet.total(sheet.matching("[a-z]{3}" + suffix))[table.index] > 0

    catch = sheet.numbers(code + wanted_suffix, optional=True)
    if choice.source == "IOTC":  # where a blank means none
        catch = catch.fillna(0)
    table = table.assign(catch=catch[table.index], other=sheet.total([code + other_suffix])[table.index])
    species_is_unknown = (table["catch"] == 0) & (table["other"] > 0)
    row_is_unknown = ~has_any_species(wanted_suffix) & has_any_species(other_suffix)
    reason = f"reported only in {_UNIT_NAMES[other_units]}, as counted here"
    return choice.drop(table, species_is_unknown | row_is_unknown, reason, "other").drop(columns="other")


def _wcpfc_catch_columns(sheet: Sheet, code: str, chosen_types: list[str], all_types: list[str]) -> list[str]:
    if chosen_types:
        return [f"{code}_c_{set_type}" for set_type in chosen_types]
    by_type = [f"{code}_c_{set_type}" for set_type in all_types if sheet.find(f"{code}_c_{set_type}")]
    return (
        by_type or sheet.matching(f"{code}_c") or sheet.matching(f"{code}_c_(una|log|dfad|afad|oth)") or [f"{code}_c"]
    )


def _wcpfc(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    catch_columns = sheet.matching(_WCPFC_CATCH)
    set_columns = sheet.matching("sets_.*")
    effort_name = sheet.column("days", "hhooks")
    code = choice.code([name[:3] for name in catch_columns])
    all_types = [name.removeprefix("sets_") for name in set_columns]
    chosen_types = [word.lower() for word in choice.among("set_type", [word.upper() for word in all_types])]
    if not chosen_types and (choice.effort_units or "").lower() == "sets":
        chosen_types = all_types

    is_longline = bool(sheet.find("hhooks"))
    if is_longline:
        choice.gear = "longline"
    else:
        choice.gear = "purse seine" if set_columns else "pole-and-line"
    if chosen_types:
        choice.found_effort("sets")
        effort = sheet.total(f"sets_{set_type}" for set_type in chosen_types)
    else:
        choice.found_effort("hooks" if is_longline else "days")
        effort = sheet.total([effort_name])
    if is_longline:  # the file has hundreds of hooks
        effort = effort * 100
    columns = _wcpfc_catch_columns(sheet, code, chosen_types, all_types)
    catch = sum(sheet.numbers(name, optional=True) for name in columns)  # a blank is not a zero
    table = choice.select(table.assign(effort=effort, catch=catch))

    is_withheld = (table["effort"] == 0) & (table["catch"] == 0)
    for name in [effort_name, *set_columns, *catch_columns]:
        is_withheld &= sheet.total([name]) == 0
    table = choice.drop(table, is_withheld[table.index], "withheld: every value is 0")
    if is_longline:
        return _in_one_catch_unit(table, sheet, choice, {"t": "_c", "fish": "_n"}, code)
    _require_tonnes(choice)
    return table


def _iattc_longline(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    suffixes = {"t": "mt", "fish": "n"}
    code = choice.code([name[:3] for name in sheet.matching("[a-z]{3}mt")])
    choice.found_effort("hooks")
    choice.gear = "longline"
    catch = sheet.total([code + suffixes[choice.catch_units]])
    table = choice.select(table.assign(effort=effort_column(sheet, choice, "hooks"), catch=catch))
    return _in_one_catch_unit(table, sheet, choice, suffixes, code)


def _iattc_purse_seine(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    _require_tonnes(choice)
    choice.found_effort("sets")
    choice.gear = "purse seine"
    effort = effort_column(sheet, choice, "numsets")
    catch = sheet.numbers(choice.code(sheet.matching("[a-z]{3}")))
    return choice.select(table.assign(effort=effort, catch=catch))


def _iattc_compilation(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """A plain table, in which set types have become repeats of a square and month."""
    table = plain_records(table, sheet, choice)
    _require_tonnes(choice)
    choice.gear = "purse seine"
    choice.note("This compilation lacks the records with no catch, so its catch per effort is too high.")
    keys = [name for name in table if name not in ("effort", "catch")]
    return table.groupby(keys, as_index=False, sort=False).sum(min_count=1)


def _iotc(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Effort is not split by school type. Longline files have a column for each unit, and the others a row."""
    columns = sheet.matching("[a-z]{3,4}_(fs|ls|uncl|mt|no)")
    code = choice.code([name.split("_")[0] for name in columns])
    unit = "mt" if choice.catch_units == "t" else "no"
    table = table.assign(effort=effort_column(sheet, choice, "effort", optional=True))
    if sheet.find("catchunits"):
        all_types = [name.split("_")[1].upper() for name in columns if name.startswith(f"{code}_")]
        chosen_types = choice.among("set_type", all_types)
        if chosen_types:
            choice.note("IOTC does not split effort by school type, so this is the effort of all types.")
        catch = sheet.total(f"{code}_{set_type.lower()}" for set_type in chosen_types or all_types)
        table = choice.select(table.assign(catch=catch))
        is_in_unit = sheet.words("catchunits")[table.index].isin(["", "NA", unit.upper()])
        table = choice.drop(table, ~is_in_unit, "reported in another unit, as counted here")
    else:
        table = choice.select(table.assign(catch=sheet.total([f"{code}_{unit}"])))
        table = _in_one_catch_unit(table, sheet, choice, {"t": "_mt", "fish": "_no"}, code)
    last_month = sheet.numbers("monthend")[table.index]
    table = choice.drop(table, last_month != table["month"], "it covers more than one month")
    return in_one_effort_unit(table, sheet.words("effortunits"), choice)


def _plain(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    table = plain_records(table, sheet, choice)
    note_corners(table, choice)
    return table


def _has_one_degree_centres(sheet: Sheet) -> bool:
    lat = sheet.numbers("lat")
    return bool((lat % 1 == 0.5).all() and (lat % 5 != 2.5).any())


def catch_rows(sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Tell the layout by the names of the columns, and read it."""
    if sheet.find("days", "hhooks") and sheet.matching(_WCPFC_CATCH):
        choice.source = "WCPFC"
        reader = _wcpfc
    elif sheet.find("latc1", "latc5") and sheet.find("hooks", "numsets"):
        choice.source = "IATTC"
        reader = _iattc_longline if sheet.find("hooks") else _iattc_purse_seine
    elif sheet.find("monthstart") and sheet.find("effortunits"):
        choice.source = "IOTC"
        reader = _iotc
    elif sheet.find("rfmo") and sheet.find("effort_set") and set(sheet.words("rfmo")) == {"IATTC"}:
        choice.source = "IATTC"
        reader = _iattc_compilation
        if _has_one_degree_centres(sheet) and not choice.resolution:
            choice.resolution = 1
    else:
        reader = _plain
    table = pd.DataFrame({**months(sheet), **squares(sheet, choice.resolution), **choice.labels(sheet)})
    return reader(table, sheet, choice)
