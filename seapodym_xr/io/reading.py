"""Tell recipes from parfiles, and read or convert either."""

import os
from dataclasses import replace
from pathlib import Path

import xarray as xr

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.forcing.ocean import Ocean, variables_of
from seapodym_xr.io.atomic import is_url
from seapodym_xr.io.parfile import version2, version4
from seapodym_xr.io.parfile.document import Parfile
from seapodym_xr.io.plan import Plan
from seapodym_xr.io.plan2 import Plan2, open_source
from seapodym_xr.io.plan4 import Plan4
from seapodym_xr.io.recipe import apecosm, schema, seapodym2, seapodym4
from seapodym_xr.io.recipe.document import read_tables, shipped_recipes, to_text, validated
from seapodym_xr.io.stores import open_dym_ocean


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
    if parfile:
        tables, files, idle = version2.read_recipe(parfile)
        plan = seapodym2.read_plan(validated(schema.Recipe, tables, path), path)
        return replace(plan, doubts=(*files.doubts, *parfile.doubts), idle=tuple(idle), missing=tuple(files.missing))
    tables = read_tables(path)
    if tables.get("formulation") == "apecosm":
        return apecosm.read_plan(validated(apecosm.Recipe, tables, path), path)
    if tables.get("formulation") == "seapodym4":
        return seapodym4.read_plan(validated(seapodym4.Recipe, tables, path), path)
    return seapodym2.read_plan(validated(schema.Recipe, tables, path), path)


def converted(path: Path, destination: Path, habitat_only: bool | None) -> tuple[str, Plan]:
    """The text of a recipe that does what a parfile does. The parfile's own files need not be there."""
    parfile, plan = Parfile(path), read_plan(path, habitat_only)
    tables = (
        version2.read_recipe(parfile)[0]
        if parfile.is_version2
        else seapodym4.tables_of(version4.read_plan(parfile, habitat_only))
    )
    return to_text(tables, destination.parent, f"Converted from {path.name!r}. Paths are relative to this file."), plan


def open_forcing(source: str | os.PathLike[str]) -> xr.Dataset:
    """Forcing in the standard form, as lazily as its source allows.

    The source is a NetCDF file or Zarr store (a path or an fsspec URL), a parfile, or a recipe or its name.
    """
    if not is_url(source) and (path := locate(source)).suffix.lower() == ".toml":
        plan = read_plan(path)
        if isinstance(plan, Plan2):
            return plan.ocean().dataset()
        assert isinstance(plan, Plan4)
        return Ocean(open_dym_ocean(plan.ocean), str(path)).dataset()
    data = open_source(str(source) if is_url(source) else Path(source).expanduser())
    return Ocean(data, str(source), needed=variables_of(data)).dataset()
