"""Laws of growth, birth and death, in cm, J and days. Cohorts are size classes.

The published equations (Dueri et al. 2012, part 1) were not available. These are reconstructed, from standard Dynamic
Energy Budget (DEB) theory with reserves in balance with food, and from the parameters that part 2 lists.
Kooijman (2010) is the book Dynamic Energy Budget Theory for Metabolic Organisation.

dM is the shape coefficient, `SHAPE`: a fish of length l has the structural volume V = (dM l)^3.
"""

import numpy as np

from seapodym_xr.formulations.apecosm.sizes import BIRTH_VOLUME, SHAPE
from seapodym_xr.numerics.compiler.functions import Quantity, survival_series, where
from seapodym_xr.time import DAYS_PER_MONTH

OLDEST = 4380  # days
SEED_EGGS = 1e4  # per km2 and day


def volume(length: Quantity) -> Quantity:
    """A fish's structural volume, in cm3.

    V = (dM l)^3, where l is `length` in cm and dM is the shape coefficient, 0.25.
    Source: Dueri et al. (2012, part 2), equation 3, with a stand-in value for dM.
    """
    return (SHAPE * length) ** 3


def pace(
    kelvin: Quantity,
    tolerance: Quantity,
    length: Quantity,
    heat_production: Quantity,
    heat_conductance: Quantity,
    arrhenius_temperature: Quantity,
    reference_temperature: Quantity,
) -> Quantity:
    """The factor by which each layer's temperature speeds up or slows down metabolism.

    c = S exp(Ta/Tref - Ta/Tb), where S is `tolerance`, Ta is `arrhenius_temperature` and Tref is
    `reference_temperature`, in K. The body is at Tb = T + (T0/kT) dM l, where T is the water's `kelvin`, T0 is
    `heat_production` in K/day, kT is `heat_conductance` in cm/day and l is `length` in cm.
    Source: reconstructed from the temperature correction of DEB theory (Kooijman 2010).
    """
    body_temperature = kelvin + heat_production / heat_conductance * SHAPE * length
    arrhenius = np.exp(arrhenius_temperature / reference_temperature - arrhenius_temperature / body_temperature)
    return arrhenius * tolerance


def growth(
    pace: Quantity,
    feeding_level: Quantity,
    length: Quantity,
    somatic_share: Quantity,
    assimilation_rate: Quantity,
    maintenance_cost: Quantity,
    growth_cost: Quantity,
    reserve_capacity: Quantity,
) -> Quantity:
    """Growth in length in each layer, in cm a day. It stops when food only just pays for upkeep.

    dl/dt = c max(kap f pAm - pM dM l, 0)/(3 dM (EG + kap f Em)), where c is `pace`, f is `feeding_level`, l is `length`
    in cm and kap is `somatic_share`. pAm is `assimilation_rate` in J/cm2/day, pM is `maintenance_cost` in J/cm3/day,
    and EG is `growth_cost` and Em is `reserve_capacity`, both in J/cm3.
    Source: reconstructed from standard DEB theory (Kooijman 2010).
    """
    intake = somatic_share * assimilation_rate * feeding_level
    upkeep = maintenance_cost * SHAPE * length
    surplus = np.maximum(intake - upkeep, 0)
    cost_per_volume = growth_cost + somatic_share * reserve_capacity * feeding_level
    return pace * surplus * (1 / (3 * SHAPE) / cost_per_volume)


def fecundity(
    pace: Quantity,
    feeding_level: Quantity,
    volume: Quantity,
    mature_length: Quantity,
    somatic_share: Quantity,
    assimilation_rate: Quantity,
    maintenance_cost: Quantity,
    growth_cost: Quantity,
    reserve_capacity: Quantity,
    egg_efficiency: Quantity,
) -> Quantity:
    """The eggs that a mature female lays in a day, in each layer.

    R = c kapR (1 - kap) max(pC - pM (dM lmat)^3/kap, 0)/(Vb (EG + Em)), where the energy drawn from reserves is
    pC = f Em (EG pAm V^(2/3)/Em + pM V)/(EG + kap f Em) J/day, and Vb is the volume at birth.
    c is `pace`, f is `feeding_level`, V is `volume` in cm3, lmat is `mature_length` in cm, kap is `somatic_share` and
    kapR is `egg_efficiency`. pAm is `assimilation_rate` in J/cm2/day, pM is `maintenance_cost` in J/cm3/day, and EG is
    `growth_cost` and Em is `reserve_capacity`, both in J/cm3.
    Source: reconstructed from standard DEB theory (Kooijman 2010).
    """
    reserves = reserve_capacity * feeding_level
    demand = growth_cost * assimilation_rate / reserve_capacity * volume ** (2 / 3) + maintenance_cost * volume
    mobilised = reserves / (growth_cost + somatic_share * reserves) * demand
    maturity_upkeep = maintenance_cost * (SHAPE * mature_length) ** 3 / somatic_share
    spare = np.maximum(mobilised - maturity_upkeep, 0)
    egg_cost = BIRTH_VOLUME * (growth_cost + reserve_capacity)
    return pace * spare * (egg_efficiency * (1 - somatic_share) / egg_cost)


