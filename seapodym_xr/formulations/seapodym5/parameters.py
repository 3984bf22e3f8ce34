"""The parameters that ``seapodym5`` adds. A tag with an @ names the attribute that holds the value."""

from math import inf

from seapodym_xr.formulations.seapodym4 import parameters as version4
from seapodym_xr.parameters import Declaration

_POSITIVE = (0, inf)
_SHARE = (0, 1)
_WARM = (-2, 40)  # sea temperatures, in degrees C

MORTALITY = {
    "larval_mortality_range": Declaration(
        "M_larvae_range", "eps0", "1", "how much the youngest cohort's mortality varies with habitat", valid=_POSITIVE
    ),
    "young_mortality_range": Declaration(
        "Mvar_range_age_max", "Rm", "1", "further range of mortality in the youngest", default=8 / 3, valid=_POSITIVE
    ),
    "range_age_exponent": Declaration("Mvar_range_age_slope", "e", "1", "how that range falls with age", default=3),
    "neutral_habitat": Declaration(
        "Mvar_Hval@value", "I0", "1", "habitat index at which mortality is its mean", default=1, valid=_POSITIVE
    ),
}

_RATE = "early_larvae_model/mortality_rate"
_CURVE = "early_larvae_model/sst_func_coefs"
EARLY_LARVAE = {
    "early_mortality": Declaration(f"{_RATE}@min", "m0", "step-1", "least mortality of early larvae", valid=_POSITIVE),
    "early_mortality_increase": Declaration(
        f"{_RATE}@inc", "m1", "step-1", "what the worst temperature adds to it", valid=_POSITIVE
    ),
    "egg_cold_response": Declaration(
        f"{_CURVE}@slope_low", "g1", "1", "base of the eggs' cold sigmoid; smaller is sharper", valid=_SHARE
    ),
    "egg_cold_limit": Declaration(f"{_CURVE}@sst_low", "T1", "degC", "cold that halves egg survival", valid=_WARM),
    "egg_heat_response": Declaration(
        f"{_CURVE}@slope_high", "g2", "1", "base of the eggs' warm sigmoid; smaller is sharper", valid=_SHARE
    ),
    "egg_heat_limit": Declaration(f"{_CURVE}@sst_high", "T2", "degC", "heat that halves egg survival", valid=_WARM),
}

SLOPE = {
    "catchability_slope": Declaration(
        "q_sp_fishery/{}/slope", "dq", "effort-1 step-1", "change of catchability in a step", default=0
    ),
}
PER_FISHERY = {name: one for name, one in version4.PER_FISHERY.items() if name != "catchability_trend"} | SLOPE
