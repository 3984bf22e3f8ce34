"""Randomised quantile residuals (Dunn and Smyth 1996): standard normal, if the data follow their likelihood.

Tails are kept as logarithms, so that residuals stay finite and ordered however far out an observation lies.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from seapodym_xr.numerics.autodiff.tape import Array

Residuals = Callable[[np.random.Generator, Array], Array]  # of these observations

DRAWS = 499
SMALLEST_TAIL = 1e-250  # below this, distribution functions are near to underflow
NEGLIGIBLE = 40  # a term whose logarithm is this far below that of its sum
TERMS_AT_ONCE = 1 << 20
ROUNDING = 1e-6


class Tails(NamedTuple):
    """The logarithms of the chances of a value below, at and above the observed."""

    below: Array
    at: Array
    above: Array

    def residuals(self, share: Array) -> Array:
        """With this share of the observed value's own chance counted as below it."""
        lower = np.logaddexp(self.below, self.at + np.log(share))
        upper = np.logaddexp(self.above, self.at + np.log1p(-share))
        return np.where(lower < upper, ndtri_exp(lower), -ndtri_exp(upper))


def _uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.uniform(1e-12, 1 - 1e-12, shape)


def _whole(rng: np.random.Generator, observed: Array) -> tuple[Array, Array]:
    """Counts, with fractions rounded up or down at random, and a uniform share for each."""
    count = np.floor(observed)
    carried, share = np.divmod(observed - count + _uniform(rng, observed.shape), 1)
    return count + carried, share.clip(1e-12, 1 - 1e-12)


