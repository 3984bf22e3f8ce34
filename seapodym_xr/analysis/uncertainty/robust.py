"""Errors that hold when the data scatter more than their likelihoods say, and are not independent.

The covariance is the sandwich C V C, where C is the inverse Hessian and V is the variance of the cost's gradient. V is
taken from the data: from the gradient's sums over moving blocks of months, within which residuals may be related in
any way. Two corrections matter in short series. The fit has bent towards each block, so the block's sum is taken as if
it had been left out (the jackknife of MacKinnon and White 1985). And some memory reaches past a block's ends, which is
made up for as if the memory were of the first order.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.analysis.datasets import Array
from seapodym_xr.analysis.information import Linearised, linearise, positive_part
from seapodym_xr.analysis.parallel.blas import OneBlasThread
from seapodym_xr.analysis.parallel.jobs import Job
from seapodym_xr.analysis.problem import Scores, Values

FEWEST_MONTHS = 4  # with data, for a source's own scatter over time to be used
FEWEST_BLOCKS = 6
FEWEST_NUMBERS = 3  # in a source, for its dispersion to be used in place of that
LEAST_HELD = 0.5  # the share of a variance that blocks are taken to hold. A series cannot vouch for more than this
MOST_LEVERAGE = 0.9
MOST_MEMORY = 0.9  # a correlation from one month to the next
BEYOND_CHANCE = 2.5  # standard errors of such a correlation
DISPERSED = 2  # a dispersion at which records that are taken as independent earn a warning
LEAST_SHARE = 0.1  # of a parameter's variance, for a source's memory to count


class Sums(NamedTuple):
    """In units that make the total information the identity. Only sources with enough months have gradients."""

    gradients: dict[str, Array]  # (month, direction), by source
    occupied: dict[str, NDArray[np.bool_]]  # by month
    monthly_information: Array  # of those sources together
    information: dict[str, Array]  # of every source
    total_gradient: Array
    to_parameters: Array  # (parameter, direction): the change of the estimates per unit of such a gradient
    from_directions: Array  # (parameter, direction): turns such a gradient into one by the parameters


def _months_of(source: Scores) -> Array:
    return np.unique(np.floor(source.months))


def _sums(linear: Linearised) -> Sums:
    totals = list(linear.parts(by_month=False))
    total = positive_part(np.sum([part.information for part in totals], axis=0))
    scale = np.sqrt(np.where(np.diag(total) > 0, np.diag(total), 1))
    eigenvalues, vectors = np.linalg.eigh(total / np.outer(scale, scale))
    kept = eigenvalues > 1e-14 * eigenvalues.max(initial=0)
    roots = np.sqrt(eigenvalues[kept])
    basis = vectors[:, kept] / roots / scale[:, None]

    dated = {source.name: _months_of(source) for source in linear.sources}
    dated = {
        name: months for name, months in dated.items() if len(months) >= FEWEST_MONTHS and np.isfinite(months).all()
    }
    first = min((months[0] for months in dated.values()), default=0)
    count = int(max((months[-1] + 1 for months in dated.values()), default=0) - first)
    gradients = {name: np.zeros((count, len(roots))) for name in dated}
    monthly = np.zeros((count, len(roots), len(roots)))
    for part in linear.parts(by_month=True):
        if part.source.name in dated:
            gradients[part.source.name][int(part.month - first)] = part.gradient @ basis
            monthly[int(part.month - first)] += basis.T @ part.information @ basis
    return Sums(
        gradients=gradients,
        occupied={name: np.isin(first + np.arange(count), months) for name, months in dated.items()},
        monthly_information=monthly,
        information={part.source.name: basis.T @ part.information @ basis for part in totals},
        total_gradient=np.sum([part.gradient for part in totals], axis=0) @ basis,
        to_parameters=basis,
        from_directions=vectors[:, kept] * roots * scale[:, None],
    )


def _memory(influence: Array) -> float:
    """The correlation from one row to the next: the mean over the columns, or one column's if that stands out."""
    centred = influence - influence.mean(axis=0)
    spread = np.sum(centred**2, axis=0)
    if not spread.any():
        return 0.0
    rows, columns = centred.shape
    each = np.sum(centred[1:] * centred[:-1], axis=0)[spread > 0] / spread[spread > 0]
    found = max(each.mean(), each.max() - np.sqrt(2 * np.log(columns) / rows))
    return float(np.clip(found + (1 + 3 * found) / rows, 0, MOST_MEMORY))  # such an estimate is biased low


