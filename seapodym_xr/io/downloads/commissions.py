"""Effort and catch from each layout. Every reader gives the rows of the whole sheet, less those that it drops."""

import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice
from seapodym_xr.io.downloads.places import dates, squares
from seapodym_xr.io.downloads.sheet import Sheet

_WCPFC_CATCH = r"[a-z]{3}_[cn](_[a-z]+)?"
_OTHER_UNITS = {"t": "fish", "fish": "t"}
_TONNES = dict.fromkeys(["T", "MT", "TONNE", "TONNES"], 1.0) | {"KG": 1e-3}
_FISH = dict.fromkeys(["FISH", "N", "NO", "NUMBER", "NUMBERS"], 1.0)


def _tonnes_only(choice: Choice) -> None:
    if choice.catch_units != "t":
        raise InputError(f'{choice.name}: its catches are in tonnes only. Ask for units "t".')


def _in_one_unit(
    table: pd.DataFrame, sheet: Sheet, choice: Choice, patterns: dict[str, str], code: str
) -> pd.DataFrame:
    """A zero is no zero if the row, or this species in it, was reported only in the other unit."""
    own, other = (patterns[units] for units in (choice.catch_units, _OTHER_UNITS[choice.catch_units]))
    table = table.assign(catch=sheet.total([own.format(code)]), other=sheet.total([other.format(code)]))
    any_own, any_other = (sheet.total(sheet.matching(p.format("[a-z]{3}")))[table.index] > 0 for p in (own, other))
    if choice.source != "IOTC":  # where a blank means none
        table["catch"] = sheet.numbers(own.format(code), optional=True)
    unknown = ((table["catch"] == 0) & (table["other"] > 0)) | (~any_own & any_other)
    reason = f"reported only in {'numbers of fish' if choice.catch_units == 't' else 'tonnes'}, as counted here"
    return choice.drop(table, unknown, reason, "other").drop(columns="other")


