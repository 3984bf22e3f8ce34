"""Tell recipes from parfiles, and read either."""

import os
from pathlib import Path

from seapodym_xr.config.config import Plan
from seapodym_xr.config.parfile import version4
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.errors import InputError, suggestion


def locate(name: str | os.PathLike[str]) -> Path:
    """A file, or else the shipped recipe of that name."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            f"Give the path of a recipe or parfile, or the name of a shipped recipe, not a {type(name).__name__}."
        )
    path, shipped = Path(name).expanduser(), shipped_recipes()
    if path.is_file() or any(path.glob(".zgroup")) or path.suffix or len(path.parts) != 1:
        return path
    if str(name) not in shipped:
        hint = suggestion(str(name), shipped) or f" The shipped recipes are: {', '.join(shipped)}."
        raise InputError(f"{name} is neither a file nor a shipped recipe.{hint}")
    return shipped[str(name)]


def read_plan(name: str | os.PathLike[str], habitat_only: bool | None = None) -> Plan:
    path = locate(name)
    parfile = None if path.suffix.lower() == ".toml" else Parfile(path)
    if parfile and not parfile.is_version2:
        return version4.read_plan(parfile, habitat_only)
    if habitat_only:
        raise InputError(f"{path}: only a version 4 parfile can be asked to run its habitat alone.")
    from seapodym_xr.config.recipe import reading

    return reading.version2_plan(parfile) if parfile else reading.recipe_plan(path)
