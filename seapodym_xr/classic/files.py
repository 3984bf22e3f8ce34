"""Run an experiment, and write all of SEAPODYM's output files for it."""

import os
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from seapodym_xr.classic.lengths import write_length_tables
from seapodym_xr.classic.maps import write_map_files
from seapodym_xr.classic.protected import write_protected_catch
from seapodym_xr.classic.study import Study
from seapodym_xr.classic.totals import write_totals
from seapodym_xr.classic.tracers import write_tag_tables
from seapodym_xr.classic.zones import write_zone_sums, zone_cells
from seapodym_xr.errors import InputError, OutputError
from seapodym_xr.experiment import Experiment
from seapodym_xr.io.files.atomic import atomic_files, check_destination


def write_run(study: Study, values: Mapping[str, float] | None, folder: Path) -> xr.Dataset:
    """The files replace those of an earlier run. Returns the run."""
    zones = zone_cells(study)  # so that a fault shows before the run
    run = study.simulate(values)
    with atomic_files(folder) as draft:
        write_map_files(study, run, draft)
        if not study.writes_one_map:
            write_totals(study, run, draft)
            write_zone_sums(study, run, zones, draft)
            write_protected_catch(study, run, draft)
        if study.is_fished:
            write_length_tables(study, run, draft)
    return run


def write_old_files(experiment: Experiment, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Run an experiment of one species, and write the DYM maps and text tables that the C++ program does.

    Parameters
    ----------
    experiment
        Of any formulation.
    folder
        Where the files go.
    overwrite
        Write into a folder that is not empty, and replace files of the same names.

    Examples
    --------
    >>> import xarray as xr
    >>> import seapodym_xr as sx
    >>> sx.write_old_files(sx.open_experiment("toy"), "output")
    >>> xr.open_dataarray("output/skipjack_totbm.dym").shape
    (24, 6, 10)
    """
    if not isinstance(experiment, Experiment):
        raise InputError(f"The old files are written from an experiment, not from a {type(experiment).__name__}.")
    folder = Path(folder).expanduser()
    if folder.is_dir() and any(folder.iterdir()) and not overwrite:
        raise OutputError(f"{folder} is not empty. Choose another folder, or ask to overwrite its files.")
    check_destination(folder / "SumDym.txt", overwrite=True)
    study = Study(experiment)
    write_tag_tables(study, write_run(study, None, folder), folder / "tags")
