"""What the old output files need to know of an experiment, for a parfile of either version."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.fitted import files_of
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.errors import UnsupportedError
from seapodym_xr.experiment import Experiment
from seapodym_xr.formulations.seapodym2.population import STAGES
from seapodym_xr.formulations.seapodym2.setup import Stage
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.setup import LAYERS
from seapodym_xr.formulations.summaries import summary_laws
from seapodym_xr.grid import Grid
from seapodym_xr.io.files.atomic import write_text
from seapodym_xr.io.tables.lengths import read_regions
from seapodym_xr.io.tables.maps import read_mask
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import BY_RECORD

if TYPE_CHECKING:
    from seapodym_xr.config.plan2 import Plan2

SIDES = {"west": "lgmin", "east": "lgmax", "south": "ltmin", "north": "ltmax"}


def line(cells: Iterable[object], end: str = "\t") -> str:
    """Each cell is followed by ``end``. Numbers have six digits."""
    return "".join(f"{cell:g}{end}" if isinstance(cell, float) else f"{cell}{end}" for cell in cells)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{text}\n" for text in lines), overwrite=True)


class Study:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, plan = experiment, experiment._plan
        self.parfile = parfile = Parfile(plan.path)
        if parfile.integer("nb_species@value", 1, default=1) > 1:
            raise UnsupportedError(f"{plan.path}: the old output files hold one species. Use `seapodym-xr simulate`.")
        self.species, self.files = parfile.species, files_of(plan, parfile)
        self.is_habitat = "habitat" in self.files.paths
        self.is_fished = "catch" in self.files.paths
        self.folder = self.files.output_folder() / ("" if self.is_fished or self.is_habitat else "output_F0")
        west, north, dx, dy, shape = self.files.ocean().extent
        self.grid = Grid(west, north, dx, dy, read_mask(self.files.paths["mask"][0], shape, LAYERS))
        if isinstance(plan, Plan4):
            own = plan.species
            ages, self.length = np.cumsum(own.cohort_steps) - own.cohort_steps / 2, own.length
            juvenile, self.first_swimmer, self.first_mature = own.first_juvenile, own.first_adult, own.first_mature
            self.recruit, spread = own.recruit_cohort, 1
        else:
            (one,) = cast("Plan2", plan).setup.species
            ages, self.length = one.age, one.length
            juvenile, self.first_swimmer, self.first_mature = np.searchsorted(one.stage, list(Stage)[1:]).tolist()
            most = len(ages) - self.first_swimmer - 1
            self.recruit, spread = self.first_swimmer + parfile.integer(f"age_recruit@{self.species}", 0, most, 0), 0
        immature = max(self.first_mature - 1, self.first_swimmer)
        cohorts = {
            "larvae": range(juvenile),
            "juveniles": range(juvenile, self.first_swimmer),
            "recruits": range(max(self.recruit - spread, 0), min(self.recruit + spread + 1, len(ages))),
            "immature": range(immature, immature + 1),
            "oldest": range(len(ages) - 1, len(ages)),
        }
        self._laws = summary_laws(ages, cohorts, parfile.is_version2)

    def simulate(self, values: Mapping[str, float] | None) -> xr.Dataset:
        """A run with all that the files hold, with its columns in the grid's order."""
        experiment, outputs = self.experiment, None
        if not self.is_habitat:
            experiment = experiment._with_outputs(self._laws)
            outputs = [
                *STAGES,
                "recruits",
                *(name for name in self._laws if name not in ("recruits", "fishing_effort")),
            ]
            outputs += ["observed_catch", "predicted_catch", "fishing_effort", BY_RECORD] * self.is_fished
            outputs += ["density"] * self.parfile.switch("write_all_cohorts_dym@value")
        run = experiment.simulate(values, outputs=outputs)
        run = run.assign_coords(lon=self.grid.unwrap(run["lon"].to_numpy()))
        return run if run.indexes["lon"].is_monotonic_increasing else run.sortby("lon")

    @cached_property
    def regions(self) -> pd.DataFrame:
        """Those of the length files if there are any, or else the parfile's, cut to the grid."""
        grid = self.grid
        table = read_regions(self.files.paths["lengths"]) if "lengths" in self.files.paths else self._areas()
        middle = ((table["west"] + table["east"]) / 2).to_numpy(float)
        shift = grid.unwrap(middle) - middle
        return table.assign(
            west=np.maximum(table["west"] + shift, grid.west),
            east=np.minimum(table["east"] + shift, grid.east),
            south=np.maximum(table["south"], grid.south),
            north=np.minimum(table["north"], grid.north),
        )

    def _areas(self) -> pd.DataFrame:
        parfile, boxes = self.parfile, {}
        for i in range(parfile.integer("nb_region@value", 0, default=0)):
            west, east, south, north = (parfile.number(f"area{i}@{tag}") for tag in SIDES.values())
            boxes[parfile.integer(f"area{i}@area_id", 0)] = west, east + 360 * (east < west), south, north
        place = f"area_sp_B/{self.species}"
        chosen = parfile.numbers(place, parfile.integer(f"nb_region_sp_B@{self.species}", 0, default=0) if boxes else 0)
        for key in chosen[~np.isin(chosen, list(boxes))]:
            parfile.fail(place, f"no <area> has the area_id {key:g}. List only those that there are.")
        return pd.DataFrame([(int(key), *boxes[int(key)]) for key in chosen], columns=["id", *SIDES])

    def region_cells(self) -> Sequence[Array]:
        """Ones and zeros, by (region, lat) and by (region, lon)."""
        grid, (j, i) = self.grid, geometry.indices(self.grid)
        west, east, south, north = (self.regions[side].to_numpy(float)[:, None] for side in SIDES)
        rows = (geometry.row(grid, north) <= j.T) & (geometry.row(grid, south) > j.T)
        return 1.0 * rows, 1.0 * ((i >= geometry.column(grid, west)) & (i < geometry.column(grid, east)))
