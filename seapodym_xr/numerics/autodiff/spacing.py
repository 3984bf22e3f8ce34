"""How many steps a number of stored states can reverse (Griewank 1992)."""

from math import comb

FEWEST_STATES = 4


def reach(states: int, repeats: int) -> int:
    """The most steps that this many stored states can reverse, running none again more than ``repeats`` times."""
    return comb(states + repeats, repeats + 1)


def repeats_needed(steps: int, states: int) -> int:
    """The most times that any step must be run again, to reverse so many steps with so many stored states."""
    return next(repeats for repeats in range(steps + 1) if reach(states, repeats) >= steps)
