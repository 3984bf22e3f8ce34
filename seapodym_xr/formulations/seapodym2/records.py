"""Put monthly catch records and quarterly length samples on the cells and steps of a run, by overlap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.formulations.seapodym2.formulation import Inputs
from seapodym_xr.formulations.seapodym2.setup import Fishery, Setup, Stage
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import (
    bin_shares,
    by_step,
    indicator,
    interval_overlap,
    overlap_within,
    square_overlap,
)

WHOLE = 1 - 1e-6
SIDES = ["west", "east", "south", "north"]


@dataclass(frozen=True, eq=False)
class Records:
    """One fishery's records. A *row* is the part of a record that falls in one step."""

    fishery: Fishery
    table: pd.DataFrame
    whole: NDArray[np.bool_]  # by record: whether it lies wholly in the grid and the counted period
    compared: NDArray[np.bool_]  # by record: whether it is in the cost
    step: NDArray[np.int64]  # by row
    sums: Any  # sparse (record, row)
    effort: Any  # sparse (row, cell)

    def gridded(self, amount: Array, steps: int) -> Any:
        """Sparse (step, cell): an amount for each record, spread as its effort is."""
        return by_step(self.step, self.sums.T @ (amount / self.table["effort"].to_numpy()), self.effort, steps)


@dataclass(frozen=True, eq=False)
class Compositions:
    """One fishery's length samples."""

    table: pd.DataFrame
    proportions: Array  # (sample, cohort)
    sums: Any  # sparse (sample, record): the share of each record that lies in the sample's region and quarter


def _counted_months(inputs: Inputs) -> tuple[float, float]:
    edges = inputs.domain.timeline.edges
    return edges[min(inputs.setup.skipped_steps, len(edges) - 1)] - 1e-6, edges[-1] + 1e-6


def place_records(inputs: Inputs, ledger: Ledger) -> list[Records]:
    """The records of each fishery. The ledger hears of all that are left out, of the run or only of the cost."""
    table, setup, timeline = inputs.setup.catch, inputs.setup, inputs.domain.timeline
    if table is None or not setup.fisheries:
        return []
    table = ledger.drop(
        table, ~table["fishery"].isin([f.name for f in setup.fisheries]), "the fishery is not in this run"
    )
    table = table.assign(start=12 * table["year"] + table["month"] - 1.0, lon=inputs.domain.grid.unwrap(table["lon"]))
    outside = (table["start"] + WHOLE <= timeline.edges[0]) | (table["start"] + 1 - WHOLE >= timeline.edges[-1])
    table = ledger.drop(table, outside, "outside the period of the run")
    table = ledger.drop(table, table["effort"] == 0, "no effort")
    return [_place(inputs, fishery, table[table["fishery"] == fishery.name], ledger) for fishery in setup.fisheries]


def _place(inputs: Inputs, fishery: Fishery, table: pd.DataFrame, ledger: Ledger) -> Records:
    grid, mesh, edges = inputs.domain.grid, inputs.mesh, inputs.domain.timeline.edges
    squares = [table[name].to_numpy(float) for name in ("lon", "lat", "resolution", "width")]
    to_mesh = indicator(mesh.number[grid.sea], mesh.count) @ sparse.diags_array(mesh.area[: mesh.count])
    overlap = square_overlap(grid, *squares) @ to_mesh
    wet = overlap.sum(axis=1) > 0
    table, overlap = ledger.drop(table, ~wet, "the square has no sea in the grid"), overlap[wet]
    lon, lat, side, width = (values[wet] for values in squares)
    inside = interval_overlap(lat - side / 2, lat + side / 2, np.array([grid.south, grid.north]))[:, 0] / side
    if not inputs.domain.wrap:
        inside *= interval_overlap(lon - width / 2, lon + width / 2, np.array([grid.west, grid.east]))[:, 0] / width
    months, month_of = np.unique(table["start"].to_numpy(float), return_inverse=True)
    shares = interval_overlap(months, months + 1, edges)
    in_step = sparse.csr_array(shares * (shares > 1 - WHOLE))[month_of].tocoo()
    per_area = sparse.diags_array(table["effort"].to_numpy() * inside / overlap.sum(axis=1))
    effort = per_area @ overlap
    imagined = table["is_scenario"].to_numpy(bool) if "is_scenario" in table else np.zeros(len(table), bool)
    if imagined.any() and (scenario := inputs.setup.scenario) and scenario.closed:
        closed = sum(overlap_within(grid, box, lon, lat, side, width) for box in scenario.closed_pieces())
        effort = _around_closures(effort, per_area @ closed @ to_mesh, imagined, month_of, scenario.redistribute)
    first, last = _counted_months(inputs)
    compared, partly = np.ones(len(table), bool), ((table["start"] < first) | (table["start"] + 1 > last)).to_numpy()
    for left_out, reason in [
        (np.full(len(table), not fishery.in_cost), "the fishery is left out of the cost"),
        (imagined, "it is a scenario's"),
        (partly, "part of its month is skipped or outside the run"),
        (inside < WHOLE, "part of its square is outside the grid"),
        (
            (table["catch"] == 0) & (fishery.likelihood in ("truncated_poisson", "log_catch")),
            "the likelihood has no zeros",
        ),
    ]:
        ledger.drop(table, compared & np.asarray(left_out), f"fished but not compared: {reason}")
        compared &= ~np.asarray(left_out)
    by_row = (sparse.diags_array(in_step.data) @ effort.tocsr()[in_step.row]).tocsr()
    sums = indicator(in_step.row, len(table)).T.tocsr()
    return Records(fishery, table, ~partly & ~imagined & (inside >= WHOLE), compared, in_step.col, sums, by_row)


