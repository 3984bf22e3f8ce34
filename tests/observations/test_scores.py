"""Each observation's score, expected information and dispersion, under each likelihood."""

import tomllib

import numpy as np
import pytest

import seapodym_xr as sx
from seapodym_xr.analysis.information import linearise
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.uncertainty.hessian import find_hessian
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.experiment import problem_of

LIKELIHOODS = {
    "poisson": {},
    "truncated_poisson": {},
    "concentrated": {},
    "normal": {"catch_dispersion": 5},
    "log_normal": {"catch_dispersion": 0.1},
    "negative_binomial": {"catch_dispersion": 0.2},
    "zero_inflated": {"catch_dispersion": 0.2, "zero_catch_probability": 0.3},
}


def toy(likelihood):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    tables["run"] |= {"start_follows": False}
    seine = tables["fisheries"]["seine"]
    seine["likelihood"] = likelihood
    seine["parameters"] |= LIKELIHOODS[likelihood]
    free = ["sustainable_speed", "catchability/seine", "selectivity_length/seine"]
    return sx.open_experiment(tables, threads=1).with_parameters(
        free=free + [f"{name}/seine" for name in LIKELIHOODS[likelihood]]
    )


def linearised(problem):
    values = {name: problem.parameters[name].value for name in problem.parameters.free}
    return linearise(Job.within_task(problem), values, list(values), dispersion=True)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_scores_add_up_to_the_gradient_and_information_is_near_the_hessian(likelihood):
    experiment = toy(likelihood).with_weights({"catch/seine": 0.5, "length/seine": 3})
    problem = problem_of(experiment).with_own_data(np.random.default_rng(1))
    linear = linearised(problem)
    information = sum(part.information for part in linear.parts(by_month=False))
    scale = np.sqrt(np.diag(information))
    cost, gradient = problem.evaluate({}, linear.names)
    assert linear.cost == cost
    by_month = sum(part.gradient for part in linear.parts(by_month=True))
    np.testing.assert_allclose(by_month / scale, list(gradient.values()) / scale, atol=1e-4)
    hessian = find_hessian(Job.within_task(problem))["hessian"].values
    np.testing.assert_allclose(*np.array([information, hessian]) / np.outer(scale, scale), atol=0.15)
    assert linear.sources[0].dispersion == pytest.approx(1, abs=0.3)


def test_poisson_information_and_dispersion_have_their_closed_forms():
    problem = problem_of(toy("poisson").with_parameters({"catchability/seine": 0.0033}))
    catches = linearised(problem).sources[0]
    table = problem.catches()
    mean = table["predicted"] + 1e-9
    np.testing.assert_allclose(catches.score[:, 0], 1 - table["observed"] / mean, atol=1e-12)
    np.testing.assert_allclose(catches.information[:, 0, 0], 1 / mean, rtol=2e-4)
    assert catches.dispersion == pytest.approx(((table["observed"] - mean) ** 2).sum() / mean.sum(), rel=0.05)


def test_the_scores_of_version_4_add_up_to_its_gradient(parfile):
    problem = problem_of(sx.open_experiment(parfile, threads=1))
    parts = list(linearised(problem).parts(by_month=False))
    scale = np.sqrt(np.diag(sum(part.information for part in parts)))
    exact = list(problem.evaluate({}, problem.parameters.free)[1].values())
    np.testing.assert_allclose(sum(part.gradient for part in parts) / scale, exact / scale, atol=1e-3)
