"""The tables of sums by zone, such as by EEZ."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.classic.study import Study, line, write_lines
from seapodym_xr.classic.totals import REGIONAL, fishery_maps
from seapodym_xr.errors import warn_of
from seapodym_xr.io.tables.maps import read_zones
from seapodym_xr.numerics.autodiff.tape import Array

Cells = NDArray[np.bool_]  # one for each sea cell


def zone_cells(study: Study) -> dict[str, Cells]:
    """Which sea cells lie in each zone of the recipe."""
    table = study.experiment.config.recipe.zones
    if table is None:
        return {}
    sea = study.grid.sea
    numbers = read_zones(table.mask, sea)[sea]
    zones = {name: numbers == number for name, number in table.ids.items()}
    warn_of(
        [
            f"{table.mask}: no sea cell has the number {table.ids[name]}, so the sums for {name} are 0. Check its id."
            for name, cells in zones.items()
            if not cells.any()
        ]
    )
    return zones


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
    area = run["cell_area"].to_numpy()[sea][cells]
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
