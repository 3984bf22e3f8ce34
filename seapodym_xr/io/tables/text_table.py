"""Tables of numbers in text, however they were separated and quoted."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, overload

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io.files.text import lines_of, read_text

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]?[\t,;])|```)")  # but not a spreadsheet's #N/A
_STARTS_WITH_NUMBER = re.compile(r"""\s*+["']?\s*+[-+]?\.?\d[\d.eE+-]*(?:$|[\s,;|"'])""")


def has_decimal_commas(body: str, separator: str | None, path: Path | str) -> bool:
    """A comma before three digits could mark thousands, so some other number must show that it marks decimals."""
    found = "." not in body and bool(re.search(r"\b0,\d|\d,(\d{1,2}|\d{4,})\b", body))
    dotted = re.findall(r"(?<![\d.])\d*+\.[\d.]*", body) if separator == ";" else []
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", number) for number in dotted):
        raise InputError(
            f"{path}: {dotted[0]} could be a decimal or a thousand. Save it without separators of thousands."
        )
    return found


class Row(NamedTuple):
    line: int
    fields: list[str]


class Rows(Sequence[Row]):
    """Lines that are cut into fields only when needed. ``is_plain`` if spaces alone separate them, without quotes."""

    def __init__(self, lines: Sequence[int], texts: list[str], separator: str | None, is_plain: bool) -> None:
        self.texts = texts
        self.is_plain = is_plain
        self._lines = lines
        self._separator = separator

    def __len__(self) -> int:
        return len(self.texts)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows": ...
    def __getitem__(self, index: int | slice) -> "Row | Rows":
        if isinstance(index, slice):
            return Rows(self._lines[index], self.texts[index], self._separator, self.is_plain)
        return Row(self._lines[index], _split(self.texts[index], self._separator))

    def __iter__(self) -> Iterator[Row]:
        return map(Row, self._lines, self.fields())

    def fields(self) -> Iterator[list[str]]:
        return map(str.split, self.texts) if self.is_plain else (_split(text, self._separator) for text in self.texts)

    def below_headers(self) -> "Rows":
        first = next((i for i, row in enumerate(self) if not is_header(row)), len(self))
        return self[first:]


def fields_of(rows: Sequence[Row]) -> Iterator[list[str]]:
    return rows.fields() if isinstance(rows, Rows) else (row.fields for row in rows)


class TextTable:
    """The rows of a table of numbers, separated by spaces, tabs, semicolons or commas.

    Blank lines, lines that start with ``#`` and any title above the numbers are passed over.
    """

    def __init__(self, path: Path | str, text: str | None = None) -> None:
        self.path = path
        text = unicodedata.normalize("NFKC", read_text(Path(path)) if text is None else text)
        lines = lines_of(text, path)
        if "#" in text or "```" in text:
            lines = ["" if COMMENT.match(line) else line for line in lines]
        first = next((i for i, line in enumerate(lines) if _is_numeric(line)), None)
        if first is None:
            raise InputError(f"{path}: there are no numbers in this file. Check that it is the right one.")
        rest = "\n".join(lines[first:])
        separator = None
        self._decimal_comma = False
        is_plain = rest.isascii() and not any(mark in rest for mark in ",;|\"'")
        if not is_plain:
            body = "\n".join(filter(_STARTS_WITH_NUMBER.match, lines[first:]))
            separator = _separator_of(body)
            self._decimal_comma = has_decimal_commas(body, separator, path)
        blank = re.compile(rf"""[\s"'{separator or ""}]*""")
        kept = [i for i in range(first, len(lines)) if lines[i][:1].isdigit() or not blank.fullmatch(lines[i])]
        self.rows = Rows([i + 1 for i in kept], [lines[i] for i in kept], separator, is_plain)

    def fail(self, row: Row, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {row.line}: {problem}")

    def numbers(
        self, rows: Sequence[Row], columns: Sequence[int], names: Sequence[str] = (), needed: Any = True
    ) -> NDArray[np.float64]:
        """(row, column) of numbers, which must be finite wherever they are ``needed``."""
        values = self._parsed(rows, columns)
        invalid = np.flatnonzero(~np.isfinite(values) & np.ravel(needed))
        if invalid.size:
            index, column = divmod(int(invalid[0]), len(columns))
            row = rows[index]
            name = names[column] if names else f"column {columns[column] + 1}"
            self.fail(row, f"{name} is {row.fields[columns[column]][:60]!r}. Write a plain number, such as 1234.5.")
        return values.reshape(len(rows), len(columns))

    def columns(self, rows: Rows, layout: Sequence[str], numeric: Mapping[str, str]) -> dict[str, NDArray[Any]]:
        """Each column by its name in the layout: text, or finite numbers if ``numeric`` says what messages call it."""
        kinds = [("", float if name in numeric else object) for name in layout]
        if rows.is_plain and rows:
            with suppress(ValueError):
                records = np.loadtxt(rows.texts, kinds, comments=None, ndmin=1)
                found = {name: records[f"f{index}"] for index, name in enumerate(layout)}
                if all(np.isfinite(found[name]).all() for name in numeric):
                    return found
        self.require_width(rows, len(layout), " ".join(layout))
        numbers = self.numbers(rows, [layout.index(name) for name in numeric], list(numeric.values()))
        found = dict(zip(numeric, numbers.T, strict=True))
        words = {name: index for index, name in enumerate(layout) if name not in numeric}
        texts = np.array([[fields[index] for index in words.values()] for fields in rows.fields()], object)
        found.update(zip(words, texts.reshape(len(rows), len(words)).T, strict=True))
        return found

    def _parsed(self, rows: Sequence[Row], columns: Sequence[int]) -> NDArray[np.float64]:
        """The values, row after row, with NaN for any that is not a number."""
        if isinstance(rows, Rows) and rows.is_plain and rows:
            with suppress(ValueError):
                return np.loadtxt(rows.texts, usecols=list(columns), comments=None).ravel()
        texts = [fields[column] for fields in fields_of(rows) for column in columns]
        if self._decimal_comma:
            texts = [text.replace(",", ".") for text in texts]
        try:
            return np.array(texts, dtype=float)
        except ValueError:
            return np.array([number_or_nan(text) for text in texts])

    def require_width(self, rows: Sequence[Row], width: int, layout: str) -> None:
        for index, found in enumerate(map(len, fields_of(rows))):
            if found != width:
                self.fail(rows[index], f"there are {found} values, where {width} are needed ({layout}).")

    def require(self, rows: Sequence[Row], valid: NDArray[np.bool_], values: NDArray[np.float64], rule: str) -> None:
        """Fail at the first row that is not valid. ``{}`` in the rule stands for its value."""
        if not valid.all():
            bad = int(np.argmin(valid))
            self.fail(rows[bad], rule.format(f"{values[bad]:g}") + " Correct or remove the row.")

    def counts(self, index: int, width: int, layout: str) -> list[int]:
        """A line of whole numbers in a file's preamble."""
        if index >= len(self.rows):
            self.fail(self.rows[-1], f"the file ends here, before the line with {layout}. It may be cut short.")
        row = self.rows[index]
        self.require_width([row], width, layout)
        values = self.numbers([row], range(width))[0]
        if np.any(values < 0) or np.any(values % 1):
            self.fail(row, f"this line must hold whole numbers: {layout}.")
        return [int(value) for value in values]


def _separator_of(body: str) -> str | None:
    """None for spaces. Where spaces part the numbers, any commas are decimal."""
    for mark in ";|":
        if mark in body:
            return mark
    is_spaced = re.search(r"""[\d"][ \t]+["\d-]""", body)
    return "," if "," in body and not is_spaced else None


def _is_numeric(line: str) -> bool:
    """Whether more than half of a line's words are numbers. Otherwise it may be a title."""
    words = re.findall(r"""[^\s,;|"']+""", line)
    numbers = [word for word in words if _STARTS_WITH_NUMBER.match(word) or word.lower() in ("nan", "na")]
    return 2 * len(numbers) > len(words)


def is_header(row: Row) -> bool:
    return not any(np.isfinite(number_or_nan(field)) for field in row.fields[:3])


def number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        return line.replace('"', " ").replace("'", " ").split()
    try:
        fields = [field.strip(" \t'") for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:  # a value of enormous length, which the caller will refuse
        return [line[:100]]
    while fields and not fields[-1]:
        fields.pop()
    return fields
