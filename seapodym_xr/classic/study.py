"""What the old output files need to know of an experiment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.config.fitted_parfile import files_of
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.errors import UnsupportedError
from seapodym_xr.experiment import Experiment
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.io.files.atomic import write_text
from seapodym_xr.io.tables.lengths import read_regions
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.fishing import BY_RECORD, FISHING_OUTPUTS
from seapodym_xr.variables import STAGE_SUMS

SIDES = {"west": "lgmin", "east": "lgmax", "south": "ltmin", "north": "ltmax"}
MAP = "map "  # before the stem of a DYM file, in the name of its variable
TOTAL = "total "  # and before the name of a variable that only the tables need


def line(cells: Iterable[object], end: str = "\t") -> str:
    """Each cell is followed by ``end``. Numbers have six digits."""
    return "".join(f"{cell:g}{end}" if isinstance(cell, float) else f"{cell}{end}" for cell in cells)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{text}\n" for text in lines), overwrite=True)


def region_keys(samples: pd.DataFrame) -> pd.Series:
    """Of length samples: the key that their file gave them, or else their box."""
    is_from_file = samples["region"].str.contains("/")
    if is_from_file.all():
        return samples["region"]
    return samples["region"].where(is_from_file, samples[list(SIDES)].astype(float).astype(str).agg(" ".join, axis=1))


class Study:
    """``parfile`` is None for a recipe, which has the usual choices."""

    def __init__(self, experiment: Experiment) -> None:
        config = experiment.config
        self.experiment = experiment
        self.cohorts = cohorts = config.formulation.cohorts
        if len(cohorts.species_names) > 1:
            raise UnsupportedError(f"{config.path}: the old output files hold one species. Use `seapodym-xr simulate`.")
        (self.species,) = cohorts.species_names
        has_moved = config.path.parent.absolute() != config.folder  # the working directory has changed
        path = config.folder / config.path.name if has_moved else config.path
        self.parfile = Parfile(path) if config.is_parfile else None
        self.grid = experiment.simulation.domain.grid
        self.timeline = experiment.simulation.timeline
        self.is_habitat = not config.has_fish
        self.is_fished = bool(experiment.simulation.setup.fishing.fisheries)
        self.first_fished = int(cohorts.is_fished.argmax())

    @cached_property
    def folder(self) -> Path:
        """Where the old command line writes."""
        folder = files_of(self.experiment.config, self.parfile).output_folder() if self.parfile else Path("output")
        return folder if self.is_fished or self.is_habitat else folder / "output_F0"

    def switch(self, tag: str, for_recipes: bool) -> bool:
        return self.parfile.switch(f"{tag}@value") if self.parfile else for_recipes

    def _laws(self) -> dict[str, Law]:
        """Those of the formulation's old outputs that this run can give."""
        simulation = self.experiment.simulation
        formulation = simulation.setup.formulation
        laws = {MAP + stem: law for stem, law in formulation.old_maps.items()}
        laws |= {TOTAL + name: law for name, law in formulation.old_totals.items()}
        known = {*simulation.setup.laws, *simulation.model.inputs.names(), *simulation.whole_ocean.variables}
        return {name: law for name, law in laws.items() if arguments_of([law]) <= known}

    def simulate(self, values: Mapping[str, float] | None) -> xr.Dataset:
        """A run with all that the files hold, with its columns in the grid's order."""
        experiment = self.experiment
        simulation = replace(experiment.simulation, steps_per_chunk=None)
        outputs = ["spawning_habitat"]
        if not self.is_habitat:
            laws = self._laws()
            simulation = simulation.with_laws({**simulation.setup.laws, **laws}, simulation.setup.parameters)
            outputs = [*STAGE_SUMS, *laws, *FISHING_OUTPUTS, BY_RECORD]
            if self.switch("write_all_cohorts_dym", for_recipes=False):
                outputs.append("density")
        eager = Experiment(experiment.config, experiment.threads, experiment.memory_budget, simulation)
        run = eager.simulate(values, outputs=outputs)
        run = run.assign_coords(lon=self.grid.unwrap(run["lon"].to_numpy()))
        return run if run.indexes["lon"].is_monotonic_increasing else run.sortby("lon")

    @property
    def length_samples(self) -> Any:
        return self.experiment.simulation.model.fishing.data.lengths

    @cached_property
    def regions(self) -> pd.DataFrame:
        """Those of the length samples if there are any, or else the parfile's or the whole grid, cut to the grid."""
        grid = self.grid
        table = self._sampled_regions() if self.length_samples else self._areas()
        middle = ((table["west"] + table["east"]) / 2).to_numpy(float)
        shift = grid.unwrap(middle) - middle
        return table.assign(
            west=np.maximum(table["west"] + shift, grid.west),
            east=np.minimum(table["east"] + shift, grid.east),
            south=np.maximum(table["south"], grid.south),
            north=np.minimum(table["north"], grid.north),
        )

    def _sampled_regions(self) -> pd.DataFrame:
        listed = read_regions(self.experiment.config.recipe.fishing.lengths)
        samples = pd.concat([file.samples for file in self.length_samples], ignore_index=True)
        others = samples.assign(key=region_keys(samples)).drop_duplicates("key")
        others = others[~others["key"].isin(listed["key"])][["key", *SIDES]]
        if others.empty:
            return listed
        others = others.assign(id=np.arange(len(others)) + 1 + max(listed["id"], default=0))
        return pd.concat([listed, others], ignore_index=True) if len(listed) else others

    def _areas(self) -> pd.DataFrame:
        parfile = self.parfile
        if parfile is None:
            grid = self.grid
            return pd.DataFrame([(1, grid.west, grid.east, grid.south, grid.north)], columns=["id", *SIDES])
        boxes = {}
        for index in range(parfile.integer("nb_region@value", 0, default=0)):
            west, east, south, north = (parfile.number(f"area{index}@{tag}") for tag in SIDES.values())
            boxes[parfile.integer(f"area{index}@area_id", 0)] = west, east + 360 if east < west else east, south, north
        place = f"area_sp_B/{self.species}"
        chosen = parfile.numbers(place, parfile.integer(f"nb_region_sp_B@{self.species}", 0, default=0) if boxes else 0)
        unknown = chosen[~np.isin(chosen, list(boxes))]
        if len(unknown):
            parfile.fail(place, f"no <area> has the area_id {unknown[0]:g}. List only those that there are.")
        return pd.DataFrame([(int(key), *boxes[int(key)]) for key in chosen], columns=["id", *SIDES])

    def region_cells(self) -> tuple[Any, Any]:
        """Ones and zeros, by (region, lat) and by (region, lon)."""
        return self.grid.whole_cells(*(self.regions[side] for side in SIDES))
