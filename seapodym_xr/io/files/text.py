"""The one place where text files are decoded, however they were saved."""

import codecs
import os
import re
from pathlib import Path

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf|puny|idna|.{0,4}unicode)[\w-]+)", re.IGNORECASE)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u200b": "", "\ufeff": "", "\x1a": "", "\r\n": "\n", "\r": "\n"}


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            parts = []
            bytes_read = 0
            while size <= limit and (part := file.read(limits.MB)):
                parts.append(part)
                bytes_read += len(part)
                size = max(size, bytes_read)  # a pipe or a device does not know its size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from error
    limits.require_at_most(size, limit, "bytes", path, "Check that it is the right file, or split it")
    return b"".join(parts)


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def without_lookalikes(text: str) -> str:
    """With plain minus signs, spaces and line ends, and no invisible marks."""
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text


def decode(raw: bytes, path: Path | str) -> str:
    """By the byte-order mark or XML declaration, else as UTF-8, else as Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    if b"\0" in raw[:2]:
        encodings.append("utf-16-be" if raw[0] == 0 else "utf-16-le")
    declared = _XML_ENCODING.match(raw[:1000])
    if declared:
        encodings.append(declared[1].decode())
    for encoding in [*encodings, "utf-8", "cp1252", "latin-1"]:
        try:
            text = raw.decode(encoding)
            break
        except (UnicodeError, LookupError):
            continue
    text = without_lookalikes(text).rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, where text is needed. Check the name, or save it as text.")
    limits.require_at_most(text.count("\n"), limits.LINES, "lines", path)
    return text


def lines_of(text: str, path: Path | str) -> list[str]:
    lines = text.split("\n")
    limits.require_at_most(max(map(len, lines)), limits.LINE_LENGTH, "characters in a line", path)
    return lines
