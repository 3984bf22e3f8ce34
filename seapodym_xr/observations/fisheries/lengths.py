"""Turn length samples into proportions by cohort, and link each to the catch records that it overlaps."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.overlap import bin_shares, indicator
from seapodym_xr.observations.site import Site

SIDES = ["west", "east", "south", "north"]
PERIODS = {"quarter": 3, "month": 1}  # in months


def cohort_edges(cohorts: Cohorts, species: str) -> tuple[NDArray[np.bool_], Array]:
    """The cohorts that can be caught, and the limits of their lengths: halfway between neighbours."""
    caught = (cohorts.species == species) & cohorts.is_fished
    length = cohorts.length[caught]
    return caught, np.concatenate([[0], (length[:-1] + length[1:]) / 2, [2 * length[-1]]])


def _months(samples: pd.DataFrame) -> NDArray[np.int64]:
    """How long each sample's period is: a quarter, unless there is a column ``months``."""
    return samples["months"].to_numpy(int) if "months" in samples else np.full(len(samples), PERIODS["quarter"])


def _drop(site: Site, samples: pd.DataFrame, unwanted: Any, reason: str) -> pd.DataFrame:
    """``{period}`` in the reason stands for each sample's own."""
    unwanted = np.asarray(unwanted, bool)
    for period, months in PERIODS.items():
        site.ledger.drop(samples, unwanted & (_months(samples) == months), reason.format(period=period))
    return samples[~unwanted]


