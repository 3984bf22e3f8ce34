"""The length of the day."""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity


def daylight_fraction(latitude: Quantity, day_of_year: Quantity, twilight_angle: float) -> Quantity:
    """The lit share of 24 hours, from 0 to 1.

    L = 1 - arccos((sin p + sin lat sin dec)/(cos lat cos dec))/pi, where lat is `latitude` in degrees and dec is the
    sun's declination on `day_of_year`. It is light until the sun is p, the `twilight_angle`, degrees below the horizon.
    Source: Forsythe et al. (1995), Ecological Modelling 80.
    """
    revolution = 0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.0086 * (day_of_year - 186)))
    declination = np.arcsin(0.39795 * np.cos(revolution))
    latitude = np.radians(latitude)
    height = np.sin(np.radians(twilight_angle)) + np.sin(latitude) * np.sin(declination)
    cos_half_night = np.clip(height / (np.cos(latitude) * np.cos(declination)), -1, 1)
    return 1 - np.arccos(cos_half_night) / np.pi
