"""Turn length samples into proportions by cohort, and link each to the catches that it describes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fisheries.lengths import SIDES, before_scenario, region_centres
from seapodym_xr.observations.fishery import Compositions, Records
from seapodym_xr.observations.overlap import bin_shares, over_sea
from seapodym_xr.observations.site import Site
from seapodym_xr.time import Timeline

LARGEST_SAMPLE = 1000
_REPEATED = (
    "As in the C++ program, a length sample adds to the cost at every step of its quarter's last month, so it counts "
    "several times. Turn off repeat_length_samples."
)


def bins_to_cohorts(bin_edges: Array, cohorts: Cohorts) -> Array:
    """(bin, cohort): the share of each bin's fish that goes to each cohort."""
    length = cohorts.length
    first = int(cohorts.is_fished.argmax())
    halfway = (length[first - 1 : -2] + length[first:-1]) / 2
    edges = np.concatenate([halfway, [1.5 * length[-2] - length[-3] / 2, length[-1] + 2]])
    return np.pad(bin_shares(bin_edges, edges), ((0, 0), (first, 0)))


def place_samples(
    site: Site, data: FishingData, all_records: list[Records], repeats: bool = True
) -> dict[str, Compositions]:
    """The samples that count in the cost, by fishery. The ledger hears of all the others.

    If it ``repeats``, a sample counts at every step of its quarter's last month, and otherwise only at the last.
    """
    counts = np.concatenate([file.counts @ bins_to_cohorts(file.bin_edges, site.cohorts) for file in data.lengths])
    table = pd.concat([file.samples for file in data.lengths], ignore_index=True).assign(fish=counts.sum(axis=1))
    ends = _quarter_ends(site.timeline, repeats)
    table = _usable(site, data, table, ends)
    table = site.ledger.drop(table, (counts[table.index] > 0).sum(axis=1) <= 2, "it fills two cohorts or fewer")
    placed = {}
    for records in all_records:
        samples = table[table["fishery"] == records.fishery.name]
        copies = samples.join(ends.set_index("start"), on="start")
        sums = _matching_records(site, copies, records)
        is_fished = sums.sum(axis=1) > 0
        is_idle = ~samples.index.isin(copies.index[is_fished])
        site.ledger.drop(samples, is_idle, "the fishery has no catch record in its region and quarter")
        samples = copies[is_fished]
        if samples.index.has_duplicates:
            site.warnings[:] = dict.fromkeys([*site.warnings, _REPEATED])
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


def _quarter_ends(timeline: Timeline, repeats: bool) -> pd.DataFrame:
    """The steps at which samples are compared, each with ``start``, the first month of its quarter."""
    months = timeline.months()
    table = pd.DataFrame({"start": months - months % 3, "step": np.arange(timeline.count)})
    if repeats:
        return table[months % 3 == 2]
    return table[table["start"] + 2 <= months[-1]].drop_duplicates("start", keep="last")


def _usable(site: Site, data: FishingData, table: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """With ``start``, the first month of each sample's quarter."""
    drop = site.ledger.drop
    months = site.timeline.months()
    first_month = months[0]
    table["start"] = 12 * table["year"] + 3 * (table["quarter"] - 1)
    table = drop(table, ~table["fishery"].isin(data.names), "the fishery is not in this run")
    counted = [fishery.name for fishery in data.fisheries if fishery.in_cost and fishery.length_weight]
    table = drop(table, ~table["fishery"].isin(counted), "the fishery is left out of the cost")
    table = drop(table, ~(table["start"] + 2).between(first_month, months[-1]), "its quarter ends outside the run")
    table = drop(table, ~table["start"].isin(ends["start"]), "no step is dated in its quarter's last month")
    table = drop(table, 12 * table["year"] + table["month"] - 1 < first_month, "taken before the run starts")
    table = drop(table, np.searchsorted(months, table["start"]) < site.skipped_steps, "its quarter has a skipped step")
    table = before_scenario(site, data, table)
    is_replaced = table.duplicated(["fishery", "region", *SIDES, "start"], keep="last")
    return drop(table, is_replaced, "replaced by a later sample of the same region and quarter")


def _matching_records(site: Site, samples: pd.DataFrame, records: Records) -> Any:
    """Sparse (sample, record): 1 for the records whose centres lie in its region, in its quarter so far."""
    grid = site.grid
    west, east, south, north = samples[SIDES].to_numpy(float).T
    shift = grid.unwrap((west + east) / 2) - (west + east) / 2
    regions = over_sea(grid, *grid.whole_cells(west + shift, east + shift, south, north)).tocoo()
    # Samples and records meet in (quarter, cell).
    cells = regions.shape[1]
    quarter = site.timeline.months() // 3
    quarter -= quarter[0]
    size = (quarter[-1] + 1) * cells
    step = samples["step"].to_numpy(int)
    wanted = quarter[step][regions.row] * cells + regions.col
    present = quarter[records.step] * cells + records.table["cell"].to_numpy(int)
    sample_side = sparse.csr_array((regions.data, (regions.row, wanted)), (len(samples), size))
    record_side = sparse.csr_array((np.ones(len(present)), (present, np.arange(len(present)))), (size, len(present)))
    links = (sample_side @ record_side).tocoo()
    is_past = records.step[links.col] <= step[links.row]
    return sparse.csr_array((links.data[is_past], (links.row[is_past], links.col[is_past])), links.shape)