def _wcpfc(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    catches, sets = sheet.matching(_WCPFC_CATCH), sheet.matching("sets_.*")
    code, types = (
        choice.code([name[:3] for name in catches]),
        choice.among("set_type", [name[5:].upper() for name in sets]),
    )
    longline = bool(sheet.find("hhooks"))
    choice.gear = "longline" if longline else "purse seine" if sets else "pole-and-line"
    if sets and not types and (choice.effort_units or "").lower() == "sets":
        types = [name[5:].upper() for name in sets]
    efforts = [f"sets_{word.lower()}" for word in types] or [sheet.column("days", "hhooks")]
    choice.found_effort("sets" if types else "hooks" if longline else "days")
    kinds = [word.lower() for word in types] or [name[5:] for name in sets]
    own = [f"{code}_c_{kind}" for kind in kinds if types or sheet.find(f"{code}_c_{kind}")]
    own = own or sheet.matching(f"{code}_c") or sheet.matching(f"{code}_c_(una|log|dfad|afad|oth)") or [f"{code}_c"]
    catch = sum(sheet.numbers(name, optional=True) for name in own)  # a blank is not a zero
    table = choice.select(table.assign(effort=sheet.total(efforts) * (100 if longline else 1), catch=catch))
    empty = (table["effort"] == 0) & (table["catch"] == 0)
    for name in [sheet.column("days", "hhooks"), *sets, *catches]:
        empty &= sheet.total([name]) == 0
    table = choice.drop(table, empty[table.index], "withheld: every value is 0")
    if longline:
        return _in_one_unit(table, sheet, choice, {"t": "{}_c", "fish": "{}_n"}, code)
    _tonnes_only(choice)
    return table


def _iattc(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    if sheet.find("hooks"):
        code = choice.code([name[:3] for name in sheet.matching("[a-z]{3}mt")])
        choice.found_effort("hooks")
        choice.gear = "longline"
        own = sheet.total([code + ("mt" if choice.catch_units == "t" else "n")])
        table = choice.select(table.assign(effort=sheet.numbers("hooks"), catch=own))
        return _in_one_unit(table, sheet, choice, {"t": "{}mt", "fish": "{}n"}, code)
    _tonnes_only(choice)
    choice.found_effort("sets")
    effort, choice.gear = sheet.numbers("numsets"), "purse seine"
    return choice.select(table.assign(effort=effort, catch=sheet.numbers(choice.code(sheet.matching("[a-z]{3}")))))


def _iotc(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Effort is not split by school type. Longline files have a column for each unit, and the others a row."""
    columns = sheet.matching("[a-z]{3,4}_(fs|ls|uncl|mt|no)")
    code, unit = choice.code([name.split("_")[0] for name in columns]), "mt" if choice.catch_units == "t" else "no"
    kinds = [name.split("_")[1].upper() for name in columns if name.startswith(f"{code}_")]
    table = table.assign(effort=sheet.numbers("effort", optional=True), effort_units=sheet.words("effortunits"))
    if sheet.find("catchunits"):
        if types := choice.among("set_type", kinds):
            choice.notes.append("IOTC does not split effort by school type, so this is the effort of all types.")
        own, units = sheet.total(f"{code}_{kind.lower()}" for kind in types or kinds), sheet.words("catchunits")
        table = choice.select(table.assign(catch=own))
        table = choice.drop(
            table, ~units[table.index].isin(["", "NA", unit.upper()]), "reported in another unit, as counted here"
        )
    else:
        table = choice.select(table.assign(catch=sheet.total([f"{code}_{unit}"])))
        table = _in_one_unit(table, sheet, choice, {"t": "{}_mt", "fish": "{}_no"}, code)
    table = choice.drop(
        table, sheet.numbers("monthend")[table.index] != table["month"], "it covers more than one month"
    )
    return _in_one_effort(table, choice)


def _in_one_effort(table: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    """Of a table with the column ``effort_units``."""
    present = sorted(set(table["effort_units"][table["effort"] > 0]))
    wanted = (choice.effort_units or "").upper() or (present[0] if len(present) == 1 else "")
    if present and wanted not in present:
        raise InputError(
            f"{choice.name}: its effort is in {', '.join(present)}, which cannot be added up. Give effort_units."
        )
    choice.effort_units = wanted
    return choice.drop(table, (table["effort_units"] != wanted) & (table["effort"] > 0), "effort in another unit").drop(
        columns="effort_units"
    )


def _in_stated_units(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Follow any columns that give each row's units. A blank unit of catch is the one that was asked for."""
    if column := sheet.find("catch_units", "catch_unit"):
        words = sheet.words(column)[table.index].replace("", choice.catch_units.upper())
        sheet.require(words, words.isin([*_TONNES, *_FISH]), "the unit of catch is {}, and not t, kg or fish.")
        sizes = words.map(_TONNES if choice.catch_units == "t" else _FISH)
        table = table.assign(catch=table["catch"] * sizes.fillna(1))
        table = choice.drop(table, sizes.isna(), "reported in another unit, as counted here")
    if column := sheet.find("effort_units", "effort_unit"):
        table = _in_one_effort(table.assign(effort_units=sheet.words(column)[table.index]), choice)
    return table


def _plain(table: pd.DataFrame, sheet: Sheet, choice: Choice) -> pd.DataFrame:
    """Catch is one column, with or without a column of species, or a column for each species."""
    efforts = "effort", "e", "effort_set", "effort_day"
    filled = [name for name in efforts if sheet.find(name) and sheet.numbers(name, optional=True).notna().any()]
    units = {"effort_set": "sets", "effort_day": "days"}
    effort = sheet.column(*(name for name in filled if units.get(name) == choice.effort_units), *filled, *efforts)
    if effort in units:
        choice.found_effort(units[effort])
    by_species = {
        name.removeprefix("catch_"): name
        for name in sheet.matching("catch_(?!units?$|t$|mt$|kg$).*|skj|yft|bet|alb|skipjack|yellowfin|bigeye|albacore")
    }
    own = (
        by_species[choice.code(list(by_species))]
        if by_species and (choice.species or not sheet.find("catch", "c")) and not sheet.find("species")
        else sheet.column("catch", "c")
    )
    table = table.assign(effort=sheet.numbers(effort, optional=True), catch=sheet.numbers(own, optional=True))
    if sheet.find("species") and (choice.species or sheet.words("species").nunique() > 1):
        names = sheet.words("species")
        table = choice.drop(table, names != choice.code(list(names.unique())), "another species")
    table = _in_stated_units(choice.select(table), sheet, choice)
    if choice.source == "IATTC":  # a compilation, in which set types have become repeats of a square and month
        _tonnes_only(choice)
        choice.notes.append("This compilation lacks the records with no catch, so its catch per effort is too high.")
        keys = [name for name in table if name not in ("effort", "catch")]
        return table.groupby(keys, as_index=False, sort=False).sum(min_count=1)
    if len(table) > 1 and not ((table["lat"] % table["resolution"]).any() or (table["lon"] % table["width"]).any()):
        choice.notes.append(
            "Its positions are all multiples of the resolution, as corners are, but are taken as centres."
        )
    return table


def catch_rows(sheet: Sheet, choice: Choice) -> pd.DataFrame:
    reader = _plain
    if sheet.find("days", "hhooks") and sheet.matching(_WCPFC_CATCH):
        choice.source, reader = "WCPFC", _wcpfc
    elif sheet.find("latc1", "latc5") and sheet.find("hooks", "numsets"):
        choice.source, reader = "IATTC", _iattc
    elif sheet.find("monthstart") and sheet.find("effortunits"):
        choice.source, reader = "IOTC", _iotc
    elif sheet.find("rfmo") and sheet.find("effort_set") and set(sheet.words("rfmo")) == {"IATTC"}:
        choice.gear = "purse seine"
        on_halves = (sheet.numbers("lat") % 1 == 0.5).all() and (sheet.numbers("lat") % 5 != 2.5).any()
        choice.source, choice.resolution = "IATTC", choice.resolution or (1 if on_halves else None)
    return reader(
        pd.DataFrame({**dates(sheet), **squares(sheet, choice.resolution), **choice.labels(sheet)}), sheet, choice
    )
