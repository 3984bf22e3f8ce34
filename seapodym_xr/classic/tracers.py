"""The C++ programs' text files of tags and of fluxes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.config.fluxes import flux_quirks
from seapodym_xr.io.dym import write_maps
from seapodym_xr.io.files.atomic import atomic_files
from seapodym_xr.observations.fluxes import reported_steps, schedule
from seapodym_xr.ocean.dym import DymOcean
from seapodym_xr.time import DAYS_PER_MONTH, days_of


def _spaced(values: np.ndarray) -> str:
    return "".join(f" {value:g}" for value in values)


def write_tag_tables(study: Study, run: xr.Dataset, folder: Path) -> None:
    """Each month's observed and predicted recaptures by box, if the run has those."""
    if "tag_month" not in run:
        return
    edges = [_spaced(run["tag_lon_edge"].to_numpy()), _spaced(run["tag_lat_edge"].to_numpy()[::-1])]
    months = run["tag_month"].to_numpy()
    with atomic_files(folder) as draft:
        for month in np.unique(months):
            for kind, name in (("obs", "observed_tags"), ("pred", "predicted_tags")):
                rows = run[name].to_numpy()[months == month].sum(axis=0)[::-1]
                path = draft / f"{study.species}_tags_{kind}_{month.replace('-', '')}15.txt"
                write_lines(path, [*edges, *map(_spaced, rows)])


def _flux_table(study: Study, flux: np.ndarray, cohort: int) -> Iterator[str]:
    """A quarter whose start is not in the run has zeros."""
    cohorts = study.cohorts
    timeline = study.timeline
    quirks = flux_quirks(study.experiment.config)
    yield f"Regional fluxes predicted for {study.species}"
    yield f"Mean age(months) {cohorts.age[cohort] * DAYS_PER_MONTH / timeline.step_days:g}"
    yield f"Mean length(cm) {cohorts.length[cohort]:g}"
    yield f"Mean weight(kg) {cohorts.weight[cohort]:g}"
    yield f"Nb.regions {flux.shape[-1]}"
    yield ""
    dates = timeline.dates[schedule(timeline, quirks)[1]]
    missing = len(dates) - int(reported_steps(timeline, quirks).sum())
    for date, matrix in zip(dates, np.pad(flux[:, cohort], ((missing, 0), (0, 0), (0, 0))), strict=True):
        yield "# {}-{}-{}".format(*days_of(date)[0])
        yield from map(line, matrix.tolist())


def write_flux_files(study: Study, fluxes: xr.Dataset, folder: Path) -> None:
    """What ``seapodym_fluxes`` writes: a table for each cohort, and the restart."""
    grid = study.grid
    ocean = study.experiment.simulation.whole_ocean
    axes = ocean.production if isinstance(ocean, DymOcean) else grid
    final = fluxes["final_density"].assign_coords(lon=grid.unwrap(fluxes["lon"].to_numpy())).sortby("lon").to_numpy()
    year, month, _ = days_of(study.timeline.dates[-1])[0]
    with atomic_files(folder) as draft:
        for cohort in range(study.cohorts.count):
            lines = _flux_table(study, fluxes["flux"].to_numpy(), cohort)
            write_lines(draft / f"{study.species}_FluxesRegion_age{cohort}.txt", lines)
        path = draft / f"{study.species}_cohorts{year}_{month}.dym"
        levels = np.arange(len(final)) + 1
        write_maps(path, final, axes.lon, axes.lat, levels, grid.layers, overwrite=True, range_at_sea=True)
