"""Behaviour of SEAPODYM 4.1 that looks unintended but is needed to get its answers. Each can be turned off."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.observations.quirks import TracerQuirks


@dataclass(frozen=True)
class Quirks:
    """Which of SEAPODYM's quirks are on. Each comment says what happens when that one is."""

    # A cell's latitude is that of its northern edge, not of its centre.
    latitude_at_northern_edge: bool = True
    # Transport conserves the sum of densities, not the number of fish, though cells differ in area.
    transport_ignores_cell_area: bool = True
    # For skipjack with an SST file, on coarse Pacific grids, temperatures are capped in four boxes west of 146E.
    skipjack_temperature_caps: bool = True
    # For skipjack with SST and euphotic depth, the top layer is warmed towards SST.
    skipjack_surface_warming: bool = True
    # For skipjack without cannibalism, juveniles prefer the spawning temperature, not the larvae's.
    skipjack_juvenile_optimum: bool = True
    # Fishing mortality uses the next step's catchability, while predicted catch uses this step's.
    catchability_one_step_ahead: bool = True
    # All of a fishery's records take the resolution of its last record in the file.
    one_resolution_per_fishery: bool = True
    # If any fishery has no effort, every fishery's records of one month and centre cell are merged.
    merge_records_by_cell: bool = True
    # Records that are made coarser go to squares that are shifted to the north-west.
    shift_coarse_squares: bool = True
    # Catch maps put a record with effort in the cell of its centre, and do not spread it over its square.
    catch_maps_at_centres: bool = True
    # The stock term of the cost leaves out the first and last rows of its box.
    trim_stock_box: bool = True
    # The habitat fit leaves out the grid's last row and last column.
    trim_habitat_fit: bool = True

    @classmethod
    def choose(cls, choices: Mapping[str, bool]) -> "Quirks":
        """The quirks with these choices, and all others on. An unknown name raises InputError."""
        own = [item.name for item in fields(cls)]
        names = own + [item.name for item in fields(TracerQuirks)]  # tags and fluxes read theirs from the recipe
        for name in choices:
            if name not in names:
                hint = suggestion(name, names) or f" They are: {', '.join(names)}."
                raise InputError(f"There is no quirk called {name!r}.{hint}")
        return cls(**{name: is_on for name, is_on in choices.items() if name in own})
