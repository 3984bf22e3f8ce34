"""Lines that go right round the globe.

The face that closes a ring adds w v' to the matrix of the ring cut open, where w = e_last - e_first and
v = ahead e_last - back e_first. So an ordinary solve y becomes y - z v'y/(1 + v'z), where z solves for w
(Sherman and Morrison). The transposed solve swaps v and w. Rings lie along x, where positions are cells.
"""

from typing import Any

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import clear, fill, load, store
from seapodym_xr.numerics.transport.adi import add_to, face_rates
from seapodym_xr.numerics.transport.mesh import Lines
from seapodym_xr.numerics.transport.sweeps import Keep, sweep_x


@helper
def _ends(lines: Lines, ring: int, diffusion: Array, velocity: Array, by_rates: bool) -> tuple[int, int, Any, Any]:
    """A ring's first and last positions, and the entries there of v (``by_rates``) or of w."""
    first = lines.starts[ring]
    last = lines.starts[ring + 1] - 1
    ahead, back = face_rates(lines, diffusion, velocity, last) if by_rates else (fill(1.0), fill(1.0))
    return first, last, 0.0 - back, ahead


@helper
def prepare_rings(
    lines: Lines, diffusion: Array, velocity: Array, factors: Array, transposed: bool, work: Array, response: Array
) -> None:
    """Overwrite ``response``, which is (cell, lane), with z for every ring."""
    if len(lines.rings):
        clear(response)
        for ring in lines.rings:
            first, last, at_first, at_last = _ends(lines, ring, diffusion, velocity, transposed)
            store(response, first, at_first)
            store(response, last, at_last)
        sweep_x(lines, factors, transposed, work, (response, 1.0, 0.0, response), Keep.DISCARD)


@helper
def close_rings(
    lines: Lines,
    diffusion: Array,
    velocity: Array,
    transposed: bool,
    response: Array,
    state: Array,
    gain: float,
    solution: Array,
) -> None:
    """Correct the solution and the state that a half round has just left."""
    for ring in lines.rings:
        first, last, at_first, at_last = _ends(lines, ring, diffusion, velocity, not transposed)
        excess = at_first * load(solution, first) + at_last * load(solution, last)
        amount = excess / (-1.0 - at_first * load(response, first) - at_last * load(response, last))
        for p in range(first, last + 1):
            change = amount * load(response, p)
            add_to(solution, p, change)
            add_to(state, p, gain * change)
