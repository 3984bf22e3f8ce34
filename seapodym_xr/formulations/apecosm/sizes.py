"""The layers and size classes of APECOSM-E."""

from dataclasses import replace

import numpy as np
from scipy.special import lambertw

from seapodym_xr.cohorts import Cohorts, Stage
from seapodym_xr.constants import APECOSM_LAYER_EDGES
from seapodym_xr.numerics.autodiff.tape import Array

LAYER_EDGES = np.array(APECOSM_LAYER_EDGES, float)  # m
SHAPE = 0.25  # dM: the cube root of structural volume over length
BIRTH_VOLUME = 5.24e-4  # cm3
EVEN_FROM = 10.0  # cm. Classes are even in the logarithm of length well below this, and in length well above
STAGES_FROM = 2.0, 15.0  # cm: juveniles, and then fish that can be caught
LIFE = 144  # months, that a spin-up lasts


def size_classes(name: str, count: int, longest: float, mature: float) -> tuple[Cohorts, Array]:
    """The classes, and their edges in cm. They have no ages, and their ``width`` only shares out the spin-up."""

    def spread(length: float) -> float:
        return float(np.log(length / EVEN_FROM) + length / EVEN_FROM)

    even = np.linspace(spread(BIRTH_VOLUME ** (1 / 3) / SHAPE), spread(longest), 2 * count + 1)
    points = EVEN_FROM * lambertw(np.exp(even)).real
    length = points[1::2]
    edges = points[::2]
    stage = np.minimum(np.searchsorted([*STAGES_FROM, max(mature, STAGES_FROM[1])], length), Stage.adult)
    classes = Cohorts.of_species(name, stage, np.full(count, LIFE / count), length, (SHAPE * length) ** 3 / 1000)
    maturity = np.clip((edges[1:] - mature) / np.diff(edges), 0, 1)
    return replace(classes, age=np.full(count, np.nan), maturity=maturity), edges