def _blocks(sums: Sums) -> tuple[int, dict[str, float], bool]:
    """The blocks' length in months, the share of each source's variance that they hold, and whether they are too short.

    The length is the longest that any source needs by the rule of Andrews (1991), for Bartlett's weights.
    """
    influence = {name: gradient @ sums.to_parameters.T for name, gradient in sums.gradients.items()}
    total = np.sum([np.sum(one**2, axis=0) for one in influence.values()], axis=0)
    memories = {}
    wanted = surely_wanted = 1.0
    for name, occupied in sums.occupied.items():
        matters = np.sum(influence[name] ** 2, axis=0) > LEAST_SHARE * total
        memory = _memory(influence[name][occupied][:, matters if matters.any() else slice(None)])
        spacing = float(np.median(np.diff(np.flatnonzero(occupied))))
        memories[name] = memory, spacing
        if matters.any():
            steps = 1.1447 * (4 * memory**2 / (1 - memory**2) ** 2 * occupied.sum()) ** (1 / 3)
            wanted = max(wanted, spacing * steps)
            if memory > BEYOND_CHANCE / np.sqrt(occupied.sum()):
                surely_wanted = max(surely_wanted, spacing * steps)
    length = max(min(round(wanted), len(sums.monthly_information) // FEWEST_BLOCKS), 1)
    held = {}
    for name, (memory, spacing) in memories.items():
        steps = max(length / spacing, 1)
        held[name] = max(1 - 2 * memory * (1 - memory**steps) / (steps * (1 - memory**2)), LEAST_HELD)
    return length, held, surely_wanted > 2 * length


def _left_out_sums(sums: Sums, length: int) -> dict[str, Array]:
    """(block, direction) by source, for each block that overlaps the data, as a fit without that block would see it."""
    count = len(sums.monthly_information)
    found: dict[str, list[Array]] = {name: [] for name in sums.gradients}
    for end in range(1, count + length):
        months = slice(max(end - length, 0), end)
        leverage, vectors = np.linalg.eigh(sums.monthly_information[months].sum(axis=0))
        stretch = (vectors / (1 - np.clip(leverage, 0, MOST_LEVERAGE))) @ vectors.T
        for name, gradient in sums.gradients.items():
            found[name].append(stretch @ gradient[months].sum(axis=0))
    return {name: np.array(blocks) / np.sqrt(length) for name, blocks in found.items()}


def _centred(sums: Sums) -> Sums:
    """As at the minimum, so that a slope that is left, as at a corner, does not pass for scatter."""
    gradients = {}
    for name, gradient in sums.gradients.items():
        weight = np.einsum("mii->m", sums.monthly_information) * sums.occupied[name]
        share = weight / weight.sum() if weight.sum() > 0 else weight
        gradients[name] = gradient - np.outer(share, sums.information[name] @ sums.total_gradient)
    return sums._replace(gradients=gradients)


def _scatter(linear: Linearised, weights: Mapping[str, float]) -> dict[str, Any]:
    sums = _centred(_sums(linear))
    length, held, is_short = _blocks(sums)
    blocks = {name: one / np.sqrt(held[name]) for name, one in _left_out_sums(sums, length).items()}
    together = np.sum(list(blocks.values()), axis=0) if blocks else np.zeros((0, len(sums.total_gradient)))
    variance = together.T @ together
    sources = {}
    undated = {}
    for source in linear.sources:
        name = source.name
        weight = weights.get(name, 1)
        expected = np.trace(sums.information[name])
        inflation = np.nan
        if name in blocks:
            inflation = float(np.sum(blocks[name] ** 2) / expected) if expected > 1e-12 else np.nan
        elif len(source.predicted) >= FEWEST_NUMBERS and np.isfinite(source.dispersion):
            inflation = weight * source.dispersion
            variance += inflation * positive_part(sums.information[name])
            undated[name] = source.dispersion
        else:
            variance += positive_part(sums.information[name])
        if len(source.predicted) >= FEWEST_NUMBERS and np.isfinite(source.dispersion):
            effective = source.items * weight / inflation if inflation > 0 else np.nan
            sources[name] = {
                "items": source.items,
                "dispersion": source.dispersion,
                "inflation": inflation,
                "effective": effective,
            }
    months = len(sums.monthly_information)
    notes = [f"Robust errors come from blocks of {length} of the {months} months."] if blocks else []
    warnings = []
    if undated:
        (warnings if max(undated.values()) > DISPERSED else notes).append(
            f"Fewer than {FEWEST_MONTHS} months of data stand behind {', '.join(undated)}, so robust errors allow for "
            "the dispersion there, but take the records as independent."
        )
    if is_short:
        warnings.append(
            f"The residuals' memory is long beside the {months} months of data, so even the robust errors may be too "
            "small."
        )
    return {
        "cost": linear.cost,
        "variance": (sums.from_directions @ variance @ sums.from_directions.T).tolist(),
        "block": length,
        "sources": sources,
        "notes": notes,
        "warnings": warnings,
    }


def scatter_of_scores(job: Job, values: Values, names: Sequence[str], problem: int = 0) -> dict[str, Any]:
    """The ``variance`` of the gradient by these parameters, the ``block`` in months, and figures by source."""
    weights = job.problems[problem].weights

    def work() -> dict[str, Any]:
        linear = linearise(job, values, names, problem, dispersion=True, title="the scatter of the data")
        with OneBlasThread():
            return _scatter(linear, weights)

    return job.keep("scatter", (values, names, dict(weights)), work)


def sandwich(covariance: Array, held: NDArray[np.bool_], scatter: Mapping[str, Any]) -> Array:
    """The robust covariance, from the plain one. The scatter is for the parameters that no bound holds."""
    inner = np.ix_(~held, ~held)
    variance = np.reshape(scatter["variance"], covariance[inner].shape)
    robust = np.full_like(covariance, np.nan)
    robust[inner] = covariance[inner] @ variance @ covariance[inner]
    return (robust + robust.T) / 2


def larger_covariance(plain: Array, robust: Array) -> Array:
    """One that gives no combination of the parameters a smaller variance than either does."""
    root = np.linalg.cholesky(plain)
    ratios, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, robust).T))
    axes = root @ vectors
    larger: Array = (axes * np.maximum(ratios, 1)) @ axes.T
    return larger
