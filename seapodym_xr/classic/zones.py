"""The tables of sums by zone, such as by EEZ."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.classic.totals import REGIONAL, fishery_maps, table_areas
from seapodym_xr.config.regions import zones_of
from seapodym_xr.numerics.autodiff.tape import Array

Cells = NDArray[np.bool_]  # one for each sea cell


def zone_cells(study: Study) -> dict[str, Cells]:
    """Which sea cells lie in each zone of the recipe."""
    if study.writes_one_map:
        return {}
    grid = study.grid
    counted = np.ones(grid.shape, bool)
    if study.has_quirk("trim_zone_sums"):
        counted[0] = counted[:, -1] = False
    zones = zones_of(study.experiment.config, grid)
    return {name: ((zone.weights > 0) & counted)[grid.sea] for name, zone in zones.items()}


def _fishery_sums(effort: Array, observed: Array, predicted: Array) -> list[float]:
    """Of one step's cells. As in SEAPODYM 4.1, catch per effort is summed over the fished cells, and not averaged."""
    is_fished = effort > 0
    count = int(is_fished.sum())
    observed_rate = observed[is_fished] / effort[is_fished]
    predicted_rate = predicted[is_fished] / effort[is_fished]
    deviation = observed_rate.std(ddof=1) if count > 1 else 0.0
    return [count, effort.sum(), observed.sum(), predicted.sum(), observed_rate.sum(), deviation, predicted_rate.sum()]


def _over_zone(study: Study, run: xr.Dataset, zone: str, cells: Cells) -> Iterator[str]:
    sea = study.grid.sea
    area = run["cell_area"].to_numpy()
    if study.has_quirk("latitude_at_northern_edge"):
        area = np.broadcast_to(table_areas(study.grid)[:, None], sea.shape)
    area = area[sea][cells]
    labels = ["year", "month", "day"]
    rows: list[list[object]] = [[date.year, date.month, date.day] for date in run.indexes["time"]]
    for label, _, name in REGIONAL:
        labels.append(f"{study.species} {label} {zone}")
        for row, total in zip(rows, run[name].to_numpy()[:, sea][:, cells] @ area, strict=True):
            row.append(total)
    for fishery, *maps in fishery_maps(study, run):
        labels += [f"Nb.obs {fishery}", f"effort {fishery}"]
        for label in ("obs C", "pred C", "obs CPUE", "std obs CPUE", "pred CPUE"):
            labels.append(f"{label}_{study.species}_{fishery}")
        for row, effort, observed, predicted in zip(rows, *maps, strict=True):
            row += _fishery_sums(effort[cells], observed[cells], predicted[cells])
    yield line(labels)
    yield from (line(row) for row in rows)


def write_zone_sums(study: Study, run: xr.Dataset, zones: Mapping[str, Cells], folder: Path) -> None:
    for zone, cells in zones.items():
        write_lines(folder / f"SumEEZ_{zone}.txt", _over_zone(study, run, zone, cells))
