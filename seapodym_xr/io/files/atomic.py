"""Write a file or a Zarr folder whole or not at all."""

import atexit
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seapodym_xr.errors import OutputError


def _is_zarr_store(folder: Path) -> bool:
    return folder.suffix == ".zarr" and (any(folder.glob(".zgroup")) or any(folder.glob("zarr.json")))


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a place that cannot take a result, so that this is known before the work is done."""
    if re.match(r"\w\w+:/", path.as_posix()):
        raise OutputError(f"{path} looks like a URL, but this output needs a path on this machine.")
    if path.is_dir() and not _is_zarr_store(path):
        raise OutputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise OutputError(f"{path} already exists. Choose another name, or ask to overwrite it (--overwrite).")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise OutputError(f"{path} cannot be written, because {folder} is not a writable folder. Choose another place.")


@contextmanager
def atomic_path(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """A hidden name to write to, which becomes ``path`` only if the block succeeds."""
    path = Path(path).expanduser()
    check_destination(path, overwrite)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    old = draft.with_suffix(".old")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_file():
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        check_destination(path, overwrite)  # another run may have put a result there meanwhile
        if draft.is_dir() and path.exists():  # a folder cannot be replaced in one move, so the old one steps aside
            path.rename(old)
        draft.replace(path)
        shutil.rmtree(old, ignore_errors=True)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        raise OutputError(f"{path} could not be written ({error}). Check the space and permissions there.") from error
    finally:
        with suppress(OSError):
            if old.exists() and not path.exists():
                old.rename(path)
            if draft.is_dir():  # the threads of a write that failed may yet add to it
                atexit.register(shutil.rmtree, draft.absolute(), ignore_errors=True)
                shutil.rmtree(draft)
            else:
                draft.unlink(missing_ok=True)


@contextmanager
def atomic_files(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. Its files replace those of ``folder`` only once all of them are written."""
    draft = folder / f".{secrets.token_hex(4)}.partial"
    try:
        yield draft
        for path in draft.iterdir():
            path.replace(folder / path.name)
    except OSError as error:
        raise OutputError(f"{folder} could not be written ({error}). Check the space and permissions there.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_text(path: Path, text: str, overwrite: bool) -> None:
    with atomic_path(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")
