"""An outside estimate of the mean biomass in a region."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.observations.base import Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison, with_residuals
from seapodym_xr.observations.residuals import of_normal
from seapodym_xr.observations.site import Site

LEAST_SQUARES_DEVIATION = 0.5**0.5  # a plain squared difference stands for a variance of 1/2


@dataclass(eq=False)
class Stock(Observation):
    """``biomass`` is in thousand tonnes, of one species or of all. ``area`` is a box's four numbers, or a region."""

    biomass: float
    area: Any
    species: str | None
    source: str = field(compare=False)  # for messages

    needs = ("total_biomass",)

    def place(self, site: Site) -> None:
        self._first = site.skipped_steps
        counted_steps = site.timeline.count - site.skipped_steps
        self.has_data = counted_steps > 0
        shares = site.placement.stock_shares(site, self.area)
        if not (shares * site.grid.sea).any():
            raise InputError(
                f"{self.source}: the box of the stock estimate holds no sea cell of the grid. Correct its limits."
            )
        weights = site.mesh.pack(shares * site.cell_area) / 1000
        weights[site.mesh.count :] = 0
        # Sparse, because the rounding of a long dense product depends on the number of BLAS threads.
        self._weights = sparse.csr_array(weights[None] / max(counted_steps, 1))
        names = site.cohorts.species_names
        self._species = [index for index, name in enumerate(names) if self.species in (None, name)]
        self._misfit = site.law("stock_misfit")
        self._laws = site.laws

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        return [tape.multiply(self._weights, fields["total_biomass"][index]) for index in self._species]

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        if not self.has_data:
            return {}
        shares = [share for step in samples[self._first :] for share in step]
        mean = tape.concatenate([tape.sum(tape.concatenate(shares))])
        observed = np.array([self.biomass])
        comparison = Comparison.by_law(
            self._misfit, tape, values, observed, mean, lambda rng: rng.normal(mean.data, LEAST_SQUARES_DEVIATION)
        )
        residuals = of_normal(mean.data, LEAST_SQUARES_DEVIATION)
        return {"stock": with_residuals(comparison, residuals, self._laws, "stock_misfit")}

    def describe(self) -> dict[str, str]:
        return {"Stock": f"mean biomass is compared with {self.biomass:g} thousand tonnes"}
