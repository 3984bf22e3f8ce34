"""The parameters of a larval survey."""

from collections.abc import Mapping
from math import inf

from seapodym_xr.errors import InputError
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.parameters import Declaration

SURVEY = {
    "larval_catchability": Declaration(
        "q_sp_larvae", "q", "km2", "observed amount for one larva per km2", default=1, valid=(0, inf)
    ),
    "larval_deviation": Declaration(
        "likelihood_larvae_sigma", "s", "1", "standard deviation of the normal", default=1, valid=(0, inf)
    ),
    "larval_dispersion": Declaration(
        "likelihood_larvae_beta", "b", "1", "shape of the negative binomial", default=1, valid=(0, inf)
    ),
    "larval_zero_probability": Declaration(
        "likelihood_larvae_probzero", "z", "1", "probability of an extra zero", default=0, valid=(0, 1)
    ),
}

DEPTH_EFFECT = {
    "larval_depth_slope": Declaration("q_mld_larvae@coef_slope", "k", "km-1", "how fast sampling fails with depth"),
    "larval_depth_midpoint": Declaration(
        "q_mld_larvae@meter_depth", "Z0", "m", "euphotic depth at which half the larvae are sampled"
    ),
}


def check_values(design: Design, values: Mapping[str, float]) -> None:
    """Refuse those at which its likelihood has no value."""
    likelihood = design.likelihood
    has_normal_zeros = likelihood == "poisson" and design.quirks.improper_larval_terms and design.weight_of_zeros > 0
    if (likelihood == "normal" or has_normal_zeros) and values["larval_deviation"] <= 0:
        raise InputError("this likelihood needs a larval_deviation above 0.")
    if likelihood == "zero_inflated" and values["larval_dispersion"] <= 0:
        raise InputError("this likelihood needs a larval_dispersion above 0.")
    if likelihood.startswith("zero_inflated") and not 0 <= values["larval_zero_probability"] < 1:
        raise InputError("this likelihood needs a larval_zero_probability from 0 to below 1.")
