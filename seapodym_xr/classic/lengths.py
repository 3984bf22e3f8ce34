"""The tables of predicted and observed length frequencies, by quarter, fishery and region."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.lengths import LARGEST_SAMPLE, bins_to_cohorts
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import BY_RECORD
from seapodym_xr.observations.overlap import indicator


def _predicted(study: Study, run: xr.Dataset) -> Iterator[tuple[int, int, Array]]:
    """For each quarter (since year 0) that ends within the run and each fishery: fish by (region, cohort)."""
    grid, (rows, columns) = study.grid, study.region_cells()
    row = (grid.shape[0] - 1 - geometry.row(grid, run["record_lat"].to_numpy())).clip(0, grid.shape[0] - 1)
    column = geometry.column(grid, run["record_lon"].to_numpy()).clip(0, grid.shape[1] - 1)
    inside = sparse.csr_array(rows.T)[row].multiply(sparse.csr_array(columns.T)[column]).tocsr()
    keys = pd.DataFrame({"quarter": run["record_month"].to_numpy() // 3, "fishery": run["record_fishery"].to_numpy()})
    at_age = run[BY_RECORD].to_numpy()[:, study.first_swimmer :]
    for (quarter, fishery), own in sorted(keys.groupby(["quarter", "fishery"]).indices.items()):
        if 3 * quarter + 3 <= study.experiment._model.edges[-1] + 1e-6:
            yield int(quarter), int(fishery), inside[own].T @ at_age[own]


def _observed(study: Study, plan: Plan4, fisheries: list[str]) -> Array:
    """(quarter of the year, region, fishery, cohort). As in the C++ program, a sample counts once for each sea cell."""
    files, regions, months = read_length_files(plan.lengths), study.regions, plan.months
    counts = np.concatenate([file.counts @ bins_to_cohorts(file.bin_edges, plan.species) for file in files])
    table = pd.concat([file.samples for file in files], ignore_index=True)
    step = months.step_of(table["year"], table["month"])
    table = table[table["fishery"].isin(fisheries) & (step >= 0) & (step < months.count)]
    table = table.drop_duplicates(["fishery", "region", "year", "quarter"], keep="last")
    table = table[(counts[table.index] > 0).sum(axis=1) > 2]
    counts = counts[table.index, study.first_swimmer :]
    counts *= np.minimum(LARGEST_SAMPLE / counts.sum(axis=1, keepdims=True), 1)
    shape, (rows, columns) = (4, len(regions), len(fisheries)), study.region_cells()
    places = (
        table["quarter"] - 1,
        pd.Index(regions["key"]).get_indexer(table["region"]),
        pd.Index(fisheries).get_indexer(table["fishery"]),
    )
    sums = indicator(np.ravel_multi_index(places, shape), int(np.prod(shape))).T @ counts
    weighted: Array = sums.reshape(*shape, -1) * (rows @ study.grid.sea * columns).sum(axis=1)[:, None, None]
    return weighted


def _by_season(study: Study, fisheries: list[str], counts: Array) -> Iterator[str]:
    """Counts by (quarter of the year, region, fishery, cohort). A fifth "quarter" is the whole year."""
    species, regions = study.species, study.regions["id"].tolist()
    labels = [f"{name}_{species}_region_{key}" for key in regions for name in fisheries]
    labels += [*(f"sum_{name}_{species}" for name in fisheries), *(f"sum_{species}_region_{key}" for key in regions)]
    yield line(["length", *labels])
    for quarter, own in enumerate([*counts, counts.sum(axis=0)], 1):
        yield f"Quarter {quarter}"
        length = study.length[study.first_swimmer :]
        table = np.vstack([length, own.reshape(-1, len(length)), own.sum(axis=0), own.sum(axis=1)])
        yield from map(line, table.T.tolist())
    yield ""


def write_length_tables(study: Study, run: xr.Dataset, folder: Path) -> None:
    fisheries, length, plan = (
        run["fishery"].values.tolist(),
        study.length[study.first_swimmer :],
        study.experiment._plan,
    )
    lines = [
        f"{len(study.regions)} {len(fisheries)}",
        line(length.tolist()),
        f"Year \tQuarter \tMonth \tFishery \tRegion \tLF[1] .. LF[{len(study.length)}]",
    ]
    seasons = np.zeros((4, len(study.regions), len(fisheries), len(length)))
    for quarter, fishery, counts in _predicted(study, run):
        year, season = divmod(quarter, 4)
        seasons[season, :, fishery] += counts
        for region in np.flatnonzero(counts.sum(axis=1) > 0):
            lines.append(line([year, season + 1, 3 * season + 3, fisheries[fishery], region + 1, *counts[region]]))
    tables = {"Q_fishery": lines, "Q_sum": _by_season(study, fisheries, seasons)}
    if isinstance(plan, Plan4) and plan.lengths:
        tables["obs"] = _by_season(study, fisheries, _observed(study, plan, fisheries))
    for name, table in tables.items():
        write_lines(folder / f"{study.species}_LF_{name}.txt", table)
