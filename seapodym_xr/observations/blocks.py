"""Maps that are fitted by least squares on blocks of cells, as SEAPODYM's programs for habitats and density do."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.base import Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.stock import LEAST_SQUARES_DEVIATION


@dataclass(eq=False)
class BlockMaps(Observation):
    """``maps`` are (time, row, column) from the north-west corner, on the grid or a coarser one. 0 is a gap.

    A habitat is compared as the mean over a block's sea cells, and ``total_biomass`` as their sum.
    """

    name: str
    output: str
    times: Array  # in months since the start of year 0
    maps: Array
    cohort: int | None = None

    @property
    def term(self) -> str:
        return f"field/{self.name}"

    @property
    def _is_density(self) -> bool:
        return self.output == "total_biomass"

    def place(self, site: Site) -> None:
        self._site = site
        shape = self.maps.shape[1], self.maps.shape[2]
        if shape[0] > site.grid.shape[0] or shape[1] > site.grid.shape[1]:
            raise InputError(
                f"The field {self.name} has {shape[0]} rows of {shape[1]} cells, which is finer than the run's grid "
                f"({site.grid.outline}). Regrid it."
            )
        if any(count < cells < 2 * count for count, cells in zip(shape, site.grid.shape, strict=True)):
            site.warnings.append(
                f"The field {self.name} has {shape[0]} rows of {shape[1]} cells, so it covers only the north-west of "
                f"the run's grid ({site.grid.outline}). Check that it was made for this grid."
            )
        self.compared = site.placement.habitats.get(self.name, (self.output, self.cohort))
        self.needs = (self.compared[0],)
        weights = self._weights(site, shape)
        steps = site.timeline.step_of(self.times)
        counted = self.maps != 0 if self._is_density else self.maps > 0
        is_dry = (weights.sum(axis=1) == 0).reshape(shape)
        for unwanted, reason in [
            (steps[:, None, None] < 0, "outside the period of the run"),
            (steps[:, None, None] < site.skipped_steps, "its step is skipped"),
            (~site.placement.fitted_blocks(shape), "in the last row or column"),
            (is_dry & self._is_density, "on land"),
        ]:
            site.ledger.note(self.name, "field", reason, np.sum(counted & unwanted))
            counted = counted & ~unwanted
        level, block = np.nonzero(counted.reshape(len(steps), -1))
        self._by_step = [weights[block[steps[level] == step]] for step in range(site.timeline.count)]
        cells_in_block = np.prod(np.floor_divide(site.grid.shape, shape))
        self._observed = self.maps[counted] * (cells_in_block if self._is_density else 1)
        self._months = self.times[level]
        self.has_data = bool(self._observed.size)
        lacking = np.setdiff1d(np.arange(site.skipped_steps, site.timeline.count), steps)
        if len(lacking):
            site.warnings.append(
                f"The field {self.name} has no map for {len(lacking)} of the run's steps, from "
                f"{site.timeline.label(lacking[0])}. They add nothing to the cost."
            )
        self._misfit = site.law("density_misfit" if self._is_density else "habitat_misfit")

    def _weights(self, site: Site, shape: tuple[int, int]) -> sparse.csr_array:
        """(block, cell of the mesh)."""
        mesh = site.mesh
        rows, columns = site.placement.field_blocks(site, shape)
        by_cell = sparse.kron(sparse.csr_array(rows[:, ::-1]), sparse.csr_array(columns), "csr")
        weights = by_cell[:, mesh.flat_index[: mesh.count]]
        weights.resize(weights.shape[0], mesh.size)
        if self._is_density:
            return weights
        return (sparse.diags_array(1 / np.maximum(weights.sum(axis=1), 1)) @ weights).tocsr()

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        output, cohort = self.compared
        (field,) = fields[output]
        weights = self._by_step[step]
        if cohort is None:
            return [tape.multiply(weights, field)]
        block, lane = divmod(cohort, field.data.shape[-1])
        return [tape.multiply(weights, tape.take(field, (block, slice(None), lane)))]

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        predicted = tape.concatenate([seen for (seen,) in samples])

        def draw(rng: np.random.Generator) -> Array:
            return rng.normal(predicted.data, LEAST_SQUARES_DEVIATION)

        return {self.term: Comparison.by_law(self._misfit, tape, values, self._observed, predicted, draw, self._months)}

    def describe(self) -> dict[str, str]:
        output, cohort = self.compared
        subject = output if cohort is None else f"{output} of cohort {cohort}"
        return {f"Field {self.name}": f"{subject} is compared with {self._observed.size} observed values"}

    def working_bytes(self, reverse: bool) -> int:
        return 64 * self._observed.size + sum(12 * weights.nnz for weights in self._by_step)
