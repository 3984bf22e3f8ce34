"""Data beside their predictions: the form in which any model meets the cost and the analyses."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.functions import where
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.data_laws import DataLaw
from seapodym_xr.observations.residuals import Residuals

Mask = NDArray[np.bool_]
Draw = Callable[[np.random.Generator], Array]

LEAST_PREDICTION = 1e-9  # added to predictions, so that a catch where the model has no fish has a finite cost
CATCH_NOISE = "catch_dispersion", "zero_catch_probability"
LENGTH_NOISE = "length_concentration", "length_deviation"
LARVAL_NOISE = "larval_deviation", "larval_dispersion", "larval_zero_probability"
NOISE_PARAMETERS = *CATCH_NOISE, *LENGTH_NOISE, *LARVAL_NOISE  # they describe scatter, and no prediction

_X = Symbolic.input("x", Varies.FIELD)
_Y = Symbolic.input("y", Varies.FIELD)
_SQUARE = DataLaw(_X**2)
_SHARE = DataLaw(where(_Y > 0, _X / _Y, 0))
_DEVIANCE = DataLaw(_X - _Y - (_Y + LEAST_PREDICTION) * np.log((_X + LEAST_PREDICTION) / (_Y + LEAST_PREDICTION)))
_PRODUCT = DataLaw(_X * _Y)


class Terms(NamedTuple):
    """A misfit element by element, so that it can be tried with other predictions, data or parameters.

    ``of(tape, changed parameters, predicted, observed)`` has the shape of the predictions, and each element depends on
    its own prediction alone. The misfit is their sum or, if there is one, ``pooled(tape, those chosen, chosen)``.
    """

    of: Callable[[Tape, Mapping[str, Value], Value, Array], Value]
    inputs: Collection[str] = ()  # the names that it reads, among them any parameters
    pooled: Callable[[Tape, Value, Mask], Value] | None = None
    are_picked_by_data: bool = False  # whether other data would have other elements, so that draws say nothing of these
    dispersion: Callable[[], float] | None = None  # in place of the one that comes from draws

    def renamed(self, names: Mapping[str, str]) -> "Terms":
        """For a law whose arguments, the keys, stand for parameters with other names."""
        arguments = {parameter: argument for argument, parameter in names.items()}

        def each(tape: Tape, changed: Mapping[str, Value], predicted: Value, observed: Array) -> Value:
            by_argument = {arguments.get(name, name): value for name, value in changed.items()}
            return self.of(tape, by_argument, predicted, observed)

        return self._replace(of=each, inputs=[names.get(name, name) for name in self.inputs])


@dataclass(frozen=True, eq=False)
class Comparison:
    """One kind of data from one source, beside its predictions. Its items lie along the first axis of every array.

    It is named by its kind and source, as ``catch/<fishery>`` or ``prior/<parameter>``. Make one with `by_law`.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> from seapodym_xr.extend import Comparison, Observation
    >>> class SpeedOfOne(Observation):
    ...     def place(self, site):
    ...         self.misfit = site.law("stock_misfit")  # a squared difference
    ...
    ...     def compare(self, tape, values, samples):
    ...         speed = tape.concatenate([values["sustainable_speed"]])
    ...         return {"speed": Comparison.by_law(self.misfit, tape, values, [1], speed, lambda rng: speed.data)}
    >>> toy = sx.open_experiment("toy")
    >>> round(toy.with_observation(SpeedOfOne()).cost() - toy.cost(), 6)
    0.09
    """

    observed: Array
    predicted: Value
    counted: Mask  # the items that are in the cost
    misfit: Callable[[Array, Mask], Value] | None  # of some items, given these observations. None if not in the cost
    draw: Draw  # observations as the likelihood would scatter them
    months: Array | None = None  # the middle of each item, in months since the start of year 0
    places: Mapping[str, Array] = field(default_factory=dict)  # by item: lat, lon and effort. By class: length
    is_least_at_truth: bool = True  # whether data that equal their predictions make the misfit smallest
    details: Any = None  # whatever else its observation worked out
    deviance_weight: Value | None = None  # of each item, in the deviance that stands in for a misfit not least at truth
    terms: Terms | None = None  # for scoring, robust errors and each item's cost
    residuals: Residuals | None = None  # from the distribution of `draw`. Without it, they are ranks among draws
    replaced_law: str = ""  # a misfit law that is the user's, while `draw` is still the usual likelihood's
    # For data that are too many, or whose misfit is not element by element. Given data and the items that count, it
    # makes the comparison that scores, tables and signatures take. Its elements must not depend on the predictions.
    compact: "Callable[[Array, Mask], Comparison] | None" = None
    totals: Callable[[Array], pd.DataFrame] | None = None  # for hindcasts: month, lat, lon, effort, observed, predicted
    identity: Array | None = None  # numbers that tell these data from others, if the observed values do not

    @classmethod
    def by_law(
        cls,
        law: DataLaw,
        tape: Tape,
        values: Mapping[str, Value],
        observed: ArrayLike,
        predicted: Value,
        draw: Draw,
        months: ArrayLike | None = None,
        **columns: ArrayLike,
    ) -> "Comparison":
        """A comparison whose cost is the sum of a law over its items.

        Parameters
        ----------
        law
            From `Site.law`. It can take ``observed``, ``predicted``, the ``columns`` and any parameter.
        tape, values
            As `Observation.compare` gets them.
        observed, predicted
            One value for each item.
        draw
            Given a random generator, it gives noisy observations of the predictions, for twin experiments.
        months
            The time of each item, as `Site.locate` gives it.
        **columns
            Other data, with one value for each item. Any ``lat`` and ``lon`` are their places in `predictions`.

        Returns
        -------
        Comparison

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> from seapodym_xr.extend import Comparison, Observation
        >>> class Trial(Observation):
        ...     laws = {"trial_misfit": lambda observed, predicted, sd: ((observed - predicted) / sd) ** 2 / 2}
        ...
        ...     def place(self, site):
        ...         self.misfit = site.law("trial_misfit", "sd")
        ...
        ...     def compare(self, tape, values, samples):
        ...         speed = tape.concatenate([values["sustainable_speed"]])
        ...         draw = lambda rng: rng.normal(speed.data, 0.1)
        ...         return {"trial": Comparison.by_law(self.misfit, tape, values, [1.5], speed, draw, sd=[0.1])}
        >>> run = sx.open_experiment("toy").with_observation(Trial()).simulate()
        >>> round(run["cost_by_term"].sel(term="trial").item(), 6)
        2.0
        """

        def misfit(observed: Array, chosen: Mask) -> Value:
            data = {name: np.asarray(column)[chosen] for name, column in columns.items()}
            return tape.sum(
                law(tape, values, observed=observed[chosen], predicted=tape.take(predicted, chosen), **data)
            )

        def each(tape: Tape, changed: Mapping[str, Value], predicted: Value, observed: Array) -> Value:
            return law(tape, {**values, **changed}, observed=observed, predicted=predicted, **columns)

        items = np.asarray(observed, float)
        if items.shape != predicted.data.shape:
            raise InputError(
                f"There are {items.shape} observations, but {predicted.data.shape} predictions. Match them."
            )
        times = None if months is None else np.asarray(months, float)
        places = {name: np.asarray(column, float) for name, column in columns.items() if name in ("lat", "lon")}
        counted = np.ones(len(items), bool)
        return cls(items, predicted, counted, misfit, draw, times, places, terms=Terms(each, law.input_names))


def with_residuals(
    comparison: Comparison, residuals: Residuals | None, laws: Mapping[str, Law], *misfit_laws: str
) -> Comparison:
    """With the exact residuals of a built-in likelihood, unless one of its misfit laws is a user's."""
    for name in filter(laws.__contains__, misfit_laws):
        home = getattr(laws[name], "__globals__", {}).get("__name__", "")
        if not (home.startswith("seapodym_xr.") and laws[name].__name__ == name):
            return replace(comparison, replaced_law=name)
    return replace(comparison, residuals=residuals)


