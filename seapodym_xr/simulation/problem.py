"""A model with its parameters, as the analyses see it. It can be pickled with all its data."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import NOISE_PARAMETERS, Conditions, Source, sources
from seapodym_xr.observations.items.listing import listing
from seapodym_xr.observations.items.scores import Scores, scores_of
from seapodym_xr.observations.items.signature import signature
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.regions import over_regions
from seapodym_xr.simulation.evaluation import NEGATIVE_WARNING
from seapodym_xr.simulation.evaluator import Evaluator, Outcome, plain_evaluation

Values = Mapping[str, float]
STAGES = "young", "adult", "total"


@dataclass(frozen=True, eq=False)
class ModelProblem:
    """``analysis.problem.Problem`` says what each method does."""

    evaluator: Evaluator
    parameters: ParameterSet
    conditions: Conditions = field(default_factory=Conditions)
    fixes_start: bool = False  # whether `from_guesses` is to fix a start state that so far follows the parameters
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def span(self) -> tuple[float, float]:
        model = self.evaluator.model
        edges = model.timeline.edges
        return float(edges[min(model.skipped_steps, len(edges) - 1)]), float(edges[-1])

    def evaluate(self, values: Values, free: Sequence[str] = ()) -> tuple[float, dict[str, float]]:
        return self._evaluate(values, free, np.inf)[:2]

    def _evaluate(self, values: Values, free: Sequence[str], tolerated: float) -> Outcome:
        if self.stop.is_set():
            raise CancelledError
        return self.evaluator.evaluate(self.parameters.values_with(values), free, self.conditions, tolerated)

    def objective(self, start: Values, free: Sequence[str]) -> Callable[[Values], tuple[float, dict[str, float]]]:
        tolerated = self.tolerance(start)
        return lambda values: self._evaluate({**start, **values}, free, tolerated)[:2]

    def tolerance(self, start: Values) -> float:
        return max(NEGATIVE_WARNING, 2 * self._evaluate(start, (), np.inf).negatives.share)

    def _look(self, values: Values, tolerated: float = np.inf) -> tuple[float, list[Source]]:
        if self.stop.is_set():
            raise CancelledError
        parts, comparisons = self.evaluator.look(self.parameters.values_with(values), self.conditions, tolerated)
        found = [source.compact() for source in sources(comparisons, self.conditions)]
        return float(np.sum(list(parts.values()))), found

    def predict(self, values: Values, tolerated: float = np.inf) -> tuple[float, Array]:
        cost, found = self._look(values, tolerated)
        return cost, np.concatenate([source.comparison.predicted.data[source.chosen].ravel() for source in found])

    def scores(self, values: Values, free: Sequence[str], dispersion: bool = False) -> tuple[float, list[Scores]]:
        cost, found = self._look(values)
        numbers = self.parameters.values_with(values)
        return cost, [scores_of(source, {name: numbers[name] for name in free}, dispersion) for source in found]

    def catch_levels(self, values: Values, tolerated: float) -> tuple[float, dict[str, float]]:
        cost, found = self._look(values, tolerated)
        ratios = {}
        for source in found:
            kind, _, fishery = source.name.partition("/")
            predicted = source.comparison.predicted.data[source.chosen].sum()
            if kind == "catch" and predicted > 0 and not source.is_input:
                ratios[f"catchability/{fishery}"] = float(source.observed[source.chosen].sum() / predicted)
        return cost, ratios

    def weighted(self, weights: Mapping[str, float]) -> "ModelProblem":
        return self._under(weights=dict(weights))

    @property
    def weights(self) -> Mapping[str, float]:
        return self.conditions.weights

    def _under(self, **conditions: Any) -> "ModelProblem":
        return replace(self, conditions=self.conditions._replace(**conditions))

    def without_priors(self) -> "ModelProblem":
        return self._under(priors=False)

    def within(self, first: float, last: float) -> "ModelProblem":
        return self._under(window=(first, last))

    def squared_predictions(self, kind: Literal["catch", "length"]) -> "ModelProblem":
        return self._under(squares_of=kind)

    def with_own_data(self, rng: np.random.Generator | None) -> "ModelProblem":
        comparisons = self.evaluator.compare(self.parameters.values_with(None))
        observed = {
            name: one.draw(rng) if rng else one.predicted.data for name, one in comparisons.items() if one.misfit
        }
        return self._under(observed=observed, noise_free=rng is None)

    def from_guesses(self, values: Values) -> "ModelProblem":
        if not self.fixes_start:
            return self
        make, arguments = self.evaluator.model.ingredients()
        with plain_evaluation(self.parameters.values_with(values), self.threads) as evaluation:
            fixed = make(*arguments).with_fixed_start(evaluation)
        return replace(self, evaluator=Evaluator(fixed, self.threads, self.evaluator.budget), fixes_start=False)

    def describes_noise(self, name: str) -> bool:
        return name.partition("/")[0] in NOISE_PARAMETERS

    def catches(self) -> pd.DataFrame:
        tables = []
        for name, catches in self.evaluator.compare(self.parameters.values_with(None)).items():
            if name.startswith("catch/") and np.isfinite(catches.places["effort"]).any():  # or else catch is an input
                table = pd.DataFrame({"month": catches.months, **catches.places})
                tables.append(
                    table.assign(
                        observed=catches.observed,
                        predicted=catches.predicted.data,
                        fishery=name.removeprefix("catch/"),
                        in_cost=catches.misfit is not None,
                    )
                )
        if not tables:
            raise InputError("This run has no catch records to compare with. `check` says what is dropped.")
        return pd.concat(tables, ignore_index=True)

    def observations(self, values: Values, seed: int | None, totals: bool = False) -> pd.DataFrame:
        return listing(self.evaluator.compare(self.parameters.values_with(values)), self.conditions, seed, totals)

    def costs_by_source(self, values: Values) -> dict[str, float]:
        return self.evaluator.look(self.parameters.values_with(values), self.conditions)[0]

    def signatures(self) -> dict[str, dict[str, Any]]:
        values = self.parameters.values_with(None)
        found = [source.compact() for source in sources(self.evaluator.compare(values), self.conditions)]
        return {source.name: signature(source, values) for source in found if source.chosen.any()}

    def biomass(self, values: Values, regions: Mapping[str, Any] | None) -> xr.DataArray:
        names = [f"{stage}_biomass" for stage in STAGES]
        run = self.evaluator.simulate(self.parameters.values_with(values), names)[0]
        area = run["cell_area"]
        totals = [
            over_regions(run[name], area, regions) if regions else (run[name] * area).sum(["lat", "lon"])
            for name in names
        ]
        return xr.concat(totals, "stage").assign_coords(stage=list(STAGES)).transpose("time", ...)

    def using(self, threads: int, sharers: int, memory: int | None, stop: threading.Event) -> "ModelProblem":
        budget = self.evaluator.budget
        budget = budget // sharers if memory is None else min(budget, memory // sharers)
        return replace(self, evaluator=Evaluator(self.evaluator.model, threads, budget), stop=stop)

    @property
    def threads(self) -> int:
        return self.evaluator.threads

    def contents(self) -> tuple[Any, ...]:
        return self.evaluator.model.ingredients()[1], dict(self.parameters), self.conditions

    def __reduce__(self) -> tuple[Any, ...]:
        others = self.parameters, self.conditions, self.fixes_start
        return _anew, (*self.evaluator.model.ingredients(), self.evaluator.budget, *others)


def _anew(make: Callable[..., Any], arguments: tuple[Any, ...], budget: int, *others: Any) -> ModelProblem:
    return ModelProblem(Evaluator(make(*arguments), 1, budget), *others)
