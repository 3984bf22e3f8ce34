"""The layers and size classes of APECOSM-E."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import lambertw

from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.formulations.seapodym2.setup import Species, Stage
from seapodym_xr.numerics.autodiff.tape import Array

LAYER_EDGES = np.array(APECOSM_LAYER_EDGES, float)
SHAPE = 0.25  # dM: the cube root of structural volume over length
BIRTH_VOLUME = 5.24e-4  # cm3
EVEN_FROM = 10.0  # cm. Classes are even in the logarithm of length well below this, and in length well above
STAGES_FROM = 2.0, 15.0  # cm: juveniles, and then fish that can be caught
LIFE = 144  # months, that a spin-up lasts


@dataclass(frozen=True, eq=False)
class SizedSpecies(Species):
    """Its cohorts are size classes. They have no ages, and their ``width`` only shares out the spin-up."""

    edges: Array = field(default_factory=lambda: np.zeros(0))  # cm


def size_classes(name: str, count: int, longest: float, mature: float) -> SizedSpecies:
    def spread(length: float) -> float:
        return float(np.log(length / EVEN_FROM) + length / EVEN_FROM)

    even = np.linspace(spread(BIRTH_VOLUME ** (1 / 3) / SHAPE), spread(longest), 2 * count + 1)
    points = EVEN_FROM * lambertw(np.exp(even)).real
    length, limits = points[1::2], [*STAGES_FROM, max(mature, STAGES_FROM[1])]
    stage = np.minimum(np.searchsorted(limits, length), Stage.adult)
    return SizedSpecies(
        name, stage, np.full(count, LIFE / count), length, (SHAPE * length) ** 3 / 1000, edges=points[::2]
    )
