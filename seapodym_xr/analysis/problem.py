"""All that an analysis knows of a model."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seapodym_xr.parameters import ParameterSet

Values = Mapping[str, float]  # of some parameters. The others keep the problem's values
Objective = Callable[[Values], tuple[float, Values]]  # the cost and its gradient, or else an UnstableError


class Scores(Protocol):
    """One source of data. Its elements are the numbers in its counted items, such as the classes of length samples.

    Each element's cost depends on its prediction and on the ``direct`` parameters: 1 + m quantities in all.
    """

    @property
    def name(self) -> str: ...

    @property
    def items(self) -> int: ...

    @property
    def direct(self) -> Sequence[str]: ...

    @property
    def predicted(self) -> NDArray[np.float64]: ...

    @property
    def months(self) -> NDArray[np.float64]:
        """By element, in months since the start of year 0. NaN if it has no date."""

    @property
    def score(self) -> NDArray[np.float64]:
        """(element, 1 + m): the first derivatives of its cost."""

    @property
    def information(self) -> NDArray[np.float64]:
        """(element, 1 + m, 1 + m): the second derivatives that its likelihood expects."""

    @property
    def dispersion(self) -> float:
        """The variance of the data about their predictions, over what the likelihood says. NaN unless asked for."""

    @property
    def inflation(self) -> float:
        """The variance of the score over the information, if the items are independent. It needs the dispersion."""


class Problem(Protocol):
    """It never changes, can be used from several threads at once, and pickles with its data."""

    @property
    def parameters(self) -> ParameterSet: ...

    @property
    def threads(self) -> int:
        """How many it may use on this machine."""

    @property
    def span(self) -> tuple[float, float]:
        """The period that the cost counts, in months since the start of year 0."""

    def evaluate(self, values: Values, free: Sequence[str] = ()) -> tuple[float, dict[str, float]]:
        """The cost, and its gradient for the ``free`` parameters."""

    def objective(self, start: Values, free: Sequence[str]) -> Objective:
        """The same for a search, which must not gain by making densities more negative than at its start."""

    def tolerance(self, start: Values) -> float:
        """How negative densities may be in a search from this start."""

    def predict(self, values: Values, tolerated: float = np.inf) -> tuple[float, NDArray[np.float64]]:
        """The cost, and the prediction for each element of each source, in the order of `scores`."""

    def scores(self, values: Values, free: Sequence[str], dispersion: bool = False) -> tuple[float, Sequence[Scores]]:
        """The cost, and its derivatives by the predictions."""

    def catch_levels(self, values: Values, tolerated: float) -> tuple[float, dict[str, float]]:
        """The cost, and each fishery's total catch over its prediction, by the name of its catchability."""

    @property
    def weights(self) -> Mapping[str, float]:
        """What the terms of some sources are multiplied by."""

    def weighted(self, weights: Mapping[str, float]) -> "Problem": ...

    def without_priors(self) -> "Problem": ...

    def within(self, first: float, last: float) -> "Problem":
        """Counting only the data of these months."""

    def squared_predictions(self, kind: Literal["catch", "length"]) -> "Problem":
        """With the sum of the squared predictions in place of the cost."""

    def with_own_data(self, rng: np.random.Generator | None) -> "Problem":
        """With its own predictions as the data: drawn from each likelihood or, with no generator, as they are."""

    def from_guesses(self, values: Values) -> "Problem":
        """As a user would have it whose first guesses are these: a start state that stays fixed is made from them."""

    def describes_noise(self, name: str) -> bool:
        """Whether a parameter shapes a likelihood and no prediction."""

    def catches(self) -> pd.DataFrame:
        """A row for each record: fishery, in_cost, month (since year 0), lat, lon, effort, observed and predicted."""

    def observations(self, values: Values, seed: int | None, totals: bool = False) -> pd.DataFrame:
        """A row for each number that was observed, in the cost or not.

        Its columns are source, kind, item, category, month (since year 0), lat, lon, effort, length, observed,
        predicted, cost and in_cost. With a seed, there are also residual and residual_method. With ``totals``, data
        that baselines cannot predict one by one, as tags, are counts by time and place, which have no cost.
        """

    def costs_by_source(self, values: Values) -> dict[str, float]:
        """The terms of the cost."""

    def signatures(self) -> dict[str, dict[str, Any]]:
        """For each source in the cost, a hash of its ``data`` and a number that stands for its ``likelihood``."""

    def biomass(self, values: Values, regions: Mapping[str, Sequence[float]] | None) -> xr.DataArray:
        """Tonnes, by time and stage."""

    def using(self, threads: int, sharers: int, memory: int | None, stop: threading.Event) -> "Problem":
        """For ``sharers`` tasks at once, within its budget or else ``memory`` bytes in all. ``stop`` cancels them."""

    def contents(self) -> tuple[Any, ...]:
        """Everything that its results depend on."""
