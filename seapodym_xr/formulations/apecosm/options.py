"""Processes of the full APECOSM that a recipe may turn on. Each replaces or adds some laws.

They are not known to be in APECOSM-E, and their forms are reconstructed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seapodym_xr.formulations.apecosm import energetics, habitats, outputs, parameters
from seapodym_xr.formulations.apecosm.sizes import SHAPE
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law, by_name
from seapodym_xr.parameters import Declaration


def food_shortfall(
    feeding_level: Quantity,
    length: Quantity,
    somatic_share: Quantity,
    assimilation_rate: Quantity,
    maintenance_cost: Quantity,
) -> Quantity:
    """The share of a fish's upkeep that each layer's food does not pay for: 0 while it grows, and 1 with no food.

    s = max(1 - kap f pAm/(pM dM l), 0), where f is `feeding_level`, l is `length` in cm, kap is `somatic_share` and dM
    is the shape coefficient. pAm is `assimilation_rate` in J/cm2/day and pM is `maintenance_cost` in J/cm3/day.
    Source: reconstructed from the energy budget of standard DEB theory (Kooijman 2010).
    """
    intake = somatic_share * assimilation_rate * feeding_level
    upkeep = maintenance_cost * SHAPE * length
    return np.maximum(1 - intake * (1 / upkeep), 0)


def daily_mortality(
    depth_share: Quantity,
    food_shortfall: Quantity,
    tolerance: Quantity,
    length: Quantity,
    ageing_mortality: Quantity,
    predation_mortality: Quantity,
    predation_exponent: Quantity,
    temperature_mortality: Quantity,
    starvation_mortality: Quantity,
) -> Quantity:
    """Natural mortality per day, from old age, predators, water that is too warm or too cold, and hunger.

    m = ma + mp1 (l/50)^-mp2 + mT1 (1 - S) + ms s, where S is `tolerance` and s is `food_shortfall`, both averaged over
    the layers by `depth_share`, l is `length` in cm and mp2 is `predation_exponent`. ma is `ageing_mortality`, mp1 is
    `predation_mortality`, mT1 is `temperature_mortality` and ms is `starvation_mortality`, all per day. Hungry fish age
    as fast as fed ones, so that less food never lowers the mortality in a layer.
    Source: reconstructed from Dueri et al. (2012, part 2), Table 1, with starvation added: that table lists no ms.
    """
    when_fed = energetics.daily_mortality(
        depth_share,
        1,
        tolerance,
        length,
        ageing_mortality,
        predation_mortality,
        predation_exponent,
        temperature_mortality,
    )
    return when_fed + starvation_mortality * (depth_share * food_shortfall).sum("layer")


def oxygen_index(
    oxygen: Quantity,
    kelvin: Quantity,
    oxygen_steepness: Quantity,
    oxygen_half_saturation: Quantity,
    arrhenius_temperature: Quantity,
    reference_temperature: Quantity,
) -> Quantity:
    """How well the fish can breathe in each layer, from 0 to 1. They need more oxygen in warmer water.

    hO = 1/(1 + exp(-aO (O - O0 exp(Ta/Tref - Ta/T)))), where O is `oxygen`, converted from mL/L to umol/L, O0 is
    `oxygen_half_saturation` in umol/L and aO is `oxygen_steepness` in L/umol. T is `kelvin`, Ta is
    `arrhenius_temperature` and Tref is `reference_temperature`, all in K.
    Source: reconstructed from the oxygen habitat of APECOSM.
    """
    demand = np.exp(arrhenius_temperature / reference_temperature - arrhenius_temperature / kelvin)
    return habitats.oxygen_index(oxygen, oxygen_steepness, oxygen_half_saturation * demand)


def depth_share(
    habitat: Quantity,
    length: Quantity,
    vertical_speed: Quantity,
    vertical_scale: Quantity,
    vertical_diffusivity: Quantity,
    thickness: Quantity,
    layer_exists: Quantity,
) -> Quantity:
    """The share of a cell's fish of each size in each layer. Longer fish keep closer to the best depths.

    psi is proportional to dz exp(h avz (l/100) Hz/dphi), where h is `habitat`, l is `length` in cm and dz is
    `thickness` in m, and is 0 where `layer_exists` is 0. avz is `vertical_speed` in m/s, that of a fish of 1 m, Hz is
    `vertical_scale` in m and dphi is `vertical_diffusivity` in m2/s.
    Source: reconstructed from Dueri et al. (2012, part 2), equation 1, with the scaling by length assumed.
    """
    speed = habitats.top_speed(vertical_speed, length)
    return habitats.depth_share(habitat, speed, vertical_scale, vertical_diffusivity, thickness, layer_exists)


def spin_up_births(
    eggs: Quantity,
    mean_habitat: Quantity,
    is_larva: Quantity,
    cell_area: Quantity,
    spawning_biomass: Quantity,
    recruitment_saturation: Quantity,
    step_months: Quantity,
) -> Quantity:
    """Fish born per km2 in one step of the spin-up, with a few eggs from nowhere in the larvae's habitat.

    30 dt (e + 10000 h)/(1 + b B), where e is `eggs` per km2 and day, dt is `step_months`, B is `spawning_biomass` in
    tonnes per km2 and b is `recruitment_saturation` in km2 per tonne. h is `mean_habitat`, averaged over the classes
    that `is_larva` marks; `cell_area` cancels in that mean.
    Source: the reconstructed births, with a seed that is not from Dueri et al. (2012).
    """
    habitat = outputs.spawning_habitat(mean_habitat, is_larva, cell_area)
    return energetics.spin_up_births(eggs, habitat, spawning_biomass, recruitment_saturation, step_months)


class Option(NamedTuple):
    laws: Mapping[str, Law]
    parameters: Mapping[str, Declaration]


OPTIONS = {  # by their keys in a recipe
    "starvation": Option(by_name(food_shortfall, daily_mortality), parameters.STARVATION),
    "oxygen_by_temperature": Option(by_name(oxygen_index), {}),
    "depth_by_size": Option(by_name(depth_share, spin_up_births), {}),
}
