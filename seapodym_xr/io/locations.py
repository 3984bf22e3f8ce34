"""Paths and URLs as users write them."""

import os


def is_url(location: object) -> bool:
    return "://" in str(location)


def expand_path(text: str) -> str:
    return os.path.expandvars(text).replace("\\", "/")
