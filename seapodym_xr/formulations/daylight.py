"""The length of the day."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity


def daylight_fraction(latitude: Quantity, day_of_year: Quantity, twilight_angle: float) -> Quantity:
    """The share of 24 hours with the sun higher than ``twilight_angle`` degrees below the horizon.

    Latitude is in degrees. Forsythe et al. (1995), Ecological Modelling 80, equations 1 to 3.
    """
    revolution = 0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.0086 * (day_of_year - 186)))
    declination, latitude = np.arcsin(0.39795 * np.cos(revolution)), np.radians(latitude)
    height = np.sin(np.radians(twilight_angle)) + np.sin(latitude) * np.sin(declination)
    return 1 - np.arccos(np.clip(height / (np.cos(latitude) * np.cos(declination)), -1, 1)) / np.pi
