"""Run a model forwards and in reverse, on some threads and within a memory budget."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from seapodym_xr.errors import UnstableError
from seapodym_xr.numerics.autodiff.spacing import FEWEST_STATES, repeats_needed
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.observations.comparison import Comparison, Conditions, terms
from seapodym_xr.simulation.evaluation import Evaluation, Negatives, Runnable


class Outcome(NamedTuple):
    cost: float
    gradient: dict[str, float]
    negatives: Negatives
    terms: list[str]


class MemoryPlan(NamedTuple):
    simulate: int  # bytes
    gradient: int
    stored_steps: int
    repeats: int  # the most times that the reverse pass runs a stretch again


@contextmanager
def plain_evaluation(numbers: Mapping[str, float], threads: int) -> Iterator[Evaluation]:
    """For a forward run that stands on its own."""
    with Team(threads) as team, np.errstate(all="ignore"):
        yield Evaluation(Tape(recording=False), {name: Value(number) for name, number in numbers.items()}, team, 0)


class Evaluator:
    """Safe to call from several threads at once."""

    def __init__(self, model: Runnable, threads: int, budget: int) -> None:
        self.model = model
        self.threads = threads
        self.budget = budget
        self._idle_teams: list[Team] = []  # their scratch space is worth keeping

    @cached_property
    def plan(self) -> MemoryPlan:
        model = self.model
        forward = model.memory(self.threads, reverse=False)
        reverse = model.memory(self.threads, reverse=True)
        room = (self.budget - reverse.working) // max(reverse.per_stored_step, 1)
        stored = min(reverse.steps, max(room, FEWEST_STATES))
        return MemoryPlan(
            simulate=forward.working + forward.results,
            gradient=reverse.working + stored * reverse.per_stored_step,
            stored_steps=stored,
            repeats=repeats_needed(reverse.steps, stored),
        )

    @contextmanager
    def _evaluation(self, numbers: Mapping[str, float], free: Sequence[str]) -> Iterator[Evaluation]:
        values = {name: Value(number, tracked=name in free) for name, number in numbers.items()}
        try:
            team = self._idle_teams.pop()
        except IndexError:
            team = Team(self.threads)
        try:
            with team, np.errstate(all="ignore"):  # what is not finite is reported below, by name
                yield Evaluation(Tape(recording=bool(free)), values, team, self.plan.stored_steps if free else 0)
        except UnstableError:  # it comes between steps, and a search meets many
            self._idle_teams.append(team)
            raise
        self._idle_teams.append(team)

    def simulate(
        self, values: Mapping[str, float], outputs: Sequence[str] | None, weights: Mapping[str, float] | None = None
    ) -> tuple[xr.Dataset, Negatives]:
        with self._evaluation(values, free=()) as evaluation:
            evaluation.may_be_empty = True
            run = self.model.simulate(evaluation, outputs)
        if "cost_by_term" in run:
            _require_finite(run["cost_by_term"].to_series().to_dict())
            if weights:
                run["cost_by_term"].values *= [weights.get(name, 1) for name in run["term"].values]
                run["cost"].values[...] = run["cost_by_term"].values.sum()
        return run, evaluation.negatives

    def compare(self, values: Mapping[str, float]) -> dict[str, Comparison]:
        with self._evaluation(values, free=()) as evaluation:
            return self.model.comparisons(evaluation)

    def look(
        self, values: Mapping[str, float], conditions: Conditions, tolerated: float = np.inf
    ) -> tuple[dict[str, float], dict[str, Comparison]]:
        """The terms of the cost and the comparisons behind them, from one forward run."""
        with self._evaluation(values, free=()) as evaluation:
            comparisons = self.model.comparisons(evaluation)
            parts = _checked_terms(evaluation, comparisons, conditions, tolerated)
        return {name: float(term.data) for name, term in parts.items()}, comparisons

    def evaluate(
        self,
        values: Mapping[str, float],
        free: Sequence[str],
        conditions: Conditions | None = None,
        tolerated: float = np.inf,
    ) -> Outcome:
        """The cost, and its gradient with respect to the free parameters. ``tolerated`` is a negative share."""
        with self._evaluation(values, free) as evaluation:
            parts = _checked_terms(evaluation, self.model.comparisons(evaluation), conditions, tolerated)
            for term in parts.values():
                if term.adjoint is not None:
                    term.adjoint.add(1.0)
            if parts:
                evaluation.tape.reverse()
        gradient = {name: float(value.adjoint.array) for name, value in evaluation.values.items() if value.adjoint}
        if bad := [name for name, slope in gradient.items() if not np.isfinite(slope)]:
            raise UnstableError(f"The gradient is not finite for {', '.join(bad)}: a law has no slope at these values.")
        cost = float(np.sum([term.data for term in parts.values()]))
        return Outcome(cost, gradient, evaluation.negatives, list(parts))


def _checked_terms(
    evaluation: Evaluation, comparisons: Mapping[str, Comparison], conditions: Conditions | None, tolerated: float
) -> dict[str, Value]:
    parts = terms(evaluation.tape, comparisons, conditions)
    _require_finite({name: float(term.data) for name, term in parts.items()})
    if evaluation.negatives.share > tolerated:
        raise UnstableError(evaluation.negatives.message, evaluation.negatives.share)
    return parts


def _require_finite(parts: Mapping[str, float]) -> None:
    if bad := [name for name, value in parts.items() if not np.isfinite(value)]:
        raise UnstableError(f"The cost is not finite in {', '.join(bad)}. Check the parameters of that term.")
