"""The table ``[forcing.built_in]``, and the synthetic oceans that it opens."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Self

import pandas as pd
import pydantic
import xarray as xr
from pydantic import Field

from seapodym_xr.config.recipe.document import Table, measured
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io import limits
from seapodym_xr.ocean.synthetic.grounds import Grounds, effort_records, whole_squares
from seapodym_xr.ocean.synthetic.indian import indian_depth, indian_ocean
from seapodym_xr.ocean.synthetic.pacific import pacific_depth, synthetic_ocean, warming_ocean
from seapodym_xr.ocean.synthetic.world import world_depth, world_ocean, world_ocean_by_depth
from seapodym_xr.time import DAYS_PER_MONTH, Timeline

_LAZY_STEPS = 48  # about as many as a lazy ocean holds at once
_CYCLE_YEARS = 4  # that a warming ocean repeats
_WORLD = "the built-in synthetic world ocean"


class BuiltIn(Table):
    samples_by_square: ClassVar[bool] = False  # whether synthetic fleets take a length sample in each square

    west: Annotated[float, Field(ge=-360, le=360)]
    east: Annotated[float, Field(ge=-360, le=720)]
    south: Annotated[float, Field(ge=-60)]
    north: Annotated[float, Field(le=60)]
    cell_size: Annotated[float, Field(ge=0.1)] = 2
    first_year: Annotated[int, Field(ge=1, le=9000)] = 2001
    years: Annotated[int, Field(ge=1, le=500)] = 4
    seed: pydantic.NonNegativeInt = 0
    warming: Annotated[float, measured("delta_degC"), Field(ge=-10, le=10)] | None = None
    all_basins: bool = False

    @property
    def _width(self) -> float:
        """In degrees, going east from ``west``."""
        width = self.east - self.west
        return width + 360 if width < 0 else width

    @property
    def _box(self) -> tuple[float, float, float, float]:
        """West from 0 to 360, east beyond it, south and north."""
        west = self.west % 360
        turns = round((west + self._width - self.east) / 360)
        return west, self.east + 360 * turns, self.south, self.north

    @pydantic.model_validator(mode="after")
    def _has_room(self) -> Self:
        if not 0 <= self._width <= 360:
            raise ValueError("west and east are more than 360 degrees apart. Bring them closer.")
        if min(self._width, self.north - self.south) < max(3 * self.cell_size, 10):
            raise ValueError("the domain must be at least 10 degrees and 3 cells across, each way.")
        return self

    def open(self, step_days: float, recipe: Path) -> tuple[xr.Dataset, str]:
        """The data, and a name for messages."""
        steps = 360 * self.years / step_days
        fix = "Use larger cells, longer steps or fewer years in [forcing]"
        limits.require_at_most(steps, limits.STEPS, "steps", recipe, fix)
        cells = self._width * (self.north - self.south) / self.cell_size**2
        held = _LAZY_STEPS if self._is_lazy() else steps
        limits.require_at_most(cells * held, limits.BUILT_IN_VALUES, "cells times steps", recipe, fix)
        if steps < 2:
            raise InputError(f"{recipe}: forcing.step is too long for the built-in ocean's years. Shorten it.")
        if self.warming is not None and step_days != DAYS_PER_MONTH:
            raise InputError(f"{recipe}: the warming ocean has monthly steps. Remove forcing.step.")
        return self._ocean(step_days)

    def _is_lazy(self) -> bool:
        return self.warming is not None

    def _is_one_basin(self) -> bool:
        """Whether the box gets the ocean that is made for the Pacific alone, in place of the world's."""
        west, east, south, north = self._box
        if self.all_basins or west < 98 or east > 300:
            return False
        return bool(pacific_depth(self.cell_size, west, east, south, north).any())

    def _ocean(self, step_days: float) -> tuple[xr.Dataset, str]:
        if self._is_one_basin():
            depth = pacific_depth(self.cell_size, *self._box)
            make = synthetic_ocean
            name = "the built-in synthetic Pacific"
        else:
            depth = world_depth(self.cell_size, *self._box)
            make = world_ocean
            name = _WORLD
        if self.warming is None:
            return make(depth, self.first_year, self.years, step_days, self.seed), name
        cycle = make(depth, self.first_year, _CYCLE_YEARS, DAYS_PER_MONTH, self.seed)
        data = warming_ocean(cycle, self.first_year, self.years, self.warming)
        return data, f"{name}, with a synthetic warming of {self.warming:g} degC"

    def _fishing_grounds(self, grid: Grid) -> xr.DataArray:
        """The depth of the squares that synthetic fleets can fish."""
        return whole_squares(grid, pacific_depth if self._is_one_basin() else world_depth)

    def effort(self, fleets: Mapping[str, Grounds], grid: Grid, timeline: Timeline, recipe: Path) -> pd.DataFrame:
        """The records of synthetic fleets."""
        depth = self._fishing_grounds(grid)
        if min(depth.shape) < 2 and not self._is_one_basin():
            raise InputError(
                f"{recipe}: forcing.built_in is too small for synthetic fleets. Make it 15 degrees across."
            )
        records = effort_records(fleets, depth, timeline, self.seed)
        idle = [name for name in fleets if not (records["fishery"] == name).any()]
        if idle and not self._is_one_basin():
            raise InputError(
                f"{recipe}: fisheries.{idle[0]}.synthetic has no deep water to fish in the built-in ocean "
                f"({grid.outline}). Move its lon and lat there, or remove the fishery. "
                f"Those without water are {', '.join(idle)}."
            )
        return records


class TwentyLayers(BuiltIn):
    """In the layers of APECOSM-E."""

    samples_by_square: ClassVar[bool] = True

    warming: None = None

    def _is_lazy(self) -> bool:
        return True

    def _is_one_basin(self) -> bool:
        """Here that basin is the Indian Ocean."""
        west, east, south, north = self._box
        if self.all_basins or west < 20 or east > 125 or south < -40 or north > 30:
            return False
        return bool(indian_depth(self.cell_size, west, east, south, north).any())

    def _ocean(self, step_days: float) -> tuple[xr.Dataset, str]:
        if self._is_one_basin():
            floor = indian_depth(self.cell_size, *self._box)
            return indian_ocean(floor, self.first_year, self.years, step_days), "the built-in synthetic Indian Ocean"
        floor = world_depth(self.cell_size, *self._box)
        return world_ocean_by_depth(floor, self.first_year, self.years, step_days), _WORLD

    def _fishing_grounds(self, grid: Grid) -> xr.DataArray:
        depths = indian_depth if self._is_one_basin() else world_depth
        return depths(grid.dx, grid.west, grid.east, grid.south, grid.north)
