"""Data beside their predictions: the form in which any model meets the cost and the analyses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.functions import where
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.data_laws import apply, formula_of
from seapodym_xr.observations.likelihoods import normal

Mask = NDArray[np.bool_]

LEAST_PREDICTION = 1e-9  # added to predictions, so that a catch where the model has no fish has a finite cost
NOISE_PARAMETERS = "catch_dispersion", "zero_catch_probability"  # they describe scatter, and no prediction

BY_RECORD = "_catch_at_age"  # an output for the old length tables

_X, _Y = (Symbolic.input(name, Varies.FIELD) for name in "xy")
_SQUARE = formula_of(_X**2)
_SHARE = formula_of(where(_Y > 0, _X / _Y, 0))
_HALF_SQUARE = formula_of(normal(_X, _Y, 1))
_DEVIANCE = formula_of(_X - _Y - (_Y + LEAST_PREDICTION) * np.log((_X + LEAST_PREDICTION) / (_Y + LEAST_PREDICTION)))


@dataclass(frozen=True, eq=False)
class Comparison:
    """One kind of data from one source. Its items lie along the first axis of every array.

    It is named ``catch/<fishery>``, ``length/<fishery>``, ``prior/<parameter>`` or anything else.
    """

    observed: Array
    predicted: Value
    counted: Mask  # the items that are in the cost
    misfit: Callable[[Array, Mask], Value] | None  # of some items, given these observations. None if not in the cost
    draw: Callable[[np.random.Generator], Array]  # observations as the likelihood would scatter them
    months: Array | None = None  # the middle of each item, in months since the start of year 0
    places: Mapping[str, Array] = field(default_factory=dict)  # for catches: lat, lon and effort
    is_least_at_truth: bool = True  # whether data that equal their predictions make the misfit smallest


class Prediction(NamedTuple):
    """What a fishery is predicted to take."""

    catch: Value  # by record, in the fishery's units
    at_age: Value  # (record, cohort), in fish


class Conditions(NamedTuple):
    """What is summed over the comparisons."""

    observed: Mapping[str, Array] = {}  # in place of the real data
    noise_free: bool = False
    window: tuple[float, float] | None = None  # in months; data without dates are then left out
    priors: bool = True
    squares_of: Literal["catch", "length"] | None = None  # the squared predictions of this kind, and not the cost


def terms(tape: Tape, comparisons: Mapping[str, Comparison], conditions: Conditions | None = None) -> dict[str, Value]:
    """The scalar parts of the cost."""
    conditions, found = conditions or Conditions(), {}
    for name, one in comparisons.items():
        kind, chosen = name.partition("/")[0], one.counted
        if one.misfit is None or (kind == "prior" and not conditions.priors):
            continue
        if conditions.window:
            first, last = conditions.window
            if one.months is None or not (chosen := chosen & (one.months >= first) & (one.months < last)).any():
                continue
        observed = conditions.observed.get(name, one.observed)
        if conditions.squares_of:
            if kind == conditions.squares_of:
                found[name] = _total(tape, _SQUARE, tape.take(one.predicted, chosen))
        elif conditions.noise_free and not one.is_least_at_truth:
            found[name] = _total(tape, _DEVIANCE, tape.take(one.predicted, chosen), y=observed[chosen])
        else:
            found[name] = one.misfit(observed, chosen)
    return found


def _total(tape: Tape, formula: Any, x: Value, **others: Any) -> Value:
    return tape.sum(apply(formula, tape, {}, x.data.shape, x=x, **others))


def shares(tape: Tape, counts: Value) -> Value:
    """Each row over its sum."""
    return apply(_SHARE, tape, {}, counts.data.shape, x=counts, y=tape.sum(counts, axis=1))


def priors(tape: Tape, values: Mapping[str, Value], known: Mapping[str, tuple[float, float]]) -> dict[str, Comparison]:
    """(value - mean)^2/(2 sd^2), for each name's (mean, sd). The mean is taken as an observation of the value."""

    def prior(value: Value, mean: float, deviation: float) -> Comparison:
        scaled = tape.multiply(np.array([[1 / deviation]]), value)
        return Comparison(
            np.array([mean]),
            value,
            np.array([True]),
            lambda observed, chosen: _total(tape, _HALF_SQUARE, scaled, y=observed / deviation),
            lambda rng: rng.normal(value.data, deviation),
        )

    return {f"prior/{name}": prior(tape.concatenate([values[name]]), *shape) for name, shape in known.items()}


def length_frequencies(comparisons: Mapping[str, Comparison], fisheries: Sequence[str]) -> dict[str, Any]:
    """The mean proportions over each fishery's samples, as variables of a run, or nothing if there are no samples."""
    own = [comparisons.get(f"length/{name}") for name in fisheries]
    if not (some := next(filter(None, own), None)):
        return {}
    blank = np.full(some.observed.shape[1], np.nan)
    return {
        "observed_lengths": (("fishery", "cohort"), [one.observed.mean(axis=0) if one else blank for one in own]),
        "predicted_lengths": (
            ("fishery", "cohort"),
            [one.predicted.data.mean(axis=0) if one else blank for one in own],
        ),
    }


def by_record(predictions: Sequence[Prediction], places: Sequence[tuple[Array, Array, Array]]) -> dict[str, Any]:
    """Predicted catches at age, as variables of a run. Each fishery's places are (month since year 0, lat, lon)."""
    month, lat, lon = (np.concatenate(parts) for parts in zip(*places, strict=True))
    fishery = np.repeat(np.arange(len(places)), [len(own[0]) for own in places])
    columns = {"record_fishery": fishery, "record_month": month, "record_lat": lat, "record_lon": lon}
    at_age = np.concatenate([own.at_age.data for own in predictions])
    return {BY_RECORD: (("record", "cohort"), at_age)} | {name: ("record", item) for name, item in columns.items()}
