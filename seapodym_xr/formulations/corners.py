"""The widths over which corners are rounded if ``run.corners`` is "rounded", and functions that round them in laws.

Each function equals its sharp form outside the width, and has two continuous derivatives.
"""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where

SPEED_WIDTH = 0.001  # m/s, on either side of rest, for upwinding
INDEX_WIDTH = 0.01  # on either side of a corner, for numbers without units whose scale is 1


def rounded_ramp(x: Quantity, width: Quantity) -> Quantity:
    """max(x, 0) + max(w - |x|, 0)^3/(6 w^2), where w is the width. It is at most w/6 above max(x, 0)."""
    scale = 1 / (6 * width**2)
    above = x + np.maximum(width - x, 0) ** 3 * scale
    below = np.maximum(width + x, 0) ** 3 * scale
    return where(x > 0, above, below)  # by side, so that the derivative is right at 0 itself


def rounded_hypot(x: Quantity, y: Quantity, width: Quantity) -> Quantity:
    """The length r of (x, y), or w s (15 - 10 s + 3 s^2)/8 with s = (r/w)^2 where r is below the width w.

    It is 0 at the origin, and at most w/7 below r.
    """
    square = x * x + y * y
    share = square * (1 / width**2)
    near_origin = share * (15 - share * (10 - 3 * share)) * (width / 8)
    return where(share < 1, near_origin, np.sqrt(square))
