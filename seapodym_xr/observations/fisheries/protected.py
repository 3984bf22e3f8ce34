"""Protected areas, in which some fisheries' effort is changed as SEAPODYM 4.1 changes it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from seapodym_xr.numerics.autodiff.tape import Array

# In the order of a parfile's <mpa_scenario>, from 1.
Measure = Literal["scale", "close", "move_evenly", "move_by_cpue", "reduce_everywhere"]


class ProtectedArea(NamedTuple):
    number: int  # in the map; it is negative
    measure: Measure
    percent: float  # by which "scale" raises the effort


@dataclass(frozen=True, eq=False)
class Protection:
    """``numbers`` is (lat, lon). Cells with a positive number are the open ocean, to which effort can move."""

    numbers: Array
    areas: tuple[ProtectedArea, ...]
    fisheries: tuple[str, ...]  # those that it binds
    spreads_effort: bool  # evenly over each area, before any measure
