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
    # A fit of habitat or density maps leaves out their last row and last column.
    trim_habitat_fit: bool = True
    # Upwinding, and the absolute values and maxima in the laws, have sharp corners.
    sharp_corners: bool = True
    # With zones, records are cut into cells and are not made coarser, which changes the cost.
    zones_regrid_records: bool = True
    # The square of a record that was cut into cells is centred on whole degrees, and not on its cell.
    truncate_regridded_squares: bool = True
    # Sums by zone leave out the grid's last row and last column.
    trim_zone_sums: bool = True
    # Some of the effort that is moved out of protected areas is lost.
    protected_areas_lose_effort: bool = True
    # In SumDym.txt, a catch in a cell without effort makes the CPUE infinite.
    infinite_cpue_in_closed_cells: bool = True
    # Steps other than 30 days go on to the first that reaches the last date, if that is in the same month.
    run_past_last_date: bool = True
    # A step takes its days/30 of the records of the month in which it is dated.
    records_by_step_date: bool = True
    # A length sample adds to the cost at every step of its quarter's last month.
    repeat_length_samples: bool = True
    # All cohorts age at the pace of the second one, whatever their own widths.
    one_ageing_pace: bool = True
    # If the first recruitment is dated before the run, no fish ever ages.
    early_recruitment_stops_ageing: bool = True
    # Each step's newborn replace the larvae, so that only those of the step before an ageing are recruited.
    overwrite_larvae: bool = True
    # The exponential likelihood counts cells without a record, and does not count overprediction.
    one_sided_exponential: bool = True
    # CPUE is multiplied by 0.4 for bigeye and by 25 for albacore.
    cpue_scale_by_species: bool = True
    # The effort of a fishery whose name starts with Ac kills no fish.
    harmless_ac_fisheries: bool = True
    # On a global domain, catch without effort is not removed in the rows that cross the seam.
    no_removal_across_seam: bool = True
    # The cells of a coarser map are paired with blocks of the model's cells that lie to their south-east.
    shift_field_blocks: bool = True
    # In a fit of the feeding habitat, a cohort's habitat depends on the cohort that is listed before it.
    habitat_fit_follows_previous_entry: bool = True
    # MeanVar.txt weighs by the previous step's fish, and its first row holds formulas in place of means.
    lagged_means: bool = True
    # The random search of -sa=2 does not count the starting values as a trial.
    search_forgets_start: bool = True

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
