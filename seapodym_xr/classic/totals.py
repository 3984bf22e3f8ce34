"""The tables with a row for each step: totals over the grid and over regions, and spatial correlations of catch."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import betainc

from seapodym_xr.classic.means import MEAN, QUANTITIES
from seapodym_xr.classic.study import TOTAL, Study, line, write_lines
from seapodym_xr.config.parfile.areas import SIDES
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array

_EQUATORIAL_RADIUS = 6378.1  # km
_WEIGHED = {
    "B Larvae ": TOTAL + "larval_biomass",
    "B Juv ": TOTAL + "juvenile_biomass",
    "B Rec ": TOTAL + "recruit_biomass",
    "B Young ": "young_biomass",
    "B Adult ": "adult_biomass",
    "B Total": "total_biomass",
}
# The label of a region's column, that of the sum of those columns, and the variable.
REGIONAL = (
    ("N Larvae", "N Larvae", "larvae"),
    ("N Juv.", "N Juv.", "juveniles"),
    ("N Rec.", "N. Rec.", "recruits"),
    ("B Young", "B. Young", "young_biomass"),
    ("B Adult", "B Adult", "adult_biomass"),
    ("B tot.", "B", "total_biomass"),
)


def _as_printed(numbers: Iterable[float]) -> list[float | str]:
    """The C++ program prints 0/0 with a sign."""
    return ["-nan" if np.isnan(number) else float(number) for number in numbers]


def fishery_maps(study: Study, run: xr.Dataset) -> Iterator[tuple[str, Array, Array, Array]]:
    """Each one's name, effort, observed catch and predicted catch, by (step, sea cell)."""
    if not study.is_fished:
        return
    for index, name in enumerate(run["fishery"].values):
        effort, observed, predicted = (
            run[key].to_numpy()[:, index, study.grid.sea]
            for key in ("fishing_effort", "observed_catch", "predicted_catch")
        )
        yield name, effort, observed, predicted


def table_areas(grid: Grid) -> Array:
    """By row, in km2, as the tables of regions and zones take it: from a cell's centre to the next to the north."""
    heights = np.sin(np.radians(grid.lat + grid.dy)) - np.sin(np.radians(grid.lat))
    areas: Array = _EQUATORIAL_RADIUS**2 * np.radians(grid.dx) * heights
    return areas


def _summed_cells(study: Study) -> NDArray[np.bool_]:
    """(lat, lon): the sea or, if the catch masks it, the cells that score over a tenth of the number of steps."""
    cells = study.grid.sea
    simulation = study.experiment.simulation
    if study.is_fished and getattr(study.experiment.config.recipe.fishing, "mask_catch", False):
        scores = [records.coverage for records in simulation.model.fishing.records if records.coverage is not None]
        cells[study.grid.sea] = np.sum(scores, axis=0) > 0.1 * study.timeline.count
    return cells


def _over_grid(study: Study, run: xr.Dataset) -> Iterator[str]:
    sea = study.grid.sea
    lat = study.grid.lat[:, None]
    species = study.species
    area = run["cell_area"].to_numpy()[sea]
    bands = {
        "in 10N-45N": (lat > 10) & (lat <= 45),
        "in 10S-10N": abs(lat) <= 10,
        "in 35S-10S": (lat >= -35) & (lat < -10),
        "total": abs(lat) <= 90,
    }
    columns: dict[str, Array] = {}
    if TOTAL + "production" in run:
        production = run[TOTAL + "production"].to_numpy()[:, sea]
        columns |= {f"P {name}": production @ (1e6 * area * (inside & sea)[sea]) for name, inside in bands.items()}
    if TOTAL + "prey" in run:
        for maps in run[TOTAL + "prey"].transpose("forage", ...):
            columns[f"F_{maps['forage'].item()}"] = maps.to_numpy()[:, sea] @ area
    columns |= {f"{label}{species}": run[name].to_numpy()[:, sea] @ area for label, name in _WEIGHED.items()}
    for name, effort, observed, predicted in fishery_maps(study, run):
        columns[f"effort {name}"] = effort.sum(axis=1)
        caught = (observed != 0) & (effort != 0)
        per_effort = np.divide(caught, effort * caught.sum(axis=1)[:, None], np.zeros_like(effort), where=caught)
        for quantity, weights in (("C", 1), ("CPUE", per_effort)):
            for kind, catch in (("obs", observed), ("pred", predicted)):
                columns[f"{kind} {quantity}_{species}_{name}"] = (catch * weights).sum(axis=1)
        if study.has_quirk("infinite_cpue_in_closed_cells"):
            is_undefined = ((observed > 0) & (effort == 0)).any(axis=1)
            is_removed = ((predicted > 0) & (effort == 0)).any(axis=1)
            columns[f"obs CPUE_{species}_{name}"][is_undefined] = np.inf
            columns[f"pred CPUE_{species}_{name}"][is_undefined] = np.where(is_removed, np.inf, np.nan)[is_undefined]
    yield line(["date", "tstep", *columns])
    for step, (date, *row) in enumerate(zip(run.indexes["time"], *columns.values(), strict=True), 1):
        yield line([f"{date.year}-{date.month}-{date.day}", step, *_as_printed(row)])


