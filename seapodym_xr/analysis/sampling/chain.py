"""A stretch of one chain of NUTS, as a task. mici makes the transitions, and tunes the step.

A chain moves in z, where x = centre + factor z, which is the same as having the Hessian as its metric in x. Each
iteration has random numbers of its own, and a chain's whole state suits JSON, so it can go on anywhere.
"""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from seapodym_xr.analysis.datasets import Array, column
from seapodym_xr.analysis.parallel.rechecks import costs_agree
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.sampling.bounds import Bounds, Mapped
from seapodym_xr.analysis.sampling.libraries import load_mici
from seapodym_xr.errors import SeapodymError, UnstableError

MOST_DOUBLINGS = 10  # of a trajectory
TUNING_STIFFNESS = 0.1  # twice the usual, since each very short step of the warm-up costs many gradients
START_SPREAD = 2.0  # in standard deviations of the normal approximation
START_TRIES = 50
START_SHRINKAGE = 0.9  # of the spread, after each start at which the model fails

Settings = Mapping[str, Any]  # centre, factor, seed, warmup and target_acceptance
State = dict[str, Any]  # position, step_size and tuning


class Density:
    """Minus the log of the posterior's density in z. It is infinite where the model fails, which is counted."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        parameters = problem.parameters
        self._names = parameters.free
        self._objective = problem.objective({}, self._names)
        self._bounds = Bounds(column(parameters, self._names, "lower"), column(parameters, self._names, "upper"))
        self._centre = np.array(settings["centre"])
        self._factor = np.array(settings["factor"])
        self.failures = 0
        self.last_failure = ""

    def mapped(self, z: Array) -> Mapped:
        with np.errstate(over="ignore"):  # einsum, since the rounding of BLAS depends on its threads
            return self._bounds.mapped(self._centre + np.einsum("ij,j->i", self._factor, z))

    def gradient_and_value(self, z: Array) -> tuple[Array, float]:
        point = self.mapped(z)
        if not np.isfinite(point.values).all():
            return np.zeros_like(z), np.inf
        try:
            cost, gradient = self._objective(dict(zip(self._names, point.values.tolist(), strict=True)))
        except UnstableError as error:
            self.failures += 1
            self.last_failure = str(error)
            return np.zeros_like(z), np.inf
        by_x = np.array([gradient[name] for name in self._names]) * point.slopes - point.log_jacobian_gradient
        return np.einsum("ij,i->j", self._factor, by_x), cost - point.log_jacobian

    def value(self, z: Array) -> float:
        return self.gradient_and_value(z)[1]


class Chain:
    def __init__(self, problem: Problem, settings: Settings, number: int) -> None:
        self._mici = mici = load_mici()
        self._settings = settings
        self._number = number
        self._density = density = Density(problem, settings)
        self._system = mici.systems.EuclideanMetricSystem(density.value, grad_neg_log_dens=density.gradient_and_value)
        self._integrator = mici.integrators.LeapfrogIntegrator(self._system)
        self._transition = mici.transitions.MultinomialDynamicIntegrationTransition(
            self._system, self._integrator, max_tree_depth=MOST_DOUBLINGS
        )
        self._tuner = mici.adapters.DualAveragingStepSizeAdapter(
            adapt_stat_target=settings["target_acceptance"],
            # mici's own counts a divergence as 0, so a region where the model fails would shrink the step without end
            adapt_stat_func=itemgetter("av_metrop_accept_prob"),
            log_step_size_reg_target=0.0,  # the metric makes a step of about 1 right
            log_step_size_reg_coefficient=TUNING_STIFFNESS,
        )

    def _generator(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._settings["seed"], spawn_key=(self._number, *purpose)))

    def _move_to(self, position: Array) -> None:
        self._point = self._mici.states.ChainState(pos=position, mom=np.zeros_like(position), dir=1)
        self._system.grad_neg_log_dens(self._point)  # the point keeps it, and the value

    def start(self) -> None:
        """From a point more spread out than the posterior, so that R-hat can tell whether chains have met."""
        rng = self._generator()
        count = len(self._settings["centre"])
        for attempt in range(START_TRIES):
            self._move_to(START_SPREAD * START_SHRINKAGE**attempt * rng.standard_normal(count))
            if np.isfinite(self._system.neg_log_dens(self._point)):
                break
        else:
            raise UnstableError(
                f"The model fails at all {START_TRIES} starts of chain {self._number}. Narrow the bounds to where it "
                f"runs. {self._density.last_failure}"
            )
        self._point.mom = rng.standard_normal(count)
        try:
            self._tuning = self._tuner.initialize(self._point, self._transition)
        except self._mici.errors.AdaptationError as error:
            raise SeapodymError(
                f"No step suits chain {self._number}. See `check_gradient`, and give every parameter both bounds."
            ) from error

    def resume(self, state: State) -> None:
        self._move_to(np.array(state["position"]))
        self._integrator.step_size = state["step_size"]
        self._tuning = dict(state["tuning"])

    @property
    def state(self) -> State:
        return {
            "position": self._point.pos.tolist(),
            "step_size": float(self._integrator.step_size),
            "tuning": {name: float(number) for name, number in self._tuning.items()},
        }

    @property
    def values(self) -> list[float]:
        values: list[float] = self._density.mapped(self._point.pos).values.tolist()
        return values

    def advance(self, iteration: int) -> dict[str, Any]:
        """One draw, with its statistics under ArviZ's names."""
        rng = self._generator(iteration)
        self._density.failures = 0
        self._point.mom = rng.standard_normal(len(self._point.pos))
        self._point, statistics = self._transition.sample(self._point, rng)
        if iteration < self._settings["warmup"]:
            self._tuner.update(self._tuning, self._point, statistics, self._transition)
        if iteration == self._settings["warmup"] - 1:
            self._tuner.finalize(self._tuning, self._point, self._transition, rng)

        log_density = -float(self._system.neg_log_dens(self._point))
        return {
            "value": self.values,
            "cost": self._density.mapped(self._point.pos).log_jacobian - log_density,
            "lp": log_density,
            "energy": float(self._system.h(self._point)),
            "acceptance_rate": float(statistics["av_metrop_accept_prob"]),
            "step_size": float(statistics["step_size"]),
            "n_steps": int(statistics["n_step"]),
            "tree_depth": int(statistics["tree_depth"]) + 1,
            "diverging": bool(statistics["diverging"]),
            "model_failed": self._density.failures > 0,
        }


def chain_stretch(
    problem: Problem, settings: Settings, number: int, state: State | None, first: int, count: int
) -> dict[str, Any]:
    """``count`` iterations from ``first``, which counts the warm-up too. Without a state, the chain starts."""
    chain = Chain(problem, settings, number)
    with np.errstate(over="ignore"):  # in the energy of a divergence
        if state is None:
            chain.start()
        else:
            chain.resume(state)
        initial = chain.values
        draws = [chain.advance(iteration) for iteration in range(first, first + count)]
    return {"initial": initial, "draws": draws, "state": chain.state}


def check_stretch(problem: Problem, stored: Mapping[str, Any], *arguments: Any) -> bool:
    """The cost of its last draw is enough. A chain magnifies rounding, so it could not be retraced."""
    last = stored["draws"][-1]
    cost, _ = problem.evaluate(dict(zip(problem.parameters.free, last["value"], strict=True)))
    return costs_agree(cost, last["cost"])
