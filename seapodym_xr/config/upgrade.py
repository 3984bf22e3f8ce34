"""From recipe format 1 to 2: where the old defaults can mislead a fit, and the text of the upgraded recipe."""

import os
from pathlib import Path
from typing import Any

import pydantic
import tomlkit

from seapodym_xr.config.config import Config
from seapodym_xr.config.recipe.bare_numbers import write_units
from seapodym_xr.config.recipe.document import FORMAT_VERSION
from seapodym_xr.config.recipe.formats import defaults_for, tables_at
from seapodym_xr.errors import InputError
from seapodym_xr.io.files.locations import is_url
from seapodym_xr.io.files.text import read_text
from seapodym_xr.simulation.simulation import Simulation

_NAMES_OF_FILES = "source", "region", "closed"  # keys whose texts are paths, though the schema keeps them as texts


def _is_left_out(table: pydantic.BaseModel, key: str) -> bool:
    return key in type(table).model_fields and key not in table.model_fields_set


def old_default_warnings(config: Config, simulation: Simulation) -> list[str]:
    """At most one. An option that the recipe sets itself is taken to be meant."""
    recipe = config.recipe
    if recipe.format >= 2 or not (config.has_fish and config.parameters.free):
        return []
    faults = []
    if simulation.has_fixed_spin_up and _is_left_out(recipe.run, "start_follows"):
        faults.append(
            "its start state is built once from the first guesses, which then decide the fitted stock size, while "
            "its twins share the true start state and hide this"
        )
    if simulation.start is None and simulation.period.start > 0 and _is_left_out(recipe.run, "history"):
        faults.append("it starts unfished, whatever came before its period")
    has_lengths = simulation.synthetic or simulation.setup.fishing.lengths
    keys = [default.key for default in defaults_for(getattr(recipe, "formulation", None))]
    is_inert = any(_is_left_out(fleet, "length_likelihood") for fleet in recipe.fisheries.values())
    if has_lengths and is_inert and "length_likelihood" in keys:
        faults.append("its length samples have next to no weight")
    if recipe.use_estimates:
        faults.append(f"the estimates {recipe.use_estimates} replace the values under parameters, even edited ones")
    if not faults:
        return []
    steps = "twice, first to a recipe and then to format 2" if config.is_parfile else "to upgrade it to format 2"
    return [f"{config.path} has the defaults of format 1: {'; '.join(faults)}. Run `seapodym-xr convert` {steps}."]


def changed_defaults(config: Config) -> list[str]:
    """Those of a format 1 recipe, each with the line that keeps it as it was."""
    tables = config.recipe.model_dump(exclude_unset=True)
    lines = []
    for default in defaults_for(getattr(config.recipe, "formulation", None)):
        if any(default.key not in table for table in tables_at(tables, default.table)):
            place = f"{default.table}.{default.key}".lstrip(".")
            old, new = (tomlkit.item(value).as_string() for value in (default.old, default.new))
            lines.append(f"{place} is now {new}, and was {old}")
    return lines


def upgraded_text(config: Config, folder: Path) -> str:
    """The recipe in the newest format, for that folder, with its comments and order."""
    if config.recipe.format == FORMAT_VERSION:
        raise InputError(f"{config.path} is already of format {FORMAT_VERSION}. There is nothing to convert.")
    document = tomlkit.parse(read_text(config.path))
    document["format"] = FORMAT_VERSION
    _put_estimates_in_place(document, config)
    write_units(document)
    if folder.resolve() != config.folder.resolve():
        _move_paths(document, config.recipe, config.folder, folder)
    return tomlkit.dumps(document)


def _put_estimates_in_place(document: Any, config: Config) -> None:
    """So that an edited value takes effect. Those that they replace become a named set."""
    label = config.recipe.use_estimates
    if not label:
        return
    del document["use_estimates"]
    replaced = {}
    for name, value in config.estimates[label].items():
        *keys, last = config.places[name]
        table = document
        for key in keys:
            table = table.setdefault(key, {})
        if isinstance(table.get(last), dict):
            table, last = table[last], "value"
        if table.get(last) == value:
            continue
        if last in table:
            replaced[name] = table[last].unwrap()
        table[last] = value
    if replaced:
        document["estimates"].add(f"before_{label}", tomlkit.item(replaced))


def _is_relative(path: Any) -> bool:
    if not (isinstance(path, str) and path):
        return False
    return not (is_url(path) or path.startswith(("$", "~")) or Path(path).is_absolute())


def _move_paths(written: Any, understood: Any, home: Path, folder: Path, key: Any = None) -> None:
    """Change the relative paths in a table or list of the document, given the same part of the recipe."""
    for place in list(written) if isinstance(written, dict) else range(len(written)):
        value = written[place]
        meaning = getattr(understood, str(place)) if isinstance(understood, pydantic.BaseModel) else None
        if isinstance(understood, list) or (isinstance(understood, dict) and place in understood):
            meaning = understood[place]
        name = key if isinstance(place, int) else place
        if isinstance(value, dict | list):
            _move_paths(value, meaning, home, folder, name)
        elif (isinstance(meaning, Path) or name in _NAMES_OF_FILES) and _is_relative(value):
            written[place] = Path(os.path.relpath(home.resolve() / value, folder.resolve())).as_posix()
