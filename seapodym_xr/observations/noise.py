"""Random catches whose distribution is a fishery's own likelihood."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array


def draw_catch(
    rng: np.random.Generator, likelihood: str, mean: Array, dispersion: float, zero_probability: float = 0
) -> Array:
    """Normal and log-normal draws can be negative. The concentrated likelihood has no variance, and gets Poisson's."""
    match likelihood:
        case "normal":
            return rng.normal(mean, dispersion)
        case "log_normal":
            return np.expm1(rng.normal(np.log1p(mean), dispersion))
        case "log_catch":
            return mean * rng.lognormal(0, dispersion, len(mean))
        case "negative_binomial":
            return rng.poisson(rng.gamma(dispersion * mean, 1 / dispersion)).astype(float)
        case "zero_inflated":
            catch = draw_catch(rng, "negative_binomial", mean / (1 - zero_probability), dispersion)
            return catch * (rng.random(len(mean)) >= zero_probability)
        case "truncated_poisson":  # a first event that is sure to come, and then those in the time that is left
            left = np.maximum(mean + np.log1p(rng.random(len(mean)) * np.expm1(-mean)), 0)
            return (1 + rng.poisson(left)).astype(float)
    return rng.poisson(mean).astype(float)