def maturity(upper_length: Quantity, class_width: Quantity, mature_length: Quantity) -> Quantity:
    """The share of a size class that is long enough to spawn, from 0 to 1.

    clip((lu - lmat)/w, 0, 1), where lu is the class's `upper_length`, w is `class_width` and lmat is `mature_length`,
    all in cm.
    Source: reconstructed from standard DEB theory (Kooijman 2010), in which fish mature at a fixed size.
    """
    return np.clip((upper_length - mature_length) / class_width, 0, 1)


def ageing_mortality(
    length: Quantity,
    ageing_acceleration: Quantity,
    somatic_share: Quantity,
    assimilation_rate: Quantity,
    maintenance_cost: Quantity,
    growth_cost: Quantity,
    reserve_capacity: Quantity,
) -> Quantity:
    """Mortality from old age, per day, for a well-fed fish. Its length stands in for its age.

    ma = ha (pAm/Em) a^2/(2 dM l), where the age is a = -ln(1 - l/lmax)/r days, or 12 years if that is less, with
    lmax = kap pAm/(pM dM) and r = pM/(3 (EG + kap Em)).
    l is `length` in cm, ha is `ageing_acceleration` in 1/day2 and kap is `somatic_share`. pAm is `assimilation_rate` in
    J/cm2/day, pM is `maintenance_cost` in J/cm3/day, and EG is `growth_cost` and Em is `reserve_capacity`, both in
    J/cm3.
    Source: reconstructed from standard DEB theory (Kooijman 2010).
    """
    greatest_length = somatic_share * assimilation_rate / (maintenance_cost * SHAPE)
    growth_rate = maintenance_cost / (3 * (growth_cost + somatic_share * reserve_capacity))
    growth_left = np.maximum(1 - length / greatest_length, 1e-12)
    age = np.minimum(-np.log(growth_left) / growth_rate, OLDEST)
    return ageing_acceleration * assimilation_rate / reserve_capacity * age**2 / (2 * SHAPE * length)


def daily_mortality(
    depth_share: Quantity,
    feeding_level: Quantity,
    tolerance: Quantity,
    length: Quantity,
    ageing_mortality: Quantity,
    predation_mortality: Quantity,
    predation_exponent: Quantity,
    temperature_mortality: Quantity,
) -> Quantity:
    """Natural mortality per day, from old age, predators and water that is too warm or too cold.

    m = f ma + mp1 (l/50)^-mp2 + mT1 (1 - S), where f is `feeding_level` and S is `tolerance`, both averaged over the
    layers by `depth_share`, l is `length` in cm and mp2 is `predation_exponent`. ma is `ageing_mortality`, mp1 is
    `predation_mortality` and mT1 is `temperature_mortality`, all per day.
    Source: reconstructed from the parameters in Dueri et al. (2012, part 2), Table 1.
    """
    mean_feeding_level = (depth_share * feeding_level).sum("layer")
    thermal_stress = (depth_share * (1 - tolerance)).sum("layer")
    predation = predation_mortality * (length / 50) ** -predation_exponent
    return mean_feeding_level * ageing_mortality + predation + temperature_mortality * thermal_stress


def natural_mortality(daily_mortality: Quantity) -> Quantity:
    """Natural mortality per month.

    M = 30 m, where m is `daily_mortality`.
    Source: the reconstructed daily mortality, in the units of the other formulations.
    """
    return daily_mortality * DAYS_PER_MONTH


def mean_growth(depth_share: Quantity, growth: Quantity) -> Quantity:
    """Growth in length of the fish in a cell, in cm a day.

    The sum over layers of `depth_share` times `growth`, which is in cm a day.
    Source: reconstructed from Dueri et al. (2012, part 2), equation 1, as a mean over depth.
    """
    return (depth_share * growth).sum("layer")


