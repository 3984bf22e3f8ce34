"""Paths and URLs as users write them."""

import os
from pathlib import Path


def is_url(location: object) -> bool:
    return "://" in str(location)


def plain_location(location: str | os.PathLike[str]) -> str:
    """Without a final slash, and as a path if it is a ``file://`` URL."""
    return str(location).removeprefix("file://").rstrip("/" + os.sep)


def local_copy(location: str | os.PathLike[str]) -> Path:
    """A remote file is copied to a temporary folder."""
    import fsspec

    return Path(fsspec.open_local(f"simplecache::{location}") if is_url(location) else location).expanduser()


def expand_path(text: str) -> str:
    """With environment variables filled in, and forward slashes."""
    return os.path.expandvars(text).replace("\\", "/")


def pinned(location: str | os.PathLike[str], folder: Path = Path()) -> str:
    """A URL, or a path from this folder that holds whatever the working directory becomes."""
    return str(location if is_url(location) else (folder / Path(location).expanduser()).absolute())
