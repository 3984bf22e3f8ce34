"""Put data on the grid as the C++ program does, and choose the squares on which catches are compared."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.laws.fishing import KM2_PER_SQUARE_DEGREE
from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.records import closures, lengths, squares
from seapodym_xr.formulations.seapodym4.records.cells import coverage, regridded
from seapodym_xr.formulations.seapodym4.records.cost import cpue_scales, with_cost_inputs
from seapodym_xr.formulations.seapodym4.records.protected import protected
from seapodym_xr.formulations.seapodym4.records.steps import in_steps, month_shares
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fisheries.placement import Placement, active_records, effort_factors
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.overlap import by_step, indicator
from seapodym_xr.observations.site import Site
from seapodym_xr.time import Timeline

_SHIFTED_BLOCKS = (
    "The fitted maps are coarser than the grid. As in the C++ program, each of their cells is compared with a block "
    "to the south-east of its own. Turn off shift_field_blocks."
)


def _without_scenario_catch(table: pd.DataFrame, data: FishingData) -> pd.DataFrame:
    """What a scenario's effort catches is not observed."""
    is_unknown = table["is_scenario"].astype(bool) & ~table["fishery"].isin(data.removing)
    return table.assign(catch=table["catch"].mask(is_unknown, 0.0))


@dataclass(frozen=True)
class Version4Placement(Placement):
    """What is compared is squares or, for a fishery without effort, single cells. Each is one row."""

    quirks: Quirks
    comparison_resolution: float  # degrees; finer records are compared on squares of this side
    merge_records: bool
    has_zones: bool = False
    habitats: Mapping[str, tuple[str, int]] = field(default_factory=dict)  # the output and cohort of some fitted maps

    keeps_last_sample = True

    def tidy(self, download: pd.DataFrame) -> pd.DataFrame:
        """They stay as they come, since their order and number matter to the merging here."""
        return download

    def records(self, site: Site, data: FishingData) -> list[Records]:
        table = self._on_grid(site, data)
        scales = cpue_scales(_without_scenario_catch(table, data), data, self.quirks)
        table = in_steps(table, month_shares(site.timeline, self.quirks))
        regrids = self._regrids(data)
        closes = bool(data.scenario and data.scenario.closed)
        placed = []
        for fishery in data.fisheries:
            records = table[table["fishery"] == fishery.name]
            amount = "effort" if fishery.has_effort else "catch"
            if data.scenario and closes:
                records = closures.close_small_squares(site.grid, data.scenario, records, amount)
            if (self.merge_records and self.quirks.merge_records_by_cell) or regrids:
                records = squares.merged(records)[0].assign(merged=1)
            spread = squares.footprints(site.grid, records)[1]
            if data.scenario and closes:
                records, spread = closures.close_cells(site.grid, data.scenario, records, amount, spread)
                if fishery.has_effort:  # so that CPUE stays as it was
                    kept = (records["effort"] / records["before_closure"]).fillna(1)
                    records = records.assign(catch=records["catch"] * kept.where(records["is_scenario"], 1))
            if regrids:
                records = regridded(site, self.quirks, records, spread)
                spread = squares.footprints(site.grid, records)[1]
            score = coverage(site.grid, _without_scenario_catch(records, data), spread)
            if data.protection and fishery.name in data.protection.fisheries:
                records = protected(site, self.quirks, data.protection, squares.merged(records)[0], data.scenario)
                records = _without_scenario_catch(records, data)
                spread = squares.footprints(site.grid, records)[1]
            place = self._with_effort if fishery.has_effort else self._without_effort
            found = replace(place(site, data, fishery, records, spread), coverage=score)
            placed.append(with_cost_inputs(site, self.quirks, found, scales.get(fishery.name)))
        site.warnings[:] = dict.fromkeys(site.warnings + self._quirk_warnings(site, data, placed))
        return placed

    def _regrids(self, data: FishingData) -> bool:
        """Whether records are cut into cells. Protected areas need that."""
        return data.protection is not None or (self.has_zones and self.quirks.zones_regrid_records)

    def _quirk_warnings(self, site: Site, data: FishingData, placed: list[Records]) -> list[str]:
        found = []
        if self._regrids(data) and data.protection is None:
            found.append(
                "As in the C++ program, zones cut the catch records into cells, which changes the cost and any fit. "
                "Turn off zones_regrid_records to have the cost of the run without zones."
            )
        if site.wrap and self.quirks.no_removal_across_seam:
            is_spared = (geometry.crosses_seam(site.grid) & site.grid.sea)[site.grid.sea]
            for records in placed:
                by_cell = records.gridded.sum(axis=0)
                if not records.fishery.has_effort and by_cell[is_spared].any():
                    found.append(
                        f"Fishery {records.fishery.name}: as in the C++ program, the "
                        f"{by_cell[is_spared].sum() / by_cell.sum():.0%} of its catch that lies in rows that cross the "
                        "seam of the globe is not removed from the stock. Turn off no_removal_across_seam."
                    )
        return found

    def _on_grid(self, site: Site, data: FishingData) -> pd.DataFrame:
        """The records that the run can use, each with its month and the cell of its centre."""
        grid = site.grid
        drop = site.ledger.drop
        table = active_records(site, data, data.protection.fisheries if data.protection else ())  # effort follows CPUE
        start = 12 * table["year"] + table["month"] - 1
        table = table.assign(
            start=start,
            lon=grid.unwrap(squares.single(table["lon"])),
            lat=squares.single(table["lat"]),
            effort=squares.single(table["effort"]) * effort_factors(table, data),
            merged=1,
        )
        months = month_shares(site.timeline, self.quirks)["start"]
        table = drop(table, ~table["start"].between(months.min(), months.max()), "outside the period of the run")
        table = drop(table, ~table["start"].isin(months), "no step is dated in its month")
        table = drop(table, table["effort"] == 0, "no effort")
        table = squares.located(site, table, "the centre is")
        rows, columns = grid.shape
        room = np.min([table["row"], table["column"], rows - 1 - table["row"], columns - 1 - table["column"]], axis=0)
        margin = np.trunc(table[["resolution", "width"]].to_numpy().max(axis=1) / (2 * grid.dx))
        table = drop(table, room < margin, "the square reaches over the edge of the grid")
        if not self.quirks.one_resolution_per_fishery:
            return table
        assert data.catch is not None
        last = data.catch.groupby("fishery")[["resolution", "width"]].last()
        return table.assign(**{name: table["fishery"].map(last[name]).astype(float) for name in last})

    def _with_effort(
        self, site: Site, data: FishingData, fishery: Fishery, table: pd.DataFrame, spread: Any
    ) -> Records:
        grid = site.grid
        gridded = by_step(table["step"], table["effort"], spread, site.timeline.count)
        side = 0 if self._regrids(data) else self.comparison_resolution
        fine = table.assign(line=np.arange(len(table)), is_fine=table["resolution"] < side)
        fine = squares.coarsened(site, fine, side, self.quirks.shift_coarse_squares)
        table, group = squares.merged(fine)
        overlap, shown = squares.footprints(grid, table)
        if self.quirks.catch_maps_at_centres and not self.has_zones:  # sums by zone need catch where it was taken
            shown = indicator(table["cell"], overlap.shape[1])
        if data.scenario and data.scenario.closed:
            members = indicator(group, len(table)).T
            effort = members @ sparse.diags_array(fine["effort"].to_numpy(float)) @ spread[fine["line"].to_numpy()]
            is_cut = members @ fine["is_cut"].to_numpy(float) > 0
            overlap, shown = closures.open_squares(grid, data.scenario, table, overlap, shown, effort, is_cut)
        cells = overlap.sum(axis=1) / (grid.dx * grid.dy)
        secant = np.broadcast_to(geometry.secant(grid, self.quirks), grid.shape)[grid.sea]
        if data.protection:  # a closed cell's prediction must be exactly 0
            overlap = sparse.diags_array((table["effort"] > 0).to_numpy(float)) @ overlap
        elapsed = site.timeline.steps_since(data.reference_month)
        return _records(
            site,
            fishery,
            table,
            gridded=gridded,
            exposure=overlap @ sparse.diags_array(KM2_PER_SQUARE_DEGREE / secant),
            spread=shown,
            removal=None,
            law_inputs={
                "effort_per_cell": (table["effort"].to_numpy(float) / cells)[:, None],
                "elapsed_steps": elapsed[table["step"].to_numpy(int), None],
            },
        )

    def _without_effort(
        self, site: Site, data: FishingData, fishery: Fishery, table: pd.DataFrame, spread: Any
    ) -> Records:
        grid = site.grid
        steps = site.timeline.count
        gridded = by_step(table["step"], table["catch"], spread, steps)
        step, cell = by_step(table["step"], np.ones(len(table)), spread, steps).nonzero()
        counts = spread if fishery.likelihood == "concentrated_by_step" else spread > 0
        sums = {
            "catch": gridded,
            "effort": by_step(table["step"], table["effort"], spread, steps),
            "merged": by_step(table["step"], table["merged"], counts, steps),
        }
        row, column = np.argwhere(grid.sea)[cell].T
        start = site.timeline.months()[step]
        cells = pd.DataFrame(
            {
                name: sparse.csr_array(by_cell)[step, cell] if len(step) else np.zeros(0)
                for name, by_cell in sums.items()
            }
        ).assign(
            fishery=fishery.name,
            step=step,
            start=start,
            cell=cell,
            lat=grid.lat[row],
            lon=grid.lon[column],
            resolution=grid.dy,
            width=grid.dx,
            is_scenario=start >= data.scenario.start if data.scenario else False,
        )
        at_cell = indicator(cell, spread.shape[1])
        exposure = sparse.diags_array(cells["catch"].to_numpy()) @ at_cell
        return _records(
            site, fishery, cells, gridded=gridded, exposure=exposure, spread=at_cell, removal=at_cell, law_inputs={}
        )

    def samples(self, site: Site, data: FishingData, records: list[Records]) -> dict[str, Compositions]:
        return lengths.place_samples(site, data, records, self.quirks.repeat_length_samples)

    def observed_lengths(self, bin_edges: Array, counts: Array, cohorts: Cohorts, species: str) -> Array:
        by_cohort: Array = counts @ lengths.bins_to_cohorts(bin_edges, cohorts)
        is_used = (by_cohort > 0).sum(axis=1, keepdims=True) > 2
        fish = np.maximum(by_cohort.sum(axis=1, keepdims=True), lengths.LARGEST_SAMPLE)
        return by_cohort * (is_used * lengths.LARGEST_SAMPLE / fish)

    def stock_shares(self, site: Site, area: Any) -> Array:
        if isinstance(area, tuple):
            return geometry.stock_box(site.grid, self.quirks, area).astype(float)
        return super().stock_shares(site, area)

    def habitat_cells(self, site: Site) -> NDArray[np.bool_]:
        row, column = site.grid.indices_from_north()
        is_last = (row == row.max()) | (column == column.max())
        counted: NDArray[np.bool_] = site.grid.sea & ~(is_last & self.quirks.trim_habitat_fit)
        return counted

    def field_blocks(self, site: Site, shape: tuple[int, int]) -> tuple[Array, Array]:
        """For a map of this shape: ones and zeros by (its row, lat) and by (its column, lon). Both are north first."""
        weights = []
        for count, cells in zip(shape, site.grid.shape, strict=True):
            size = cells // count
            shift = (size - 1) * self.quirks.shift_field_blocks
            weights.append(1.0 * ((np.arange(cells) - shift) // size == np.arange(count)[:, None]))
            if shift:
                site.warnings[:] = dict.fromkeys([*site.warnings, _SHIFTED_BLOCKS])
        return weights[0], weights[1]

    def fitted_blocks(self, shape: tuple[int, int]) -> NDArray[np.bool_]:
        """Which cells of such a map count, north first."""
        counted = np.ones(shape, bool)
        if self.quirks.trim_habitat_fit:
            counted[-1] = counted[:, -1] = False
        return counted

    def warnings(self, data: FishingData, timeline: Timeline, records: list[Records] | None) -> list[str]:
        found = []
        for index, name in enumerate(data.names):
            assert data.catch is not None
            table = data.catch[data.catch["fishery"] == name]
            opening = f"{data.sources.get(name, 'The catch data')}: fishery {name}"
            is_during = (12 * table["year"] + table["month"] - 1).isin(month_shares(timeline, self.quirks)["start"])
            is_idle = not is_during.any() or (records and not records[index].gridded.nnz and not data.scenario)
            if is_idle:
                found.append(
                    f"{opening} has no record that this run can use, so it catches nothing. "
                    "Check its name (gear letter, then number), dates and positions."
                )
            elif table["resolution"].nunique() > 1 and self.quirks.one_resolution_per_fishery:
                found.append(
                    f"{opening} mixes resolutions. As in the C++ program, all its records are taken to be "
                    f"{table['resolution'].iloc[-1]:g} degrees wide, like its last. Split it, or turn off "
                    "one_resolution_per_fishery."
                )
        return found


def _records(site: Site, fishery: Fishery, table: pd.DataFrame, **weights: Any) -> Records:
    is_scenario = table["is_scenario"].to_numpy(bool)
    site.ledger.drop(table, is_scenario, "fished but not compared: it is a scenario's")
    step = table["step"].to_numpy(int)
    reported = (step >= site.skipped_steps) & ~is_scenario
    has_term = fishery.in_cost and fishery.likelihood != "none"
    row, column = np.argwhere(site.grid.sea)[table["cell"].to_numpy(int)].T
    return Records(
        fishery=fishery,
        table=table,
        reported=reported,
        compared=reported & has_term,
        has_term=has_term,
        centres=(site.grid.lat[row], site.grid.lon[column]),
        step=step,
        sums=None,
        **weights,
    )
