"""The tables of predicted and observed length frequencies, by quarter, fishery and region."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from seapodym_xr.classic.study import Study, line, region_keys, write_lines
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.fishing import BY_RECORD
from seapodym_xr.observations.overlap import indicator


def _predicted(study: Study, run: xr.Dataset) -> Iterator[tuple[int, int, Array]]:
    """For each quarter (since year 0) that ends within the run and each fishery: fish by (region, cohort)."""
    grid = study.grid
    rows, columns = study.region_cells()
    row = (grid.shape[0] - 1 - grid.row_from_north(run["record_lat"].to_numpy())).clip(0, grid.shape[0] - 1)
    column = grid.column(run["record_lon"].to_numpy()).clip(0, grid.shape[1] - 1)
    inside = sparse.csr_array(rows.T)[row].multiply(sparse.csr_array(columns.T)[column]).tocsr()
    keys = pd.DataFrame({"quarter": run["record_month"].to_numpy() // 3, "fishery": run["record_fishery"].to_numpy()})
    at_age = run[BY_RECORD].to_numpy()[:, study.first_fished :]
    for (quarter, fishery), records in sorted(keys.groupby(["quarter", "fishery"]).indices.items()):
        if 3 * quarter + 3 <= study.timeline.edges[-1] + 1e-6:
            yield int(quarter), int(fishery), inside[records].T @ at_age[records]


def _observed(study: Study, fisheries: list[str]) -> Array:
    """(quarter of the year, region, fishery, cohort). As in the C++ program, a sample counts once for each sea cell."""
    placement = study.experiment.config.formulation.placement
    files = study.length_samples
    counts = np.concatenate(
        [placement.observed_lengths(file.bin_edges, file.counts, study.cohorts, study.species) for file in files]
    )
    table = pd.concat([file.samples for file in files], ignore_index=True)
    table["region"] = region_keys(table)
    is_during = study.timeline.step_of((12 * table["year"] + table["month"] - 0.5).to_numpy(float)) >= 0
    table = table[table["fishery"].isin(fisheries) & is_during]
    if placement.keeps_last_sample:
        table = table.drop_duplicates(["fishery", "region", "year", "quarter"], keep="last")
    shape = 4, len(study.regions), len(fisheries)
    places = (
        table["quarter"].to_numpy(int) - 1,
        pd.Index(study.regions["key"]).get_indexer(table["region"]),
        pd.Index(fisheries).get_indexer(table["fishery"]),
    )
    groups = indicator(np.ravel_multi_index(places, shape), int(np.prod(shape)))
    sums = groups.T @ counts[table.index, study.first_fished :]
    rows, columns = study.region_cells()
    sea_cells = (rows @ study.grid.sea * columns).sum(axis=1)
    weighted: Array = sums.reshape(*shape, -1) * sea_cells[:, None, None]
    return weighted


def _by_season(study: Study, fisheries: list[str], counts: Array) -> Iterator[str]:
    """Counts by (quarter of the year, region, fishery, cohort). A fifth "quarter" is the whole year."""
    species = study.species
    regions = study.regions["id"].tolist()
    length = study.cohorts.length[study.first_fished :]
    labels = [f"{name}_{species}_region_{key}" for key in regions for name in fisheries]
    labels += [f"sum_{name}_{species}" for name in fisheries]
    labels += [f"sum_{species}_region_{key}" for key in regions]
    yield line(["length", *labels])
    for quarter, fish in enumerate([*counts, counts.sum(axis=0)], 1):
        yield f"Quarter {quarter}"
        table = np.vstack([length, fish.reshape(-1, len(length)), fish.sum(axis=0), fish.sum(axis=1)])
        yield from map(line, table.T.tolist())
    yield ""


def write_length_tables(study: Study, run: xr.Dataset, folder: Path) -> None:
    fisheries = run["fishery"].values.tolist()
    length = study.cohorts.length[study.first_fished :]
    lines = [
        f"{len(study.regions)} {len(fisheries)}",
        line(length.tolist()),
        f"Year \tQuarter \tMonth \tFishery \tRegion \tLF[1] .. LF[{study.cohorts.count}]",
    ]
    seasons = np.zeros((4, len(study.regions), len(fisheries), len(length)))
    for quarter, fishery, counts in _predicted(study, run):
        year, season = divmod(quarter, 4)
        seasons[season, :, fishery] += counts
        for region in np.flatnonzero(counts.sum(axis=1) > 0):
            lines.append(line([year, season + 1, 3 * season + 3, fisheries[fishery], region + 1, *counts[region]]))
    tables = {"Q_fishery": lines, "Q_sum": _by_season(study, fisheries, seasons)}
    if study.length_samples:
        tables["obs"] = _by_season(study, fisheries, _observed(study, fisheries))
    for name, table in tables.items():
        write_lines(folder / f"{study.species}_LF_{name}.txt", table)
