"""The laws of the cost that SEAPODYM 5 changes, and how data scatter under them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seapodym_xr.formulations.seapodym4.laws import misfits
from seapodym_xr.formulations.seapodym4.scatter import Likelihood, Version4Scatter
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.observations.fishery import Records
from seapodym_xr.observations.residuals import Residuals

CATCH_SCALE = 0.25
CATCH_WEIGHT = 0.05
LENGTH_WEIGHT = 0.2
WIDENING = 5 / 3  # of the standard deviation in the concentrated likelihood


def catch_misfit(
    observed: Quantity,
    predicted: Quantity,
    likelihood: Likelihood,
    catch_dispersion: Quantity,
    zero_catch_probability: Quantity,
    merged_records: Quantity,
    catch_scale: Quantity = None,
    empty_cells: Quantity = None,
) -> Quantity:
    """What one catch adds to the cost.

    0.05 times version 4.1's term, with its `likelihood`, `catch_dispersion`, `zero_catch_probability`, `merged_records`
    and `empty_cells`. `observed` and `predicted` are multiplied by `catch_scale` for CPUE, and otherwise by 0.25. The
    concentrated term divides by 50, not 18. That which is concentrated by step gets its 0.05 in the law step_misfit.
    Source: SEAPODYM 5.
    """
    term = misfits.catch_misfit(
        observed=observed,
        predicted=predicted,
        likelihood=likelihood,
        catch_dispersion=catch_dispersion,
        zero_catch_probability=zero_catch_probability,
        merged_records=merged_records,
        catch_scale=CATCH_SCALE if catch_scale is None else catch_scale,
        empty_cells=empty_cells,
    )
    if likelihood == Likelihood.CONCENTRATED_BY_STEP:
        return term
    return CATCH_WEIGHT * (term / WIDENING**2 if likelihood == Likelihood.CONCENTRATED else term)


def step_misfit(squared_error: Quantity, record_count: Quantity) -> Quantity:
    """What one step's catches add to the cost, if each step has a variance of its own.

    0.05 times version 4.1's term of `squared_error` and `record_count`.
    Source: SEAPODYM 5.
    """
    return CATCH_WEIGHT * misfits.step_misfit(squared_error, record_count)


def length_misfit(
    observed: Quantity,
    predicted_count: Quantity,
    predicted_total: Quantity,
    sample_size: Quantity,
    filled_cohorts: Quantity,
    is_fished: Quantity,
) -> Quantity:
    """What one cohort of one length sample adds to the cost.

    0.2 times version 4.1's term of `observed`, `predicted_count`, `predicted_total`, `sample_size` and
    `filled_cohorts`, for every cohort that `is_fished` marks, the plus group included.
    Source: SEAPODYM 5.
    """
    term = misfits.length_misfit(observed, predicted_count, predicted_total, sample_size, filled_cohorts, is_fished)
    return LENGTH_WEIGHT * term


def stock_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """What a ceiling on the stock's size adds to the cost.

    max(`predicted` - `observed`, 0)^2/2, where both are the mean biomass in a region, in thousand tonnes.
    Source: SEAPODYM 5.
    """
    return np.maximum(predicted - observed, 0) ** 2 / 2


LAWS = (
    catch_misfit,
    step_misfit,
    length_misfit,
    stock_misfit,
)


@dataclass(frozen=True)
class Version5Scatter(Version4Scatter):
    """That of the likelihoods before they are weighted."""

    def catches(self, rng: np.random.Generator, records: Records, predicted: Array, shape: Sequence[float]) -> Array:
        return super().catches(rng, _scaled(records, len(predicted)), predicted, shape)

    def catch_residuals(self, records: Records, predicted: Array, shape: Sequence[float]) -> Residuals | None:
        return super().catch_residuals(_scaled(records, len(predicted)), predicted, shape)


def _scaled(records: Records, count: int) -> Records:
    scale = records.cost_inputs.get("catch_scale", np.full(count, CATCH_SCALE))
    if records.fishery.likelihood == "concentrated":
        scale = scale / WIDENING
    return replace(records, cost_inputs={"catch_scale": scale})
