"""Put monthly catch records and length samples on the cells and steps of a run, by overlap."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.closures import open_shares, outside_closure
from seapodym_xr.observations.fisheries.fishing_data import CATCH_COLUMNS, FishingData
from seapodym_xr.observations.fisheries.lengths import cohort_edges, place_samples, sample_warnings
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.overlap import bin_shares, by_step, indicator, interval_overlap, square_overlap
from seapodym_xr.observations.site import Site
from seapodym_xr.regions import as_region
from seapodym_xr.time import Timeline

WHOLE = 1 - 1e-6
SQUARE = ["lon", "lat", "resolution", "width"]


@dataclass(frozen=True)
class Placement:
    """Where a formulation puts data. One that follows another program's conventions overrides these."""

    keeps_last_sample = False  # of the length samples of one region and quarter, or else they are added up

    def tidy(self, download: pd.DataFrame) -> pd.DataFrame:
        """A download's rows, with one for each month and square."""
        return download.groupby(CATCH_COLUMNS[:-2], as_index=False)[CATCH_COLUMNS[-2:]].sum()

    def records(self, site: Site, data: FishingData) -> list[Records]:
        """The records of each fishery. The ledger hears of all that are left out, of the run or only of the cost."""
        table = active_records(site, data)
        edges = site.timeline.edges
        table = table.assign(
            start=12 * table["year"] + table["month"] - 1.0,
            lon=site.grid.unwrap(table["lon"]),
            effort=table["effort"] * effort_factors(table, data),
            merged=1,
        )
        outside = (table["start"] + WHOLE <= edges[0]) | (table["start"] + 1 - WHOLE >= edges[-1])
        table = site.ledger.drop(table, outside, "outside the period of the run")
        table = site.ledger.drop(table, (table["effort"] == 0) & ~table["fishery"].isin(data.removing), "no effort")
        return [_place(site, data, fishery, table[table["fishery"] == fishery.name]) for fishery in data.fisheries]

    def samples(self, site: Site, data: FishingData, records: list[Records]) -> dict[str, Compositions]:
        """The length samples that count in the cost, by fishery."""
        return place_samples(site, data, records)

    def observed_lengths(self, bin_edges: Array, counts: Array, cohorts: Cohorts, species: str) -> Array:
        """From counts by (sample, length bin), the fish by (sample, cohort) that the old tables show."""
        caught, edges = cohort_edges(cohorts, species)
        by_cohort = np.zeros((len(counts), cohorts.count))
        by_cohort[:, caught] = counts @ bin_shares(bin_edges, edges)
        return by_cohort

    def stock_shares(self, site: Site, area: Any) -> Array:
        """(lat, lon): the share of each cell that an estimate of the stock covers."""
        return as_region(area, "The stock estimate's region").cell_shares(site.grid, "The stock estimate's region")

    def habitat_cells(self, site: Site) -> NDArray[np.bool_]:
        """(lat, lon): the cells that count in a fit of the habitat alone."""
        return site.grid.sea

    def warnings(self, data: FishingData, timeline: Timeline, records: list[Records] | None) -> list[str]:
        """Sentences about data that are allowed but may be mistakes. Some need the placed ``records``."""
        found = []
        for index, name in enumerate(data.names):
            assert data.catch is not None
            table = data.catch[data.catch["fishery"] == name]
            middles = 12 * table["year"] + table["month"] - 0.5
            opening = f"{data.sources.get(name, 'The catch data')}: fishery {name} has no record"
            if table.empty:
                found.append(f"{opening}, so it catches nothing. Check its code or its choice of rows.")
            elif not middles.between(timeline.edges[0] - 0.49, timeline.edges[-1] + 0.49).any():
                found.append(f"{opening} in the period, so it fishes only in a scenario.")
            elif records and records[index].table.empty and not data.scenario:
                found.append(f"{opening} that this run can use, so it catches nothing. `check` says why.")
            elif records and _is_mostly_under_one(records[index]):
                found.append(
                    f"Fishery {name}: most of its values are under 1, which the truncated Poisson leaves out of the "
                    "cost. Choose another likelihood, or smaller units."
                )
            found += sample_warnings(data, data.fisheries[index])
        return found


def _is_mostly_under_one(records: Records) -> bool:
    """Of the records that have a catch."""
    caught = records.table[records.reported & (records.table["catch"] > 0)]
    return records.fishery.in_cost and bool(_is_under_one(records.fishery, caught).sum() > len(caught) / 2)


def active_records(site: Site, data: FishingData, with_catch: Collection[str] = ()) -> pd.DataFrame:
    """The records of the run's fisheries, under any scenario. The column ``is_scenario`` marks that one's.

    Those have no catch, unless their fishery has no effort or is among those ``with_catch``.
    """
    assert data.catch is not None
    table = site.ledger.drop(data.catch, ~data.catch["fishery"].isin(data.names), "the fishery is not in this run")
    if data.scenario is None:
        return table.assign(is_scenario=False)
    edges = site.timeline.edges
    return data.scenario.records(table, edges[-1], [*data.removing, *with_catch], edges[0])


def effort_factors(table: pd.DataFrame, data: FishingData) -> pd.Series:
    return table["fishery"].map({fishery.name: fishery.effort_factor for fishery in data.fisheries}).astype(float)


