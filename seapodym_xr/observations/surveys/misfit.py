"""The cost of each larval observation, and random observations that follow it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from seapodym_xr.errors import warn_of
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.comparison import LEAST_PREDICTION
from seapodym_xr.observations.data_laws import DataLaw, data_laws
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import NORMAL_WEIGHT
from seapodym_xr.observations.surveys.parameters import SURVEY

Values = Mapping[str, Value]

INFINITE_TERM = 50.0
UNDERFLOW = 745.13  # exp(-x) is 0 beyond this

_X: Any = Symbolic.input("x", Varies.FIELD)
_Y: Any = Symbolic.input("y", Varies.FIELD)
_SUM = DataLaw(_X + _Y)
_DIFFERENCE = DataLaw(_X - _Y)
PRODUCT = DataLaw(_X * _Y)
_ABOVE_ZERO = DataLaw(np.maximum(_X, 0) + LEAST_PREDICTION)
_RELATIVE_CHANCE = DataLaw(np.exp(_Y - _X))
_LESS_LOG = DataLaw(_Y - np.log(_X))
_OPPOSITE = DataLaw(-np.log(-np.expm1(-_X)))  # from the term of an event to that of its absence


def _either_of(tape: Tape, terms: Value) -> Value:
    """-ln(sum of exp(-term)) along each row, without underflow."""
    least = terms.data.min(axis=1, keepdims=True)
    total = tape.sum(_RELATIVE_CHANCE(tape, {}, x=terms, y=least), axis=1)
    return tape.take(_LESS_LOG(tape, {}, x=total, y=least), (slice(None), 0))


def _of_items(tape: Tape, values: Values, index: Any) -> Values:
    """For scores, a parameter comes as a copy for each item. It must then be indexed as the predictions are."""
    copied = [name for name, value in values.items() if value.data.ndim and name in SURVEY]
    return {**values, **{name: tape.take(values[name], index) for name in copied}}


class SurveyMisfit(DataLaw):
    """It gives one term for each pair of ``observed`` and ``predicted``, which depends on no other pair."""

    def __init__(self, site: Site, design: Design) -> None:
        self.likelihood = likelihood = design.likelihood
        self.classes = classes = design.spans
        self.quirks = design.quirks
        self.zero_weight = design.weight_of_zeros
        self._is_improper = design.quirks.improper_larval_terms
        self._by_distance = classes is not None and likelihood == "normal"
        choices = {
            "larval_likelihood": likelihood,
            "improper_larval_terms": self._is_improper or self._by_distance,
            "lowest_count": classes.lower[0] if classes else 1,
        }
        laws = data_laws(site.laws, {**site.symbols(None), **choices}, [*SURVEY, "class_lower", "class_upper"])
        self._zero = site.traced(laws, lambda laws: laws["larval_zero_misfit"])
        self._other = site.traced(
            laws, lambda laws: laws["larval_distance_misfit" if self._by_distance else "larval_misfit"]
        )
        self.input_names = self._zero.input_names | self._other.input_names

    def __call__(self, tape: Tape, values: Values, shape: tuple[int, ...] | None = None, /, **data: Any) -> Value:
        given = data["observed"]
        observed = np.asarray(given.data if isinstance(given, Value) else given, float)
        predicted = data["predicted"] if isinstance(data["predicted"], Value) else Value(data["predicted"])
        group = self.classes.number_of(observed) if self.classes else (observed != 0).astype(int)
        constant = np.full(len(observed), np.nan)
        if self.likelihood != "normal" and self.quirks.infinite_larval_terms_are_50:
            is_empty = predicted.data <= 0
            constant[is_empty] = INFINITE_TERM * (group[is_empty] > 0)
        elif self.likelihood != "normal":
            predicted = _ABOVE_ZERO(tape, {}, x=predicted)
        if self.zero_weight == 0:
            constant[group == 0] = 0
        group[~np.isnan(constant)] = -1
        items = [np.flatnonzero(group == -1)]
        terms = [Value(constant[items[0]])]
        for number in np.unique(group[group >= 0]).tolist():
            items.append(np.flatnonzero(group == number))
            own = _of_items(tape, values, items[-1])
            terms.append(self._terms(tape, own, number, observed[items[-1]], tape.take(predicted, items[-1])))
        return tape.take(tape.concatenate(terms), np.argsort(np.concatenate(items)))

    def _terms(self, tape: Tape, values: Values, number: int, observed: Array, predicted: Value) -> Value:
        """Of the zeros if ``number`` is 0. Otherwise of that class, or of all other densities."""
        if number == 0:
            terms = self._zero(tape, values, predicted.data.shape, predicted=predicted)
            if self.likelihood.startswith("zero_inflated"):
                terms = self._capped(tape, terms, terms.data > UNDERFLOW)
            return PRODUCT(tape, {}, x=terms, y=self.zero_weight)
        if self.classes is None:
            return self._other(tape, values, observed=observed, predicted=predicted)
        if self._by_distance:
            lower, upper = np.append(self.classes.lower, np.inf)[number - 1 : number + 1]
            return self._other(tape, values, predicted=predicted, class_lower=lower, class_upper=upper)
        terms = self._class_terms(tape, values, number, predicted)
        return self._capped(tape, terms, terms.data > UNDERFLOW)

    def _capped(self, tape: Tape, terms: Value, is_infinite: NDArray[np.bool_]) -> Value:
        if not (self.quirks.infinite_larval_terms_are_50 and is_infinite.any()):
            return terms
        warn_of(
            [
                "Some larval predictions are so far from their observations that, as in the C++ program, each costs "
                "only 50. Lower larval_catchability, or turn off infinite_larval_terms_are_50."
            ]
        )
        return _SUM(tape, {}, x=PRODUCT(tape, {}, x=terms, y=~is_infinite), y=INFINITE_TERM * is_infinite)

    def _summed(self, tape: Tape, values: Values, numbers: range, predicted: Value) -> Value:
        """-ln of the likelihood's integral over some classes."""
        assert self.classes
        parts = [self.classes.points(number, self.quirks.truncate_larval_classes) for number in numbers]
        points = np.concatenate([densities for densities, _ in parts])
        if not len(points):
            return Value(np.full(len(predicted.data), INFINITE_TERM))
        spacings = np.concatenate([np.full(len(densities), spacing) for densities, spacing in parts])
        if self.likelihood == "truncated_poisson":
            points = points - 1  # its edges already hold the 1 that the law adds
        column = slice(None), None
        own = _of_items(tape, values, column)
        terms = self._other(tape, own, observed=points, predicted=tape.take(predicted, column))
        return _either_of(tape, _DIFFERENCE(tape, {}, x=terms, y=np.log(spacings)))

    def _class_terms(self, tape: Tape, values: Values, number: int, predicted: Value) -> Value:
        """In the proper form, the classes share the chance of finding any larvae."""
        assert self.classes
        terms = self._summed(tape, values, range(number, number + 1), predicted)
        if self._is_improper:
            return terms
        of_all = self._summed(tape, values, range(1, self.classes.count + 1), predicted)
        of_presence = _OPPOSITE(tape, {}, x=self._zero(tape, values, predicted=predicted))
        return _SUM(tape, {}, x=_DIFFERENCE(tape, {}, x=terms, y=of_all), y=of_presence)

    @property
    def is_least_at_truth(self) -> bool:
        return self.classes is None and self.likelihood in ("normal", "poisson")

    def draw(self, rng: np.random.Generator, values: Values, predicted: Array) -> Array:
        """From the likelihood, or from the nearest distribution if its terms are not probabilities."""
        mean = np.maximum(predicted, 0) + LEAST_PREDICTION
        if self.classes is None:
            return self._densities(rng, values, mean)
        if self._by_distance:
            return self.classes.middles[self.classes.number_of(self._densities(rng, values, mean))]
        tape = Tape(recording=False)
        numbers = range(1, self.classes.count + 1)
        terms = [self._summed(tape, values, range(number, number + 1), Value(mean)).data for number in numbers]
        shares = softmax(-np.array(terms), axis=0).cumsum(axis=0)
        drawn = 1 + (rng.random(len(mean)) > shares[:-1]).sum(axis=0)
        return self.classes.middles[drawn * (self._densities(rng, values, mean) > 0)]

    def _densities(self, rng: np.random.Generator, values: Values, mean: Array) -> Array:
        deviation, dispersion, zero_probability = (float(values[name].data) for name in list(SURVEY)[1:])
        match self.likelihood:
            case "normal":
                is_weighted = self._is_improper and self.classes is None
                return rng.normal(mean, deviation / np.sqrt(NORMAL_WEIGHT) if is_weighted else deviation)
            case "truncated_poisson":
                return draw_catch(rng, self.likelihood, mean + 1, dispersion) - 1
            case "zero_inflated_poisson":
                return rng.poisson(mean) * (rng.random(len(mean)) >= zero_probability).astype(float)
        return draw_catch(rng, self.likelihood, mean, dispersion, zero_probability)
