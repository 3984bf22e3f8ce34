"""One pass through a model, and what can be run in one."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from seapodym_xr.errors import NegativeDensityWarning, UnstableError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.time import Timeline

# Limits on the negative part of a cohort, as a share of the sum of its absolute densities.
NEGATIVE_WARNING = 1e-4
NEGATIVE_LIMIT = 0.05


class Memory(NamedTuple):
    """Bytes."""

    working: int
    per_stored_step: int
    results: int
    steps: int  # the most that are reversed in one go


class Negatives(NamedTuple):
    """The largest negative share of any cohort in any step, and a sentence about it."""

    share: float
    message: str

    def warn(self) -> None:
        if self.share > NEGATIVE_WARNING:
            warnings.warn(self.message, NegativeDensityWarning, stacklevel=3)


NO_NEGATIVES = Negatives(0.0, "")


@dataclass
class Evaluation:
    """One pass through a model: what it is given, and what it notices on the way."""

    tape: Tape
    values: Mapping[str, Value]
    team: Team
    stored_steps: int
    negatives: Negatives = NO_NEGATIVES
    may_be_empty: bool = False  # whether a stock that cannot persist gives a warning and no fish, and not an error

    def watch(self, shares: Array, date: str, advice: str) -> None:
        """Stop a run that has blown up, given each cohort's negative share after a step."""
        cohort = int(np.argmax(shares))
        if np.isnan(shares[cohort]):
            raise UnstableError(
                f"The density of cohort {cohort} is not a finite number in {date}. "
                "Look for a parameter value at which a law has no value, such as a width of 0."
            )
        share = float(shares[cohort])
        if share > self.negatives.share:
            message = f"{share:.2%} of the density of cohort {cohort} is negative in {date}. {advice}"
            self.negatives = Negatives(share, message)
        if share > NEGATIVE_LIMIT:
            raise UnstableError(f"Transport is unstable: {self.negatives.message}", share)


class Runnable(Protocol):
    """A model with its forcing and its start state."""

    @property
    def timeline(self) -> Timeline: ...

    @property
    def skipped_steps(self) -> int: ...

    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        """Run, and put the predictions beside the data."""

    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset: ...

    def memory(self, threads: int, reverse: bool) -> Memory: ...

    def ingredients(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """A function that makes it anew, and its arguments: plain data and laws, for pickling and hashing."""
