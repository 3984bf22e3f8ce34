"""Open forcing, from wherever a user may name it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles, builds_forage, missing_inputs
from seapodym_xr.config.reading import locate, read_config
from seapodym_xr.config.recipe.schema import Forecast, SimulatedForage
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.formulations.forage.parameters import forage_values
from seapodym_xr.io.files.locations import expand_path, is_url, pinned
from seapodym_xr.io.stores import open_store
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.base import SEAPODYM_FORCING, Ocean
from seapodym_xr.ocean.dataset import DatasetOcean, variables_of
from seapodym_xr.ocean.dym import DymOcean, OceanFiles
from seapodym_xr.ocean.forecast import ForecastOcean
from seapodym_xr.simulation.spin_up import CLIMATOLOGY_YEARS, WARM_UP_YEARS
from seapodym_xr.time import DAYS_PER_MONTH, Timeline, month_number


def _is_parfile(location: object) -> bool:
    return str(location).lower().endswith(".xml")


def _parfile_ocean(path: Path, working: Path, reads_forage: bool = True) -> tuple[OceanFiles, list[str]]:
    """With any warnings. ``working`` stands for the working directory."""
    files = RunFiles(Parfile(path), fished=False, first=None, working=working, reads_forage=reads_forage)
    if files.missing:
        raise InputError("\n".join([f"The forcing of {path} cannot be opened.", *missing_inputs(files.missing)]))
    return files.ocean(), files.warnings


def given_forcing(config: Config) -> xr.Dataset | str | None:
    """The Dataset or the location that the forcing comes from, unless it is built in or is a table of DYM files."""
    source = config.recipe.forcing.source
    if config.forcing is not None:
        return config.forcing
    if isinstance(source, str):
        return pinned(expand_path(source), config.folder) if source else None
    dataset: xr.Dataset | None = source
    return dataset


def optional_in_use(config: Config, present: Sequence[str] | Mapping[str, Any]) -> tuple[str, ...]:
    """Those of the formulation's optional variables that a forcing has, and that the model has always had."""
    wanted = config.formulation.optional_forcing if config.optional_forcing is None else config.optional_forcing
    return tuple(name for name in wanted if name in present and name not in config.recipe.forcing.ignore)


def open_ocean(config: Config) -> tuple[Ocean, list[str]]:
    """With any simulated forage and forecast, and any warnings."""
    table = config.recipe.forcing
    if table.forage and "forage_biomass" not in config.formulation.forcing:
        raise InputError(f"{config.path}: {config.formulation.name} eats no forage. Remove [forcing.forage].")
    ocean, warnings = _given_ocean(config)
    if table.forecast:
        ocean, about_end = _before_forecast(config, ocean, table.forecast.after)
        warnings = warnings + about_end
    if table.forage:
        ocean, about_forage = _with_forage(config, ocean, table.forage)
        warnings = warnings + about_forage
    if table.forecast:
        reference = _reference_steps(config, ocean, table.forecast)
        warnings = warnings + _spin_up_warnings(config, ocean.timeline, reference)
        ocean = ForecastOcean(ocean, reference, table.forecast.years)
    return ocean, warnings


def _with_forage(config: Config, ocean: Ocean, table: SimulatedForage) -> tuple[Ocean, list[str]]:
    """Forage that is built in, or that came from these very settings, is replaced without a warning."""
    from seapodym_xr.simulation.forage import ForageOcean, Settings  # Dask is slow to import

    values = forage_values(table.preset, table.overrides)
    settings = Settings(values, table.transform_temperature, table.spin_up_years, available_cores())
    is_built_in = given_forcing(config) is None and not config.recipe.forcing.files
    comment = None
    if isinstance(ocean, DatasetOcean) and "forage_biomass" in ocean.data:
        comment = ocean.data["forage_biomass"].attrs.get("comment")
    warnings = []
    if "forage_biomass" in ocean.variables and not is_built_in and comment != settings.comment:
        warnings.append(
            f"{config.path}: the forcing has forage of its own, which is not used, since [forcing.forage] simulates "
            "it. Remove either."
        )
    return ForageOcean(ocean, settings), warnings


def _before_forecast(config: Config, ocean: Ocean, after: str) -> tuple[Ocean, list[str]]:
    """The steps that a forecast follows."""
    timeline = ocean.timeline
    if not timeline.is_monthly:
        raise InputError(
            f"{config.path}: a forecast needs monthly steps, but the forcing's are {timeline.step_days:g} days. "
            "Use monthly forcing, or remove the forecast."
        )
    if not timeline.covers(None, after):
        raise InputError(
            f"{config.path}: the forecast is to follow {after}, but the forcing is from {timeline.outline}. "
            "Change forcing.forecast.after, or <save_last_yr> in a parfile."
        )
    steps = timeline.steps_within(None, after)
    if len(steps) == timeline.count:
        return ocean, []
    return ocean[steps], [
        f"{config.path}: the forcing after {after}, which goes on to {timeline.label(-1)}, is not used. "
        "The forecast's monthly means take its place, in any spin-up too."
    ]


