"""Laws of habitat and movement, by layer unless they say otherwise. All of them are reconstructed."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.constants import OXYGEN_PER_ML, SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, gaussian

TINY = 1e-30
FRACTION_TERMS = 16


def kelvin(temperature: Quantity) -> Quantity:
    """T, in K."""
    return temperature + 273.15


def tolerance(
    kelvin: Quantity,
    lowest_temperature: Quantity,
    highest_temperature: Quantity,
    cold_arrhenius: Quantity,
    warm_arrhenius: Quantity,
) -> Quantity:
    """S = 1/(1 + exp(Tal/T - Tal/Tl) + exp(Tah/Th - Tah/T))."""
    cold = np.exp(cold_arrhenius * (1 / kelvin - 1 / lowest_temperature))
    return 1 / (1 + cold + np.exp(warm_arrhenius * (1 / highest_temperature - 1 / kelvin)))


def feeding_level(zooplankton: Quantity, forage_half_saturation: Quantity) -> Quantity:
    """f = G/(kG + G)."""
    return zooplankton / (forage_half_saturation + zooplankton)


def oxygen_index(oxygen: Quantity, oxygen_steepness: Quantity, oxygen_half_saturation: Quantity) -> Quantity:
    """hO = 1/(1 + exp(-aO (O - O0))), with O in umol/L."""
    return expit(oxygen_steepness * (OXYGEN_PER_ML * oxygen - oxygen_half_saturation))


def island_attraction(maldives_distance: Quantity, maldives_attraction: Quantity, maldives_reach: Quantity) -> Quantity:
    """amdv exp(-r^2/(2 w^2)), at r km from 73E 3N."""
    return maldives_attraction * gaussian(maldives_distance, 0, maldives_reach)


def habitat(
    tolerance: Quantity,
    feeding_level: Quantity,
    oxygen_index: Quantity,
    temperature_weight: Quantity,
    forage_weight: Quantity,
    oxygen_weight: Quantity,
    island_attraction: Quantity,
) -> Quantity:
    """h = S^pT f^pF hO^pO, raised towards 1 by the islands."""
    warmth, food, air = (np.log(index + TINY) for index in (tolerance, feeding_level, oxygen_index))
    plain = np.exp(temperature_weight * warmth + forage_weight * food + oxygen_weight * air)
    return plain + (1 - plain) * island_attraction


def depth_share(
    habitat: Quantity,
    vertical_speed: Quantity,
    vertical_scale: Quantity,
    vertical_diffusivity: Quantity,
    thickness: Quantity,
    layer_exists: Quantity,
) -> Quantity:
    """psi: the share of fish in each layer at no vertical flux. It goes as exp(beta h), with beta = avz Hz/dphi."""
    weight = thickness * layer_exists * np.exp(vertical_speed * vertical_scale / vertical_diffusivity * (habitat - 0.5))
    return weight * (1 / weight.sum("layer"))


def mean_depth(depth_share: Quantity, depth: Quantity) -> Quantity:
    """Of the fish in a cell, in m."""
    return (depth_share * depth).sum("layer")


def mean_habitat(depth_share: Quantity, habitat: Quantity) -> Quantity:
    """What the fish of a cell experience."""
    return (depth_share * habitat).sum("layer")


def heading(
    mean_habitat: Quantity,
    face_gradient: Callable[[Quantity], Quantity],
    concentration_factor: Quantity,
    cell_width: Quantity,
    cell_height: Quantity,
) -> tuple[Quantity, Quantity]:
    """a1 n: the mean of unit headings that are von Mises about the gradient, with concentration k = alpha |grad h|."""
    east, north = face_gradient(mean_habitat)
    east, north = east * (concentration_factor / cell_width), north * (concentration_factor / cell_height)
    ratio = bessel_ratio(np.hypot(east, north))
    return east * ratio, north * ratio


def bessel_ratio(k: Quantity) -> Quantity:
    """I1(k)/(k I0(k)), by Perron's continued fraction. It is 1/2 at 0."""
    previous, fraction = 1, 2 + FRACTION_TERMS + 2 * k  # its numerator and denominator, to spare divisions
    for n in range(FRACTION_TERMS - 1, 0, -1):
        previous, fraction = fraction, (2 + n + 2 * k) * fraction - (3 + 2 * n) * k * previous
    return fraction / ((2 + k) * fraction - 3 * k * previous)


def top_speed(horizontal_speed: Quantity, length: Quantity) -> Quantity:
    """av l/(1 m), in m/s. Fish swim at this times 1 - h."""
    return horizontal_speed * length / 100


def velocity_x(
    eastward_current: Quantity, depth_share: Quantity, top_speed: Quantity, mean_habitat: Quantity, heading: Quantity
) -> Quantity:
    """The current plus s a1 n, in m/s, as a mean over depth."""
    return (depth_share * eastward_current).sum("layer") + top_speed * (1 - mean_habitat) * heading[0]


def velocity_y(
    northward_current: Quantity, depth_share: Quantity, top_speed: Quantity, mean_habitat: Quantity, heading: Quantity
) -> Quantity:
    """The same, northwards."""
    return (depth_share * northward_current).sum("layer") + top_speed * (1 - mean_habitat) * heading[1]


def diffusivity(
    depth_share: Quantity,
    habitat: Quantity,
    top_speed: Quantity,
    heading: Quantity,
    turning_time: Quantity,
    physical_diffusivity: Quantity,
) -> Quantity:
    """d = dH + tau s^2 (1 - a1^2)/4, in m2/s, as a mean over depth."""
    restless = (depth_share * (1 - habitat) ** 2).sum("layer") * (turning_time * SECONDS_PER_DAY / 4)
    return physical_diffusivity + restless * top_speed**2 * (1 - heading[0] ** 2 - heading[1] ** 2)


LAWS = (
    *(kelvin, tolerance, feeding_level, oxygen_index, island_attraction, habitat, depth_share, mean_depth),
    *(mean_habitat, heading, top_speed, velocity_x, velocity_y, diffusivity),
)
