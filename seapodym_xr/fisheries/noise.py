"""Random catches whose distribution is a fishery's own likelihood."""

import numpy as np

from seapodym_xr.numerics.tape import Array


def draw_catch(
    rng: np.random.Generator, likelihood: str, mean: Array, dispersion: float, zero_probability: float
) -> Array:
    """Normal draws below zero become zero. Without a dispersion of its own, a likelihood gets Poisson noise."""
    match likelihood:
        case "normal":
            return np.maximum(rng.normal(mean, dispersion), 0)
        case "log_normal":
            return np.maximum(np.expm1(rng.normal(np.log1p(mean), dispersion)), 0)
        case "negative_binomial":
            return rng.poisson(rng.gamma(dispersion * mean, 1 / dispersion)).astype(float)
        case "zero_inflated":
            catch = draw_catch(rng, "negative_binomial", mean / (1 - zero_probability), dispersion, 0)
            return catch * (rng.random(len(mean)) >= zero_probability)
    return rng.poisson(mean).astype(float)
