"""Write a recipe's tables as TOML."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

_ON_ONE_LINE = {"value", "count", "file", "mean"}  # a table with any of these keys


def _path_text(path: Path, home: Path) -> str:
    """Relative to the recipe, unless they share only the root."""
    if "$" in str(path):
        return path.as_posix()
    resolved = path.resolve()
    is_near = (
        resolved.anchor == home.resolve().anchor and os.path.commonpath([resolved, home.resolve()]) != resolved.anchor
    )
    return Path(os.path.relpath(resolved, home.resolve()) if is_near else path.absolute()).as_posix()


def _as_toml(value: Any, home: Path, inline: bool = False) -> Any:
    if isinstance(value, Path):
        return _path_text(value, home)
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend([_as_toml(item, home, inline=True) for item in value])
        return array
    if not isinstance(value, Mapping):
        return value
    inline = inline or bool(_ON_ONE_LINE & set(value))
    table = tomlkit.inline_table() if inline else tomlkit.table()
    table.update({key: _as_toml(item, home, inline) for key, item in value.items() if item is not None})
    return table


def to_text(tables: Mapping[str, Any], home: Path, heading: str) -> str:
    """For a recipe that is kept in the folder ``home``."""
    document = {key: _as_toml(value, home) for key, value in tables.items() if value not in ({}, None)}
    return f"# {heading}\n{tomlkit.dumps(document)}"
