"""The table ``[forcing.files]``: a grid, and DYM files on it."""

from typing import Annotated, Any, Literal

import pydantic

from seapodym_xr.config.recipe.document import File, Name, Positive, Table
from seapodym_xr.grid import ForageGroup
from seapodym_xr.ocean.dym import Extent, OceanFiles

_Layered = Annotated[list[File], pydantic.Field(min_length=3, max_length=3)]
_OXYGEN = {"series": 0, "months": 1, "quarters": 3}
_SINGLE = "mask", "topography", "primary_production", "sst", "euphotic_depth"
_LAYERED = "temperature", "eastward_current", "northward_current", "oxygen"


class Forage(Table):
    file: File
    day_layer: Literal[0, 1, 2]
    night_layer: Literal[0, 1, 2]


class Files(Table):
    west: float
    north: Annotated[float, pydantic.Field(lt=90)]
    cell_width: Positive
    cell_height: Positive
    columns: pydantic.PositiveInt
    rows: pydantic.PositiveInt
    mask: File
    topography: File | None = None
    primary_production: File
    sst: File | None = None
    euphotic_depth: File | None = None
    temperature: _Layered
    eastward_current: _Layered
    northward_current: _Layered
    oxygen: _Layered
    oxygen_levels: Literal["series", "months", "quarters"] = "series"
    forage: dict[Name, Forage] = pydantic.Field(default_factory=dict)

    def ocean(self, day: int | None = None) -> OceanFiles:
        paths = {name: [getattr(self, name)] for name in _SINGLE if getattr(self, name)}
        paths |= {name: getattr(self, name) for name in _LAYERED}
        if self.forage:
            paths["forage_biomass"] = [group.file for group in self.forage.values()]
        forage = tuple(ForageGroup(name, group.day_layer, group.night_layer) for name, group in self.forage.items())
        extent = Extent(self.west, self.north, self.cell_width, self.cell_height, (self.rows, self.columns))
        return OceanFiles(extent, forage, paths, _OXYGEN[self.oxygen_levels], day)


def files_table(ocean: OceanFiles) -> dict[str, Any]:
    west, north, dx, dy, (rows, columns) = ocean.extent
    paths = ocean.paths
    groups = zip(ocean.forage, paths.get("forage_biomass", []), strict=True)
    return {
        **{"west": west, "north": north, "cell_width": dx, "cell_height": dy, "columns": columns, "rows": rows},
        **{name: paths[name][0] for name in _SINGLE if name in paths},
        **{name: paths[name] for name in _LAYERED},
        "oxygen_levels": next(name for name, months in _OXYGEN.items() if months == ocean.oxygen_months),
        "forage": {
            g.name: {"file": path, "day_layer": g.day_layer, "night_layer": g.night_layer} for g, path in groups
        },
    }
