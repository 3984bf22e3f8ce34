"""Turn length samples into proportions by cohort, and link each to the catches that it describes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.records import Records
from seapodym_xr.formulations.seapodym4.setup import Setup, Species
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import bin_shares, over_sea

LARGEST_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Compositions:
    """One fishery's quarterly samples."""

    proportions: Array  # (sample, cohort)
    size: Array  # (sample, 1)
    step: NDArray[np.int64]  # the last of its quarter
    rows: Any  # sparse (sample, row of the fishery's records): 1 for those in the sample's region and quarter


def bins_to_cohorts(bin_edges: Array, species: Species) -> Array:
    """(bin, cohort): the share of each bin's fish that goes to each cohort."""
    length, first = species.length, species.first_adult
    edges = np.concatenate([(length[first - 1 : -2] + length[first:-1]) / 2, [1.5 * length[-2] - length[-3] / 2]])
    return np.pad(bin_shares(bin_edges, np.append(edges, length[-1] + 2)), ((0, 0), (first, 0)))


def place_samples(setup: Setup, records: list[Records], ledger: Ledger) -> dict[str, Compositions]:
    """The samples that count in the cost, by fishery. The ledger hears of all the others."""
    files, months = setup.fishing.lengths, setup.months
    if not files:
        return {}
    counts = np.concatenate([file.counts @ bins_to_cohorts(file.bin_edges, setup.species) for file in files])
    table = pd.concat([file.samples for file in files], ignore_index=True).assign(fish=counts.sum(axis=1))
    table["step"] = months.step_of(table["year"], 3 * table["quarter"])
    fisheries = setup.fishing.fisheries
    table = ledger.drop(table, ~table["fishery"].isin([f.name for f in fisheries]), "the fishery is not in this run")
    counted = [fishery.name for fishery in fisheries if fishery.in_cost]
    table = ledger.drop(table, ~table["fishery"].isin(counted), "the fishery is left out of the cost")
    table = ledger.drop(table, ~table["step"].between(0, months.count - 1), "its quarter ends outside the run")
    table = ledger.drop(table, months.step_of(table["year"], table["month"]) < 0, "taken before the run starts")
    skipped = np.maximum(table["step"] - 2, 0) < setup.skipped_steps
    table = ledger.drop(table, skipped, "its quarter has a skipped step")
    replaced = table.duplicated(["fishery", "region", "step"], keep="last")
    table = ledger.drop(table, replaced, "replaced by a later sample of the same region and quarter")
    table = ledger.drop(table, (counts[table.index] > 0).sum(axis=1) <= 2, "it fills two cohorts or fewer")
    placed = {}
    for own_records in records:
        own = table[table["fishery"] == own_records.fishery.name]
        rows = _matching_rows(setup, own, own_records)
        fished: NDArray[np.bool_] = rows.sum(axis=1) > 0
        own = ledger.drop(own, ~fished, "the fishery has no catch record in its region and quarter")
        if len(own):
            fish = own["fish"].to_numpy()[:, None]
            size = np.minimum(fish, LARGEST_SAMPLE)
            placed[own_records.fishery.name] = Compositions(
                counts[own.index] / fish, size, own["step"].to_numpy(int), rows[fished]
            )
    return placed


def _matching_rows(setup: Setup, samples: pd.DataFrame, records: Records) -> Any:
    grid = setup.grid
    west, east, south, north = (samples[side].to_numpy(float)[:, None] for side in ("west", "east", "south", "north"))
    shift = grid.unwrap((west + east) / 2) - (west + east) / 2
    j, i = geometry.indices(grid)
    regions = over_sea(
        grid,
        ((geometry.row(grid, north) <= j.T) & (geometry.row(grid, south) > j.T)).astype(float),
        ((i >= geometry.column(grid, west + shift)) & (i < geometry.column(grid, east + shift))).astype(float),
    ).tocoo()
    # Samples and rows meet in (last step of the quarter, cell).
    cells = regions.shape[1]
    size = (setup.months.count + 2) * cells
    wanted = samples["step"].to_numpy(int)[regions.row] * cells + regions.col
    quarter_end = records.step + -(setup.months.month + records.step) % 3
    present = quarter_end * cells + records.centre
    sample_side = sparse.csr_array((regions.data, (regions.row, wanted)), (len(samples), size))
    row_side = sparse.csr_array((np.ones(len(present)), (present, np.arange(len(present)))), (size, len(present)))
    return sample_side @ row_side