class Conditions(NamedTuple):
    """What is summed over the comparisons."""

    observed: Mapping[str, Array] = {}  # in place of the real data
    noise_free: bool = False
    window: tuple[float, float] | None = None  # in months; data without dates are then left out
    priors: bool = True
    squares_of: Literal["catch", "length"] | None = None  # the squared predictions of this kind, and not the cost
    weights: Mapping[str, float] = {}  # that multiply some terms


class Source(NamedTuple):
    """A comparison that is in the cost, with the data and the items that count."""

    name: str
    comparison: Comparison
    observed: Array
    chosen: Mask
    weight: float
    is_deviance: bool  # whether a deviance takes the place of its misfit

    @property
    def is_input(self) -> bool:
        """Whether it is the catch of a fishery without effort, which the model is given and only fails to take."""
        return self.name.startswith("catch/") and not np.isfinite(self.comparison.places.get("effort", 0)).any()

    @property
    def terms(self) -> Terms:
        if self.is_deviance:
            return Terms(partial(_deviance_terms, self.comparison))
        if self.comparison.terms is None:
            raise InputError(f"The term {self.name} does not give each item's cost. Make it with Comparison.by_law.")
        return self.comparison.terms

    def compact(self) -> "Source":
        """With the same cost, in its comparison's compact form if there is one."""
        if self.comparison.compact is None:
            return self
        comparison = self.comparison.compact(self.observed, self.chosen)
        return self._replace(comparison=comparison, observed=comparison.observed, chosen=comparison.counted)


