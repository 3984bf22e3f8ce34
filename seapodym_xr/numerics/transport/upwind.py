"""The part of a velocity U that carries fish across a face: max(U, 0), with its corner sharp or rounded.

Rounded over a width w, it is r(U) = max(U, 0) + max(w - |U|, 0)^3/(6 w^2). That is never negative and has two
continuous derivatives. Since r(U) - r(-U) = U, the drift is unchanged, and the extra term acts as a diffusivity.

The type of the lines chooses the form when a kernel is compiled, so sharp kernels hold nothing of the rounding.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper, helper_by_type
from seapodym_xr.numerics.transport.mesh import Lines


class RoundedLines(NamedTuple):
    """`Lines` along which upwinding is rounded. A kernel takes them wherever it takes those."""

    cells: NDArray[np.uint32]
    starts: NDArray[np.int64]
    after: NDArray[np.uint32]
    before: NDArray[np.uint32]
    faces: Array
    rings: NDArray[np.int64]
    width: Array  # w and 1/w. A call table cannot pass plain floats


def with_rounding(lines: Lines, width: float) -> Lines | RoundedLines:
    """The lines, with upwinding rounded within this speed of rest. A width of 0 leaves it sharp."""
    if width == 0:
        return lines
    return RoundedLines(*lines, np.array([width, 1 / width]))


def upwind(lines: Lines, speed: Any) -> Any:
    """max(speed, 0), or its rounded form."""
    raise TypeError("Only a kernel can call upwind.")


def times_steepness(lines: Lines, speed: Any, term: Any) -> Any:
    """The term times |2 r'(speed) - 1|, away from rest. That factor is 1 outside the width, and falls to 0 within."""
    raise TypeError("Only a kernel can call times_steepness.")


@helper
def _nearness(lines: RoundedLines, speed: Any) -> Any:
    """max(1 - |speed|/w, 0)."""
    return max(1.0 - max(speed, 0.0 - speed) * lines.width[1], 0.0)


@helper_by_type(upwind)
def _upwind(lines: Any, speed: Any) -> Any:
    def sharp(lines: Any, speed: Any) -> Any:
        return max(speed, 0.0)

    def rounded(lines: Any, speed: Any) -> Any:
        nearness = _nearness(lines, speed)
        return max(speed, 0.0) + nearness * nearness * nearness * (lines.width[0] * (1 / 6))

    return rounded if lines.instance_class is RoundedLines else sharp


@helper_by_type(times_steepness)
def _times_steepness(lines: Any, speed: Any, term: Any) -> Any:
    def sharp(lines: Any, speed: Any, term: Any) -> Any:
        return term

    def rounded(lines: Any, speed: Any, term: Any) -> Any:
        nearness = _nearness(lines, speed)
        return term * (1.0 - nearness * nearness)

    return rounded if lines.instance_class is RoundedLines else sharp
