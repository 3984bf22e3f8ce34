"""What both ways of comparing tags share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.transport.tracers import Indices
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.site import Site

NAME = "tags"  # of the term, and of the tracer


@dataclass(eq=False, kw_only=True)
class TagObservation(Observation):
    """``records`` is from `read_tags`. ``liberty`` is the least and most days at liberty that a record may have."""

    records: pd.DataFrame
    species: str
    liberty: tuple[float, float]
    source: str = field(compare=False)  # for messages

    def _begin(self, site: Site) -> pd.DataFrame:
        """The records, with their longitudes as the grid has them."""
        self._site = site
        for entry in self.records.attrs.get("dropped", ()):
            site.ledger.note(NAME, "tag", entry["reason"], entry["records"])
        table = pd.DataFrame({name: column.to_numpy() for name, column in self.records.items()})
        return table.assign(**{name: site.grid.unwrap(table[name]) for name in ("release_lon", "recapture_lon")})

    def _keep(self, table: pd.DataFrame, tests: list[tuple[Any, str]]) -> pd.DataFrame:
        """The rows that fail none of the tests. The ledger hears of each other row once."""
        kept = np.ones(len(table), bool)
        for unwanted, reason in tests:
            self._site.ledger.note(NAME, "tag", reason, np.sum(kept & np.asarray(unwanted)))
            kept &= ~np.asarray(unwanted)
        self._kept = int(kept.sum())
        self.has_data = self._kept > 0
        if not self.has_data:
            self._site.warnings.append(f"{self.source}: this run can use none of its tags. `check` says why.")
        return table[kept]

    def _liberty_tests(self, days: Any) -> list[tuple[Any, str]]:
        least, most = self.liberty
        return [
            (days < 0, "it was recaptured before its release"),
            (days < least, f"it was at liberty for less than {least:g} days"),
            (days > most, f"it was at liberty for more than {most:g} days"),
        ]

    def _summary(self, method: str) -> dict[str, str]:
        text = f"{self._kept} of {self.records.attrs.get('records', len(self.records))} are used; {method}"
        if unused := self.records.attrs.get("unused_columns"):
            text += f"; unused columns: {', '.join(unused)}"
        return {"Tags": text}


def sea_cells(site: Site, row: Indices, column: Indices) -> Indices:
    """Each place's number in the mesh, or -1 on land and outside the grid. Rows count from the south."""
    rows, columns = site.grid.shape
    is_inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.where(is_inside, site.mesh.number[row * is_inside, column * is_inside], -1)


def links(targets: Any, sources: Any, shape: tuple[int, int], weights: Any = 1.0) -> Any:
    """A sparse matrix that adds each source to its target."""
    targets = np.asarray(targets, np.int64)
    return sparse.csr_array((np.broadcast_to(weights, len(targets)), (targets, np.asarray(sources, np.int64))), shape)


def regrouped(tape: Tape, matrix: Any, rows: Value) -> Value:
    """A sparse matrix times (row, cell) amounts. The result is new, so releases can be added to it in place."""
    return tape.linear(matrix @ rows.data, rows, lambda seed, adjoint: adjoint.adopt(matrix.T @ seed))


def over_cells(tape: Tape, rows: Value, matrix: Any) -> Value:
    """(row, cell) times the transpose of a sparse (place, cell) matrix."""

    def product(left: Any, right: Array) -> Array:
        return np.ascontiguousarray((left @ right.T).T)

    return tape.linear(product(matrix, rows.data), rows, lambda seed, adjoint: adjoint.add(product(matrix.T, seed)))
