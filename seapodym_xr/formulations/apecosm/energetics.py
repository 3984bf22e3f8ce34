"""Laws of growth, birth and death, in cm, J and days. All are reconstructed, from Dynamic Energy Budget theory."""

import numpy as np

from seapodym_xr.formulations.apecosm.setup import BIRTH_VOLUME, SHAPE
from seapodym_xr.numerics.compiler.functions import Quantity, survival_series, where
from seapodym_xr.time import DAYS_PER_MONTH

OLDEST = 4380  # days
SEED_EGGS = 1e4  # per km2 and day


def volume(length: Quantity) -> Quantity:
    """V = (dM l)^3, in cm3."""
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
    """c = exp(Ta/Tref - Ta/Tb) S(T) by layer, where the body is at Tb = T + (T0/kT) V^(1/3)."""
    body = kelvin + heat_production / heat_conductance * SHAPE * length
    return np.exp(arrhenius_temperature / reference_temperature - arrhenius_temperature / body) * tolerance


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
    """dl/dt by layer. It is g/(3 dM V^(2/3)), with g = c max(0, kap f pAm V^(2/3) - pM V)/(EG + kap f Em)."""
    surplus = np.maximum(somatic_share * assimilation_rate * feeding_level - maintenance_cost * SHAPE * length, 0)
    return pace * surplus * (1 / (3 * SHAPE) / (growth_cost + somatic_share * reserve_capacity * feeding_level))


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
    """R = kapR max(0, (1 - kap)(pC - c pM Vp/kap))/(Vb (EG + Em)) by layer: a mature female's eggs in a day."""
    reserves = reserve_capacity * feeding_level
    demand = growth_cost * assimilation_rate / reserve_capacity * volume ** (2 / 3) + maintenance_cost * volume
    mobilised = reserves / (growth_cost + somatic_share * reserves) * demand
    spare = np.maximum(mobilised - maintenance_cost * (SHAPE * mature_length) ** 3 / somatic_share, 0)
    return pace * spare * (egg_efficiency * (1 - somatic_share) / (BIRTH_VOLUME * (growth_cost + reserve_capacity)))


def maturity(upper_length: Quantity, class_width: Quantity, mature_length: Quantity) -> Quantity:
    """The share of a class that is longer than lmat."""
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
    """ha (pAm/Em) a^2/(2 V^(1/3)) at f = 1, where a is the age at which a well-fed fish has this length."""
    longest = somatic_share * assimilation_rate / (maintenance_cost * SHAPE)
    rate = maintenance_cost / (3 * (growth_cost + somatic_share * reserve_capacity))
    age = np.minimum(-np.log(np.maximum(1 - length / longest, 1e-12)) / rate, OLDEST)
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
    """m = f ma + mp1 (l/50 cm)^-mp2 + mT1 (1 - S), as a mean over depth."""
    fed, stressed = (depth_share * feeding_level).sum("layer"), (depth_share * (1 - tolerance)).sum("layer")
    return (
        fed * ageing_mortality
        + predation_mortality * (length / 50) ** -predation_exponent
        + temperature_mortality * stressed
    )


def natural_mortality(daily_mortality: Quantity) -> Quantity:
    """Per month."""
    return daily_mortality * DAYS_PER_MONTH


def mean_growth(depth_share: Quantity, growth: Quantity) -> Quantity:
    """cm a day, as a mean over depth."""
    return (depth_share * growth).sum("layer")


def loss(natural_mortality: Quantity, step_months: Quantity) -> Quantity:
    """Natural mortality per step."""
    return natural_mortality * step_months


def onward(
    mean_growth: Quantity, loss: Quantity, class_width: Quantity, can_grow: Quantity, step_months: Quantity
) -> Quantity:
    """The rate per step of moving up a class: m/(exp(m t) - 1), where t is the time to grow through it.

    That is 1/t if none die, and it makes the survival through a class exp(-m t), however wide the class is.
    """
    plain = mean_growth * (step_months * DAYS_PER_MONTH / class_width) + 1e-30
    deaths = loss / plain
    survival, few = np.exp(-deaths), deaths < 1e-3
    return can_grow * survival * where(few, plain, loss) / where(few, survival_series(deaths), 1 - survival)


def eggs(start_density: Quantity, depth_share: Quantity, fecundity: Quantity, maturity: Quantity) -> Quantity:
    """Per km2 and day. Half of the fish are female."""
    return (start_density * (depth_share * fecundity).sum("layer") * (maturity / 2)).sum("cohort")


def spawning_biomass(start_density: Quantity, weight: Quantity, maturity: Quantity) -> Quantity:
    """Tonnes per km2."""
    return (start_density * (weight / 1000 * maturity)).sum("cohort")


def births(
    eggs: Quantity, spawning_biomass: Quantity, recruitment_saturation: Quantity, step_months: Quantity
) -> Quantity:
    """Per km2 in one step: eggs/(1 + b B). The saturation is not in D12. Without it, the stock explodes or dies out."""
    return eggs * (step_months * DAYS_PER_MONTH) / (1 + recruitment_saturation * spawning_biomass)


def spin_up_births(
    eggs: Quantity,
    mean_habitat: Quantity,
    spawning_biomass: Quantity,
    recruitment_saturation: Quantity,
    step_months: Quantity,
) -> Quantity:
    """The same, with a few eggs from nowhere to begin with."""
    return births(eggs + SEED_EGGS * mean_habitat, spawning_biomass, recruitment_saturation, step_months)


LAWS = (
    *(volume, pace, growth, fecundity, maturity, ageing_mortality, daily_mortality, natural_mortality, mean_growth),
    *(loss, onward, eggs, spawning_biomass, births, spin_up_births),
)
