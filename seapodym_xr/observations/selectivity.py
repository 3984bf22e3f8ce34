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
    BIMODAL = 4


def selectivity(
    length: Quantity,
    selectivity_type: Quantity,
    selectivity_shape: Quantity,
    selectivity_length: Quantity,
    selectivity_asymptote: Quantity,
) -> Quantity:
    """The share of the fish of each length that a gear can catch, from 0 to 1.

    With l for `length` and lt for `selectivity_length`, in cm, and s for `selectivity_shape`, `selectivity_type`
    chooses the curve:

    - Saturating: l/(s + l), with s in cm.
    - Sigmoid: 1/(1 + exp(s (lt - l))), with s in 1/cm.
    - Dome: g = exp(-(l - lt)^2/s^2) up to lt, with s in cm, and mu + (1 - mu) g above it, where mu is
      `selectivity_asymptote`.
    - Bimodal: (0.15 g + exp(-(l - mu)^2/s^2))/(1 + 2 exp(-(mu - lt)^2/s^2)). Here mu is the length of the main mode,
      in cm, and lt that of the lesser one.

    Source: Senina et al. (2008), equation A.17, and SEAPODYM 4.1 for the saturating and bimodal curves.
    """
    excess = length - selectivity_length
    saturating = length / (selectivity_shape + length)
    sigmoid = expit(selectivity_shape * excess)
    bell = np.exp(-((excess / selectivity_shape) ** 2))
    dome = where(excess <= 0, bell, selectivity_asymptote + (1 - selectivity_asymptote) * bell)
    main_mode = np.exp(-(((length - selectivity_asymptote) / selectivity_shape) ** 2))
    nearness = np.exp(-(((selectivity_asymptote - selectivity_length) / selectivity_shape) ** 2))
    bimodal = (0.15 * bell + main_mode) / (1 + 2 * nearness)
    peaked = where(selectivity_type == int(Shape.BIMODAL), bimodal, dome)
    is_saturating = selectivity_type == int(Shape.SATURATING)
    is_sigmoid = selectivity_type == int(Shape.SIGMOID)
    return where(is_saturating, saturating, where(is_sigmoid, sigmoid, peaked))


def catch_per_fish(weight: Quantity, in_tonnes: Quantity) -> Quantity:
    """What one fish adds to a fishery's catch, in tonnes or fish.

    W = w/1000, where w is `weight` in kg, if the fishery reports `in_tonnes`. If it counts fish, W = 1.
    Source: SEAPODYM 4.1.
    """
    return where(in_tonnes, weight / 1000, 1)
