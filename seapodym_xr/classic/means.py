"""Means over the grid by cohort, taken as the run goes so that no map need be kept."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.site import Site

MEAN = "mean "  # before the name of a quantity, in that of its law and of its variable
QUANTITIES = "mortality", "speed", "diffusion", "temperature"


class CohortMeans(Observation):
    """They are weighted by density. It is for one run, with no gradient.

    If ``lagged``, all but temperature take the last step's density, and the first step has formulas.
    """

    needs = ("density", *(MEAN + name for name in QUANTITIES))
    has_data = False

    def __init__(self, laws: Mapping[str, Law], lagged: bool) -> None:
        self.laws = {MEAN + name: law for name, law in laws.items()}
        self._lagged = lagged

    def place(self, site: Site) -> None:
        self._site = site
        self._means = np.zeros((len(QUANTITIES), site.timeline.count, site.cohorts.count))

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        sea = slice(self._site.mesh.count)
        density = fields["density"][0].data[:, sea].copy()
        earlier: Array = self._last_density if self._lagged and step else density
        for means, name in zip(self._means, QUANTITIES, strict=True):
            field = fields[MEAN + name][0].data
            field = field[:, sea] if field.ndim > 1 else field[None, sea, None]
            weights = earlier
            if name == "temperature":
                weights = density * ~np.isnan(field)
                field = np.nan_to_num(field)
            with np.errstate(all="ignore"):
                mean = np.einsum("bcl,bcl->bl", weights, field) / np.einsum("bcl->bl", weights)
            means[step] = mean.ravel()[: means.shape[1]]
        self._last_density: Array = density
        return []

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        if self._lagged:
            cohorts = self._site.cohorts
            for means, name in zip(self._means, QUANTITIES, strict=True):
                formula = self._site.law(f"{MEAN}first_{name}", "oldest_length")
                means[0] = formula(tape, values, (1, cohorts.count), oldest_length=cohorts.length[-1]).data
        return {}

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        return {MEAN + name: (("time", "cohort"), means) for name, means in zip(QUANTITIES, self._means, strict=True)}
