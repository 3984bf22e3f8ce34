"""The parameters of ``seapodym4``. Rates are per step, whatever its length.

Each declaration gives the parfile tag, the symbol, the units and the meaning, in that order.
"""

from math import inf

from seapodym_xr.parameters import Declaration

_POSITIVE = (0, inf)
_SHARE = (0, 1)
_WARM = (-2, 40)  # sea temperatures, in degrees C

SPECIES = {
    "larval_temperature_tolerance": Declaration(
        "a_sst_larvae", "sL", "degC", "width of the larvae's thermal range", valid=_POSITIVE
    ),
    "larval_optimal_temperature": Declaration(
        "b_sst_larvae", "TL", "degC", "best surface temperature for larvae", valid=_WARM
    ),
    "spawning_temperature_tolerance": Declaration(
        "a_sst_spawning", "s0", "degC", "thermal width at age 0", valid=_POSITIVE
    ),
    "spawning_optimal_temperature": Declaration(
        "b_sst_spawning", "T0", "degC", "best temperature at age 0", valid=_WARM
    ),
    "prey_saturation": Declaration(
        "alpha_hsp_prey", "alpha", "g2 m-4", "squared larval food that gives half the index", valid=_POSITIVE
    ),
    "predator_log_mean": Declaration("alpha_hsp_predator", "mu", "1", "centre of the response to ln(surface forage)"),
    "predator_log_width": Declaration(
        "beta_hsp_predator", "beta", "1", "width of the response to ln(surface forage)", valid=_POSITIVE
    ),
    "recruitment_rate": Declaration(
        "nb_recruitment", "R", "1000", "larvae per spawner and step, at low density", valid=_POSITIVE
    ),
    "recruitment_saturation": Declaration(
        "a_adults_spawning", "b", "km2", "1/spawner density that halves that rate", valid=_POSITIVE
    ),
    "cannibalism_saturation": Declaration(
        "hp_cannibalism", "h", "km-2", "cannibals that halve the juvenile habitat", valid=_POSITIVE
    ),
    "spawning_season_peak": Declaration("spawning_season_peak", "Jp", "day", "day of the year when spawning peaks"),
    "spawning_season_start": Declaration(
        "spawning_season_start", "rs", "1", "day/night ratio that starts migration", valid=_POSITIVE
    ),
    "adult_temperature_tolerance": Declaration(
        "a_sst_habitat", "sK", "degC", "thermal width of the oldest fish", valid=_POSITIVE
    ),
    "adult_optimal_temperature": Declaration(
        "b_sst_habitat", "TK", "degC", "best temperature for the oldest fish", valid=_WARM
    ),
    "temperature_size_exponent": Declaration("T_age_size_slope", "e", "1", "how the best temperature follows length"),
    "oxygen_response": Declaration(
        "a_oxy_habitat", "gamma", "1", "base of the oxygen sigmoid; smaller is sharper", valid=_SHARE
    ),
    "oxygen_threshold": Declaration(
        "b_oxy_habitat", "Oc", "mL L-1", "oxygen that halves access to a layer", valid=_POSITIVE
    ),
    "diffusion_scale": Declaration(
        "sigma_species", "sigma", "1", "multiplier of the largest diffusivity", valid=_POSITIVE
    ),
    "diffusion_habitat_effect": Declaration(
        "c_diff_fish", "c", "1", "share of diffusion lost in the best habitat", valid=_SHARE
    ),
    "sustainable_speed": Declaration(
        "MSS_species", "V", "m s-1", "sustainable swimming speed of a 1 m fish", valid=_POSITIVE
    ),
    "speed_size_exponent": Declaration("MSS_size_slope", "A", "1", "how swimming speed follows length"),
    "predation_mortality": Declaration("Mp_mean_max", "mp", "step-1", "predation mortality at age 0", valid=_POSITIVE),
    "predation_decline": Declaration("Mp_mean_exp", "bp", "step-1", "rate at which predation falls with age"),
    "senescence_mortality": Declaration(
        "Ms_mean_max", "ms", "step-1", "senescence mortality at the age of one step", valid=_POSITIVE
    ),
    "senescence_exponent": Declaration("Ms_mean_slope", "bs", "1", "how senescence follows age"),
    "mortality_range": Declaration(
        "M_mean_range", "eps", "1", "how much mortality varies with habitat", valid=_POSITIVE
    ),
}

OCEAN = {
    "energy_transfer": Declaration("E", "E", "1", "share of primary production that reaches forage", valid=_SHARE),
    "carbon_to_wet_weight": Declaration("c_pp", "cpp", "g mmol-1", "wet weight per unit of carbon", valid=_POSITIVE),
    "passive_diffusivity": Declaration(
        "sigma_fcte", "D0", "nmi2 day-1", "diffusivity of larvae and juveniles", valid=_POSITIVE
    ),
    "current_resistance": Declaration(
        "reduce_currents_coef", "rmax", "1", "share of a weak current the oldest resist", valid=_SHARE
    ),
}

# These two sets exist only with their options.
LOGISTIC_THERMAL = {
    "cold_limit_softening": Declaration(
        "thermal_func/delta1", "d1", "degC-1", "how the cold limit softens as the optimum falls", valid=_POSITIVE
    ),
    "warm_limit_softening": Declaration(
        "thermal_func/delta2", "d2", "degC-1", "how the warm limit softens as the optimum falls", valid=_POSITIVE
    ),
    "thermal_narrowing": Declaration(
        "thermal_func/delta3", "d3", "degC-1", "how the thermal range narrows as the optimum falls", valid=_POSITIVE
    ),
}

FOOD_REQUIREMENT = {
    "daily_ration": Declaration(
        "forage_ration", "r", "day-1", "food needed, as a share of body weight", valid=_POSITIVE
    ),
    "residual_competition": Declaration(
        "residual_competition", "rho", "1", "share of the forage that other predators leave", valid=_POSITIVE
    ),
}

PER_FORAGE_GROUP = {
    "forage_preference": Declaration(
        "eF_habitat/{}", "eF", "m2 g-1", "weight of the group in the feeding habitat", valid=_POSITIVE
    ),
}

PER_FISHERY = {
    "catchability": Declaration(
        "q_sp_fishery/{}", "q", "effort-1", "mortality per unit of effort in a cell", valid=_POSITIVE
    ),
    "catchability_trend": Declaration("q_sp_fishery/{}/dyn", "dq", "step-1", "relative growth of catchability"),
    "selectivity_shape": Declaration(
        "s_sp_fishery/{}", "s", "cm, or cm-1 if sigmoid", "width or slope of selectivity", valid=_POSITIVE
    ),
    "selectivity_length": Declaration(
        "s_sp_fishery/{}/length_threshold", "lt", "cm", "midpoint or peak of selectivity", valid=_POSITIVE
    ),
    "selectivity_asymptote": Declaration(
        "s_sp_fishery/{}/right_asymptote", "mu", "1", "selectivity for very long fish", valid=_POSITIVE
    ),
    "catch_dispersion": Declaration(
        "likelihood_parameters/{}", "b", "1", "shape parameter of the catch likelihood", valid=_POSITIVE
    ),
    "zero_catch_probability": Declaration("prob_zero/{}", "z", "1", "probability of an extra zero catch", valid=_SHARE),
}
