"""Numbers without units that are easily meant in another unit than the one in which they are read."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from seapodym_xr.errors import InputError


class Rule(NamedTuple):
    """``place`` is dotted keys, with * for any. Without ``is_suspect``, no value shows which unit was meant."""

    place: str
    units: str
    other_units: str
    is_suspect: Callable[[float], bool] | None = None


GROWTH_RATE = Rule("species.*.growth.rate", "/month", "/year")
RULES = (
    GROWTH_RATE,
    Rule("species.*.cohorts.*.width", "month", "day"),
    Rule("species.*.autonomous_age", "month", "year"),
    Rule("species.*.growth.oldest_length", "cm", "m", lambda length: length < 5),
    Rule("species.*.parameters.predation_mortality", "/month", "/year", lambda rate: rate > 1),
    Rule("species.*.parameters.senescence_mortality", "/month", "/year", lambda rate: rate > 1),
    Rule("species.*.parameters.senescence_age", "month", "year", lambda age: age < 12),
    Rule("fisheries.*.parameters.selectivity_length", "cm", "m", lambda length: length < 3),
)


class BareNumber(NamedTuple):
    rule: Rule
    place: str
    table: Any  # that holds it
    key: str

    @property
    def with_units(self) -> str:
        """As it is read."""
        return f"{self.table[self.key]} {self.rule.units}"


def _at(table: Any, keys: list[str], trail: tuple[str, ...]) -> Iterator[tuple[str, Any, str]]:
    if not isinstance(table, Mapping):
        return
    first, *rest = keys or ["value"]
    for key in [key for key in table if first in ("*", key)]:
        if rest or isinstance(table[key], Mapping):
            yield from _at(table[key], rest, (*trail, key))
        elif isinstance(table[key], int | float) and table[key] != 0:
            yield ".".join((*trail, key)), table, key


def bare_numbers(tables: Mapping[str, Any]) -> list[BareNumber]:
    return [
        BareNumber(rule, place, table, key)
        for rule in RULES
        for place, table, key in _at(tables, rule.place.split("."), ())
        if rule.is_suspect is None or rule.is_suspect(table[key])
    ]


def write_units(tables: Mapping[str, Any]) -> None:
    """Give each of them the units in which it is read."""
    for number in bare_numbers(tables):
        number.table[number.key] = number.with_units


def check_units(tables: Mapping[str, Any], path: Path) -> list[str]:
    """Warnings. Format 2 refuses a bare number whose size says nothing of its unit."""
    warnings = []
    for number in bare_numbers(tables):
        rule = number.rule
        other = f"{number.table[number.key]} {rule.other_units}"
        choice = f'Write "{number.with_units}" or "{other}".'
        if rule.is_suspect is None and tables["format"] >= 2:
            raise InputError(f"{path}: {number.place} needs its unit. {choice}")
        if rule.is_suspect or rule is GROWTH_RATE:
            warnings.append(f"{path}: {number.place} has no unit, and is read as {number.with_units}. {choice}")
    return warnings
