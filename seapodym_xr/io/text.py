"""The one place where text files are decoded, however they were saved."""

import codecs
import re
from pathlib import Path

from seapodym_xr.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u200b": "", "\ufeff": "", "\x1a": "", "\r\n": "\n", "\r": "\n"}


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
