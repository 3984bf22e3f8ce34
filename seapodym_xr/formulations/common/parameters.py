"""The parameters of a fishery under the common laws. A month is 30 days."""

from math import inf

from seapodym_xr.parameters import Declaration

_POSITIVE = (0, inf)
_SHARE = (0, 1)

PER_FISHERY = {
    "catchability": Declaration(
        "q_sp_fishery/{}", "q", "1/effort", "mortality per unit of effort in the reference area", valid=_POSITIVE
    ),
    "catchability_trend": Declaration(
        "q_sp_fishery/{}/dyn", "dq", "1/month", "relative growth of catchability", default=0
    ),
    "selectivity_shape": Declaration(
        "s_sp_fishery/{}", "s", "cm", "width of selectivity, or slope in 1/cm if sigmoid", valid=_POSITIVE
    ),
    "selectivity_length": Declaration(
        "s_sp_fishery/{}/length_threshold", "lt", "cm", "midpoint or peak of selectivity", valid=_POSITIVE
    ),
    "selectivity_asymptote": Declaration(
        "s_sp_fishery/{}/right_asymptote", "mu", "1", "selectivity for very long fish", default=0, valid=_SHARE
    ),
    "catch_dispersion": Declaration(
        "likelihood_parameters/{}", "beta", "1", "shape parameter of the catch likelihood", valid=_POSITIVE
    ),
    "zero_catch_probability": Declaration(
        "prob_zero/{}", "p", "1", "probability of an extra zero catch", default=0, valid=_SHARE
    ),
}

# A fishery has at most one of these, as its length likelihood needs.
_ABOVE_ZERO = (1e-6, inf)
PER_LENGTH_LIKELIHOOD = {
    "length_concentration": Declaration(
        "",
        "theta",
        "1",
        "Dirichlet-multinomial concentration: n fish measured count as (1 + theta n)/(1 + theta)",
        default=1,
        valid=_ABOVE_ZERO,
    ),
    "length_deviation": Declaration(
        "", "sQ", "1", "standard deviation of a share of a length sample, if normal", default=0.05, valid=_ABOVE_ZERO
    ),
}
