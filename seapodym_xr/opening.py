"""From a file's name, or a mapping, to an experiment."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from seapodym_xr.config import changes
from seapodym_xr.config.config import Config
from seapodym_xr.config.reading import Source, for_density_fit, read_config
from seapodym_xr.constants import DEFAULT_MEMORY
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.experiment import Experiment
from seapodym_xr.ocean.axes import timeline_of
from seapodym_xr.time import Period


def _bytes(memory: int | str) -> int:
    from dask.utils import parse_bytes

    try:
        if (size := parse_bytes(memory)) > 0:
            return size
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"The memory budget is {memory!r}. Give a size such as '500MB' or '8GB'.")


def open_experiment(
    path: str | os.PathLike[str] | Mapping[str, Any],
    *,
    habitat_only: bool | None = None,
    density_fit: bool = False,
    quirks: Mapping[str, bool] | None = None,
    threads: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
) -> Experiment:
    """Open a recipe, a SEAPODYM parfile, or a mapping of Python objects.

    Parameters
    ----------
    path
        A TOML recipe, a shipped recipe's name such as "skipjack", or a parfile of version 4 or 2.0. Or a mapping with
        a recipe's keys, in which a Dataset or a DataFrame can stand wherever a file does.
    habitat_only
        Fit a habitat alone, as ``seapodym_habitats`` does. By default, only if a version 4 parfile has
        ``<habitat_run>`` and no ``<strdir_init>``.
    density_fit
        Fit the unfished biomass to the maps in a version 4 parfile's output folder, as ``seapodym_densities`` does.
    quirks
        Quirks of ``seapodym4`` or ``seapodym5`` to turn off, as ``{"name": False}``.
    threads
        Threads per run; all cores by default. Results do not depend on it.
    memory
        The budget for a gradient. Beyond it, steps are run again instead of being stored.

    Returns
    -------
    Experiment

    Examples
    --------
    >>> import tomllib
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy").without_fishing().to_recipe("unfished.toml")
    >>> with open("unfished.toml", "rb") as file:
    ...     keys = tomllib.load(file)
    >>> ocean = sx.open_forcing("toy").isel(time=slice(12))
    >>> sx.open_experiment(keys | {"forcing": {"source": ocean}}).simulate().sizes["time"]
    12
    """
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads must be at least 1, not {threads}.")
    source = for_density_fit(path) if density_fit else path
    experiment = Experiment(read_config(source, habitat_only, quirks), threads, _bytes(memory))
    warn_of([*experiment.simulation.warnings(), *experiment.simulation.scenario_warnings()])
    return experiment


def _config_in(
    species: Experiment | Source, forcing: xr.Dataset, period: Period | None = None, start: changes.Start = None
) -> tuple[Config, list[str]]:
    """A recipe's own forcing is not opened, and need not exist."""
    if isinstance(species, Experiment):
        return changes.with_forcing(species.config, species.simulation, forcing, period, start)
    return changes.with_forcing(read_config(species), None, forcing, period, start)


def _like(species: Experiment | Source, config: Config) -> Experiment:
    if isinstance(species, Experiment):
        return Experiment(config, species.threads, species.memory_budget)
    return Experiment(config, None, _bytes(DEFAULT_MEMORY))


def in_ocean(
    species: Experiment | Source, forcing: xr.Dataset, start: changes.Start, period: Period | None
) -> tuple[Experiment, list[str]]:
    """An experiment or a recipe in other forcing, with any warnings."""
    config, warnings = _config_in(species, forcing, period, start)
    experiment = _like(species, config)
    return experiment, [*warnings, *experiment.simulation.warnings()]


def without_fish_in(species: Experiment | Source, forcing: xr.Dataset) -> Experiment:
    """The same, for maps of its habitats. It needs no data, and takes the whole forcing if that lacks its period."""
    config = _config_in(species, forcing)[0]
    config = replace(config.unfished(), is_unfished=config.is_unfished, start=None, observations=(), priors={})
    config = config.with_table("run", start=None, observed_habitat=None)
    config = replace(config, recipe=config.recipe.model_copy(update={"fields": {}, "larvae": None, "tags": None}))
    run = config.recipe.run
    if not timeline_of(forcing, "The forcing").covers(run.first, run.last):
        config = replace(config.with_table("run", first=None, last=None), origin=None)
    return _like(species, config)
