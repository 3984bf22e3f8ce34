"""Behaviour of SEAPODYM 4.1 that looks unintended but is needed to get its answers. Each can be turned off."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from seapodym_xr.errors import InputError, suggestion


@dataclass(frozen=True)
class Quirks:
    latitude_at_northern_edge: bool = True
    transport_ignores_cell_area: bool = True
    skipjack_temperature_caps: bool = True
    skipjack_surface_warming: bool = True
    skipjack_juvenile_optimum: bool = True
    catchability_one_step_ahead: bool = True
    one_resolution_per_fishery: bool = True
    merge_records_by_cell: bool = True
    shift_coarse_squares: bool = True
    catch_maps_at_centres: bool = True
    trim_stock_box: bool = True
    trim_habitat_fit: bool = True

    @classmethod
    def choose(cls, choices: Mapping[str, bool]) -> "Quirks":
        names = [item.name for item in fields(cls)]
        for name in choices:
            if name not in names:
                hint = suggestion(name, names) or f" They are: {', '.join(names)}."
                raise InputError(f"There is no quirk called {name!r}.{hint}")
        return cls(**choices)
