"""Which rows of a table are wanted, and the account of those that cannot be used."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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


def listed(words: Words) -> list[str]:
    given = [words] if isinstance(words, str | int) else words or []
    return list(dict.fromkeys(str(word).strip().upper() for word in given))


@dataclass
class Choice:
    """What was asked for. A reader adds the units that it finds, its notes, and what it drops."""

    name: str
    species: str | int | None
    wanted: dict[str, Words]
    resolution: float | None = None
    catch_units: str = "t"
    effort_units: str | None = None
    source: str = "table"
    gear: str = ""  # of the whole file
    notes: list[str] = field(default_factory=list)
    dropped: list[dict[str, Any]] = field(default_factory=list)

    def code(self, present: Sequence[str]) -> str:
        """The species as this table spells it."""
        given = str(self.species).strip().lower().removesuffix(" tuna")
        for word in present:
            if SPECIES.get(name := word.lower().removesuffix(" tuna"), name) == SPECIES.get(given, given):
                return word
        codes = ", ".join(dict.fromkeys(word.upper() for word in present))
        problem = "it holds several species" if self.species is None else f"it has no species {self.species!r}"
        raise InputError(f"{self.name}: {problem}. Give species as one of {codes}.")

    def found_effort(self, units: str) -> None:
        if (self.effort_units or units).lower() != units:
            raise InputError(
                f"{self.name}: this effort is in {units}, and not {self.effort_units}. Leave out effort_units."
            )
        self.effort_units = units

    def among(self, label: str, present: Sequence[str]) -> list[str]:
        """The wanted values of a label, which are then dealt with."""
        wanted = listed(self.wanted.pop(label, None))
        for word in wanted:
            if word not in present:
                known = f"Choose from {', '.join(sorted(present))}." if len(present) else "Leave that choice out."
                raise InputError(f"{self.name}: no row has the {label.replace('_', ' ')} {word}. {known}")
        return wanted

    def labels(self, sheet: Sheet) -> dict[str, pd.Series]:
        return {label: sheet.words(*names) for label, names in LABELS.items() if sheet.find(*names)}

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        for label in list(self.wanted):
            words = table[label].str.upper() if label in table else pd.Series([], dtype=str)
            if wanted := self.among(label, list(words.unique())):
                table = self.drop(table, ~words.isin(wanted), f"another {label.replace('_', ' ')}")
        return table

    def drop(self, table: pd.DataFrame, unwanted: Any, reason: str, amount: str = "catch") -> pd.DataFrame:
        unwanted = np.asarray(unwanted, bool)
        if unwanted.any():
            column = amount if amount in table else "fish"
            key = "fish" if column == "fish" else "catch"
            self.dropped.append(
                {"reason": reason, "records": int(unwanted.sum()), key: float(table[column][unwanted].sum())}
            )
        return table[~unwanted]
