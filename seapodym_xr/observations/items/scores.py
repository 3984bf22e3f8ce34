"""What each observation adds to the cost, to its slope, and to the curvature that its likelihood expects.

All of it comes from a comparison's own misfit and its own draws, so it holds for a user's laws and observations too.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.comparison import Source

STEP = 1e-4  # relative, for differences of exact scores
DRAWN_ITEMS = 20_000  # an expectation is a mean over about this many
FEWEST_DRAWS = 2
MOST_DRAWS = 12
MOST_DRAWS_FOR_DISPERSION = 200


class Scores(NamedTuple):
    """``analysis.problem.Scores`` says what each field is."""

    name: str
    items: int
    direct: list[str]
    predicted: Array
    months: Array
    score: Array
    information: Array
    dispersion: float
    inflation: float


def item_costs(source: Source) -> Array:
    """Each item's part of the source's term, and 0 for one that does not count. They add up to the term."""
    each = source.terms.of(Tape(recording=False), {}, Value(source.comparison.predicted.data), source.observed).data
    costs = np.where(source.chosen, each.reshape(len(each), -1).sum(axis=1), 0)
    if source.terms.pooled and source.chosen.any():
        term, slopes = _pooled(source, each)
        costs[source.chosen] *= slopes.reshape(source.chosen.sum(), -1).mean(axis=1)
        costs += source.chosen * (term - costs.sum()) / source.chosen.sum()
    return source.weight * costs


def _pooled(source: Source, each: Array) -> tuple[float, Array]:
    """The term that the elements give together, and its slope by each one that counts."""
    assert source.terms.pooled
    tape = Tape(recording=True)
    tracked = Value(each[source.chosen], tracked=True)
    term = source.terms.pooled(tape, tracked, source.chosen)
    _reverse(tape, term)
    assert tracked.adjoint
    return float(term.data), tracked.adjoint.array.ravel()


def _reverse(tape: Tape, result: Value) -> None:
    if result.adjoint:
        result.adjoint.add(1.0)
        tape.reverse()


def _slopes(source: Source, names: list[str], point: list[Array], observed: Array) -> Array:
    """(element, 1 + m). The point is the predictions, and then a copy of each parameter for each element."""
    tape = Tape(recording=True)
    tracked = [Value(array, tracked=True) for array in point]
    _reverse(tape, source.terms.of(tape, dict(zip(names, tracked[1:], strict=True)), tracked[0], observed))
    return np.stack([value.adjoint.array[source.chosen].ravel() for value in tracked if value.adjoint], axis=1)


def _curvature(source: Source, names: list[str], point: list[Array], observed: Array) -> Array:
    """(element, 1 + m, 1 + m), for these data."""
    base = _slopes(source, names, point, observed)
    least = 0 if source.terms.are_picked_by_data else 1e-6 * abs(observed)
    columns = []
    for index, array in enumerate(point):
        size = np.maximum(abs(array), least) if index == 0 else abs(array)
        step = STEP * np.where(size > 1e-200, size, STEP)
        moved = [*point[:index], array + step, *point[index + 1 :]]
        columns.append((_slopes(source, names, moved, observed) - base) / step[source.chosen].reshape(-1, 1))
    curvature = np.stack(columns, axis=2)
    return (curvature + curvature.transpose(0, 2, 1)) / 2


def _draws(source: Source, most: int) -> list[Array]:
    """The same ones at each call, so that results can be repeated."""
    rng = np.random.default_rng(0)
    count = int(np.clip(DRAWN_ITEMS // max(source.chosen.sum(), 1), FEWEST_DRAWS, most))
    return [source.comparison.draw(rng) for _ in range(count)]


def _information_without_draws(source: Source, names: list[str], point: list[Array], score: Array) -> Array:
    """For a misfit that is least where data equal predictions: the median of three curvatures, of which two agree.

    They are the curvature at such data, that at the real data, and the slope over the residual. The first is the
    expected one, unless the misfit picks its items or its variances by what was observed. Then the others are.
    """
    predicted = point[0]
    at_truth = _curvature(source, names, point, predicted)[:, 0, 0]
    at_data = _curvature(source, names, point, source.observed)[:, 0, 0]
    residual = (predicted - source.observed)[source.chosen].ravel()
    secant = np.where(residual != 0, score / residual, at_truth)
    return np.median(np.nan_to_num([at_truth, at_data, secant]), axis=0)


def _is_straight(source: Source, names: list[str], point: list[Array], score: Array) -> bool:
    """Whether the misfit is made of straight lines, as Laplace's is: its slope is the same at two distances."""
    sloped = score != 0
    probe = source.observed + 1
    near, far = (_slopes(source, names, [probe + shift, *point[1:]], probe)[:, 0] for shift in (-0.25, -0.5))
    return bool(sloped.any() and np.mean(((near == far) & (near != 0))[sloped]) > 0.5)


