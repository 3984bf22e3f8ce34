"""The laws of records and of the cost, which NumPy evaluates outside the compiled step."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from seapodym_xr.errors import LawError
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.formula import Formula
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic

# What those laws can take, besides parameters and the properties of cohorts. The laws of a step have only the first.
TIME_NAMES = "elapsed_steps", "elapsed_months"
RECORD_NAMES = (
    "effort_per_cell",
    "effort",
    "exposed_fish",
    "caught",
    "merged_records",
    "observed",
    "predicted",
    "predicted_count",
    "predicted_total",
    "sample_size",
    "filled_cohorts",
    "even_share",
    "squared_error",
    "record_count",
)


def data_laws(laws: Mapping[str, Law], symbols: Mapping[str, Any], columns: Iterable[str] = ()) -> Quantities:
    """``columns`` are further inputs, with a value for each observation."""
    inputs = {name: Symbolic.input(name, Varies.FIELD) for name in (*TIME_NAMES, *RECORD_NAMES)}
    further = {name: Symbolic.input(name, Varies.FIELD) for name in columns}
    return Quantities(laws, {**inputs, **symbols, **further})


class DataLaw:
    """A law of observations, ready to be applied to arrays. Get one from `Site.law`."""

    def __init__(self, quantity: Any) -> None:
        self._formula = Formula([Symbolic.of(quantity).node])
        self.input_names = {node.detail[0] for node in self._formula.inputs}

    def __call__(
        self, tape: Tape, values: Mapping[str, Value], shape: tuple[int, ...] | None = None, /, **data: Any
    ) -> Value:
        """Its result for each element of the data, given the run's ``values``."""
        given = {name: item if isinstance(item, Value) else Value(item) for name, item in data.items()}
        if shape is None:
            shape = np.broadcast_shapes(*(item.data.shape for item in given.values()))
        for node in self._formula.inputs:
            name = node.detail[0]
            if name not in given and name not in values:
                raise LawError(f"A law of catch or cost takes {name!r}, which only other such laws can.")
            if node.varies == Varies.COHORT and len(shape) < 2:
                raise LawError(f"A law of the cost takes {name!r}, but what it compares is a sum over cohorts.")
        return tape.take(self._formula(tape, {**values, **given}, shape), 0)
