"""Turn length samples into proportions by cohort, and link each to the catch records that it overlaps."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fishery import Compositions, Records
from seapodym_xr.observations.fishing_data import FishingData
from seapodym_xr.observations.overlap import bin_shares, indicator
from seapodym_xr.observations.site import Site

SIDES = ["west", "east", "south", "north"]


def cohort_edges(cohorts: Cohorts, species: str) -> tuple[NDArray[np.bool_], Array]:
    """The cohorts that can be caught, and the limits of their lengths: halfway between neighbours."""
    caught = (cohorts.species == species) & cohorts.is_fished
    length = cohorts.length[caught]
    return caught, np.concatenate([[0], (length[:-1] + length[1:]) / 2, [2 * length[-1]]])


def before_scenario(site: Site, data: FishingData, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples whose quarters, from the month ``start``, end before any scenario begins."""
    if data.scenario is None:
        return samples
    is_later = samples["start"] + 2 >= data.scenario.start
    return site.ledger.drop(samples, is_later, "a scenario takes the place of its quarter")


def place_samples(site: Site, data: FishingData, all_records: list[Records]) -> dict[str, Compositions]:
    """Each fishery's samples, added up by region and quarter."""
    ledger = site.ledger
    files = [
        file.samples.assign(fish=file.counts.sum(axis=1), file=index, row=range(len(file.counts)))
        for index, file in enumerate(data.lengths)
    ]
    table = pd.concat(files, ignore_index=True)
    table["start"] = 12 * table["year"] + 3 * (table["quarter"] - 1)
    counted = [fishery.name for fishery in data.fisheries if fishery.in_cost and fishery.length_weight]
    table = ledger.drop(table, ~table["fishery"].isin(counted), "the fishery's lengths are not in the cost")
    first, last = site.counted_span
    is_cut_short = (table["start"] < first) | (table["start"] + 3 > last)
    table = ledger.drop(table, is_cut_short, "part of its quarter is skipped or outside the run")
    table = ledger.drop(table, table["fish"] == 0, "it has no fish")
    placed = {}
    for records in all_records:
        samples = before_scenario(site, data, table[table["fishery"] == records.fishery.name])
        is_fished = shares_in_regions(samples, records.table).sum(axis=1) > 0
        samples = ledger.drop(samples, ~is_fished, "the fishery has no effort in its region and quarter")
        if len(samples):
            placed[records.fishery.name] = _compositions(site, data, samples, records)
    return placed


def _compositions(site: Site, data: FishingData, samples: pd.DataFrame, records: Records) -> Compositions:
    caught, edges = cohort_edges(site.cohorts, records.fishery.species)
    counts = np.zeros((len(samples), len(caught)))
    for index, file in enumerate(data.lengths):
        in_file = (samples["file"] == index).to_numpy()
        counts[np.ix_(in_file, caught)] = file.counts[samples["row"][in_file]] @ bin_shares(file.bin_edges, edges)
    groups = samples.groupby(["start", *SIDES], sort=False)
    counts = indicator(groups.ngroup().to_numpy(), groups.ngroups).T @ counts
    table = groups.head(1)
    size = counts.sum(axis=1, keepdims=True)
    return Compositions(counts / size, size, table["start"].to_numpy(float), shares_in_regions(table, records.table))


def shares_in_regions(samples: pd.DataFrame, records: pd.DataFrame) -> Any:
    """Sparse (sample, record): the share of each record's square that lies in the sample's region, in its quarter."""
    west, east, south, north = samples[SIDES].to_numpy(float).T[:, :, None]
    lon, lat, side, width = records[["lon", "lat", "resolution", "width"]].to_numpy(float).T
    quarters = records["start"].to_numpy() // 3 * 3
    shares = sparse.lil_array((len(samples), len(records)))
    for start, i in samples.groupby("start").indices.items():
        j = np.flatnonzero(quarters == start)
        offset = (lon[j] - (west[i] + east[i]) / 2 + 180) % 360 - 180
        half = (east[i] - west[i]) / 2
        across = sum(
            (np.minimum(centre + width[j] / 2, half) - np.maximum(centre - width[j] / 2, -half)).clip(0)
            for centre in (offset - 360, offset, offset + 360)
        )
        up = np.minimum(lat[j] + side[j] / 2, north[i]) - np.maximum(lat[j] - side[j] / 2, south[i])
        shares[np.ix_(i, j)] = across * up.clip(0) / (width[j] * side[j])
    return shares.tocsr()
