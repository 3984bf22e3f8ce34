"""A fishery, and its data once they lie on the cells and steps of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.overlap import by_step
from seapodym_xr.observations.selectivity import Shape

Likelihood = Literal[
    "concentrated", "normal", "log_normal", "poisson", "truncated_poisson", "negative_binomial", "zero_inflated"
]
# Those that only the C++ program has.
OldLikelihood = Literal["squared_prediction", "exponential", "weibull", "concentrated_by_step", "none"]
LengthLikelihood = Literal["dirichlet_multinomial", "normal"]
LengthPeriod = Literal["quarter", "month"]


@dataclass(frozen=True, kw_only=True)
class Fishery:
    name: str
    species: str
    selectivity: Shape
    likelihood: Likelihood | OldLikelihood | Literal["log_catch"]  # APECOSM-E's is of ln(catch), without zeros
    compares_cpue: bool = False
    in_tonnes: bool = True  # otherwise in numbers of fish
    has_effort: bool = True  # otherwise its catch is removed from the stock
    in_cost: bool = True
    effort_factor: float = 1.0
    length_weight: float = 1.0
    length_likelihood: LengthLikelihood = "normal"
    length_parameter: str | None = None  # that of its length likelihood; without one the variance is fixed
    length_period: LengthPeriod = "quarter"
    gear: str = ""  # fisheries of one gear may share parameters
    is_survey: bool = False  # its catch is predicted, but its effort may kill no fish

    @property
    def catch_units(self) -> str:
        return "t" if self.in_tonnes else "fish"

    @property
    def length_noise(self) -> str | None:
        """The full name of its `length_parameter`."""
        return f"{self.length_parameter}/{self.name}" if self.length_parameter else None

    @property
    def term(self) -> str:
        """Its part in the cost, in words."""
        if not self.in_cost:
            return "not in the cost"
        if self.likelihood == "none":
            return "its catch is not in the cost"
        return f"{self.likelihood.replace('_', ' ')} likelihood of {'CPUE' if self.compares_cpue else 'catch'}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Records:
    """One fishery's catch records. A *row* is the part of a record that falls in one step.

    ``table`` has a line for each record: start (its month), lat, lon, resolution, width, effort, catch and merged
    (how many records of the files it stands for). All matrices are sparse.
    """

    fishery: Fishery
    table: pd.DataFrame
    reported: NDArray[np.bool_]  # by record: whether its prediction can be set beside it
    compared: NDArray[np.bool_]  # by record: whether it is in the cost
    has_term: bool  # whether the cost has a term for them
    centres: tuple[Array, Array]  # by record: the lat and lon by which the old tables sort it into regions
    step: NDArray[np.int64]  # by row
    sums: Any  # (record, row), or None if each record is one row
    exposure: Any  # (row, cell): the weights with which it samples the fish
    spread: Any  # (row, cell): where maps show the record's amounts
    removal: Any  # (row, cell): its share of what the fishery removes there; None if it has effort
    law_inputs: Mapping[str, Array]  # (row, 1), for the law catch_at_age
    gridded: Any  # (step, cell): effort, or catch if there is no effort
    cost_inputs: Mapping[str, Array] = field(default_factory=dict)  # by reported record, for the law catch_misfit
    coverage: Array | None = None  # by sea cell: its score, where the old tables count only well-fished cells

    def cost_inputs_of(self, chosen: NDArray[np.bool_]) -> dict[str, Array]:
        """Of some of the reported records."""
        return {name: column[chosen] for name, column in self.cost_inputs.items()}

    def maps(self, amount: Array) -> Any:
        """(step, cell): an amount for each record, spread over its cells and steps."""
        by_row = amount if self.sums is None else self.sums.T @ amount
        return by_step(self.step, by_row, self.spread, self.gridded.shape[0])


@dataclass(frozen=True, eq=False)
class Compositions:
    """One fishery's length samples. Each has a period: a quarter or a month."""

    proportions: Array  # (sample, cohort)
    size: Array  # (sample, 1): the number of fish that it counts as
    start: Array  # the first month of its period
    sums: Any  # sparse (sample, record): the share of each record that lies in the sample's region and period
    months: Array | int = 3  # how long its period is