def _reference_steps(config: Config, ocean: Ocean, table: Forecast) -> range:
    timeline = ocean.timeline
    first, last = table.reference or (None, None)
    steps = timeline.steps_within(first, last)
    if not timeline.covers(first, last) or len(steps) < 12:
        raise InputError(
            f"{config.path}: the forecast needs the means of a year or more within {timeline.outline}, but its "
            f"reference is from {first or 'the start'} to {last or 'the end'}. Change forcing.forecast.reference, "
            "or <save_first_yr> in a parfile."
        )
    return steps


def _spin_up_warnings(config: Config, known: Timeline, reference: range) -> list[str]:
    """A spin-up draws on the forcing's first years, and a forecast that begins within them can change it."""
    if config.has_start or not config.has_fish or known.count >= 12 * CLIMATOLOGY_YEARS:
        return []
    first = known.steps_within(config.recipe.run.first, None).start
    keeps_means = len(reference) == known.count and known.count % 12 == 0
    if config.recipe.run.spin_up == "equilibrium" and not config.recipe.run.history:
        keeps_means = keeps_means and first == 0
    has_warm_up = config.recipe.run.spin_up == "papers"
    keeps_warm_up = not has_warm_up or known.count == 12 or max(first, known.count - first) >= 12 * WARM_UP_YEARS
    if keeps_means and keeps_warm_up:
        return []
    return [
        f"{config.path}: the forecast begins within the first {CLIMATOLOGY_YEARS} years of the forcing, so its months "
        "enter the spin-up, and the years before it can differ from a run without it. A start state avoids that."
    ]


def _needed(config: Config) -> tuple[str, ...]:
    """The variables that the forcing itself must hold."""
    needed = tuple(config.formulation.forcing)
    if not config.recipe.forcing.forage:
        return needed
    from seapodym_xr.simulation.forage import NEEDED

    return tuple(name for name in dict.fromkeys([*needed, *NEEDED]) if name != "forage_biomass")


def _given_ocean(config: Config) -> tuple[Ocean, list[str]]:
    table = config.recipe.forcing
    needed = _needed(config)
    given = given_forcing(config)
    if isinstance(given, str) and _is_parfile(given):
        files, warnings = _parfile_ocean(Path(given), config.working, reads_forage=table.forage is None)
        ocean = _dym_ocean(config, files, given)
        return ocean, warnings + ocean.warnings
    if isinstance(given, str):
        return DatasetOcean(open_store(given), given, table.wrap, needed), []
    if given is not None:
        name = getattr(given, "encoding", {}).get("source", "The forcing")
        return DatasetOcean(given, name, table.wrap, needed), []
    if table.files:
        ocean = _dym_ocean(config, table.files.ocean(config.recipe.run.dym_day), f"The DYM files of {config.path}")
        return ocean, ocean.warnings
    assert table.built_in
    return DatasetOcean(*table.built_in.open(table.step or DAYS_PER_MONTH, config.path), table.wrap, needed), []


def _dym_ocean(config: Config, files: OceanFiles, name: str) -> DymOcean:
    run = config.recipe.run
    forecast = config.recipe.forcing.forecast
    last = forecast.after if forecast else run.last
    months = range(month_number(run.first), month_number(last) + 1) if run.first and last else None
    needed = *_needed(config), *optional_in_use(config, files.paths)
    files = files._replace(clock=config.recipe.dym_clock)
    return DymOcean(files, name, config.recipe.forcing.wrap, needed, months or None)


def open_source(location: str | Path) -> xr.Dataset:
    """A NetCDF file, a Zarr store, or the forcing that a parfile names."""
    if not _is_parfile(location):
        return open_store(location)
    files, warnings = _parfile_ocean(Path(location), Path())
    ocean = DymOcean(files, str(location), needed=[name for name in SEAPODYM_FORCING if name in files.paths])
    warn_of(warnings + ocean.warnings)
    return ocean.dataset()


def _makes_forcing(path: Path) -> bool:
    """Whether it is a recipe, or a parfile whose forcing is more than its files."""
    if not _is_parfile(path):
        return path.suffix.lower() == ".toml"
    parfile = Parfile(path)
    return builds_forage(parfile) or (parfile.is_version2 and parfile.number("nb_yr_forecast@value", 0) > 0)


def open_forcing(source: str | os.PathLike[str]) -> xr.Dataset:
    """Forcing in the standard form, as lazily as its source allows.

    Parameters
    ----------
    source
        A NetCDF file or Zarr store (a path or an fsspec URL), a parfile, or a recipe or its name.

    Returns
    -------
    xarray.Dataset
        With the model's names, axes and units. Any further variables of the source are kept.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> forcing = sx.open_forcing("toy")
    >>> forcing["temperature"].dims
    ('layer', 'time', 'lat', 'lon')
    """
    if not is_url(source) and _makes_forcing(path := locate(source)):
        ocean, warnings = open_ocean(read_config(path))
        warn_of(warnings)
        return ocean.dataset()
    data = open_source(str(source) if is_url(source) else Path(source).expanduser())
    return DatasetOcean(data, str(source), needed=variables_of(data)).dataset()
