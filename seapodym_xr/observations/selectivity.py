"""What a gear catches: its share of the fish of each length, and how they are counted."""

from enum import IntEnum

import numpy as np
from scipy.special import expit

from seapodym_xr.numerics.compiler.functions import Quantity, where


class Shape(IntEnum):
    """Numbered as in a parfile's ``function_type``."""

    SATURATING = 1
    SIGMOID = 2
    DOME = 3


def selectivity(
    length: Quantity,
    selectivity_type: Quantity,
    selectivity_shape: Quantity,
    selectivity_length: Quantity,
    selectivity_asymptote: Quantity,
) -> Quantity:
    """S, from 0 to 1, for length l (cm), shape s, threshold length lt (cm) and asymptote mu (Senina et al. 2008).

    Saturating: l/(s + l). Sigmoid: 1/(1 + exp(s (lt - l))). Dome: g = exp(-(l - lt)^2/s^2) up to lt, and
    mu + (1 - mu) g above it.
    """
    excess = length - selectivity_length
    bell = np.exp(-((excess / selectivity_shape) ** 2))
    dome = where(excess <= 0, bell, selectivity_asymptote + (1 - selectivity_asymptote) * bell)
    return where(
        selectivity_type == int(Shape.SATURATING),
        length / (selectivity_shape + length),
        where(selectivity_type == int(Shape.SIGMOID), expit(selectivity_shape * excess), dome),
    )


def catch_per_fish(weight: Quantity, in_tonnes: Quantity) -> Quantity:
    """W: a fish's weight in tonnes, or 1 if the fishery counts fish."""
    return where(in_tonnes, weight / 1000, 1)
