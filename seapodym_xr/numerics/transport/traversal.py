"""The order in which a tridiagonal solve visits each line: from both ends to the middle, and out again.

Each cell waits for the result of the last. Two ends make two such chains, and one fills the waits of the other.
"""

from typing import Any, NamedTuple

from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.lanes import fill
from seapodym_xr.numerics.runtime.machine import do_not_unroll


class Visit(NamedTuple):
    """Where a solve has got to along a line."""

    position: int
    turn: int  # of the visits on the way in. It runs on from line to line, so what is stored by turn is read in order
    first: int  # the line's first position, and its first turn
    last: int
    inwards: int  # 1 or -1: the step towards the middle


@helper
def _do_nothing(arguments: Any, visit: Visit, carried: Any) -> Any:
    return carried


def traversal(going_in: Any, meeting: Any, going_out: Any = _do_nothing) -> Any:
    """A helper ``(starts, arguments)`` that makes these visits along every line.

    Each end of a line, low and high, carries a pair of vectors from cell to cell. They start as 0.
    ``going_in`` and ``going_out`` are (arguments, visit, carried) -> carried.
    ``meeting`` is (arguments, visit, low, high) -> (low, high), in the middle cell.
    """

    def along_lines(starts: Any, arguments: Any) -> None:
        for line in range(len(starts) - 1):
            first = starts[line]
            last = starts[line + 1] - 1
            pairs = (last - first) >> 1
            extra = (last - first) & 1  # in a line of even length, the low end has one more cell
            low = high = fill(0.0), fill(0.0)
            if extra:
                low = going_in(arguments, Visit(first, first, first, last, 1), low)
            start = first + extra
            for i in range(pairs):
                do_not_unroll()
                low = going_in(arguments, Visit(start + i, start + 2 * i, first, last, 1), low)
                high = going_in(arguments, Visit(last - i, start + 2 * i + 1, first, last, -1), high)
            low, high = meeting(arguments, Visit(start + pairs, last, first, last, 0), low, high)
            for i in range(pairs - 1, -1, -1):
                do_not_unroll()
                high = going_out(arguments, Visit(last - i, start + 2 * i + 1, first, last, -1), high)
                low = going_out(arguments, Visit(start + i, start + 2 * i, first, last, 1), low)
            if extra:
                going_out(arguments, Visit(first, first, first, last, 1), low)

    along_lines.__qualname__ = f"traverse{going_in.__name__}"  # compiled functions are linked by name
    return helper(along_lines)