def _around_closures(
    effort: Any, closed: Any, imagined: NDArray[np.bool_], month: NDArray[np.int64], redistribute: bool
) -> Any:
    """(record, cell) effort, less the closed part of a scenario's. That is lost, or goes to other grounds."""
    left = effort - closed
    left = left.multiply(left > (1 - WHOLE) * effort)  # or else what rounding leaves would draw all the effort
    before, after = (np.bincount(month, own.sum(axis=1))[month] for own in (effort, left))
    gain = before / np.where(after > 0, after, np.inf) if redistribute else 1
    return sparse.diags_array(1.0 * ~imagined) @ effort + sparse.diags_array(1.0 * imagined * gain) @ left


def cohort_edges(setup: Setup, species: str) -> tuple[NDArray[np.bool_], Array]:
    """The cohorts that can be caught, and the limits of their lengths: halfway between neighbours."""
    caught = setup.cohorts_of(species) & (setup.by_cohort("stage") >= Stage.young)
    length = setup.by_cohort("length")[caught]
    return caught, np.concatenate([[0], (length[:-1] + length[1:]) / 2, [2 * length[-1]]])


def place_samples(inputs: Inputs, records: list[Records], ledger: Ledger) -> dict[str, Compositions]:
    """Each fishery's samples, added up by region and quarter."""
    setup = inputs.setup
    placed: dict[str, Compositions] = {}
    if not setup.lengths:
        return placed
    files = [
        file.samples.assign(fish=file.counts.sum(axis=1), file=i, row=range(len(file.counts)))
        for i, file in enumerate(setup.lengths)
    ]
    table = pd.concat(files, ignore_index=True)
    table["start"] = 12 * table["year"] + 3 * (table["quarter"] - 1)
    counted = [fishery.name for fishery in setup.fisheries if fishery.in_cost and fishery.length_weight]
    table = ledger.drop(table, ~table["fishery"].isin(counted), "the fishery's lengths are not in the cost")
    first, last = _counted_months(inputs)
    table = ledger.drop(
        table,
        (table["start"] < first) | (table["start"] + 3 > last),
        "part of its quarter is skipped or outside the run",
    )
    table = ledger.drop(table, table["fish"] == 0, "it has no fish")
    for own_records in records:
        own = table[table["fishery"] == own_records.fishery.name]
        if setup.scenario:
            future = own["start"] + 2 >= setup.scenario.start
            own = ledger.drop(own, future, "a scenario takes the place of its quarter")
        fished = _shares_in_regions(own, own_records.table).sum(axis=1) > 0
        own = ledger.drop(own, ~fished, "the fishery has no effort in its region and quarter")
        if len(own):
            placed[own_records.fishery.name] = _compositions(inputs, own, own_records)
    return placed


def _compositions(inputs: Inputs, samples: pd.DataFrame, records: Records) -> Compositions:
    caught, edges = cohort_edges(inputs.setup, records.fishery.species)
    counts = np.zeros((len(samples), len(caught)))
    for index, file in enumerate(inputs.setup.lengths):
        own = (samples["file"] == index).to_numpy()
        counts[np.ix_(own, caught)] = file.counts[samples["row"][own]] @ bin_shares(file.bin_edges, edges)
    groups = samples.groupby(["start", *SIDES], sort=False)
    counts, table = indicator(groups.ngroup().to_numpy(), groups.ngroups).T @ counts, groups.head(1)
    return Compositions(table, counts / counts.sum(axis=1, keepdims=True), _shares_in_regions(table, records.table))


def _shares_in_regions(samples: pd.DataFrame, records: pd.DataFrame) -> Any:
    west, east, south, north = (samples[side].to_numpy(float)[:, None] for side in SIDES)
    lon, lat, side, width = (records[name].to_numpy(float) for name in ("lon", "lat", "resolution", "width"))
    quarters, shares = records["start"].to_numpy() // 3 * 3, sparse.lil_array((len(samples), len(records)))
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
