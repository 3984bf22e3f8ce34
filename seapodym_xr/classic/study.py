"""What the old output files need to know of an experiment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.classic.means import CohortMeans
from seapodym_xr.config.fitted_parfile import files_of, parfile_of
from seapodym_xr.config.parfile.areas import SIDES
from seapodym_xr.config.regions import rectangles_of
from seapodym_xr.errors import UnsupportedError
from seapodym_xr.experiment import Experiment
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.io.files.atomic import write_text
from seapodym_xr.io.tables.lengths import read_regions
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.blocks import BlockMaps
from seapodym_xr.observations.fisheries.fishing import BY_RECORD, FISHING_OUTPUTS
from seapodym_xr.variables import STAGE_SUMS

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
        self.parfile = parfile_of(config)
        self.grid = experiment.simulation.domain.grid
        self.timeline = experiment.simulation.timeline
        self.is_habitat = not config.has_fish
        self.fitted_maps = [item for item in experiment.simulation.setup.observations if isinstance(item, BlockMaps)]
        self.is_density_fit = any(item.output == "total_biomass" for item in self.fitted_maps)
        self.writes_one_map = self.is_habitat or self.is_density_fit
        self.is_fished = bool(experiment.simulation.setup.fishing.fisheries)
        self.first_fished = int(cohorts.is_fished.argmax())

    @cached_property
    def folder(self) -> Path:
        """Where the old command line writes."""
        files = files_of(self.experiment.config, self.parfile) if self.parfile else None
        if files and "maps" in files.paths:
            return files.paths["maps"][0].parent
        folder = files.output_folder() if files else Path("output")
        return folder if self.is_fished or self.is_habitat else folder / "output_F0"

    def switch(self, tag: str, for_recipes: bool) -> bool:
        return self.parfile.switch(f"{tag}@value") if self.parfile else for_recipes

    def has_quirk(self, name: str) -> bool:
        """Only the C++ program's own formulations have any."""
        return bool(getattr(getattr(self.experiment.config.formulation, "quirks", None), name, False))

    @cached_property
    def only_map(self) -> tuple[str, str, int | None]:
        """For a fit of maps: the stem of its one file, and the output and cohort in it."""
        if self.is_density_fit:
            return "density_output", "total_biomass", None
        habitats = getattr(self.experiment.config.formulation.placement, "habitats", None)
        if habitats:
            output, cohort = list(habitats.values())[-1]
            return "feeding_habitat_output", output, cohort
        return "spawning_habitat_output", "spawning_habitat", None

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
        outputs = [self.only_map[1]]
        if not self.writes_one_map:
            laws = self._laws()
            simulation = simulation.with_laws({**simulation.setup.laws, **laws}, simulation.setup.parameters)
            outputs = [*STAGE_SUMS, *laws, *FISHING_OUTPUTS, BY_RECORD]
            if self.switch("write_all_cohorts_dym", for_recipes=False):
                outputs.append("density")
            if means := getattr(simulation.setup.formulation, "old_means", None):
                observation = CohortMeans(means, self.has_quirk("lagged_means"))
                simulation = simulation.with_laws(
                    {**simulation.setup.laws, **observation.laws}, simulation.setup.parameters
                )
                simulation = simulation.with_observation(observation)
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
        grid = self.grid
        boxes = rectangles_of(self.experiment.config)
        if not boxes and self.parfile is None:
            boxes = [("1", [grid.west, grid.east, grid.south, grid.north])]
        return pd.DataFrame([(name, *sides) for name, sides in boxes], columns=["id", *SIDES])

    def region_cells(self) -> tuple[Any, Any]:
        """Ones and zeros, by (region, lat) and by (region, lon)."""
        return self.grid.whole_cells(*(self.regions[side] for side in SIDES))
