"""Put fitted values back into a parfile of either version."""

import math
from collections.abc import Mapping
from pathlib import Path

from seapodym_xr.config.config import Config
from seapodym_xr.config.parfile import version2, version4, version5
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles
from seapodym_xr.config.parfile.parameters import changed_values
from seapodym_xr.errors import OutputError


def parfile_of(config: Config) -> Parfile | None:
    """The one that it was read from, if any."""
    if not config.is_parfile:
        return None
    has_moved = config.path.parent.absolute() != config.folder  # the working directory has changed
    path = config.folder / config.path.name if has_moved else config.path
    return Parfile(path)


def files_of(config: Config, parfile: Parfile) -> RunFiles:
    if parfile.is_version2:
        return version2.read_recipe(parfile)[1]
    parfile.density_fit = "density" in config.recipe.fields
    version = version5 if version5.is_version5(parfile) else version4
    files: RunFiles = version.run_files(parfile, habitat_only=not config.has_fish)
    return files


def as_written(parfile: Parfile, tag: str, value: float) -> float:
    """Version 2.0 may give the slope of the oxygen sigmoid as its exponential."""
    is_exponential = parfile.is_version2 and tag == "a_oxy_habitat" and parfile.number(f"{tag}@{parfile.species}") > 0
    return math.exp(value) if is_exponential else value


def fitted_parfile(config: Config, parfile: Parfile, values: Mapping[str, float], cost: float, path: Path) -> str:
    """The parfile's text with other values, for a copy at ``path``. Its folders still lead to the same files."""
    if parfile.integer("nb_species@value", 1, default=1) > 1:
        raise OutputError(f"{path}: a parfile of several species cannot be written back. Save -o fit.nc.")
    changed = {name: p.tag for name, p in config.parameters.items() if values[name] != config.spin_up_values[name]}
    for name, tag in changed.items():
        if not tag or (parfile.is_version2 and tag.endswith("/dyn")):
            raise OutputError(f"{path}: a version 2.0 parfile cannot hold this value of {name}. Save -o fit.nc.")
    by_tag = {tag: as_written(parfile, tag, values[name]) for name, tag in changed.items()}
    folders = files_of(config, parfile).folders_from(path.parent)
    if version5.is_version5(parfile):
        places = version5.changed_places(parfile, config.parameters, values, by_tag, cost)
    else:
        places = changed_values(parfile, by_tag, cost)
    return parfile.changed(places | {f"{tag}@value": text for tag, text in folders.items()})