def loss(natural_mortality: Quantity, step_months: Quantity) -> Quantity:
    """Natural mortality per step.

    M dt, where M is `natural_mortality` per month and dt is `step_months`.
    Source: the reconstructed monthly mortality, in the units of the growth solver.
    """
    return natural_mortality * step_months


def onward(
    mean_growth: Quantity, loss: Quantity, class_width: Quantity, can_grow: Quantity, step_months: Quantity
) -> Quantity:
    """The rate per step at which fish grow into the next size class.

    m/(exp(m t) - 1), where m is `loss` per step and t = w/(30 g dt) is the number of steps that it takes to grow
    through the class. w is `class_width` in cm, g is `mean_growth` in cm a day and dt is `step_months`. The rate is 1/t
    if none die, and it makes survival through a class exp(-m t), however wide the class is. It is 0 for the last class,
    whose `can_grow` is 0.
    Source: reconstructed from the growth term of Dueri et al. (2012, part 2), equation 1.
    """
    crossing_rate = mean_growth * (step_months * DAYS_PER_MONTH / class_width) + 1e-30
    deaths = loss / crossing_rate
    survival = np.exp(-deaths)
    # The formula is 0/0 without deaths, so a series takes over when there are few.
    few_deaths = deaths < 1e-3
    numerator = where(few_deaths, crossing_rate, loss)
    denominator = where(few_deaths, survival_series(deaths), 1 - survival)
    return can_grow * survival * numerator / denominator


def eggs(start_density: Quantity, depth_share: Quantity, fecundity: Quantity, maturity: Quantity) -> Quantity:
    """The eggs laid per km2 and day.

    The sum over size classes of N R p/2, where N is `start_density` per km2, p is `maturity` and R is `fecundity` in
    eggs a day, averaged over the layers by `depth_share`. Half of the fish are female.
    Source: reconstructed from standard DEB theory (Kooijman 2010).
    """
    mean_fecundity = (depth_share * fecundity).sum("layer")
    return (start_density * mean_fecundity * (maturity / 2)).sum("cohort")


def spawning_biomass(start_density: Quantity, weight: Quantity, maturity: Quantity) -> Quantity:
    """Biomass of mature fish, in tonnes per km2.

    B = sum over size classes of N p w/1000, where N is `start_density` per km2, p is `maturity` and w is `weight` in
    kg.
    Source: the usual definition, with the reconstructed maturity.
    """
    return (start_density * (weight / 1000 * maturity)).sum("cohort")


def births(
    eggs: Quantity, spawning_biomass: Quantity, recruitment_saturation: Quantity, step_months: Quantity
) -> Quantity:
    """Fish born per km2 in one step. Fewer of the eggs count where spawners crowd.

    30 dt e/(1 + b B), where e is `eggs` per km2 and day, dt is `step_months`, B is `spawning_biomass` in tonnes per km2
    and b is `recruitment_saturation` in km2 per tonne. With b = 0, the stock grows without limit or dies out.
    Source: reconstructed from DEB theory, with a Beverton-Holt saturation added: Dueri et al. (2012) list no b.
    """
    return eggs * (step_months * DAYS_PER_MONTH) / (1 + recruitment_saturation * spawning_biomass)


def spin_up_births(
    eggs: Quantity,
    mean_habitat: Quantity,
    spawning_biomass: Quantity,
    recruitment_saturation: Quantity,
    step_months: Quantity,
) -> Quantity:
    """Fish born per km2 in one step of the spin-up, with a few eggs from nowhere to seed an empty ocean.

    30 dt (e + 10000 h)/(1 + b B), where e is `eggs` per km2 and day, h is `mean_habitat`, dt is `step_months`, B is
    `spawning_biomass` in tonnes per km2 and b is `recruitment_saturation` in km2 per tonne.
    Source: the reconstructed births, with a seed that is not from Dueri et al. (2012).
    """
    return births(eggs + SEED_EGGS * mean_habitat, spawning_biomass, recruitment_saturation, step_months)


LAWS = (
    volume,
    pace,
    growth,
    fecundity,
    maturity,
    ageing_mortality,
    daily_mortality,
    natural_mortality,
    mean_growth,
    loss,
    onward,
    eggs,
    spawning_biomass,
    births,
    spin_up_births,
)
