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
from seapodym_xr.analysis.uncertainty.blocks import Memory, memories

FEWEST_MONTHS = 4  # with data, for a source's own scatter over time to be used
FEWEST_NUMBERS = 3  # in a source, for its dispersion to be used in place of that
FEWEST_BLOCKS = 6
PLENTY_OF_BLOCKS = 12  # while there are this many, blocks grow to a year, in case of a memory too weak to be seen
ENOUGH_MONTHS = 24  # with data, for a source's inflation to be believed where it is under that of its single records
MOST_LEVERAGE = 0.9
DISPERSED = 2  # a dispersion at which a source with few months earns a warning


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


def _left_out_sums(sums: Sums, names: Sequence[str], length: int) -> dict[str, Array]:
    """(block, direction) by source, for each block that overlaps the data, as a fit without that block would see it."""
    count = len(sums.monthly_information)
    found: dict[str, list[Array]] = {name: [] for name in names}
    for end in range(1, count + length):
        months = slice(max(end - length, 0), end)
        leverage, vectors = np.linalg.eigh(sums.monthly_information[months].sum(axis=0))
        stretch = (vectors / (1 - np.clip(leverage, 0, MOST_LEVERAGE))) @ vectors.T
        for name in names:
            found[name].append(stretch @ sums.gradients[name][months].sum(axis=0))
    return {name: np.array(blocks) / np.sqrt(length) for name, blocks in found.items()}


class Blocks(NamedTuple):
    length: int  # in months, for the sources that last long enough
    variance: Array
    traces: dict[str, float]  # of each source's own variance
    too_short: list[str]  # sources whose series are short beside the residuals' memory


def _in_blocks(sums: Sums) -> Blocks:
    """A source that lasts for few of the common blocks gets shorter ones, and is taken as unrelated to the others."""
    influences = {name: gradient @ sums.to_parameters.T for name, gradient in sums.gradients.items()}
    own, bearing = memories(influences, sums.occupied)
    longest = max((own[name] for name in bearing), key=lambda memory: memory.block, default=Memory(0, 1, 1))
    needed = max((own[name].block for name in bearing if own[name].is_sure), default=0)
    months = len(sums.monthly_information)
    common = max(min(round(longest.block), months // FEWEST_BLOCKS), min(months // PLENTY_OF_BLOCKS, 12), 1)
    lengths = {}
    for name, occupied in sums.occupied.items():
        span = int(occupied.sum() * np.median(np.diff(np.flatnonzero(occupied))))
        lengths[name] = common if 2 * span >= FEWEST_BLOCKS * common else max(span // FEWEST_BLOCKS, 1)
    variance = np.zeros(2 * sums.total_gradient.shape)
    traces = {}
    for length in sorted(set(lengths.values())):
        blocks = _left_out_sums(sums, [name for name in lengths if lengths[name] == length], length)
        for name in blocks:
            held = own[name].held(length)
            if length < common:  # its own series is too short to show a memory that others have
                held = min(held, longest.held(length))
            blocks[name] /= np.sqrt(held)
            traces[name] = float(np.sum(blocks[name] ** 2))
        together = np.sum(list(blocks.values()), axis=0)
        variance += together.T @ together
    return Blocks(common, variance, traces, [name for name in bearing if needed > 2 * lengths[name]])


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
    blocks = _in_blocks(sums)
    variance = blocks.variance
    sources = {}
    for source in linear.sources:
        name = source.name
        is_listed = len(source.predicted) >= FEWEST_NUMBERS and np.isfinite(source.dispersion)
        months = int(sums.occupied[name].sum()) if name in sums.occupied else 0
        inflation = source.inflation if is_listed else np.nan
        expected = np.trace(sums.information[name])
        if not months:
            variance = variance + np.nan_to_num(inflation, nan=1) * positive_part(sums.information[name])
        if not expected > 1e-12:
            inflation = np.nan
        elif months:
            in_blocks = blocks.traces[name] / expected
            inflation = float(in_blocks if months >= ENOUGH_MONTHS else np.fmax(in_blocks, inflation))
        if is_listed:
            sources[name] = {
                "items": source.items,
                "months": months,
                "dispersion": source.dispersion,
                "inflation": inflation,
                "effective": source.items * weights.get(name, 1) / inflation if inflation > 0 else np.nan,
            }
    months = len(sums.monthly_information)
    notes, warnings = _caveats(sources, blocks.too_short)
    return {
        "cost": linear.cost,
        "variance": (sums.from_directions @ variance @ sums.from_directions.T).tolist(),
        "block": blocks.length,
        "sources": sources,
        "notes": [f"Robust errors come from blocks of {blocks.length} of the {months} months.", *notes]
        if months
        else notes,
        "warnings": warnings,
    }


def _caveats(sources: Mapping[str, Mapping[str, Any]], too_short: Sequence[str]) -> tuple[list[str], list[str]]:
    """Notes and warnings. A short series earns a warning only if its data show that the likelihood is wrong."""
    notes: list[str] = []
    warnings: list[str] = []
    dispersed = [name for name, source in sources.items() if source["dispersion"] > DISPERSED]
    undated = [name for name, source in sources.items() if not source["months"]]
    if undated:
        (warnings if set(undated) & set(dispersed) else notes).append(
            f"Fewer than {FEWEST_MONTHS} months of data stand behind {', '.join(undated)}, so robust errors allow for "
            "the dispersion there, but take the records as independent."
        )
    brief = [name for name in dispersed if 0 < sources[name]["months"] < 12 and name not in too_short]
    if brief:
        warnings.append(
            f"Under a year of data stands behind {', '.join(brief)}, so the robust errors of what "
            "they determine are rough."
        )
    if too_short:
        warnings.append(
            f"The residuals' memory is long beside the series of {', '.join(too_short)}, so even the robust errors "
            "may be too small."
        )
    return notes, warnings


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
