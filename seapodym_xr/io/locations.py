"""Paths and URLs as users write them."""

import os
from pathlib import Path


def is_url(location: object) -> bool:
    return "://" in str(location)


def expand_path(text: str) -> str:
    return os.path.expandvars(text).replace("\\", "/")


def pinned(location: str | os.PathLike[str], folder: Path = Path()) -> str:
    """A URL, or a path from this folder that holds whatever the working directory becomes."""
    return str(location if is_url(location) else (folder / Path(location).expanduser()).absolute())
