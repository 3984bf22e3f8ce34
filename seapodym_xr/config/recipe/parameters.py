"""A recipe's parameters: a number, a number with units, or a table with bounds and a prior."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import pydantic

from seapodym_xr.config.recipe.document import Table
from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.io.units import in_units
from seapodym_xr.parameters import Declaration, Parameter


def _amount(value: Any) -> Any:
    if not (isinstance(value, str) or (type(value) in (int, float) and abs(value) < 1e100)):
        raise ValueError(f'this is {value!r:.60}. Write a number, or a text such as "30 degC".')
    return value


Amount = Annotated[Any, pydantic.AfterValidator(_amount)]


class Prior(Table):
    mean: Amount
    sd: Amount


class _Entry(Table):
    value: Amount
    min: Amount = None
    max: Amount = None
    free: bool = False
    prior: Prior | None = None


Entry = Annotated[
    _Entry, pydantic.BeforeValidator(lambda given: given if isinstance(given, dict) else {"value": given})
]


class ParameterReader:
    """Collects the parameters and priors of a recipe's tables.

    A ``lenient`` one takes any value, and leaves missing bounds open, as for a parfile.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.lenient = False
        self.warnings: list[str] = []
        self.parameters: dict[str, Parameter] = {}
        self.priors: dict[str, tuple[float, float]] = {}
        self.places: dict[str, tuple[str, ...]] = {}  # the keys that lead to each parameter's entry

    def read(
        self,
        table: tuple[str, ...],
        entries: Mapping[str, _Entry],
        declared: Mapping[str, Declaration],
        member: str = "",
        unused: Collection[str] = (),
    ) -> None:
        """``member`` is the species or fishery that goes after each name. ``unused`` ones may be left out."""
        place = ".".join(table)
        for key in entries:
            if key not in declared:
                by_tag = [f" Write {name!r}." for name, declaration in declared.items() if declaration.tag == key]
                hint = suggestion(key, declared) or "".join(by_tag)
                raise InputError(f"{self._path}: {place}: {key!r} is not a parameter.{hint}")
        for key, declaration in declared.items():
            default = 0 if key in unused and declaration.default is None else declaration.default
            if key not in entries and default is None:
                raise InputError(f"{self._path}: {place}.{key} is missing. Add it: the {declaration.description}.")
            name = f"{key}/{member}" if member else key
            self.add((*table, key), name, entries.get(key) or _Entry(value=default), declaration, member)

    def add(self, place: tuple[str, ...], name: str, entry: _Entry, declared: Declaration, member: str) -> None:
        try:
            self._add(name, entry, declared, member)
        except InputError as error:
            raise InputError(f"{self._path}: {'.'.join(place)}: {error}") from error
        self.places[name] = place

    def _add(self, name: str, entry: _Entry, declared: Declaration, member: str) -> None:
        least, most = (-math.inf, math.inf) if self.lenient else declared.valid
        value = in_units(entry.value, declared.units)
        lower = least if entry.min is None else in_units(entry.min, declared.units)
        upper = most if entry.max is None else in_units(entry.max, declared.units)
        if not least <= value <= most or lower > most or upper < least:
            raise InputError(f"its value and bounds must lie from {least:g} to {most:g} {declared.units}.")
        if entry.free and lower >= upper:
            raise InputError("a free parameter needs min below max.")
        self.parameters[name] = declared.create(value, member, lower, upper, entry.free)
        if entry.prior:
            spread = in_units(entry.prior.sd, "delta_degC" if declared.units == "degC" else declared.units)
            if spread <= 0:
                raise InputError("the sd of a prior must be above 0.")
            self.priors[name] = in_units(entry.prior.mean, declared.units), spread


def entry_of(parameter: Parameter, prior: tuple[float, float] | None = None) -> Any:
    """The other way round."""
    entry: dict[str, Any] = {"value": float(parameter.value)}
    for key, limit in (("min", parameter.lower), ("max", parameter.upper)):
        if math.isfinite(limit):
            entry[key] = float(limit)
    if parameter.free:
        entry["free"] = True
    if prior:
        entry["prior"] = {"mean": prior[0], "sd": prior[1]}
    return entry if len(entry) > 1 else entry["value"]
