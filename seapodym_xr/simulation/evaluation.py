"""What an experiment needs from a model."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError, NegativeDensityWarning, UnstableError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.ledger import Dropped

# Limits on the negative part of a cohort, as a share of the sum of its absolute densities.
NEGATIVE_WARNING = 1e-4
NEGATIVE_LIMIT = 0.05


class Memory(NamedTuple):
    """Bytes."""

    working: int
    per_stored_step: int
    results: int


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

    def watch(self, shares: Array, date: str, advice: str) -> None:
        """Stop a run that has blown up, given each cohort's negative share after a step."""
        cohort = int(np.argmax(shares))
        if np.isnan(shares[cohort]):
            raise UnstableError(
                f"The density of cohort {cohort} is not a finite number in {date}. "
                "Look for a parameter value at which a law has no value, such as a width of 0."
            )
        if (share := float(shares[cohort])) > self.negatives.share:
            self.negatives = Negatives(
                share, f"{share:.2%} of the density of cohort {cohort} is negative in {date}. {advice}"
            )
        if share > NEGATIVE_LIMIT:
            raise UnstableError(f"Transport is unstable: {self.negatives.message}", share)


class Forcing(Protocol):
    bytes: int

    def __call__(self, step: int) -> Mapping[str, Any]:
        """Each variable on the packed sea cells."""

    def validate(self) -> None: ...


class Runnable(ABC):
    """The part of a model that a worker needs."""

    edges: Array  # the limits of the steps, in months since the start of year 0
    skipped_steps: int

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @abstractmethod
    def comparisons(self, evaluation: Evaluation) -> dict[str, Comparison]:
        """Run, and put the predictions beside the data."""

    @abstractmethod
    def simulate(self, evaluation: Evaluation, outputs: Sequence[str] | None) -> xr.Dataset: ...

    @abstractmethod
    def memory(self, threads: int, reverse: bool) -> Memory: ...

    @abstractmethod
    def ingredients(self) -> tuple[Callable[..., "Runnable"], tuple[Any, ...]]:
        """A function that makes it anew, and its arguments: plain data and laws, for pickling and hashing."""


class Model(Runnable):
    laws: Mapping[str, Law]
    dropped: Sequence[Dropped]
    has_data: bool  # whether any observation counts in the cost

    @abstractmethod
    def validate(self) -> None:
        """Read all the inputs, so that a fault shows before the long work."""

    @abstractmethod
    def with_laws(self, laws: Mapping[str, Law], parameters: Sequence[str]) -> "Model":
        """The same model with other laws."""

    def with_start(self, state: xr.DataArray) -> "Model":
        raise InputError("This model has no fish, so it takes no start state.")

    @abstractmethod
    def curves(self, values: Mapping[str, float]) -> xr.Dataset:
        """Its responses to temperature, oxygen, size and spawners."""

    @abstractmethod
    def used_names(self) -> set[str]:
        """The parameters and laws that the cost or the usual outputs depend on."""

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """What a run will do, in a few labelled lines."""
