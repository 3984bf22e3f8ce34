"""Which rows of a table are wanted, and the account of those that cannot be used."""

import copy
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.sheet import Sheet

Words = str | Sequence[str] | None

SPECIES = {"skipjack": "skj", "yellowfin": "yft", "bigeye": "bet", "albacore": "alb", "swordfish": "swo"}
LABELS = {
    "fishery": ("fishery",),
    "flag": ("flag", "fleet", "flag_id"),
    "gear": ("gear", "gr"),
    "set_type": ("set_type", "settype", "schooltype"),
}


def as_path(path: Any) -> Path:
    """A reader's first argument, when that is not a DataFrame."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table is a pandas DataFrame or the name of a file, not a {type(path).__name__}.")
    return Path(path).expanduser()


def leading_first(table: pd.DataFrame, leading: list[str]) -> pd.DataFrame:
    """With these columns first, and the rows numbered from 0."""
    others = [column for column in table if column not in leading]
    return table[leading + others].reset_index(drop=True)


def _in_capitals(words: Words) -> list[str]:
    given = [words] if isinstance(words, str | int) else words or []
    return list(dict.fromkeys(str(word).strip().upper() for word in given))


def _species_code(word: str) -> str:
    name = word.strip().lower().removesuffix(" tuna")
    return SPECIES.get(name, name)


@dataclass
class Choice:
    """What was asked for. A reader adds the units that it finds, its notes, and what it drops."""

    name: str
    species: str | int | None
    wanted: dict[str, Words]
    resolution: float | None = None
    catch_units: str = "t"
    effort_units: str | None = None
    has_effort: bool = True
    is_reread: bool = False  # whether the table came from one of these readers
    source: str = "table"
    gear: str = ""  # of the whole file
    notes: list[str] = field(default_factory=list)
    dropped: list[dict[str, Any]] = field(default_factory=list)

    def resume(self, frame: pd.DataFrame) -> None:
        """Carry on the account of a table that has been read before."""
        self.is_reread = isinstance(frame.attrs.get("dropped"), list)
        if self.is_reread:
            self.dropped = copy.deepcopy(frame.attrs["dropped"])
            self.notes = list(frame.attrs.get("notes", []))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def code(self, present: Sequence[str]) -> str:
        """The species as this table spells it."""
        wanted = _species_code(str(self.species))
        for word in present:
            if _species_code(word) == wanted:
                return word
        codes = ", ".join(dict.fromkeys(word.upper() for word in present))
        problem = "it holds several species" if self.species is None else f"it has no species {self.species!r}"
        raise InputError(f"{self.name}: {problem}. Give species as one of {codes}.")

    def found_effort(self, units: str) -> None:
        """Record the table's unit of effort, which must be the one asked for, if any was."""
        if self.effort_units and self.effort_units.lower() != units.lower():
            raise InputError(
                f"{self.name}: this effort is in {units}, and not {self.effort_units}. Leave out effort_units."
            )
        self.effort_units = units

    def among(self, label: str, present: Sequence[str]) -> list[str]:
        """The wanted values of a label, which are then dealt with."""
        wanted = _in_capitals(self.wanted.pop(label, None))
        for word in wanted:
            if word not in present:
                known = f"Choose from {', '.join(sorted(present))}." if len(present) else "Leave that choice out."
                raise InputError(f"{self.name}: no row has the {label.replace('_', ' ')} {word}. {known}")
        return wanted

    def labels(self, sheet: Sheet) -> dict[str, pd.Series]:
        """Whichever of fishery, flag, gear and set_type the sheet has."""
        return {
            label: sheet.words(*names, keep_case=self.is_reread)
            for label, names in LABELS.items()
            if sheet.find(*names)
        }

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows with the wanted labels."""
        for label in list(self.wanted):
            words = table[label].str.upper() if label in table else pd.Series([], dtype=str)
            wanted = self.among(label, list(words.unique()))
            if wanted:
                table = self.drop(table, ~words.isin(wanted), f"another {label.replace('_', ' ')}")
        return table

    def select_species(self, table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
        """The rows of the wanted species, where a column names each row's."""
        if names.empty or (not self.species and names.nunique() == 1):
            return table
        code = self.code(list(names.unique()))
        return self.drop(table, names[table.index] != code, "another species")

    def drop(self, table: pd.DataFrame, unwanted: Any, reason: str, amount: str = "catch") -> pd.DataFrame:
        """The other rows. The unwanted ones are counted, with their sum of the column ``amount``, or else of fish."""
        unwanted = np.asarray(unwanted, bool)
        if unwanted.any():
            column = amount if amount in table else "fish"
            key = "fish" if column == "fish" else "catch"
            total = float(table[column][unwanted].sum())
            self.dropped.append({"reason": reason, "records": int(unwanted.sum()), key: total})
        return table[~unwanted]
