"""The table ``[forcing.built_in]``, and the synthetic oceans that it opens."""

from pathlib import Path
from typing import Annotated, ClassVar, Self

import pydantic
import xarray as xr
from pydantic import Field

from seapodym_xr.config.recipe.document import Table, measured
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.io import limits
from seapodym_xr.ocean.synthetic.grounds import pacific_squares
from seapodym_xr.ocean.synthetic.indian import indian_depth, indian_ocean
from seapodym_xr.ocean.synthetic.pacific import pacific_depth, synthetic_ocean, warming_ocean
from seapodym_xr.time import DAYS_PER_MONTH

_LAZY_STEPS = 48  # about as many as a lazy ocean holds at once


class BuiltIn(Table):
    samples_by_square: ClassVar[bool] = False  # whether synthetic fleets take a length sample in each square

    west: Annotated[float, Field(ge=98)]
    east: Annotated[float, Field(le=300)]
    south: Annotated[float, Field(ge=-60)]
    north: Annotated[float, Field(le=60)]
    cell_size: Annotated[float, Field(ge=0.1)] = 2
    first_year: Annotated[int, Field(ge=1, le=9000)] = 2001
    years: Annotated[int, Field(ge=1, le=500)] = 4
    seed: pydantic.NonNegativeInt = 0
    warming: Annotated[float, measured("delta_degC"), Field(ge=-10, le=10)] | None = None

    @pydantic.model_validator(mode="after")
    def _has_room(self) -> Self:
        if min(self.east - self.west, self.north - self.south) < max(3 * self.cell_size, 10):
            raise ValueError("the domain must be at least 10 degrees and 3 cells across, each way.")
        return self

    def open(self, step_days: float, recipe: Path) -> tuple[xr.Dataset, str]:
        """The data, and a name for messages."""
        steps = 360 * self.years / step_days
        fix = "Use larger cells, longer steps or fewer years in [forcing]"
        limits.require_at_most(steps, limits.STEPS, "steps", recipe, fix)
        cells = (self.east - self.west) * (self.north - self.south) / self.cell_size**2
        held = _LAZY_STEPS if self._is_lazy() else steps
        limits.require_at_most(cells * held, limits.BUILT_IN_VALUES, "cells times steps", recipe, fix)
        if steps < 2:
            raise InputError(f"{recipe}: forcing.step is too long for the built-in ocean's years. Shorten it.")
        if self.warming is not None and step_days != DAYS_PER_MONTH:
            raise InputError(f"{recipe}: the warming ocean has monthly steps. Remove forcing.step.")
        return self._ocean(step_days)

    def _is_lazy(self) -> bool:
        return self.warming is not None

    def _ocean(self, step_days: float) -> tuple[xr.Dataset, str]:
        depth = pacific_depth(self.cell_size, self.west, self.east, self.south, self.north)
        name = "the built-in synthetic Pacific"
        if self.warming is None:
            return synthetic_ocean(depth, self.first_year, self.years, step_days, self.seed), name
        data = warming_ocean(depth, self.first_year, self.years, self.warming, self.seed)
        return data, f"{name}, with a synthetic warming of {self.warming:g} degC"

    def fishing_grounds(self, grid: Grid) -> xr.DataArray:
        """The depth of the squares that synthetic fleets can fish."""
        return pacific_squares(grid)


class IndianOcean(BuiltIn):
    samples_by_square: ClassVar[bool] = True

    west: Annotated[float, Field(ge=20)]
    east: Annotated[float, Field(le=125)]
    south: Annotated[float, Field(ge=-40)]
    north: Annotated[float, Field(le=30)]
    warming: None = None

    def _is_lazy(self) -> bool:
        return True

    def _ocean(self, step_days: float) -> tuple[xr.Dataset, str]:
        floor = indian_depth(self.cell_size, self.west, self.east, self.south, self.north)
        return indian_ocean(floor, self.first_year, self.years, step_days), "the built-in synthetic Indian Ocean"

    def fishing_grounds(self, grid: Grid) -> xr.DataArray:
        return indian_depth(grid.dx, grid.west, grid.east, grid.south, grid.north)
