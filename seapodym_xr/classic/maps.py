"""The DYM files of a run."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.classic.study import MAP, Study
from seapodym_xr.io.dym import write_maps
from seapodym_xr.ocean.dym import DymOcean

_WRITERS = 4  # files at a time, since each waits for the disk
_BIOMASS = {"young": "young_biomass", "adult": "adult_biomass", "totbm": "total_biomass"}
_CATCHES = {"Cobs": "observed_catch", "Cpred": "predicted_catch"}


def _series(study: Study, run: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """Each file's stem and maps."""
    if study.writes_one_map:
        stem, name, cohort = study.only_map
        yield stem, run[name] if cohort is None else run[name].isel(cohort=cohort)
        return
    for stem, name in _BIOMASS.items():
        yield stem, run[name]
    for name in map(str, run.data_vars):
        if name.startswith(MAP):
            yield name.removeprefix(MAP), run[name]
    if study.is_fished:
        for stem, name in _CATCHES.items():
            yield stem, run[name].sum("fishery", skipna=False)
            if study.switch("write_all_fisheries_dym", for_recipes=True):
                for fishery in run["fishery"].values:
                    yield f"{stem}{fishery}", run[name].sel(fishery=fishery)
    if "density" in run:
        for cohort in range(run.sizes["cohort"]):
            yield f"age{cohort + 1}", run["density"].isel(cohort=cohort)


def _axes(study: Study) -> tuple[Any, Any, Any]:
    """Longitudes, latitudes and decimal years: those of the primary production's DYM file, if there is one."""
    ocean = study.experiment.simulation.whole_ocean
    years = study.timeline.middles / 12
    if not isinstance(ocean, DymOcean):
        return study.grid.lon, study.grid.lat, years
    file = ocean.production
    return file.lon, file.lat, file.levels[ocean.level_numbers[study.experiment.simulation.period]]


def write_map_files(study: Study, run: xr.Dataset, folder: Path) -> None:
    lon, lat, years = _axes(study)

    def write(stem: str, field: xr.DataArray, levels: Any) -> None:
        path = folder / f"{study.species}_{stem}.dym"
        write_maps(path, field.to_numpy(), lon, lat, levels, study.grid.layers, overwrite=True, range_at_sea=True)

    with ThreadPoolExecutor(_WRITERS) as pool:
        list(pool.map(lambda named: write(named[0], named[1], years), dict(_series(study, run)).items()))
    if not study.writes_one_map:
        last = run.indexes["time"][-1]
        write(f"cohorts{last.year}_{last.month}", run["final_density"], np.arange(run.sizes["cohort"]) + 1)
