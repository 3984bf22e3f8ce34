"""Files as they are downloaded: plain, gzipped, or in a zip with others."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.text import read_bytes

_TABLES = ".csv", ".txt", ".tsv", ".dat", ".bin"


def unpacked(path: Path, member: str | None = None, prefer: Callable[[str], bool] | None = None) -> tuple[str, bytes]:
    """A name for messages, and the contents. In a zip, that is the only table, or else the one named or preferred."""
    raw = read_bytes(path)
    try:
        if raw.startswith(b"\x1f\x8b"):
            return str(path), _gunzipped(raw, path)
        if not raw.startswith(b"PK"):
            return str(path), raw
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            name = _choose_member(path, archive.namelist(), member, prefer)
            entry = archive.getinfo(name)
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{path}: {name} is packed by a method that cannot be held to a size. Unzip it first.")
            _require_size(entry.file_size, path)
            with archive.open(entry) as file:
                return f"{path} ({name})", file.read(entry.file_size + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: it cannot be unpacked ({error}). Download it again.") from error


def _choose_member(path: Path, names: list[str], member: str | None, prefer: Callable[[str], bool] | None) -> str:
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{path}: this is a spreadsheet. Save it as CSV.")
    tables = [name for name in names if name.lower().endswith(_TABLES) and "__MACOSX" not in name]
    chosen = [name for name in tables if "coverage" not in name.lower() and "readme" not in name.lower()]
    if member:
        chosen = [name for name in names if name == member]
    elif len(chosen) > 1 and prefer:
        chosen = [name for name in chosen if prefer(name)]
    if len(chosen) != 1:
        raise InputError(f"{path}: say which table to read, with member. It holds: {', '.join(tables) or 'none'}.")
    return chosen[0]


def _require_size(size: int, path: Path) -> None:
    limits.require_at_most(size, limits.FILE_BYTES, "bytes when unpacked", path, "Split it into smaller files")


def _gunzipped(raw: bytes, path: Path) -> bytes:
    """Its size is found first, without keeping anything."""
    with gzip.GzipFile(fileobj=io.BytesIO(raw)) as file:
        while file.read(limits.MB):
            _require_size(file.tell(), path)
    return gzip.decompress(raw)
