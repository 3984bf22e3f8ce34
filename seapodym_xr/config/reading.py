"""From a recipe, a parfile or a mapping to a Config. No other file is opened."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from seapodym_xr.config.config import Config
from seapodym_xr.config.parfile import version2, version4, version5
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.recipe import mapping
from seapodym_xr.config.recipe.bare_numbers import check_units, write_units
from seapodym_xr.config.recipe.document import read_tables, validated
from seapodym_xr.config.recipe.formats import put_defaults
from seapodym_xr.config.recipe.formulations import reader_for
from seapodym_xr.config.recipe.larvae import with_survey
from seapodym_xr.config.recipe.parameters import ParameterReader
from seapodym_xr.config.recipe.schema import Common
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.formulations.common.means import mean_sums
from seapodym_xr.io.files.locations import expand_path, pinned
from seapodym_xr.io.units import in_units
from seapodym_xr.observations.fisheries.scenarios import Scenario, scenario_of
from seapodym_xr.parameters import Declaration, ParameterSet
from seapodym_xr.simulation.model import START_SCALE

Source = str | os.PathLike[str] | Mapping[str, Any]

_SCALE = Declaration("", "", "1", "multiplier of the given start state", valid=(0, math.inf))


def locate(name: Any) -> Path:
    """A file, or else the shipped recipe of that name."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            "Give the path of a recipe or parfile, the name of a shipped recipe, or a mapping with a recipe's keys, "
            f"not a {type(name).__name__}."
        )
    path = Path(name).expanduser()
    if path.is_file() or any(path.glob(".zgroup")) or path.suffix or len(path.parts) != 1:
        return path
    shipped = shipped_recipes()
    if str(name) not in shipped:
        hint = suggestion(str(name), shipped) or f" The shipped recipes are: {', '.join(shipped)}."
        raise InputError(f"{name} is neither a file nor a shipped recipe.{hint}")
    return shipped[str(name)]


