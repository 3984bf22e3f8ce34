"""Laws of habitat and movement in APECOSM-E.

The published equations (Dueri et al. 2012, part 1) were not available, so all of these are reconstructed. DEB is
Dynamic Energy Budget theory, and APECOSM without the E is the public model of many species.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from seapodym_xr.constants import OXYGEN_PER_ML, SECONDS_PER_DAY
from seapodym_xr.numerics.compiler.functions import Quantity, gaussian

TINY = 1e-30
FRACTION_TERMS = 16


def kelvin(temperature: Quantity) -> Quantity:
    """Each layer's temperature, in K.

    T = `temperature` + 273.15, with `temperature` in degrees C.
    Source: the definition of the Celsius scale.
    """
    return temperature + 273.15


def tolerance(
    kelvin: Quantity,
    lowest_temperature: Quantity,
    highest_temperature: Quantity,
    cold_arrhenius: Quantity,
    warm_arrhenius: Quantity,
) -> Quantity:
    """How well the fish bear each layer's temperature, from 0 to 1. It is about 1/2 at each end of their range.

    S = 1/(1 + exp(Tal/T - Tal/Tl) + exp(Tah/Th - Tah/T)), where T is `kelvin`, Tl is `lowest_temperature`, Th is
    `highest_temperature`, Tal is `cold_arrhenius` and Tah is `warm_arrhenius`, all in K.
    Source: reconstructed from the temperature correction of DEB theory (Kooijman 2010).
    """
    too_cold = np.exp(cold_arrhenius * (1 / kelvin - 1 / lowest_temperature))
    too_warm = np.exp(warm_arrhenius * (1 / highest_temperature - 1 / kelvin))
    return 1 / (1 + too_cold + too_warm)


def feeding_level(zooplankton: Quantity, forage_half_saturation: Quantity) -> Quantity:
    """What the fish eat in each layer, as a share of the most that they could.

    f = G/(kG + G), where G is `zooplankton` and kG is `forage_half_saturation`, both in mmol C/m3.
    Source: reconstructed from the functional response of APECOSM.
    """
    return zooplankton / (forage_half_saturation + zooplankton)


def oxygen_index(oxygen: Quantity, oxygen_steepness: Quantity, oxygen_half_saturation: Quantity) -> Quantity:
    """How well the fish can breathe in each layer, from 0 to 1.

    hO = 1/(1 + exp(-aO (O - O0))), where O is `oxygen`, converted from mL/L to umol/L, O0 is `oxygen_half_saturation`
    in umol/L and aO is `oxygen_steepness` in L/umol.
    Source: reconstructed from the oxygen habitat of APECOSM.
    """
    return expit(oxygen_steepness * (OXYGEN_PER_ML * oxygen - oxygen_half_saturation))


def island_attraction(maldives_distance: Quantity, maldives_attraction: Quantity, maldives_reach: Quantity) -> Quantity:
    """How strongly the Maldives hold the fish, from 0 to 1.

    amdv exp(-r^2/(2 w^2)), where amdv is `maldives_attraction`, r is `maldives_distance` from 73E 3N and w is
    `maldives_reach`, both in km.
    Source: reconstructed from the parameter amdv of Dueri et al. (2012, part 2).
    """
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
    """How good each layer is for the fish, from 0 to 1: bearable warmth, food and oxygen, or islands nearby.

    h = h0 + (1 - h0) a, where a is `island_attraction` and h0 = S^pT f^pF hO^pO. S is `tolerance`, f is `feeding_level`
    and hO is `oxygen_index`. pT is `temperature_weight`, pF is `forage_weight` and pO is `oxygen_weight`.
    Source: reconstructed from the parameters in Dueri et al. (2012, part 2), Table 1.
    """
    temperature_term = temperature_weight * np.log(tolerance + TINY)
    forage_term = forage_weight * np.log(feeding_level + TINY)
    oxygen_term = oxygen_weight * np.log(oxygen_index + TINY)
    open_ocean = np.exp(temperature_term + forage_term + oxygen_term)
    return open_ocean + (1 - open_ocean) * island_attraction


def depth_share(
    habitat: Quantity,
    vertical_speed: Quantity,
    vertical_scale: Quantity,
    vertical_diffusivity: Quantity,
    thickness: Quantity,
    layer_exists: Quantity,
) -> Quantity:
    """The share of a cell's fish in each layer. They gather at the depths where the habitat is best.

    psi is proportional to dz exp(h avz Hz/dphi), where h is `habitat` and dz is `thickness` in m, and is 0 where
    `layer_exists` is 0. avz is `vertical_speed` in m/s, Hz is `vertical_scale` in m and dphi is `vertical_diffusivity`
    in m2/s.
    Source: reconstructed from Dueri et al. (2012, part 2), equation 1, with no net vertical flux.
    """
    sharpness = vertical_speed * vertical_scale / vertical_diffusivity
    weight = thickness * layer_exists * np.exp(sharpness * (habitat - 0.5))  # the 0.5 cancels, and delays overflow
    return weight * (1 / weight.sum("layer"))


def mean_depth(depth_share: Quantity, depth: Quantity) -> Quantity:
    """The mean depth of the fish in a cell, in m.

    The sum over layers of `depth_share` times the layer's `depth` in m.
    Source: a mean over the reconstructed vertical distribution.
    """
    return (depth_share * depth).sum("layer")


def mean_habitat(depth_share: Quantity, habitat: Quantity) -> Quantity:
    """The habitat index that the fish of a cell experience, from 0 to 1.

    The sum over layers of `depth_share` times `habitat`.
    Source: a mean over the reconstructed vertical distribution.
    """
    return (depth_share * habitat).sum("layer")


def heading(
    mean_habitat: Quantity,
    face_gradient: Callable[[Quantity], Quantity],
    concentration_factor: Quantity,
    cell_width: Quantity,
    cell_height: Quantity,
) -> tuple[Quantity, Quantity]:
    """The fish's mean heading, eastwards and northwards: of length 0 if they swim at random, and 1 if all agree.

    n I1(k)/I0(k), the mean of von Mises headings about the direction n of grad h, with k = alpha |grad h|. I0 and I1
    are modified Bessel functions, and alpha is `concentration_factor` in m. grad h is `face_gradient` of
    `mean_habitat`, over `cell_width` and `cell_height` in m.
    Source: reconstructed from the biased random walk of Faugeras and Maury (2007).
    """
    eastward_step, northward_step = face_gradient(mean_habitat)
    east = eastward_step * (concentration_factor / cell_width)
    north = northward_step * (concentration_factor / cell_height)
    ratio = bessel_ratio(np.hypot(east, north))
    return east * ratio, north * ratio


def bessel_ratio(k: Quantity) -> Quantity:
    """I1(k)/(k I0(k)), by Perron's continued fraction. It is 1/2 at 0."""
    # The fraction is built from its tail, as two successive terms of a recurrence, to spare divisions.
    previous = 1
    current = 2 + FRACTION_TERMS + 2 * k
    for n in range(FRACTION_TERMS - 1, 0, -1):
        following = (2 + n + 2 * k) * current - (3 + 2 * n) * k * previous
        previous = current
        current = following
    return current / ((2 + k) * current - 3 * k * previous)