def _information(source: Source, names: list[str], point: list[Array], score: Array) -> Array:
    if source.terms.are_picked_by_data:  # the mean over data of its sum is what the likelihood expects
        return _curvature(source, names, point, source.observed)
    is_least_at_truth = source.comparison.is_least_at_truth or source.is_deviance
    information = np.zeros((len(score), len(point), len(point)))
    if names or not is_least_at_truth:
        draws = _draws(source, MOST_DRAWS)
        for drawn in draws:
            information += np.nan_to_num(_curvature(source, names, point, drawn)) / len(draws)
    if is_least_at_truth:
        information[:, 0, 0] = _information_without_draws(source, names, point, score[:, 0])
    elif _is_straight(source, names, point, score[:, 0]):
        # Differences miss the curvature at the corner, but the variance of the score equals it.
        information[:, 0, 0] = np.mean([_slopes(source, names, point, drawn)[:, 0] ** 2 for drawn in draws], axis=0)
    return information


def _dispersion(source: Source, names: list[str], point: list[Array]) -> float:
    """The sum of squared scores per relative change, over that of data drawn from the likelihood.

    For a Poisson likelihood it is sum (o - p)^2/sum p. Pearson's form would be ruled by the least predictions.
    """
    if source.terms.dispersion:
        return source.terms.dispersion()
    predicted = point[0][source.chosen]

    def spread(observed: Array) -> float:
        pull = _slopes(source, names, point, observed)[:, 0].reshape(predicted.shape) * predicted
        if predicted.ndim > 1:  # shares can only rise at each other's expense
            pull = pull - predicted * pull.sum(axis=1, keepdims=True)
        return float(np.nansum(pull**2))

    expected = np.mean([spread(drawn) for drawn in _draws(source, MOST_DRAWS_FOR_DISPERSION)])
    return float(spread(source.observed) / expected) if expected > 0 else np.nan


def _inflation(source: Source, score: Array, information: Array, dispersion: float) -> float:
    """The variance of the score over the information, if the items are independent. Both hold any weights."""
    if source.terms.dispersion:  # its elements are parts of items, so it has its own measure
        return source.weight * dispersion
    predicted = source.comparison.predicted.data[source.chosen]
    pull = score.reshape(predicted.shape) * predicted
    if predicted.ndim > 1:
        pull = pull - predicted * pull.sum(axis=1, keepdims=True)
    expected = information @ predicted.ravel() ** 2
    return float(np.sum(pull**2) / expected) if expected > 0 else np.nan


def scores_of(source: Source, free: Mapping[str, float], with_dispersion: bool) -> Scores:
    """``free`` has the values of the free parameters."""
    comparison = source.comparison
    predicted = comparison.predicted.data
    names = [name for name in free if name in source.terms.inputs]
    point = [predicted, *(np.full(predicted.shape, free[name]) for name in names)]
    factor = np.full(predicted[source.chosen].size, source.weight, float)
    with np.errstate(all="ignore"):
        if source.terms.pooled and source.chosen.any():
            each = source.terms.of(Tape(recording=False), {}, Value(predicted), source.observed).data
            factor *= _pooled(source, each)[1]
        score = _slopes(source, names, point, source.observed)
        information = _information(source, names, point, score)
        dispersion = _dispersion(source, names, point) if with_dispersion and not source.is_input else np.nan
    score = factor[:, None] * score
    information = factor[:, None, None] * information
    months = np.full(len(predicted), np.nan) if comparison.months is None else comparison.months
    return Scores(
        name=source.name,
        items=int(source.chosen.sum()),
        direct=names,
        predicted=predicted[source.chosen].ravel(),
        months=np.repeat(months[source.chosen], int(np.prod(predicted.shape[1:]))),
        score=score,
        information=information,
        dispersion=dispersion,
        inflation=_inflation(source, score[:, 0], information[:, 0, 0], dispersion),
    )
