"""The data of a run, placed on its grid. Nothing here depends on parameters or laws."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from seapodym_xr.formulations.seapodym4 import geometry
from seapodym_xr.formulations.seapodym4.lengths import Compositions, place_samples
from seapodym_xr.formulations.seapodym4.records import Records, place_records
from seapodym_xr.formulations.seapodym4.setup import Setup
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import dense_rows
from seapodym_xr.observations.sampler import Sampler


class Observations:
    def __init__(self, setup: Setup, mesh: Mesh, every_row: bool = False) -> None:
        """With ``every_row``, fisheries without effort see the stock at each record, and not only in length samples."""
        self.setup, self._mesh, self._every_row = setup, mesh, every_row
        ledger = Ledger()
        self.records = place_records(setup, ledger)
        self.compositions = place_samples(setup, self.records, ledger)
        self.dropped = ledger.dropped
        # For each fishery: the rows that sample the stock, and how they add up to its length samples.
        self._groups: list[tuple[Any, Any]] = []
        self.sample_sums: dict[str, Any] = {}
        for records in self.records:
            self._add_group(records, self.compositions.get(records.fishery.name))

    def _add_group(self, records: Records, lengths: Compositions | None) -> None:
        name = records.fishery.name
        if records.fishery.has_effort or self._every_row:
            weights = records.area if records.fishery.has_effort else sparse.diags_array(records.catch) @ records.spread
            self._groups.append((records.step, weights))
            self.sample_sums[name] = lengths.rows if lengths else None
            return
        # Without effort, a sample's composition is that of the stock, weighted by the catch of each cell and month.
        links = lengths.rows.tocoo() if lengths else sparse.coo_array((0, len(records.step)))
        (sample, step), month = np.unique([links.row, records.step[links.col]], axis=1, return_inverse=True)
        weights = records.catch[links.col], (month.ravel(), records.centre[links.col])
        self._groups.append((step, sparse.csr_array(weights, (len(step), self._mesh.count))))
        sums = np.ones(len(step)), (sample, np.arange(len(step)))
        self.sample_sums[name] = sparse.csr_array(sums, (links.shape[0], len(step)))

    def doubts(self) -> list[str]:
        """Sentences about catch data that are allowed but may be mistakes."""
        found, table = [], self.setup.fishing.catch
        for records in self.records:
            assert table is not None
            name = records.fishery.name
            sides = table["resolution"][table["fishery"] == name]
            if not records.gridded.nnz:
                found.append(
                    f"fishery {name} has no record that this run can use, so it catches nothing. "
                    "Check its name (gear letter, then number), dates and positions."
                )
            elif sides.nunique() > 1 and self.setup.quirks.one_resolution_per_fishery:
                found.append(
                    f"fishery {name} mixes resolutions. As in the C++ program, all its records are taken to be "
                    f"{sides.iloc[-1]:g} degrees wide, like its last. Split it, or turn off one_resolution_per_fishery."
                )
        return found

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self._groups, self.setup.months.count, self.setup.species.cohorts)

    def gridded(self, step: int) -> Array:
        """(fishery, cell): effort, or catch for a fishery without effort."""
        return dense_rows([records.gridded for records in self.records], step, self._mesh.size)

    @cached_property
    def stock_weights(self) -> Any:
        """What turns one step's biomass (t/km2 by cell) into its share of the mean stock (thousand tonnes).

        It is sparse, because the rounding of a long dense product depends on the number of BLAS threads.
        """
        setup, stock = self.setup, self.setup.fishing.stock
        assert stock is not None
        weights: Array = self._mesh.pack(geometry.stock_box(setup, stock) * geometry.cell_area(setup)) / 1000
        weights[self._mesh.count :] = 0
        return sparse.csr_array(weights[None] / max(setup.months.count - setup.skipped_steps, 1))
