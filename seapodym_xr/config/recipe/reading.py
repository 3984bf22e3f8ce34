"""The plan of a recipe or of a version 2.0 parfile, and the recipe that does what a parfile does."""

from dataclasses import replace
from pathlib import Path

from seapodym_xr.config.config import Plan
from seapodym_xr.config.parfile import version2, version4
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.recipe import apecosm, schema, seapodym2, seapodym4
from seapodym_xr.config.recipe.document import read_tables, to_text, validated


def version2_plan(parfile: Parfile) -> Plan:
    tables, files, idle = version2.read_recipe(parfile)
    plan = seapodym2.read_plan(validated(schema.Recipe, tables, parfile.path), parfile.path)
    return replace(plan, doubts=(*files.doubts, *parfile.doubts), idle=tuple(idle), missing=tuple(files.missing))


def recipe_plan(path: Path) -> Plan:
    tables = read_tables(path)
    if tables.get("formulation") == "apecosm":
        return apecosm.read_plan(validated(apecosm.Recipe, tables, path), path)
    if tables.get("formulation") == "seapodym4":
        return seapodym4.read_plan(validated(seapodym4.Recipe, tables, path), path)
    return seapodym2.read_plan(validated(schema.Recipe, tables, path), path)


def converted(path: Path, destination: Path, habitat_only: bool | None) -> str:
    """The text of the recipe. The parfile's own files need not be there."""
    parfile = Parfile(path)
    tables = (
        version2.read_recipe(parfile)[0]
        if parfile.is_version2
        else seapodym4.tables_of(version4.read_plan(parfile, habitat_only))
    )
    return to_text(tables, destination.parent, f"Converted from {path.name!r}. Paths are relative to this file.")
