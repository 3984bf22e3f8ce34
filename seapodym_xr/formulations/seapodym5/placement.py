"""Where SEAPODYM 5 puts its data otherwise than 4.1: coarse squares, and the size of a length sample."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.formulations.seapodym4.placement import Version4Placement
from seapodym_xr.formulations.seapodym5.quirks import Quirks
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.site import Site

LARGEST_SAMPLE = 500


def _counted_size(fish: Array) -> Array:
    return np.where(fish > LARGEST_SAMPLE + 0.001, LARGEST_SAMPLE, fish)


@dataclass(frozen=True)
class Version5Placement(Version4Placement):
    quirks: Quirks

    def _corner(self, grid: Grid) -> tuple[float, float]:
        """The north-west corner of the first whole coarse square."""
        side = self.comparison_resolution
        return side * np.ceil(grid.west / side), side * np.floor(grid.north / side)

    def _with_effort(
        self, site: Site, data: FishingData, fishery: Fishery, table: pd.DataFrame, spread: Any
    ) -> Records:
        """Fine records are first put at the centres of their coarse squares. Their effort is already ``spread``."""
        is_fine = table["resolution"] < self.comparison_resolution
        if is_fine.any() and not self._regrids(data):
            lon, lat = self._coarse_centres(site, table)
            table = table.assign(lon=table["lon"].mask(is_fine, lon), lat=table["lat"].mask(is_fine, lat))
        return super()._with_effort(site, data, fishery, table, spread)

    def _coarse_centres(self, site: Site, table: pd.DataFrame) -> tuple[Any, Any]:
        """The squares lie on multiples of their side."""
        side = self.comparison_resolution
        west, north = self._corner(site.grid)
        column = (table["lon"] - west) / side
        row = (north - table["lat"]) / side
        whole = np.trunc if self.quirks.edge_records_join_first_square else np.floor
        is_moved = ((whole(column) > column) | (whole(row) > row)) & (table["resolution"] < side)
        if is_moved.any():
            site.warnings.append(
                f"Fishery {table['fishery'].iloc[0]}: as in the C++ program, {is_moved.sum()} records at the western "
                f"or northern edge are compared in a {side:g}-degree square that does not hold them. To avoid that, "
                "turn off edge_records_join_first_square."
            )
        return west + side * (whole(column) + 0.5), north - side * (whole(row) + 0.5)

    def samples(self, site: Site, data: FishingData, records: list[Records]) -> dict[str, Compositions]:
        placed = super().samples(site, data, records)
        return {name: replace(samples, size=_counted_size(samples.size)) for name, samples in placed.items()}

    def observed_lengths(self, bin_edges: Array, counts: Array, cohorts: Cohorts, species: str) -> Array:
        by_cohort = super().observed_lengths(bin_edges, counts, cohorts, species)
        fish = np.maximum(by_cohort.sum(axis=1, keepdims=True), 1)
        return by_cohort * (_counted_size(fish) / fish)
