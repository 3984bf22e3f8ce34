"""From a parfile to a model that is ready to run."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from seapodym_xr.errors import InputError, UnsupportedError
from seapodym_xr.forcing.packed import PackedForcing, Series
from seapodym_xr.grid import Grid
from seapodym_xr.io.catch import read_catch_file
from seapodym_xr.io.layout import section
from seapodym_xr.io.lengths import read_length_files
from seapodym_xr.io.maps import read_mask, read_topography
from seapodym_xr.io.parfile import options, settings
from seapodym_xr.io.parfile.document import Parfile
from seapodym_xr.io.parfile.fields import FieldFiles
from seapodym_xr.io.parfile.files import LAYERED, RunFiles
from seapodym_xr.io.parfile.parameters import changed_values, read_parameters
from seapodym_xr.models.base import Model
from seapodym_xr.models.seapodym4.formulation import LAWS, Inputs
from seapodym_xr.models.seapodym4.habitat_fit import HabitatFit
from seapodym_xr.models.seapodym4.observations import Observations
from seapodym_xr.models.seapodym4.population import Population
from seapodym_xr.models.seapodym4.quirks import Quirks
from seapodym_xr.models.seapodym4.setup import LAYERS, Fishing, Setup


class RunDirectory:
    """Reads the parfile at once, and the files that it names in ``load``.

    ``doubts`` holds sentences about things that are allowed but may be mistakes, and ``idle`` about unused tags.
    """

    def __init__(self, path: str | os.PathLike[str], habitat_only: bool | None = None) -> None:
        self.parfile = parfile = Parfile(path)
        if habitat_only is None:  # without a start state, the habitat is all that can be run
            habitat_only = "habitat_run" in parfile.tags and "strdir_init" not in parfile.tags
        self.habitat_only = habitat_only
        self.unsupported = options.unsupported(parfile, habitat_only)
        self.doubts, self.idle = options.unknown_tags(parfile), options.idle_tags(parfile, habitat_only)
        try:
            self._forage = settings.read_forage(parfile)
            count = parfile.integer("nb_fishery@value", 0, default=0)
            fished = not habitat_only and parfile.numbers(f"mask_fishery_sp/{parfile.species}", count).any()
            self.files = RunFiles(parfile, self._forage, bool(fished), habitat_only)
        except InputError:
            self._refuse([])  # an unsupported kind of run explains the tags that it lacks
            raise
        self.doubts += self.files.doubts
        if self.unsupported:
            self._refuse(self.files.missing)
        self.extent, self.months = settings.read_extent(parfile), settings.read_months(parfile)
        if self.months.day > 15:
            self.doubts.append(
                "<save_first_date> is after the 15th. The run starts with that month's forcing, whereas the C++ "
                "program would start with the next month's."
            )
        self.species = settings.read_species(parfile)
        self.fishing = Fishing() if habitat_only else settings.read_fishing(parfile)
        self.parameters = read_parameters(parfile, self.species, self._forage, self.fishing.fisheries)

    def outline(self) -> list[str]:
        """What can be said from the parfile alone."""
        rows, columns = self.extent.shape
        lines = [
            f"Species: {self.species.name}, {self.species.cohorts} cohorts",
            f"Grid: {columns} x {rows} cells of {self.extent.dx:g} x {self.extent.dy:g} degrees",
            f"Period: {self.months.label(0)} to {self.months.label(self.months.count - 1)}",
            f"Fisheries: {' '.join(fishery.name for fishery in self.fishing.fisheries) or 'none'}",
            f"Free parameters: {len(self.parameters.free)}",
            "Unsupported options that are on: none",
        ]
        doubts = [*self.doubts, *self.parameters.outside_bounds()]
        heading = f"{self.parfile.path} was read."
        return [*section(heading, lines), *section("Warnings:", doubts), *section("Not used:", self.idle)]

    def _refuse(self, missing: list[str]) -> None:
        lines = section("Unsupported options:", self.unsupported)
        lines += section("Missing inputs (correct the parfile's folders, or put the files there):", missing)
        if lines:
            kind = UnsupportedError if self.unsupported else InputError
            raise kind("\n".join([f"{self.parfile.path} cannot be run.", *lines]))

    def load(self, quirks: Mapping[str, bool], forcing_budget: int) -> tuple[Model, PackedForcing]:
        self._refuse(self.files.missing)
        setup, paths = self._setup(Quirks.choose(quirks)), self.files.paths
        inputs, fields = Inputs(setup), FieldFiles(setup.grid, setup.months)
        forcing = PackedForcing(self._series(fields), setup.grid, setup.months, inputs.mesh.flat_index, forcing_budget)
        names = list(self.parameters)
        model: Model
        if self.habitat_only:
            model = HabitatFit(inputs, forcing, fields.observed_habitat(paths["habitat"][0]), LAWS, names)
        else:
            start = fields.start_state(paths["start"][0], self.species.cohorts)
            data = Observations(setup, inputs.mesh)
            model = Population(inputs, data, forcing, start, LAWS, names)
            self.doubts += [f"{', '.join(map(str, paths['catch']))}: {doubt}" for doubt in data.doubts()]
        self.doubts += fields.doubts
        return model, forcing

    def save_parfile(self, values: Mapping[str, float], cost: float, path: Path, overwrite: bool) -> None:
        """Write the parfile with other values, given by tag. Its folders are kept pointing at the same files."""
        folders = {f"{tag}@value": folder for tag, folder in self.files.folders_from(path.parent).items()}
        self.parfile.save_changed(changed_values(self.parfile, values, cost) | folders, path, overwrite)

    def _setup(self, quirks: Quirks) -> Setup:
        parfile, paths, (west, north, dx, dy, shape) = self.parfile, self.files.paths, self.extent
        grid = Grid(west, north, dx, dy, read_mask(paths["mask"][0], shape, LAYERS))
        fishing = self.fishing
        if fishing.fisheries:
            catch = pd.concat(map(read_catch_file, paths["catch"]), ignore_index=True)
            fishing = replace(fishing, catch=catch, lengths=read_length_files(paths.get("lengths", [])))
        return Setup(
            grid=grid,
            topography=read_topography(paths["topography"][0], grid.sea),
            months=self.months,
            rounds=parfile.integer("iterationNumber@value", 1, 10_000),
            skipped_steps=parfile.integer("nb_step_to_skip@value", 0, default=0),
            species=self.species,
            forage=self._forage,
            has_sst="forcing_sst" in paths,
            has_euphotic_depth="euphotic_depth" in paths,
            fishing=fishing,
            quirks=quirks,
        )

    def _series(self, fields: FieldFiles) -> dict[str, Series | list[Series]]:
        paths = self.files.paths
        oxygen_months = (0, 1, 3)[self.parfile.integer("type_oxy@value", 0, 2, default=0)]
        flat = "primary_production", "forcing_sst", "euphotic_depth"
        series: dict[str, Series | list[Series]] = {
            name: fields.series(paths[name][0]) for name in flat if name in paths
        }
        for name in LAYERED:
            period = oxygen_months if name == "oxygen" else 0
            series[name] = [fields.series(path, period)._replace(layer=i) for i, path in enumerate(paths[name])]
        series["forage_biomass"] = [
            fields.series(path)._replace(layer=max(group.day_layer, group.night_layer))
            for path, group in zip(paths["forage_biomass"], self._forage, strict=True)
        ]
        return series
