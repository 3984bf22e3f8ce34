"""A large table with named columns, from a file or a DataFrame."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.tables.text_table import number_or_nan

YEAR = "year", "yy", "yr"
DATE = "time", "date"
_MISSING = "", "na", "nan", "n/a", "#n/a", "null"


def column_names(given: Iterable[str]) -> list[str]:
    """In lower case, with underscores."""
    names = [re.sub(r"[\s.-]+", "_", unicodedata.normalize("NFKC", name).strip(" \t'\"").lower()) for name in given]
    return [name or f"unnamed_{i}" for i, name in enumerate(names)]


def require_distinct(names: Sequence[str], place: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{place}: there are two columns called {name}. Rename or remove one.")


def _parse_numbers(texts: list[str]) -> NDArray[np.float64]:
    """The nearest float to each text, or NaN. Python would take 1_5 for 15."""
    return np.array([np.nan if "_" in text else number_or_nan(text) for text in texts], float)


class Sheet:
    """Columns of text, read as words or numbers on request. The table's index holds the line numbers."""

    def __init__(self, name: str, table: pd.DataFrame, decimal_comma: bool = False) -> None:
        self.name = name
        self.table = table
        self._decimal_comma = decimal_comma

    def fail(self, row: int, problem: str) -> NoReturn:
        raise InputError(f"{self.name}, line {row}: {problem}")

    def find(self, *names: str) -> str | None:
        """The first of these names that is a column."""
        return next((name for name in names if name in self.table), None)

    def column(self, *names: str) -> str:
        """As `find`, but one of them must be there."""
        found = self.find(*names)
        if not found:
            raise InputError(f"{self.name}: it has no column {names[0]}. Its columns are: {', '.join(self.table)}.")
        return found

    def matching(self, pattern: str) -> list[str]:
        return [name for name in self.table if re.fullmatch(pattern, name)]

    def _distinct_values(self, name: str) -> tuple[NDArray[np.intp], Iterable[str]]:
        """Each row's place among a column's distinct texts, and those texts. Most columns have few."""
        codes, distinct = pd.factorize(self.table[name])
        return codes, distinct.tolist()

    def _distinct_texts(self, name: str) -> tuple[NDArray[np.intp], list[str]]:
        codes, distinct = self._distinct_values(name)
        return codes, [unicodedata.normalize("NFKC", text).strip(" \t'") for text in distinct]

    def words(self, *names: str, keep_case: bool = False) -> pd.Series:
        """A column as text, in capitals."""
        codes, texts = self._distinct_texts(self.column(*names))
        if not keep_case:
            texts = [text.upper() for text in texts]
        return pd.Series(np.array(texts, object)[codes], self.table.index, dtype=str)

    def numbers(self, *names: str, optional: bool = False) -> pd.Series:
        """With ``optional``, a blank or NA is NaN. Anything else that is not a number is an error."""
        name = self.column(*names)
        codes, texts = self._distinct_texts(name)
        values = _parse_numbers([text.replace(",", ".") for text in texts] if self._decimal_comma else texts)
        for bad in np.flatnonzero(~np.isfinite(values)):
            if not (optional and texts[bad].lower() in _MISSING):
                row = self.table.index[np.argmax(codes == bad)]
                self.fail(row, f"{name} is {texts[bad]!r}. Write a plain number, such as 1234.5.")
        return pd.Series(values[codes], self.table.index)

    def total(self, names: Iterable[str]) -> pd.Series:
        """The sum of some columns, in which a blank counts as 0."""
        total = pd.Series(0.0, self.table.index)
        for name in names:
            total += self.numbers(name, optional=True).fillna(0)
        return total

    def require(self, values: pd.Series, valid: Any, rule: str) -> None:
        """Fail at the first row that is not valid. ``{}`` in the rule stands for its value."""
        invalid = values[~np.asarray(valid, bool)]
        if len(invalid):
            value = invalid.iloc[0]
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            self.fail(invalid.index[0], rule.format(shown) + " Correct or remove the row.")