def _summed_tail(family: Any, count: Array, direction: Array, shapes: list[Array]) -> Array:
    """The logarithm of the chance of all the counts beyond these, term by term."""
    total = np.full(len(count), -np.inf)
    active = np.arange(len(count))
    done = 0
    while len(active):
        width = int(np.clip(TERMS_AT_ONCE // len(active), 4, max(done, 16)))
        counts = count[active, None] + direction[active, None] * (done + 1 + np.arange(width))
        terms = family.logpmf(counts, *(shape[active, None] for shape in shapes))
        total[active] = np.logaddexp(total[active], logsumexp(terms, axis=1))
        active = active[terms[:, -1] > total[active] - NEGLIGIBLE]
        done += width
    return total


def _count_tails(name: str, count: Array, mean: Array, *arguments: Any) -> Tails:
    """For one of SciPy's distributions. The tail away from the mean is worked out, and the other is what is left."""
    from scipy import stats  # slow to import

    family = getattr(stats, name)
    shapes = [np.broadcast_to(argument, count.shape) for argument in arguments]
    is_high = count > mean
    chance = np.zeros(count.shape)
    if name != "betabinom":  # SciPy sums that one's terms from 0, one observation at a time
        chance = np.where(is_high, family.sf(count, *shapes), family.cdf(count - 1, *shapes))
    outer = np.log(chance)
    far = chance < SMALLEST_TAIL
    outer[far] = _summed_tail(family, count[far], np.where(is_high[far], 1, -1), [shape[far] for shape in shapes])
    at = family.logpmf(count, *shapes)
    inner = np.log(np.maximum(-np.expm1(np.logaddexp(outer, at)), 0))
    return Tails(np.where(is_high, inner, outer), at, np.where(is_high, outer, inner))


def _count_residuals(
    rng: np.random.Generator, likelihood: str, observed: Array, mean: Array, dispersion: float, zero_probability: float
) -> Array:
    count, share = _whole(rng, observed)
    if likelihood == "poisson":
        return _count_tails("poisson", count, mean, mean).residuals(share)
    if likelihood == "truncated_poisson":
        below, at, above = _count_tails("poisson", np.maximum(count, 1), mean, mean)
        below = np.where(count > 1, below + np.log(np.maximum(-np.expm1(-mean - below), 0)), -np.inf)
        positive = np.log(-np.expm1(-mean))
        found = Tails(below - positive, at - positive, above - positive).residuals(share)
        return np.where(observed >= 1 - ROUNDING, found, np.nan)
    zeros = zero_probability if likelihood == "zero_inflated" else 0
    mean = mean / (1 - zeros)
    tails = _count_tails("nbinom", count, mean, dispersion * mean, dispersion / (1 + dispersion))
    below, at, above = (tail + np.log1p(-zeros) for tail in tails)
    below = np.where(count > 0, np.logaddexp(below, np.log(zeros)), below)
    at = np.where(count == 0, np.logaddexp(at, np.log(zeros)), at)
    return Tails(below, at, above).residuals(share)


def of_catches(
    likelihood: str, mean: Array, dispersion: float = np.nan, zero_probability: float = 0
) -> Residuals | None:
    """For the distributions of `noise.draw_catch`, or None for another. ``mean`` is above 0."""
    match likelihood:
        case "normal":
            return of_normal(mean, dispersion)
        case "log_normal":
            return lambda rng, observed: (np.log1p(observed) - np.log1p(mean)) / dispersion
        case "log_catch":
            return lambda rng, observed: np.log(np.where(observed > 0, observed, np.nan) / mean) / dispersion
        case "poisson" | "truncated_poisson" | "negative_binomial" | "zero_inflated":
            return lambda rng, observed: _count_residuals(rng, likelihood, observed, mean, dispersion, zero_probability)
    return None


def in_units(residuals: Residuals | None, unit: Array | float) -> Residuals | None:
    """For data that follow a distribution once they are divided by ``unit``."""
    if residuals is None:
        return None
    return lambda rng, observed: residuals(rng, observed / unit)


def of_normal(mean: Array, deviation: Array | float) -> Residuals:
    """NaN where the deviation is 0."""
    return lambda rng, observed: (observed - mean) / np.where(np.greater(deviation, 0), deviation, np.nan)


def of_clipped_normal(mean: Array, deviation: Array) -> Residuals:
    """For shares that are normal, except that all below 0 become 0 and all above 1 become 1."""

    def residuals(rng: np.random.Generator, observed: Array) -> Array:
        plain = of_normal(mean, deviation)(rng, observed)
        share = np.log(_uniform(rng, observed.shape))
        at_zero = ndtri_exp(log_ndtr(plain) + share)
        at_one = -ndtri_exp(log_ndtr(-plain) + share)
        return np.select([observed <= 0, observed >= 1], [at_zero, at_one], plain)

    return residuals


def of_dirichlet_multinomial(expected: Array, size: Array, concentration: float) -> Residuals:
    """For shares by (sample, class). Each class is taken alone, and so is beta-binomial."""

    def residuals(rng: np.random.Generator, observed: Array) -> Array:
        can_vary = (expected > 0) & (expected < 1)
        fish = np.broadcast_to(np.maximum(np.rint(size), 1), expected.shape)[can_vary]
        chance = expected[can_vary]
        count, share = _whole(rng, fish * observed[can_vary])
        precision = concentration * fish
        shapes = fish, precision * chance, precision * (1 - chance)
        found = np.full(expected.shape, np.nan)
        found[can_vary] = _count_tails("betabinom", np.minimum(count, fish), fish * chance, *shapes).residuals(share)
        return found

    return residuals


def of_categories(rng: np.random.Generator, chances: Array, observed: Any) -> Array:
    """For single draws among categories with these chances, ranked from the least likely to the most."""
    ordered = np.sort(chances)
    first, after = (np.searchsorted(ordered, chances[observed], side) for side in ("left", "right"))
    below = np.append(0, np.cumsum(ordered))[first]
    above = np.append(np.cumsum(ordered[::-1])[::-1], 0)[after]
    tails = Tails(np.log(below), np.log((after - first) * chances[observed]), np.log(above))
    return tails.residuals(_uniform(rng, observed.shape))


def by_rank(draw: Callable[[np.random.Generator], Array], predicted: Array) -> Residuals:
    """From each observation's rank among draws, with ties broken at random. NaN if the draws have no noise."""

    def residuals(rng: np.random.Generator, observed: Array) -> Array:
        below = np.zeros(observed.shape)
        ties = np.zeros(observed.shape)
        has_noise = False
        for _ in range(DRAWS):
            drawn = np.asarray(draw(rng), float)
            is_tie = abs(drawn - observed) <= 1e-12 * abs(observed)
            below += np.where(np.isnan(drawn), np.nan, (drawn < observed) & ~is_tie)
            ties += is_tie
            has_noise = has_noise or bool(np.any(drawn != predicted))
        quantile = (below + _uniform(rng, observed.shape) * (ties + 1)) / (DRAWS + 1)
        return np.where(has_noise & np.isfinite(observed), ndtri(quantile), np.nan)

    return residuals