def top_speed(horizontal_speed: Quantity, length: Quantity) -> Quantity:
    """The speed at which a fish swims in the worst habitat, in m/s.

    V = av l/100, where av is `horizontal_speed` in m/s, that of a fish of 1 m, and l is `length` in cm.
    Source: reconstructed from Faugeras and Maury (2007), with the scaling by length assumed.
    """
    return horizontal_speed * length / 100


def velocity_x(
    eastward_current: Quantity, depth_share: Quantity, top_speed: Quantity, mean_habitat: Quantity, heading: Quantity
) -> Quantity:
    """The fish's eastward velocity, in m/s: the current, plus swimming that slows down in good habitat.

    (sum over layers of psi u) + V (1 - h) ax, where psi is `depth_share`, h is `mean_habitat` and ax is the eastward
    `heading`. u is `eastward_current` and V is `top_speed`, both in m/s.
    Source: reconstructed from the biased random walk of Faugeras and Maury (2007).
    """
    return (depth_share * eastward_current).sum("layer") + top_speed * (1 - mean_habitat) * heading[0]


def velocity_y(
    northward_current: Quantity, depth_share: Quantity, top_speed: Quantity, mean_habitat: Quantity, heading: Quantity
) -> Quantity:
    """The fish's northward velocity, in m/s: the current, plus swimming that slows down in good habitat.

    (sum over layers of psi v) + V (1 - h) ay, where psi is `depth_share`, h is `mean_habitat` and ay is the northward
    `heading`. v is `northward_current` and V is `top_speed`, both in m/s.
    Source: reconstructed from the biased random walk of Faugeras and Maury (2007).
    """
    return (depth_share * northward_current).sum("layer") + top_speed * (1 - mean_habitat) * heading[1]


def diffusivity(
    depth_share: Quantity,
    habitat: Quantity,
    top_speed: Quantity,
    heading: Quantity,
    turning_time: Quantity,
    physical_diffusivity: Quantity,
) -> Quantity:
    """The fish's random movement, in m2/s. They wander most in poor habitat with no gradient to follow.

    d = dH + tau V^2 (1 - h)^2 (1 - |a|^2)/4, where dH is `physical_diffusivity` in m2/s, tau is `turning_time` (given
    in days), V is `top_speed` in m/s, h is `habitat` and a is `heading`. (1 - h)^2 is averaged over the layers by
    `depth_share`.
    Source: reconstructed from the biased random walk of Faugeras and Maury (2007).
    """
    restlessness = (depth_share * (1 - habitat) ** 2).sum("layer") * (turning_time * SECONDS_PER_DAY / 4)
    undirected_share = 1 - heading[0] ** 2 - heading[1] ** 2
    return physical_diffusivity + restlessness * top_speed**2 * undirected_share


LAWS = (
    kelvin,
    tolerance,
    feeding_level,
    oxygen_index,
    island_attraction,
    habitat,
    depth_share,
    mean_depth,
    mean_habitat,
    heading,
    top_speed,
    velocity_x,
    velocity_y,
    diffusivity,
)
