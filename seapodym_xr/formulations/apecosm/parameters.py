"""The 48 parameters of Table 1 in Dueri et al. (2012), and those that the reconstruction adds.

Apart from the fisheries' and the Maldives', the defaults are stand-ins or belong to other models.
"""

from math import inf

from seapodym_xr.parameters import Declaration


def _declared(
    symbol: str, units: str, description: str, default: float | None = None, most: float = inf
) -> Declaration:
    """A parameter with no parfile tag, valid from 0 to `most`. Without a default, it must be given a value."""
    return Declaration("", symbol, units, description, default=default, valid=(0, most))


ENERGETIC = {
    "somatic_share": _declared("kap", "1", "share of mobilised energy that goes to the body", default=0.8, most=1),
    "assimilation_rate": _declared("pAm", "J/cm^2/day", "greatest assimilation per surface", default=562.5),
    "reserve_capacity": _declared("Em", "J/cm^3", "greatest density of reserves", default=850),
    "growth_cost": _declared("EG", "J/cm^3", "cost of new structure", default=2800),
    "maintenance_cost": _declared("pM", "J/cm^3/day", "cost of keeping structure", default=18),
    "egg_efficiency": _declared("kapR", "1", "share of reproductive energy fixed in eggs", default=0.95, most=1),
    "mature_length": _declared("lmat", "cm", "length at maturity", default=45),
    "ageing_acceleration": _declared("ha", "1/day^2", "ageing acceleration", default=1.9e-9),
}

ECOLOGICAL = {
    "horizontal_speed": _declared("av", "m/s", "top speed of a fish of 1 m", default=1),
    "concentration_factor": _declared("alpha", "m", "how closely headings follow the habitat gradient", default=1e6),
    "vertical_speed": _declared("avz", "m/s", "top vertical speed; only its ratio to dphi matters", default=0.02),
    "vertical_diffusivity": _declared("dphi", "m^2/s", "vertical diffusivity", default=0.01),
    "heat_production": _declared("T0", "K/day", "metabolic heat over thermal capacity; only T0/kT matters", default=0),
    "heat_conductance": _declared("kT", "cm/day", "thermal conductance over thermal capacity", default=100),
    "arrhenius_temperature": _declared("Ta", "K", "Arrhenius temperature", default=5020),
    "reference_temperature": _declared("Tref", "K", "temperature at which rates are given", default=293.15),
    "lowest_temperature": _declared("Tl", "K", "lower end of the tolerated range", default=293.15),
    "highest_temperature": _declared("Th", "K", "upper end of the tolerated range", default=305.15),
    "cold_arrhenius": _declared("Tal", "K", "abruptness of the lower end", default=200_000),
    "warm_arrhenius": _declared("Tah", "K", "abruptness of the upper end", default=200_000),
    "forage_half_saturation": _declared("kG", "mmol/m^3", "zooplankton carbon that halves feeding", default=0.15),
    "oxygen_steepness": _declared("aO", "L/umol", "steepness of the oxygen limit", default=0.1),
    "oxygen_half_saturation": _declared("O0", "umol/L", "oxygen that halves the habitat", default=100),
    "temperature_weight": _declared("pT", "1", "weight of temperature in the habitat", default=1),
    "forage_weight": _declared("pF", "1", "weight of forage in the habitat", default=1),
    "oxygen_weight": _declared("pO", "1", "weight of oxygen in the habitat", default=1),
    "predation_mortality": _declared("mp1", "1/day", "predation mortality at 50 cm", default=0.0022),
    "predation_exponent": _declared("mp2", "1", "power by which that falls with length", default=1.53),
    "temperature_mortality": _declared("mT1", "1/day", "mortality in intolerable water", default=0.005),
    "maldives_attraction": _declared("amdv", "1", "greatest attraction of the Maldives", default=0.299, most=1),
}

PER_FLEET = {
    "selectivity_length": _declared("ls", "cm", "length at which half are selected"),
    "catchability": _declared("q", "1/effort", "mortality per unit of effort in the reference area"),
    "efficiency_growth": Declaration("", "ak", "1/year", "rate at which fishing grows more efficient", default=0),
}

PER_GEAR = {
    "length_steepness": _declared("kl", "1/cm", "steepness of selectivity by length"),
    "selectivity_depth": _declared("zs", "m", "depth at which half are selected"),
    "depth_steepness": _declared("kz", "1/m", "steepness of selectivity by depth", default=0.3),
}

ADDED = {
    "vertical_scale": _declared("Hz", "m", "depth over which a change of habitat gives the top speed", default=10),
    "turning_time": _declared("tau", "day", "time between turns", default=1),
    "physical_diffusivity": _declared("dH", "m^2/s", "horizontal diffusivity of the water", default=1985),
    "maldives_reach": _declared("w", "km", "width of the attraction", default=200),
    "recruitment_saturation": _declared("b", "km^2/t", "1/spawning biomass that halves births; 0 for none", default=0),
}
STARVATION = {"starvation_mortality": _declared("ms", "1/day", "mortality from hunger with no food", default=0.01)}
ADDED_PER_FLEET = {"catch_dispersion": _declared("sC", "1", "standard deviation of ln(catch)", default=0.5)}
