"""How a larval survey was made, and how it is compared with a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.surveys.classes import WIDEST, Classes
from seapodym_xr.observations.surveys.laws import LIKELIHOODS, Likelihood
from seapodym_xr.observations.surveys.quirks import NO_QUIRKS, SurveyQuirks
from seapodym_xr.ocean.packed import USUAL_FILL_VALUES


@dataclass(frozen=True, kw_only=True)
class Design:
    """`LarvalSurvey` says what most of these mean. A fault in them raises InputError."""

    likelihood: Likelihood
    seasons: Sequence[int] | None = None
    years: Sequence[int] | None = None
    classes: Sequence[float] | None = None
    last_class_width: float | None = None
    zero_weight: float = 1
    species: str | None = None
    habitat_only: bool = False  # the spawning habitat of every step takes the place of the larvae
    quirks: SurveyQuirks = NO_QUIRKS

    def __post_init__(self) -> None:
        if self.likelihood not in LIKELIHOODS:
            raise InputError(f"likelihood is {self.likelihood!r}. Choose from {', '.join(LIKELIHOODS)}.")
        if self.seasons is not None:
            self._check_seasons(np.array(self.seasons))
        if self.years is not None and (len(self.years) != 2 or self.years[0] > self.years[1]):
            raise InputError(f"years is {list(self.years)}. Give the first and the last, as [1960, 1981].")
        if not 0 <= self.zero_weight < np.inf:
            raise InputError(f"zero_weight is {self.zero_weight}. Give 0 or more.")
        if (self.classes is None) != (self.last_class_width is None):
            raise InputError("classes and last_class_width go together. Give both, or neither.")
        if spans := self.spans:
            if not (spans.count and spans.lower[0] >= 0 and np.all(spans.widths > 0)):
                raise InputError("the classes' lower edges must rise from 0 or more, and the last must have a width.")
            if spans.widths.sum() > WIDEST and self.likelihood != "normal":
                raise InputError(f"the classes span more than {WIDEST}. Give them in larger units.")

    @staticmethod
    def _check_seasons(first_months: NDArray[np.int64]) -> None:
        is_valid = first_months.ndim == 1 and len(first_months) and np.isin(first_months, range(1, 13)).all()
        if not is_valid or np.any(np.diff((first_months - first_months[0]) % 12) <= 0):
            raise InputError(
                f"the seasons begin in {first_months.tolist()}. Give months from 1 to 12 in order, as 12, 3, 6, 9."
            )

    @property
    def spans(self) -> Classes | None:
        if self.classes is None or self.last_class_width is None:
            return None
        return Classes(self.classes, self.last_class_width)

    @property
    def weight_of_zeros(self) -> float:
        """As the quirks leave it."""
        if self.likelihood.startswith("zero_inflated"):
            return 1 if self.quirks.improper_larval_terms else self.zero_weight
        return 0 if self.classes is None and self.quirks.larval_densities_ignore_zeros else self.zero_weight

    def season_of(self, months: Array) -> NDArray[np.int64]:
        """For times in months since the start of year 0."""
        since_start = (np.floor(months)[:, None] + 1 - np.array(self.seasons)) % 12
        return since_start.argmin(axis=1)

    def densities(self, values: Array, place: str) -> Array:
        """The values, checked. A class becomes the density at its middle."""
        spans = self.spans
        known = values[~np.isnan(values)]
        if spans:
            wrong = known[~np.isin(known, range(spans.count + 1))]
            rule = f"The classes are numbered from 1 to {spans.count}, and 0 means no larvae"
        else:
            is_negative = (known < 0) & (self.likelihood != "normal")
            wrong = known[is_negative | (abs(known) >= 1e19) | (known < 0) & np.isin(known, USUAL_FILL_VALUES)]
            rule = "That is no amount of larvae"
        if wrong.size:
            raise InputError(f"{place}: it has a value of {wrong[0]:g}. {rule}. Correct it, or leave it as a gap.")
        if spans is None:
            return values
        return np.where(np.isnan(values), np.nan, spans.middles[np.nan_to_num(values).astype(int)])
