"""The maps that every formulation reports. APECOSM-E has one habitat for all purposes, and one prey."""

from seapodym_xr.formulations.common import outputs
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.numerics.compiler.symbolic import Symbolic


def _over_classes(habitat: Quantity, chosen: Quantity, cell_area: Quantity) -> Quantity:
    """The mean over some size classes. The cell's area cancels, and makes their count a field."""
    return (habitat * chosen * cell_area).sum("cohort") / (chosen * cell_area).sum("cohort")


def spawning_habitat(mean_habitat: Quantity, is_larva: Quantity, cell_area: Quantity) -> Quantity:
    """That of the larvae."""
    return _over_classes(mean_habitat, is_larva, cell_area)


def juvenile_habitat(mean_habitat: Quantity, is_fished: Quantity, cell_area: Quantity) -> Quantity:
    """That of all fish that are too small to be caught."""
    return _over_classes(mean_habitat, 1 - is_fished, cell_area)


def feeding_habitat(mean_habitat: Quantity, length: Quantity) -> Quantity:
    return mean_habitat * (length > 0)


def movement_habitat(mean_habitat: Quantity, length: Quantity) -> Quantity:
    return feeding_habitat(mean_habitat, length)


def diet(length: Quantity) -> Quantity:
    """All of it is zooplankton."""
    return Symbolic.stack([length > 0], "forage")


REPORTED = outputs.REPORTED | by_name(spawning_habitat, juvenile_habitat, feeding_habitat, movement_habitat, diet)
