"""Normal priors on parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.base import Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison, Mask, Terms
from seapodym_xr.observations.data_laws import DataLaw
from seapodym_xr.observations.likelihoods import normal
from seapodym_xr.observations.residuals import of_normal
from seapodym_xr.observations.site import Site

_HALF_SQUARE = DataLaw(normal(Symbolic.input("x", Varies.FIELD), Symbolic.input("y", Varies.FIELD), 1))


@dataclass(eq=False)
class Priors(Observation):
    """(value - mean)^2/(2 sd^2), for each name's (mean, sd). The mean is taken as an observation of the value."""

    known: Mapping[str, tuple[float, float]]

    def place(self, site: Site) -> None:
        site.used_names.update(self.known)

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        return {
            f"prior/{name}": _prior(tape, tape.concatenate([values[name]]), mean, deviation)
            for name, (mean, deviation) in self.known.items()
        }

    def describe(self) -> dict[str, str]:
        return {"Priors": f"on {len(self.known)} parameters"}


def _prior(tape: Tape, value: Value, mean: float, deviation: float) -> Comparison:
    def each(tape: Tape, changed: Values, predicted: Value, observed: Array) -> Value:
        scaled = tape.multiply(np.array([[1 / deviation]]), predicted)
        return _HALF_SQUARE(tape, {}, x=scaled, y=observed / deviation)

    def misfit(observed: Array, chosen: Mask) -> Value:
        return tape.sum(each(tape, {}, value, observed))

    def draw(rng: np.random.Generator) -> Array:
        return rng.normal(value.data, deviation)

    residuals = of_normal(value.data, deviation)
    return Comparison(np.array([mean]), value, np.array([True]), misfit, draw, terms=Terms(each), residuals=residuals)