def _over_regions(study: Study, run: xr.Dataset) -> Iterator[str]:
    grid = study.grid
    regions = study.regions
    species = study.species
    tabs = "\t" * 3
    swims = study.parfile.integer(f"age_autonomous@{species}", 0, default=0) if study.parfile else study.first_fished
    mature, recruit = study.experiment.config.formulation.milestones
    yield f"{species} regions: {tabs}"
    yield from (line(box, " ").strip() for box in regions[list(SIDES)].to_numpy(float))
    yield f"juvenile: from age 0 to {swims}{tabs}"
    yield f"young: from age {swims} to age{mature} (see maturity at age){tabs}"
    yield f"Recruit: at age {recruit}{tabs}"
    yield f"Adult: from age {mature} to age {study.first_fished}{tabs}"
    yield f"Total biomass: from age {swims} to {study.cohorts.count}{tabs}"
    yield ""
    cells = _summed_cells(study)
    rows, columns = study.region_cells()
    rows = rows * table_areas(grid)
    labels = []
    sums = [np.zeros((run.sizes["time"], 0))]
    if len(regions):
        for label, total_label, name in REGIONAL:
            by_region = np.einsum("tyr,ry->tr", np.where(cells, run[name].to_numpy(), 0) @ columns.T, rows)
            labels += [*(f"{species} {label} region {key}" for key in regions["id"]), f"Total {total_label}"]
            sums += [by_region, by_region.sum(axis=1, keepdims=True)]
    yield line(["year", "month", "day", *labels])
    for date, row in zip(run.indexes["time"], np.hstack(sums).tolist(), strict=True):
        yield line([date.year, date.month, date.day, *row])


def _pearson(x: Array, y: Array) -> list[float | str]:
    """The correlation, and the chance of one so strong if there were none.

    As in the C++ program, cells where y is 0 are in the sums, but not in the count that gives the means and the chance.
    """
    count = np.count_nonzero(y)
    if not (x.any() and count):
        return [0.0, 1.0]
    x = x - x.sum() / count
    y = y - y.sum() / count
    with np.errstate(all="ignore"):
        r = np.clip(x @ y / np.sqrt((x @ x) * (y @ y)), -1, 1)
    chance = betainc(count / 2 - 1, 0.5, 1 - r * r) if count > 2 else np.nan
    return _as_printed([r, chance])


def _correlations(study: Study, run: xr.Dataset) -> Iterator[str]:
    rows: list[list[object]] = [[f"{date.month}-{date.year}"] for date in run.indexes["time"]]
    labels = ["date"]
    for name, *maps in fishery_maps(study, run):
        labels += ["n", f"r {name}_{study.species}", "prob", f"cpue_r {name}_{study.species}", "prob"]
        for row, *fields in zip(rows, *maps, strict=True):
            effort, observed, predicted = (field[(fields[0] != 0) & (fields[2] != 0)] for field in fields)
            row += [
                np.count_nonzero(observed),
                *_pearson(predicted, observed),
                *_pearson(predicted / effort, observed / effort),
            ]
    yield line(labels)
    yield from (line(row) for row in rows)


def _means(study: Study, run: xr.Dataset) -> Iterator[str]:
    labels = [f"{study.species} {name}-at-age {age}" for name in QUANTITIES for age in range(study.cohorts.count)]
    yield line(["year", "month", "day", *labels])
    table = np.hstack([run[MEAN + name].to_numpy() for name in QUANTITIES])
    for date, row in zip(run.indexes["time"], table, strict=True):
        yield line([date.year, date.month, date.day, *_as_printed(row)])


def write_totals(study: Study, run: xr.Dataset, folder: Path) -> None:
    write_lines(folder / "SumDym.txt", _over_grid(study, run))
    write_lines(folder / "SumQArea.txt", _over_regions(study, run))
    if MEAN + QUANTITIES[0] in run:
        write_lines(folder / f"{study.species}_MeanVar.txt", _means(study, run))
    if study.is_fished:
        write_lines(folder / f"{study.species}_Spatial_Corr.txt", _correlations(study, run))
