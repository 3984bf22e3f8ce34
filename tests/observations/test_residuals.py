"""Quantile residuals: against SciPy's distributions, far out in the tails, and for each likelihood's own draws."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from seapodym_xr.formulations.seapodym4.scatter import Version4Scatter
from seapodym_xr.observations import residuals
from seapodym_xr.observations.fisheries.scatter import Scatter, draw_shares, share_residuals
from seapodym_xr.observations.fishery import Fishery

COUNTS = ["poisson", "truncated_poisson", "negative_binomial", "zero_inflated"]
SIZE = 4000


def rng(seed=0):
    return np.random.default_rng(seed)


def assert_normal(found, predicted):
    """Also among the least and the greatest predictions alone."""
    for chosen in (predicted <= np.quantile(predicted, 0.3), predicted >= np.quantile(predicted, 0.7), ...):
        assert stats.kstest(found[chosen].ravel(), "norm").pvalue > 1e-3


def fishery(**keys):
    return Fishery(name="F", species="tuna", selectivity="sigmoid", **{"likelihood": "poisson", **keys})


def catch_residuals(observed, likelihood, mean):
    """With the same random numbers for each."""
    with np.errstate(all="ignore"):
        function = residuals.of_catches(likelihood, np.array([mean]), 0.5, 0.2)
        return np.concatenate([function(rng(), np.array([float(one)])) for one in observed])


@pytest.mark.parametrize(
    ("scatter", "cpue"), [(Scatter(), False), (Scatter(), True), (Version4Scatter(), False)], ids=["usual", "cpue", "4"]
)
@pytest.mark.parametrize("likelihood", ["concentrated", "log_normal", *COUNTS, "normal", "log_catch"])
def test_drawn_catches_have_normal_residuals(scatter, cpue, likelihood):
    predicted = 10 ** rng(1).uniform(-3, 4, SIZE)
    table = pd.DataFrame({"effort": rng(2).uniform(1, 9, SIZE), "catch": predicted + rng(3).normal(0, 7, SIZE)})
    every = np.ones(SIZE, bool)
    fleet = fishery(likelihood=likelihood, compares_cpue=cpue)
    records = SimpleNamespace(fishery=fleet, table=table, reported=every, compared=every, cost_inputs={})
    function = scatter.catch_residuals(records, predicted, [0.4, 0.3])
    if isinstance(scatter, Version4Scatter) and likelihood in ("normal", "log_catch"):
        assert function is None  # it has no such likelihood, so nothing is claimed
        return
    with np.errstate(all="ignore"):
        assert_normal(function(rng(4), scatter.catches(rng(5), records, predicted, [0.4, 0.3])), predicted)


@pytest.mark.parametrize("form", ["fixed", "4", "normal", "dirichlet_multinomial"])
def test_drawn_length_samples_have_normal_residuals(form):
    predicted = rng(1).dirichlet([0.3, 3, 5, 2, 1], 600)
    samples = SimpleNamespace(size=np.rint(10 ** rng(2).uniform(0.5, 4, (600, 1))))
    if form in ("fixed", "4"):
        scatter = Scatter() if form == "fixed" else Version4Scatter()
        drawn = scatter.lengths(rng(3), fishery(length_weight=4), samples, predicted)
        function = scatter.length_residuals(fishery(length_weight=4), samples, predicted)
    else:
        drawn = draw_shares(rng(3), fishery(length_likelihood=form), samples, predicted, 0.1)
        function = share_residuals(fishery(length_likelihood=form), samples, predicted, 0.1)
    with np.errstate(all="ignore"):
        assert_normal(function(rng(4), drawn), predicted)


@pytest.mark.parametrize("likelihood", COUNTS)
def test_a_count_lies_within_its_step_of_the_distribution_function(likelihood):
    poisson = stats.poisson(6).cdf
    cdf = {
        "poisson": poisson,
        "truncated_poisson": lambda count: (poisson(count) - poisson(0)) / (1 - poisson(0)),
        "negative_binomial": stats.nbinom(3, 1 / 3).cdf,
        "zero_inflated": lambda count: 0.2 * (count >= 0) + 0.8 * stats.nbinom(3 / 0.8, 1 / 3).cdf(count),
    }[likelihood]
    counts = np.arange(int(likelihood == "truncated_poisson"), 20)
    share = rng().random()
    expected = (1 - share) * cdf(counts - 1) + share * cdf(counts)
    np.testing.assert_allclose(stats.norm.cdf(catch_residuals(counts, likelihood, 6.0)), expected, rtol=1e-9)


def test_a_class_of_a_length_sample_is_beta_binomial():
    shares = np.array([[0.0, 0.02, 0.28, 0.7]])
    counts = np.array([[0, 30, 0, 170]])
    with np.errstate(all="ignore"):
        found = residuals.of_dirichlet_multinomial(shares, np.array([[200]]), 0.3)(rng(), counts / 200)[0]
    marginal = stats.betabinom(200, 60 * shares[0, 1:], 60 * (1 - shares[0, 1:]))
    expected = marginal.cdf(counts[0, 1:] - 1) + rng().random(3) * marginal.pmf(counts[0, 1:])
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], stats.norm.ppf(expected), rtol=1e-6)


@pytest.mark.parametrize("mean", [1e-9, 3.0, 5e4])
@pytest.mark.parametrize("likelihood", COUNTS)
def test_far_tails_are_finite_and_ordered(likelihood, mean):
    observed = np.unique([1, 1.5, *np.rint(np.geomspace(3, 1e7, 40))])
    found = catch_residuals(observed, likelihood, mean)
    assert np.isfinite(found).all()
    assert found[-1] > 100
    steps = np.diff(found)
    assert (steps >= 0).all() if likelihood == "zero_inflated" else (steps > 0).all()  # its zeros put a floor below


def test_a_far_tail_is_the_sum_of_its_terms():
    terms = stats.poisson(2000).logpmf(np.arange(20_000))
    share = rng().random()
    low = special.ndtri_exp(np.logaddexp(special.logsumexp(terms[:100]), terms[100] + np.log(share)))
    high = -special.ndtri_exp(np.logaddexp(special.logsumexp(terms[9001:]), terms[9000] + np.log(1 - share)))
    np.testing.assert_allclose(catch_residuals([100, 9000], "poisson", 2000.0), [low, high], rtol=1e-10)


@pytest.mark.parametrize("likelihood", ["truncated_poisson", "log_catch"])
def test_a_zero_that_cannot_be_has_no_residual(likelihood):
    assert np.isnan(catch_residuals([0], likelihood, 3.0)).all()


def test_ranks_among_draws_are_normal_with_ties_and_nan_without_noise():
    predicted = 10 ** rng(1).uniform(-4, 2, 1000)
    observed = rng(2).poisson(predicted).astype(float)
    assert_normal(residuals.by_rank(lambda rng: rng.poisson(predicted), predicted)(rng(), observed), predicted)
    assert np.isnan(residuals.by_rank(lambda rng: predicted, predicted)(rng(), observed)).all()


def test_a_scatter_with_draws_of_its_own_is_not_taken_for_its_parent():
    @dataclass(frozen=True)
    class Heavy(Version4Scatter):
        def catches(self, rng, records, predicted, shape):
            return predicted + rng.standard_t(3, len(predicted))

    assert not Heavy().knows("catches", "catch_residuals")
    assert Heavy().knows("lengths", "length_residuals")
