"""The plan of a ``seapodym4`` run, and loading its files."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from seapodym_xr.config.config import OceanFiles, Plan
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.formulation import LAWS, Inputs
from seapodym_xr.formulations.seapodym4.habitat_fit import HabitatFit
from seapodym_xr.formulations.seapodym4.observations import Observations
from seapodym_xr.formulations.seapodym4.population import Population
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.setup import LAYERS, Fishing, Setup, Species
from seapodym_xr.grid import Grid
from seapodym_xr.io.tables.catch import read_catch_files
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.io.tables.maps import read_mask, read_topography
from seapodym_xr.ocean.dym import FieldFiles
from seapodym_xr.ocean.packed import PLAUSIBLE, PackedForcing, Series
from seapodym_xr.simulation.evaluation import Model
from seapodym_xr.time import Months, months_of

_LAW_INPUTS = {"temperature": "forcing_temperature", "sst": "forcing_sst"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan4(Plan):
    """It has either a ``start`` state, or an observed ``habitat`` to fit alone."""

    ocean: OceanFiles
    months: Months
    rounds: int
    skipped_steps: int
    species: Species
    fishing: Fishing
    start: Path | None
    habitat: Path | None
    catch: list[Path]
    lengths: list[Path]
    quirks: Quirks = field(default_factory=Quirks)

    def outline(self) -> list[str]:
        _, _, dx, dy, (rows, columns) = self.ocean.extent
        return [
            f"Species: {self.species.name}, {self.species.cohorts} cohorts",
            f"Grid: {columns} x {rows} cells of {dx:g} x {dy:g} degrees",
            f"Period: {self.months.label(0)} to {self.months.label(self.months.count - 1)}",
            f"Fisheries: {' '.join(fishery.name for fishery in self.fishing.fisheries) or 'none'}",
        ]

    @property
    def has_start(self) -> bool:
        return self.start is not None

    def over(self, first: str, last: str) -> "Plan4":
        months = months_of((first, last))
        year, month = divmod(months.start, 12)
        return replace(self, months=replace(self.months, year=year, month=month + 1, count=len(months)))

    def unfished(self) -> "Plan4":
        return replace(self, fishing=Fishing())

    def load(self, threads: int, forcing_budget: int) -> tuple[Model, list[str]]:
        setup = self._setup()
        inputs, fields, names = Inputs(setup), FieldFiles(setup.grid, setup.months), list(self.parameters)
        forcing = PackedForcing(self._series(fields), setup.grid, setup.months, inputs.mesh.flat_index, forcing_budget)
        if self.habitat:
            return HabitatFit(inputs, forcing, fields.observed_habitat(self.habitat), LAWS, names), fields.doubts
        assert self.start
        start, data = fields.start_state(self.start, self.species.cohorts), Observations(setup, inputs.mesh)
        doubts = [f"{', '.join(map(str, self.catch))}: {doubt}" for doubt in data.doubts()]
        doubts += self._skips_all(self.skipped_steps, self.months.count) if self.fishing.fisheries else []
        return Population(inputs, data, forcing, start, LAWS, names), [*doubts, *fields.doubts]

    def _setup(self) -> Setup:
        paths, (west, north, dx, dy, shape) = self.ocean.paths, self.ocean.extent
        grid, fishing = Grid(west, north, dx, dy, read_mask(paths["mask"][0], shape, LAYERS)), self.fishing
        if fishing.fisheries:
            fishing = replace(fishing, catch=read_catch_files(self.catch), lengths=read_length_files(self.lengths))
        setup = Setup(
            grid=grid,
            topography=read_topography(paths["topography"][0], grid.sea),
            months=self.months,
            rounds=self.rounds,
            skipped_steps=self.skipped_steps,
            species=self.species,
            forage=self.ocean.forage,
            has_sst="sst" in paths,
            has_euphotic_depth="euphotic_depth" in paths,
            fishing=fishing,
            quirks=self.quirks,
        )
        if fishing.stock and not (geometry.stock_box(setup, fishing.stock) & grid.sea).any():
            raise InputError(
                f"{self.path}: the box of the stock estimate holds no sea cell of the grid. Correct its limits."
            )
        return setup

    def _series(self, fields: FieldFiles) -> dict[str, Series | list[Series]]:
        deepest = [max(group.day_layer, group.night_layer) for group in self.ocean.forage]
        series: dict[str, Series | list[Series]] = {}
        for name, paths in self.ocean.paths.items():
            if name not in ("mask", "topography"):
                period = self.ocean.oxygen_months if name == "oxygen" else 0
                limits = PLAUSIBLE[name]
                limits = -9, *limits[1:]  # the C++ program takes slightly negative values as they are
                layers = deepest if name == "forage_biomass" else range(len(paths))
                each = [fields.series(path, limits, layer, period) for path, layer in zip(paths, layers, strict=True)]
                series[_LAW_INPUTS.get(name, name)] = each if len(each) > 1 or name == "forage_biomass" else each[0]
        return series
