"""Turn length samples into proportions by cohort, and link each to the catches that it describes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fishery import Compositions, Records
from seapodym_xr.observations.fishing_data import FishingData
from seapodym_xr.observations.lengths import SIDES, before_scenario, region_centres
from seapodym_xr.observations.overlap import bin_shares, over_sea
from seapodym_xr.observations.site import Site

LARGEST_SAMPLE = 1000


def bins_to_cohorts(bin_edges: Array, cohorts: Cohorts) -> Array:
    """(bin, cohort): the share of each bin's fish that goes to each cohort."""
    length = cohorts.length
    first = int(cohorts.is_fished.argmax())
    halfway = (length[first - 1 : -2] + length[first:-1]) / 2
    edges = np.concatenate([halfway, [1.5 * length[-2] - length[-3] / 2, length[-1] + 2]])
    return np.pad(bin_shares(bin_edges, edges), ((0, 0), (first, 0)))


def place_samples(site: Site, data: FishingData, all_records: list[Records]) -> dict[str, Compositions]:
    """The samples that count in the cost, by fishery. The ledger hears of all the others."""
    counts = np.concatenate([file.counts @ bins_to_cohorts(file.bin_edges, site.cohorts) for file in data.lengths])
    table = pd.concat([file.samples for file in data.lengths], ignore_index=True).assign(fish=counts.sum(axis=1))
    table = _usable(site, data, table)
    table = site.ledger.drop(table, (counts[table.index] > 0).sum(axis=1) <= 2, "it fills two cohorts or fewer")
    placed = {}
    for records in all_records:
        samples = table[table["fishery"] == records.fishery.name]
        sums = _matching_records(site, samples, records)
        is_fished = sums.sum(axis=1) > 0
        samples = site.ledger.drop(samples, ~is_fished, "the fishery has no catch record in its region and quarter")
        if len(samples):
            fish = samples["fish"].to_numpy()[:, None]
            placed[records.fishery.name] = Compositions(
                proportions=counts[samples.index] / fish,
                size=np.minimum(fish, LARGEST_SAMPLE),
                start=samples["start"].to_numpy(float),
                sums=sums[is_fished],
                centres=region_centres(samples),
            )
    return placed


def _usable(site: Site, data: FishingData, table: pd.DataFrame) -> pd.DataFrame:
    """With ``start``, the first month of each sample's quarter, and ``step``, its last step."""
    drop = site.ledger.drop
    first_month = int(site.timeline.edges[0])
    table["start"] = 12 * table["year"] + 3 * (table["quarter"] - 1)
    table["step"] = table["start"] + 2 - first_month
    table = drop(table, ~table["fishery"].isin(data.names), "the fishery is not in this run")
    counted = [fishery.name for fishery in data.fisheries if fishery.in_cost and fishery.length_weight]
    table = drop(table, ~table["fishery"].isin(counted), "the fishery is left out of the cost")
    table = drop(table, ~table["step"].between(0, site.timeline.count - 1), "its quarter ends outside the run")
    table = drop(table, 12 * table["year"] + table["month"] - 1 < first_month, "taken before the run starts")
    table = drop(table, np.maximum(table["step"] - 2, 0) < site.skipped_steps, "its quarter has a skipped step")
    table = before_scenario(site, data, table)
    is_replaced = table.duplicated(["fishery", "region", *SIDES, "step"], keep="last")
    return drop(table, is_replaced, "replaced by a later sample of the same region and quarter")


def _matching_records(site: Site, samples: pd.DataFrame, records: Records) -> Any:
    """Sparse (sample, record): 1 for the records whose centre cells lie in the sample's region, in its quarter."""
    grid = site.grid
    west, east, south, north = samples[SIDES].to_numpy(float).T
    shift = grid.unwrap((west + east) / 2) - (west + east) / 2
    regions = over_sea(grid, *grid.whole_cells(west + shift, east + shift, south, north)).tocoo()
    # Samples and records meet in (last step of the quarter, cell).
    cells = regions.shape[1]
    size = (site.timeline.count + 2) * cells
    wanted = samples["step"].to_numpy(int)[regions.row] * cells + regions.col
    quarter_end = records.step + 2 - records.table["start"].to_numpy(int) % 3
    present = quarter_end * cells + records.table["cell"].to_numpy(int)
    sample_side = sparse.csr_array((regions.data, (regions.row, wanted)), (len(samples), size))
    record_side = sparse.csr_array((np.ones(len(present)), (present, np.arange(len(present)))), (size, len(present)))
    return sample_side @ record_side
