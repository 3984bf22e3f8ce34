"""The DYM files of a run."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.classic.study import Study
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.ocean import NMI_PER_STEP
from seapodym_xr.io.dym import DymFile, write_maps

_WRITERS = 4  # files at a time, since each waits for the disk
_BOTH = {"young": "young_biomass", "adult": "adult_biomass", "totbm": "total_biomass"}
_VERSION4 = {
    "larve": "larvae",
    "juvnl": "juveniles",
    "recru": "recruits",
    "Ha_first_maturity": "immature_habitat",
    "Ha_oldest": "oldest_habitat",
    "Vtot_x": "oldest_velocity_x",
    "speed": "oldest_speed",
    "diffusion": "oldest_diffusion",
}
_VERSION2 = {
    "larve": "larval_biomass",
    "juvnl": "juvenile_biomass",
    "recru": "recruit_biomass",
    "u_tot": "oldest_velocity_x",
    "v_tot": "oldest_velocity_y",
    "diffusion": "oldest_diffusivity",
}


def _series(study: Study, run: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    if study.is_habitat:
        yield "spawning_habitat_output", run["spawning_habitat"]
        return
    names = _BOTH | (_VERSION2 if study.parfile.is_version2 else _VERSION4)
    yield from ((stem, run[name]) for stem, name in names.items())
    if not study.parfile.is_version2:
        yield "Vtot_y", -run["oldest_velocity_y"]  # southwards
        cosine = run["cell_area"] / geometry.equatorial_area(study.grid)
        yield "u_tot", run["oldest_velocity_x"] * (cosine / NMI_PER_STEP)
        yield "v_tot", run["oldest_velocity_y"] / NMI_PER_STEP
    for stem, name in {"Cobs": "observed_catch", "Cpred": "predicted_catch"}.items() if study.is_fished else ():
        yield stem, run[name].sum("fishery", skipna=False)
        if study.parfile.switch("write_all_fisheries_dym@value"):
            yield from ((f"{stem}{fishery}", run[name].sel(fishery=fishery)) for fishery in run["fishery"].values)
    for cohort in range(run.sizes["cohort"]) if "density" in run else ():
        yield f"age{cohort + 1}", run["density"].isel(cohort=cohort)


def write_map_files(study: Study, run: xr.Dataset, folder: Path) -> None:
    """Their positions and dates are those of the primary production file."""
    model, edges = DymFile(study.files.paths["primary_production"][0]), study.experiment._model.edges
    levels = model.levels[abs(model.levels - (edges[:-1, None] + edges[1:, None]) / 24).argmin(axis=1)]

    def write(stem: str, field: xr.DataArray, levels: np.ndarray) -> None:
        path = folder / f"{study.species}_{stem}.dym"
        write_maps(
            path, field.to_numpy(), model.lon, model.lat, levels, study.grid.layers, overwrite=True, range_at_sea=True
        )

    with ThreadPoolExecutor(_WRITERS) as pool:
        list(pool.map(lambda named: write(named[0], named[1], levels), _series(study, run)))
    if not study.is_habitat:
        last = run.indexes["time"][-1]
        write(f"cohorts{last.year}_{last.month}", run["final_density"], np.arange(run.sizes["cohort"]) + 1)
