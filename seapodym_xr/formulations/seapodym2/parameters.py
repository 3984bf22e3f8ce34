"""The parameters of ``seapodym2``. A month is 30 days.

Each declaration starts with the parfile tag (empty if there is none), the symbol, the units and the meaning. A
parameter without a default must be given a value.
"""

from math import inf

from seapodym_xr.parameters import Declaration

_POSITIVE = (0, inf)
_SHARE = (0, 1)
_WARM = (-2, 40)  # sea temperatures, in degrees C

SPECIES = {
    "spawning_optimal_temperature": Declaration(
        "b_sst_spawning", "T0", "degC", "best temperature at age 0", valid=_WARM
    ),
    "spawning_temperature_tolerance": Declaration(
        "a_sst_spawning", "s0", "delta_degC", "thermal width at age 0", valid=_POSITIVE
    ),
    "larval_food_saturation": Declaration(
        "alpha_spawning", "alpha", "1", "food/predator ratio that halves spawning", valid=_POSITIVE
    ),
    "migration_food_saturation": Declaration(
        "", "alpha'", "1", "the same, for migrating adults", default=0.1, valid=_POSITIVE
    ),
    "recruitment_rate": Declaration(
        "nb_recruitment", "R", "1/month", "larvae per spawner at low density, over the scale", valid=_POSITIVE
    ),
    "recruitment_scale": Declaration("", "", "1", "what R is a multiple of", default=1000, valid=_POSITIVE),
    "recruitment_saturation": Declaration(
        "a_adults_spawning", "b", "km^2", "1/spawner density that halves that rate", valid=_POSITIVE
    ),
    "cannibalism_saturation": Declaration(
        "hp_cannibalism", "h", "1/km^2", "predators that halve the juvenile habitat", default=5, valid=_POSITIVE
    ),
    "adult_optimal_temperature": Declaration(
        "b_sst_habitat", "TK", "degC", "best temperature for the oldest fish", valid=_WARM
    ),
    "adult_temperature_tolerance": Declaration(
        "a_sst_habitat", "sT", "delta_degC", "thermal width of swimming fish", valid=_POSITIVE
    ),
    "thermal_inertia": Declaration(
        "", "delta", "delta_degC", "width that the heaviest fish add", default=1, valid=_POSITIVE
    ),
    "oxygen_slope": Declaration(
        "a_oxy_habitat", "gamma", "L/mL", "slope of the oxygen sigmoid", default=-8, valid=(-inf, 0)
    ),
    "oxygen_threshold": Declaration(
        "b_oxy_habitat", "Oc", "mL/L", "oxygen that halves access to a layer", valid=(0, 12)
    ),
    "forage_saturation": Declaration(
        "", "scale", "g/m^2", "accessible forage that fills the habitat index", default=1.5, valid=_POSITIVE
    ),
    "daylength_threshold": Declaration(
        "gd_threshold", "G", "hour/day", "lengthening of days that starts migration", default=0.035
    ),
    "switch_sharpness": Declaration(
        "", "kappa", "day/hour", "abruptness of that switch", default=1000, valid=_POSITIVE
    ),
    "sustainable_speed": Declaration(
        "MSS_species", "Vm", "body_length/s", "sustainable swimming speed", valid=_POSITIVE
    ),
    "speed_decline": Declaration(
        "", "eta", "1", "share of that speed lost by the longest fish", default=0.1, valid=_SHARE
    ),
    "diffusion_scale": Declaration(
        "sigma_species", "sigma", "1", "multiplier of the largest diffusivity", default=1, valid=_POSITIVE
    ),
    "diffusion_saturation": Declaration(
        "c_diff_fish", "c", "1", "habitat index that halves diffusion", valid=_POSITIVE
    ),
    "diffusion_gradient_effect": Declaration(
        "", "rho", "1", "share of diffusion lost on the steepest gradient", default=0.9, valid=_SHARE
    ),
    "predation_mortality": Declaration("Mp_mean_max", "mp", "1/month", "predation mortality at age 0", valid=_POSITIVE),
    "predation_decline": Declaration(
        "Mp_mean_exp", "bp", "1/month", "rate at which predation falls with age", valid=_POSITIVE
    ),
    "senescence_mortality": Declaration(
        "Ms_mean_max", "ms", "1/month", "senescence mortality in old age", valid=_POSITIVE
    ),
    "senescence_slope": Declaration(
        "Ms_mean_slope", "bs", "1/month", "slope of the senescence sigmoid", valid=(-inf, 0)
    ),
    "senescence_age": Declaration(
        "Ms_mean_half", "A", "month", "age of half the senescence mortality", valid=_POSITIVE
    ),
    "mortality_range": Declaration(
        "M_mean_range", "eps", "1", "share of mean mortality left in the best habitat", default=0.5, valid=_POSITIVE
    ),
    "daily_ration": Declaration(
        "forage_ration", "r", "1/day", "food eaten per body weight", default=0.05, valid=_POSITIVE
    ),
    "food_deficit_sharpness": Declaration("", "nu", "1", "abruptness of the food deficit", default=2, valid=_POSITIVE),
}

# A species has these too if its gradient is "true".
TRUE_GRADIENT = {
    "gradient_length": Declaration(
        "", "L", "nmi", "distance over which fish compare habitats", default=120, valid=_POSITIVE
    ),
}

OCEAN = {
    "energy_transfer": Declaration(
        "E", "E", "1", "share of primary production that feeds larvae", default=0.00316, valid=_SHARE
    ),
    "carbon_to_wet_weight": Declaration(
        "c_pp", "cpp", "g/mmol", "wet weight per unit of carbon", default=0.0948, valid=_POSITIVE
    ),
    "passive_diffusivity": Declaration(
        "sigma_fcte", "D0", "nmi^2/day", "diffusivity of drifting fish", default=50, valid=_POSITIVE
    ),
    "other_predators": Declaration(
        "", "psi", "1", "all demand for forage over that of the modelled fish", default=2, valid=_POSITIVE
    ),
}
