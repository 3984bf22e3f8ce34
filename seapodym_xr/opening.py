"""From a file's name to an experiment."""

import os
from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.config.reading import read_plan
from seapodym_xr.constants import DEFAULT_MEMORY
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.experiment import Experiment
from seapodym_xr.formulations.seapodym4.quirks import Quirks


def _bytes(memory: int | str) -> int:
    from dask.utils import parse_bytes

    try:
        if (size := parse_bytes(memory)) > 0:
            return size
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"The memory budget is {memory!r}. Give a size such as '500MB' or '8GB'.")


def open_experiment(
    path: str | os.PathLike[str],
    *,
    habitat_only: bool | None = None,
    quirks: Mapping[str, bool] | None = None,
    threads: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
) -> Experiment:
    """Open a TOML recipe, a SEAPODYM parfile of version 4 or 2.0, or a shipped recipe by name, such as "skipjack".

    Parameters
    ----------
    habitat_only
        Fit the spawning habitat alone, as ``seapodym_habitats`` does. By default, only if a version 4 parfile has
        ``<habitat_run>`` and no ``<strdir_init>``.
    quirks
        Quirks of ``seapodym4`` to turn off, as ``{"name": False}``.
    threads
        Threads per run; all cores by default. Results do not depend on it.
    memory
        The budget for a gradient. Beyond it, steps are run again instead of being stored.
    """
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads must be at least 1, not {threads}.")
    plan = read_plan(path, habitat_only)
    if quirks:
        if not isinstance(plan, Plan4) or not isinstance(quirks, Mapping):
            raise InputError('Only seapodym4 has quirks. They are turned off by a mapping, as {"name": False}.')
        plan = replace(plan, quirks=Quirks.choose({**vars(plan.quirks), **quirks}))
    experiment = Experiment(plan, threads, _bytes(memory))
    warn_of(experiment._doubts)
    return experiment


def in_ocean(species: Experiment | str | os.PathLike[str], forcing: xr.Dataset) -> Experiment:
    """An experiment or a recipe with other forcing. A recipe's own forcing is not opened, and need not exist."""
    if isinstance(species, Experiment):
        return species._in_ocean(forcing)
    plan = read_plan(species)
    if isinstance(plan, Plan4):
        raise InputError(f"{plan.path} is a seapodym4 run, which cannot take another forcing. Use a recipe for that.")
    return Experiment(
        replace(plan, forcing=forcing, missing=()),  # type: ignore[call-arg]
        None,
        _bytes(DEFAULT_MEMORY),
    )