def _place(site: Site, data: FishingData, fishery: Fishery, table: pd.DataFrame) -> Records:
    grid = site.grid
    mesh = site.mesh
    overlap = square_overlap(grid, *table[SQUARE].to_numpy(float).T)
    is_wet = overlap.sum(axis=1) > 0
    table = site.ledger.drop(table, ~is_wet, "the square has no sea in the grid")
    to_mesh = indicator(mesh.number[grid.sea], mesh.count) @ sparse.diags_array(mesh.pack(site.cell_area)[: mesh.count])
    overlap = overlap[is_wet]
    area = overlap @ to_mesh
    inside = _share_inside(site, table)
    amount = table["effort" if fishery.has_effort else "catch"].to_numpy(float)
    per_area = sparse.diags_array(amount * inside / area.sum(axis=1))
    in_cells = per_area @ area
    if data.scenario and data.scenario.closed:
        open_area = overlap.multiply(open_shares(grid, data.scenario, table, overlap)) @ to_mesh
        in_cells = outside_closure(data.scenario, table, in_cells, per_area @ open_area)

    months, month_of = np.unique(table["start"].to_numpy(float), return_inverse=True)
    shares = interval_overlap(months, months + 1, site.timeline.edges)
    rows = sparse.csr_array(shares * (shares > 1 - WHOLE))[month_of].tocoo()
    by_row = (sparse.diags_array(rows.data) @ in_cells.tocsr()[rows.row]).tocsr()
    gridded = by_step(rows.col, np.ones(len(rows.col)), by_row, site.timeline.count)
    removal = None if fishery.has_effort else _shares_of(gridded, rows.col, by_row)
    reported, compared = _what_counts(site, fishery, table, inside)
    return Records(
        fishery=fishery,
        table=table,
        reported=reported,
        compared=compared,
        has_term=bool(compared.any()),
        centres=(table["lat"].to_numpy(float), table["lon"].to_numpy(float)),
        step=rows.col,
        sums=indicator(rows.row, len(table)).T.tocsr(),
        exposure=by_row if removal is None else removal @ sparse.diags_array(to_mesh.sum(axis=0)),
        spread=sparse.diags_array(1 / np.where(amount > 0, amount, 1)[rows.row]) @ by_row,
        removal=removal,
        law_inputs={"elapsed_months": site.timeline.middles[rows.col, None] - data.reference_month},
        gridded=gridded,
    )


def _share_inside(site: Site, table: pd.DataFrame) -> Array:
    """Of each square, in the grid."""
    grid = site.grid
    lon, lat, side, width = table[SQUARE].to_numpy(float).T
    inside: Array = interval_overlap(lat - side / 2, lat + side / 2, np.array([grid.south, grid.north]))[:, 0] / side
    if not site.wrap:
        inside *= interval_overlap(lon - width / 2, lon + width / 2, np.array([grid.west, grid.east]))[:, 0] / width
    return inside


def _shares_of(gridded: Any, step: NDArray[np.int64], by_row: Any) -> Any:
    """(row, cell): each row's share of the total in its step and cell."""
    entries = by_row.tocoo()
    if not entries.nnz:
        return by_row
    totals = gridded[step[entries.row], entries.col]
    shares = entries.data / np.where(totals > 0, totals, 1)
    return sparse.csr_array((shares, (entries.row, entries.col)), by_row.shape)


def _is_under_one(fishery: Fishery, table: pd.DataFrame) -> NDArray[np.bool_]:
    """The records whose truncated Poisson term would fall without bound as their prediction goes to 0."""
    if fishery.likelihood != "truncated_poisson":
        return np.zeros(len(table), bool)
    observed = table["catch"] / table["effort"] if fishery.compares_cpue else table["catch"]
    return np.asarray(observed < WHOLE)


def _what_counts(
    site: Site, fishery: Fishery, table: pd.DataFrame, inside: Array
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which records can be set beside their predictions, and which of those are in the cost."""
    first, last = site.counted_span
    is_scenario = table["is_scenario"].to_numpy(bool)
    is_cut_short = ((table["start"] < first) | (table["start"] + 1 > last)).to_numpy()
    is_impossible = (table["catch"] == 0).to_numpy() & (fishery.likelihood in ("truncated_poisson", "log_catch"))
    compared = np.ones(len(table), bool)
    for left_out, reason in [
        (np.full(len(table), not fishery.in_cost), "the fishery is left out of the cost"),
        (is_scenario, "it is a scenario's"),
        (is_cut_short, "part of its month is skipped or outside the run"),
        (inside < WHOLE, "part of its square is outside the grid"),
        (is_impossible, "the likelihood has no zeros"),
        (_is_under_one(fishery, table), "the truncated Poisson has no values under 1"),
    ]:
        site.ledger.drop(table, compared & left_out, f"fished but not compared: {reason}")
        compared &= ~left_out
    if fishery.likelihood == "concentrated" and not table["catch"][compared].any():
        site.ledger.drop(table, compared, "fished but not compared: catches that are all 0 give no variance")
        compared[:] = False
    return ~is_cut_short & ~is_scenario & (inside >= WHOLE), compared