def parfile_tables(
    parfile: Parfile, habitat_only: bool | None, quirks: Any = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The recipe that does what it does, and what a Config keeps of its reading."""
    if parfile.is_version2:
        tables, files, unused = version2.read_recipe(parfile)
    elif version5.is_version5(parfile):
        tables, files, unused = version5.read_recipe(parfile, habitat_only, quirks)
    else:
        tables, files, unused = version4.read_recipe(parfile, habitat_only, quirks)
    warnings = *files.warnings, *parfile.warnings
    return tables, {"is_parfile": True, "warnings": warnings, "unused": tuple(unused), "missing": tuple(files.missing)}


def for_density_fit(source: Source) -> Parfile:
    """A parfile, to be read as the C++ program ``seapodym_densities`` reads it."""
    is_recipe = isinstance(source, Mapping) or locate(source).suffix.lower() == ".toml"
    if is_recipe or (parfile := Parfile(locate(source), density_fit=True)).is_version2:
        raise InputError("Only a version 4 or 5 parfile can be asked for a density fit. A recipe has [fields].")
    return parfile


def read_config(source: Source | Parfile, habitat_only: bool | None = None, quirks: Any = None) -> Config:
    notes: dict[str, Any] = {}
    if isinstance(source, Mapping) and not hasattr(source, "dims"):
        path = mapping.NAME
        tables, dropped = mapping.tables_of(source)
        notes["dropped"] = tuple(dropped)
    elif isinstance(source, Parfile):
        path = source.path
        tables, notes = parfile_tables(source, habitat_only, quirks)
    elif (path := locate(source)).suffix.lower() == ".toml":
        tables = read_tables(path)
    else:
        tables, notes = parfile_tables(Parfile(path), habitat_only, quirks)
    if notes.get("is_parfile"):
        write_units(tables)
    config = _config_of(tables, path, quirks)
    notes["warnings"] = (*config.warnings, *notes.get("warnings", ()))
    config = replace(config, **notes)
    if habitat_only and config.has_fish:
        raise InputError(
            f"{path}: only a version 4 or 5 parfile can be asked to run its habitat alone. A recipe does so if it has "
            "run.observed_habitat."
        )
    return config


def _config_of(tables: dict[str, Any], path: Path, quirks: Any) -> Config:
    put_defaults(tables)
    keys = reader_for(tables.get("formulation"))
    recipe = validated(keys.Recipe, tables, path)
    if quirks:
        if not hasattr(recipe, "quirks") or not isinstance(quirks, Mapping):
            raise InputError(
                'Only seapodym4 and seapodym5 have quirks. Turn them off by a mapping, as {"name": False}.'
            )
        recipe = recipe.model_copy(update={"quirks": {**recipe.quirks, **quirks}})
    warnings = check_units(tables, path)
    reader = ParameterReader(path)
    formulation, fisheries = keys.read(recipe, reader, path)
    formulation = _with_biomass(formulation, recipe, path)
    warnings += reader.warnings
    if recipe.larvae:
        formulation = with_survey(formulation, recipe.larvae, reader, path)
    if recipe.run.start_scale:
        reader.add(("run", "start_scale"), START_SCALE, recipe.run.start_scale, _SCALE, "")
    parameters = ParameterSet(reader.parameters)
    estimates = {
        label: _values(values, parameters, f"{path}: estimates.{label}") for label, values in recipe.estimates.items()
    }
    unused = []
    if recipe.use_estimates:
        if recipe.use_estimates not in estimates:
            hint = suggestion(recipe.use_estimates, estimates) or f" There are: {', '.join(estimates) or 'none'}."
            raise InputError(f"{path}: use_estimates names {recipe.use_estimates!r}, but there is no such table.{hint}")
        chosen = estimates[recipe.use_estimates]
        unheeded = [name for name, value in chosen.items() if value != parameters[name].value]
        if unheeded and recipe.format >= 2:
            warnings.append(
                f"{path}: the estimates {recipe.use_estimates} replace the values of {', '.join(unheeded)}, so those "
                "under parameters have no effect. Edit the estimates, or remove use_estimates."
            )
        parameters = parameters.changed(chosen, None)
        unused.append(f"The values under parameters that use_estimates replaces: {', '.join(chosen)}.")
    spin_up_values = _values(recipe.run.spin_up_values, parameters, f"{path}: run.spin_up_values")
    folder = path.parent.absolute()
    return Config(
        path=path,
        folder=folder,
        recipe=recipe,
        formulation=formulation,
        fisheries=tuple(fisheries),
        parameters=parameters,
        spin_up_values=parameters.values_with(spin_up_values),
        places=reader.places,
        priors=reader.priors,
        estimates=estimates,
        scenario=_scenario(recipe, path, folder),
        warnings=tuple(warnings),
        unused=tuple(unused),
    )


def _with_biomass(formulation: Formulation, recipe: Common, path: Path) -> Formulation:
    """With sums over the step's mean density, if the recipe asks for those."""
    if recipe.run.biomass == "end":
        return formulation
    if "mean_density" not in formulation.laws or formulation.views_by_fishery:
        raise InputError(f'{path}: its equations have no mean density over a step. Set run.biomass = "end".')
    return formulation.with_laws(mean_sums(formulation.laws))


def _values(given: Mapping[str, Any], parameters: ParameterSet, place: str) -> dict[str, float]:
    try:
        return {parameters.name_of(key): in_units(value, parameters[key].units) for key, value in given.items()}
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def regions_beside(given: Any, folder: Path) -> Any:
    """A region or a list of them, with the names of files taken from the recipe's folder."""
    if isinstance(given, list):
        return [regions_beside(item, folder) for item in given]
    return pinned(expand_path(given), folder) if isinstance(given, str) else given


def _scenario(recipe: Common, path: Path, folder: Path) -> Scenario | None:
    if recipe.scenario is None:
        return None
    keys = dict(recipe.scenario) | {"closed": regions_beside(recipe.scenario.closed, folder)}
    try:
        return scenario_of(list(recipe.fisheries), **keys)
    except InputError as error:
        raise InputError(f"{path}: scenario: {error}") from error
