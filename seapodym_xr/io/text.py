"""The one place where text files are decoded and cut into fields, however they were saved."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u200b": "", "\ufeff": "", "\x1a": "", "\r\n": "\n", "\r": "\n"}
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]?[\t,;])|```)")  # but not a spreadsheet's #N/A
_STARTS_WITH_NUMBER = re.compile(r"""\s*["']?\s*[-+]?\.?\d[\d.eE+-]*(?:$|[\s,;|"'])""")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(raw: bytes, path: Path | str) -> str:
    """By the byte-order mark or XML declaration, else as UTF-8, else as Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    if b"\0" in raw[:2]:
        encodings.append("utf-16-be" if raw[0] == 0 else "utf-16-le")
    if declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", raw, re.IGNORECASE):
        encodings.append(declared[1].decode())
    for encoding in [*encodings, "utf-8", "cp1252", "latin-1"]:
        try:
            text = raw.decode(encoding)
            break
        except (UnicodeError, LookupError):
            continue
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, where text is needed. Check the name, or save it as text.")
    return text


def has_decimal_commas(body: str, separator: str | None, path: Path | str) -> bool:
    # A comma before three digits could mark thousands, so some other number must show that it marks decimals.
    found = "." not in body and bool(re.search(r"\b0,\d|\d,(\d{1,2}|\d{4,})\b", body))
    dotted = re.findall(r"[\d.]*\.[\d.]*", body) if separator == ";" else []
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", number) for number in dotted):
        raise InputError(
            f"{path}: {dotted[0]} could be a decimal or a thousand. Save it without separators of thousands."
        )
    return found


class Row(NamedTuple):
    line: int
    fields: list[str]


class TextTable:
    """The rows of a table of numbers, separated by spaces, tabs, semicolons or commas.

    Blank lines, lines that start with ``#`` and any title above the numbers are passed over.
    """

    def __init__(self, path: Path | str, text: str | None = None) -> None:
        self.path = path
        lines = list(
            enumerate(unicodedata.normalize("NFKC", read_text(Path(path)) if text is None else text).split("\n"), 1)
        )
        lines = [(number, line) for number, line in lines if not COMMENT.match(line)]
        first = next((i for i, (_, line) in enumerate(lines) if _is_numeric(line)), None)
        if first is None:
            raise InputError(f"{path}: there are no numbers in this file. Check that it is the right one.")
        lines = lines[first:]
        body = "\n".join(line for _, line in lines if _STARTS_WITH_NUMBER.match(line))
        spaced = re.search(r"""[\d"][ \t]+["\d-]""", body)
        separator = next((mark for mark in ";|" if mark in body), "," if "," in body and not spaced else None)
        self._decimal_comma = has_decimal_commas(body, separator, path)
        self.rows = [Row(number, fields) for number, line in lines if (fields := _split(line, separator))]

    def fail(self, row: Row, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {row.line}: {problem}")

    def numbers(
        self, rows: Sequence[Row], columns: Sequence[int], names: Sequence[str] = (), needed: Any = True
    ) -> NDArray[np.float64]:
        """(row, column) of numbers, which must be finite wherever they are ``needed``."""
        texts = [row.fields[column] for row in rows for column in columns]
        if self._decimal_comma:
            texts = [text.replace(",", ".") for text in texts]
        try:
            values = np.array(texts, dtype=float)
        except ValueError:
            values = np.array([_number(text) for text in texts])
        for bad in np.flatnonzero(~np.isfinite(values) & np.ravel(needed))[:1]:
            row, column = rows[bad // len(columns)], bad % len(columns)
            name = names[column] if names else f"column {columns[column] + 1}"
            self.fail(row, f"{name} is {row.fields[columns[column]]!r}. Write a plain number, such as 1234.5.")
        return values.reshape(len(rows), len(columns))

    def require_width(self, rows: Sequence[Row], width: int, layout: str) -> None:
        for row in rows:
            if len(row.fields) != width:
                self.fail(row, f"there are {len(row.fields)} values, where {width} are needed ({layout}).")

    def require(self, rows: Sequence[Row], valid: NDArray[np.bool_], values: NDArray[np.float64], rule: str) -> None:
        """Fail at the first row that is not valid. ``{}`` in the rule stands for its value."""
        for bad in np.flatnonzero(~valid)[:1]:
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


def _is_numeric(line: str) -> bool:
    """Whether more than half of a line's words are numbers. Otherwise it may be a title."""
    words = re.findall(r"""[^\s,;|"']+""", line)
    return 2 * sum(bool(_STARTS_WITH_NUMBER.match(word)) or word.lower() in ("nan", "na") for word in words) > len(
        words
    )


def is_header(row: Row) -> bool:
    return not any(np.isfinite(_number(field)) for field in row.fields[:3])


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        return line.replace('"', " ").replace("'", " ").split()
    fields = [field.strip(" \t'") for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    while fields and not fields[-1]:
        fields.pop()
    return fields
