"""A large table with named columns, however it was saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.text import lines_of
from seapodym_xr.io.tables.text_table import COMMENT, has_decimal_commas

YEAR = "year", "yy", "yr"
_MISSING = "", "na", "nan", "n/a", "#n/a", "null"
_WORDY = r"(?<![^;|\t\n])[^;|\t\n]*?[A-DF-Za-df-z][^;|\t\n]*"  # a value that is not a number
_YEAR = f"({'|'.join(YEAR)})"
_HEADER = re.compile(rf"""(?i)(^|[,;|\t])[\s"']{{0,40}}{_YEAR}[\s"']*([,;|\t]|$)|^\s*"?{_YEAR}"? +"?(mm|mo|month)""")


def tidy(name: str) -> str:
    return re.sub(r"[\s.-]+", "_", unicodedata.normalize("NFKC", name).strip(" \t'\"").lower())


class Sheet:
    """Column names are in lower case, with underscores. The index holds the line numbers."""

    def __init__(self, name: str, text: str) -> None:
        self.name, lines = name, lines_of(text, name)
        headers = [i for i, line in enumerate(lines[:200]) if _HEADER.search(line) and not COMMENT.match(line)]
        first = max(headers, key=lambda i: max(map(lines[i].count, ",;|\t")), default=None)  # a title has fewer parts
        if first is None:
            raise InputError(f"{name}: no line near the top names the columns. One of them must be year.")
        separator = max(",;|\t", key=lines[first].count)
        separator = separator if separator in lines[first] else " "
        header = lines[first].strip() if separator == " " else lines[first]
        limits.require_at_most(len(header), 50 * limits.COLUMNS, "characters in its header", name)
        names = [
            tidy(word) or f"unnamed_{i}"
            for i, word in enumerate(next(csv.reader([header], delimiter=separator, skipinitialspace=True)))
        ]
        limits.require_at_most(len(names), limits.COLUMNS, "columns", name)
        for repeated in {word for word in names if names.count(word) > 1}:
            raise InputError(
                f"{name}, line {first + 1}: there are two columns called {repeated}. Rename or remove one."
            )
        kept = [
            i
            for i in range(first + 1, len(lines))
            if lines[i].strip(' \t,;|"') and lines[i] != lines[first] and not COMMENT.match(lines[i])
        ]
        body = "\n".join(lines[i].strip() if separator == " " else lines[i] for i in kept)
        self._decimal_comma = separator != "," and has_decimal_commas(
            body if separator == " " else re.sub(_WORDY, "", body), separator, name
        )
        self._separator = separator
        self.table = pd.DataFrame(
            self._rows(body, np.array(kept) + 1, len(names)), np.array(kept, int) + 1, names, dtype=object
        )

    def _rows(self, body: str, lines: Any, width: int) -> list[list[str]]:
        try:
            rows = list(csv.reader(io.StringIO(body), delimiter=self._separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(
                f"{self.name}: it cannot be cut into columns ({error}). Look for a stray quotation mark."
            ) from error
        for i, row in enumerate(rows):
            if len(row) != width:
                if len(row) < width or any(field.strip() for field in row[width:]):
                    self.fail(
                        lines[i],
                        f"there are {len(row)} values, but {width} columns. The file may be cut short.",
                    )
                rows[i] = row[:width]
        if len(rows) != len(lines):
            raise InputError(f"{self.name}: a value in quotation marks runs over several lines. Put it on one.")
        return rows

    def fail(self, line: int, problem: str) -> NoReturn:
        raise InputError(f"{self.name}, line {line}: {problem}")

    def find(self, *names: str) -> str | None:
        return next((name for name in names if name in self.table), None)

    def column(self, *names: str) -> str:
        if not (found := self.find(*names)):
            raise InputError(f"{self.name}: it has no column {names[0]}. Its columns are: {', '.join(self.table)}.")
        return found

    def matching(self, pattern: str) -> list[str]:
        return [name for name in self.table if re.fullmatch(pattern, name)]

    def words(self, *names: str) -> pd.Series:
        """In capitals."""
        codes, distinct = pd.factorize(self.table[self.column(*names)])
        clean = np.array([unicodedata.normalize("NFKC", word).strip(" \t'").upper() for word in distinct], object)
        return pd.Series(clean[codes], self.table.index, dtype=str)

    def numbers(self, *names: str, optional: bool = False) -> pd.Series:
        """With ``optional``, a blank or NA is NaN. Anything else that is not a number is an error."""
        name = self.column(*names)
        codes, distinct = pd.factorize(self.table[name])
        texts = [unicodedata.normalize("NFKC", text).strip(" \t'") for text in distinct]
        plain = [text.replace(",", ".") for text in texts] if self._decimal_comma else texts
        values = pd.to_numeric(pd.Series(plain, dtype=object), errors="coerce").to_numpy(float)
        for bad in np.flatnonzero(~np.isfinite(values)):
            if not (optional and texts[bad].lower() in _MISSING):
                self.fail(
                    self.table.index[np.argmax(codes == bad)],
                    f"{name} is {texts[bad]!r}. Write a plain number, such as 1234.5.",
                )
        return pd.Series(values[codes], self.table.index)

    def total(self, names: Iterable[str]) -> pd.Series:
        """The sum of some columns, in which a blank counts as 0."""
        return sum((self.numbers(name, optional=True).fillna(0) for name in names), pd.Series(0.0, self.table.index))

    def require(self, values: pd.Series, valid: Any, rule: str) -> Any:
        for line, value in values[~np.asarray(valid)][:1].items():
            self.fail(
                line,
                rule.format(f"{value:g}" if isinstance(value, float) else repr(value)) + " Correct or remove the row.",
            )
        return values
