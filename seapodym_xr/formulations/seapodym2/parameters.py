"""The parameters of ``seapodym2``. A month is 30 days."""

from math import inf

from seapodym_xr.parameters import Declaration

_POSITIVE, _SHARE, _WARM = (0, inf), (0, 1), (-2, 40)

SPECIES = {
    "spawning_optimal_temperature": Declaration(
        "b_sst_spawning", "T0", "degC", "best temperature at age 0", None, _WARM
    ),
    "spawning_temperature_tolerance": Declaration(
        "a_sst_spawning", "s0", "delta_degC", "thermal width at age 0", None, _POSITIVE
    ),
    "larval_food_saturation": Declaration(
        "alpha_spawning", "alpha", "1", "food/predator ratio that halves spawning", None, _POSITIVE
    ),
    "migration_food_saturation": Declaration("", "alpha'", "1", "the same, for migrating adults", 0.1, _POSITIVE),
    "recruitment_rate": Declaration(
        "nb_recruitment", "R", "1/month", "larvae per spawner at low density, over the scale", None, _POSITIVE
    ),
    "recruitment_scale": Declaration("", "", "1", "what R is a multiple of", 1000, _POSITIVE),
    "recruitment_saturation": Declaration(
        "a_adults_spawning", "b", "km^2", "1/spawner density that halves that rate", None, _POSITIVE
    ),
    "cannibalism_saturation": Declaration(
        "hp_cannibalism", "h", "1/km^2", "predators that halve the juvenile habitat", 5, _POSITIVE
    ),
    "adult_optimal_temperature": Declaration(
        "b_sst_habitat", "TK", "degC", "best temperature for the oldest fish", None, _WARM
    ),
    "adult_temperature_tolerance": Declaration(
        "a_sst_habitat", "sT", "delta_degC", "thermal width of swimming fish", None, _POSITIVE
    ),
    "thermal_inertia": Declaration("", "delta", "delta_degC", "width that the heaviest fish add", 1, _POSITIVE),
    "oxygen_slope": Declaration("a_oxy_habitat", "gamma", "L/mL", "slope of the oxygen sigmoid", -8, (-inf, 0)),
    "oxygen_threshold": Declaration(
        "b_oxy_habitat", "Oc", "mL/L", "oxygen that halves access to a layer", None, (0, 12)
    ),
    "forage_saturation": Declaration(
        "", "scale", "g/m^2", "accessible forage that fills the habitat index", 1.5, _POSITIVE
    ),
    "daylength_threshold": Declaration(
        "gd_threshold", "G", "hour/day", "lengthening of days that starts migration", 0.035
    ),
    "switch_sharpness": Declaration("", "kappa", "day/hour", "abruptness of that switch", 1000, _POSITIVE),
    "sustainable_speed": Declaration(
        "MSS_species", "Vm", "body_length/s", "sustainable swimming speed", None, _POSITIVE
    ),
    "speed_decline": Declaration("", "eta", "1", "share of that speed lost by the longest fish", 0.1, _SHARE),
    "diffusion_scale": Declaration(
        "sigma_species", "sigma", "1", "multiplier of the largest diffusivity", 1, _POSITIVE
    ),
    "diffusion_saturation": Declaration(
        "c_diff_fish", "c", "1", "habitat index that halves diffusion", None, _POSITIVE
    ),
    "diffusion_gradient_effect": Declaration(
        "", "rho", "1", "share of diffusion lost on the steepest gradient", 0.9, _SHARE
    ),
    "predation_mortality": Declaration("Mp_mean_max", "mp", "1/month", "predation mortality at age 0", None, _POSITIVE),
    "predation_decline": Declaration(
        "Mp_mean_exp", "bp", "1/month", "rate at which predation falls with age", None, _POSITIVE
    ),
    "senescence_mortality": Declaration(
        "Ms_mean_max", "ms", "1/month", "senescence mortality in old age", None, _POSITIVE
    ),
    "senescence_slope": Declaration(
        "Ms_mean_slope", "bs", "1/month", "slope of the senescence sigmoid", None, (-inf, 0)
    ),
    "senescence_age": Declaration(
        "Ms_mean_half", "A", "month", "age of half the senescence mortality", None, _POSITIVE
    ),
    "mortality_range": Declaration(
        "M_mean_range", "eps", "1", "share of mean mortality left in the best habitat", 0.5, _POSITIVE
    ),
    "daily_ration": Declaration("forage_ration", "r", "1/day", "food eaten per body weight", 0.05, _POSITIVE),
    "food_deficit_sharpness": Declaration("", "nu", "1", "abruptness of the food deficit", 2, _POSITIVE),
}

OCEAN = {
    "energy_transfer": Declaration("E", "E", "1", "share of primary production that feeds larvae", 0.00316, _SHARE),
    "carbon_to_wet_weight": Declaration("c_pp", "cpp", "g/mmol", "wet weight per unit of carbon", 0.0948, _POSITIVE),
    "passive_diffusivity": Declaration("sigma_fcte", "D0", "nmi^2/day", "diffusivity of drifting fish", 50, _POSITIVE),
    "other_predators": Declaration(
        "", "psi", "1", "all demand for forage over that of the modelled fish", 2, _POSITIVE
    ),
}

PER_FISHERY = {
    "catchability": Declaration(
        "q_sp_fishery/{}", "q", "1/effort", "mortality per unit of effort in the reference area", None, _POSITIVE
    ),
    "catchability_trend": Declaration("q_sp_fishery/{}/dyn", "dq", "1/month", "relative growth of catchability", 0),
    "selectivity_shape": Declaration(
        "s_sp_fishery/{}", "s", "cm", "width of selectivity, or slope in 1/cm if sigmoid", None, _POSITIVE
    ),
    "selectivity_length": Declaration(
        "s_sp_fishery/{}/length_threshold", "lt", "cm", "midpoint or peak of selectivity", None, _POSITIVE
    ),
    "selectivity_asymptote": Declaration(
        "s_sp_fishery/{}/right_asymptote", "mu", "1", "selectivity for very long fish", 0, _SHARE
    ),
    "catch_dispersion": Declaration(
        "likelihood_parameters/{}", "beta", "1", "shape parameter of the catch likelihood", None, _POSITIVE
    ),
    "zero_catch_probability": Declaration("prob_zero/{}", "p", "1", "probability of an extra zero catch", 0, _SHARE),
}