def before_scenario(site: Site, data: FishingData, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples whose periods, from the month ``start``, end before any scenario begins."""
    if data.scenario is None:
        return samples
    is_later = samples["start"] + _months(samples) - 1 >= data.scenario.start
    return _drop(site, samples, is_later, "a scenario takes the place of its {period}")


def place_samples(site: Site, data: FishingData, all_records: list[Records]) -> dict[str, Compositions]:
    """Each fishery's samples, added up by region and period. One that has no month always keeps its quarter."""
    ledger = site.ledger
    files = [
        file.samples.assign(fish=file.counts.sum(axis=1), file=index, row=range(len(file.counts)))
        for index, file in enumerate(data.lengths)
    ]
    table = pd.concat(files, ignore_index=True)
    monthly = [fishery.name for fishery in data.fisheries if fishery.length_period == "month"]
    by_month = table["fishery"].isin(monthly) & table["has_month"]
    table["months"] = np.where(by_month, PERIODS["month"], PERIODS["quarter"])
    table["start"] = 12 * table["year"] + np.where(by_month, table["month"] - 1, 3 * (table["quarter"] - 1))
    counted = [fishery.name for fishery in data.fisheries if fishery.in_cost and fishery.length_weight]
    table = ledger.drop(table, ~table["fishery"].isin(counted), "the fishery's lengths are not in the cost")
    first, last = site.counted_span
    is_cut_short = (table["start"] < first) | (table["start"] + table["months"] > last)
    table = _drop(site, table, is_cut_short, "part of its {period} is skipped or outside the run")
    table = ledger.drop(table, table["fish"] == 0, "it has no fish")
    placed = {}
    for records in all_records:
        samples = before_scenario(site, data, table[table["fishery"] == records.fishery.name])
        is_fished = shares_in_regions(samples, records.table).sum(axis=1) > 0
        samples = _drop(site, samples, ~is_fished, "the fishery has no effort in its region and {period}")
        if records.fishery.length_parameter and not records.fishery.has_effort:
            # No shares are predicted there, and the misfit would pass for scatter in the estimate of that parameter.
            has_catch = shares_in_regions(samples, records.table) @ records.table["catch"].to_numpy(float) > 0
            samples = _drop(site, samples, ~has_catch, "the fishery has no catch in its region and {period}")
        if len(samples):
            placed[records.fishery.name] = _compositions(site, data, samples, records)
    return placed


def _compositions(site: Site, data: FishingData, samples: pd.DataFrame, records: Records) -> Compositions:
    caught, edges = cohort_edges(site.cohorts, records.fishery.species)
    counts = np.zeros((len(samples), len(caught)))
    for index, file in enumerate(data.lengths):
        in_file = (samples["file"] == index).to_numpy()
        counts[np.ix_(in_file, caught)] = file.counts[samples["row"][in_file]] @ bin_shares(file.bin_edges, edges)
    groups = samples.groupby(["start", "months", *SIDES], sort=False)
    counts = indicator(groups.ngroup().to_numpy(), groups.ngroups).T @ counts
    table = groups.head(1)
    size = counts.sum(axis=1, keepdims=True)
    return Compositions(
        proportions=counts / size,
        size=size,
        start=table["start"].to_numpy(float),
        sums=shares_in_regions(table, records.table),
        months=table["months"].to_numpy(float),
        centres=region_centres(table),
    )


def region_centres(samples: pd.DataFrame) -> tuple[Array, Array]:
    west, east, south, north = samples[SIDES].to_numpy(float).T
    return (south + north) / 2, (west + east) / 2


def shares_in_regions(samples: pd.DataFrame, records: pd.DataFrame) -> Any:
    """Sparse (sample, record): the share of each record's square that lies in the sample's region, in its period."""
    west, east, south, north = samples[SIDES].to_numpy(float).T[:, :, None]
    lon, lat, side, width = records[["lon", "lat", "resolution", "width"]].to_numpy(float).T
    month = records["start"].to_numpy()
    periods = pd.DataFrame({"start": samples["start"].to_numpy(), "months": _months(samples)})
    shares = sparse.lil_array((len(samples), len(records)))
    for (start, months), i in periods.groupby(["start", "months"]).indices.items():
        j = np.flatnonzero((month >= start) & (month < start + months))
        offset = (lon[j] - (west[i] + east[i]) / 2 + 180) % 360 - 180
        half = (east[i] - west[i]) / 2
        across = sum(
            (np.minimum(centre + width[j] / 2, half) - np.maximum(centre - width[j] / 2, -half)).clip(0)
            for centre in (offset - 360, offset, offset + 360)
        )
        up = np.minimum(lat[j] + side[j] / 2, north[i]) - np.maximum(lat[j] - side[j] / 2, south[i])
        shares[np.ix_(i, j)] = across * up.clip(0) / (width[j] * side[j])
    return shares.tocsr()


def sample_warnings(data: FishingData, fishery: Fishery) -> list[str]:
    """Sentences about length samples that may not suit the fishery's period or likelihood."""
    if not (data.lengths and fishery.in_cost and fishery.length_weight):
        return []
    files = [
        file.samples.assign(fish=file.counts.sum(axis=1), is_whole=(file.counts % 1 == 0).all(axis=1))
        for file in data.lengths
    ]
    table = pd.concat(files, ignore_index=True)
    samples = table[(table["fishery"] == fishery.name) & (table["fish"] > 0)]
    found = []
    if fishery.length_period == "month":
        undated = int((~samples["has_month"]).sum())
        if undated:
            found.append(
                f"Fishery {fishery.name}: {undated} of its {len(samples)} length samples have no month within their "
                'quarter, so those are compared by quarter. Give their months, or set length_period = "quarter".'
            )
        dated = samples[samples["has_month"]]
        if dated["month"].nunique() > 2 and (dated["month"] % 3).nunique() == 1:
            found.append(
                f"Fishery {fishery.name}: all its length samples are dated in the same month of their quarters, and "
                'are compared in that month. If they stand for whole quarters, set length_period = "quarter".'
            )
    if fishery.length_likelihood == "dirichlet_multinomial" and not samples["is_whole"].all():
        for total in (1, 100):
            if np.allclose(samples["fish"], total, rtol=0.01):
                found.append(
                    f"Fishery {fishery.name}: each of its length samples adds up to {total}, which the "
                    "Dirichlet-multinomial takes as the number of fish measured. If they are shares, give the "
                    'counts, or set length_likelihood = "normal".'
                )
    return found