def sources(comparisons: Mapping[str, Comparison], conditions: Conditions) -> Iterator[Source]:
    for name, comparison in comparisons.items():
        if comparison.misfit is None or (name.startswith("prior/") and not conditions.priors):
            continue
        chosen = comparison.counted
        if conditions.window:
            if comparison.months is None:
                continue
            first, last = conditions.window
            chosen = chosen & (comparison.months >= first) & (comparison.months < last)
            if not chosen.any():
                continue
        observed = conditions.observed.get(name, comparison.observed)
        is_deviance = conditions.noise_free and not comparison.is_least_at_truth
        yield Source(name, comparison, observed, chosen, conditions.weights.get(name, 1.0), is_deviance)


def terms(tape: Tape, comparisons: Mapping[str, Comparison], conditions: Conditions | None = None) -> dict[str, Value]:
    """The scalar parts of the cost."""
    conditions = conditions or Conditions()
    found = {}
    for name, comparison, observed, chosen, weight, is_deviance in sources(comparisons, conditions):
        assert comparison.misfit
        if conditions.squares_of:
            if name.partition("/")[0] == conditions.squares_of:
                found[name] = tape.sum(_SQUARE(tape, {}, x=tape.take(comparison.predicted, chosen)))
            continue
        term = _deviance(tape, comparison, observed, chosen) if is_deviance else comparison.misfit(observed, chosen)
        found[name] = term if weight == 1 else _PRODUCT(tape, {}, x=term, y=weight)
    return found


def _deviance_terms(
    comparison: Comparison, tape: Tape, changed: Mapping[str, Value], predicted: Value, observed: Array
) -> Value:
    weight = 1 if comparison.deviance_weight is None else comparison.deviance_weight.data
    return _PRODUCT(tape, {}, x=_DEVIANCE(tape, {}, x=predicted, y=observed), y=weight)


def _deviance(tape: Tape, comparison: Comparison, observed: Array, chosen: Mask) -> Value:
    """Half the Poisson deviance, which for shares is the multinomial's. It is 0 where predictions equal the data."""
    each = _DEVIANCE(tape, {}, x=tape.take(comparison.predicted, chosen), y=observed[chosen])
    if comparison.deviance_weight is not None:
        each = _PRODUCT(tape, {}, x=each, y=tape.take(comparison.deviance_weight, chosen))
    return tape.sum(each)


def shares(tape: Tape, counts: Value) -> Value:
    """Each row over its sum."""
    return _SHARE(tape, {}, x=counts, y=tape.sum(counts, axis=1))
