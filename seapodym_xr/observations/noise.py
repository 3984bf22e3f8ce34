"""Random catches and length samples whose distribution is a fishery's own likelihood."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array


def draw_catch(
    rng: np.random.Generator, likelihood: str, mean: Array, dispersion: float, zero_probability: float = 0
) -> Array:
    """Draw one random catch for each predicted catch in `mean`, in the same units.

    `likelihood` names the distribution. `dispersion` is the standard deviation of the catch ("normal"), of ln(1 +
    catch) ("log_normal") or of ln(catch) ("log_catch"). For "negative_binomial" and "zero_inflated" it is b in the
    variance m (1 + 1/b), and `zero_probability` is the chance of an extra zero.

    "normal" and "log_normal" draws can be negative. Any name without a case here gets Poisson draws, as does
    "concentrated", which has no variance of its own.
    """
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
            remaining_mean = np.maximum(mean + np.log1p(rng.random(len(mean)) * np.expm1(-mean)), 0)
            return (1 + rng.poisson(remaining_mean)).astype(float)
    return rng.poisson(mean).astype(float)


def draw_counts(rng: np.random.Generator, expected: Array, size: Array, concentration: float) -> Array:
    """(sample, class): Dirichlet-multinomial counts about the `expected` shares.

    `size` has the number of fish in each sample, and is rounded to a whole number of at least 1.
    """
    counts = np.zeros(expected.shape)
    for index, fish in enumerate(np.maximum(np.rint(size), 1)):
        is_possible = expected[index] > 0
        shares = rng.dirichlet(concentration * fish * expected[index, is_possible])
        counts[index, is_possible] = rng.multinomial(int(fish), shares)
    return counts
