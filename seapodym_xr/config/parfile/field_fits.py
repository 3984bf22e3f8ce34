"""The maps that the C++ programs for habitats and for density are fitted to, as a recipe's tables."""

from pathlib import Path
from typing import Any

import numpy as np

from seapodym_xr.config.parfile import settings
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.io.dym import DymFile


def fits_feeding_habitat(parfile: Parfile) -> bool:
    return bool(parfile.integer("habitat_run@type", 0, 1, default=0))


def _count_ages(parfile: Parfile) -> int:
    return parfile.integer("habitat_run@nb_ages", 1, 1000)


def input_names(parfile: Parfile, habitat_only: bool) -> list[str]:
    species = parfile.species
    if not habitat_only:
        return [f"{species}_density_input.dym"] if parfile.density_fit else []
    if not fits_feeding_habitat(parfile):
        return [f"{species}_spawning_habitat_input.dym"]
    return [f"{species}_feeding_habitat_input_age{number + 1}.dym" for number in range(_count_ages(parfile))]


def _feeding_fields(parfile: Parfile, paths: list[Path], first: str) -> dict[str, Any]:
    species = settings.read_species(parfile, habitat_only=True)
    cohorts = parfile.numbers("habitat_run_ages", _count_ages(parfile))
    adults = range(species.first_adult, len(species.length))
    if not np.isin(cohorts, adults).all():
        parfile.fail("habitat_run_ages", f"give the numbers of adult cohorts, from {adults[0]} to {adults[-1]}.")
    widths = parfile.numbers(f"sp_unit_cohort/{parfile.species}", adults[-1])
    if np.any(widths // species.step_days != 1):
        parfile.warn(
            "Some cohorts are not one step wide. <habitat_run_ages> is read as cohort numbers, and not as ages."
        )
    return {
        f"age{number}": {
            "source": path,
            "output": "adult_habitat",
            "cohort": int(cohort),
            "blocks": True,
            "first_level": first,
        }
        for number, (path, cohort) in enumerate(zip(paths, cohorts, strict=True), 1)
    }


def _is_coarse(parfile: Parfile, path: Path) -> bool:
    return path.is_file() and bool(
        np.any(np.floor_divide(settings.read_extent(parfile).shape, DymFile(path).shape) > 1)
    )


def add_fitted_maps(parfile: Parfile, habitat_only: bool, paths: list[Path], tables: dict[str, Any]) -> None:
    run = tables["run"]
    if not habitat_only:
        tables["fields"] = {"density": {"source": paths[0], "output": "total_biomass", "blocks": True}}
    elif fits_feeding_habitat(parfile):
        tables["fields"] = _feeding_fields(parfile, paths, run["first"])
        run |= {"habitat_only": True, "skipped_steps": 0}
    elif _is_coarse(parfile, paths[0]):
        tables["fields"] = {"habitat": {"source": paths[0], "output": "spawning_habitat", "blocks": True}}
        run["habitat_only"] = True
    else:
        run["observed_habitat"] = paths[0]
